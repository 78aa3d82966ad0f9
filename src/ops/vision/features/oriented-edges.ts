// Edge pixels with the directions of their gradients, which the generalised Hough transforms vote with.
import { isObject } from '../../../core/check.js';
import type { Point, Size } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { allocate } from '../../../core/limits.js';
import type { Mat } from '../../../core/mat.js';
import { image, type Arg } from '../../../graph/args.js';
import type { ImageFormat } from '../../../graph/define-op.js';
import type { ImageOperand } from '../../../graph/operands.js';
import { byChannel, type ImageRef, type ScalarRef, type ValueRef } from '../../../ir/language.js';
import { shapesMatch, showShape, type Shape } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { sobelSum } from '../../filters/derivatives.js';
import { cannyEdges } from '../../edges/canny.js';
import { checkImageChannels } from '../../support/formats.js';
import { checkBytes, marksIn, rowsOfMarks } from '../marks.js';
import { isPeak } from './hough-space.js';

/** Edges that are found already: a `u8` mask, and the image's derivatives. Each has one channel. */
export interface EdgeImages<Image = ImageOperand> {
  readonly edges: Image;
  readonly dx: Image;
  readonly dy: Image;
}

export const greyOrEdges: Arg<ImageRef | EdgeImages<ImageRef>> = {
  parse(subject, value, caller) {
    if (!isObject(value) || !('edges' in value)) return image.parse(subject, value, caller);
    const [edges, dx, dy] = ['edges', 'dx', 'dy'].map(
      (key) => image.parse(`${subject}.${key}`, value[key], caller) as ImageRef,
    );
    return { edges, dx, dy };
  },
};

export function checkEdgeFormats(subject: string, given: ImageFormat | EdgeImages<ImageFormat>): void {
  checkBytes('edges' in given ? `${subject}.edges` : subject, 'edges' in given ? given.edges : given);
  if ('edges' in given) for (const key of ['dx', 'dy'] as const) checkImageChannels(`${subject}.${key}`, given[key], 1);
}

export function checkEdgeSizes(subject: string, given: Shape | EdgeImages<Shape>): Shape {
  if (!('edges' in given)) return given;
  for (const key of ['dx', 'dy'] as const) {
    if (shapesMatch(given[key], given.edges)) continue;
    throw mismatch(
      'size_mismatch',
      `${subject}.${key}`,
      `${showShape(given.edges)} like ${subject}.edges`,
      showShape(given[key]),
    );
  }
  return given.edges;
}

/** In reading order, with the size of their image. */
export interface OrientedEdges extends Size {
  readonly xs: Int32Array;
  readonly ys: Int32Array;
  /** In degrees clockwise on the screen, from 0 up to 360. */
  readonly angles: Float64Array;
}

/** The same angle in degrees, from 0 up to 360. */
export function withinTurn(angle: number): number {
  const rest = angle - 360 * Math.floor(angle / 360);
  return rest < 360 ? rest : 0;
}

export const degreesOf = (dx: number, dy: number): number => withinTurn(Math.atan2(dy, dx) * (180 / Math.PI));

function listed(mask: Mat, { data, stride, width, height }: Mat): OrientedEdges {
  const marks = marksIn(mask);
  const [xs, ys, angles] = [marks.columns, rowsOfMarks(marks), new Float64Array(marks.columns.length)];
  let count = 0;
  for (let at = 0; at < xs.length; at++) {
    const dx = data[ys[at] * stride + 2 * xs[at]];
    const dy = data[ys[at] * stride + 2 * xs[at] + 1];
    if (!(Math.abs(dx) + Math.abs(dy) > 0)) continue;
    xs[count] = xs[at];
    ys[count] = ys[at];
    angles[count++] = degreesOf(dx, dy);
  }
  return { width, height, xs: xs.subarray(0, count), ys: ys.subarray(0, count), angles: angles.subarray(0, count) };
}

/** Gives {@link OrientedEdges}. `low` and `high` are Canny's levels. */
export function orientedEdgesOf(
  stages: StageBuilder,
  src: ImageRef | EdgeImages<ImageRef>,
  low: ScalarRef,
  high: ScalarRef,
): ValueRef {
  const pair = (slopes: ImageRef, mask: ValueRef): ValueRef =>
    stages.host({ kind: 'opaque' }, [mask, slopes], ([marks, gradients]) => listed(marks as Mat, gradients as Mat));
  if ('edges' in src) {
    const slopes = byChannel([src.dx.value.to('f32'), src.dy.value.to('f32')]);
    return pair(stages.map(src.edges.desc({ depth: 'f32', channels: 2 }), slopes), src.edges);
  }
  const border = src.border('reflect_101');
  const slopes = byChannel([1, 0].map((dx) => sobelSum(stages, src, { dx, dy: 1 - dx, ksize: 3, border }, 'f32')));
  const edges = cannyEdges(stages, { src, low, high, apertureSize: 3, l2Gradient: false });
  return pair(stages.map(src.desc({ depth: 'i16', channels: 2 }), slopes), edges);
}

/** Votes for the centre of a template, in cells of `dp` pixels. Only cells that pass the threshold are looked at again. */
export class Ballot {
  readonly #votes: Int32Array;
  readonly #columns: number;
  readonly #rows: number;
  readonly #passed: number[] = [];

  constructor(
    { width, height }: Size,
    readonly dp: number,
    readonly threshold: number,
  ) {
    [this.#columns, this.#rows] = [Math.ceil(width / dp), Math.ceil(height / dp)];
    const cells = (this.#columns + 2) * (this.#rows + 2);
    this.#votes = allocate(4 * cells, () => new Int32Array(cells));
  }

  /** With a `change` of -1, it takes a vote back. */
  vote(column: number, row: number, change = 1): void {
    if (column < 0 || row < 0 || column >= this.#columns || row >= this.#rows) return;
    const cell = (row + 1) * (this.#columns + 2) + column + 1;
    if ((this.#votes[cell] += change) === this.threshold + 1 && change > 0) this.#passed.push(cell);
  }

  /** The peaks among the cells that have passed since it was last asked, in reading order. */
  winners(): { center: Point; votes: number }[] {
    const [stride, { dp }] = [this.#columns + 2, this];
    return this.#passed
      .splice(0)
      .filter((cell) => isPeak(this.#votes, stride, cell))
      .sort((a, b) => a - b)
      .map((cell) => ({
        center: { x: ((cell % stride) - 1) * dp, y: (Math.floor(cell / stride) - 1) * dp },
        votes: this.#votes[cell],
      }));
  }
}
