// From the peaks of one level to guesses at a corner and the steps to its neighbours.
import { times } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { marksIn, rowsOfMarks } from '../marks.js';
import { areaOf, lengthOf, type Junction, type JunctionFinder } from './junction.js';

/** Any inner corner of a board will do as a seed, and in noise the weaker peaks are countless. */
const MOST_SEEDS = 1000;
/** After the strongest peaks, only so many are tried that a board still gets this many chances. It sets the time without a board. */
const [FIRST_SEEDS, ENOUGH_CORNERS] = [50, 12];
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
  /** Room for one peak's neighbours, and their squared distances. */
  readonly #nearest = new Int32Array(NEIGHBOURS);
  readonly #squares = new Float64Array(NEIGHBOURS);

  constructor(mat: Mat, level: number, isLast: boolean) {
    const marks = marksIn(mat);
    const [columns, rows] = [(this.#columns = marks.columns), (this.#rows = rowsOfMarks(marks))];
    this.#strengths = rows.map((row, at) => mat.data[row * mat.stride + columns[at]]);
    this.#level = level;
    this.#farthest = isLast ? Infinity : FARTHEST;
  }

  /** The indices of the seeds for a board with so many corners, the strongest first. */
  strongest(corners: number): number[] {
    const byStrength: number[][] = [];
    this.#strengths.forEach((strength, at) => (byStrength[255 - strength] ??= []).push(at));
    const step = Math.min(Math.max(Math.floor(corners / ENOUGH_CORNERS), 1), 4);
    const seeds: number[] = [];
    for (let at = 0, rank = 0; at < byStrength.length && rank < MOST_SEEDS; at++)
      for (const peak of byStrength.at(at) ?? [])
        if (rank++ < FIRST_SEEDS || (rank % step === 0 && rank <= MOST_SEEDS)) seeds.push(peak);
    return seeds;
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
    const [nearest, squares] = [this.#nearest, this.#squares];
    const column = columns[peak],
      row = rows[peak];
    let count = 0,
      limit = this.#farthest ** 2;
    // Outwards on both sides in turn, so that the limit falls early.
    for (let offset = 1, isOpen = true; isOpen; offset++) {
      isOpen = false;
      for (let at = peak - offset; at <= peak + offset && at < rows.length; at += 2 * offset) {
        if (at < 0) continue;
        const dx = columns[at] - column,
          dy = rows[at] - row;
        isOpen ||= dy * dy < limit;
        const squared = dx * dx + dy * dy;
        if (squared >= limit || squared < 9 || 3 * strengths[at] < strengths[peak]) continue;
        let to = count < NEIGHBOURS ? count++ : count - 1;
        for (; to > 0 && squares[to - 1] > squared; to--) {
          nearest[to] = nearest[to - 1];
          squares[to] = squares[to - 1];
        }
        nearest[to] = at;
        squares[to] = squared;
        if (count === NEIGHBOURS) limit = squares[count - 1];
      }
    }
    const scale = 1 << this.#level;
    return times(count, (at) => ({ x: (columns[nearest[at]] - column) * scale, y: (rows[nearest[at]] - row) * scale }));
  }
}
