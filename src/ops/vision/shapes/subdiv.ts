import { checkFinite, checkInteger, checkList, checkOneOf, invalid, isObject } from '../../../core/check.js';
import { cached, times } from '../../../core/collections.js';
import type { Point, Rect } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { Rng } from '../../../core/rng.js';
import type { Segment } from '../features/segments.js';
import { checkPoint } from '../lists.js';
import { clipped, halfPlane } from './clip.js';
import { Delaunay, FIRST_EDGE, FIRST_VERTEX, rotated } from './delaunay.js';
import { circleThrough } from './hull.js';
import { reachOf, squaredGap } from './plane.js';

/** A vertex of a {@link Subdiv2D}: its number, and where it is. */
export interface SubdivVertex {
  readonly vertex: number;
  readonly point: Point;
}

/** Where a point is in a {@link Subdiv2D}. */
export interface SubdivLocation {
  readonly location: 'inside' | 'on_edge' | 'vertex' | 'outside_rect';
  /** The edge that it is on, or one of the triangle that it is inside, which `'next_around_left'` goes round. Else 0. */
  readonly edge: number;
  /** The vertex that it is on, or 0. */
  readonly vertex: number;
}

/** The points that are nearer to one vertex than to any other. */
export interface VoronoiFacet {
  readonly center: Point;
  /** Clockwise on the screen. */
  readonly points: Point[];
}

/** Which neighbour of an edge to take: round its origin, its destination, or the triangle on either side. */
export type EdgeStep = `${'next' | 'prev'}_around_${'org' | 'dst' | 'left' | 'right'}`;

/** The quarter turns before and after going on to the next edge out of the same vertex. */
const TURNS: Record<EdgeStep, readonly [number, number]> = {
  next_around_org: [0, 0],
  next_around_dst: [2, 2],
  prev_around_org: [1, 1],
  prev_around_dst: [3, 3],
  next_around_left: [3, 1],
  next_around_right: [1, 3],
  prev_around_left: [0, 2],
  prev_around_right: [2, 0],
};

const MOST_REACH = 1e15;

const keyOf = ({ x, y }: Point): number => x * Math.PI + y;

function checkBounds(value: unknown): Rect {
  if (!isObject(value)) throw invalid('rect', 'an object with x, y, width and height', value);
  const [x, y, width, height] = ['x', 'y', 'width', 'height'].map((key, at) => {
    const [number, least] = [checkFinite(`rect.${key}`, value[key]), at < 2 ? -MOST_REACH : 0];
    if (number < least || number > MOST_REACH) throw invalid(`rect.${key}`, `from ${least} to ${MOST_REACH}`, number);
    return number;
  });
  return { x, y, width, height };
}

/**
 * The Delaunay triangulation and the Voronoi diagram of points in a rectangle, its border included. Vertices and edges are numbers.
 * As in OpenCV, the points are numbered from 4, and the vertices 1 to 3 stand far outside. The lists leave those out.
 */
export class Subdiv2D {
  #mesh: Delaunay;
  /** The vertices, by a number that few points share. */
  readonly #numbers = new Map<number, number[]>();

  /** It has no points yet. */
  constructor(rect: Rect) {
    this.#mesh = new Delaunay(checkBounds(rect));
  }

  /** Starts again, with no points. */
  initDelaunay(rect: Rect): void {
    this.#mesh = new Delaunay(checkBounds(rect));
    this.#numbers.clear();
  }

  /** Adds a point, and gives its number. A point that is there already keeps its own. */
  insert(point: Point): number;
  /** Adds points, and gives their numbers. If one is outside the rectangle, none is added. */
  insert(points: readonly Point[]): number[];
  insert(given: Point | readonly Point[]): number | number[] {
    const isList = Array.isArray(given);
    const checked = Array.from<unknown, Point>(isList ? given : [given], (each, at) => {
      const subject = isList ? `points[${at}]` : 'point';
      const point = checkPoint(subject, each);
      if (this.#holds(point)) return point;
      const { x, y, width, height } = this.#mesh.bounds;
      throw mismatch(
        'invalid_argument',
        subject,
        `from (${x}, ${y}) to (${x + width}, ${y + height})`,
        `(${point.x}, ${point.y})`,
      );
    });
    const { points, spokes } = this.#mesh;
    const fresh: number[] = [];
    const numbers = checked.map((point) => {
      const known = this.#numberOf(point);
      if (known) return known;
      cached(this.#numbers, keyOf(point), () => []).push(points.length);
      spokes.push(0);
      fresh.push(points.length);
      return points.push(point) - 1;
    });
    // In the order of a curve, each point could undo most of the work so far.
    for (let count = fresh.length, rng = Rng.seeded(0); count > 0; count--) {
      const drawn = rng.below(count);
      this.#mesh.join(fresh[drawn]);
      fresh[drawn] = fresh[count - 1];
    }
    return isList ? numbers : numbers[0];
  }

  /** Finds the triangle, the edge or the vertex that a point is on. */
  locate(point: Point): SubdivLocation {
    const probe = checkPoint('point', point);
    if (!this.#holds(probe)) return { location: 'outside_rect', edge: 0, vertex: 0 };
    const vertex = this.#numberOf(probe);
    if (vertex) return { location: 'vertex', edge: 0, vertex };
    const sides = this.#mesh.triangleAt(probe);
    const edge = sides.find((side) => this.#mesh.sideOf(probe, side) === 0);
    return { location: edge ? 'on_edge' : 'inside', edge: edge ?? sides[0], vertex: 0 };
  }

  /** The vertex that is nearest to any point, or null if there is none. */
  findNearest(point: Point): SubdivVertex | null {
    const [probe, mesh] = [checkPoint('point', point), this.#mesh];
    if (mesh.points.length === FIRST_VERTEX) return null;
    let nearest = this.#holds(probe)
      ? Math.max(...mesh.triangleAt(probe).map((side) => mesh.origin(side)))
      : FIRST_VERTEX;
    // Any vertex but the nearest has a neighbour that is nearer.
    for (let before = 0; nearest !== before;) {
      for (const other of this.#neighboursOf((before = nearest)))
        if (squaredGap(probe, mesh.points[other]) < squaredGap(probe, mesh.points[nearest])) nearest = other;
    }
    return this.#vertex(nearest);
  }

  /** Each edge between two of the points, once. */
  getEdgeList(): Segment[] {
    const mesh = this.#mesh;
    return times((mesh.end - FIRST_EDGE) / 4, (at) => FIRST_EDGE + 4 * at)
      .filter((edge) => Math.min(mesh.origin(edge), mesh.origin(edge ^ 2)) >= FIRST_VERTEX)
      .map((edge) => ({ from: { ...mesh.from(edge) }, to: { ...mesh.from(edge ^ 2) } }));
  }

  /** An edge of each triangle of `getTriangleList`, from its first corner to its second. */
  getLeadingEdgeList(): number[] {
    const [mesh, edges] = [this.#mesh, [] as number[]];
    for (let edge = FIRST_EDGE; edge < mesh.end; edge += 2) {
      const first = mesh.origin(edge);
      if (first >= FIRST_VERTEX && first < mesh.origin(edge ^ 2) && first < mesh.origin(mesh.next(edge) ^ 2))
        edges.push(edge);
    }
    return edges;
  }

  /** The corners of each triangle, clockwise on the screen. Together they fill the hull of the points. */
  getTriangleList(): Point[][] {
    const mesh = this.#mesh;
    return this.getLeadingEdgeList().map((edge) =>
      [edge, edge ^ 2, mesh.next(edge) ^ 2].map((each) => ({ ...mesh.from(each) })),
    );
  }

  /** The facets of some vertices, or of all, cut to the rectangle. */
  getVoronoiFacetList(vertices?: readonly number[]): VoronoiFacet[] {
    const { points, bounds } = this.#mesh;
    const [right, bottom] = [bounds.x + bounds.width, bounds.y + bounds.height];
    const frame = [
      { x: bounds.x, y: bounds.y },
      { x: right, y: bounds.y },
      { x: right, y: bottom },
      { x: bounds.x, y: bottom },
    ];
    const slack = 16 * Number.EPSILON * reachOf(frame);
    const chosen =
      vertices === undefined
        ? times(points.length - FIRST_VERTEX, (at) => FIRST_VERTEX + at)
        : Array.from(checkList('vertices', vertices), (each, at) =>
            checkInteger(`vertices[${at}]`, each, FIRST_VERTEX, points.length - 1),
          );
    return chosen.map((vertex) => {
      const { x, y } = points[vertex];
      const sides = this.#neighboursOf(vertex)
        .map((other) => points[other])
        .map((other) => halfPlane({ x: (x + other.x) / 2, y: (y + other.y) / 2 }, other.x - x, other.y - y));
      return { center: { x, y }, points: sides.length > 0 ? clipped(frame, sides, slack).points : frame };
    });
  }

  /** Where a vertex is, and an edge out of it. */
  getVertex(vertex: number): { point: Point; firstEdge: number } {
    const { points, spokes } = this.#mesh;
    return { point: { ...points[checkInteger('vertex', vertex, 1, points.length - 1)] }, firstEdge: spokes[vertex] };
  }

  /** A neighbour of an edge. */
  getEdge(edge: number, step: EdgeStep): number {
    const [before, after] = TURNS[checkOneOf('step', step, Object.keys(TURNS) as EdgeStep[])];
    return rotated(this.#mesh.next(this.rotateEdge(edge, before)), after);
  }

  /** The next edge out of the same vertex. */
  nextEdge(edge: number): number {
    return this.getEdge(edge, 'next_around_org');
  }

  /** The same edge after 0 to 3 quarter turns. An odd number gives an edge of the Voronoi diagram. */
  rotateEdge(edge: number, rotate: number): number {
    return rotated(checkInteger('edge', edge, FIRST_EDGE, this.#mesh.end - 1), checkInteger('rotate', rotate, 0, 3));
  }

  /** The same edge the other way round. */
  symEdge(edge: number): number {
    return this.rotateEdge(edge, 2);
  }

  /** Where an edge starts. For one of the Voronoi diagram, that is the centre of a triangle's circle, and its number is 0. */
  edgeOrg(edge: number): SubdivVertex {
    const mesh = this.#mesh;
    const side = this.rotateEdge(edge, 1);
    if (edge % 2 === 0) return this.#vertex(mesh.origin(edge));
    // An outer vertex would round the others away if it came first.
    const [a, b, c] = [side, side ^ 2, mesh.next(side) ^ 2]
      .map((each) => mesh.origin(each))
      .sort((p, q) => q - p)
      .map((vertex) => mesh.points[vertex]);
    return { vertex: 0, point: circleThrough(a, b, c).center };
  }

  /** Where an edge ends. */
  edgeDst(edge: number): SubdivVertex {
    return this.edgeOrg(this.symEdge(edge));
  }

  #numberOf(point: Point): number | undefined {
    const { points } = this.#mesh;
    return this.#numbers
      .get(keyOf(point))
      ?.find((vertex) => points[vertex].x === point.x && points[vertex].y === point.y);
  }

  #holds(point: Point): boolean {
    const { x, y, width, height } = this.#mesh.bounds;
    return point.x >= x && point.y >= y && point.x <= x + width && point.y <= y + height;
  }

  #vertex(vertex: number): SubdivVertex {
    return { vertex, point: { ...this.#mesh.points[vertex] } };
  }

  #neighboursOf(vertex: number): number[] {
    const mesh = this.#mesh;
    return mesh
      .spokesOf(vertex)
      .map((edge) => mesh.origin(edge ^ 2))
      .filter((other) => other >= FIRST_VERTEX);
  }
}
