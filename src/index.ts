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
export { GArray, GFrame, GMat, GOpaque, GScalar, type Evaluated, type GValue, type OutputFor } from './graph/values.js';
export { evaluate } from './runtime/evaluate.js';
export { delay, feedback } from './graph/state.js';
export { desync } from './runtime/stream/desync.js';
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

export { size, type PointOperand, type RectOperand, type SizeOperand } from './graph/geometry-args.js';
export type { ImageOperand, NumberOperand, Computed } from './graph/operands.js';

export type { SyncPolicy } from './graph/position.js';

export {
  getAffineTransform,
  getDerivKernels,
  getGaborKernel,
  getGaussianKernel,
  getPerspectiveTransform,
  getRotationMatrix2D,
  getStructuringElement,
  invertAffineTransform,
  getOptimalDFTSize,
} from './ops/helpers.js';

export { applyColorMap, type ColorMap } from './ops/color/color-map.js';
export { cvtColor, cvtColorTwoPlane, type ColorCode, type TwoPlaneCode } from './ops/color/cvt-color.js';
export { demosaicing, type BayerCode } from './ops/color/demosaicing.js';

export { canny, type CannyOptions } from './ops/edges/canny.js';
export {
  cornerEigenValsAndVecs,
  cornerHarris,
  cornerMinEigenVal,
  preCornerDetect,
  type CornerOptions,
} from './ops/edges/corners.js';

export { absDiff, add, div, max, min, mul, sub, type ScaleOption } from './ops/elementwise/arithmetic.js';
export { bitwiseAnd, bitwiseNot, bitwiseOr, bitwiseXor, lshift, rshift } from './ops/elementwise/bitwise.js';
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
export { lut } from './ops/elementwise/lut.js';
export { abs, exp, log, pow, sqr, sqrt, cubeRoot } from './ops/elementwise/math.js';
export { normalize } from './ops/elementwise/normalize.js';
export {
  cartToPolar,
  magnitude,
  magnitudeSqr,
  mulSpectrums,
  phase,
  polarToCart,
  divSpectrums,
  type DegreesOption,
  type MulSpectrumsOptions,
} from './ops/elementwise/polar.js';
export { threshold, thresholdAuto, type ThresholdType } from './ops/elementwise/threshold.js';
export { perspectiveTransform, transform } from './ops/elementwise/transform.js';
export { addWeighted, affineCombination, blendLinear, scaleAdd } from './ops/elementwise/weighted.js';

export { adaptiveThreshold } from './ops/filters/adaptive-threshold.js';
export { bilateralFilter } from './ops/filters/bilateral.js';
export { blur, boxFilter, sqrBoxFilter, type AnchorOptions, type BoxOptions } from './ops/filters/box.js';
export {
  laplacian,
  scharr,
  sobel,
  spatialGradient,
  type DerivativeOptions,
  type SobelOptions,
} from './ops/filters/derivatives.js';
export { gaussianBlur, type GaussianBlurOptions } from './ops/filters/gaussian.js';
export { filter2D, sepFilter2D, type Filter2DOptions, type FilterOptions } from './ops/filters/linear-filter.js';
export { medianBlur } from './ops/filters/median.js';
export {
  dilate,
  erode,
  morphologyEx,
  type MorphologyOptions,
  type MorphologyOperation,
  type StructuringElement,
} from './ops/filters/morphology.js';
export { buildPyramid, pyrDown, pyrUp, type PyramidOptions } from './ops/filters/pyramids.js';

export { convertMaps } from './ops/geometry/convert-maps.js';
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
export {
  getDefaultNewCameraMatrix,
  getOptimalNewCameraMatrix,
  type NewCameraOptions,
} from './ops/geometry/new-camera.js';
export type { Fit } from './ops/geometry/resize-size.js';
export { resize, type Interpolation, type ResizeOptions } from './ops/geometry/resize.js';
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

export { clahe, type ClaheOptions } from './ops/histograms/clahe.js';
export {
  calcBackProject,
  calcHist,
  compareHist,
  equalizeHist,
  type BinOptions,
  type HistogramComparison,
  type BinCountOption,
} from './ops/histograms/histograms.js';

export { merge, mixChannels, split, toPlanar } from './ops/layout/channels.js';
export { crop } from './ops/layout/crop.js';
export { concatHor, concatVert, copyMakeBorder, flip, repeat, rotate, transpose } from './ops/layout/layout.js';
export { mapRegions } from './ops/layout/map-regions.js';
export { constant, fill, createHanningWindow } from './ops/layout/sources.js';

export { dct, dft, type DftOptions, type RealOutputOption } from './ops/reductions/fourier.js';
export { gemm, type GemmOptions } from './ops/reductions/gemm.js';
export { integral, rectStdDev, sqrIntegral, tiltedIntegral } from './ops/reductions/integral.js';
export { reduce } from './ops/reductions/reduce.js';
export { checkRange, findNonZero, type CheckRangeOptions } from './ops/reductions/search.js';
export { sort, sortIdx, type SortAxis, type SortOptions } from './ops/reductions/sort.js';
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

export type { WarpInterpolation } from './ops/support/interpolate.js';
export type { DistortionCoefficients } from './ops/support/lens.js';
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

export { matchTemplate, type MatchMethod, type MatchTemplateOptions } from './ops/templates/match-template.js';

export {
  accumulate,
  accumulateProduct,
  accumulateSquare,
  accumulateWeighted,
  type AccumulateOptions,
} from './ops/video/accumulate.js';
export { backgroundSubtractorKNN, type KnnBackgroundOptions } from './ops/video/background-knn.js';
export { backgroundSubtractor, type BackgroundOptions } from './ops/video/background.js';
export { fromFrame } from './ops/video/frames.js';
export { seqId, timestamp } from './ops/video/position.js';
export { dropToSync, type SyncOptions } from './ops/video/sync.js';
export { toFrame, type FrameOptions } from './ops/video/to-frame.js';

export type { ListOperand } from './ops/vision/lists.js';

export { findChessboardCorners, type ChessboardOptions } from './ops/vision/calibration/chessboard.js';
export { drawChessboardCorners, type DrawChessboardOptions } from './ops/vision/calibration/draw-corners.js';

export { kmeans, type KMeansOptions } from './ops/vision/clusters/kmeans.js';
export { partition } from './ops/vision/clusters/partition.js';

export { detectMultiScale, detectMultiScale2, type CascadeOptions } from './ops/vision/detection/cascade.js';
export { groupRectangles, type GroupOptions } from './ops/vision/detection/group.js';
export type { HogOptions } from './ops/vision/detection/hog-layout.js';
export {
  hogDescriptors,
  hogDetect,
  hogDetectMultiScale,
  type HogDetectOptions,
  type HogMultiScaleOptions,
} from './ops/vision/detection/hog.js';

export { canvasFont, type CanvasFontOptions } from './ops/vision/drawing/canvas-font.js';
export { drawContours, type DrawContoursOptions } from './ops/vision/drawing/contours.js';
export { draw } from './ops/vision/drawing/draw.js';
export type { MarkerType } from './ops/vision/drawing/markers.js';
export { clipLine, ellipse2Poly, lineIterator, type LineIteratorOptions } from './ops/vision/drawing/paths.js';
export type { Primitive } from './ops/vision/drawing/primitives.js';
export { getTextSize, type TextSizeOptions } from './ops/vision/drawing/text-size.js';
export type { Font } from './ops/vision/drawing/text.js';

export {
  generalizedHoughBallard,
  generalizedHoughGuil,
  type BallardMatch,
  type BallardOptions,
  type GeneralizedHoughOptions,
  type GuilOptions,
} from './ops/vision/features/generalized-hough.js';
export { goodFeaturesToTrack, type FeatureOptions } from './ops/vision/features/good-features.js';
export type { GuilMatch } from './ops/vision/features/guil.js';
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
export { houghLinesPointSet } from './ops/vision/features/hough-points.js';
export { lineSegmentDetector, type LineSegment, type LineSegmentOptions } from './ops/vision/features/line-segments.js';
export type { EdgeImages } from './ops/vision/features/oriented-edges.js';
export type { Segment } from './ops/vision/features/segments.js';
export { cornerSubPix, type SubPixelOptions } from './ops/vision/features/sub-pixel.js';

export { simpleBlobDetector, type BlobOptions } from './ops/vision/keypoints/blobs/blobs.js';
export {
  drawKeypoints,
  drawMatches,
  type DrawKeypointsOptions,
  type DrawMatchesOptions,
  type KeypointStyle,
} from './ops/vision/keypoints/drawing/draw.js';
export { fast, type FastOptions, type FastType } from './ops/vision/keypoints/fast.js';
export type { DescriberOptions, Features, Keypoint, KeypointLike } from './ops/vision/keypoints/keypoint.js';
export type { Descriptor, DescriptorNorm, Descriptors } from './ops/vision/keypoints/matching/descriptors.js';
export {
  knnMatch,
  matchDescriptors,
  radiusMatch,
  type DescriptorMatchOptions,
  type NeighbourOptions,
} from './ops/vision/keypoints/matching/match.js';
export type { DescriptorMatch } from './ops/vision/keypoints/matching/nearest.js';
export { orb, type OrbOptions } from './ops/vision/keypoints/orb/orb.js';
export { sift, type SiftOptions } from './ops/vision/keypoints/sift/sift.js';

export { calcDenseOpticalFlowPyrLK, interpolateFrames, type DenseFlowOptions } from './ops/vision/motion/dense-flow.js';
export type { MotionType } from './ops/vision/motion/ecc-steps.js';
export { computeECC, findTransformECC, type EccOptions } from './ops/vision/motion/ecc.js';
export {
  estimateAffine2D,
  estimateAffinePartial2D,
  type EstimateAffineOp,
  type EstimateAffineOptions,
} from './ops/vision/motion/estimate-affine.js';
export { calcOpticalFlowFarneback, type FarnebackOptions } from './ops/vision/motion/farneback.js';
export { buildOpticalFlowPyramid, type FlowPyramid } from './ops/vision/motion/flow-pyramid.js';
export { kalmanFilter, type KalmanModel } from './ops/vision/motion/kalman.js';
export { camShift, meanShift, type MeanShiftOptions } from './ops/vision/motion/mean-shift.js';
export {
  calcGlobalOrientation,
  calcMotionGradient,
  segmentMotion,
  updateMotionHistory,
} from './ops/vision/motion/motion-history.js';
export { phaseCorrelate, type PhaseCorrelationOptions } from './ops/vision/motion/phase-correlation.js';
export { calcOpticalFlowPyrLK, type SparseFlowOptions } from './ops/vision/motion/sparse-flow.js';

export { connectedComponents, type ComponentStats, type ConnectivityOptions } from './ops/vision/regions/components.js';
export { findContours, type ContourLinks, type RetrievalMode } from './ops/vision/regions/contours.js';
export { distanceTransform, type DistanceOptions } from './ops/vision/regions/distance.js';
export { floodFill, type FloodFillOptions } from './ops/vision/regions/flood-fill.js';
export { distanceTransformWithLabels, type DistanceLabelOptions } from './ops/vision/regions/nearest-labels.js';

export {
  fastNlMeansDenoising,
  fastNlMeansDenoisingColored,
  type ColoredDenoisingOptions,
  type DenoisingOptions,
  type DenoisingWindows,
} from './ops/vision/repair/denoise.js';
export { inpaint } from './ops/vision/repair/inpaint.js';

export { grabCut, type GrabCutOptions } from './ops/vision/segmentation/grab-cut.js';
export { pyrMeanShiftFiltering, type MeanShiftFilteringOptions } from './ops/vision/segmentation/mean-shift.js';
export {
  buildScissorsMap,
  getScissorsContour,
  type ScissorsContourOptions,
  type ScissorsOptions,
} from './ops/vision/segmentation/scissors.js';
export { thinning, type ThinningOptions } from './ops/vision/segmentation/thinning.js';
export { watershed } from './ops/vision/segmentation/watershed.js';

export { rotatedRectBoundingRect, rotatedRectBoundingRect2f } from './ops/vision/shapes/box-bounds.js';
export { convexityDefects, isContourConvex, type ConvexityDefect } from './ops/vision/shapes/convexity.js';
export { emd, type EmdFlow, type EmdOptions, type EmdResult, type GroundDistance } from './ops/vision/shapes/emd.js';
export {
  fitEllipse,
  fitLine,
  fitEllipseAMS,
  fitEllipseDirect,
  fitLine3D,
  type Line,
  type FitLineOptions,
} from './ops/vision/shapes/fit.js';
export {
  convexHull,
  minAreaRect,
  minEnclosingCircle,
  type RotatedRect,
  type ConvexHullOptions,
} from './ops/vision/shapes/hull.js';
export type { Point3 } from './ops/vision/shapes/line-3d.js';
export { matchShapes, type ShapeMatchMethod } from './ops/vision/shapes/match.js';
export { arcLength, boundingRect, contourArea, pointPolygonTest } from './ops/vision/shapes/measures.js';
export { huMoments, moments, type Moments } from './ops/vision/shapes/moments.js';
export {
  boxPoints,
  intersectConvexConvex,
  rotatedRectangleIntersection,
  type ConvexPolygon,
  type IntersectionOptions,
  type RectangleIntersection,
  type RotatedRectOperand,
} from './ops/vision/shapes/overlap.js';
export { approxPolyDP } from './ops/vision/shapes/simplify.js';
export {
  Subdiv2D,
  type EdgeStep,
  type SubdivLocation,
  type SubdivVertex,
  type VoronoiFacet,
} from './ops/vision/shapes/subdiv.js';
export { minEnclosingTriangle } from './ops/vision/shapes/triangle.js';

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
export { stereoSGBM, type SemiGlobalOptions } from './ops/vision/stereo/semi-global.js';
export { filterSpeckles } from './ops/vision/stereo/speckles.js';
