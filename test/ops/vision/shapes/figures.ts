// Points to try the shape functions on, and plane geometry by its definitions.
import { Rng } from '../../../../src/core/rng.js';
import * as f from '../../../../src/index.js';
import { runs, runWith, SEED } from '../../../support/helpers.js';
import { callAll } from '../../../support/opencv.js';
import { photograph } from '../../../support/photograph.js';
import { sumOf } from '../../../support/plane.js';

export const returned = (name: string, ...args: any[]) => callAll(name, ...args).at(-1);

export const photo = await photograph(333, 250);
export const CONTOURS: f.Point[][] = (
  await runWith([photo], (a) => f.findContours(f.threshold(a, 120, 255, 'binary'), 'list', 'none'))
).contours;

/** Calls `check` for some share of `count` seeded cases. */
export function forSeeds(count: number, check: (rng: Rng, seed: number) => void) {
  for (let seed = 0; seed < runs(count).numRuns; seed++) check(Rng.seeded(SEED * 100_000 + seed), seed);
}

export const listOf = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));

export const scatter = (rng: Rng, count: number, side: number): f.Point[] =>
  listOf(count, () => ({ x: rng.below(side), y: rng.below(side) }));

export const ring = (count: number, radius: number, x = 0, y = 0): f.Point[] =>
  listOf(count, (at) => ({
    x: x + radius * Math.cos((2 * Math.PI * at) / count),
    y: y + radius * Math.sin((2 * Math.PI * at) / count),
  }));

export const cross = (a: f.Point, b: f.Point, c: f.Point) => (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
export const edgesOf = (points: f.Point[]) => points.map((to, at) => [points.at(at - 1)!, to]);
export const areaOf = (points: f.Point[]) => sumOf(edgesOf(points).map(([a, b]) => cross(points[0], a, b))) / 2;

/** A turn, a scale and a move, which make slivers of lines and strain the range of doubles. */
export function placing(rng: Rng) {
  const pick = (...choices: number[]) => choices[rng.below(choices.length)];
  const [scale, radians, shift] = [pick(1, 0.1, 31415.9, 1e-120, 1e120), pick(0, 0.3, Math.PI / 2, 2), pick(0, 1000)];
  const [cosine, sine] = [Math.cos(radians), Math.sin(radians)];
  return {
    scale,
    place: ({ x, y }: f.Point) => ({
      x: (x * cosine - y * sine + shift) * scale,
      y: (x * sine + y * cosine + shift) * scale,
    }),
    restore(point: f.Point) {
      const [x, y] = [point.x / scale - shift, point.y / scale - shift];
      return { x: x * cosine + y * sine, y: y * cosine - x * sine };
    },
  };
}
