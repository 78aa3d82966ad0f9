import { times } from '../../core/collections.js';
import { noise } from '../random.js';
import type { Image, Sketch } from '../sketch.js';
import { someOf, type Sampler } from './sampler.js';

const bytes = (sketch: Sketch): Image => sketch.image({ depths: ['u8'] });

/** Two stages in a window of 4x4, which each accept about half. */
function cascadeFor({ choose }: Sketch): object {
  const isHaar = !choose.oneIn(3);
  const test = (): number[] =>
    isHaar ? [choose.real(-0.1, 0.1)] : times(8, () => choose.integer(0, 2 ** 30) ^ 0x55555555);
  const stump = (feature: number): object => ({ internalNodes: [0, -1, feature, ...test()], leafValues: [1, -0.75] });
  const tree = (): object => ({
    internalNodes: [1, 0, 0, ...test(), -1, -2, 1, ...test()],
    leafValues: [0.5, -1, 0.25],
  });
  const boxes = (x: number, side: number): number[][] => [
    [x, 0, side, 2, -1],
    [x, 0, side / 2, 2, 2],
  ];
  return {
    featureType: isHaar ? 'HAAR' : 'LBP',
    width: 4,
    height: 4,
    stages: [[stump(0)], [stump(1), choose.oneIn(2) ? tree() : stump(0)]].map((weakClassifiers) => ({
      stageThreshold: 0,
      weakClassifiers,
    })),
    features: isHaar
      ? [{ rects: boxes(0, 4) }, { rects: boxes(2, 2), tilted: choose.integer(0, 1) }]
      : [{ rect: [0, 0, 1, 1] }, { rect: [1, 1, 1, 1] }],
  };
}

const detector: Sampler = (sketch) => [
  bytes(sketch),
  cascadeFor(sketch),
  {
    scaleFactor: sketch.choose.pick([2, 1.5]),
    ...someOf(sketch, { minNeighbors: () => sketch.choose.integer(0, 2), minSize: () => ({ width: 5, height: 5 }) }),
  },
];

/** The padding lets a window fit any image. A descriptor has 12 numbers. */
const hogFor = (sketch: Sketch): object => ({
  winSize: { width: 6, height: 2 },
  blockSize: { width: 4, height: 2 },
  blockStride: 2,
  cellSize: 2,
  nbins: 3,
  padding: 4,
  ...someOf(sketch, {
    winStride: () => sketch.choose.pick([4, 3]),
    signedGradient: () => true,
    gammaCorrection: () => false,
  }),
});

/** No score comes near the threshold, where a GPU's rounding would decide. */
const hogDetector =
  (options: object): Sampler =>
  (sketch) => [
    bytes(sketch),
    times(sketch.choose.pick([12, 13]), noise(sketch.choose.integer(0, 99))),
    { ...hogFor(sketch), hitThreshold: -1, ...options },
  ];

export const DETECTION_SAMPLERS: Readonly<Record<string, Sampler>> = {
  stereoSGBM(sketch) {
    const [{ choose }, left] = [sketch, bytes(sketch)];
    const options = someOf(sketch, {
      numDisparities: () => choose.pick([1, 4, 19]),
      minDisparity: () => choose.integer(-5, 3),
      blockSize: () => choose.pick([1, 5, 11]),
      p1: () => choose.integer(0, 200),
      p2: () => choose.integer(0, 900),
      uniquenessRatio: () => choose.integer(0, 20),
      disp12MaxDiff: () => choose.pick([2, 99]),
      speckleWindowSize: () => choose.integer(0, 9),
      speckleRange: () => sketch.scalarWithin(1, 0, 3),
      mode: () => choose.pick(['hh', 'sgbm_3way', 'hh4']),
    });
    return [left, sketch.like(left), options];
  },
  detectMultiScale: detector,
  detectMultiScale2: detector,
  groupRectangles: (sketch) => [
    sketch.call('detectMultiScale', bytes(sketch), cascadeFor(sketch), { scaleFactor: 2, minNeighbors: 0 }).results[0],
    sketch.choose.integer(0, 2),
    someOf(sketch, { eps: () => sketch.choose.real(0, 1) }),
  ],
  hogDescriptors: (sketch) => [bytes(sketch), hogFor(sketch)],
  hogDetect: hogDetector({}),
  hogDetectMultiScale: hogDetector({ scale: 2, nlevels: 3 }),
};
