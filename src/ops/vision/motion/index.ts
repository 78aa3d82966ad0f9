export { backgroundSubtractorKNN, type KnnBackgroundOptions } from '../../video/background-knn.js';
export type { MotionType } from './ecc-steps.js';
export { computeECC, findTransformECC, type EccOptions } from './ecc.js';
export {
  estimateAffine2D,
  estimateAffinePartial2D,
  type EstimateAffineOp,
  type EstimateAffineOptions,
} from './estimate-affine.js';
export { calcOpticalFlowFarneback, type FarnebackOptions } from './farneback.js';
export { buildOpticalFlowPyramid, type FlowPyramid } from './flow-pyramid.js';
export { camShift, meanShift, type MeanShiftOptions } from './mean-shift.js';
export { calcGlobalOrientation, calcMotionGradient, segmentMotion, updateMotionHistory } from './motion-history.js';
