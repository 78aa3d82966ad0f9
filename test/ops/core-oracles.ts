import { Mat, type Depth } from '../../src/index.js';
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
  tabulate,
  type Oracle,
} from '../support/opencv.js';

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

/** OpenCV's conversion of a double beyond i32 is undefined; fusecv's saturates. */
const store = (mat: Mat, depth: Depth) =>
  convert(
    isFloat(depth) ? mat : tabulate(mat, (x, y, c) => Math.min(Math.max(at(mat, x, y, c), -(2 ** 31)), 2 ** 31 - 1)),
    depth,
  );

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

export const CORE_ORACLES: Record<string, Oracle> = {
  add: additive('add'),
  sub: additive('subtract'),
  min: sameDepth('min'),
  max: sameDepth('max'),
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
  countNonZero: (a) => ({ value: [call('countNonZero', a)] }),
  mean: (a, { mask }) => ({
    value: call('mean', convert(a, 'f64'), mask).slice(0, a.channels),
    absolute: 1e-9,
    relative: 1e-12,
  }),
};
