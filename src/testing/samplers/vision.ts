import { times } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import type { Image, Named, Sketch } from '../sketch.js';
import { matrixOf, someOf, type Sampler } from './sampler.js';

const grey = (sketch: Sketch): Image => sketch.image({ depths: ['u8'], channels: [1] });
const resultOf = (sketch: Sketch, op: string, ...args: unknown[]): Named => sketch.call(op, ...args).results[0];
const binary = (sketch: Sketch): Named =>
  resultOf(sketch, 'threshold', grey(sketch), sketch.choose.pick([128, 1, 220]), 255, 'binary');
const corners = (sketch: Sketch): Named => resultOf(sketch, 'goodFeaturesToTrack', grey(sketch), 12, 0.01, 1);
const box = (sketch: Sketch): Named => resultOf(sketch, 'minAreaRect', corners(sketch));
const disparities = (sketch: Sketch): Image =>
  resultOf(sketch, 'convertTo', grey(sketch), 'f32', { alpha: 0.25, beta: -4 }) as Image;

/** Some lie outside. */
const pointIn = ({ choose }: Sketch, { meta }: Image): Point => ({
  x: choose.integer(0, meta.width),
  y: choose.integer(0, meta.height),
});

/** Few of each, since every round is several kernels. */
function propagation(sketch: Sketch): Record<string, unknown> {
  const { choose } = sketch;
  return {
    numDisparities: choose.integer(1, 7),
    levels: choose.integer(1, 2),
    iterations: 1,
    ...someOf(sketch, { discSingleJump: () => choose.pick([0.4, 2]) }),
  };
}

const stereo =
  (options: (sketch: Sketch) => unknown): Sampler =>
  (sketch) => {
    const left = sketch.image({ depths: ['u8'] });
    return [left, sketch.like(left), options(sketch)];
  };
const onCorners =
  (...rest: unknown[]): Sampler =>
  (sketch) => [corners(sketch), ...rest];
const voting: Sampler = (sketch) => [binary(sketch), sketch.choose.pick([1, 2]), 0.2, sketch.choose.integer(2, 9)];

export const VISION_SAMPLERS: Readonly<Record<string, Sampler>> = {
  stereoBeliefPropagation: stereo(propagation),
  stereoConstantSpaceBP: stereo((sketch) => ({ ...propagation(sketch), candidates: sketch.choose.integer(1, 3) })),
  stereoBeliefPropagationFromCost(sketch) {
    const [options, { width, height }] = [propagation(sketch), sketch.size()];
    const size = { width, height: height * Number(options.numDisparities) };
    return [sketch.image({ depths: ['u8', 'i16'], channels: [1], size }), options];
  },
  disparityBilateralFilter(sketch) {
    const map = disparities(sketch);
    return [map, sketch.image({ depths: ['u8'], size: map.meta }), { radius: sketch.choose.integer(1, 2) }];
  },
  drawColorDisp: (sketch) => [disparities(sketch), sketch.choose.pick([64, 16])],
  reprojectImageTo3D: (sketch) => [
    disparities(sketch),
    [...matrixOf(sketch, 3, 4, 9), [0, 0, 0.125, 2]],
    someOf(sketch, { handleMissingValues: () => true }),
  ],

  calcOpticalFlowPyrLK(sketch) {
    const a = grey(sketch);
    return [a, sketch.like(a), times(3, () => pointIn(sketch, a)), { winSize: sketch.choose.pick([3, 4, 9]) }];
  },
  calcDenseOpticalFlowPyrLK(sketch) {
    const a = grey(sketch);
    return [a, sketch.like(a), { winSize: sketch.choose.pick([3, 5]), maxLevel: 1, iterations: 1 }];
  },
  interpolateFrames(sketch) {
    const a = sketch.image({ depths: ['u8', 'f32'] });
    const flows = times(2, () => sketch.like(a, { depths: ['f32'], channels: [2] }));
    return [a, sketch.like(a), ...flows, sketch.scalar(1, 0, 1)];
  },
  phaseCorrelate(sketch) {
    const a = grey(sketch);
    return [a, sketch.like(a), someOf(sketch, { window: () => true })];
  },
  kalmanFilter: (sketch) => [
    resultOf(sketch, 'countNonZero', grey(sketch)),
    { transitionMatrix: matrixOf(sketch, 2, 2), measurementMatrix: matrixOf(sketch, 1, 2) },
  ],

  goodFeaturesToTrack(sketch) {
    const a = grey(sketch);
    return [
      a,
      sketch.choose.pick([0, 5]),
      0.05,
      sketch.choose.real(0, 4),
      someOf(sketch, { mask: () => sketch.mask(a), useHarrisDetector: () => true }),
    ];
  },
  cornerSubPix: (sketch) => [grey(sketch), corners(sketch), sketch.choose.integer(1, 3)],
  houghLines: voting,
  houghLinesP: voting,
  houghLinesPointSet: onCorners(5, 1, -40, 40, 2, 0, 3, 0.2),
  houghCircles: (sketch) => [grey(sketch), sketch.choose.pick([1, 1.5]), 3, { param2: 6, maxRadius: 9 }],
  lineSegmentDetector: (sketch) => [
    grey(sketch),
    { angTh: 45, scale: sketch.choose.pick([0.8, 1, 1.5]), ...someOf(sketch, { refine: () => 'adv' }) },
  ],
  generalizedHoughBallard: (sketch) => [grey(sketch), grey(sketch), { levels: 8, votesThreshold: 3 }],
  generalizedHoughGuil: (sketch) => [
    grey(sketch),
    grey(sketch),
    {
      levels: 8,
      maxBufferSize: 20,
      angleEpsilon: 20,
      angleStep: 45,
      scaleStep: 0.5,
      angleThresh: 1,
      scaleThresh: 1,
      posThresh: 1,
    },
  ],

  connectedComponents: (sketch) => [binary(sketch), someOf(sketch, { connectivity: () => 4 })],
  distanceTransform: (sketch) => [
    binary(sketch),
    sketch.choose.pick(['l1', 'c', 'l2', 'l2']),
    { maskSize: sketch.choose.pick([3, 5, 'precise']) },
  ],
  distanceTransformWithLabels: (sketch) => [
    binary(sketch),
    sketch.choose.pick(['l2', 'l1', 'c']),
    someOf(sketch, { labelType: () => 'pixel' }),
  ],
  floodFill(sketch) {
    const a = sketch.image();
    const margin = (): unknown => sketch.scalarWithin(a.meta.channels, 0, 200);
    const options = someOf(sketch, {
      loDiff: margin,
      upDiff: margin,
      fixedRange: () => true,
      connectivity: () => 8,
      mask: () => sketch.mask(a),
    });
    return [a, pointIn(sketch, a), sketch.scalar(a.meta.channels, 0, 200), options];
  },
  findContours: (sketch) => [
    binary(sketch),
    sketch.choose.pick(['tree', 'external']),
    sketch.choose.pick(['simple', 'tc89_l1', 'tc89_kcos']),
  ],
  moments: (sketch) => [
    sketch.image({ depths: ['u8', 'i8', 'u16', 'i16'], channels: [1] }),
    someOf(sketch, { binary: () => true }),
  ],
  huMoments: (sketch) => [resultOf(sketch, 'moments', grey(sketch))],
  boundingRect: (sketch) => [binary(sketch)],
  contourArea: onCorners(),
  arcLength: onCorners(true),
  approxPolyDP: onCorners(2, false),
  convexHull: onCorners(),
  minAreaRect: onCorners(),
  minEnclosingCircle: onCorners(),
  fitLine: onCorners(),
  fitEllipse: onCorners(),
  pointPolygonTest: onCorners({ x: 3, y: 2 }),
  fitEllipseAMS: onCorners(),
  fitEllipseDirect: onCorners(),
  fitLine3D(sketch) {
    // Something must come from the graph, or the result would come at once.
    const z = resultOf(sketch, 'countNonZero', grey(sketch));
    return [
      [{ x: 0, y: 1, z }, ...matrixOf(sketch, 4, 3, 50).map(([x, y, z]) => ({ x, y, z }))],
      { distType: 'huber' },
    ];
  },
  minEnclosingTriangle: onCorners(),
  isContourConvex: onCorners(),
  convexityDefects(sketch) {
    const points = corners(sketch);
    return [points, resultOf(sketch, 'convexHull', points, { returnPoints: false })];
  },
  matchShapes: (sketch) => [grey(sketch), corners(sketch), sketch.choose.pick(['i1', 'i2', 'i3'])],
  boxPoints: (sketch) => [box(sketch)],
  rotatedRectBoundingRect: (sketch) => [box(sketch)],
  rotatedRectBoundingRect2f: (sketch) => [box(sketch)],
  intersectConvexConvex: (sketch) => [corners(sketch), corners(sketch)],
  rotatedRectangleIntersection: (sketch) => [
    box(sketch),
    { center: { x: 4, y: 3 }, size: { width: 9, height: 5 }, angle: sketch.choose.real(0, 180) },
  ],

  emd(sketch) {
    const signature = sketch.image({
      depths: ['u8'],
      channels: [1],
      size: { width: 3, height: sketch.choose.integer(1, 9) },
    });
    return [
      signature,
      matrixOf(sketch, 4, 2, 200).map((place) => [90, ...place]),
      sketch.choose.pick(['l2', 'l1', 'c']),
    ];
  },

  kmeans: (sketch) => [
    sketch.image({ depths: ['u8', 'i16'] }),
    sketch.choose.integer(1, 5),
    { maxCount: 3, attempts: sketch.choose.integer(1, 2) },
  ],
  partition: onCorners((a: Point, b: Point) => Math.abs(a.x - b.x) < 3),
  draw(sketch) {
    const a = sketch.image();
    const style = {
      color: sketch.numbers(a.meta.channels, 0, 255),
      thickness: sketch.choose.integer(1, 3),
      antialias: sketch.choose.oneIn(2),
    };
    return [a, [{ type: 'arrow', from: pointIn(sketch, a), to: pointIn(sketch, a), ...style }]];
  },
};
