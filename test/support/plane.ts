// Plane geometry by its definitions, as an oracle.
import type { Point } from '../../src/index.js';

export const sumOf = (values: number[]) => values.reduce((sum, value) => sum + value, 0);

/** Each point is also paired with itself. */
export const pairsOf = (points: Point[]) => points.flatMap((a, at) => points.slice(at).map((b) => [a, b]));

/** The points in a frame at `origin` whose x axis lies along `degrees`. */
export function offsetsIn(points: Point[], origin: Point, degrees: number): Point[] {
  const [cosine, sine] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  return points.map(({ x, y }) => ({
    x: (x - origin.x) * cosine + (y - origin.y) * sine,
    y: (y - origin.y) * cosine - (x - origin.x) * sine,
  }));
}

export function gapToCurve({ x, y }: Point, corners: Point[], isClosed: boolean): number {
  return corners.reduce((least, to, at) => {
    const from = at > 0 || isClosed ? corners.at(at - 1)! : to;
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    const share = Math.min(Math.max(((x - from.x) * dx + (y - from.y) * dy) / (dx * dx + dy * dy) || 0, 0), 1);
    return Math.min(least, Math.hypot(x - from.x - share * dx, y - from.y - share * dy));
  }, Infinity);
}
