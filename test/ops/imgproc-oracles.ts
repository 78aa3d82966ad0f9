import type { Mat } from '../../src/index.js';
import {
  at,
  call,
  constantOf,
  convert,
  cv,
  depthCode,
  isFloat,
  OUT,
  rounded,
  sizeOf,
  store,
  tabulate,
  withBorder,
  type Oracle,
} from '../support/opencv.js';

/** OpenCV's filters lack these depths, so they are checked in doubles. */
const isExotic = (mat: Mat) => mat.depth === 'i8' || mat.depth === 'i32';
const viaDoubles = (mat: Mat, filter: (mat: Mat) => Mat) =>
  isExotic(mat) ? convert(filter(convert(mat, 'f64')), mat.depth) : filter(mat);

const morphology =
  (name: string): Oracle =>
  (a, kernel, { iterations = 1, anchor = { x: -1, y: -1 }, border = 'constant', borderValue }) => {
    const { width, height } = Array.isArray(kernel)
      ? { width: kernel[0].length, height: kernel.length }
      : sizeOf(kernel);
    const element = tabulate({ width, height, depth: 'u8', channels: 1 }, (x, y) =>
      Array.isArray(kernel) ? kernel[y][x] : 1,
    );
    const apply = (mat: Mat, times: number) => viaDoubles(mat, (src) => call(name, src, OUT, element, anchor, times));
    const pass = (mat: Mat, times: number) => {
      const neutral =
        (name === 'erode' ? 1 : -1) *
        (a.depth === 'f32'
          ? 3.4028234663852886e38
          : a.depth === 'f64'
            ? Number.MAX_VALUE
            : 2 ** 31 - 0.5 + (name === 'erode' ? -0.5 : 0.5));
      return withBorder(
        mat,
        times * Math.max(width, height),
        { border, borderValue: borderValue ?? neutral },
        (padded) => apply(padded, times),
      );
    };
    if (element.data.every(Boolean)) return { value: pass(a, iterations) };
    return { value: Array.from({ length: iterations }).reduce((mat: Mat) => pass(mat, 1), a) };
  };

export const IMGPROC_ORACLES: Record<string, Oracle> = {
  cvtColor(a, code) {
    const [from, to] = code.split('2');
    const apply = (mat: Mat) => call('cvtColor', mat, OUT, constantOf('COLOR', code));
    if (['u8', 'u16', 'f32'].includes(a.depth)) {
      return a.depth === 'f32' && /gray|hsv/.test(to)
        ? { value: apply(a), absolute: 1e-4, relative: 1e-5 }
        : { value: apply(a) };
    }
    // OpenCV has no other depths, so it is asked where each channel goes.
    if (to === 'gray') {
      const luma = (x: number, y: number) =>
        0.299 * at(a, x, y, from.indexOf('r')) + 0.587 * at(a, x, y, 1) + 0.114 * at(a, x, y, from.indexOf('b'));
      return rounded(convert(tabulate({ ...a, depth: 'f64', channels: 1 }, luma), a.depth));
    }
    const order = apply(tabulate({ width: 1, height: 1, depth: 'u8', channels: a.channels }, (_x, _y, c) => c)).data;
    const opaque = { i8: 127, i16: 32767, i32: 2 ** 31 - 1, f64: 1 }[a.depth as string] as number;
    return {
      value: tabulate({ ...a, channels: order.length }, (x, y, c) =>
        order[c] === 255 ? opaque : at(a, x, y, order[c]),
      ),
    };
  },
  gaussianBlur(a, ksize, { sigmaX = 0, sigmaY = 0, ...border }) {
    const value = withBorder(a, 17, border, (padded) =>
      viaDoubles(padded, (src) => call('GaussianBlur', src, OUT, sizeOf(ksize), sigmaX, sigmaY)),
    );
    return a.depth === 'u8' || a.depth === 'u16' ? { value } : rounded(value);
  },
  sobel(a, dx, dy, { depth = a.depth, ksize = 3, scale = 1, delta = 0, ...border }) {
    const exact = withBorder(a, 3, border, (padded) =>
      call('Sobel', convert(padded, 'f64'), OUT, depthCode('f64'), dx, dy, ksize, scale, delta),
    );
    const value = store(exact, depth);
    if (!isFloat(a.depth) && scale === 1 && delta === 0) return { value };
    // Rounding errors follow the size of the terms, which cancel in the result.
    const terms =
      a.data.reduce((most: number, each: number) => Math.max(most, Math.abs(each)), 300) * 4 ** Math.max(ksize - 1, 1);
    const isDouble = a.depth === 'f64' || a.depth === 'i32' || depth === 'f64';
    return { value, absolute: (isFloat(depth) ? 0 : 1) + terms * (isDouble && depth !== 'f32' ? 1e-14 : 2e-7) };
  },
  erode: morphology('erode'),
  dilate: morphology('dilate'),
  resize(a, size, { interpolation = 'linear' }) {
    const [dsize, fx, fy] = 'fx' in size ? [new cv.Size(0, 0), size.fx, size.fy] : [sizeOf(size), 0, 0];
    const value = viaDoubles(a, (src) => call('resize', src, OUT, dsize, fx, fy, constantOf('INTER', interpolation)));
    return interpolation !== 'linear' || a.depth === 'u8' ? { value } : rounded(value, true);
  },
  canny: (a, low, high, { apertureSize = 3, l2Gradient = false }) => ({
    value: call('Canny', a, OUT, low, high, apertureSize, l2Gradient),
  }),
};
