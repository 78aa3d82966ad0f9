// OpenCV.js behind plain values, as the oracle.
import { createRequire } from 'node:module';
import { expect } from 'vitest';
import { Mat, type Depth } from '../../src/index.js';

export const cv: any = createRequire(import.meta.url)('@techstark/opencv-js');
await new Promise<void>((resolve) => (cv.Mat ? resolve() : (cv.onRuntimeInitialized = resolve)));

const DEPTHS = ['u8', 'i8', 'u16', 'i16', 'i32', 'f32', 'f64'] as const;
const VIEWS = ['data', 'data8S', 'data16U', 'data16S', 'data32S', 'data32F', 'data64F'];

export const depthCode = (depth?: Depth) => (depth ? DEPTHS.indexOf(depth) : -1);
export const constantOf = (prefix: string, name: string) => {
  const key = Object.keys(cv).find((each) => each.toUpperCase() === `${prefix}_${name}`.toUpperCase());
  if (!key) throw new Error(`OpenCV.js has no ${prefix}_${name}`);
  return cv[key].value ?? cv[key];
};
export const sizeOf = (size: any) =>
  typeof size === 'number' ? new cv.Size(size, size) : new cv.Size(size.width, size.height);
export const perChannel = (value: number | number[], channel: number) => [value].flat()[channel] ?? [value].flat()[0];
export const scalarOf = (value: number | number[] = 0) =>
  new cv.Scalar(...[0, 1, 2, 3].map((channel) => perChannel(value, channel)));

function toCv(mat: Mat) {
  const converted = new cv.Mat(mat.height, mat.width, depthCode(mat.depth) + 8 * (mat.channels - 1));
  converted[VIEWS[depthCode(mat.depth)]].set(mat.data);
  return converted;
}

function fromCv(mat: any): Mat {
  const desc = { width: mat.cols, height: mat.rows, depth: DEPTHS[mat.depth()], channels: mat.channels() };
  const data = mat[VIEWS[mat.depth()]].slice();
  // An empty list is no Mat here.
  return data.length === 0 ? ({ data } as Mat) : new Mat(desc, data);
}

/** Stands for an output argument in {@link call}. */
export const OUT = Symbol('output');

/** Calls an OpenCV function with Mats converted both ways. Returns its outputs, then its return value. */
export function callAll(fn: string | ((...args: any[]) => any), ...args: any[]): any[] {
  const converted = args.map((arg) =>
    arg === OUT || arg === undefined ? new cv.Mat() : arg instanceof Mat ? toCv(arg) : arg,
  );
  try {
    const returned = (typeof fn === 'string' ? cv[fn] : fn)(...converted);
    return [...converted.filter((_, index) => args[index] === OUT).map(fromCv), returned];
  } catch (error) {
    throw typeof error === 'number' ? new Error(cv.exceptionFromPtr(error).msg) : error;
  } finally {
    for (const arg of converted) if (arg instanceof cv.Mat) arg.delete();
  }
}

export const call = (fn: string | ((...args: any[]) => any), ...args: any[]): any => callAll(fn, ...args)[0];

export const convert = (mat: Mat, depth: Depth, alpha = 1, beta = 0): Mat =>
  call((src, dst) => src.convertTo(dst, depthCode(depth), alpha, beta), mat, OUT);

export const isFloat = (depth: Depth) => depth[0] === 'f';

/** An image from a formula for each element. */
export function tabulate(desc: any, element: (x: number, y: number, channel: number) => number): Mat {
  const { width, height, depth, channels } = desc;
  const mat = new Mat({ width, height, depth, channels });
  mat.data.forEach((_, index) => {
    const pixel = Math.floor(index / channels);
    mat.data[index] = element(pixel % width, Math.floor(pixel / width), index % channels);
  });
  return mat;
}

export const at = (mat: Mat, x: number, y: number, channel = 0) =>
  mat.data[y * mat.stride + x * mat.channels + channel];

/** Applies a one-channel function to each channel. */
export function byPlane(mat: Mat, change: (plane: Mat, channel: number) => Mat): Mat {
  const planes = Array.from({ length: mat.channels }, (_, channel) =>
    change(
      tabulate({ ...mat, channels: 1 }, (x, y) => at(mat, x, y, channel)),
      channel,
    ),
  );
  return tabulate({ ...planes[0], channels: mat.channels }, (x, y, channel) => at(planes[channel], x, y));
}

/** OpenCV's filters refuse `wrap` and border values, so the border is made first and cut off afterwards. */
export function withBorder(
  mat: Mat,
  reach: number,
  { border = 'reflect_101', borderValue }: any,
  filter: (padded: Mat) => Mat,
): Mat {
  const result = filter(
    call('copyMakeBorder', mat, OUT, reach, reach, reach, reach, constantOf('BORDER', border), scalarOf(borderValue)),
  );
  return tabulate({ ...result, width: mat.width, height: mat.height }, (x, y, channel) =>
    at(result, x + reach, y + reach, channel),
  );
}

/** What an oracle expects, and how closely: the default is exactly. */
export interface Expectation {
  value: any;
  absolute?: number;
  relative?: number;
  /** A share of each element's own magnitude. */
  own?: number;
  misses?: number;
  /** Settles elements for which there is more than one right answer, by changing the results. */
  judge?: (actual: any[], expected: any[]) => void;
}

export type Oracle = (...args: any[]) => Expectation;

/** For results of float arithmetic: within 1 as integers, and to rounding as floats. An i32 can outgrow an f32. */
export function rounded(value: Mat, isF32Inside = false): Expectation {
  if (value.depth === 'f64' && !isF32Inside) return { value, absolute: 1e-9, relative: 1e-12 };
  if (isFloat(value.depth)) return { value, absolute: 1e-4, relative: 2e-6 };
  return { value, absolute: 1, relative: value.depth === 'i32' && isF32Inside ? 1e-6 : 0 };
}

/** Converts as fusecv promises to. OpenCV leaves NaN, and a double beyond i32, undefined. */
export function store(mat: Mat, depth: Depth): Mat {
  const limited = (x: number, y: number, c: number) =>
    Math.min(Math.max(at(mat, x, y, c) || 0, -(2 ** 31)), 2 ** 31 - 1);
  return convert(isFloat(depth) ? mat : tabulate({ ...mat, depth: 'f64' }, limited), depth);
}

/** A formula evaluated in doubles, and stored in the desc's depth. */
export const formula = (desc: any, element: (x: number, y: number, channel: number) => number): Mat =>
  store(tabulate({ ...desc, depth: 'f64' }, element), desc.depth);

export const doubles = (mat: Mat) => convert(mat, 'f64');
export const largest = (mat: Mat) =>
  mat.data.reduce((most: number, value: number) => Math.max(most, Math.abs(value)), 0);
export const matrixMat = (rows: number[][], depth = 'f64') =>
  tabulate({ width: rows[0].length, height: rows.length, depth, channels: 1 }, (x, y) => rows[y][x]);

/** For a weighted sum that OpenCV computed in doubles. Rounding errors follow the terms, which may cancel in the result. */
export function summed(exact: Mat, depth: Depth, source: Mat, gain: number): Expectation {
  const precision =
    (source.depth === 'f64' || source.depth === 'i32' || depth === 'f64') && depth !== 'f32' ? 1e-14 : 3e-7;
  return {
    value: store(exact, depth),
    absolute: (isFloat(depth) ? 0 : 1) + Math.max(largest(source), 300) * gain * precision,
  };
}

export function pointsMat(points: any[], depth = 'f32') {
  return tabulate({ width: 1, height: points.length, depth, channels: 2 }, (_, y, c) => points[y][c ? 'y' : 'x']);
}

export const chunksOf = (values: ArrayLike<number>, length: number) =>
  Array.from({ length: values.length / length }, (_, at) => Array.from({ length }, (_, k) => values[at * length + k]));

export const pointsIn = (values: ArrayLike<number>) =>
  Array.from({ length: values.length / 2 }, (_, at) => ({ x: values[2 * at], y: values[2 * at + 1] }));

/** For `toEqual`: the same structure, with each number within `absolute` plus `relative` of its own size. */
export function near(value: any, absolute: number, relative = 0): any {
  if (typeof value === 'number') return expect.closeTo(value, -Math.log10(2 * (absolute + relative * Math.abs(value))));
  if (Array.isArray(value)) return value.map((item) => near(item, absolute, relative));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, near(item, absolute, relative)]));
}
