import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { Mat } from '../../src/index.js';
import { expectFailure } from '../support/helpers.js';

const grid = () =>
  Mat.from(
    [
      [1, 2, 3, 4],
      [5, 6, 7, 8],
      [9, 10, 11, 12],
    ],
    'u8',
  );
const valuesOf = (mat: Mat) => [...mat.clone().data];

test('Mats are made from sizes and from nested arrays', () => {
  expect(Mat.zeros(grid()).data).toEqual(new Uint8Array(12));
  expect(Mat.eye({ width: 3, height: 2 }, 'i16').data).toEqual(Int16Array.of(1, 0, 0, 0, 1, 0));
  expect(
    Mat.from(
      [
        [
          [300, 2.5],
          [-1, 3.5],
        ],
      ],
      'u8',
    ),
  ).toMatchObject({ width: 2, height: 1, channels: 2, data: Uint8Array.of(255, 2, 0, 4) });
  expect(Mat.from([[NaN]]).data).toEqual(Float64Array.of(NaN));
});

test('rows, columns, diagonals and new shapes are views, and a clone is not', () => {
  const mat = grid();
  expect([mat.row(1), mat.col(3), mat.diag(), mat.diag(2), mat.diag(-2)].map(valuesOf)).toEqual([
    [5, 6, 7, 8],
    [4, 8, 12],
    [1, 6, 11],
    [3, 8],
    [9],
  ]);
  const [pairs, copy] = [mat.reshape(2, 2), mat.clone()];
  mat.diag().set(2, 0, 99);
  pairs.set(0, 1, [30, 40]);
  expect([pairs.width, pairs.at(1, 2, 0), mat.at(0, 3), copy]).toEqual([3, 99, 40, grid()]);
  expect(mat.roi({ x: 1, y: 1, width: 2, height: 2 }).reshape(2).at(1, 0, 1)).toBe(99);
});

test.each([
  [[7], [7, 7, 7, 255]],
  [
    [7, 9],
    [7, 7, 7, 9],
  ],
  [
    [7, 8, 9],
    [7, 8, 9, 255],
  ],
  [
    [6, 7, 8, 9],
    [6, 7, 8, 9],
  ],
])('the pixel %j is %j as ImageData', (pixel, rgba) =>
  expect(
    Mat.from([[pixel.map(() => 0), pixel]], 'u8')
      .col(1)
      .toImageData(),
  ).toMatchObject({ width: 1, height: 1, data: Uint8ClampedArray.from(rgba) }),
);

test('the console shows a table, with the middle of a large Mat left out', () => {
  expect(
    inspect(
      Mat.from(
        [
          [0.1, -20],
          [1 / 3, 4],
        ],
        'f32',
      ),
    ),
  ).toBe('Mat 2x2 f32x1 [\n       0.1  -20\n  0.333333    4\n]');
  const lines = inspect(
    Mat.zeros({ width: 1920, height: 1080, depth: 'u8', channels: 2 }).set(1079, 1919, [1, 2]),
  ).split('\n');
  expect([lines.length, lines[9]]).toEqual([11, '  (0 0)  (0 0)  (0 0)  (0 0)  …  (0 0)  (0 0)  (0 0)  (1 2)']);
});

test.each([
  [() => grid().at(3, 0), 'invalid_argument', /at: row must be an integer from 0 to 2/],
  [() => grid().set(0, 0, [1, 2]), 'invalid_argument', /set: value must be 1 number/],
  [() => Mat.from([[1, 2], [3]]), 'invalid_argument', /rows\[1\] must be a row of 2/],
  [() => Mat.from([[1, '2']] as any), 'invalid_argument', /rows\[0\]\[1\]/],
  [() => grid().reshape(3), 'size_mismatch', /does not divide/],
  [() => grid().col(1).reshape(1, 1), 'invalid_argument', /clone\(\) it first/],
  [() => Mat.eye(2).toImageData(), 'type_mismatch', /of depth u8/],
] as const)('misuse is named (%#)', (action, code, message) => expectFailure(action, code, message));
