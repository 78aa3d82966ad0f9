import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, longTest, runWith } from '../../../support/helpers.js';
import { call, callAll, cv, near, OUT, pointsIn, pointsMat, chunksOf } from '../../../support/opencv.js';
import { gapToCurve } from '../../../support/plane.js';
import { gap, paint } from '../../../support/scenes.js';
import { areaOf, CONTOURS, cross, edgesOf, forSeeds, placing, returned, ring, scatter } from './figures.js';

const SQUARE = pointsIn([0, 0, 4, 0, 4, 4, 0, 4]);
const moved = (points: f.Point[], dx: number, dy: number) => points.map(({ x, y }) => ({ x: x + dx, y: y + dy }));
const sorted = (points: f.Point[]) => [...points].sort((a, b) => a.x - b.x || a.y - b.y);

describe('hull indices and defects', () => {
  test('the indices are those of the corners', () => {
    for (const points of CONTOURS)
      for (const clockwise of [false, true]) {
        const indices = f.convexHull(points, { clockwise, returnPoints: false });
        const wanted = pointsIn(call('convexHull', pointsMat(points, 'i32'), OUT, clockwise, true).data);
        expect(sorted(indices.map((at) => points[at]))).toEqual(sorted(wanted));
        expect(indices.map((at) => points[at])).toEqual(f.convexHull(points, { clockwise }));
      }
  });

  test("the defects are OpenCV's, in pixels", () => {
    let count = 0;
    for (const points of CONTOURS) {
      const own = f.convexHull(points, { returnPoints: false });
      // OpenCV refuses some outlines that pass a corner twice.
      if (points.filter((point) => own.some((at) => gap(point, points[at]) === 0)).length > own.length) continue;
      const mat = pointsMat(points, 'i32');
      const wanted = chunksOf(call('convexityDefects', mat, call('convexHull', mat, OUT, false, false), OUT).data, 4);
      const found = f.convexityDefects(points, own);
      expect(found.map(({ start, end, depth }) => [start, end, Math.round(256 * depth)])).toEqual(
        wanted.map(([start, end, , depth]) => [start, end, depth]),
      );
      // Of points that are equally far, rounding picks OpenCV's.
      found.forEach(({ start, end, farthest }, at) =>
        expect(cross(points[start], points[end], points[farthest])).toBe(
          cross(points[start], points[end], points[wanted[at][2]]),
        ),
      );
      count += found.length;
    }
    expect(count).toBeGreaterThan(50);
  });

  test('an outline that passes a corner twice has its bays under edges of the hull', () => {
    const wings = pointsIn([0, 0, -9, 8, -6, 10, 0, 0, 6, 10, 9, 8]);
    for (const outline of [wings, [...wings].reverse()])
      for (let shift = 0; shift < 6; shift++) {
        const points = [...outline.slice(shift), ...outline.slice(0, shift)];
        const defects = f.convexityDefects(points, f.convexHull(points, { returnPoints: false }));
        expect(defects.map(({ farthest, depth }) => [points[farthest], depth])).toEqual([[{ x: 0, y: 0 }, 10]]);
      }
  });

  test('few points have no defects, and a hull must be indices', async () => {
    for (const points of [[], pointsIn([1, 1]), pointsIn([1, 1, 1, 1]), pointsIn([0, 0, 1, 1, 2, 2, 1, 1])])
      expect(f.convexityDefects(points, f.convexHull(points, { returnPoints: false }))).toEqual([]);
    await expectFailure(() => f.convexityDefects(SQUARE, SQUARE as any), 'invalid_argument', /hull\[0\].*returnPoints/);
    await expectFailure(
      () => f.convexityDefects(SQUARE, [0, 4]),
      'invalid_argument',
      /hull\[1\].*below 4.*convex\.test/,
    );
  });
});

test("isContourConvex is OpenCV's, but for outlines that go round twice", () => {
  forSeeds(2000, (rng) => {
    const points = scatter(rng, 1 + rng.below(4), 5);
    for (const each of [points, f.convexHull(scatter(rng, 9, 9), { clockwise: rng.below(2) > 0 })])
      expect(f.isContourConvex(each)).toBe(returned('isContourConvex', pointsMat(each, 'i32')));
  });
  const pentagon = ring(5, 9);
  expect([pentagon, [0, 2, 4, 1, 3].map((at) => pentagon[at]), []].map((each) => f.isContourConvex(each))).toEqual([
    true,
    false,
    false,
  ]);
});

describe('minEnclosingTriangle', () => {
  function expectAround(points: f.Point[], corners: f.Point[], area: number) {
    expect(areaOf(corners)).toEqual(near(area, 1e-7, 1e-9));
    for (const point of points)
      if (area < 1e-7 || edgesOf(corners).some(([a, b]) => cross(a, b, point) < 0))
        expect(gapToCurve(point, corners, true)).toBeLessThan(1e-7);
  }

  test("holds the points, and is no larger than OpenCV's", () => {
    const check = (points: f.Point[]) => {
      const { points: corners, area } = f.minEnclosingTriangle(points);
      expectAround(points, corners, area);
      // OpenCV's floats lose digits away from the origin.
      const local = pointsMat(moved(points, -points[0].x, -points[0].y));
      expect(area).toBeLessThan(1.0001 * returned('minEnclosingTriangle', local, OUT) + 1e-3);
    };
    CONTOURS.forEach(check);
    forSeeds(1000, (rng) => check(scatter(rng, 1 + rng.below(30), [4, 12, 500][rng.below(3)])));
  });

  test('is the same at any place and scale', () =>
    forSeeds(4000, (rng) => {
      const [points, { place, restore, scale }] = [scatter(rng, 1 + rng.below(14), 2 + rng.below(6)), placing(rng)];
      const { area } = f.minEnclosingTriangle(points);
      const found = f.minEnclosingTriangle(points.map(place));
      expectAround(points, found.points.map(restore), area);
      expect(found.area / scale / scale).toEqual(near(area, 1e-7));
    }));

  test('of a circle is equilateral, and of nothing is nothing', () => {
    expect(f.minEnclosingTriangle(ring(3000, 1)).area).toEqual(near(3 * Math.sqrt(3), 1e-4));
    expect(f.minEnclosingTriangle([])).toEqual({ points: [], area: 0 });
  });
});

describe('overlaps', () => {
  /** The corners of each that are in the other, and the crossings of their edges. */
  function commonPoints(a: f.Point[], b: f.Point[]) {
    const holds = (hull: f.Point[], point: f.Point) =>
      gapToCurve(point, hull, true) < 1e-12 || edgesOf(hull).every(([p, q]) => cross(p, q, point) > 0);
    const crossings = edgesOf(a).flatMap(([p, q]) =>
      edgesOf(b).flatMap(([r, s]) => {
        if (cross(r, s, p) * cross(r, s, q) >= 0 || cross(p, q, r) * cross(p, q, s) >= 0) return [];
        const share = cross(r, s, p) / (cross(r, s, p) - cross(r, s, q));
        return [{ x: p.x + share * (q.x - p.x), y: p.y + share * (q.y - p.y) }];
      }),
    );
    return [...a.filter((point) => holds(b, point)), ...b.filter((point) => holds(a, point)), ...crossings];
  }

  test('are what the polygons have in common, at any place and scale', () =>
    forSeeds(6000, (rng) => {
      const [a, b] = [0, 1].map(() => f.convexHull(scatter(rng, 1 + rng.below(9), 3 + rng.below(8))));
      const [wanted, { place, restore, scale }] = [commonPoints(a, b), placing(rng)];
      const { points, area } = f.intersectConvexConvex(a.map(place), b.map(place).reverse());
      const corners = points.map(restore);
      expect(corners.length > 0).toBe(wanted.length > 0);
      for (const point of wanted) expect(gapToCurve(point, corners, true)).toBeLessThan(1e-8);
      for (const corner of corners) expect(Math.min(...wanted.map((point) => gap(point, corner)))).toBeLessThan(1e-8);
      expect(area / scale / scale).toEqual(near(areaOf(corners), 1e-8));
    }));

  test("have OpenCV's areas", () =>
    forSeeds(400, (rng) => {
      const [a, b] = [0, 1].map(() => f.convexHull(scatter(rng, 3 + rng.below(20), 2000)));
      for (const handleNested of [true, false])
        expect(f.intersectConvexConvex(a, b, { handleNested }).area).toEqual(
          near(returned('intersectConvexConvex', pointsMat(a), pointsMat(b), OUT, handleNested), 0.5, 1e-5),
        );
    }));

  test('may be nested, touching or empty', () => {
    const inner = pointsIn([1, 1, 2, 1, 1, 2]);
    const strict = (a: f.Point[], b: f.Point[]) => f.intersectConvexConvex(a, b, { handleNested: false }).area;
    expect([strict(inner, SQUARE), strict(SQUARE, inner), strict(SQUARE, moved(inner, -1, 0))]).toEqual([0, 0, 0.5]);
    expect(f.intersectConvexConvex(SQUARE, moved(SQUARE, 4, 4))).toEqual({ points: [{ x: 4, y: 4 }], area: 0 });
    expect(f.intersectConvexConvex(SQUARE, moved(SQUARE, 4, 1)).points).toHaveLength(2);
    expect(f.intersectConvexConvex([], SQUARE)).toEqual({ points: [], area: 0 });
  });

  longTest('of two circles with very many corners is a lens', () => {
    const { area } = f.intersectConvexConvex(ring(200_000, 1), ring(200_000, 1, 1));
    expect(area).toEqual(near((2 * Math.PI) / 3 - Math.sqrt(3) / 2, 1e-8));
  });

  test("of rotated rectangles are OpenCV's, as are their corners", () =>
    forSeeds(1000, (rng) => {
      const [a, b] = [40, 90].map((side) => ({
        center: { x: 60 * rng.real(), y: 60 * rng.real() },
        size: { width: 1 + side * rng.real(), height: 1 + side * rng.real() },
        angle: 720 * rng.real() - 360,
      }));
      expect(f.boxPoints(a)).toEqual(near(cv.RotatedRect.points(a), 1e-4));
      const [region, type] = callAll('rotatedRectangleIntersection', a, b, OUT);
      const found = f.rotatedRectangleIntersection(a, b);
      expect(found.type).toBe(['none', 'partial', 'full'][type]);
      // OpenCV drops one of two corners that are close.
      const common = f.convexHull(commonPoints(cv.RotatedRect.points(a), cv.RotatedRect.points(b)));
      expect(found.area).toEqual(near(areaOf(common), 0.01));
      for (const point of pointsIn(region.data)) expect(gapToCurve(point, found.points, true)).toBeLessThan(0.01);
    }));

  test('a rectangle holds itself, however it is named', async () => {
    const box = { center: { x: 5000.1, y: 7 }, size: { width: 8, height: 2 }, angle: 33 };
    const same = { ...box, size: { width: 2, height: 8 }, angle: 123 };
    expect(f.rotatedRectangleIntersection(box, same)).toMatchObject({
      type: 'full',
      area: near(16, 1e-9),
      points: { length: 4 },
    });
    expect(f.rotatedRectangleIntersection(box, { ...box, size: { width: 0, height: 0 } }).points).toEqual([box.center]);
    expect(f.boxPoints({ center: { x: 2, y: 2 }, size: { width: 4, height: 4 }, angle: 90 })).toEqual(SQUARE);
    expect([f.boxPoints(null), f.rotatedRectangleIntersection(null, box).type]).toEqual([[], 'none']);
    await expectFailure(
      () => f.boxPoints({ ...box, size: { width: -1, height: 1 } }),
      'invalid_argument',
      /box.size.width/,
    );
    await expectFailure(() => f.boxPoints(SQUARE as any), 'invalid_argument', /center, a size and an angle/);
  });
});

test('in a graph, each gives what it gives at once', async () => {
  const all = (points: any) => ({
    defects: f.convexityDefects(points, f.convexHull(points, { returnPoints: false })),
    isConvex: f.isContourConvex(points),
    triangle: f.minEnclosingTriangle(points),
    common: f.intersectConvexConvex(SQUARE, points),
    corners: f.boxPoints(f.minAreaRect(points)),
    boxes: f.rotatedRectangleIntersection(f.minAreaRect(SQUARE), f.fitEllipseAMS(points)),
  });
  const { outline, ...found } = await runWith([paint(12, 12, (x, y) => +(x < 4 || y < 3))], (a) => {
    const points = f.derive([f.findContours(a, 'list', 'none').contours], ([first]) => first);
    return { outline: points, ...all(points) };
  });
  expect(found).toEqual(all(outline));
  expect(found.defects).toHaveLength(1);
});
