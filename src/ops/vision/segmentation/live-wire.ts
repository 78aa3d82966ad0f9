// The cheapest paths from one pixel to all others, by Dijkstra's search, and the map that records them.
import type { Point } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import type { Mat } from '../../../core/mat.js';
import { PixelQueue } from './pixel-queue.js';

/** Across and down, in reading order. The opposite of a step is 7 less its index. */
const [ACROSS, DOWN] = [Int8Array.of(-1, 0, 1, -1, 1, -1, 0, 1), Int8Array.of(-1, -1, -1, 0, 0, 1, 1, 1)];

/** A map holds one of these, or else 1 more than the index of the step towards the source. */
const [NO_PATH, SOURCE] = [0, 9];

/** Cosines are rounded down to so many steps, as in OpenCV. */
const COSINE_STEPS = 64;

export interface Weights {
  readonly weightNonEdge: number;
  readonly weightGradientDirection: number;
  readonly weightGradientMagnitude: number;
}

const { fround } = Math;

const contains = ({ width, height }: Mat, x: number, y: number): boolean => x >= 0 && y >= 0 && x < width && y < height;

/** `features` has each pixel's gradient as a unit vector, the cost of its weakness, and 1 if it is no edge. */
export function searchPaths(features: Mat<'f32'>, source: Point, weights: Weights, map: Mat<'u8'>): void {
  const { data, stride, width, height } = features;
  const { data: steps, stride: pitch } = map;
  steps.fill(NO_PATH);
  if (!contains(map, source.x, source.y)) return;
  const forNonEdge = fround(weights.weightNonEdge);
  const forDirection = fround(weights.weightGradientDirection);
  const forMagnitude = fround(weights.weightGradientMagnitude);
  const angles = new Float32Array(2 * COSINE_STEPS + 1).map((_, at) => Math.acos(at / COSINE_STEPS - 1) / Math.PI);
  const angleOf = (cosine: number): number =>
    angles[(Math.min(Math.max(Math.floor(cosine * COSINE_STEPS), -COSINE_STEPS), COSINE_STEPS) | 0) + COSINE_STEPS];
  // A pixel's cost is -1 once it is final.
  const costs = new Float32Array(pitch * height).fill(Infinity);
  const queue = new PixelQueue();
  const start = source.y * pitch + source.x;
  steps[start] = SOURCE;
  queue.push(start, (costs[start] = 0));
  while (queue.length > 0) {
    const pixel = queue.pop();
    const before = costs[pixel];
    if (before < 0) continue;
    costs[pixel] = -1;
    const y = (pixel / pitch) | 0;
    const x = pixel - y * pitch;
    const from = y * stride + 4 * x;
    const isInside = x > 0 && y > 0 && x < width - 1 && y < height - 1;
    for (let step = 0; step < 8; step++) {
      const dx = ACROSS[step];
      const dy = DOWN[step];
      const other = pixel + dy * pitch + dx;
      if (!(isInside || contains(map, x + dx, y + dy)) || costs[other] <= before) continue;
      const to = from + dy * stride + 4 * dx;
      const isDiagonal = (dx & dy) !== 0;
      const leaving = fround(data[from + 1] * dx - data[from] * dy);
      const scale = (leaving < 0 ? -1 : 1) * (isDiagonal ? fround(Math.SQRT1_2) : 1);
      const entering = fround(data[to + 1] * dx - data[to] * dy);
      const turn = fround(angleOf(fround(leaving * scale)) + angleOf(fround(entering * scale)));
      const weakness = isDiagonal ? data[to + 2] : fround(data[to + 2] * fround(Math.SQRT1_2));
      const own = fround(fround(forDirection * turn) + fround(forMagnitude * weakness));
      const cost = fround(fround(before + forNonEdge * data[to + 3]) + own);
      if (cost >= costs[other]) continue;
      steps[other] = 8 - step;
      queue.push(other, (costs[other] = cost));
    }
  }
}

/** From `target` back to the source. */
export function pathIn(map: Mat, target: Point): Point[] {
  const { data, stride, width, height } = map;
  let { x, y } = target;
  const path: Point[] = [];
  if (!contains(map, x, y) || data[y * stride + x] === NO_PATH) return path;
  // Brent's test: a path that runs in a circle comes back to the point that it had at a power of two.
  for (let marked = 0; contains(map, x, y) && path.length < width * height;) {
    const code = data[y * stride + x];
    if (code === NO_PATH || code > SOURCE || (path.length > 0 && path[marked].x === x && path[marked].y === y)) break;
    if (path.push({ x, y }) > 2 * marked) marked = path.length - 1;
    if (code === SOURCE) return path;
    x += ACROSS[code - 1];
    y += DOWN[code - 1];
  }
  throw new FuseError('invalid_data', `map is no result of buildScissorsMap: its path breaks off at (${x}, ${y})`);
}
