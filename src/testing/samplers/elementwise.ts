import { times } from '../../core/collections.js';
import type { Depth } from '../../core/depth.js';
import type { Image, Sketch } from '../sketch.js';
import { randomMat } from '../pixels.js';
import { FLOAT_DEPTHS, INTEGER_DEPTHS, matrixOf, someOf, type Sampler } from './sampler.js';

/** Two operands of which at least one is an image, in either order. */
function operands(sketch: Sketch, a: Image, depths?: readonly Depth[]): unknown[] {
  const reach = sketch.choose.pick([4, 300, 70_000]);
  const b = sketch.choose.oneIn(3)
    ? sketch.scalar(a.meta.channels, -reach, reach)
    : sketch.like(a, depths && { depths });
  return sketch.choose.oneIn(3) ? [b, a] : [a, b];
}

function arithmetic(sketch: Sketch, more: (a: Image) => Record<string, unknown> = () => ({})): unknown[] {
  const a = sketch.image();
  if (!sketch.choose.oneIn(3)) return [...operands(sketch, a), more(a)];
  return [...operands(sketch, a, [sketch.depth()]), { depth: sketch.depth(), ...more(a) }];
}

/** Sometimes, scalars alone instead of what `sampler` draws. */
function orScalars(count: number, sampler: Sampler): Sampler {
  return (sketch) =>
    !sketch.options.isolated && sketch.choose.oneIn(6)
      ? times(count, () => sketch.scalar(1, -9, 200))
      : sampler(sketch);
}

const binary = orScalars(2, (sketch) => operands(sketch, sketch.image()));
const bitwise = orScalars(2, (sketch) => operands(sketch, sketch.image({ depths: INTEGER_DEPTHS })));
const unary = orScalars(1, (sketch) => [sketch.image()]);
const scaled = orScalars(2, (sketch) =>
  arithmetic(sketch, () => someOf(sketch, { scale: () => sketch.scalar(1, -1, 2) })),
);

const shift: Sampler = (sketch) => {
  const a = sketch.image({ depths: INTEGER_DEPTHS });
  const count = (): number => sketch.choose.pick([1, 0, 3, 7, 8, 12, 31, 32, 40]);
  return [
    a,
    sketch.choose.pick([count, count, (): unknown => times(a.meta.channels, count), (): unknown => sketch.like(a)])(),
  ];
};

const vectors: Sampler = (sketch) => {
  const x = sketch.image();
  return [x, sketch.like(x), someOf(sketch, { degrees: () => true })];
};

const length: Sampler = (sketch) =>
  sketch.choose.oneIn(3) ? [sketch.image({ channels: [2] })] : vectors(sketch).slice(0, 2);

const THRESHOLD_TYPES = ['tozero', 'trunc', 'tozero_inv', 'binary', 'binary_inv'];

function line(sketch: Sketch, { meta }: Image): Record<string, unknown> {
  return someOf(sketch, {
    alpha: () => sketch.scalar(meta.channels, -2, 2),
    beta: () => sketch.scalar(meta.channels, -9, 9),
  });
}

export const ELEMENTWISE_SAMPLERS: Readonly<Record<string, Sampler>> = {
  add: orScalars(2, arithmetic),
  sub: orScalars(2, arithmetic),
  mul: scaled,
  div: scaled,
  absDiff: binary,
  min: binary,
  max: binary,
  ...Object.fromEntries(['EQ', 'NE', 'GT', 'GE', 'LT', 'LE'].map((relation) => [`cmp${relation}`, binary])),
  bitwiseAnd: bitwise,
  bitwiseOr: bitwise,
  bitwiseXor: bitwise,
  bitwiseNot: (sketch) => [sketch.image({ depths: INTEGER_DEPTHS })],
  lshift: shift,
  rshift: shift,
  addWeighted(sketch) {
    const a = sketch.image();
    const weight = (reach: number): unknown => sketch.scalar(a.meta.channels, -reach, reach);
    return [a, weight(2), sketch.like(a), weight(2), weight(9), someOf(sketch, { depth: () => sketch.depth() })];
  },
  abs: unary,
  sqr: unary,
  sqrt: unary,
  exp: unary,
  log: unary,
  isNaN: (sketch) => [sketch.image()],
  isInf: (sketch) => [sketch.image()],
  convertTo(sketch) {
    const a = sketch.image();
    return [a, sketch.depth(), line(sketch, a)];
  },
  convertScaleAbs(sketch) {
    const a = sketch.image();
    return [a, line(sketch, a)];
  },
  threshold(sketch) {
    const a = sketch.image();
    const level = (): unknown => sketch.scalar(a.meta.channels, -20, 280);
    return [a, level(), level(), sketch.choose.pick(THRESHOLD_TYPES)];
  },
  thresholdAuto(sketch) {
    const method = sketch.choose.pick(['otsu', 'triangle']);
    const a = sketch.image({ depths: method === 'otsu' ? ['u8', 'u16'] : ['u8'], channels: [1] });
    return [a, sketch.scalar(1, 0, 280), method, someOf(sketch, { type: () => sketch.choose.pick(THRESHOLD_TYPES) })];
  },
  pow(sketch) {
    const a = sketch.image();
    return [a, sketch.choose.oneIn(2) ? sketch.scalar(a.meta.channels, -2, 3) : sketch.choose.pick([2, 0.5, 3, -1, 0])];
  },
  scaleAdd(sketch) {
    const a = sketch.image();
    return [a, sketch.scalar(a.meta.channels, -2, 2), sketch.like(a)];
  },
  affineCombination(sketch) {
    const a = sketch.image();
    const images = [a, ...times(sketch.choose.integer(0, 3), () => sketch.like(a))];
    const options = someOf(sketch, {
      offset: () => sketch.scalar(a.meta.channels, -9, 9),
      depth: () => sketch.depth(),
    });
    return [images, images.map(() => sketch.scalar(1, -1, 1)), options];
  },
  inRange(sketch) {
    const a = sketch.image();
    const bound = (least: number, most: number): unknown =>
      sketch.choose.oneIn(4) ? sketch.like(a) : sketch.scalar(a.meta.channels, least, most);
    return [a, bound(-200, 60), bound(0, 40_000)];
  },
  select(sketch) {
    const a = sketch.image();
    return [...operands(sketch, a), sketch.mask(a, [1, a.meta.channels])];
  },
  mask(sketch) {
    const a = sketch.image();
    return [a, sketch.mask(a, [1, a.meta.channels])];
  },
  fill(sketch) {
    const a = sketch.image();
    return [a, sketch.scalar(a.meta.channels, -300, 300)];
  },
  lut(sketch) {
    const { choose } = sketch;
    const a = sketch.image({ depths: ['u8', 'i8'] });
    const channels = choose.pick([1, a.meta.channels === 1 ? 3 : a.meta.channels]);
    const table = randomMat(
      { width: 256, height: 1, depth: sketch.depth(), channels },
      4 * choose.integer(0, 999),
      false,
    );
    return [a, table.depth === 'u8' && channels === 1 ? [...table.data] : table];
  },
  transform(sketch) {
    const a = sketch.image();
    return [a, matrixOf(sketch, sketch.choose.integer(1, 4), a.meta.channels + sketch.choose.integer(0, 1))];
  },
  perspectiveTransform(sketch) {
    const a = sketch.image({ depths: FLOAT_DEPTHS, channels: [2, 3] });
    const { channels } = a.meta;
    return [
      a,
      [
        ...matrixOf(sketch, channels, channels + 1, 2),
        [...times(channels, () => sketch.choose.real(-1, 1) / 2 ** 18), sketch.choose.pick([1, 2])],
      ],
    ];
  },
  magnitude: length,
  magnitudeSqr: length,
  phase: vectors,
  cartToPolar: vectors,
  polarToCart: vectors,
  mulSpectrums(sketch) {
    const a = sketch.image({ depths: FLOAT_DEPTHS, channels: [2] });
    return [a, sketch.like(a), someOf(sketch, { conjB: () => true, scale: () => sketch.choose.real(-2, 2) })];
  },
};
