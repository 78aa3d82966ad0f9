export { Affine3 } from './linalg/affine3.js';
export { estimateAffine3D, estimateRigid3D, type Affine3DOptions, type Rigid3DOptions } from './linalg/align3.js';
export {
  calibrateCamera,
  type CalibrateCameraOptions,
  type Calibration,
} from './linalg/calibration/calibrate-camera.js';
export type { CalibrationFlags } from './linalg/calibration/flags.js';
export { solvePnP, type PnPOptions } from './linalg/calibration/solve-pnp.js';
export {
  stereoCalibrate,
  type StereoCalibrateOptions,
  type StereoCalibration,
} from './linalg/calibration/stereo-calibrate.js';
export { stereoRectify, type Rectification, type StereoRectifyOptions } from './linalg/calibration/stereo-rectify.js';
export {
  projectPoints,
  rodrigues,
  undistortPoints,
  type Point3,
  type Points,
  type UndistortPointsOptions,
} from './linalg/camera.js';
export { solvePoly, type Complex } from './linalg/complex-roots.js';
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
export { downhillSimplex, type DownhillOptions, type DownhillResult } from './linalg/downhill.js';
export { findEssentialMat, type EssentialOptions } from './linalg/epipolar/essential.js';
export {
  computeCorrespondEpilines,
  findFundamentalMat,
  type FundamentalOptions,
} from './linalg/epipolar/fundamental.js';
export {
  decomposeEssentialMat,
  recoverPose,
  type RecoverPoseOptions,
  type TwoViewOptions,
} from './linalg/epipolar/motion.js';
export type { EpipolarOptions } from './linalg/epipolar/robust.js';
export { triangulatePoints } from './linalg/epipolar/triangulate.js';
export type { RansacOptions } from './linalg/fitting.js';
export { findHomography, type HomographyOptions } from './linalg/homography.js';
export { solveLP, type LinearProgramResult } from './linalg/linear-program.js';
export { pcaBackProject, pcaCompute, pcaProject, type Pca, type PcaBasis, type PcaOptions } from './linalg/pca.js';
export { solveCubic } from './linalg/polynomials.js';
export { solvePnPRansac } from './linalg/pose.js';
export { calcCovarMatrix, cross, mahalanobis, mulTransposed, type CovarianceOptions } from './linalg/products.js';
export { randn, randu } from './linalg/random.js';
