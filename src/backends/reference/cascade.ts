// A cascade, one window at a time.
import type { Rect } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import type { CascadeStage, Classifier, HaarTest, LbpTest } from '../../ir/stage.js';
import { usageOf } from '../../ir/usage.js';
import type { Given, View } from './interpret.js';

/** The sum of a box that is placed relative to `(x, y)`. */
type BoxSum = (x: number, y: number, box: Rect) => number;

function uprightSums({ data, stride, width, height }: Mat, power: 1 | 2): BoxSum {
  const pitch = width + 1;
  const sums = new Float64Array(pitch * (height + 1));
  for (let y = 0; y < height; y++) {
    for (let x = 0, at = (y + 1) * pitch + 1; x < width; x++, at++)
      sums[at] = data[y * stride + x] ** power + sums[at - 1] + sums[at - pitch] - sums[at - pitch - 1];
  }
  return (x, y, box) => {
    const [at, down] = [(y + box.y) * pitch + x + box.x, box.height * pitch];
    return sums[at] - sums[at + box.width] - sums[at + down] + sums[at + down + box.width];
  };
}

/** A tilted box is a lattice of pairs of pixels, one above the other. */
function tiltedSums({ data, stride }: Mat): BoxSum {
  return (x, y, box) => {
    let sum = 0;
    for (let right = 0; right < box.width; right++) {
      for (let left = 0; left < box.height; left++) {
        const at = (y + box.y + right + left) * stride + x + box.x - 1 + right - left;
        sum += data[at] + data[at + stride];
      }
    }
    return sum;
  };
}

/** The cells around the middle one, from the pattern's highest bit down, by their columns and then by their rows. */
const RING = [
  [0, 1, 2, 2, 2, 1, 0, 0],
  [0, 0, 0, 1, 2, 2, 2, 1],
];

export function fillCascade({ id, body, cascade, step: spacing }: CascadeStage, view: View, { sizes }: Given): void {
  const [pixels, marks, step] = [view(usageOf(body).images[0]), view(id), sizes.of(spacing)];
  const { window, isHaar, classifiers } = cascade;
  const [upright, squares, tilted] = [uprightSums(pixels, 1), uprightSums(pixels, 2), tiltedSums(pixels)];
  const inside = { x: 1, y: 1, width: window.width - 2, height: window.height - 2 };
  const area = inside.width * inside.height;
  const { fround } = Math;

  function holds(test: HaarTest | LbpTest, x: number, y: number, norm: number): boolean {
    if ('boxes' in test) {
      const sumOf = test.isTilted ? tilted : upright;
      const sum = test.boxes.reduce((before, box) => fround(before + fround(box.weight * fround(sumOf(x, y, box)))), 0);
      return fround(sum * norm) < test.threshold;
    }
    const { cell, subset } = test;
    const at = (column: number, row: number): number => upright(x + column * cell.width, y + row * cell.height, cell);
    const pattern = RING[0].reduce((bits, column, bit) => 2 * bits + Number(at(column, RING[1][bit]) >= at(1, 1)), 0);
    return ((subset[pattern >> 5] >> (pattern & 31)) & 1) === 1;
  }

  function accepts({ nodes, threshold }: Classifier, x: number, y: number, norm: number): boolean {
    let sum = 0;
    for (let at = 0; at < nodes.length;) {
      const { vote, next } = holds(nodes[at].test, x, y, norm) ? nodes[at].left : nodes[at].right;
      sum += vote;
      at = next;
    }
    return sum >= threshold;
  }

  marks.data.fill(0);
  for (let y = 0; y + window.height <= pixels.height; y += step) {
    for (let x = 0; x + window.width <= pixels.width; x += step) {
      const norm = isHaar ? fround(1 / Math.sqrt(area * squares(x, y, inside) - upright(x, y, inside) ** 2)) : 0;
      if (!(area * norm < 0.1)) continue;
      const last = classifiers.findIndex((classifier) => !accepts(classifier, x, y, norm));
      if (last < 0) marks.data[y * marks.stride + x] = 1;
      if (last === 0) x += step;
    }
  }
}
