export { BufferPool, type BufferPoolOptions, type BufferPoolStats } from './backends/buffer-pool.js';
export type { Channels, Depth } from './core/depth.js';
export type { MatDesc, Point, Rect, Size, PixelFormat } from './core/desc.js';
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
export { derive } from './graph/derive.js';
export type { Evaluated } from './graph/values.js';
export { evaluate } from './runtime/evaluate.js';
export { delay, feedback } from './graph/state.js';
export { desync } from './runtime/stream/desync.js';
export { GArray, GFrame, GMat, GOpaque, GScalar, type GValue, type OutputFor } from './graph/values.js';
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
export type {
  GStream,
  GTransformStream,
  StreamOptions,
  StreamResult,
  StreamStats,
  StreamInputs,
  FramePosition,
} from './runtime/stream/types.js';
export type { CompileOptions } from './runtime/compile/options.js';
export type {
  RunOptions,
  BatchInputs,
  BatchOutputs,
  Descs,
  OpenDescs,
  InputFor,
  Inputs,
  Outputs,
  Targets,
} from './runtime/ports/types.js';

export {
  accumulate,
  accumulateProduct,
  accumulateSquare,
  accumulateWeighted,
  type AccumulateOptions,
} from './ops/video/accumulate.js';
export { adaptiveThreshold } from './ops/filters/adaptive-threshold.js';
export { absDiff, add, div, max, min, mul, sub, type ScaleOption } from './ops/elementwise/arithmetic.js';
export { backgroundSubtractor, type BackgroundOptions } from './ops/video/background.js';
export { bilateralFilter } from './ops/filters/bilateral.js';
export { bitwiseAnd, bitwiseNot, bitwiseOr, bitwiseXor, lshift, rshift } from './ops/elementwise/bitwise.js';
export { blur, boxFilter, sqrBoxFilter, type AnchorOptions, type BoxOptions } from './ops/filters/box.js';
export { canny, type CannyOptions } from './ops/histograms/canny.js';
export { lut } from './ops/elementwise/lut.js';
export { merge, mixChannels, split, toPlanar } from './ops/layout/channels.js';
export { perspectiveTransform, transform } from './ops/elementwise/transform.js';
export { clahe, type ClaheOptions } from './ops/histograms/clahe.js';
export { applyColorMap, type ColorMap } from './ops/color/color-map.js';
export { cvtColor, cvtColorTwoPlane, type ColorCode, type TwoPlaneCode } from './ops/color/cvt-color.js';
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
export { convertScaleAbs, convertTo, type LinearOptions } from './ops/elementwise/convert.js';
export {
  cornerEigenValsAndVecs,
  cornerHarris,
  cornerMinEigenVal,
  preCornerDetect,
  type CornerOptions,
} from './ops/histograms/corners.js';
export {
  laplacian,
  scharr,
  sobel,
  spatialGradient,
  type DerivativeOptions,
  type SobelOptions,
} from './ops/filters/derivatives.js';
export { dct, dft, type DftOptions } from './ops/reductions/fourier.js';
export { fromFrame } from './ops/video/frames.js';
export { gaussianBlur, type GaussianBlurOptions } from './ops/filters/gaussian.js';
export { gemm, type GemmOptions } from './ops/reductions/gemm.js';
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
export {
  calcBackProject,
  calcHist,
  compareHist,
  equalizeHist,
  type BinOptions,
  type HistogramComparison,
} from './ops/histograms/histograms.js';
export { integral, rectStdDev, sqrIntegral } from './ops/reductions/integral.js';
export { concatHor, concatVert, copyMakeBorder, flip, repeat, rotate, transpose } from './ops/layout/layout.js';
export { filter2D, sepFilter2D, type Filter2DOptions, type FilterOptions } from './ops/filters/linear-filter.js';
export {
  buildWarpAffineMaps,
  buildWarpCylindricalMaps,
  buildWarpPerspectiveMaps,
  buildWarpPlaneMaps,
  buildWarpSphericalMaps,
  initUndistortRectifyMap,
  undistort,
  type UndistortOptions,
  type Maps,
} from './ops/geometry/maps.js';
export { matchTemplate, type MatchMethod } from './ops/histograms/match-template.js';
export { abs, exp, log, pow, sqr, sqrt } from './ops/elementwise/math.js';
export { medianBlur } from './ops/filters/median.js';
export {
  dilate,
  erode,
  morphologyEx,
  type MorphologyOptions,
  type MorphologyOperation,
  type StructuringElement,
} from './ops/filters/morphology.js';
export {
  cartToPolar,
  magnitude,
  magnitudeSqr,
  mulSpectrums,
  phase,
  polarToCart,
  type DegreesOption,
  type MulSpectrumsOptions,
} from './ops/elementwise/polar.js';
export { buildPyramid, pyrDown, pyrUp } from './ops/filters/pyramids.js';
export { reduce } from './ops/reductions/reduce.js';
export { resize, type Interpolation, type ResizeOptions } from './ops/geometry/resize.js';
export type { Fit } from './ops/geometry/resize-size.js';
export { constant, fill } from './ops/layout/sources.js';
export { crop } from './ops/layout/crop.js';
export { mapRegions } from './ops/layout/map-regions.js';
export { size, type PointOperand, type RectOperand, type SizeOperand } from './graph/geometry-args.js';
export type { ImageOperand, NumberOperand, Computed } from './graph/operands.js';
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
  type Extremes,
  type NormType,
} from './ops/reductions/statistics.js';
export { normalize } from './ops/elementwise/normalize.js';
export type {
  KernelSize,
  ScalarOperand,
  BorderOptions,
  DepthOption,
  MaskOption,
  MatrixLike,
  NumbersOperand,
  MatrixOperand,
  KernelSizeOperand,
} from './ops/support/types.js';
export type { WarpInterpolation } from './ops/support/interpolate.js';
export type { DistortionCoefficients } from './ops/support/lens.js';
export { threshold, thresholdAuto, type ThresholdType } from './ops/elementwise/threshold.js';
export {
  getRectSubPix,
  remap,
  warpAffine,
  warpPerspective,
  warpPolar,
  type RemapOptions,
  type WarpOptions,
  type WarpPolarOptions,
} from './ops/geometry/warp.js';
export { addWeighted, affineCombination, blendLinear, scaleAdd } from './ops/elementwise/weighted.js';

export { kmeans, type KMeansOptions } from './ops/vision/clusters/kmeans.js';
export { partition } from './ops/vision/clusters/partition.js';
export { draw } from './ops/vision/drawing/draw.js';
export type { Primitive } from './ops/vision/drawing/primitives.js';
export { goodFeaturesToTrack, type FeatureOptions } from './ops/vision/features/good-features.js';
export {
  houghCircles,
  type Circle,
  type HoughCircle,
  type HoughCirclesOptions,
} from './ops/vision/features/hough-circles.js';
export {
  houghLines,
  houghLinesP,
  type HoughLine,
  type HoughLinesOptions,
  type HoughSegmentsOptions,
} from './ops/vision/features/hough-lines.js';
export type { Segment } from './ops/vision/features/segments.js';
export { cornerSubPix, type SubPixelOptions } from './ops/vision/features/sub-pixel.js';
export { calcDenseOpticalFlowPyrLK, interpolateFrames, type DenseFlowOptions } from './ops/vision/motion/dense-flow.js';
export { kalmanFilter, type KalmanModel } from './ops/vision/motion/kalman.js';
export { phaseCorrelate, type PhaseCorrelationOptions } from './ops/vision/motion/phase-correlation.js';
export { calcOpticalFlowPyrLK, type SparseFlowOptions } from './ops/vision/motion/sparse-flow.js';
export { connectedComponents, type ComponentStats, type ConnectivityOptions } from './ops/vision/regions/components.js';
export { findContours, type ContourLinks, type RetrievalMode } from './ops/vision/regions/contours.js';
export { distanceTransform, type DistanceOptions } from './ops/vision/regions/distance.js';
export { floodFill, type FloodFillOptions } from './ops/vision/regions/flood-fill.js';
export { fitEllipse, fitLine, type Line, type FitLineOptions } from './ops/vision/shapes/fit.js';
export { convexHull, minAreaRect, minEnclosingCircle, type RotatedRect } from './ops/vision/shapes/hull.js';
export { arcLength, boundingRect, contourArea, pointPolygonTest } from './ops/vision/shapes/measures.js';
export { huMoments, moments, type Moments } from './ops/vision/shapes/moments.js';
export { approxPolyDP } from './ops/vision/shapes/simplify.js';
export { stereoBeliefPropagation, stereoBeliefPropagationFromCost } from './ops/vision/stereo/belief-propagation.js';
export { stereoBM, type BlockMatchingOptions } from './ops/vision/stereo/block-matching.js';
export { stereoConstantSpaceBP, type ConstantSpaceOptions } from './ops/vision/stereo/constant-space.js';
export {
  disparityBilateralFilter,
  drawColorDisp,
  reprojectImageTo3D,
  type DisparityFilterOptions,
  type ReprojectionOptions,
} from './ops/vision/stereo/disparity.js';
export type { BeliefPropagationOptions, PropagationOptions } from './ops/vision/stereo/messages.js';
export type { DisparityOptions } from './ops/vision/stereo/pair.js';
export type { ListOperand } from './ops/vision/lists.js';
export * from './ops/vision/segmentation/index.js';
export * from './ops/vision/motion/index.js';
export * from './ops/vision/shapes/index.js';
export * from './ops/vision/drawing/index.js';
export * from './ops/histograms/index.js';
export * from './ops/video/index.js';
