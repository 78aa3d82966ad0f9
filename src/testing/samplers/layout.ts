import { times } from '../../core/collections.js';
import type { Rect, Size } from '../../core/desc.js';
import { randomMat } from '../pixels.js';
import type { Image, Sketch } from '../sketch.js';
import { borderFor, type Sampler } from './sampler.js';

export function rectIn({ choose }: Sketch, { width, height }: Size): Rect {
  const [x, y] = [choose.integer(0, width - 1), choose.integer(0, height - 1)];
  return {
    x,
    y,
    width: width - x - choose.integer(0, (width - x) >> 1),
    height: height - y - choose.integer(0, (height - y) >> 1),
  };
}

const one: Sampler = (sketch) => [sketch.image()];

const concat =
  (kept: keyof Size): Sampler =>
  (sketch) => {
    const a = sketch.image();
    return [
      a,
      sketch.choose.oneIn(3) ? sketch.like(a, { size: { ...sketch.size(), [kept]: a.meta[kept] } }) : sketch.like(a),
    ];
  };

export const LAYOUT_SAMPLERS: Readonly<Record<string, Sampler>> = {
  split: one,
  toPlanar: one,
  transpose: one,
  size: one,
  constant: (sketch) => [
    randomMat(
      { ...sketch.size(), depth: sketch.depth(), channels: sketch.choose.pick([1, 2, 3, 4]) },
      sketch.choose.integer(0, 999),
      false,
    ),
  ],
  merge(sketch) {
    const a = sketch.image({ channels: [1, 2] });
    return [
      [a, ...times(sketch.choose.integer(0, 4 - a.meta.channels), (): Image => sketch.like(a, { channels: [1] }))],
    ];
  },
  mixChannels(sketch) {
    const a = sketch.image();
    return [a, times(sketch.choose.integer(1, 4), () => sketch.choose.integer(0, a.meta.channels - 1))];
  },
  flip: (sketch) => [sketch.image(), sketch.choose.pick(['horizontal', 'vertical', 'both'])],
  rotate: (sketch) => [sketch.image(), sketch.choose.pick([90, 180, 270])],
  crop(sketch) {
    const a = sketch.image();
    return [a, rectIn(sketch, a.meta)];
  },
  concatHor: concat('height'),
  concatVert: concat('width'),
  repeat: (sketch) => [sketch.image(), sketch.choose.integer(1, 2), sketch.choose.integer(1, 3)],
  copyMakeBorder(sketch) {
    const a = sketch.image();
    return [a, ...times(4, () => sketch.choose.integer(0, 9)), borderFor(sketch, a)];
  },
};
