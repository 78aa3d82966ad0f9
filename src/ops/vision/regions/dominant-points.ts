// Teh and Chin's dominant points of a closed chain of pixels. Each bend finds its own scale, so there is nothing to tune.
import type { Point } from '../../../core/desc.js';

/** How sharp a bend is: by the change of direction at its pixel, or by the cosine of its angle over its region of support. */
export type Curvature = 'tc89_l1' | 'tc89_kcos';

class Chain {
  constructor(readonly points: readonly Point[]) {}

  /** A position that may be up to one round off either end. */
  wrapped(at: number): number {
    const { length } = this.points;
    return at < 0 ? at + length : at >= length ? at - length : at;
  }

  /** The change of direction, in eighths of a turn. */
  turnAt(at: number): number {
    const { x, y } = this.points[at];
    const before = this.points[this.wrapped(at - 1)];
    const after = this.points[this.wrapped(at + 1)];
    const onward = (x - before.x) * (after.x - x) + (y - before.y) * (after.y - y);
    const isInLine = (x - before.x) * (after.y - y) === (y - before.y) * (after.x - x);
    return 2 - Math.sign(onward) * (isInLine ? 2 : 1);
  }

  /** How far both ways the chord keeps growing, and the point's distance from it keeps growing faster. */
  supportAt(at: number): number {
    const { x, y } = this.points[at];
    for (let reach = 1, lastSquare = 0, lastArea = 0; ; reach++) {
      const from = this.points[this.wrapped(at - reach)];
      const to = this.points[this.wrapped(at + reach)];
      const dx = to.x - from.x;
      const dy = to.y - from.y;
      const square = dx * dx + dy * dy;
      const area = (x - from.x) * dy - (y - from.y) * dx;
      const flattens = lastArea !== 0 && (lastArea * square - area * lastSquare) * lastArea <= 0;
      if (reach > 1 && (square <= lastSquare || flattens)) return reach - 1;
      lastSquare = square;
      lastArea = area;
    }
  }

  /** The first peak of the cosine, going inward from the support's ends. It is raised above 0, and rounded as OpenCV's is. */
  cosineAt(at: number, support: number): number {
    const { x, y } = this.points[at];
    let peak = 0;
    for (let reach = support; reach > 0; reach--) {
      const from = this.points[this.wrapped(at - reach)];
      const to = this.points[this.wrapped(at + reach)];
      const squares = ((from.x - x) ** 2 + (from.y - y) ** 2) * ((to.x - x) ** 2 + (to.y - y) ** 2);
      const cosine = ((from.x - x) * (to.x - x) + (from.y - y) * (to.y - y)) / Math.sqrt(squares);
      const raised = Math.fround(Math.fround(cosine) + 1.1);
      if (!(raised > peak)) break;
      peak = raised;
    }
    return peak;
  }

  /** Drops the bends with a sharper one in half their support, and then those of least support that do not beat both neighbours. */
  sharpest(bends: number[], sharpness: Float32Array, supports: Int32Array): number[] {
    const peaks: number[] = [];
    for (const at of bends) {
      let reach = supports[at] >> 1;
      while (reach > 0 && this.#sharperOf(sharpness, at, reach) <= sharpness[at]) reach--;
      if (reach === 0) peaks.push(at);
      // A bend that has gone no longer outdoes those after it.
      else sharpness[at] = 0;
    }
    const kept: number[] = [];
    for (const at of peaks) {
      if (supports[at] > 1 || sharpness[at] > this.#sharperOf(sharpness, at, 1)) kept.push(at);
      else sharpness[at] = 0;
    }
    return kept;
  }

  #sharperOf(sharpness: Float32Array, at: number, reach: number): number {
    const before = sharpness[this.wrapped(at - reach)];
    const after = sharpness[this.wrapped(at + reach)];
    return before > after ? before : after;
  }
}

/** Of neighbouring pixels that are all left, a pair keeps the sharper, and a longer run keeps its ends. */
function thinned(given: number[], count: number, sharpness: Float32Array, supports: Int32Array): number[] {
  if (given.length === count) return given;
  let kept = given;
  if (kept[0] === 0 && kept.at(-1) === count - 1) {
    const head = kept.findIndex((at, index) => at !== index);
    const tail = kept.findLastIndex((at, index) => count - at !== given.length - index) + 1;
    kept = head === 1 && tail === kept.length - 1 ? [...kept.slice(1), count] : kept.slice(head - 1, tail + 1);
  }
  const corners: number[] = [];
  for (let first = 0, end = 1; first < kept.length; first = end++) {
    while (end < kept.length && kept[end] === kept[end - 1] + 1) end++;
    const a = kept[first];
    const b = kept[end - 1] % count;
    const isFirstSharper = sharpness[a] > sharpness[b] || (sharpness[a] === sharpness[b] && supports[a] <= supports[b]);
    if (end - first > 2) corners.push(a, b);
    else corners.push(isFirstSharper ? a : b);
  }
  return corners;
}

const scratchFor = (length: number): { sharpness: Float32Array; supports: Int32Array } => ({
  sharpness: new Float32Array(length),
  supports: new Int32Array(length),
});

/** Most borders are short, and their arrays would take longer to make than to fill. */
const SHORT = 1024;
let shared: ReturnType<typeof scratchFor> | undefined;

/** `points` has every pixel of a border. */
export function dominantPoints(points: Point[], curvature: Curvature): Point[] {
  if (points.length === 1) return points;
  const chain = new Chain(points);
  const { sharpness, supports } = points.length <= SHORT ? (shared ??= scratchFor(SHORT)) : scratchFor(points.length);
  const bends: number[] = [];
  for (let at = 0; at < points.length; at++) {
    const turn = chain.turnAt(at);
    if ((sharpness[at] = turn) === 0) continue;
    bends.push(at);
    supports[at] = chain.supportAt(at);
    if (curvature === 'tc89_kcos') sharpness[at] = chain.cosineAt(at, supports[at]);
  }
  const kept = chain.sharpest(bends, sharpness, supports);
  return (curvature === 'tc89_l1' ? thinned(kept, points.length, sharpness, supports) : kept).map((at) => points[at]);
}
