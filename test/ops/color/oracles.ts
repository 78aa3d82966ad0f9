import type { Mat } from '../../../src/index.js';
import {
  at,
  call,
  constantOf,
  convert,
  cv,
  formula,
  isFloat,
  OUT,
  rounded,
  sizeOf,
  tabulate,
  type Expectation,
  type Oracle,
} from '../../support/opencv.js';

const cvt = (mat: Mat, code: string): Mat => call('cvtColor', mat, OUT, constantOf('COLOR', code));

/** Changes an input in place. */
function rescale(mat: Mat, change: (unit: number, channel: number) => number) {
  mat.data.forEach((value, index) => (mat.data[index] = change(Math.abs(value / 300) % 1, index % mat.channels)));
}

/** A hue just below a full turn equals one just above 0, and that of a near-grey is anything. */
const circular =
  (turn: number, slack: number, saturationAt: number, faint: number) => (actual: Mat[], expected: Mat[]) =>
    expected[0].data.forEach((wanted, index) => {
      const isClose =
        turn - Math.abs(actual[0].data[index] - wanted) <= slack || expected[0].data[index + saturationAt] < faint;
      if (index % 3 === 0 && isClose) actual[0].data[index] = wanted;
    });

function rearranged(a: Mat, code: string): Expectation {
  const [from, to] = code.split('2');
  if (['u8', 'u16', 'f32'].includes(a.depth))
    return a.depth === 'f32' && to === 'gray' ? rounded(cvt(a, code)) : { value: cvt(a, code) };
  // OpenCV has no other depths, so it is asked where each channel goes.
  if (to === 'gray') {
    return rounded(
      formula(
        { ...a, channels: 1 },
        (x, y) =>
          0.299 * at(a, x, y, from.indexOf('r')) + 0.587 * at(a, x, y, 1) + 0.114 * at(a, x, y, from.indexOf('b')),
      ),
    );
  }
  const order = cvt(
    tabulate({ width: 1, height: 1, depth: 'u8', channels: a.channels }, (_x, _y, c) => c),
    code,
  ).data;
  const opaque = { i8: 127, i16: 32767, i32: 2 ** 31 - 1, f64: 1 }[a.depth as string] as number;
  return {
    value: tabulate({ ...a, channels: order.length }, (x, y, c) => (order[c] === 255 ? opaque : at(a, x, y, order[c]))),
  };
}

/** OpenCV makes no NV12, so its I420 is interleaved. */
function interleaved(a: Mat, code: string): Mat {
  const planar = cvt(a, code.replace('nv12', 'i420').replace('nv21', 'yv12'));
  const area = a.width * a.height;
  return tabulate(planar, (x, y) => {
    const index = y * a.width + x;
    return planar.data[index < area ? index : area + ((index - area) >> 1) + (x % 2) * (area / 4)];
  });
}

function nonLinear(a: Mat, code: string): Expectation {
  const isThere = /^l?(rgb|bgr)/.test(code);
  const isHue = /hsv|hls/.test(code);
  if (a.depth === 'f32') rescale(a, (unit) => unit);
  // The way back starts from real colours.
  if (!isThere) a.data.set(cvt(a, code.replace(/^(...)2(l?...)/, '$2' + '2$1')).data);
  const value = cvt(a, code);
  if (a.depth === 'u8' && code.endsWith('2lab')) return { value };
  if (!isHue) return { value, absolute: a.depth === 'u8' ? 3 : isThere ? 0.5 : 2e-3 };
  if (!isThere) return { value, absolute: a.depth === 'u8' ? 1 : 1e-5 };
  if (a.depth === 'f32')
    return { value, absolute: 2e-2, judge: circular(360, 2e-2, code.includes('hsv') ? 1 : 2, 1e-2) };
  return code.includes('hsv')
    ? { value }
    : { value, absolute: 1, judge: circular(code.endsWith('full') ? 256 : 180, 1, 2, 0) };
}

/** OpenCV's better methods add no alpha. OpenCV.js rounds a seventh otherwise than native builds do. */
function demosaiced(a: Mat, code: string): Expectation {
  const value = cvt(a, code.replace('a_', '_'));
  return { value: code.includes('a_') ? cvt(value, 'rgb2rgba') : value, absolute: +/gray|vng/.test(code) };
}

/** The index of each pixel's bin in OpenCV's order, or NaN. */
const placesOf =
  (a: Mat, { channels, bins, ranges }: any) =>
  (x: number, y: number): number =>
    channels.reduce((place: number, channel: number, dimension: number) => {
      const bin = binOf(at(a, x, y, channel), bins[dimension], ranges?.[dimension]);
      return bin < 0 ? NaN : place * bins[dimension] + bin;
    }, 0);

function jointHistogram(a: Mat, options: any): Expectation {
  const { bins, mask } = options;
  const total = bins.reduce((product: number, count: number) => product * count);
  const value = tabulate({ width: bins.at(-1), height: total / bins.at(-1), depth: 'i32', channels: 1 }, () => 0);
  const placeAt = placesOf(a, options);
  tabulate({ ...a, channels: 1 }, (x, y) =>
    (!mask || at(mask, x, y)) && placeAt(x, y) >= 0 ? value.data[placeAt(x, y)]++ : 0,
  );
  return { value };
}

function binOf(value: number, bins: number, [low, high] = [0, 256]) {
  return value >= low && value < high
    ? Math.min(Math.floor(value * (bins / (high - low)) - low * (bins / (high - low))), bins - 1)
    : -1;
}

export const COLOR_ORACLES: Record<string, Oracle> = {
  cvtColor(a, code) {
    if (/^(gray|[rgba]+)2(gray|[rgba]+)$/.test(code)) return rearranged(a, code);
    if (/hsv|hls|lab|luv/.test(code)) return nonLinear(a, code);
    if (code.endsWith('_ea')) return demosaiced(a, code);
    if (/2yuv_nv/.test(code)) return { value: interleaved(a, code) };
    if (code.includes('mrgba') && a.depth === 'f32') {
      const weigh = (colour: number, alpha: number) =>
        code.startsWith('rgba') ? colour * alpha : alpha === 0 ? 0 : colour / alpha;
      return { value: formula(a, (x, y, c) => (c === 3 ? at(a, x, y, 3) : weigh(at(a, x, y, c), at(a, x, y, 3)))) };
    }
    return isFloat(a.depth) ? rounded(cvt(a, code)) : { value: cvt(a, code), absolute: +/^bayer.*gray/.test(code) };
  },
  demosaicing: demosaiced,
  cvtColorTwoPlane(luma, uv, code) {
    const joined = tabulate({ ...luma, height: 1.5 * luma.height }, (x, y) =>
      y < luma.height ? at(luma, x, y) : at(uv, x >> 1, y - luma.height, x % 2),
    );
    return { value: cvt(joined, code) };
  },
  applyColorMap: (a, map) => ({
    value: cvt(call('applyColorMap', a, OUT, constantOf('COLORMAP', map)), 'bgr2rgb'),
    absolute: 2,
  }),
  blendLinear(a, b, p, q) {
    for (const weights of [p, q]) rescale(weights, (unit) => unit + 0.01);
    if (a.depth === 'u8' || a.depth === 'f32') return rounded(call('blendLinear', a, b, p, q, OUT));
    return rounded(
      formula(
        a,
        (x, y, c) => (at(a, x, y, c) * at(p, x, y) + at(b, x, y, c) * at(q, x, y)) / (at(p, x, y) + at(q, x, y) + 1e-5),
      ),
    );
  },
  calcHist(a, options) {
    if (options.channels) return jointHistogram(a, options);
    const { bins = 256, range = [0, 256], channel = 0, mask } = options;
    const value = tabulate({ width: bins, height: 1, depth: 'i32', channels: 1 }, () => 0);
    if (a.depth === 'u8' && range.every((bound: number) => Math.fround(bound) === bound)) {
      const count = (src: any, chosen: any, hist: any) => {
        const list = new cv.MatVector();
        list.push_back(src);
        cv.calcHist(list, [channel], chosen, hist, [bins], range);
        list.delete();
      };
      value.data.set(call(count, a, mask, OUT).data);
      return { value };
    }
    tabulate({ ...a, channels: 1 }, (x, y) =>
      !mask || at(mask, x, y) ? value.data[binOf(at(a, x, y, channel), bins, range)]++ : 0,
    );
    return { value };
  },
  calcBackProject(a, hist, { range, channel = 0, scale = 1, ...several }) {
    const placeAt = placesOf(a, { channels: [channel], bins: [hist.width], ranges: range && [range], ...several });
    return rounded(
      formula({ ...a, channels: 1 }, (x, y) => scale * (hist.data[placeAt(x, y)] ?? 0)),
      true,
    );
  },
  compareHist(a, b, method) {
    const value = [call('compareHist', convert(a, 'f32'), convert(b, 'f32'), constantOf('HISTCMP', method))];
    return { value, absolute: 1e-6, relative: 1e-6 };
  },
  equalizeHist: (a) => ({ value: call('equalizeHist', a, OUT) }),
  clahe(a, { clipLimit = 40, tiles = 8 }) {
    const equaliser = new cv.CLAHE(clipLimit, sizeOf(tiles));
    const value = call((src, dst) => equaliser.apply(src, dst), a, OUT);
    equaliser.delete();
    return { value, absolute: 1 };
  },
};
