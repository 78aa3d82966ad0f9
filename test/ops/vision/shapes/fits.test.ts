import { describe, expect, test } from 'vitest';
import type { Rng } from '../../../../src/core/rng.js';
import * as f from '../../../../src/index.js';
import { expectFailure, runWith } from '../../../support/helpers.js';
import { call, cv, near, OUT, pointsIn, pointsMat, tabulate } from '../../../support/opencv.js';
import { sumOf } from '../../../support/plane.js';
import { paint } from '../../../support/scenes.js';
import { CONTOURS, forSeeds, listOf, placing, returned, scatter } from './figures.js';

function arc(rng: Rng, noise: number) {
  const [width, height, angle, span] = [
    20 + 40 * rng.real(),
    80 + 90 * rng.real(),
    5 + 170 * rng.real(),
    3 + 3 * rng.real(),
  ];
  const [cosine, sine] = [Math.cos((angle * Math.PI) / 180), Math.sin((angle * Math.PI) / 180)];
  const count = noise === 0 ? 5 + rng.below(4) : 40;
  const points = listOf(count, (at) => {
    const [u, v] = [width * Math.cos((span * at) / count), height * Math.sin((span * at) / count)].map(
      (each) => each / 2 + noise * (rng.real() - 0.5),
    );
    return { x: 200 + u * cosine - v * sine, y: 100 + u * sine + v * cosine };
  });
  return { points, box: { center: { x: 200, y: 100 }, size: { width, height }, angle } };
}

describe.each(['fitEllipseAMS', 'fitEllipseDirect'] as const)('%s', (name) => {
  test("is OpenCV's on noisy arcs, and exact on clean ones", () =>
    forSeeds(400, (rng) => {
      const [{ points }, clean] = [arc(rng, 3), arc(rng, 0)];
      const wanted = returned(name, pointsMat(points));
      expect(f[name](points)).toEqual(near({ ...wanted, angle: wanted.angle % 180 }, 0.01));
      expect(f[name](clean.points)).toEqual(near(clean.box, 1e-6));
    }));

  test('gives an ellipse for any points that are not in a line, at any place and scale', () => {
    forSeeds(2000, (rng) => {
      const [points, { place, scale }] = [scatter(rng, 5 + rng.below(6), 2 + rng.below(4)), placing(rng)];
      const [plain, placed] = [f[name](points), f[name](points.map(place))];
      expect(plain === null).toBe(f.convexHull(points).length < 3);
      if (!plain) return;
      expect(plain.size.width).toBeGreaterThan(0);
      expect(placed!.size.height / scale).toEqual(near(plain.size.height, 0, 1e-3));
    });
    expect([f[name]([]), f[name](pointsIn([0, 0, 1, 0, 1, 1, 0, 1]))]).toEqual([null, null]);
  });
});

describe('fitLine3D', () => {
  const AXIS = { x: 2 / 7, y: -3 / 7, z: 6 / 7 };
  const cloud = (rng: Rng, strays: number) =>
    listOf(60, (at) => {
      const [x, y, z] = [AXIS.x, AXIS.y, AXIS.z].map(
        (step) => 9 + 3 * at * step + (at % 6 ? 1 : strays) * (rng.real() - 0.3),
      );
      return { x, y, z };
    });
  function openCvs(points: f.Point3[], type: number) {
    const mat = tabulate(
      { width: 1, height: points.length, depth: 'f32', channels: 3 },
      (_, y, c) => Object.values(points[y])[c],
    );
    const [u, v, w, x, y, z] = call('fitLine', mat, OUT, type, 0, 0.01, 0.01).data;
    return { point: { x, y, z }, direction: { x: Math.abs(u), y: Math.sign(u) * v, z: Math.sign(u) * w } };
  }
  const distances = (points: f.Point3[], { point, direction }: f.Line<f.Point3>) =>
    points.map(({ x, y, z }) => {
      const [dx, dy, dz] = [x - point.x, y - point.y, z - point.z];
      const along = dx * direction.x + dy * direction.y + dz * direction.z;
      return Math.hypot(dx - along * direction.x, dy - along * direction.y, dz - along * direction.z);
    });

  test("by least squares is OpenCV's", () =>
    forSeeds(100, (rng) => {
      const points = cloud(rng, 20);
      expect(f.fitLine3D(points)).toEqual(near(openCvs(points, cv.DIST_L2), 1e-3));
    }));

  test.each([
    ['l1', (r: number) => r],
    ['l12', (r: number) => Math.sqrt(1 + (r * r) / 2)],
    ['fair', (r: number) => r / 1.3998 - Math.log(1 + r / 1.3998)],
    ['welsch', (r: number) => 1 - Math.exp(-((r / 2.9846) ** 2))],
    ['huber', (r: number) => (r < 1.345 ? (r * r) / 2 : 1.345 * (r - 1.345 / 2))],
  ] as const)("with %s passes by outliers, at no more cost than OpenCV's", (distType, cost) =>
    forSeeds(40, (rng) => {
      const points = cloud(rng, 90);
      const line = f.fitLine3D(points, { distType })!;
      expect(line.direction).toEqual(near(AXIS, 0.01));
      const [own, theirs] = [line, openCvs(points, cv[`DIST_${distType.toUpperCase()}`])].map((each) =>
        sumOf(distances(points, each).map(cost)),
      );
      expect(own).toBeLessThan(theirs * (1 + 1e-6));
    }),
  );

  test('takes no points, one, and vast ones, and needs z', async () => {
    const point = { x: 1, y: 2, z: 3 };
    expect(f.fitLine3D([])).toBeNull();
    for (const distType of ['l2', 'l1', 'huber'] as const) {
      expect(f.fitLine3D([point, point], { distType })).toEqual({ point, direction: { x: 1, y: 0, z: 0 } });
      expect(f.fitLine3D([point, { ...point, z: -1e300 }], { distType })!.direction).toEqual({ x: 0, y: 0, z: 1 });
    }
    await expectFailure(() => f.fitLine3D([point, { x: 1, y: 1 } as any]), 'invalid_argument', /points\[1\]\.z/);
  });
});

describe('matchShapes', () => {
  const METHODS = ['i1', 'i2', 'i3'] as const;

  test("is OpenCV's on outlines", () => {
    const outlines = CONTOURS.filter((points) => points.length > 12);
    expect(outlines.length).toBeGreaterThan(5);
    for (const [a, b] of outlines.map((each, at) => [each, outlines.at(at - 1)!]))
      METHODS.forEach((method, at) =>
        expect(f.matchShapes(a, b, method)).toEqual(
          near(returned('matchShapes', pointsMat(a, 'i32'), pointsMat(b, 'i32'), at + 1, 0), 1e-6, 1e-6),
        ),
      );
  });

  test("is OpenCV's on images of different sizes, and on one of each", async () => {
    const [a, b] = [paint(30, 20, (x, y) => +(x > 2 * y)), paint(17, 25, (x, y) => +(x < 5 || y < 6))];
    const outline = pointsIn([0, 0, 9, 1, 3, 14]);
    expect(
      await runWith([a, b], (p, q) => ({ images: f.matchShapes(p, q, 'i2'), mixed: f.matchShapes(outline, q, 'i1') })),
    ).toEqual(
      near(
        {
          images: [returned('matchShapes', a, b, 2, 0)],
          mixed: [returned('matchShapes', pointsMat(outline), b, 1, 0)],
        },
        1e-6,
      ),
    );
  });

  test('finds nothing like nothing alone', async () => {
    const [line, triangle] = [pointsIn([0, 0, 5, 5]), pointsIn([0, 0, 5, 5, 0, 3])];
    expect([f.matchShapes([], line, 'i1'), f.matchShapes(line, triangle, 'i3')]).toEqual([0, Infinity]);
    await expectFailure(() => f.matchShapes(line, line, 1 as any), 'invalid_argument', /method.*"i1"/);
  });
});
