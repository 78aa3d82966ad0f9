export type { Channels, Depth } from './core/depth.js';
export type { MatDesc, Point, Rect, Size } from './core/desc.js';
export { FuseError, type FuseErrorCode } from './core/errors.js';
export { Mat, type MatLike } from './core/mat.js';

export { GArray, GMat, GOpaque, GScalar } from './graph/values.js';
export type { BorderMode } from './ir/forms.js';
export type { BackendName } from './ir/plan.js';
export type { PassReport } from './passes/pipeline.js';
export type { GCompiled } from './runtime/compiled.js';
export { GComputation } from './runtime/computation.js';
export type { Explanation, KernelReport } from './runtime/explain.js';
export type { CompileOptions, RunOptions } from './runtime/types.js';

export { absDiff, add, addWeighted, bitwiseXor, max, min, mul, sqrt, sub } from './kernels/arithmetic.js';
export { canny } from './kernels/canny.js';
export { cvtColor, type ColorCode } from './kernels/color.js';
export { convertScaleAbs, convertTo } from './kernels/convert.js';
export { sobel } from './kernels/derivatives.js';
export { gaussianBlur } from './kernels/gaussian.js';
export { dilate, erode } from './kernels/morphology.js';
export { resize, type Interpolation } from './kernels/resize.js';
export { countNonZero, mean } from './kernels/statistics.js';
export type { KernelSize, ScalarOperand } from './kernels/support/types.js';
export { threshold, type ThresholdType } from './kernels/threshold.js';
