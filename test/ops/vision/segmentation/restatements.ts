// The functions that OpenCV.js lacks, written out plainly. Only colour conversions and pyramids come from it.
import type { Mat } from '../../../../src/index.js';
import { at, call, cv, OUT, tabulate } from '../../../support/opencv.js';

const range = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, step) => from + step);
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const rounded = (value: number) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value));
const pixelOf = (mat: Mat, x: number, y: number) => range(0, mat.channels - 1).map((channel) => at(mat, x, y, channel));
const squaredGap = (a: number[], b: number[]) => sum(a.map((value, channel) => (value - b[channel]) ** 2));

/** Whole passes over the image, with the neighbours numbered as in the papers. */
export function thinned(src: Mat, type: string): Mat {
  let image = tabulate(src, (x, y) => (at(src, x, y) ? 255 : 0));
  for (let pass = 0, idle = 0; idle < 2; pass++) {
    const before = image;
    image = tabulate(src, (x, y) => {
      if (x === 0 || y === 0 || x === src.width - 1 || y === src.height - 1) return at(before, x, y);
      const [p9, p2, p3, p8, , p4, p7, p6, p5] = range(0, 8).map(
        (k) => at(before, x + (k % 3) - 1, y + Math.floor(k / 3) - 1) > 0,
      );
      const count = (...tests: boolean[]) => tests.filter(Boolean).length;
      let goes;
      if (type === 'zhangsuen') {
        const set = count(p2, p3, p4, p5, p6, p7, p8, p9);
        const rises = count(!p2 && p3, !p3 && p4, !p4 && p5, !p5 && p6, !p6 && p7, !p7 && p8, !p8 && p9, !p9 && p2);
        const stays = pass % 2 ? (p2 && p4 && p8) || (p2 && p6 && p8) : (p2 && p4 && p6) || (p4 && p6 && p8);
        goes = set >= 2 && set <= 6 && rises === 1 && !stays;
      } else {
        const parts = count(!p2 && (p3 || p4), !p4 && (p5 || p6), !p6 && (p7 || p8), !p8 && (p9 || p2));
        const least = Math.min(
          count(p9 || p2, p3 || p4, p5 || p6, p7 || p8),
          count(p2 || p3, p4 || p5, p6 || p7, p8 || p9),
        );
        const stays = pass % 2 ? (p2 || p3 || !p5) && p4 : (p6 || p7 || !p9) && p8;
        goes = parts === 1 && least >= 2 && least <= 3 && !stays;
      }
      return goes ? 0 : at(before, x, y);
    });
    idle = image.data.every((value, index) => value === before.data[index]) ? idle + 1 : 0;
  }
  return image;
}

function fromPixels(like: Mat, pixelAt: (x: number, y: number) => number[]): Mat {
  let pixel: number[] = [];
  return tabulate(like, (x, y, channel) => (channel === 0 ? (pixel = pixelAt(x, y)) : pixel)[channel]);
}

export function meanShifted(src: Mat, sp: number, sr: number, { maxLevel = 1, maxCount = 5, epsilon = 1 } = {}): Mat {
  const [radius, likeness] = [Math.max(sp, 1), rounded(sr * sr)];
  function modeAt(x: number, y: number) {
    let color = pixelOf(src, x, y);
    for (let step = 0; step < maxCount; step++) {
      const span = (centre: number, length: number) =>
        range(Math.max(rounded(centre - radius), 0), Math.min(rounded(centre + radius), length - 1));
      const like = span(y, src.height)
        .flatMap((row) => span(x, src.width).map((column) => [column, row, ...pixelOf(src, column, row)]))
        .filter((each) => squaredGap(each.slice(2), color) <= likeness);
      if (like.length === 0) break;
      const [column, row, ...mean] = like[0].map((_, k) =>
        rounded(sum(like.map((each) => each[k])) * (1 / like.length)),
      );
      const moved = Math.abs(column - x) + Math.abs(row - y);
      const isDone = moved === 0 || moved + squaredGap(mean, color) <= epsilon;
      [x, y, color] = [column, row, mean];
      if (isDone) break;
    }
    return color;
  }
  if (maxLevel === 0) return fromPixels(src, modeAt);
  const coarse = meanShifted(call('pyrDown', src, OUT), sp / 2, sr, { maxLevel: maxLevel - 1, maxCount, epsilon });
  const [smooth, again] = [call('pyrUp', coarse, OUT), new Set<string>()];
  const around = range(0, 8).map((k) => [(k % 3) - 1, Math.floor(k / 3) - 1]);
  for (let y = 1; y < coarse.height - 1; y++) {
    for (let x = 1; x < coarse.width - 1; x++) {
      const gaps = around.map(([dx, dy]) => squaredGap(pixelOf(coarse, x, y), pixelOf(coarse, x + dx, y + dy)));
      if (Math.max(...gaps) >= Math.max(likeness, 16))
        for (const [dx, dy] of around) again.add(`${2 * x - 1 + dx} ${2 * y + 1 + dy}`);
    }
  }
  return fromPixels(src, (x, y) => (again.has(`${x} ${y}`) ? modeAt(x, y) : pixelOf(smooth, x, y)));
}

/** Every patch against every other, with weights in OpenCV's fixed point. */
export function denoised(
  src: Mat,
  { h = 3, templateWindowSize = 7, searchWindowSize = 21, normType = 'l2' }: any,
): Mat {
  const [patch, search] = [templateWindowSize >> 1, searchWindowSize >> 1];
  const margin = patch + search;
  const wide = call('copyMakeBorder', src, OUT, margin, margin, margin, margin, cv.BORDER_REFLECT_101);
  const unit = 2 ** Math.ceil(Math.log2(templateWindowSize ** 2));
  const full = Math.floor((2 ** 31 - 1) / (src.depth === 'u8' ? 255 * searchWindowSize ** 2 : 1));
  return tabulate(src, (left, top, channel) => {
    const [x, y, strength] = [left + margin, top + margin, [h].flat()[channel] ?? h];
    let [weights, weighted] = [0, 0];
    for (let v = y - search; v <= y + search; v++) {
      for (let u = x - search; u <= x + search; u++) {
        let distance = 0;
        for (let dy = -patch; dy <= patch; dy++) {
          for (let dx = -patch; dx <= patch; dx++) {
            for (let each = 0; each < src.channels; each++) {
              const gap = Math.abs(at(wide, x + dx, y + dy, each) - at(wide, u + dx, v + dy, each));
              distance += normType === 'l2' ? gap * gap : gap;
            }
          }
        }
        const mean = (Math.floor(distance / unit) * unit) / templateWindowSize ** 2;
        const share =
          mean === 0 ? 1 : Math.exp(-(normType === 'l2' ? mean : mean * mean) / (strength ** 2 * src.channels));
        const weight = rounded(full * share) < full / 1000 ? 0 : rounded(full * share);
        weights += weight;
        weighted += weight * at(wide, u, v, channel);
      }
    }
    return Math.floor((weighted + Math.floor(weights / 2)) / weights);
  });
}

export function denoisedInLab(src: Mat, { h, hColor, ...windows }: any): Mat {
  const lab = call('cvtColor', src, OUT, cv.COLOR_LRGB2Lab);
  const part = (first: number, channels: number, strength: number) =>
    denoised(
      tabulate({ ...lab, channels }, (x, y, channel) => at(lab, x, y, first + channel)),
      { h: strength, ...windows },
    );
  const [lightness, hues] = [part(0, 1, h), part(1, 2, hColor)];
  const joined = fromPixels(lab, (x, y) => [at(lightness, x, y), ...pixelOf(hues, x, y)]);
  return call('cvtColor', joined, OUT, cv.COLOR_Lab2LRGB);
}
