// A Delaunay triangulation that grows point by point, in Guibas and Stolfi's quad-edges. An edge is four numbers in a row: itself,
// its dual, its reverse and the dual's reverse. "Left" is meant with y pointing up.
import type { Point, Rect } from '../../../core/desc.js';
import { doubled } from '../marks.js';
import { isInCircle, senseOf } from './predicates.js';

/** As in OpenCV, 0 is no vertex and no edge, and three vertices stand around all others. */
export const FIRST_VERTEX = 4;
export const FIRST_EDGE = 4;

/** The outer vertices are so many times the size of the bounds away that they take no triangle from the hull. */
const REMOTENESS = 2 ** 64;

export const rotated = (edge: number, quarters: number): number => (edge & ~3) | ((edge + quarters) & 3);

export class Delaunay {
  readonly points: Point[];
  /** An edge out of each vertex. */
  readonly spokes = [0];
  /** The numbers of edges are below this. */
  end = FIRST_EDGE;
  #nexts: Int32Array = new Int32Array(64);
  #origins: Int32Array = new Int32Array(64);
  /** A grid with a vertex in each cell, or 0, for searches to start from. */
  #hints = new Int32Array(1);
  #side = 1;
  #last = 1;
  #joined = 0;

  constructor(readonly bounds: Rect) {
    const { x, y, width, height } = bounds;
    const far = REMOTENESS * (Math.abs(x) + Math.abs(y) + width + height + 1);
    this.points = [
      { x: 0, y: 0 },
      { x: far, y: 0 },
      { x: 0, y: far },
      { x: -far, y: -far },
    ];
    const sides = [1, 2, 3].map((vertex) => this.#ends(this.#newEdge(), vertex, (vertex % 3) + 1));
    sides.forEach((side, at) => this.#splice(sides[(at + 1) % 3], side ^ 2));
  }

  /** The next edge out of the same vertex. */
  next(edge: number): number {
    return this.#nexts[edge];
  }

  previous(edge: number): number {
    return rotated(this.#nexts[rotated(edge, 1)], 1);
  }

  /** The next edge round the triangle on the left. */
  onward(edge: number): number {
    return rotated(this.#nexts[rotated(edge, 3)], 1);
  }

  origin(edge: number): number {
    return this.#origins[edge];
  }

  from(edge: number): Point {
    return this.points[this.#origins[edge]];
  }

  /** The edges out of a vertex, in turn. */
  spokesOf(vertex: number): number[] {
    const edges = [this.spokes[vertex]];
    for (let edge = this.next(edges[0]); edge !== edges[0]; edge = this.next(edge)) edges.push(edge);
    return edges;
  }

  /** The sides of the triangle that holds a point of the bounds. In a Delaunay triangulation, a walk towards it cannot go round. */
  triangleAt(point: Point): number[] {
    const start = this.spokes[this.#hints[this.#cellOf(point)] || this.#last];
    for (let edge = this.sideOf(point, start) < 0 ? start ^ 2 : start; ;) {
      const second = this.onward(edge);
      const third = this.onward(second);
      if (this.sideOf(point, second) < 0) edge = second ^ 2;
      else if (this.sideOf(point, third) < 0) edge = third ^ 2;
      else return [edge, second, third];
    }
  }

  /** 1 on the left of an edge, -1 on its right and 0 in line with it. */
  sideOf(point: Point, edge: number): number {
    return senseOf(point, this.from(edge), this.from(edge ^ 2));
  }

  /** Joins a vertex of `points`, which lies on no other, to those that were joined before. */
  join(vertex: number): void {
    const point = this.points[vertex];
    if (++this.#joined > 6 * this.#hints.length) this.#refineHints();
    const sides = this.triangleAt(point);
    const split = sides.find((side) => this.sideOf(point, side) === 0);
    let rim = split === undefined ? sides[0] : this.previous(split);
    if (split !== undefined) this.#unlink(split);
    const first = this.#ends(split ?? this.#newEdge(), this.#origins[rim], vertex);
    this.#splice(first, rim);
    for (let spoke = first; this.onward(rim) !== first; rim = this.previous(spoke))
      spoke = this.#link(this.#newEdge(), rim, spoke ^ 2);
    for (;;) {
      const outer = this.previous(rim);
      const across = this.from(outer ^ 2);
      const isOutermost = rim < FIRST_EDGE + 12;
      if (!isOutermost && isInCircle(point, this.from(rim), across, this.from(rim ^ 2))) {
        const opposite = this.previous(rim ^ 2);
        this.#unlink(rim);
        this.#link(rim, outer, this.onward(opposite));
        rim = this.previous(rim);
      } else if (this.next(rim) === first) break;
      else rim = this.next(this.next(rim)) ^ 2;
    }
    this.#hints[this.#cellOf(point)] = this.#last = vertex;
  }

  #cellOf({ x, y }: Point): number {
    const { bounds } = this;
    const side = this.#side;
    const column = Math.min(((x - bounds.x) / bounds.width) * side, side - 1) | 0;
    return column + side * (Math.min(((y - bounds.y) / bounds.height) * side, side - 1) | 0);
  }

  #refineHints(): void {
    this.#side = Math.ceil(Math.sqrt(this.#joined / 2));
    this.#hints = new Int32Array(this.#side ** 2);
    for (let vertex = FIRST_VERTEX; vertex < this.spokes.length; vertex++)
      if (this.spokes[vertex]) this.#hints[this.#cellOf(this.points[vertex])] = vertex;
  }

  #newEdge(): number {
    if (this.end === this.#nexts.length) [this.#nexts, this.#origins] = [doubled(this.#nexts), doubled(this.#origins)];
    const edge = this.end;
    for (let quarter = 0; quarter < 4; quarter++) this.#nexts[this.end++] = edge + (-quarter & 3);
    return edge;
  }

  #ends(edge: number, from: number, to: number): number {
    this.spokes[(this.#origins[edge] = from)] = edge;
    this.spokes[(this.#origins[edge ^ 2] = to)] = edge ^ 2;
    return edge;
  }

  /** Joins the rings of two edges, or parts them if they are one. */
  #splice(a: number, b: number): void {
    const nexts = this.#nexts;
    const afterA = nexts[a];
    const afterB = nexts[b];
    const dual = nexts[rotated(afterA, 1)];
    nexts[a] = afterB;
    nexts[b] = afterA;
    nexts[rotated(afterA, 1)] = nexts[rotated(afterB, 1)];
    nexts[rotated(afterB, 1)] = dual;
  }

  /** Puts a loose edge from the end of `a` to the start of `b`. */
  #link(edge: number, a: number, b: number): number {
    this.#splice(this.#ends(edge, this.#origins[a ^ 2], this.#origins[b]), this.onward(a));
    this.#splice(edge ^ 2, b);
    return edge;
  }

  #unlink(edge: number): void {
    this.#splice(edge, (this.spokes[this.#origins[edge]] = this.previous(edge)));
    this.#splice(edge ^ 2, (this.spokes[this.#origins[edge ^ 2]] = this.previous(edge ^ 2)));
  }
}
