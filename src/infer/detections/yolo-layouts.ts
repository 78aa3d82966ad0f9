// The ways in which YOLO networks lay out their boxes.
import type { Rect, Size } from '../../core/desc.js';
import { product } from '../../core/mat-nd.js';
import { wrongShape, type Numbers } from './parser.js';

/**
 * By the first version that has it. `'v8'` is `[1, 4 + classes, boxes]`, and `'v5'` is `[1, boxes, 5 + classes]`. `'v10'` is
 * `[1, boxes, 6]`, with two corners, a score and a label. `'v2'` is G-API's, a grid of cells with anchors.
 */
export type YoloLayout = 'v2' | 'v5' | 'v8' | 'v10';

interface Settings {
  /** The least score, as a float. */
  readonly least: number;
  readonly blob: Size;
  readonly anchors: readonly number[];
}

/** Tells of each box that scores enough, in the blob's pixels. */
type Reader = (tensor: Numbers, settings: Settings, add: (box: Rect, label: number, score: number) => void) => void;

const about = (x: number, y: number, width: number, height: number): Rect => ({
  x: x - width / 2,
  y: y - height / 2,
  width,
  height,
});

/** Of a tensor that has one matrix. */
function sidesOf(
  dims: readonly number[],
  expected: string,
  fits: (rows: number, columns: number) => boolean,
): number[] {
  const [rows, columns] = dims.slice(-2);
  if (dims.length >= 2 && product(dims.slice(0, -2)) === 1 && fits(rows, columns)) return [rows, columns];
  throw wrongShape(expected, dims);
}

/** Whichever way its dims are written, each anchor has a plane for each of its numbers. All but the sides have been activated. */
const v2: Reader = ({ dims, data }, { least, blob, anchors }, add) => {
  const count = anchors.length / 2;
  const isDepth = (length: number): boolean => length % count === 0 && length / count > 5;
  const isLast = dims[1] === dims[2] ? isDepth(dims[3]) : dims[2] !== dims[3] && !isDepth(dims[1]);
  const [depth, rows, columns] = isLast ? [dims[3], dims[1], dims[2]] : dims.slice(1);
  if (dims.length !== 4 || dims[0] !== 1 || !isDepth(depth))
    throw wrongShape(`[1, rows, columns, ${count} * (5 + classes)]`, dims);
  const [cells, fields, across, down] = [rows * columns, depth / count, blob.width / columns, blob.height / rows];
  for (let cell = 0; cell < cells; cell++) {
    for (let anchor = 0; anchor < count; anchor++) {
      const field = (index: number): number => data[(anchor * fields + index) * cells + cell];
      if (!(Math.fround(field(4)) >= least)) continue;
      const box = about(
        ((cell % columns) + field(0)) * across,
        (Math.floor(cell / columns) + field(1)) * down,
        Math.exp(field(2)) * anchors[2 * anchor] * across,
        Math.exp(field(3)) * anchors[2 * anchor + 1] * down,
      );
      for (let label = 0; label < fields - 5; label++) {
        const score = Math.fround(field(4) * field(5 + label));
        if (score >= least) add(box, label, score);
      }
    }
  }
};

const v5: Reader = ({ dims, data }, { least }, add) => {
  const [, fields] = sidesOf(dims, '[1, boxes, 5 + classes]', (_, columns) => columns > 5);
  for (let at = 0; at < data.length; at += fields) {
    if (!(Math.fround(data[at + 4]) >= least)) continue;
    let [label, best] = [0, -Infinity];
    for (let field = 5; field < fields; field++)
      if (data[at + field] > best) [label, best] = [field - 5, data[at + field]];
    const score = Math.fround(data[at + 4] * best);
    if (score >= least) add(about(data[at], data[at + 1], data[at + 2], data[at + 3]), label, score);
  }
};

/** It goes class by class, as the scores lie in memory. */
const v8: Reader = ({ dims, data }, { least }, add) => {
  const [fields, count] = sidesOf(dims, '[1, 4 + classes, boxes]', (rows) => rows > 4);
  const [best, labels] = [new Float32Array(count).fill(-Infinity), new Int32Array(count)];
  for (let label = 0, at = 4 * count; label < fields - 4; label++) {
    for (let box = 0; box < count; box++, at++) {
      const score = Math.fround(data[at]);
      if (!(score >= least && score > best[box])) continue;
      best[box] = score;
      labels[box] = label;
    }
  }
  for (let box = 0; box < count; box++)
    if (best[box] >= least)
      add(about(data[box], data[count + box], data[2 * count + box], data[3 * count + box]), labels[box], best[box]);
};

const v10: Reader = ({ dims, data }, { least }, add) => {
  sidesOf(dims, '[1, boxes, 6]', (_, columns) => columns === 6);
  for (let at = 0; at < data.length; at += 6) {
    const [x, y, score] = [data[at], data[at + 1], Math.fround(data[at + 4])];
    if (score >= least)
      add({ x, y, width: data[at + 2] - x, height: data[at + 3] - y }, Math.round(data[at + 5]), score);
  }
};

export const READERS: Readonly<Record<YoloLayout, Reader>> = { v2, v5, v8, v10 };

/** A network that suppresses boxes itself gives a few hundred. One that does not has one for each cell and anchor. */
const MOST_FINAL_BOXES = 1000;

export function guessLayout(dims: readonly number[]): YoloLayout {
  if (dims.length === 4 && dims[1] > 1) return 'v2';
  const [rows, columns] = dims.slice(-2);
  if (columns < 6 || (rows < columns && rows > 4)) return 'v8';
  return columns === 6 && rows <= MOST_FINAL_BOXES ? 'v10' : 'v5';
}
