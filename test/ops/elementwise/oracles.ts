import { Mat, type Depth } from '../../../src/index.js';
import {
  at,
  byPlane,
  call,
  constantOf,
  convert,
  depthCode,
  isFloat,
  OUT,
  perChannel,
  rounded,
  store,
  formula,
  largest,
  matrixMat,
  callAll,
  tabulate,
  type Oracle,
} from '../../support/opencv.js';

/** A scalar as an image. OpenCV.js takes only Mats as operands. */
const filled = (like: Mat, value: any, depth: Depth): Mat =>
  value instanceof Mat
    ? value
    : convert(
        tabulate({ ...like, depth: 'f64' }, (_x, _y, channel) => perChannel(value, channel)),
        depth,
      );

const imageOf = (...operands: any[]): Mat => operands.find((operand) => operand instanceof Mat);
const doubles = (like: Mat, value: any) => convert(filled(like, value, 'f64'), 'f64');

const additive =
  (name: string): Oracle =>
  (a, b, { depth = imageOf(a, b).depth }) => {
    const like = imageOf(a, b);
    const hasInts = [a, b].some((operand) => operand instanceof Mat && !isFloat(operand.depth));
    const scalarDepth = hasInts && !isFloat(depth) ? 'i32' : 'f64';
    const value = call(
      name,
      filled(like, a, scalarDepth),
      filled(like, b, scalarDepth),
      OUT,
      undefined,
      depthCode(depth),
    );
    if (scalarDepth === 'i32') return { value };
    const hasLargeInts = [a, b].some((operand) => operand.depth === 'i32');
    return hasLargeInts ? { value, absolute: 256 } : rounded(value, true);
  };

const sameDepth =
  (name: string): Oracle =>
  (a, b) => {
    const like = imageOf(a, b);
    return { value: call(name, filled(like, a, like.depth), filled(like, b, like.depth), OUT) };
  };

/** `a * alpha + b * beta + gamma` in doubles, with weights for each channel. */
function weighted(a: Mat, alpha: any, b: Mat, beta: any, gamma: any): Mat {
  const other = convert(b, 'f64');
  return byPlane(convert(a, 'f64'), (plane, c) => {
    const second = tabulate(plane, (x, y) => at(other, x, y, c));
    return call('addWeighted', plane, perChannel(alpha, c), second, perChannel(beta, c), perChannel(gamma, c), OUT);
  });
}

const comparison =
  (relation: string): Oracle =>
  (a, b) => {
    const like = imageOf(a, b);
    const [left, right] = [a, b].map((operand) =>
      convert(filled(like, operand, like.depth === 'f32' ? 'f32' : 'f64'), 'f64'),
    );
    return { value: call('compare', left, right, OUT, constantOf('CMP', relation)) };
  };

/** An image from each element of the operands. */
function each(fn: (...values: number[]) => number, ...operands: any[]): Mat {
  const like = imageOf(...operands);
  return formula(like, (x, y, c) =>
    fn(...operands.map((one) => (one instanceof Mat ? at(one, x, y, one.channels > 1 ? c : 0) : perChannel(one, c)))),
  );
}

/** For functions whose results span many magnitudes: each element is held to its own. */
const closely = (value: Mat, ulps = 8) => ({
  value,
  absolute: isFloat(value.depth) ? 1e-37 : 1,
  own: ulps * (['f64', 'i32'].includes(value.depth) ? 2 ** -52 : 2 ** -23),
});

const shift =
  (apply: (value: bigint, count: bigint) => bigint): Oracle =>
  (a, bits) => {
    const wrap = a.depth[0] === 'u' ? BigInt.asUintN : BigInt.asIntN;
    return {
      value: each(
        (value, count) =>
          Number(wrap(Number(a.depth.slice(1)), apply(BigInt(value), BigInt(Math.min(Math.max(count, 0), 64))))),
        a,
        bits,
      ),
    };
  };

const planes = (xy: Mat) => [0, 1].map((c) => tabulate({ ...xy, channels: 1 }, (x, y) => at(xy, x, y, c)));
const lengthOf = (x: Mat, y: Mat) => store(call('magnitude', convert(x, 'f64'), convert(y, 'f64'), OUT), x.depth);
const angleOf = (x: Mat, y: Mat, degrees: boolean) =>
  each((a, b) => ((Math.atan2(b, a) + (b < 0 ? 2 * Math.PI : 0)) * (degrees ? 180 : Math.PI)) / Math.PI, x, y);

export const ELEMENTWISE_ORACLES: Record<string, Oracle> = {
  add: additive('add'),
  sub: additive('subtract'),
  min: sameDepth('min'),
  max: sameDepth('max'),
  ...Object.fromEntries(
    ['EQ', 'NE', 'GT', 'GE', 'LT', 'LE'].map((relation) => [`cmp${relation}`, comparison(relation)]),
  ),
  bitwiseAnd: sameDepth('bitwise_and'),
  bitwiseOr: sameDepth('bitwise_or'),
  bitwiseNot: (a) => ({ value: call('bitwise_not', a, OUT) }),
  lshift: shift((value, count) => value << count),
  rshift: shift((value, count) => value >> count),
  bitwiseXor: sameDepth('bitwise_xor'),
  absDiff(a, b) {
    const like = imageOf(a, b);
    const [left, right] = [a, b].map((operand) =>
      convert(filled(like, operand, isFloat(like.depth) ? like.depth : 'i32'), 'f64'),
    );
    return { value: store(call('absdiff', left, right, OUT), like.depth) };
  },
  mul(a, b, { scale = 1, depth = imageOf(a, b).depth }) {
    const like = imageOf(a, b);
    const [left, right] = [doubles(like, a), doubles(like, b)];
    const product = store(call('multiply', left, right, OUT, scale), depth);
    const isWhole = (operand: any, c: number) =>
      operand instanceof Mat ? !isFloat(operand.depth) : Number.isInteger(perChannel(operand, c));
    const isExact = (c: number) => scale === 1 && isWhole(a, c) && isWhole(b, c);
    const wrapped = (x: number, y: number, c: number) =>
      Number(BigInt.asIntN(32, BigInt(at(left, x, y, c)) * BigInt(at(right, x, y, c))));
    const value = tabulate(product, (x, y, c) =>
      depth === 'i32' && isExact(c) ? wrapped(x, y, c) : at(product, x, y, c),
    );
    return [0, 1, 2, 3].every(isExact) && !isFloat(depth) ? { value } : rounded(value);
  },
  addWeighted: (a, alpha, b, beta, gamma, { depth = a.depth }) =>
    rounded(store(weighted(a, alpha, b, beta, gamma), depth)),
  convertTo(a, depth, { alpha = 1, beta = 0 }) {
    return alpha === 1 && beta === 0
      ? { value: convert(a, depth) }
      : rounded(store(weighted(a, alpha, a, 0, beta), depth));
  },
  convertScaleAbs(a, { alpha = 1, beta = 0 }) {
    const limited = convert(store(weighted(a, alpha, a, 0, beta), 'f64'), 'f32');
    const value = call(
      'convertScaleAbs',
      tabulate(limited, (x, y, c) => Math.min(Math.abs(at(limited, x, y, c)), 1000)),
      OUT,
    );
    return { value, absolute: alpha === 1 && beta === 0 && a.depth !== 'f64' ? 0 : 1 };
  },
  sqrt(a) {
    const roots = call('sqrt', convert(a, 'f64'), OUT);
    return {
      value: convert(isFloat(a.depth) ? roots : tabulate(roots, (x, y, c) => at(roots, x, y, c) || 0), a.depth),
    };
  },
  threshold(a, thresh, maxval, type) {
    // OpenCV has no threshold for i8 and i32, and mishandles levels outside the range of u16.
    const wide = ['i8', 'u16', 'i32'].includes(a.depth);
    const value = byPlane(wide ? convert(a, 'f64') : a, (plane, c) => {
      const level = wide ? Math.floor(perChannel(thresh, c)) : perChannel(thresh, c);
      return call('threshold', plane, OUT, level, perChannel(maxval, c), constantOf('THRESH', type));
    });
    return { value: convert(value, a.depth) };
  },
  thresholdAuto(a, maxval, method, { type = 'binary' }) {
    const [, level] = callAll('threshold', a, OUT, 0, maxval, constantOf('THRESH', method));
    return { value: { image: ELEMENTWISE_ORACLES.threshold(a, level, maxval, type).value, threshold: [level] } };
  },
  div(a, b, { scale = 1, depth = imageOf(a, b).depth }) {
    const like = imageOf(a, b);
    const divisor = doubles(like, b);
    const quotient = call('divide', doubles(like, a), divisor, OUT, scale);
    return closely(
      formula({ ...like, depth }, (x, y, c) =>
        !isFloat(depth) && at(divisor, x, y, c) === 0 ? 0 : at(quotient, x, y, c),
      ),
    );
  },
  abs: (a) => ({ value: each(Math.abs, a) }),
  sqr: (a) => ({ value: each((value) => (a.depth === 'i32' ? Math.imul(value, value) : value * value), a) }),
  exp: (a) => closely(each(Math.exp, a)),
  log: (a) => closely(each(Math.log, a)),
  pow: (a, power) =>
    closely(
      each((base, exponent) => base ** exponent, a, power),
      100,
    ),
  isNaN: (a) => ({ value: tabulate({ ...a, depth: 'u8' }, (x, y, c) => 255 * +Number.isNaN(at(a, x, y, c))) }),
  isInf: (a) => ({
    value: tabulate({ ...a, depth: 'u8' }, (x, y, c) => 255 * +(Math.abs(at(a, x, y, c)) === Infinity)),
  }),
  scaleAdd: (a, alpha, b) => rounded(store(weighted(a, alpha, b, 1, 0), a.depth)),
  affineCombination: (images, weights, { offset = 0, depth = images[0].depth }) =>
    rounded(
      formula({ ...images[0], depth }, (x, y, c) =>
        images.reduce(
          (sum: number, one: Mat, index: number) => sum + weights[index] * at(one, x, y, c),
          perChannel(offset, c),
        ),
      ),
    ),
  inRange(a, low, high) {
    const bound = (value: any) => convert(filled(a, value, isFloat(a.depth) ? a.depth : 'i32'), 'f64');
    return { value: call('inRange', convert(a, 'f64'), bound(low), bound(high), OUT) };
  },
  select: (a, b, mask) => ({ value: each((first, second, chosen) => (chosen ? first : second), a, b, mask) }),
  mask: (a, mask) => ({ value: call((src, chosen, dst) => src.copyTo(dst, chosen), a, mask, OUT) }),
  fill: (a, value) => ({ value: filled(a, value, a.depth) }),
  lut(a, table) {
    const entries = Array.isArray(table)
      ? new Mat({ width: 256, height: 1, depth: 'u8', channels: 1 }, Uint8Array.from(table))
      : table;
    const spread = tabulate({ ...a, channels: Math.max(a.channels, entries.channels) }, (x, y, c) =>
      at(a, x, y, c % a.channels),
    );
    return { value: call('LUT', spread, entries, OUT) };
  },
  transform(a, matrix) {
    const value = store(call('transform', convert(a, 'f64'), OUT, matrixMat(matrix)), a.depth);
    return { value, absolute: (isFloat(a.depth) ? 0 : 1) + largest(a) * (a.depth === 'f32' ? 1e-6 : 1e-14) };
  },
  perspectiveTransform: (a, matrix) => rounded(call('perspectiveTransform', a, OUT, matrixMat(matrix))),
  magnitude: (x, y) => closely(y ? lengthOf(x, y) : lengthOf(...(planes(x) as [Mat, Mat]))),
  magnitudeSqr: (x, y) => closely(each((a, b) => a * a + b * b, ...(y ? [x, y] : planes(x)))),
  phase: (x, y, { degrees = false }) => closely(angleOf(x, y, degrees)),
  cartToPolar: (x, y, { degrees = false }) => ({
    ...closely(x),
    value: { magnitude: lengthOf(x, y), angle: angleOf(x, y, degrees) },
  }),
  polarToCart(length, angle, { degrees = false }) {
    const part = (fn: (radians: number) => number) =>
      each((size, turn) => size * fn(degrees ? ((turn % 360) * Math.PI) / 180 : turn), length, angle);
    const precision = { f64: 1e-14, i32: 1e-6 }[length.depth as string] ?? 4e-7 + 1e-10 * largest(angle);
    return {
      value: { x: part(Math.cos), y: part(Math.sin) },
      absolute: (isFloat(length.depth) ? 0 : 1) + largest(length) * precision,
    };
  },
  mulSpectrums: (a, b, { conjB = false, scale = 1 }) =>
    rounded(
      formula(a, (x, y, c) => {
        const [p, q, r, s] = [at(a, x, y, 0), at(a, x, y, 1), at(b, x, y, 0), (conjB ? -1 : 1) * at(b, x, y, 1)];
        return scale * (c === 0 ? p * r - q * s : p * s + q * r);
      }),
    ),
};
