import type { Mat } from '../../../src/index.js';
import {
  at,
  call,
  callAll,
  constantOf,
  convert,
  cv,
  depthCode,
  doubles,
  formula,
  isFloat,
  OUT,
  rounded,
  store,
  tabulate,
  type Oracle,
} from '../../support/opencv.js';
import { tiltedSums } from './tilted.js';

const SUMS = { absolute: 1e-7, relative: 1e-12 };

/** Integers are added as BigInts, and held to the one rounding that a double needs. */
function totals(a: Mat, mask: Mat | undefined, term: (value: any, index: number) => any) {
  const zero: any = isFloat(a.depth) ? 0 : 0n;
  const sums = Array(a.channels).fill(zero);
  a.data.forEach((value, index) => {
    if (!mask || mask.data[Math.floor(index / a.channels)])
      sums[index % a.channels] += term(isFloat(a.depth) ? value : BigInt(value), index);
  });
  return { value: sums.map(Number), ...(isFloat(a.depth) ? SUMS : a.depth === 'i32' ? { relative: 1e-15 } : {}) };
}

const integral =
  (power: number): Oracle =>
  (a, { depth = a.depth === 'u8' && power === 1 ? 'i32' : 'f64' }) => {
    const sums = callAll('integral2', doubles(a), OUT, OUT, depthCode('f64'), depthCode('f64'))[power - 1];
    if (depth !== 'i32')
      return { value: convert(sums, depth), absolute: 1e-7, relative: depth === 'f32' ? 2e-7 : 1e-13 };
    const wrapped = tabulate({ ...sums, depth }, () => 0);
    const term = (value: number) => (power === 1 ? value : Math.imul(value, value));
    for (let y = 1; y <= a.height; y++) {
      for (let index = a.channels; index < wrapped.stride; index++) {
        const [here, { data, stride, channels }] = [y * wrapped.stride + index, wrapped];
        data[here] =
          term(a.data[(y - 1) * a.stride + index - channels]) +
          data[here - channels] +
          data[here - stride] -
          data[here - stride - channels];
      }
    }
    return { value: wrapped };
  };

const transformTolerance = (depth: string) => ({ absolute: 1e-9, relative: depth === 'f32' ? 2e-6 : 1e-13 });

export const REDUCTION_ORACLES: Record<string, Oracle> = {
  sum: (a, { mask }) => totals(a, mask, (value) => value),
  absSum: (a, { mask }) => totals(a, mask, (value) => (value < 0 ? -value : value)),
  sqrSum: (a, { mask }) => totals(a, mask, (value) => value * value),
  dot(a, b) {
    const { value } = totals(
      a,
      undefined,
      (element, index) => element * ((isFloat(a.depth) ? Number : BigInt)(b.data[index]) as any),
    );
    return {
      value: [value.reduce((sum, each) => sum + each)],
      absolute: a.depth === 'i32' ? 2 ** 18 : isFloat(a.depth) ? 1e-4 : 0,
      relative: 1e-14,
    };
  },
  countNonZero: (a) => ({ value: [call('countNonZero', a)] }),
  mean: (a, { mask }) => ({ value: call('mean', doubles(a), mask).slice(0, a.channels), ...SUMS }),
  meanStdDev(a, { mask }) {
    const [mean, stddev] = callAll('meanStdDev', doubles(a), OUT, OUT, mask)
      .slice(0, 2)
      .map(({ data }) => [...data]);
    // OpenCV's variance is a difference of squares, which loses half of the digits.
    return { value: { mean, stddev }, absolute: 1e-7 * Math.max(1, ...mean.map(Math.abs)), relative: 1e-9 };
  },
  norm: (a, type, { mask }) => ({ value: [call('norm', doubles(a), constantOf('NORM', type), mask)], ...SUMS }),
  minMaxLoc(a, { mask }) {
    const { minVal, maxVal, minLoc, maxLoc } = call('minMaxLoc', doubles(a), mask);
    return { value: { minVal: [minVal], maxVal: [maxVal], minLoc, maxLoc } };
  },
  normalize(a, alpha, beta, type, { depth = a.depth, mask }) {
    // As one channel, since OpenCV's minmax takes no mask with several.
    const flat = (source: Mat) =>
      tabulate({ ...source, width: a.width * a.channels, channels: 1 }, (x, y) =>
        at(source, Math.floor(x / a.channels), y, (x % a.channels) % source.channels),
      );
    const scaled = call(
      'normalize',
      flat(doubles(a)),
      OUT,
      alpha,
      beta,
      constantOf('NORM', type),
      -1,
      mask && flat(mask),
    );
    return rounded(
      formula({ ...a, depth }, (x, y, c) => at(scaled, x * a.channels + c, y)),
      true,
    );
  },
  reduce(a, dim, op, { depth = a.depth }) {
    const value = store(call('reduce', doubles(a), OUT, dim, constantOf('REDUCE', op), -1), depth);
    return op === 'avg' || isFloat(a.depth) ? rounded(value) : { value };
  },
  integral: integral(1),
  sqrIntegral: integral(2),
  tiltedIntegral(a, { depth = a.depth === 'u8' ? 'i32' : 'f64' }) {
    const sums = tiltedSums(a);
    if (depth === 'i32') return { value: tabulate({ ...sums, depth }, (x, y, c) => at(sums, x, y, c) | 0) };
    return { value: convert(sums, depth), absolute: 1e-7, relative: depth === 'f32' ? 2e-7 : 1e-13 };
  },
  rectStdDev(sums, squares, rect) {
    const over = (table: Mat, x: number, y: number, c: number) => {
      const [left, top] = [x + rect.x, y + rect.y];
      const sum =
        at(table, left + rect.width, top + rect.height, c) -
        at(table, left, top + rect.height, c) -
        at(table, left + rect.width, top, c) +
        at(table, left, top, c);
      return (table.depth === 'i32' ? sum | 0 : sum) / (rect.width * rect.height);
    };
    const desc = {
      ...sums,
      depth: 'f32',
      width: sums.width - rect.x - rect.width,
      height: sums.height - rect.y - rect.height,
    };
    return rounded(
      formula(desc, (x, y, c) => Math.sqrt(Math.max(over(squares, x, y, c) - over(sums, x, y, c) ** 2, 0))),
    );
  },
  gemm(a, b, { alpha = 1, c, beta = 1, transposeA, transposeB, transposeC }) {
    const flags = transposeA * cv.GEMM_1_T + transposeB * cv.GEMM_2_T + transposeC * cv.GEMM_3_T;
    const value = convert(
      call('gemm', doubles(a), doubles(b), alpha, c && doubles(c), c ? beta : 0, OUT, flags),
      a.depth,
    );
    const { relative } = transformTolerance(a.depth);
    return { value, relative, absolute: 1e5 * relative };
  },
  dft(a, { inverse = false, scale = false, rows = false, realOutput = false }) {
    const complex = tabulate({ ...a, depth: 'f64', channels: 2 }, (x, y, c) => (c < a.channels ? at(a, x, y, c) : 0));
    const flags =
      inverse * cv.DFT_INVERSE + scale * cv.DFT_SCALE + rows * cv.DFT_ROWS + realOutput * cv.DFT_REAL_OUTPUT;
    return {
      value: convert(call('dft', realOutput ? doubles(a) : complex, OUT, flags), a.depth),
      ...transformTolerance(a.depth),
    };
  },
  dct(a, { inverse = false, rows = false }) {
    const basis = (n: number, k: number, j: number) =>
      Math.sqrt((k === 0 ? 1 : 2) / n) * Math.cos((Math.PI * k * (2 * j + 1)) / (2 * n));
    const turned = (src: Mat) =>
      tabulate({ width: src.height, height: src.width, depth: 'f64', channels: 1 }, (row, to) =>
        Array.from(
          { length: src.width },
          (_, from) => at(src, from, row) * (inverse ? basis(src.width, from, to) : basis(src.width, to, from)),
        ).reduce((sum, term) => sum + term),
      );
    const value = rows ? call('transpose', turned(a), OUT) : turned(turned(a));
    return { value: convert(value, a.depth), ...transformTolerance(a.depth) };
  },
};
