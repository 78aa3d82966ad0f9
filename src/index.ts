export { BufferPool, type BufferPoolOptions, type BufferPoolStats } from './backends/pool.js';
export type { Channels, Depth } from './core/depth.js';
export type { MatDesc, Point, Rect, Size } from './core/desc.js';
export { FuseError, type FuseErrorCode } from './core/errors.js';
export { YuvFrame, type PlaneLayout, type YuvDesc, type YuvFormat, type YuvFrameLike } from './core/frame.js';
export { getLimits, setLimits, type Limits } from './core/limits.js';
export { Mat, type MatLike } from './core/mat.js';

export { MatND, type AxisRange, type NDDesc } from './core/mat-nd.js';
export * as arg from './custom/arg.js';
export { defineHostOp, defineOp, type HostOpSpec, type PixelOpSpec } from './custom/define-op.js';
export { glslKernel, type GlslSettings } from './custom/glsl-kernel.js';
export * as px from './custom/px.js';
export { defineRewrite, implement } from './custom/substitutions.js';
export { delay, desync, feedback } from './graph/state.js';
export { GArray, GFrame, GMat, GOpaque, GScalar } from './graph/values.js';
export type { Implementation, Rewrite } from './graph/substitutions.js';
export type { Expr } from './ir/expr.js';
export type { ImageRef, ScalarRef } from './ir/language.js';
export type { Stages } from './custom/stages.js';
export type { BorderMode } from './ir/forms.js';
export type { BackendName } from './ir/plan.js';
export type { PassReport } from './passes/pipeline.js';
export type { GCompiled } from './runtime/compiled.js';
export { GComputation } from './runtime/computation.js';
export { GpuMat, type GpuMatOptions, type WrapOptions } from './runtime/device/gpu-mat.js';
export { GpuMatND } from './runtime/device/gpu-mat-nd.js';
export { render, type VertexArrays } from './runtime/device/render.js';
export { Event, Stream } from './runtime/device/stream.js';
export type { Explanation, KernelReport } from './runtime/explain.js';
export type { GStream, GTransformStream, StreamOptions, StreamResult, StreamStats } from './runtime/stream/types.js';
export type { CompileOptions, RunOptions } from './runtime/types.js';

export { accumulate, accumulateProduct, accumulateSquare, accumulateWeighted } from './kernels/accumulate.js';
export { adaptiveThreshold } from './kernels/adaptive-threshold.js';
export { absDiff, add, div, max, min, mul, sub } from './kernels/arithmetic.js';
export { backgroundSubtractor } from './kernels/background.js';
export { bilateralFilter } from './kernels/bilateral.js';
export { bitwiseAnd, bitwiseNot, bitwiseOr, bitwiseXor, lshift, rshift } from './kernels/bitwise.js';
export { blur, boxFilter, sqrBoxFilter } from './kernels/box.js';
export { canny } from './kernels/canny.js';
export { lut, merge, mixChannels, split, toPlanar } from './kernels/channels.js';
export { perspectiveTransform, transform } from './kernels/transform.js';
export { clahe } from './kernels/clahe.js';
export { applyColorMap, type ColorMap } from './kernels/color/color-map.js';
export { cvtColor, cvtColorTwoPlane, type ColorCode } from './kernels/color/cvt-color.js';
export { cmpEQ, cmpGE, cmpGT, cmpLE, cmpLT, cmpNE, inRange, isInf, isNaN, mask, select } from './kernels/compare.js';
export { convertScaleAbs, convertTo } from './kernels/convert.js';
export { cornerEigenValsAndVecs, cornerHarris, cornerMinEigenVal, preCornerDetect } from './kernels/corners.js';
export { laplacian, scharr, sobel, spatialGradient } from './kernels/derivatives.js';
export { dct, dft } from './kernels/fourier.js';
export { fromFrame } from './kernels/frames.js';
export { gaussianBlur } from './kernels/gaussian.js';
export { gemm } from './kernels/gemm.js';
export {
  getAffineTransform,
  getDerivKernels,
  getGaborKernel,
  getGaussianKernel,
  getPerspectiveTransform,
  getRotationMatrix2D,
  getStructuringElement,
  invertAffineTransform,
} from './kernels/helpers.js';
export { calcBackProject, calcHist, compareHist, equalizeHist } from './kernels/histograms.js';
export { integral, rectStdDev, sqrIntegral } from './kernels/integral.js';
export { concatHor, concatVert, copyMakeBorder, crop, flip, repeat, rotate, transpose } from './kernels/layout.js';
export { filter2D, sepFilter2D } from './kernels/linear-filter.js';
export {
  buildWarpAffineMaps,
  buildWarpCylindricalMaps,
  buildWarpPerspectiveMaps,
  buildWarpPlaneMaps,
  buildWarpSphericalMaps,
  initUndistortRectifyMap,
  undistort,
} from './kernels/maps.js';
export { matchTemplate } from './kernels/match-template.js';
export { abs, exp, log, pow, sqr, sqrt } from './kernels/math.js';
export { medianBlur } from './kernels/median.js';
export { dilate, erode, morphologyEx } from './kernels/morphology.js';
export { cartToPolar, magnitude, magnitudeSqr, mulSpectrums, phase, polarToCart } from './kernels/polar.js';
export { buildPyramid, pyrDown, pyrUp } from './kernels/pyramids.js';
export { reduce } from './kernels/reduce.js';
export { resize, type Interpolation } from './kernels/resize.js';
export { constant, fill, size } from './kernels/sources.js';
export { absSum, countNonZero, dot, mean, meanStdDev, minMaxLoc, norm, sqrSum, sum } from './kernels/statistics.js';
export { normalize } from './kernels/normalize.js';
export type { KernelSize, ScalarOperand } from './kernels/support/types.js';
export { threshold, thresholdAuto, type ThresholdType } from './kernels/threshold.js';
export { getRectSubPix, remap, warpAffine, warpPerspective, warpPolar } from './kernels/warp.js';
export { addWeighted, affineCombination, blendLinear, scaleAdd } from './kernels/weighted.js';

export { kmeans } from './kernels/vision/clusters/kmeans.js';
export { partition } from './kernels/vision/clusters/partition.js';
export { draw } from './kernels/vision/drawing/draw.js';
export type { Primitive } from './kernels/vision/drawing/primitives.js';
export { goodFeaturesToTrack } from './kernels/vision/features/good-features.js';
export { houghCircles, type Circle, type HoughCircle } from './kernels/vision/features/hough-circles.js';
export { houghLines, houghLinesP, type HoughLine } from './kernels/vision/features/hough-lines.js';
export type { Segment } from './kernels/vision/features/segments.js';
export { cornerSubPix } from './kernels/vision/features/sub-pixel.js';
export { calcDenseOpticalFlowPyrLK, interpolateFrames } from './kernels/vision/motion/dense-flow.js';
export { kalmanFilter, type KalmanModel } from './kernels/vision/motion/kalman.js';
export { phaseCorrelate } from './kernels/vision/motion/phase-correlation.js';
export { calcOpticalFlowPyrLK } from './kernels/vision/motion/sparse-flow.js';
export { connectedComponents, type ComponentStats } from './kernels/vision/regions/components.js';
export { findContours, type ContourLinks } from './kernels/vision/regions/contours.js';
export { distanceTransform } from './kernels/vision/regions/distance.js';
export { floodFill } from './kernels/vision/regions/flood-fill.js';
export { fitEllipse, fitLine, type Line } from './kernels/vision/shapes/fit.js';
export { convexHull, minAreaRect, minEnclosingCircle, type RotatedRect } from './kernels/vision/shapes/hull.js';
export { arcLength, boundingRect, contourArea, pointPolygonTest } from './kernels/vision/shapes/measures.js';
export { huMoments, moments, type Moments } from './kernels/vision/shapes/moments.js';
export { approxPolyDP } from './kernels/vision/shapes/simplify.js';
export {
  stereoBeliefPropagation,
  stereoBeliefPropagationFromCost,
} from './kernels/vision/stereo/belief-propagation.js';
export { stereoBM } from './kernels/vision/stereo/block-matching.js';
export { stereoConstantSpaceBP } from './kernels/vision/stereo/constant-space.js';
export { disparityBilateralFilter, drawColorDisp, reprojectImageTo3D } from './kernels/vision/stereo/disparity.js';
