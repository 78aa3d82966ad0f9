import { times } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import { someOf, type Sampler } from './sampler.js';

export const ARRAYS_SAMPLERS: Readonly<Record<string, Sampler>> = {
  findNonZero: (sketch) => [sketch.image({ channels: [1] })],
  drawContours(sketch) {
    const [a, { choose }] = [sketch.image(), sketch];
    const point = (): Point => ({ x: choose.integer(0, a.meta.width - 1), y: choose.integer(0, a.meta.height - 1) });
    const contours = times(choose.integer(1, 3), () => times(choose.integer(1, 5), point));
    const color = sketch.scalarWithin(a.meta.channels, 0, 255);
    return [a, contours, choose.integer(-1, contours.length - 1), color, someOf(sketch, { filled: () => true })];
  },
};
