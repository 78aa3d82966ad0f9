import type { Mat } from '../../../src/index.js';
import { paint } from '../../support/scenes.js';

const at = (mat: Mat, x: number, y: number, channel: number) => mat.data[y * mat.stride + x * mat.channels + channel];

const total = (values: number[]) => values.reduce((sum, value) => sum + value, 0);

/** The formulas of OpenCV's manual, in doubles. Its own scores are noise or NaN in flat windows. */
export function maskedScores(a: Mat, template: Mat, mask: Mat, method: string): Mat {
  const { width, height, channels } = template;
  const offsets = Array.from({ length: width * height }, (_, index) => [index % width, Math.floor(index / width)]);
  const windowOf = (image: Mat, left: number, top: number) =>
    Array.from({ length: channels }, (_, c) => {
      const given = offsets.map(([x, y]) => at(mask, x, y, c % mask.channels));
      const weights = mask.depth === 'u8' ? given.map(Math.sign) : given;
      const values = offsets.map(([x, y], index) => (weights[index] ? at(image, left + x, top + y, c) : 0));
      const mean = total(values.map((value, index) => value * weights[index])) / (total(weights) || 1);
      return values.map((value, index) => weights[index] * (value - (method.startsWith('ccoeff') ? mean : 0)));
    }).flat();
  const wanted = windowOf(template, 0, 0);
  const scoreAt = (x: number, y: number) => {
    const seen = windowOf(a, x, y);
    const isDifference = method.startsWith('sqdiff');
    const score = total(
      seen.map((value, index) => (isDifference ? (value - wanted[index]) ** 2 : value * wanted[index])),
    );
    if (!method.endsWith('normed')) return score;
    const [own, other] = [wanted, seen].map((values) => Math.sqrt(total(values.map((value) => value * value))));
    if (own < 1e-9) return method === 'ccorr_normed' ? 0 : 1;
    return other < 1e-9 ? +isDifference : score / (own * other);
  };
  return paint(a.width - width + 1, a.height - height + 1, scoreAt, 'f32');
}
