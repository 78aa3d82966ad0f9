import type { Mat } from '../../../src/index.js';
import { at, call, constantOf, OUT, scalarOf, tabulate, type Oracle } from '../../support/opencv.js';

const plane = (a: Mat, channel: number) => tabulate({ ...a, channels: 1 }, (x, y) => at(a, x, y, channel));
const planes = (a: Mat) => Array.from({ length: a.channels }, (_, channel) => plane(a, channel));
const merged = (all: Mat[]) => tabulate({ ...all[0], channels: all.length }, (x, y, c) => at(all[c], x, y));
const stacked = (a: Mat, b: Mat): Mat =>
  tabulate({ ...a, height: a.height + b.height }, (x, y, c) =>
    y < a.height ? at(a, x, y, c) : at(b, x, y - a.height, c),
  );
const transposed = (a: Mat) => call('transpose', a, OUT);

export const LAYOUT_ORACLES: Record<string, Oracle> = {
  split: (a) => ({ value: planes(a) }),
  merge: (images) => ({ value: merged(images.flatMap(planes)) }),
  mixChannels: (a, order) => ({ value: merged(order.map((channel: number) => plane(a, channel))) }),
  toPlanar: (a) => ({ value: planes(a).reduce(stacked) }),
  size: ({ width, height }) => ({ value: { width, height } }),
  constant: (mat) => ({ value: mat }),
  transpose: (a) => ({ value: transposed(a) }),
  flip: (a, direction) => ({
    value: call('flip', a, OUT, { horizontal: 1, vertical: 0, both: -1 }[direction as string]),
  }),
  rotate: (a, degrees) => ({ value: call('rotate', a, OUT, degrees / 90 - 1) }),
  crop: (a, rect) => ({ value: tabulate({ ...a, ...rect }, (x, y, c) => at(a, x + rect.x, y + rect.y, c)) }),
  concatVert: (a, b) => ({ value: stacked(a, b) }),
  concatHor: (a, b) => ({ value: transposed(stacked(transposed(a), transposed(b))) }),
  repeat: (a, ny, nx) => ({ value: call('repeat', a, ny, nx, OUT) }),
  copyMakeBorder: (a, top, bottom, left, right, { border = 'reflect_101', borderValue }) => ({
    value: call(
      'copyMakeBorder',
      a,
      OUT,
      top,
      bottom,
      left,
      right,
      constantOf('BORDER', border),
      scalarOf(borderValue),
    ),
  }),
};
