import { describe, expect, test } from 'vitest';
import { Mat } from '../../src/index.js';
import * as la from '../../src/linalg.js';
import { expectFailure } from '../support/helpers.js';
import { call, callAll, constantOf, cv, near, OUT, pointsIn, pointsMat } from '../support/opencv.js';

const random = (rows: number, cols: number, seed = 1): any =>
  la.randu({ width: cols, height: rows, depth: 'f64', channels: 1 }, -1, 1, { seed });
const product = (a: Mat, b: Mat, flags = 0) => call('gemm', a, b, 1, undefined, 0, OUT, flags);
const expectNear = (actual: Mat, wanted: Mat, within = 1e-9) =>
  expect([actual.height, actual.width, ...actual.data]).toEqual(
    near([wanted.height, wanted.width, ...wanted.data], within),
  );
const definite = product(random(5, 4), random(5, 4), cv.GEMM_1_T);
const SINGULAR = [
  [1, 2, 3],
  [4, 5, 6],
  [7, 8, 9],
];

test.each([
  ['lu', random(6, 6)],
  ['cholesky', definite],
  ['qr', random(7, 3)],
  ['svd', random(7, 3)],
  ['svd', Mat.from(SINGULAR)],
] as const)("solutions by %s are OpenCV's", (method, a) => {
  const b = random(a.height, 2, 5);
  expectNear(la.solve(a, b, { method }), call('solve', a, b, OUT, constantOf('DECOMP', method)));
  expectNear(la.invert(a, { method }), call('invert', a, OUT, cv.DECOMP_SVD));
});

test('scales far apart are not singular, but rounding noise is', async () => {
  expect([
    ...la.solve(
      [
        [1e-20, 0],
        [0, 1e20],
      ],
      [1, 1],
    ).data,
  ]).toEqual([1e20, 1e-20]);
  expect(
    la.svd([
      [3e-30, 0],
      [0, 4e-30],
    ]).w.data[0],
  ).toBe(4e-30);
  for (const method of ['lu', 'qr'] as const)
    await expectFailure(() => la.invert(SINGULAR, { method }), 'invalid_argument', /^invert: a is singular/);
  await expectFailure(
    () =>
      la.invert(
        [
          [1, 2],
          [2, 1],
        ],
        { method: 'cholesky' },
      ),
    'invalid_argument',
    /not positive definite/,
  );
  await expectFailure(() => la.solve(random(2, 3), [1, 2]), 'size_mismatch', /^solve: a must be square, but is 2 by 3/);
  await expectFailure(() => la.solve(random(2, 2), [1, 2, 3]), 'size_mismatch', /^solve: b must be 2 by 1/);
  await expectFailure(() => la.determinant([[NaN]]), 'invalid_argument', /a\[0\]\[0\] must be a finite/);
  await expectFailure(() => la.eigen(SINGULAR), 'invalid_argument', /not symmetric/);
});

test("determinants, traces and eigenvectors are OpenCV's", () => {
  for (const side of [1, 3, 6])
    expect(la.determinant(random(side, side))).toBeCloseTo(call('determinant', random(side, side)), 12);
  expect(la.trace(random(3, 5))).toBeCloseTo(call('trace', random(3, 5))[0], 12);
  const [[values, vectors], found] = [callAll('eigen', definite, OUT, OUT), la.eigen(definite)];
  expectNear(found.values, values);
  expect([...product(found.vectors, vectors, cv.GEMM_2_T).data].map(Math.abs)).toEqual(
    near([...Mat.eye(4).data], 1e-9),
  );
});

test.each([
  [5, 3],
  [3, 5],
])('the factors of a %i by %i matrix are orthonormal, and give it back', (rows, cols) => {
  const a = random(rows, cols);
  const { w, u, vt } = la.svd(a);
  expect([...w.data]).toEqual([...w.data].sort((p, q) => q - p));
  expectNear(product(u, u, cv.GEMM_1_T), Mat.eye(3));
  expectNear(product(vt, vt, cv.GEMM_2_T), Mat.eye(3));
  const diagonal = [0, 1, 2].reduce((mat, at) => mat.set(at, at, w.at(at, 0)), Mat.eye(3));
  expectNear(product(product(u, diagonal), vt), a);
  expectNear(
    la.svBackSubst(w, u, vt, random(rows, 1, 3)),
    product(call('invert', a, OUT, cv.DECOMP_SVD), random(rows, 1, 3)),
  );
});

test('products have their textbook values', () => {
  const data = [
    [1, 2],
    [3, 6],
    [5, 4],
  ];
  expect(la.calcCovarMatrix(data)).toEqual({
    covar: Mat.from([
      [8, 4],
      [4, 8],
    ]),
    mean: Mat.from([[3, 4]]),
  });
  expect(la.calcCovarMatrix(data, { samples: 'cols', scrambled: true, scale: true, mean: [0, 0, 1] }).covar).toEqual(
    Mat.from([
      [13, 16],
      [16, 24.5],
    ]),
  );
  expect(la.mulTransposed(data, true, { delta: [[3, 4]], scale: 0.5 })).toEqual(
    Mat.from([
      [4, 2],
      [2, 4],
    ]),
  );
  expect(la.mulTransposed([[1, 2]], false)).toEqual(Mat.from([[5]]));
  expect(
    la.mahalanobis(
      [1, 5],
      [[4, 3]],
      [
        [1, 0],
        [0, 4],
      ],
    ),
  ).toBe(5);
  expect([la.cross([[1, 2, 3]], [4, 5, 6]), la.cross([1, 2, 3], [4, 5, 6])]).toEqual([
    Mat.from([[-3, 6, -3]]),
    Mat.from([[-3], [6], [-3]]),
  ]);
});

test.each([
  [
    [2, -12, 22, -12],
    [1, 2, 3],
  ],
  [[0, 0, -8], [2]],
  [
    [1, 0, -3, 2],
    [-2, 1],
  ],
  [[1, -3, 3, -1], [1]],
  [
    [0, 1, 0, -4],
    [-2, 2],
  ],
  [[0, 1, 0, 4], []],
  [[0, 0, 2, 1], [-0.5]],
  [[0, 0, 0, 1], []],
])('the roots of %j are %j', (coefficients, roots) => expect(la.solveCubic(coefficients)).toEqual(near(roots, 1e-12)));

test('random Mats follow their seed and their distribution', () => {
  const desc = { width: 200, height: 100, depth: 'f32', channels: 2 } as const;
  const moments = (mat: Mat) =>
    callAll('meanStdDev', mat, OUT, OUT)
      .slice(0, 2)
      .flatMap(({ data }) => [...data]);
  expect(moments(la.randu(desc, [0, -3], [1, 3]))).toEqual(near([0.5, 0, 12 ** -0.5, 3 ** 0.5], 0.04));
  expect(moments(la.randn(desc, [5, 0], 2, { seed: 7 }))).toEqual(near([5, 0, 2, 2], 0.04));
  expect(new Set(la.randu({ ...desc, depth: 'i8' }, -2, 2).data)).toEqual(new Set([-2, -1, 0, 1]));
  expect(random(3, 3, 4)).toEqual(random(3, 3, 4));
  expect(random(3, 3, 4)).not.toEqual(random(3, 3, 5));
});

describe('cameras', () => {
  const camera = Mat.from([
    [520, 0, 320],
    [0, 530, 240],
    [0, 0, 1],
  ]);
  const LENS = [-0.2, 0.05, 0.001, -0.002, 0.01, 0.02, -0.01, 0.003, 0.002, -0.001, 0.001, 0.0005, 0.01, -0.02];
  const [rvec, tvec] = [Mat.from([[0.3], [-0.5], [0.2]]), Mat.from([[0.2], [-0.1], [5]])];
  const cloud = random(40, 3);
  const isWrong = (at: number) => at % 4 === 1;
  const spoiled = (points: any[], noise = random(40, 2, 9)) =>
    points.map(({ x, y }, at) => ({
      x: x + 0.2 * noise.at(at, 0) + (isWrong(at) ? 30 + 3 * at : 0),
      y: y + 0.2 * noise.at(at, 1),
    }));

  test.each([[[0, 0, 0]], [[1e-9, 0, 0]], [[0.3, -0.5, 0.2]], [[-1.8, 2.57, 0.1]]])(
    "the rotation %j is OpenCV's, and turns back",
    (vector) => {
      const matrix = la.rodrigues(vector);
      expectNear(matrix, call('Rodrigues', Mat.from([vector]), OUT));
      expect([...la.rodrigues(matrix).data]).toEqual(near(vector, 1e-12));
    },
  );

  test.each([4, 5, 8, 14])("projection with %i coefficients is OpenCV's, and undistortion undoes it", (count) => {
    const lens = Mat.from([LENS.slice(0, count)]);
    const seen = pointsIn(call('projectPoints', cloud, rvec, tvec, camera, lens, OUT).data);
    expect(la.projectPoints(cloud, rvec, tvec, camera, lens)).toEqual(near(seen, 1e-9));
    const ideal = pointsIn(call('projectPoints', cloud, rvec, tvec, camera, undefined, OUT).data);
    expect(la.undistortPoints(seen, camera, lens, { newCameraMatrix: camera })).toEqual(near(ideal, 1e-8));
  });

  test('undistorted points may be turned, and those beyond the lens are flagged', () => {
    const rotation = [
      [0, -1, 0],
      [1, 0, 0],
      [0, 0, 1],
    ];
    expect(la.undistortPoints([[840, 240]], camera, null, { rotation })).toEqual(near([{ x: 0, y: 1 }], 1e-12));
    expect(la.undistortPoints([[900, 240]], camera, [-0.5, 0, 0, 0])).toEqual([{ x: NaN, y: NaN }]);
  });

  const plane = Array.from({ length: 40 }, (_, at) => ({ x: (at % 8) / 4 - 1, y: Math.floor(at / 8) / 2 - 1, z: 0 }));

  test.each(['ransac', 'lmeds'] as const)("a homography by %s is OpenCV's for the right pairs", (method) => {
    const seen = spoiled(la.projectPoints(plane, rvec, tvec, camera));
    const [from, to] = [plane, seen].map((points) => points.filter((_, at) => !isWrong(at)));
    const wanted = callAll((a, b) => [...cv.findHomography(a, b).data64F], pointsMat(from), pointsMat(to))[0];
    const found = la.findHomography(plane, seen, { method })!;
    expect(found.inliers).toEqual(plane.map((_, at) => !isWrong(at)));
    for (const { homography } of [found, la.findHomography(from, to)!])
      expect([...homography.data]).toEqual(near(wanted, 1e-6, 1e-4));
  });

  test.each([
    ['in space', cloud],
    ['in a plane', Mat.from(plane.map(Object.values))],
  ])("the pose of points %s is OpenCV's for the right pairs", (_, points) => {
    const lens = Mat.from([LENS.slice(0, 5)]);
    const seen = spoiled(la.projectPoints(points, rvec, tvec, camera, lens));
    const right = plane.map((_, at) => at).filter((at) => !isWrong(at));
    const object = Mat.from(right.map((at) => [...points.row(at).data]));
    const wanted = callAll(
      'solvePnP',
      object,
      pointsMat(
        right.map((at) => seen[at]),
        'f64',
      ),
      camera,
      lens,
      OUT,
      OUT,
    );
    const found = la.solvePnPRansac(points, seen, camera, lens)!;
    expect(found.inliers).toEqual(plane.map((_, at) => !isWrong(at)));
    expectNear(found.rvec, wanted[0], 1e-5);
    expectNear(found.tvec, wanted[1], 1e-5);
  });

  test.each([[[0, 0, 0]], [[0.4, 0.1, 3]]])('the four corners of a marker give its pose at %j', (turn) => {
    const corners = [
      [-1, -1, 0],
      [1, -1, 0],
      [1, 1, 0],
      [-1, 1, 0],
    ];
    const found = la.solvePnPRansac(corners, la.projectPoints(corners, turn, [0, 0, 6], camera), camera)!;
    expect([...found.rvec.data, ...found.tvec.data]).toEqual(near([...turn, 0, 0, 6], 1e-6));
  });

  test('too few or degenerate points give null', async () => {
    const line = plane.slice(0, 8);
    for (const method of ['all', 'ransac'] as const)
      for (const points of [[], plane.slice(7, 10), line])
        expect(la.findHomography(points, points, { method })).toBeNull();
    for (const points of [[], line])
      expect(la.solvePnPRansac(points, la.projectPoints(points, rvec, tvec, camera), camera)).toBeNull();
    await expectFailure(() => la.findHomography(plane, line), 'size_mismatch', /40 points like the first, but is 8/);
  });
});
