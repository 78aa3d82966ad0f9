// What is left of a convex polygon inside some half-planes.
import type { Point } from '../../../core/desc.js';

/** The side of a line that its unit normal points away from. */
export interface HalfPlane {
  readonly point: Point;
  readonly normalX: number;
  readonly normalY: number;
}

export function halfPlane(point: Point, outX: number, outY: number): HalfPlane {
  // Squares could vanish.
  const longer = Math.max(Math.abs(outX), Math.abs(outY));
  const length = longer * Math.sqrt((outX / longer) ** 2 + (outY / longer) ** 2);
  return { point, normalX: outX / length, normalY: outY / length };
}

/** The half-planes that make up a hull. A segment or a point needs ends as well as sides. */
export function sidesOf(hull: readonly Point[]): HalfPlane[] {
  if (hull.length > 2) {
    return hull.map((from, at) => {
      const to = hull[(at + 1) % hull.length];
      return halfPlane(from, to.y - from.y, from.x - to.x);
    });
  }
  const [from, to = from] = hull;
  const [dx, dy] = hull.length === 2 ? [to.x - from.x, to.y - from.y] : [1, 0];
  return [halfPlane(from, dy, -dx), halfPlane(to, dx, dy), halfPlane(to, -dy, dx), halfPlane(from, -dx, -dy)];
}

class Corner implements Point {
  previous: Corner = this;
  next: Corner = this;

  constructor(
    readonly x: number,
    readonly y: number,
  ) {}

  linkTo(next: Corner): Corner {
    this.next = next;
    next.previous = this;
    return next;
  }

  beyond({ point, normalX, normalY }: HalfPlane): number {
    return (this.x - point.x) * normalX + (this.y - point.y) * normalY;
  }

  /** Where the way from here to a corner outside leaves the half-plane. */
  exitTo(outside: Corner, side: HalfPlane): Corner {
    const depth = this.beyond(side);
    const span = depth - outside.beyond(side);
    return new Corner(this.x + ((outside.x - this.x) * depth) / span, this.y + ((outside.y - this.y) * depth) / span);
  }
}

/** Looks one way from `start`, until the corners have fallen back by more than `slack`. */
function outermostFrom(start: Corner, way: 'next' | 'previous', side: HalfPlane, slack: number): Corner {
  let best = start;
  for (let corner = start[way], most = start.beyond(side); corner !== start; corner = corner[way]) {
    const distance = corner.beyond(side);
    if (distance < most - slack) break;
    if (distance <= most) continue;
    best = corner;
    most = distance;
  }
  return best;
}

/** What {@link clipped} leaves. */
export interface Remainder {
  readonly points: Point[];
  /** The farthest that a corner was beyond a side. It is negative if all were inside. */
  readonly excess: number;
}

/**
 * Cuts a hull by each side in turn. Both run clockwise on the screen, so the corner to cut off only moves on, and the time is
 * linear. A corner within `slack` of a side counts as on it.
 */
export function clipped(hull: readonly Point[], sides: readonly HalfPlane[], slack: number): Remainder {
  let tip = new Corner(hull[0].x, hull[0].y);
  const first = tip;
  for (let at = 1; at < hull.length; at++) tip = tip.linkTo(new Corner(hull[at].x, hull[at].y));
  tip = outermostFrom(tip.linkTo(first), 'next', sides[0], Infinity);
  let excess = -Infinity;
  for (const side of sides) {
    // After more than half a turn between two sides, the corners rise the other way.
    tip = outermostFrom(outermostFrom(tip, 'next', side, slack), 'previous', side, slack);
    const distance = tip.beyond(side);
    excess = Math.max(excess, distance);
    if (distance <= slack) continue;
    let before = tip.previous;
    let after = tip.next;
    while (before !== tip && before.beyond(side) > slack) before = before.previous;
    if (before === tip) return { points: [], excess };
    while (after.beyond(side) > slack) after = after.next;
    const exit = before.beyond(side) < -slack ? before.exitTo(before.next, side) : before;
    tip = after.beyond(side) < -slack ? after.exitTo(after.previous, side) : after;
    if (exit !== before) before.linkTo(exit);
    if (tip !== after) tip.linkTo(after);
    exit.linkTo(tip);
  }
  const points: Point[] = [];
  const isApart = (a: Point, b: Point): boolean => Math.abs(a.x - b.x) + Math.abs(a.y - b.y) > 4 * slack;
  for (let corner = tip.next; ; corner = corner.next) {
    if (isApart(corner, corner.next)) points.push({ x: corner.x + 0, y: corner.y + 0 });
    if (corner === tip) return { points: points.length > 0 ? points : [{ x: tip.x + 0, y: tip.y + 0 }], excess };
  }
}
