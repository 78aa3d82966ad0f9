// From the peaks of one level to guesses at a corner and the steps to its neighbours.
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { marksIn, rowsOfMarks } from '../marks.js';
import { areaOf, lengthOf, type Junction, type JunctionFinder } from './junction.js';

/** Any inner corner of a board will do as a seed, and in noise the weaker peaks are countless. */
const MOST_SEEDS = 1000;
/** Enough to reach the next row of a board that is foreshortened to a fifth. */
const NEIGHBOURS = 12;
/** Corners that are farther apart show on the next level too. */
const FARTHEST = 48;

/** Where the squares are probed, as shares of the steps. Steps that skip a corner, or cut across a square, fail at one of them. */
const PROBES = [
  [0.5, 0.5],
  [0.25, 0.25],
  [0.7, 0.3],
  [0.3, 0.7],
];

/** In reading order. */
export class Peaks {
  readonly #columns: Int32Array;
  readonly #rows: Int32Array;
  readonly #strengths: Int32Array;
  readonly #level: number;
  readonly #farthest: number;

  constructor(mat: Mat, level: number, isLast: boolean) {
    const marks = marksIn(mat);
    const [columns, rows] = [(this.#columns = marks.columns), (this.#rows = rowsOfMarks(marks))];
    this.#strengths = rows.map((row, at) => mat.data[row * mat.stride + columns[at]]);
    this.#level = level;
    this.#farthest = isLast ? Infinity : FARTHEST;
  }

  /** Indices, the strongest first. */
  strongest(): number[] {
    const byStrength: number[][] = [];
    this.#strengths.forEach((strength, at) => (byStrength[255 - strength] ??= []).push(at));
    return byStrength.flat().slice(0, MOST_SEEDS);
  }

  placeOf(peak: number): Point {
    return { x: this.#columns[peak] << this.#level, y: this.#rows[peak] << this.#level };
  }

  /** The peak with the two nearest steps between which there are four squares of alternating colours. */
  seedAt(peak: number, finder: JunctionFinder): Junction | undefined {
    const { x, y } = this.placeOf(peak);
    const steps = this.#stepsFrom(peak).filter((step) => {
      const share = 0.05 + (1.5 * (1 << this.#level)) / lengthOf(step);
      const side = { x: -share * step.y, y: share * step.x };
      return finder.edgeSign({ x, y }, step, side, this.#strengths[peak] / 4, this.#level) !== 0;
    });
    for (let second = 1; second < steps.length; second++) {
      for (let first = 0; first < second; first++) {
        const [u, v] = [steps[first], steps[second]];
        const area = areaOf(u, v);
        if (Math.abs(area) < 0.25 * lengthOf(u) * lengthOf(v)) continue;
        const seed = area > 0 ? { x, y, u, v } : { x, y, u: v, v: u };
        const contrast = finder.contrastAt(seed, 0.5, 0.5, this.#level);
        const isClear = ([a, b]: number[]): boolean =>
          finder.contrastAt(seed, a, b, this.#level) / contrast > (a * b) / 0.5;
        if (Math.abs(contrast) > this.#strengths[peak] / 2 && PROBES.every(isClear)) return seed;
      }
    }
    return undefined;
  }

  /** To the nearest peaks that are not much weaker, the nearest first. */
  #stepsFrom(peak: number): Point[] {
    const [columns, rows, strengths] = [this.#columns, this.#rows, this.#strengths];
    const nearest: { at: number; squared: number }[] = [];
    let limit = this.#farthest ** 2;
    for (const way of [-1, 1]) {
      for (let at = peak + way; at >= 0 && at < rows.length; at += way) {
        const dx = columns[at] - columns[peak],
          dy = rows[at] - rows[peak];
        if (dy * dy >= limit) break;
        const squared = dx * dx + dy * dy;
        if (squared >= limit || squared < 9 || 3 * strengths[at] < strengths[peak]) continue;
        nearest.splice(nearest.findLastIndex((other) => other.squared <= squared) + 1, 0, { at, squared });
        if (nearest.length > NEIGHBOURS) nearest.pop();
        if (nearest.length === NEIGHBOURS) limit = nearest[NEIGHBOURS - 1].squared;
      }
    }
    const scale = 1 << this.#level;
    return nearest.map(({ at }) => ({ x: (columns[at] - columns[peak]) * scale, y: (rows[at] - rows[peak]) * scale }));
  }
}
