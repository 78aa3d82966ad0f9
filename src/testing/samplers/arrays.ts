import { times } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import { FLOAT_DEPTHS, someOf, type Sampler } from './sampler.js';

const sorting: Sampler = (sketch) => [
  sketch.image({ channels: [1] }),
  sketch.choose.pick(['every_row', 'every_column']),
  someOf(sketch, { descending: () => true }),
];

export const ARRAYS_SAMPLERS: Readonly<Record<string, Sampler>> = {
  sort: sorting,
  sortIdx: sorting,
  cubeRoot: (sketch) => [sketch.image()],
  checkRange: (sketch) => [
    sketch.image(),
    someOf(sketch, { minVal: () => sketch.scalarWithin(1, -300, 9), maxVal: () => sketch.scalarWithin(1, 200, 300) }),
  ],
  divSpectrums(sketch) {
    const a = sketch.image({ depths: FLOAT_DEPTHS, channels: [2] });
    return [a, sketch.like(a), someOf(sketch, { conjB: () => true })];
  },
  createHanningWindow: (sketch) => [sketch.size(), sketch.depth(FLOAT_DEPTHS)],
  convertMaps(sketch) {
    const { choose } = sketch;
    const isFixed = choose.oneIn(3);
    const map1 = sketch.image(isFixed ? { depths: ['i16'], channels: [2] } : { depths: ['f32'], channels: [1, 2] });
    const isPair = isFixed ? !choose.oneIn(3) : map1.meta.channels === 1;
    const map2 = isPair ? sketch.like(map1, { depths: [isFixed ? 'u16' : 'f32'], channels: [1] }) : null;
    return [map1, map2, choose.pick(['16sc2', '32fc1', '32fc2']), someOf(sketch, { nnInterpolation: () => true })];
  },
  findNonZero: (sketch) => [sketch.image({ channels: [1] })],
  drawContours(sketch) {
    const [a, { choose }] = [sketch.image(), sketch];
    const point = (): Point => ({ x: choose.integer(0, a.meta.width - 1), y: choose.integer(0, a.meta.height - 1) });
    const contours = times(choose.integer(1, 3), () => times(choose.integer(1, 5), point));
    const color = sketch.scalarWithin(a.meta.channels, 0, 255);
    return [a, contours, choose.integer(-1, contours.length - 1), color, someOf(sketch, { filled: () => true })];
  },
};
