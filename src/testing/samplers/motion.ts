import { times } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import type { Image, Sketch } from '../sketch.js';
import { someOf, type Sampler } from './sampler.js';

const grey = (sketch: Sketch): Image => sketch.image({ depths: ['u8'], channels: [1] });

/** Times from 0 to 7, which are whole, so that every backend compares them alike. */
function history(sketch: Sketch): Image {
  const [moments] = sketch.call('bitwiseAnd', grey(sketch), 7).results;
  return sketch.call('convertTo', moments, 'f32').results[0] as Image;
}

/** The window may miss the image. */
const climbing: Sampler = (sketch) => {
  const { choose } = sketch;
  const [x, y, width, height] = [-3, -3, 1, 1].map((least) => choose.integer(least, 12));
  return [grey(sketch), { x, y, width, height }, someOf(sketch, { maxCount: () => 2, epsilon: () => 2 })];
};

const matching: Sampler = (sketch) => {
  const { choose } = sketch;
  const to = times(choose.integer(1, 6), (): Point => ({ x: choose.integer(0, 20), y: choose.integer(0, 9) }));
  const a = grey(sketch);
  const [from] = sketch.call('calcOpticalFlowPyrLK', a, sketch.like(a), to, { winSize: 5, maxLevel: 0 }).results;
  return [from, to, someOf(sketch, { method: () => 'lmeds', threshold: () => 1, seed: () => 5 })];
};

export const MOTION_SAMPLERS: Readonly<Record<string, Sampler>> = {
  calcOpticalFlowFarneback(sketch) {
    const { choose } = sketch;
    const a = grey(sketch);
    const options = { levels: choose.integer(0, 1), iterations: 1, winSize: choose.pick([7, 11]), polyN: 2 };
    return [a, sketch.like(a), { ...options, ...someOf(sketch, { gaussian: () => true, pyrScale: () => 0.9 }) }];
  },
  buildOpticalFlowPyramid: (sketch) => [
    grey(sketch),
    3,
    sketch.choose.integer(0, 2),
    someOf(sketch, { withDerivatives: () => false }),
  ],
  meanShift: climbing,
  camShift: climbing,

  calcMotionGradient: (sketch) => [history(sketch), 7, 1, someOf(sketch, { apertureSize: () => 5 })],
  calcGlobalOrientation(sketch) {
    const mhi = history(sketch);
    const [levels] = sketch.call('convertTo', sketch.like(mhi, { depths: ['u8'] }), 'f32', { alpha: 1.25 }).results;
    const mask = sketch.mask(mhi);
    sketch.isSummingFloats = true;
    return [levels, mask, mhi, 7, sketch.scalarWithin(1, 1, 9)];
  },
  segmentMotion: (sketch) => [history(sketch), 7, sketch.choose.integer(0, 3)],

  computeECC(sketch) {
    const a = sketch.image({ depths: ['u8', 'i8', 'u16', 'i16'], channels: [1] });
    return [a, sketch.like(a), someOf(sketch, { mask: () => sketch.mask(a) })];
  },
  // Steps between unrelated images would magnify the rounding of the sums.
  findTransformECC(sketch) {
    const size = { width: sketch.choose.pick([17, 33]), height: sketch.choose.pick([12, 19]) };
    const a = sketch.input({ kind: 'image', ...size, depth: 'u8', channels: 1 });
    const initial = times(2, (row) => [1 - row, row, 0.25]);
    sketch.isSummingFloats = true;
    return [a, a, { motionType: sketch.choose.pick(['translation', 'euclidean']), initial, maxCount: 2, epsilon: -1 }];
  },
  estimateAffine2D: matching,
  estimateAffinePartial2D: matching,
};
