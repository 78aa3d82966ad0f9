// What the pixels say of matches. A keypoint's place is good to about a pixel of its level. Sliding the patch around it over the other
// photograph, as Lucas and Kanade do, is good to a tenth of a pixel, and tells whether the two look alike at all.
import type { Point } from '../../core/desc.js';
import type { Matrix } from '../../ops/support/window.js';
import type { Features } from './features.js';
import { carried, slopesAt, type Match } from './matches.js';

/** A patch reaches this far from its middle. */
const REACH = 6;
const SIDE = 2 * REACH + 1;

/** With a pixel more all round, for its slopes. */
const FRAMED = SIDE + 2;

const MOST_STEPS = 6;

/** In pixels: a step that ends the search, and a move that shows it has gone astray. */
const [SETTLED, ASTRAY] = [0.03, 4];

/** The least correlation of two patches that show the same. */
const ALIKE = 0.8;

/** Fills a square with the levels around a point, along two axes. False if it leaves the photograph. */
function sample(
  { grey, aspect }: Features,
  middle: Point,
  [across, down]: readonly Point[],
  side: number,
  levels: Float64Array,
): boolean {
  const { data, width, height, stride } = grey;
  const reach = side >> 1;
  for (let row = -reach, at = 0; row <= reach; row++) {
    for (let column = -reach; column <= reach; column++, at++) {
      const x = (middle.x + column * across.x + row * down.x) / aspect + (width - 1) / 2;
      const y = (middle.y + column * across.y + row * down.y) * aspect + (height - 1) / 2;
      if (!(x >= 0 && y >= 0 && x < width - 1 && y < height - 1)) return false;
      const corner = (y | 0) * stride + (x | 0);
      const share = x - (x | 0);
      const upper = data[corner] + share * (data[corner + 1] - data[corner]);
      const lower = data[corner + stride] + share * (data[corner + stride + 1] - data[corner + stride]);
      levels[at] = upper + (y - (y | 0)) * (lower - upper);
    }
  }
  return true;
}

/** Takes the mean out, and scales the rest to a length of 1, so that exposure has no say. Returns the factor. */
function standardise(levels: Float64Array): number {
  let [sum, squares] = [0, 0];
  for (let at = 0; at < levels.length; at++) {
    sum += levels[at];
    squares += levels[at] * levels[at];
  }
  const [mean, factor] = [sum / levels.length, 1 / Math.sqrt(squares - (sum * sum) / levels.length)];
  for (let at = 0; at < levels.length; at++) levels[at] = (levels[at] - mean) * factor;
  return factor;
}

const UPRIGHT = [
  { x: 1, y: 0 },
  { x: 0, y: 1 },
];

class Patch {
  readonly #framed = new Float64Array(FRAMED * FRAMED);
  readonly #levels = new Float64Array(SIDE * SIDE);
  readonly #seen = new Float64Array(SIDE * SIDE);
  readonly #slopesX = new Float64Array(SIDE * SIDE);
  readonly #slopesY = new Float64Array(SIDE * SIDE);

  /** Where `b` has what `a` has at `from`. `axes` are what a step across and a step down become there. */
  follow(a: Features, b: Features, { from, to }: Match, axes: readonly Point[]): Point | undefined {
    const [framed, levels, seen, slopesX, slopesY] = [
      this.#framed,
      this.#levels,
      this.#seen,
      this.#slopesX,
      this.#slopesY,
    ];
    if (!sample(a, from, UPRIGHT, FRAMED, framed)) return undefined;
    let [xx, xy, yy] = [0, 0, 0];
    for (let row = 1, at = 0; row <= SIDE; row++) {
      for (let own = row * FRAMED + 1, end = at + SIDE; at < end; at++, own++) {
        levels[at] = framed[own];
        const dx = (slopesX[at] = (framed[own + 1] - framed[own - 1]) / 2);
        const dy = (slopesY[at] = (framed[own + FRAMED] - framed[own - FRAMED]) / 2);
        xx += dx * dx;
        xy += dx * dy;
        yy += dy * dy;
      }
    }
    const divisor = (xx * yy - xy * xy) * standardise(levels);
    let { x, y } = to;
    for (let step = 0; step < MOST_STEPS; step++) {
      if (!sample(b, { x, y }, axes, SIDE, seen)) return undefined;
      standardise(seen);
      let [alongX, alongY, correlation] = [0, 0, 0];
      for (let at = 0; at < seen.length; at++) {
        alongX += slopesX[at] * (levels[at] - seen[at]);
        alongY += slopesY[at] * (levels[at] - seen[at]);
        correlation += levels[at] * seen[at];
      }
      const [dx, dy] = [(yy * alongX - xy * alongY) / divisor, (xx * alongY - xy * alongX) / divisor];
      x += dx * axes[0].x + dy * axes[1].x;
      y += dx * axes[0].y + dy * axes[1].y;
      if (!(Math.hypot(x - to.x, y - to.y) < ASTRAY)) return undefined;
      if (Math.hypot(dx, dy) < SETTLED) return correlation >= ALIKE ? { x, y } : undefined;
    }
    return undefined;
  }
}

/** What a match counts for if its patch could not be followed. */
const COARSE = 0.25;

/** `transform` is about right for them all. */
export function refined(a: Features, b: Features, matches: readonly Match[], transform: Matrix): Match[] {
  const patch = new Patch();
  return matches.map((match) => {
    const to = patch.follow(a, b, match, slopesAt(transform, match.from));
    return to ? { from: match.from, to, weight: 1 } : { ...match, weight: COARSE };
  });
}

/** The points that are found where `transform` says, or near there. */
export function guided(a: Features, b: Features, points: readonly Point[], transform: Matrix): Match[] {
  const guesses = points.map((from) => ({ from, to: carried(transform, from), weight: 1 }));
  return refined(a, b, guesses, transform).filter(({ weight }) => weight > COARSE);
}

/** A wide patch has this many samples to the diagonal. It forgives some parallax, and needs only this correlation. */
const [WIDE, SIMILAR] = [300, 0.5];

/** The share of the points whose surroundings look alike in both. Those too near an edge to tell do not count. */
export function likenessOf(a: Features, b: Features, points: readonly Point[], transform: Matrix): number {
  const [own, seen] = [new Float64Array(SIDE * SIDE), new Float64Array(SIDE * SIDE)];
  const step = Math.max(Math.hypot(a.width, a.height) / WIDE, 1);
  const wide = (axes: readonly Point[]): Point[] => axes.map(({ x, y }) => ({ x: x * step, y: y * step }));
  let [tried, alike] = [0, 0];
  for (const point of points) {
    if (!sample(a, point, wide(UPRIGHT), SIDE, own)) continue;
    if (!sample(b, carried(transform, point), wide(slopesAt(transform, point)), SIDE, seen)) continue;
    standardise(own);
    standardise(seen);
    let correlation = 0;
    for (let at = 0; at < own.length; at++) correlation += own[at] * seen[at];
    tried++;
    alike += +(correlation >= SIMILAR);
  }
  return (alike + 1) / (tried + 2);
}
