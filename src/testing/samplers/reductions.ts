import { isFloatDepth } from '../../core/depth.js';
import type { Size } from '../../core/desc.js';
import type { Image, Sketch } from '../sketch.js';
import { rectIn } from './layout.js';
import { FLOAT_DEPTHS, INTEGER_DEPTHS, someOf, summable, type Sampler } from './sampler.js';

const maskFor = (sketch: Sketch, a: Image): Record<string, unknown> => someOf(sketch, { mask: () => sketch.mask(a) });

const summing: Sampler = (sketch) => {
  const a = summable(sketch, sketch.image());
  return [a, maskFor(sketch, a)];
};

const integral: Sampler = (sketch) => {
  const a = summable(sketch, sketch.image());
  const depth = sketch.depth(
    isFloatDepth(a.meta.depth) ? FLOAT_DEPTHS : ['i32', 'f64', ...(a.meta.depth === 'u8' ? ['f32' as const] : [])],
  );
  sketch.isSummingFloats ||= depth === 'f32';
  return [a, someOf(sketch, { depth: () => depth })];
};

export const REDUCTION_SAMPLERS: Readonly<Record<string, Sampler>> = {
  sum: summing,
  absSum: summing,
  sqrSum: summing,
  mean: summing,
  meanStdDev: summing,
  countNonZero: (sketch) => [sketch.image({ channels: [1] })],
  norm(sketch) {
    const [a, options] = summing(sketch);
    return [a, sketch.choose.pick(['l1', 'l2', 'inf']), options];
  },
  dot(sketch) {
    const a = sketch.image();
    return [summable(sketch, a), summable(sketch, sketch.like(a))];
  },
  minMaxLoc(sketch) {
    const a = sketch.image({ channels: [1] });
    return [a, maskFor(sketch, a)];
  },
  normalize(sketch) {
    const type = sketch.choose.pick(['minmax', 'inf', 'l1', 'l2']);
    const a = sketch.image(type.startsWith('l') && !sketch.options.isolated ? { depths: INTEGER_DEPTHS } : {});
    return [
      a,
      sketch.scalar(1, -9, 999),
      sketch.scalar(1, 0, 255),
      type,
      { ...maskFor(sketch, a), ...someOf(sketch, { depth: () => sketch.depth() }) },
    ];
  },
  reduce(sketch) {
    const op = sketch.choose.pick(['sum', 'avg', 'max', 'min']);
    const a = op.startsWith('m') ? sketch.image() : summable(sketch, sketch.image());
    return [
      a,
      sketch.choose.pick([0, 1]),
      op,
      someOf(sketch, { depth: () => sketch.depth(isFloatDepth(a.meta.depth) ? FLOAT_DEPTHS : undefined) }),
    ];
  },
  integral,
  sqrIntegral: integral,
  tiltedIntegral: integral,
  rectStdDev(sketch) {
    const a = sketch.image({ depths: ['u8'] });
    const depth = sketch.depth(['i32', 'f64']);
    if (!sketch.options.isolated)
      return [
        ...['integral', 'sqrIntegral'].map((op) => sketch.call(op, a, { depth }).results[0]),
        rectIn(sketch, a.meta),
      ];
    const table = { ...a.meta, width: a.meta.width + 1, height: a.meta.height + 1, depth };
    return [sketch.input(table), sketch.input(table), rectIn(sketch, a.meta)];
  },
  gemm(sketch) {
    const { choose } = sketch;
    const a = sketch.image({ depths: FLOAT_DEPTHS, channels: [1, 2] });
    const [transposeA, transposeB, transposeC] = [choose.oneIn(3), choose.oneIn(3), choose.oneIn(3)];
    const turned = ({ width, height }: Size, turns: boolean): Size =>
      turns ? { width: height, height: width } : { width, height };
    const left = turned(a.meta, transposeA);
    const { width } = sketch.size();
    const b = sketch.like(a, { size: turned({ width, height: left.width }, transposeB) });
    const weight = (): unknown => sketch.scalar(1, -2, 2);
    const options = someOf(sketch, {
      alpha: weight,
      beta: weight,
      c: () => sketch.like(a, { size: turned({ width, height: left.height }, transposeC) }),
    });
    return [a, b, { transposeA, transposeB, transposeC, ...options }];
  },
  dft(sketch) {
    const options = someOf(sketch, {
      inverse: () => true,
      scale: () => true,
      rows: () => true,
      realOutput: () => true,
    });
    const isPacking = options.realOutput && !options.inverse;
    return [sketch.image({ depths: FLOAT_DEPTHS, channels: isPacking ? [1] : [1, 2] }), options];
  },
  dct: (sketch) => [
    sketch.image({ depths: FLOAT_DEPTHS, channels: [1] }),
    someOf(sketch, { inverse: () => true, rows: () => true }),
  ],
};
