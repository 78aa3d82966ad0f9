export { BufferPool, type BufferPoolOptions, type BufferPoolStats } from './backends/buffer-pool.js';
export type { Channels, Depth } from './core/depth.js';
export type { MatDesc, Point, Rect, Size } from './core/desc.js';
export { FuseError, type FuseErrorCode } from './core/errors.js';
export { YuvFrame, type PlaneLayout, type YuvDesc, type YuvFormat, type YuvFrameLike } from './core/frame.js';
export { getLimits, setLimits, type Limits } from './core/limits.js';
export { Mat, type MatLike } from './core/mat.js';

export { MatND, type AxisRange, type NDDesc } from './core/mat-nd.js';
export * as arg from './custom/arg.js';
export { defineHostOp, defineOp, type HostOpSpec, type PixelOpSpec } from './custom/define-op.js';
export { glslKernel, type GlslSettings } from './interop/glsl-kernel.js';
export * as px from './custom/px.js';
export { defineRewrite, implement } from './custom/substitutions.js';
export { delay, desync, feedback } from './graph/state.js';
export { GArray, GFrame, GMat, GOpaque, GScalar } from './graph/values.js';
export type { Rewrite } from './graph/substitutions.js';
export type { Expr } from './ir/expr.js';
export type { ImageRef } from './custom/image-ref.js';
export type { ScalarRef } from './ir/language.js';
export type { Stages } from './custom/stages.js';
export type { BorderMode } from './ir/forms.js';
export type { BackendName } from './backends/defaults.js';
export type { Implementation } from './runtime/compile/implementation.js';
export type { PassReport } from './passes/pipeline.js';
export type { GCompiled } from './runtime/compile/types.js';
export { GComputation } from './runtime/computation.js';
export { GpuMat, type GpuMatOptions, type WrapOptions } from './interop/gpu-mat.js';
export { GpuMatND } from './interop/gpu-mat-nd.js';
export { render, type VertexArrays } from './interop/render.js';
export { Event, Stream } from './interop/work-queue.js';
export type { CallReport } from './runtime/compile/calls.js';
export type { Explanation, KernelReport } from './runtime/compile/explain.js';
export type { GStream, GTransformStream, StreamOptions, StreamResult, StreamStats } from './runtime/stream/types.js';
export type { CompileOptions } from './runtime/compile/options.js';
export type { RunOptions } from './runtime/ports/types.js';

export { accumulate, accumulateProduct, accumulateSquare, accumulateWeighted } from './ops/video/accumulate.js';
export { adaptiveThreshold } from './ops/filters/adaptive-threshold.js';
export { absDiff, add, div, max, min, mul, sub } from './ops/elementwise/arithmetic.js';
export { backgroundSubtractor } from './ops/video/background.js';
export { bilateralFilter } from './ops/filters/bilateral.js';
export { bitwiseAnd, bitwiseNot, bitwiseOr, bitwiseXor, lshift, rshift } from './ops/elementwise/bitwise.js';
export { blur, boxFilter, sqrBoxFilter } from './ops/filters/box.js';
export { canny } from './ops/histograms/canny.js';
export { lut } from './ops/elementwise/lut.js';
export { merge, mixChannels, split, toPlanar } from './ops/layout/channels.js';
export { perspectiveTransform, transform } from './ops/elementwise/transform.js';
export { clahe } from './ops/histograms/clahe.js';
export { applyColorMap, type ColorMap } from './ops/color/color-map.js';
export { cvtColor, cvtColorTwoPlane, type ColorCode } from './ops/color/cvt-color.js';
export {
  cmpEQ,
  cmpGE,
  cmpGT,
  cmpLE,
  cmpLT,
  cmpNE,
  inRange,
  isInf,
  isNaN,
  mask,
  select,
} from './ops/elementwise/compare.js';
export { convertScaleAbs, convertTo } from './ops/elementwise/convert.js';
export { cornerEigenValsAndVecs, cornerHarris, cornerMinEigenVal, preCornerDetect } from './ops/histograms/corners.js';
export { laplacian, scharr, sobel, spatialGradient } from './ops/filters/derivatives.js';
export { dct, dft } from './ops/reductions/fourier.js';
export { fromFrame } from './ops/video/frames.js';
export { gaussianBlur } from './ops/filters/gaussian.js';
export { gemm } from './ops/reductions/gemm.js';
export {
  getAffineTransform,
  getDerivKernels,
  getGaborKernel,
  getGaussianKernel,
  getPerspectiveTransform,
  getRotationMatrix2D,
  getStructuringElement,
  invertAffineTransform,
} from './ops/helpers.js';
export { calcBackProject, calcHist, compareHist, equalizeHist } from './ops/histograms/histograms.js';
export { integral, rectStdDev, sqrIntegral } from './ops/reductions/integral.js';
export { concatHor, concatVert, copyMakeBorder, flip, repeat, rotate, transpose } from './ops/layout/layout.js';
export { filter2D, sepFilter2D } from './ops/filters/linear-filter.js';
export {
  buildWarpAffineMaps,
  buildWarpCylindricalMaps,
  buildWarpPerspectiveMaps,
  buildWarpPlaneMaps,
  buildWarpSphericalMaps,
  initUndistortRectifyMap,
  undistort,
} from './ops/geometry/maps.js';
export { matchTemplate } from './ops/histograms/match-template.js';
export { abs, exp, log, pow, sqr, sqrt } from './ops/elementwise/math.js';
export { medianBlur } from './ops/filters/median.js';
export { dilate, erode, morphologyEx } from './ops/filters/morphology.js';
export { cartToPolar, magnitude, magnitudeSqr, mulSpectrums, phase, polarToCart } from './ops/elementwise/polar.js';
export { buildPyramid, pyrDown, pyrUp } from './ops/filters/pyramids.js';
export { reduce } from './ops/reductions/reduce.js';
export { resize, type Interpolation } from './ops/geometry/resize.js';
export type { Fit } from './ops/geometry/resize-size.js';
export { constant, fill } from './ops/layout/sources.js';
export { crop } from './ops/layout/crop.js';
export { mapRegions } from './ops/layout/map-regions.js';
export { size } from './graph/geometry-args.js';
export {
  absSum,
  countNonZero,
  dot,
  mean,
  meanStdDev,
  minMaxLoc,
  norm,
  sqrSum,
  sum,
} from './ops/reductions/statistics.js';
export { normalize } from './ops/elementwise/normalize.js';
export type { KernelSize, ScalarOperand } from './ops/support/types.js';
export { threshold, thresholdAuto, type ThresholdType } from './ops/elementwise/threshold.js';
export { getRectSubPix, remap, warpAffine, warpPerspective, warpPolar } from './ops/geometry/warp.js';
export { addWeighted, affineCombination, blendLinear, scaleAdd } from './ops/elementwise/weighted.js';

export { kmeans } from './ops/vision/clusters/kmeans.js';
export { partition } from './ops/vision/clusters/partition.js';
export { draw } from './ops/vision/drawing/draw.js';
export type { Primitive } from './ops/vision/drawing/primitives.js';
export { goodFeaturesToTrack } from './ops/vision/features/good-features.js';
export { houghCircles, type Circle, type HoughCircle } from './ops/vision/features/hough-circles.js';
export { houghLines, houghLinesP, type HoughLine } from './ops/vision/features/hough-lines.js';
export type { Segment } from './ops/vision/features/segments.js';
export { cornerSubPix } from './ops/vision/features/sub-pixel.js';
export { calcDenseOpticalFlowPyrLK, interpolateFrames } from './ops/vision/motion/dense-flow.js';
export { kalmanFilter, type KalmanModel } from './ops/vision/motion/kalman.js';
export { phaseCorrelate } from './ops/vision/motion/phase-correlation.js';
export { calcOpticalFlowPyrLK } from './ops/vision/motion/sparse-flow.js';
export { connectedComponents, type ComponentStats } from './ops/vision/regions/components.js';
export { findContours, type ContourLinks } from './ops/vision/regions/contours.js';
export { distanceTransform } from './ops/vision/regions/distance.js';
export { floodFill } from './ops/vision/regions/flood-fill.js';
export { fitEllipse, fitLine, type Line } from './ops/vision/shapes/fit.js';
export { convexHull, minAreaRect, minEnclosingCircle, type RotatedRect } from './ops/vision/shapes/hull.js';
export { arcLength, boundingRect, contourArea, pointPolygonTest } from './ops/vision/shapes/measures.js';
export { huMoments, moments, type Moments } from './ops/vision/shapes/moments.js';
export { approxPolyDP } from './ops/vision/shapes/simplify.js';
export { stereoBeliefPropagation, stereoBeliefPropagationFromCost } from './ops/vision/stereo/belief-propagation.js';
export { stereoBM } from './ops/vision/stereo/block-matching.js';
export { stereoConstantSpaceBP } from './ops/vision/stereo/constant-space.js';
export { disparityBilateralFilter, drawColorDisp, reprojectImageTo3D } from './ops/vision/stereo/disparity.js';
