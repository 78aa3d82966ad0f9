import { describe, expect, test } from 'vitest';
import type { Mat } from '../../src/index.js';
import * as l from '../../src/linalg.js';
import { expectFailure } from '../support/helpers.js';
import { callAll, chunksOf, matrixMat, near, OUT } from '../support/opencv.js';

const rowsOf = (mat: Mat) => chunksOf(mat.data, mat.width);
const random = (height: number, width: number, seed = 0) =>
  rowsOf(l.randn({ width, height, depth: 'f64', channels: 1 }, 3, 20, { seed }));
const turned = (rows: number[][]) => rows[0].map((_, x) => rows.map((row) => row[x]));
const dot = (a: number[], b: number[]) => a.reduce((sum, each, at) => sum + each * b[at], 0);

describe('PCA', () => {
  test.each([
    [30, 4],
    [4, 9],
    [1, 3],
    [5, 1],
  ])("of %i samples of %i has the eigenvalues of OpenCV's eigen", (count, length) => {
    const data = random(count, length);
    const offsets = turned(data).map((column) => column.map((each) => each - column.reduce((a, b) => a + b) / count));
    const covariance = offsets.map((a) => offsets.map((b) => dot(a, b) / count));
    const [values] = callAll('eigen', matrixMat(covariance), OUT, OUT);
    const pca = l.pcaCompute(data);
    const vectors = rowsOf(pca.eigenvectors);
    expect([...pca.eigenvalues.data]).toEqual(near([...values.data].slice(0, count), 1e-8));
    vectors.forEach((vector, at) => {
      expect(covariance.map((row) => dot(row, vector))).toEqual(
        near(
          vector.map((each) => each * values.data[at]),
          1e-8,
        ),
      );
      expect(vectors.map((other) => dot(other, vector))).toEqual(
        near(
          vectors.map((_, k) => +(k === at)),
          1e-12,
        ),
      );
    });
    expect(rowsOf(l.pcaBackProject(l.pcaProject(data, pca), pca))).toEqual(near(data, 1e-9));
    const byColumns = l.pcaCompute(turned(data), { samples: 'cols' });
    expect(rowsOf(l.pcaProject(turned(data), byColumns))).toEqual(turned(rowsOf(l.pcaProject(data, pca))));
  });

  test('it finds the axis of some points, and keeps as many components as asked', () => {
    const points = [
      { x: 13, y: 24 },
      { x: 7, y: 16 },
      { x: 9.2, y: 20.6 },
      { x: 10.8, y: 19.4 },
    ];
    const pca = l.pcaCompute(points, { maxComponents: 1 });
    expect([pca.mean, pca.eigenvalues, pca.eigenvectors].map(rowsOf)).toEqual(
      near([[[10, 20]], [[12.5]], [[0.6, 0.8]]], 1e-12),
    );
    expect(rowsOf(l.pcaProject([16, 28], pca))).toEqual(near([[10]], 1e-12));
    // The first has 25 of 26 parts.
    expect(
      [0.96, 0.97, 1].map((retainedVariance) => l.pcaCompute(points, { retainedVariance }).eigenvectors.height),
    ).toEqual([1, 2, 2]);
    expect(l.pcaCompute([[3, 4]], { mean: [0, 0] }).eigenvalues.data[0]).toBeCloseTo(25, 12);
  });
});

describe('transforms of space', () => {
  const from = random(40, 3);
  const moved = (matrix: number[][], points = from) =>
    points.map((point) => matrix.map((row) => dot(row, [...point, 1])));
  /** A third of a turn about the diagonal. */
  const CYCLE = [
    [0, 0, 1, 5],
    [1, 0, 0, -6],
    [0, 1, 0, 7],
  ];
  const FLAT = from.map(([x, y]) => [x, y, 2]);

  test('Affine3 turns, shifts, joins and undoes', () => {
    const rvec = Array(3).fill((2 * Math.PI) / 3 / Math.sqrt(3));
    const pose = l.Affine3.from({ rotation: rvec, translation: [5, -6, 7] });
    expect(rowsOf(pose.matrix)).toEqual(near([...CYCLE, [0, 0, 0, 1]], 1e-12));
    expect([[...pose.rvec.data], [...pose.translation.data]]).toEqual(near([rvec, [5, -6, 7]], 1e-12));
    expect(new l.Affine3().rotate(pose.linear).translate([5, -6, 7]).toJSON()).toEqual(near(pose.toJSON(), 1e-12));
    const skew = random(3, 4, 1);
    const both = pose.concatenate(new l.Affine3(skew));
    const images = both.apply(from);
    expect(images.map(Object.values)).toEqual(near(moved(skew, moved(CYCLE)), 1e-9));
    expect(both.inv().apply(images).map(Object.values)).toEqual(near(from, 1e-9));
  });

  test.each(['ransac', 'lmeds'] as const)('estimateAffine3D by %s passes over wrong pairs', (method) => {
    const [matrix, errors] = [random(3, 4, 2), random(40, 3, 3)];
    const to = moved(matrix).map((point, at) =>
      point.map((each, axis) => each + (at % 4 ? errors[at][axis] / 500 : 90 + at)),
    );
    const found = l.estimateAffine3D(from, to, { method })!;
    expect(found.inliers).toEqual(from.map((_, at) => at % 4 > 0));
    expect(rowsOf(found.transform)).toEqual(near(matrix, 0.03));
  });

  test('points in a plane are fitted, and too few or those in a line give null', () => {
    const found = l.estimateAffine3D(FLAT, moved(CYCLE, FLAT), { method: 'all' })!;
    expect(moved(rowsOf(found.transform), FLAT)).toEqual(near(moved(CYCLE, FLAT), 1e-9));
    expect(rowsOf(l.estimateRigid3D(FLAT, moved(CYCLE, FLAT), { forceRotation: false })!.transform)).toEqual(
      near(CYCLE, 1e-9),
    );
    for (const points of [[], from.slice(0, 2), from.map(([x]) => [x, 2 * x, 1]), from.map(() => [1e308, 1e308, 1])])
      expect([l.estimateAffine3D(points, points, { maxIters: 9 }), l.estimateRigid3D(points, points)]).toEqual([
        null,
        null,
      ]);
  });

  test('estimateRigid3D finds a scale, and mirrors only if allowed', () => {
    const scaled = (factor: number) => CYCLE.map((row) => row.map((each) => each * factor));
    const similar = l.estimateRigid3D(from, moved(scaled(3)), { scale: true })!;
    expect([rowsOf(similar.transform), similar.scale]).toEqual(near([scaled(3), 3], 1e-9));
    const mirrored = moved(scaled(-1));
    expect(rowsOf(l.estimateRigid3D(from, mirrored, { forceRotation: false })!.transform)).toEqual(
      near(scaled(-1), 1e-9),
    );
    expect(l.determinant(new l.Affine3(l.estimateRigid3D(from, mirrored)!.transform).linear)).toBeCloseTo(1, 9);
  });
});

test.each<[() => unknown, any, RegExp]>([
  [() => l.pcaCompute([]), 'invalid_argument', /data must be a matrix/],
  [() => l.pcaCompute([[1e200], [-1e200]]), 'invalid_argument', /too large/],
  [() => l.pcaCompute([[1]], { maxComponents: 1, retainedVariance: 1 }), 'invalid_argument', /not both/],
  [() => l.pcaProject([1, 2, 3], l.pcaCompute([[1, 2]])), 'size_mismatch', /must be 1 by 2, but is 1 by 3/],
  [() => new l.Affine3(random(4, 4)), 'invalid_argument', /last row/],
  [() => new l.Affine3(random(3, 3)), 'size_mismatch', /3 by 4 or 4 by 4/],
  [
    () =>
      l.Affine3.from({
        rotation: [
          [1, 0, 0],
          [1, 0, 0],
          [0, 0, 1],
        ],
      }).inv(),
    'invalid_argument',
    /singular/,
  ],
  [() => l.estimateAffine3D(random(5, 3), random(4, 3)), 'size_mismatch', /5 points like the first/],
])('a mistake is named (%#)', expectFailure);
