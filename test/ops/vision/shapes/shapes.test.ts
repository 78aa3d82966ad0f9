import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, noise, runs, runWith } from '../../../support/helpers.js';
import {
  at,
  call,
  callAll,
  constantOf,
  cv,
  near,
  OUT,
  pointsIn,
  pointsMat,
  tabulate,
} from '../../../support/opencv.js';
import { gapToCurve } from '../../../support/plane.js';
import { photograph } from '../../../support/photograph.js';

const photo = await photograph(333, 250);
const { contours } = await runWith([photo], (a) => f.findContours(f.threshold(a, 120, 255, 'binary'), 'list', 'none'));
const point = fc.record(
  { x: fc.integer({ min: -40, max: 40 }), y: fc.integer({ min: -40, max: 40 }) },
  { noNullPrototype: true },
);

/** On the contours of a photograph, and on random polygons. */
function forCurves(check: (points: f.Point[], mat: f.Mat) => void) {
  const checked = (points: f.Point[]) => check(points, pointsMat(points, 'i32'));
  expect(contours.length).toBeGreaterThan(50);
  contours.forEach(checked);
  fc.assert(fc.property(fc.array(point, { minLength: 1, maxLength: 30 }), checked), runs(200));
}
const returned = (name: string, ...args: any[]) => callAll(name, ...args).at(-1);

/** Whether `corners` come in the curve's order, with every point between two of them within `epsilon` of their segment. */
function replacesWithin(points: f.Point[], corners: f.Point[], epsilon: number, isClosed: boolean): boolean {
  const isSame = (a: f.Point, b: f.Point) => a.x === b.x && a.y === b.y;
  const path = isClosed ? [...corners, corners[0]] : corners;
  const follows = (curve: f.Point[]) => {
    // A curve may pass a corner more than once, so every segment that it could be on is tracked.
    let reached = new Set(isSame(curve[0], path[0]) ? [0] : []);
    for (const each of curve.slice(1)) {
      const onward = [...reached].filter((at) => at + 1 < path.length && isSame(each, path[at + 1]));
      const staying = [...reached].filter((at) => gapToCurve(each, path.slice(at, at + 2), false) <= epsilon + 1e-9);
      reached = new Set([...staying, ...onward.map((at) => at + 1)]);
    }
    return reached.has(path.length - 1) && isSame(curve.at(-1)!, path.at(-1)!);
  };
  if (!isClosed) return follows(points);
  return points.some((each, at) => isSame(each, path[0]) && follows([...points.slice(at), ...points.slice(0, at + 1)]));
}

describe("are OpenCV's:", () => {
  test('areas, lengths and bounds', () =>
    forCurves((points, mat) => {
      for (const flag of [true, false]) {
        expect(f.contourArea(points, { oriented: flag })).toEqual(near(returned('contourArea', mat, flag), 1e-9));
        expect(f.arcLength(points, flag)).toEqual(near(returned('arcLength', mat, flag), 1e-9, 1e-6));
      }
      expect(f.boundingRect(points)).toEqual(returned('boundingRect', mat));
    }));

  test('points in polygons', () =>
    forCurves((points, mat) => {
      for (const probe of [points[0], { x: points[0].x + 1, y: points[0].y + 1 }, { x: 3.5, y: -2 }])
        for (const measureDist of [true, false])
          expect(f.pointPolygonTest(points, probe, { measureDist })).toEqual(
            near(returned('pointPolygonTest', mat, probe, measureDist), 1e-5),
          );
    }));

  test("simplified curves, unless OpenCV's stray too far", () => {
    let sound = 0;
    forCurves((points, mat) => {
      for (const [epsilon, closed] of [
        [0, true],
        [1.5, true],
        [6, true],
        [2, false],
      ] as const) {
        const found = f.approxPolyDP(points, epsilon, closed);
        expect(points.filter((each) => gapToCurve(each, found, closed) > epsilon + 1e-9)).toEqual([]);
        const wanted = pointsIn(call('approxPolyDP', mat, OUT, epsilon, closed).data);
        if (!replacesWithin(points, wanted, epsilon, closed)) continue;
        expect(found).toEqual(wanted);
        sound++;
      }
    });
    expect(sound).toBeGreaterThan(3 * contours.length);
  });

  test('hulls, from any corner', () =>
    forCurves((points, mat) => {
      for (const clockwise of [true, false]) {
        const [hull, wanted] = [
          f.convexHull(points, { clockwise }),
          pointsIn(call('convexHull', mat, OUT, clockwise).data),
        ];
        const start = wanted.findIndex(({ x, y }) => x === hull[0].x && y === hull[0].y);
        expect(hull).toEqual([...wanted.slice(start), ...wanted.slice(0, start)]);
      }
    }));

  test('enclosing circles, and the areas of enclosing rectangles', () =>
    forCurves((points, mat) => {
      expect(f.minEnclosingCircle(points)).toEqual(near(returned('minEnclosingCircle', mat), 0.02));
      const [{ center, size, angle }, wanted] = [f.minAreaRect(points), returned('minAreaRect', mat)];
      expect(size.width * size.height).toEqual(near(wanted.size.width * wanted.size.height, 1e-3, 1e-5));
      const [cosine, sine] = [Math.cos((angle * Math.PI) / 180), Math.sin((angle * Math.PI) / 180)];
      const beyond = points.map(({ x, y }) => {
        const [dx, dy] = [x - center.x, y - center.y];
        return Math.max(
          Math.abs(dx * cosine + dy * sine) - size.width / 2,
          Math.abs(dy * cosine - dx * sine) - size.height / 2,
        );
      });
      expect(Math.max(...beyond)).toBeLessThan(1e-9);
    }));

  test('the angle of a rectangle', () => {
    for (const corners of [
      [0, 0, 8, 0, 8, 3, 0, 3],
      [0, 0, 8, 4, 7, 6, -1, 2],
      [0, 0, 8, -4, 9, -2, 1, 2],
    ])
      expect(f.minAreaRect(pointsIn(corners))).toEqual(
        near(returned('minAreaRect', pointsMat(pointsIn(corners))), 1e-4),
      );
  });

  test('moments of polygons', () =>
    forCurves((points, mat) => {
      const [found, wanted] = [f.moments(points), returned('moments', mat)];
      expect(found).toEqual(near(wanted, 1e-4, 1e-6));
      const hu = call((out) => cv.HuMoments(found, out), OUT);
      expect(f.huMoments(found)).toEqual(near([...hu.data], 1e-9, 1e-6));
    }));

  test.each(['u8', 'u16', 'i16', 'f32', 'f64'] as const)('moments and bounds of %s images', async (depth) => {
    const grain = noise(70, 45, 'u16');
    const mat = tabulate({ ...grain, depth }, (x, y) =>
      x > 4 && y < 40 && x > y ? at(grain, x, y) >> (depth === 'i16' ? 1 : 0) : 0,
    );
    const found = await runWith([mat], (a) => ({
      grey: f.moments(a),
      binary: f.moments(a, { binary: true }),
      rect: f.boundingRect(a),
    }));
    expect(found.grey).toEqual(near(returned('moments', mat, false), 1e-9, 1e-7));
    expect(found.binary).toEqual(near(returned('moments', mat, true), 1e-9, 1e-7));
    expect(found.rect).toEqual(
      returned(
        'boundingRect',
        tabulate({ ...mat, depth: 'u8' }, (x, y) => +(at(mat, x, y) !== 0)),
      ),
    );
  });

  const grain = noise(60, 2).data;
  const jitter = (index: number) => grain[index] / 255 - 0.5;

  test.each([0.3, 1.2, 2, 2.9])('an ellipse at %f radians', (turn) => {
    const points = Array.from({ length: 40 }, (_, at) => {
      const [u, v] = [50 * Math.cos(at / 8), 20 * Math.sin(at / 8)];
      return {
        x: 300 + u * Math.cos(turn) - v * Math.sin(turn) + jitter(at),
        y: u * Math.sin(turn) + v * Math.cos(turn) + jitter(at + 60),
      };
    });
    expect(f.fitEllipse(points)).toEqual(near(returned('fitEllipse', pointsMat(points)), 0.01));
  });

  test('ellipses around the contours of a photograph, where they are roundish', () => {
    const long = (contours as f.Point[][]).filter((points) => points.length >= 5 && f.convexHull(points).length > 2);
    for (const points of long) expect(f.fitEllipse(points)!.size.height).toBeLessThan(1e4);
    const roundish = long.filter((points) => f.contourArea(points) > Math.max(f.arcLength(points, true) ** 2 / 25, 9));
    expect(roundish.length).toBeGreaterThan(2);
    for (const points of roundish) {
      const { center, size } = returned('fitEllipse', pointsMat(points));
      expect(f.fitEllipse(points)).toMatchObject(near({ center, size }, 0.01));
    }
  });

  const COSTS = {
    l2: (r: number) => r * r,
    l1: (r: number) => r,
    l12: (r: number) => 2 * (Math.sqrt(1 + (r * r) / 2) - 1),
    fair: (r: number) => r / 1.3998 - Math.log(1 + r / 1.3998),
    welsch: (r: number) => 1 - Math.exp(-((r / 2.9846) ** 2)),
    huber: (r: number) => (r < 1.345 ? (r * r) / 2 : 1.345 * (r - 1.345 / 2)),
  };

  test.each(['l2', 'l1', 'l12', 'fair', 'welsch', 'huber'] as const)('a line by %s', (distType) => {
    const points = Array.from({ length: 60 }, (_, at) => ({
      x: 3 * at,
      y: 10 - at + jitter(at) + (at % 9 === 0 ? 40 : 0),
    }));
    const [vx, vy, x, y] = call('fitLine', pointsMat(points), OUT, constantOf('DIST', distType), 0, 1e-3, 1e-4).data;
    const { point, direction } = f.fitLine(points, { distType })!;
    expect(direction).toEqual(near({ x: vx, y: vy }, 2e-3));
    // OpenCV stops short of the least cost, so the costs are compared instead of the lines.
    const costOf = (x: number, y: number, dx: number, dy: number) =>
      points.reduce((sum, each) => sum + COSTS[distType](Math.abs((each.x - x) * dy - (each.y - y) * dx)), 0);
    expect(costOf(point.x, point.y, direction.x, direction.y)).toBeLessThanOrEqual(costOf(x, y, vx, vy) * (1 + 1e-4));
  });
});

const ALL = (points: any) => ({
  area: f.contourArea(points),
  length: f.arcLength(points, true),
  side: f.pointPolygonTest(points, { x: 1, y: 1 }),
  rect: f.boundingRect(points),
  simple: f.approxPolyDP(points, 1, true),
  hull: f.convexHull(points),
  box: f.minAreaRect(points),
  circle: f.minEnclosingCircle(points),
  line: f.fitLine(points),
  ellipse: f.fitEllipse(points),
  hu: f.huMoments(f.moments(points)),
});

test('in a graph, they give what they give at once', async () => {
  const points = new f.GArray();
  const pipeline = new f.GComputation({ points }, ALL(points) as any);
  for (const list of [[], contours.find(({ length }: any) => length > 20)]) {
    const plain = Object.entries(ALL(list)).map(([name, value]) => [name, typeof value === 'number' ? [value] : value]);
    expect(await pipeline.apply({ points: list })).toEqual(Object.fromEntries(plain));
  }
  await expectFailure(
    () => pipeline.apply({ points: [{ x: 1, y: NaN }] }),
    'invalid_argument',
    /\[0\].y must be a finite.*shapes\.test/,
  );
});

test('too few points give empty or flagged results', () => {
  expect(ALL([])).toMatchObject({
    area: 0,
    length: 0,
    side: -1,
    rect: { width: 0 },
    simple: [],
    hull: [],
    circle: { radius: 0 },
    line: null,
    ellipse: null,
  });
  expect(f.fitEllipse(pointsIn([0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5]))).toBeNull();
  expect(f.fitEllipse(Array(6).fill({ x: 2, y: 2 }))).toBeNull();
});

test('a mistake at once names its line', () =>
  expectFailure(() => f.arcLength([], 1 as any), 'invalid_argument', /^arcLength: closed must be .*shapes\.test/));
