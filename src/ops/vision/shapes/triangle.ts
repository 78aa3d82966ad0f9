// The smallest triangle around a hull has a side along one of its edges, and touches it at the middles of the other two (Klee and
// Laskowski). Those middles are at half the triangle's height, so its area is twice that height times the hull's width there. The
// height to take is where that product is greatest, and since the width is concave, bisection finds it.
import type { Point } from '../../../core/desc.js';
import type { GOpaque } from '../../../graph/values.js';
import { definePointsOp } from '../lists.js';
import { hullOf } from './hull.js';
import type { PointsOp } from './measures.js';
import type { ConvexPolygon } from './overlap.js';
import { inUnits, reachOf, scaled, squaredGap, turnOf } from './plane.js';

/** The last whole number from `first` and below `end` that passes a test, which `first` does and which fails from some number on. */
function lastWith(first: number, end: number, passes: (at: number) => boolean): number {
  while (end - first > 1) {
    const middle = (first + end) >> 1;
    if (passes(middle)) first = middle;
    else end = middle;
  }
  return first;
}

/** One side of a hull that stands on an edge. Its corners, and the edges above them, are counted up from that edge. */
class Flank {
  constructor(
    readonly stand: Stand,
    readonly foot: number,
    readonly step: 1 | -1,
    readonly edges: number,
  ) {}

  x(corner: number): number {
    return this.stand.along(this.foot + this.step * corner);
  }

  y(corner: number): number {
    return this.stand.above(this.foot + this.step * corner);
  }

  /** How far an edge goes along for each step up. */
  lean(edge: number): number {
    if (edge === this.edges) return -this.step * Infinity;
    return (this.x(edge + 1) - this.x(edge)) / Math.max(this.y(edge + 1) - this.y(edge), 0);
  }

  /** Where the line of an edge is at a height. */
  at(edge: number, y: number): number {
    const rise = y - this.y(edge);
    return rise <= 0 ? this.x(edge) : this.x(edge) + rise * this.lean(edge);
  }
}

/** A hull as seen from one of its edges, in multiples of that edge's length. */
class Stand {
  readonly #from: Point;
  readonly #to: Point;
  readonly #perSquare: number;

  constructor(
    readonly hull: readonly Point[],
    readonly edge: number,
  ) {
    this.#from = hull[edge];
    this.#to = hull[(edge + 1) % hull.length];
    this.#perSquare = 1 / squaredGap(this.#from, this.#to);
  }

  along(corner: number): number {
    const { x, y } = this.hull[corner % this.hull.length];
    const from = this.#from;
    return ((x - from.x) * (this.#to.x - from.x) + (y - from.y) * (this.#to.y - from.y)) * this.#perSquare;
  }

  above(corner: number): number {
    return turnOf(this.#from, this.#to, this.hull[corner % this.hull.length]) * this.#perSquare;
  }

  #place(along: number, above: number): Point {
    const [dx, dy] = [this.#to.x - this.#from.x, this.#to.y - this.#from.y];
    return { x: this.#from.x + along * dx - above * dy, y: this.#from.y + along * dy + above * dx };
  }

  /** The smallest triangle on this edge, if its area is below `least`. `top` is the highest corner. */
  triangle(top: number, least: number): ConvexPolygon | undefined {
    const [start, end] = [this.edge + 1, this.edge + this.hull.length];
    const [right, left] = [new Flank(this, start, 1, top - start), new Flank(this, end, -1, end - top)];
    // Where two edges, drawn on to twice a height, have not met yet, the product still grows.
    const grows = (r: number, l: number, y: number): boolean => !(right.at(r, 2 * y) <= left.at(l, 2 * y));
    const r = lastWith(0, right.edges, (corner) => {
      const y = right.y(corner);
      return (
        y < this.above(top) &&
        grows(
          corner,
          lastWith(0, left.edges, (own) => left.y(own) <= y),
          y,
        )
      );
    });
    const [floor, ceiling] = [right.y(r), right.y(r + 1)];
    const l = lastWith(0, left.edges, (corner) => {
      const y = left.y(corner);
      return y <= floor || (y < ceiling && grows(r, corner, y));
    });
    const [low, high] = [Math.max(floor, left.y(l)), Math.min(ceiling, left.y(l + 1))];
    const meeting = low + (right.at(r, low) - left.at(l, low)) / Math.max(left.lean(l) - right.lean(r), 0);
    const y = Math.min(Math.max(meeting / 2, low), high);
    const [rightX, leftX] = [right.at(r, y), left.at(l, y)];
    const area = (2 * y * (rightX - leftX)) / this.#perSquare;
    if (!(area < least)) return undefined;
    // At a corner, a side may tilt. It tilts until it, or the other side, lies along an edge.
    const apex = Math.max(left.at(l, 2 * y), rightX + y * right.lean(y === ceiling ? r + 1 : r));
    const points = [this.#place(2 * leftX - apex, 0), this.#place(2 * rightX - apex, 0), this.#place(apex, 2 * y)];
    return { points, area };
  }
}

/** Leaves out the corners that only rounding makes, whose edges could point anywhere. */
function withoutSlivers(hull: readonly Point[]): Point[] {
  const slack = 64 * Number.EPSILON * reachOf(hull);
  const isSliver = (a: Point, b: Point, c: Point): boolean =>
    turnOf(b, c, a) <= slack * Math.sqrt(squaredGap(a, c)) &&
    Math.max(squaredGap(a, b), squaredGap(b, c)) <= (Math.sqrt(squaredGap(a, c)) + slack) ** 2;
  const kept: Point[] = [];
  for (const corner of hull) {
    while (kept.length > 1 && isSliver(kept[kept.length - 2], kept[kept.length - 1], corner)) kept.pop();
    kept.push(corner);
  }
  while (kept.length > 2) {
    if (isSliver(kept[kept.length - 2], kept[kept.length - 1], kept[0])) kept.pop();
    else if (isSliver(kept[kept.length - 1], kept[0], kept[1])) kept.shift();
    else break;
  }
  return kept;
}

function smallestTriangle(hull: readonly Point[]): ConvexPolygon {
  let best = { points: [hull[0], hull[hull.length - 1], hull[hull.length - 1]], area: Infinity };
  if (hull.length < 3) return { ...best, area: 0 };
  if (hull.length === 3) return { points: [...hull], area: turnOf(hull[0], hull[1], hull[2]) / 2 };
  for (let edge = 0, top = 2; edge < hull.length; edge++) {
    const stand = new Stand(hull, edge);
    top = Math.max(top, edge + 2);
    while (top + 1 < edge + hull.length && stand.above(top + 1) > stand.above(top)) top++;
    best = stand.triangle(top, best.area) ?? best;
  }
  return best;
}

/**
 * The triangle of least area around some points. Points in a line give their ends, and no points give no corners.
 *
 * @opencv `minEnclosingTriangle`, whose area it has to rounding.
 * @example minEnclosingTriangle(points)
 */
export const minEnclosingTriangle = definePointsOp({
  name: 'minEnclosingTriangle',
  returns: 'opaque',
  compute(given): ConvexPolygon {
    if (given.length === 0) return { points: [], area: 0 };
    const { points, unit } = inUnits(given);
    const { points: corners, area } = smallestTriangle(withoutSlivers(hullOf(points)));
    return { points: corners.map((corner) => scaled(corner, unit)), area: area * unit * unit };
  },
}) as PointsOp<[], ConvexPolygon, GOpaque<ConvexPolygon>>;
