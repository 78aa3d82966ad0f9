import { expect, test } from 'vitest';
import { centred } from '../../../src/stitching/align/level.js';
import { DEGREE, product, rotationOf } from '../scenes.js';

/** The cameras come in axes that are all askew. */
const anglesAfter = (shots: number[][], isLevelled = true) =>
  centred(
    shots.map(([yaw, pitch, roll]) => product(rotationOf(50, 60, 70), rotationOf(yaw, pitch, roll))),
    isLevelled,
  ).map((rows) => [
    Math.atan2(rows[0][2], rows[2][2]) / DEGREE,
    -Math.asin(rows[1][2]) / DEGREE,
    Math.atan2(rows[1][0], rows[1][1]) / DEGREE,
  ]);

const near = (shots: number[][], most: number) =>
  shots.map((shot) => shot.map((angle) => expect.closeTo(angle, -Math.log10(2 * most))));

test.each([
  ['a row that looks up', [-60, -20, 20, 60].map((yaw) => [yaw, 35, 0]), 1],
  [
    'two rows',
    [-30, 0, 30].flatMap((yaw) => [
      [yaw, -10, 0],
      [yaw, 20, 0],
    ]),
    0.5,
  ],
  [
    'a column with some wobble',
    [
      [0, -30, 1],
      [0, 0, -1],
      [0, 30, 1],
    ],
    1.5,
  ],
  [
    'a row with one on its side',
    [
      [-40, 10, 0],
      [-15, 10, 90],
      [15, 10, 0],
      [40, 10, 0],
    ],
    1,
  ],
  [
    'one view twice',
    [
      [0, 0, 0],
      [0, 0, 0],
    ],
    0.01,
  ],
])('%s gets its horizon back', (_, shots, most) => expect(anglesAfter(shots)).toEqual(near(shots, most)));

test('a circle of photographs that are all on their side is laid flat', () => {
  const pitches = anglesAfter([0, 45, 90, 135, 180, 225, 270, 315].map((yaw) => [yaw, 0, 90])).map(([, pitch]) =>
    Math.abs(pitch),
  );
  expect(Math.max(...pitches)).toBeLessThan(0.1);
});

test('views that only roll stay away from the poles', () => {
  for (const [, pitch] of anglesAfter([0, 20, 40, 65, 100].map((roll) => [0, 0, roll])))
    expect(Math.abs(pitch)).toBeLessThan(1);
});

test('without levelling, the middle camera gives the axes', () =>
  expect([
    anglesAfter(
      [
        [-30, 20, 0],
        [0, 20, 5],
        [30, 20, 0],
      ],
      false,
    )[1],
  ]).toEqual(near([[0, 0, 0]], 1e-6)));
