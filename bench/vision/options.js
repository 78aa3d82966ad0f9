// The less common forms and options of ops.
import * as f from 'fusecv';
import { cv } from '../opencv-js.js';

const floats = (a) => f.convertTo(a, 'f32');
const TURN = f.getRotationMatrix2D({ x: 900, y: 500 }, 20, 0.8);

const maskedMatch = (method, side) => ({
  inputs: ['grey'],
  fusecv(a) {
    const template = f.crop(a, { x: 300, y: 200, width: side, height: side });
    return f.matchTemplate(a, template, method, { mask: f.constant(new f.Mat(discOf(side), discOf(side).data)) });
  },
  // OpenCV's scores in flat windows are noise, so only the match itself is compared.
  read: ({ built }) => [built.data[200 * built.width + 300]],
  opencv([a], [out], keep) {
    const template = keep(a.roi({ x: 300, y: 200, width: side, height: side }));
    const mask = keep(cv.matFromArray(side, side, cv.CV_8UC1, discOf(side).data));
    const run = () => cv.matchTemplate(a, template, out, cv[`TM_${method.toUpperCase()}`], mask);
    return [run, () => Float32Array.of(out.floatAt(200, 300))];
  },
});

function discOf(side) {
  const isInside = (at) => Math.hypot((at % side) - side / 2, Math.floor(at / side) - side / 2) < side / 2;
  const data = Uint8Array.from({ length: side * side }, (_, at) => 255 * isInside(at));
  return { width: side, height: side, depth: 'u8', channels: 1, data };
}

const pixels = ({ built }) => built.data;

const conversion = (input, code, tolerance = 0, convert = f.cvtColor) => ({
  inputs: [input],
  fusecv: (a) => convert(a, code.toLowerCase()),
  read: pixels,
  tolerance,
  opencv: ([a], [out]) => [() => cv.cvtColor(a, out, cv[`COLOR_${code}`]), () => out.data],
});

/** The right image is the left one moved by 5 pixels. */
const blockMatching = (options) => ({
  inputs: ['grey', 'moved'],
  fusecv: (a, b) => f.stereoBM(a, b, { blockSize: 9, uniquenessRatio: 15, subPixel: true, ...options }),
  read({ built }) {
    const known = built.data.filter((disparity) => disparity >= 0).sort();
    return [Math.round(known[known.length >> 1])];
  },
  known: [5],
});

const ODD = { width: 1919, height: 1079 };
const HISTOGRAMS = {
  '180x256': { channels: [0, 1], bins: [180, 256], ranges: [0, 180, 0, 256] },
  '30x32': { channels: [0, 1], bins: [30, 32], ranges: [0, 180, 0, 256] },
  '8x8x8': { channels: [0, 1, 2], bins: [8, 8, 8], ranges: [0, 256, 0, 256, 0, 256] },
};

function listOf(mat, keep) {
  const list = keep(new cv.MatVector());
  list.push_back(mat);
  return list;
}

// prettier-ignore
export const CASES = {
  'matchTemplate ccorr_normed, masked 15x15': maskedMatch('ccorr_normed', 15),
  'matchTemplate ccoeff_normed, masked 15x15': maskedMatch('ccoeff_normed', 15),
  'matchTemplate ccorr_normed, masked 64x64': maskedMatch('ccorr_normed', 64),
  'matchTemplate ccoeff_normed, masked 64x64': maskedMatch('ccoeff_normed', 64),
  'dft by rows': {
    inputs: ['grey'], fusecv: (a) => f.dft(floats(a), { rows: true, realOutput: true }), read: pixels,
    opencv: ([a], [real, out]) => [() => (a.convertTo(real, cv.CV_32F), cv.dft(real, out, cv.DFT_ROWS)), () => out.data32F],
  },
  'dft and back, with real output': {
    inputs: ['grey'], read: pixels,
    fusecv: (a) => f.dft(f.dft(floats(a), { realOutput: true }), { inverse: true, scale: true, realOutput: true }),
    opencv: ([a], [real, spectrum, out]) => [
      () => (a.convertTo(real, cv.CV_32F), cv.dft(real, spectrum), cv.dft(spectrum, out, cv.DFT_INVERSE | cv.DFT_SCALE)),
      () => out.data32F,
    ],
  },
  'warpAffine, transparent border': {
    inputs: ['colour'], read: pixels, tolerance: 8,
    fusecv: (a) => f.warpAffine(a, TURN, f.size(a), { border: 'transparent', background: a }),
    opencv: ([a], [out], keep) => {
      const turn = keep(cv.matFromArray(2, 3, cv.CV_64F, TURN.flat()));
      return [() => (a.copyTo(out), cv.warpAffine(a, out, turn, a.size(), cv.INTER_LINEAR, cv.BORDER_TRANSPARENT)), () => out.data];
    },
  },
  'remap, one map of two channels': {
    inputs: ['colour', 'grey'], read: pixels,
    fusecv: (a, b) => f.remap(a, f.convertTo(f.merge([b, b]), 'f32', { alpha: 3.25 })),
    opencv: ([a, b], [out, pairs, map], keep) => {
      const [planes, none] = [keep(new cv.MatVector()), keep(new cv.Mat())];
      for (const plane of [b, b]) planes.push_back(plane);
      return [() => (cv.merge(planes, pairs), pairs.convertTo(map, cv.CV_32F, 3.25), cv.remap(a, out, map, none, cv.INTER_LINEAR)), () => out.data];
    },
  },
  ...Object.fromEntries(Object.entries(HISTOGRAMS).flatMap(([name, options]) => [
    [`calcHist, ${name}`, {
      inputs: ['colour'], fusecv: (a) => f.calcHist(a, options), read: pixels,
      opencv: ([a], [hist, none], keep) => {
        const list = listOf(a, keep);
        return [() => cv.calcHist(list, options.channels, none, hist, options.bins, options.ranges), () => Int32Array.from(hist.data32F)];
      },
    }],
    [`calcHist and calcBackProject, ${name}`, {
      inputs: ['colour'], fusecv: (a) => f.calcBackProject(a, f.calcHist(a, options), { ...options, scale: 1 / 512 }), read: pixels,
      opencv: ([a], [hist, none, out], keep) => {
        const list = listOf(a, keep);
        const run = () => {
          cv.calcHist(list, options.channels, none, hist, options.bins, options.ranges);
          cv.calcBackProject(list, options.channels, hist, out, options.ranges, 1 / 512);
        };
        return [run, () => out.data];
      },
    }],
  ])),
  'pyrDown, and pyrUp to an odd size': {
    inputs: ['colour'], fusecv: (a) => f.pyrUp(f.pyrDown(a), { size: ODD }), read: pixels,
    opencv: ([a], [half, out]) => [() => (cv.pyrDown(a, half), cv.pyrUp(half, out, ODD)), () => out.data],
  },
  tiltedIntegral: {
    // The triangle under a pixel of the second row has four pixels.
    inputs: ['grey'], fusecv: (a) => ({ a, sums: f.tiltedIntegral(a) }), known: [0],
    read: ({ a: { data, width }, sums }) => [sums.data[2 * sums.width + 2] - (data[0] + data[1] + data[2] + data[width + 1])],
  },
  'cvtColor rgb2bgr565': conversion('colour', 'RGB2BGR565'),
  'cvtColor lrgb2lab': conversion('colour', 'LRGB2Lab', 3),
  'cvtColor rgb2yuv_uyvy': conversion('colour', 'RGB2YUV_UYVY'),
  'cvtColor bayerbg2rgb_ea': conversion('grey', 'BayerBG2RGB_EA'),
  'demosaicing bayerbg2rgb_vng': conversion('grey', 'BayerBG2RGB_VNG', 1, f.demosaicing),
  'stereoBM, 64 disparities, unique and sub-pixel': blockMatching({}),
  'stereoBM, the same without speckles': blockMatching({ speckleWindowSize: 100, speckleRange: 2 }),
  filterSpeckles: {
    // No pixel is changed to anything but 0.
    inputs: ['grey'], fusecv: (a) => ({ a, kept: f.filterSpeckles(a, 0, 100, 2) }), known: [0],
    read: ({ a, kept }) => [kept.data.filter((level, at) => level !== 0 && level !== a.data[at]).length],
  },
  'canny from Scharr derivatives': {
    inputs: ['grey'], read: pixels,
    fusecv: (a) => f.canny(f.scharr(a, 1, 0, { depth: 'i16' }), f.scharr(a, 0, 1, { depth: 'i16' }), 160, 400),
    opencv: ([a], [dx, dy, out]) => [() => (cv.Scharr(a, dx, cv.CV_16S, 1, 0), cv.Scharr(a, dy, cv.CV_16S, 0, 1), cv.Canny1(dx, dy, out, 160, 400)), () => out.data],
  },
};
