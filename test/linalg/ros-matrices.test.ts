import { expect, test } from 'vitest';
import * as g from '../../src/index.js';
import * as la from '../../src/linalg.js';
import type { MatrixLike } from '../../src/ops/support/types.js';
import { parseStorage } from '../../src/storage.js';
import { expectFailure, noise, runWith } from '../support/helpers.js';

type Spell = (rows: number, data: number[]) => MatrixLike;
const ros: Spell = (rows, data) => ({ rows, cols: data.length / rows, data });
const mat: Spell = (rows, data) =>
  new g.Mat({ height: rows, width: data.length / rows, depth: 'f64', channels: 1 }, Float64Array.from(data));

const CAMERA = [40, 0, 8, 0, 42, 6, 0, 0, 1];
const LENS = [-0.2, 0.05, 0.001, 0, 0];
const WARP = [1, 0.1, 2, -0.2, 1, 1, 0, 0.01, 1];
const SQUARE = [0, 0, 4, 0, 4, 3, 0, 3];

test.each(
  Object.entries<(image: g.GMat, m: Spell) => g.GMat>({
    filter2D: (image, m) => g.filter2D(image, m(2, [0.1, 0.2, 0.3, 0, 0.4, 0])),
    sepFilter2D: (image, m) => g.sepFilter2D(image, m(1, [0.2, 0.3, 0.5]), m(2, [0.9, 0.1])),
    erode: (image, m) => g.erode(image, m(2, [1, 0, 0, 1, 1, 0])),
    transform: (image, m) => g.transform(image, m(2, [0.5, 3, 0.25, 9])),
    warpAffine: (image, m) => g.warpAffine(image, m(2, WARP.slice(0, 6)), { width: 9, height: 7 }),
    warpPerspective: (image, m) => g.warpPerspective(image, m(3, WARP), { width: 9, height: 7 }),
    undistort: (image, m) => g.undistort(image, m(3, CAMERA), m(1, LENS)),
    constant: (_, m) => g.constant(m(2, SQUARE) as any),
  }),
)('%s takes rows, cols and data as it takes a Mat', async (_, build) => {
  const run = (m: Spell) => runWith([noise(16, 12)], (image) => build(image, m), { backend: 'reference' });
  expect(await run(ros)).toEqual(await run(mat));
});

test('a table holds bytes', async () => {
  const [table, image] = [
    { rows: 1, cols: 256, data: Uint8Array.from({ length: 256 }, (_, at) => 255 - at) },
    noise(4, 3),
  ];
  const result = await runWith([image], (source: g.GMat) => g.lut(source, table), { backend: 'reference' });
  expect(result.data).toEqual(image.data.map((value) => 255 - value));
});

test.each(
  Object.entries<(m: Spell) => unknown>({
    solve: (m) => la.solve(m(3, WARP), m(3, [1, 2, 3])),
    svd: (m) => la.svd(m(2, SQUARE)),
    cross: (m) => la.cross(m(1, [1, 2, 3]), m(3, [4, 5, 7])),
    rodrigues: (m) => la.rodrigues(m(3, [0.1, 0.2, 0.3])),
    projectPoints: (m) => la.projectPoints(m(3, WARP), m(1, [0, 0.1, 0]), m(3, [0, 0, 5]), m(3, CAMERA), m(5, LENS)),
    undistortPoints: (m) => la.undistortPoints(m(4, SQUARE), m(3, CAMERA), m(1, LENS), { rotation: m(3, WARP) }),
    findHomography: (m) => la.findHomography(m(4, SQUARE), m(4, [1, 1, 5, 0, 6, 4, 0, 3])),
  }),
)('%s of linalg does too', (_, call) => expect(call(ros)).toEqual(call(mat)));

test("a ROS file's members stay maps, and rectify an image", async () => {
  const file = parseStorage(`camera_matrix: { rows: 3, cols: 3, data: [${CAMERA.join()}] }
distortion_coefficients: { rows: 1, cols: 5, data: [${LENS.join()}] }
projection_matrix: { rows: 3, cols: 4, data: [30, 0, 7, -99, 0, 31, 5, 0, 0, 0, 1, 0] }
no_distortion: { rows: 1, cols: 0, data: [] }`);
  expect(file.camera_matrix).toStrictEqual({ rows: 3, cols: 3, data: CAMERA });
  const [camera, lens, projection, ideal] = Object.values(file) as MatrixLike[];
  const run = (newCameraMatrix: MatrixLike) =>
    runWith([noise(16, 12)], (image) => g.undistort(image, camera, lens, { newCameraMatrix }), {
      backend: 'reference',
    });
  expect(await run(projection)).toEqual(await run(mat(3, [30, 0, 7, 0, 31, 5, 0, 0, 1])));
  expect(la.projectPoints([[1, 1, 2]], [0, 0, 0], [0, 0, 0], camera, ideal)).toEqual([{ x: 28, y: 27 }]);
});

test('XML gives one element as a number', () =>
  expect(
    la.trace(
      parseStorage('<opencv_storage><m><rows>1</rows><cols>1</cols><data>7</data></m></opencv_storage>').m as any,
    ),
  ).toBe(7));

test.each([
  [{ rows: 3, cols: 3, data: CAMERA.slice(1) }, /\.data must be a list of 3 by 3 numbers, .*an array of 8/],
  [{ rows: 1e9, cols: 1e9, data: [1] }, /\.data must be a list of 1000000000 by 1000000000 numbers/],
  [{ rows: 3, cols: 3 }, /\.data must be .*undefined/],
  [{ rows: 1, cols: 3, data: '123' }, /\.data must be .*"123"/],
  [{ rows: 3, data: CAMERA }, /\.cols must be an integer of at least 1/],
  [{ rows: '3', cols: 3, data: CAMERA }, /\.rows must be an integer .*"3"/],
  [{ rows: 1, cols: 2, data: [1, '2,5'] }, /\[0\]\[1\] must be a finite number, .*"2,5"/],
])('a malformed one names its member (%#)', async (matrix: any, message) => {
  const image = new g.GMat();
  for (const call of [() => g.filter2D(image, matrix), () => g.dilate(image, matrix), () => la.invert(matrix)])
    await expectFailure(call, 'invalid_argument', message);
});
