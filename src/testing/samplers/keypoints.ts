import { times } from '../../core/collections.js';
import type { Image, Named, Sketch } from '../sketch.js';
import { someOf, type Sampler } from './sampler.js';

const grey = (sketch: Sketch): Image => sketch.image({ depths: ['u8'], channels: [1] });

const picture = (sketch: Sketch): Image => sketch.image({ depths: ['u8'], channels: [1, 3, 4] });

const maskFor = (sketch: Sketch, like: Image): Record<string, unknown> =>
  someOf(sketch, { mask: () => sketch.call('cmpGT', sketch.like(like), 60).results[0] });

/** Some lie outside. */
const keypointsOn = ({ choose }: Sketch, { meta }: Image): object[] =>
  times(3, () => ({
    x: choose.integer(-1, meta.width),
    y: choose.integer(-1, meta.height),
    size: choose.pick([3, 8, 14]),
    angle: choose.pick([-1, 0, 100]),
  }));

const maskOrKeypoints = (sketch: Sketch, src: Image): Record<string, unknown> =>
  sketch.choose.oneIn(3) ? { keypoints: keypointsOn(sketch, src) } : maskFor(sketch, src);

/** The rows of two images serve as descriptors. */
function descriptorPair(sketch: Sketch): Named[] {
  const query = grey(sketch);
  const size = { width: query.meta.width, height: sketch.choose.integer(1, 5) };
  return [query, sketch.image({ depths: ['u8'], channels: [1], size })];
}

/** Sums of whole numbers do not depend on their order, and the root of `'l2'` is the one thing that rounds. */
const anyNorm = (sketch: Sketch): Record<string, unknown> =>
  someOf(sketch, { norm: () => sketch.choose.pick(['hamming2', 'l1', 'l2sqr']) });

export const KEYPOINT_SAMPLERS: Readonly<Record<string, Sampler>> = {
  fast(sketch) {
    const { choose } = sketch;
    const a = grey(sketch);
    const options = someOf(sketch, {
      threshold: () => choose.integer(0, 60),
      nonmaxSuppression: () => false,
      type: () => choose.pick(['7_12', '5_8']),
    });
    return [a, { ...options, ...maskFor(sketch, a) }];
  },
  orb(sketch) {
    const { choose } = sketch;
    const a = grey(sketch);
    const options = someOf(sketch, {
      nFeatures: () => 6,
      scoreType: () => 'fast_score',
      wtaK: () => choose.pick([3, 4]),
    });
    return [
      a,
      { nLevels: choose.integer(1, 2), edgeThreshold: 0, patchSize: 7, ...options, ...maskOrKeypoints(sketch, a) },
    ];
  },
  sift(sketch) {
    // Small, with short bells, since the reference evaluates every tap of a doubled image.
    const size = { width: sketch.choose.integer(1, 12), height: sketch.choose.integer(1, 10) };
    const a = sketch.image({ depths: ['u8'], channels: [1], size });
    const options = someOf(sketch, { nFeatures: () => 2, enablePreciseUpscale: () => true });
    return [a, { sigma: 0.6, nOctaveLayers: 2, ...options, ...maskOrKeypoints(sketch, a) }];
  },
  simpleBlobDetector(sketch) {
    const a = grey(sketch);
    const options = someOf(sketch, { blobColor: () => 255, thresholdStep: () => 45, filterByConvexity: () => false });
    return [a, { minArea: 1, minRepeatability: 1, minDistBetweenBlobs: 2, ...options, ...maskFor(sketch, a) }];
  },
  drawKeypoints(sketch) {
    const a = picture(sketch);
    return [a, keypointsOn(sketch, a), someOf(sketch, { rich: () => true, color: () => [200, 0, 90] })];
  },
  drawMatches(sketch) {
    const [a, b] = [picture(sketch), picture(sketch)];
    const matches = times(2, (queryIdx) => ({ queryIdx, trainIdx: sketch.choose.integer(0, 2) }));
    const options = someOf(sketch, { singlePoints: () => false, matchesMask: () => [0, 1], thickness: () => 2 });
    return [a, keypointsOn(sketch, a), b, keypointsOn(sketch, b), matches, options];
  },
  matchDescriptors: (sketch) => [
    ...descriptorPair(sketch),
    { ...anyNorm(sketch), ...someOf(sketch, { ratio: () => 0.95, crossCheck: () => true }) },
  ],
  knnMatch: (sketch) => [...descriptorPair(sketch), sketch.choose.integer(1, 3), anyNorm(sketch)],
  radiusMatch: (sketch) => [...descriptorPair(sketch), sketch.choose.pick([20, 100, 2000]), anyNorm(sketch)],
};
