// The shape functions against their definitions. Each is worked out by brute force on small whole points, and the function gets
// those points turned, scaled and moved, which makes slivers of lines and strains the range of doubles.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { matOf, runs, runWith } from '../../../support/helpers.js';
import { callAll, near, pointsIn, pointsMat } from '../../../support/opencv.js';
import { gapToCurve, offsetsIn, pairsOf, sumOf } from '../../../support/plane.js';

type Points = f.Point[];

const whole = (reach: number) => fc.integer({ min: -reach, max: reach });
const listOf = (point: fc.Arbitrary<number[]>) =>
  fc.array(point, { minLength: 1, maxLength: 12, size: 'max' }).map((pairs) => pointsIn(pairs.flat()));
const figure = fc.oneof(
  listOf(fc.tuple(whole(20), whole(20))),
  listOf(fc.tuple(whole(1), whole(1))),
  listOf(fc.tuple(whole(20), fc.nat(1))),
  fc.tuple(whole(3), whole(3)).chain(([dx, dy]) => listOf(whole(6).map((step) => [1 + step * dx, step * dy]))),
);
const placing = fc.record({
  scale: fc.constantFrom(1, 0.1, 1e-5, 31415.9, 1e-250, 1e250),
  radians: fc.constantFrom(0, 0.3, Math.PI / 2, 2, Math.PI / 4),
  shift: fc.constantFrom(0, 1000, -1e7),
});

interface Placed {
  /** The points that the function gets. */
  given: Points;
  scale: number;
  place(point: f.Point): f.Point;
  restore(point: f.Point): f.Point;
  degrees: number;
  /** What placing may have cost a coordinate, with room for the function's own rounding. */
  slack: number;
}

function forFigures(check: (points: Points, placed: Placed) => void) {
  const property = fc.property(figure, placing, (points, { scale, radians, shift }) => {
    const [cosine, sine] = [Math.cos(radians), Math.sin(radians)];
    const place = ({ x, y }: f.Point) => ({
      x: (x * cosine - y * sine + shift) * scale,
      y: (x * sine + y * cosine + shift) * scale,
    });
    const restore = (point: f.Point) => {
      const [x, y] = [point.x / scale - shift, point.y / scale - shift];
      return { x: x * cosine + y * sine, y: y * cosine - x * sine };
    };
    const [degrees, slack] = [(radians * 180) / Math.PI, 1e-10 + Math.abs(shift) * 1e-14];
    check(points, { given: points.map(place), scale, place, restore, degrees, slack });
  });
  fc.assert(property, runs(600));
}

const gap = (a: f.Point, b: f.Point) => Math.hypot(a.x - b.x, a.y - b.y);
const cross = (a: f.Point, b: f.Point, c: f.Point) => (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
const edgesOf = (points: Points) => points.map((to, at) => [points.at(at - 1)!, to]);
const areaOf = (points: Points) => sumOf(edgesOf(points).map(([a, b]) => a.x * b.y - b.x * a.y)) / 2;
const isInLine = (points: Points) => pairsOf(points).every(([a, b]) => cross(points[0], a, b) === 0);
const rangeOf = (values: number[]) => Math.max(...values) - Math.min(...values);
const isOrdinary = (scale: number) => Math.abs(Math.log10(scale)) < 20;

describe('at any place and scale,', () => {
  test('lengths and areas are their sums', () =>
    forFigures((points, { given, scale, slack }) => {
      const lengths = edgesOf(points).map(([a, b]) => gap(a, b));
      expect(f.arcLength(given, true) / scale).toEqual(near(sumOf(lengths), 10 * slack));
      expect(f.arcLength(given, false) / scale).toEqual(near(sumOf(lengths.slice(1)), 10 * slack));
      const area = f.contourArea(given, { oriented: true });
      if (isOrdinary(scale)) expect(area / scale ** 2).toEqual(near(areaOf(points), 100 * slack));
      else expect(area).not.toBeNaN();
    }));

  test('a point is inside if the outline winds round it an odd number of times', () =>
    forFigures((points, { given, scale, place, slack }) => {
      for (const probe of pointsIn([0, 0, 0.5, 0.5, -3, 1, 30, 0, points[0].x, points[0].y])) {
        const distance = gapToCurve(probe, points, true);
        const angles = edgesOf(points).map(([a, b]) =>
          Math.atan2(cross(probe, a, b), (a.x - probe.x) * (b.x - probe.x) + (a.y - probe.y) * (b.y - probe.y)),
        );
        const side = Math.round(sumOf(angles) / (2 * Math.PI)) % 2 === 0 ? -1 : 1;
        const measured = f.pointPolygonTest(given, place(probe), { measureDist: true });
        expect(measured / scale).toEqual(near(side * distance, slack));
        if (distance > 1e-3) expect(f.pointPolygonTest(given, place(probe))).toBe(side);
      }
    }));

  test('the hull has corners among the points, and none beyond an edge', () =>
    forFigures((points, { given, restore, slack }) => {
      const hull = f.convexHull(given);
      expect(given).toEqual(expect.arrayContaining(hull));
      const corners = hull.map(restore);
      const beyond = points.filter(
        (point) =>
          gapToCurve(point, corners, true) > slack &&
          (isInLine(points) || edgesOf(corners).some(([a, b]) => gap(a, b) > 0.5 && cross(a, b, point) < 0)),
      );
      expect(beyond).toEqual([]);
    }));

  test('the rectangle holds every point, and none along a pair of them is smaller', () =>
    forFigures((points, { given, scale, restore, degrees, slack }) => {
      const { center, size, angle } = f.minAreaRect(given);
      const [width, height] = [size.width / scale, size.height / scale];
      const offsets = offsetsIn(points, restore(center), angle - degrees);
      const excess = offsets.map(({ x, y }) => Math.max(Math.abs(x) - width / 2, Math.abs(y) - height / 2));
      expect(Math.max(...excess)).toBeLessThan(slack);
      const areas = pairsOf(points).map(([a, b]) => {
        const turned = offsetsIn(points, a, (Math.atan2(b.y - a.y, b.x - a.x) * 180) / Math.PI);
        return rangeOf(turned.map(({ x }) => x)) * rangeOf(turned.map(({ y }) => y));
      });
      expect(width * height).toEqual(near(Math.min(...areas), 100 * slack));
      expect(angle <= 90 && (angle > 0 || width + height === 0)).toBe(true);
    }));

  test('the circle is the smallest that has two or three of the points on it', () =>
    forFigures((points, { given, scale, restore, slack }) => {
      const centers = pairsOf(points).flatMap(([a, b]) => {
        const middle = { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 };
        const shares = points.map((c) => ((c.x - a.x) * (c.x - b.x) + (c.y - a.y) * (c.y - b.y)) / cross(a, b, c) / 2);
        return [0, ...shares.filter(Number.isFinite)].map((share) => ({
          x: middle.x - share * (b.y - a.y),
          y: middle.y + share * (b.x - a.x),
        }));
      });
      const reach = (center: f.Point) => Math.max(...points.map((point) => gap(point, center)));
      const least = Math.min(...centers.map(reach));
      const { center, radius } = f.minEnclosingCircle(given);
      expect([radius / scale, reach(restore(center))]).toEqual(near([least, least], slack));
    }));

  test('moments are the integrals over the triangles of a fan', () =>
    forFigures((points, { given, scale, restore, slack }) => {
      const [found, area] = [f.moments(given), areaOf(points)];
      expect(Object.values(found).filter(Number.isNaN)).toEqual([]);
      if (area === 0) return void expect(new Set(Object.values(found))).toEqual(new Set([0]));
      // The centroid and three points near the corners integrate any cubic over a triangle exactly.
      const integral = (term: (x: number, y: number) => number) =>
        sumOf(
          edgesOf(points).map(([a, b]) => {
            const at = (p: number, q: number) => term(p * a.x + q * b.x, p * a.y + q * b.y);
            const mean = (25 * (at(0.2, 0.2) + at(0.6, 0.2) + at(0.2, 0.6)) - 27 * at(1 / 3, 1 / 3)) / 48;
            return (mean * (a.x * b.y - b.x * a.y) * Math.sign(area)) / 2;
          }),
        );
      const mass = Math.abs(area);
      const center = { x: integral((x) => x) / mass, y: integral((_, y) => y) / mass };
      const nu = (p: number, q: number) =>
        integral((x, y) => (x - center.x) ** p * (y - center.y) ** q) / mass ** (1 + (p + q) / 2);
      const [first, , , fourth] = f.huMoments(found);
      const wanted = [nu(2, 0) + nu(0, 2), Math.hypot(nu(3, 0) + nu(1, 2), nu(2, 1) + nu(0, 3))];
      expect([first, Math.sqrt(fourth)]).toEqual(near(wanted, 1e3 * slack, 1e4 * slack));
      if (!isOrdinary(scale)) return;
      expect(found.m00 / scale ** 2).toEqual(near(mass, 100 * slack));
      const centroid = restore({ x: found.m10 / found.m00, y: found.m01 / found.m00 });
      expect(centroid).toEqual(near(center, 100 * slack, 1e3 * slack));
    }));

  test('a simplified curve stays within epsilon, and keeps its ends if it is open', () =>
    forFigures((points, { given, scale, restore, slack }) => {
      for (const epsilon of [0, 0.8, 3, 100])
        for (const closed of [true, false]) {
          const kept = f.approxPolyDP(given, epsilon * scale, closed);
          expect(given).toEqual(expect.arrayContaining(kept));
          const gaps = points.map((point) => gapToCurve(point, kept.map(restore), closed));
          expect(Math.max(...gaps)).toBeLessThan(epsilon + slack);
          if (!closed) expect([kept[0], kept.at(-1)]).toEqual([given[0], given.at(-1)]);
        }
    }));

  test('a fitted line costs no more than one through two of the points', () =>
    forFigures((points, { given, restore, degrees, slack }) => {
      const cost = (through: f.Point, angle: number, power: number) =>
        sumOf(offsetsIn(points, through, angle).map(({ y }) => Math.abs(y) ** power));
      for (const distType of ['l2', 'l1', 'l12', 'fair', 'welsch', 'huber'] as const) {
        const { point, direction } = f.fitLine(given, { distType })!;
        expect(Math.hypot(direction.x, direction.y)).toEqual(near(1, 1e-12));
        const power = distType === 'l2' ? 2 : 1;
        const found = cost(restore(point), (Math.atan2(direction.y, direction.x) * 180) / Math.PI - degrees, power);
        const others = pairsOf(points).map(([a, b]) =>
          cost(a, (Math.atan2(b.y - a.y, b.x - a.x) * 180) / Math.PI, power),
        );
        const most = Math.min(...others) + 100 * slack;
        expect(found).toBeLessThan(/^l.$/.test(distType) || isInLine(points) ? most : Infinity);
      }
    }));

  test('an ellipse is finite unless the points are in a line, and moves with them', () =>
    forFigures((points, { given, scale, restore }) => {
      const [own, placed] = [f.fitEllipse(points), f.fitEllipse(given)];
      if (points.length < 5 || isInLine(points)) return void expect([own, placed]).toEqual([null, null]);
      const { center, size, angle } = own!;
      expect(size.width > 0.01 && size.width <= size.height && size.height < 1e7).toBe(true);
      expect(angle >= 0 && angle < 180).toBe(true);
      const { width, height } = placed!.size;
      expect({ center: restore(placed!.center), size: { width: width / scale, height: height / scale } }).toEqual(
        near({ center, size }, 1e-3 * size.height),
      );
    }));
});

test('whole coordinates of 32 bits are exact', () => {
  // Consecutive Fibonacci numbers span a triangle of half a pixel, whose products differ in the last of 61 bits.
  const sliver = pointsIn([0, 0, 1836311903, 1134903170, 1134903170, 701408733]);
  expect([f.contourArea(sliver), f.moments(sliver).m00, f.convexHull(sliver).length]).toEqual([0.5, 0.5, 3]);
  expect(f.pointPolygonTest(sliver.slice(0, 2), sliver[2])).toBe(-1);
});

test('a centroid that is a whole pixel comes out whole', () =>
  fc.assert(
    fc.property(fc.nat(4000), fc.nat(4000), fc.nat(99), fc.nat(99), (x, y, a, b) => {
      const { m00, m10, m01 } = f.moments(pointsIn([x - a - 1, y, x, y - b - 1, x + a + 1, y, x, y + b + 1]));
      expect([m10 / m00, m01 / m00]).toEqual([x, y]);
    }),
    runs(400),
  ));

test("the normalised moments of a negative image are OpenCV's", async () => {
  const mat = matOf('i16', [
    [-9, -1, 0],
    [2, -5, -7],
  ]);
  expect(await runWith([mat], (a) => f.moments(a))).toEqual(near(callAll('moments', mat, false).at(-1), 1e-9));
});

test.each([
  ['turns back', [0, 0, 90, 1, 30, 0]],
  ['starts backwards', [30, 0, 0, 0, 90, 0]],
  ['returns to its start', [0, 0, 9, 0, 9, 9, 0, 9, 0, 0]],
])('an open stroke that %s keeps its corners', (_, corners) =>
  expect(f.approxPolyDP(pointsIn(corners), 2, false)).toEqual(pointsIn(corners)),
);

describe('the ellipse', () => {
  test('around two rows has their mean and covariance', () => {
    const bar = Array.from({ length: 40 }, (_, at) => ({ x: 4 + (at >> 1), y: 3 + (at % 2) }));
    const size = { width: 2 * Math.sqrt(2 / 4), height: 2 * Math.sqrt((2 * (20 ** 2 - 1)) / 12) };
    expect(f.fitEllipse(bar)).toEqual(near({ center: { x: 13.5, y: 3.5 }, size, angle: 90 }, 1e-9));
  });

  test('through points on a hyperbola is the direct fit', () => {
    const points = pointsIn([0, 0, 3, 2, 5, 2, 9, 0, 10, 8, 6, 5, 4, 5, -1, 9]);
    const wanted = callAll('fitEllipseDirect', pointsMat(points)).at(-1);
    expect(f.fitEllipse(points)).toEqual(near({ ...wanted, angle: wanted.angle % 180 }, 1e-3));
  });

  test.each([
    [1e-3, 1e3, 6, 12],
    [80, 100, 0.2, 12],
    [40, 100, 4, 5],
  ])('of %f by %f is found from %f radians of it, in %i points', (width, height, sweep, length) => {
    const points = Array.from({ length }, (_, at) => {
      const [u, v] = [(width / 2) * Math.cos((sweep * at) / length), (height / 2) * Math.sin((sweep * at) / length)];
      return { x: 7 + u * Math.cos(Math.PI / 6) - v / 2, y: -9 + u / 2 + v * Math.cos(Math.PI / 6) };
    });
    expect(f.fitEllipse(points)).toEqual(
      near({ center: { x: 7, y: -9 }, size: { width, height }, angle: 30 }, 1e-5, 1e-5),
    );
  });
});
