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
  'canny from Scharr derivatives': {
    inputs: ['grey'], read: pixels,
    fusecv: (a) => f.canny(f.scharr(a, 1, 0, { depth: 'i16' }), f.scharr(a, 0, 1, { depth: 'i16' }), 160, 400),
    opencv: ([a], [dx, dy, out]) => [() => (cv.Scharr(a, dx, cv.CV_16S, 1, 0), cv.Scharr(a, dy, cv.CV_16S, 0, 1), cv.Canny1(dx, dy, out, 160, 400)), () => out.data],
  },
};
