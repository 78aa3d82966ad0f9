// Scenes whose keypoints are known, or known to correspond.
import { Rng } from '../../../../src/core/rng.js';
import { gap, paint } from '../../../support/scenes.js';

/** Overlapping rectangles of all sizes and angles, with soft edges, that can be read between pixels. */
export function collage(seed: number, side: number, count = 120) {
  const rng = Rng.seeded(seed);
  const pieces = Array.from({ length: count }, (_, at) => {
    const [angle, reach] = [rng.real() * 6.283, 3 + (side / 5) * (1 - at / count) ** 2];
    const [x, y, level] = [side * rng.real(), side * rng.real(), 255 * rng.real()];
    return { x, y, level, reach, narrow: reach * (0.4 + 0.6 * rng.real()), cos: Math.cos(angle), sin: Math.sin(angle) };
  });
  return (x: number, y: number) => {
    let level = 128;
    for (const each of pieces) {
      const along = each.reach - Math.abs((x - each.x) * each.cos + (y - each.y) * each.sin);
      if (along <= 0) continue;
      const inside = Math.min(along, each.narrow - Math.abs((y - each.y) * each.cos - (x - each.x) * each.sin));
      if (inside > 0) level += (each.level - level) * Math.min(inside / 1.5, 1);
    }
    return level;
  };
}

/** A collage, a view of it that is turned, shrunk and dimmed, and where a point of that view lies in the first. */
export function twoViews(seed: number, side: number, degrees: number, zoom: number) {
  const level = collage(seed, side);
  const [cos, sin] = [Math.cos, Math.sin].map((part) => part((degrees * Math.PI) / 180) / zoom);
  const back = ({ x, y }: any) => ({
    x: side / 2 + (x - side / 2) * cos + (y - side / 2) * sin,
    y: side / 2 + (y - side / 2) * cos - (x - side / 2) * sin,
  });
  const second = paint(side, side, (x, y) => {
    const source = back({ x, y });
    return 0.8 * level(source.x, source.y) + 10;
  });
  return { first: paint(side, side, level), second, back };
}

export const rightOnes = (matches: any[], from: any[], to: any[], back: (point: any) => any) =>
  matches.filter(({ queryIdx, trainIdx }) => gap(from[queryIdx], back(to[trainIdx])) < 3);

/** The difference of two directions, in degrees. */
export const turnBetween = (a: number, b: number) => Math.abs(((a - b + 900) % 360) - 180);
