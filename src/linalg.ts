export {
  projectPoints,
  rodrigues,
  undistortPoints,
  type Point3,
  type Points,
  type UndistortPointsOptions,
} from './linalg/camera.js';
export {
  determinant,
  eigen,
  invert,
  solve,
  svBackSubst,
  svd,
  trace,
  type SolveOptions,
} from './linalg/decompositions.js';
export type { RansacOptions } from './linalg/fitting.js';
export { findHomography, type HomographyOptions } from './linalg/homography.js';
export { solveCubic } from './linalg/polynomials.js';
export { solvePnPRansac } from './linalg/pose.js';
export { calcCovarMatrix, cross, mahalanobis, mulTransposed, type CovarianceOptions } from './linalg/products.js';
export { randn, randu } from './linalg/random.js';
