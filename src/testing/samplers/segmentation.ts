import type { Channels } from '../../core/depth.js';
import type { Point } from '../../core/desc.js';
import type { Image, Sketch } from '../sketch.js';
import { someOf, type Sampler } from './sampler.js';

const bytes = (sketch: Sketch, channels?: readonly Channels[]): Image => sketch.image({ depths: ['u8'], channels });
const imageOf = (sketch: Sketch, op: string, ...args: unknown[]): Image => sketch.call(op, ...args).results[0] as Image;

/** Mostly 0. */
const specks = (sketch: Sketch, like: Image): Image =>
  imageOf(sketch, 'threshold', sketch.like(like, { depths: ['u8'], channels: [1] }), 220, 255, 'tozero');

/** Some lie outside. */
const placeOn = ({ choose }: Sketch, { meta: { width, height } }: Image): Point => ({
  x: choose.integer(0, width),
  y: choose.integer(0, height),
});

/** Small, since the reference evaluates every tap. */
const windows = ({ choose }: Sketch): Record<string, number> => ({
  templateWindowSize: choose.pick([3, 1]),
  searchWindowSize: choose.pick([3, 3, 1, 5]),
});

const scissors: Sampler = (sketch) => {
  const a = bytes(sketch);
  const edges = sketch.choose.oneIn(2) ? { cannyLow: 100, cannyHigh: 400 } : { gradientMagnitudeMin: 90 };
  return [a, placeOn(sketch, a), { ...edges, ...someOf(sketch, { gradientMagnitudeMax: () => 300 }) }];
};

export const SEGMENTATION_SAMPLERS: Readonly<Record<string, Sampler>> = {
  watershed(sketch) {
    const a = bytes(sketch);
    return [a, specks(sketch, a)];
  },
  grabCut(sketch) {
    const a = bytes(sketch);
    const start = sketch.choose.oneIn(2)
      ? imageOf(sketch, 'bitwiseAnd', sketch.like(a, { channels: [1] }), 3)
      : { x: sketch.choose.integer(-1, 2), y: 1, width: sketch.choose.integer(1, a.meta.width), height: a.meta.height };
    return [a, start, { iterations: sketch.choose.integer(1, 2) }];
  },
  pyrMeanShiftFiltering: (sketch) => [
    bytes(sketch),
    sketch.choose.pick([1, 1.5, 2]),
    sketch.choose.pick([90, 20, 300]),
    { maxLevel: sketch.choose.integer(0, 1), maxCount: sketch.choose.integer(1, 2) },
  ],
  thinning: (sketch) => [
    imageOf(sketch, 'cmpGT', sketch.image({ channels: [1] }), 40),
    someOf(sketch, { thinningType: () => 'guohall' }),
  ],
  buildScissorsMap: scissors,
  getScissorsContour(sketch) {
    const map = imageOf(sketch, 'buildScissorsMap', ...scissors(sketch));
    return [map, placeOn(sketch, map), someOf(sketch, { backward: () => true })];
  },

  inpaint(sketch) {
    const a = sketch.image();
    return [a, specks(sketch, a), sketch.choose.real(0, 4), sketch.choose.pick(['telea', 'ns'])];
  },
  fastNlMeansDenoising(sketch) {
    const a = bytes(sketch);
    const norm = someOf(sketch, { normType: () => 'l1' });
    return [a, { h: sketch.numbers(a.meta.channels, 20, 90), ...windows(sketch), ...norm }];
  },
  fastNlMeansDenoisingColored: (sketch) => [
    bytes(sketch, [3, 4]),
    { h: sketch.choose.real(10, 60), hColor: sketch.choose.real(10, 60), ...windows(sketch) },
  ],
};
