import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, longTest, noise } from '../../../support/helpers.js';
import { gap, paint } from '../../../support/scenes.js';

const ops: any = f;
const run = (values: any): Promise<any> => f.evaluate(values, { backend: 'wasm', threads: 1 });
const pixel = (mat: f.Mat, x: number, y: number) =>
  Array.from({ length: mat.channels }, (_, channel) => mat.at(y, x, channel));
const [RED, GREEN] = [
  [255, 0, 0],
  [0, 255, 0],
];
const isNear = (color: number[]) => (levels: number[]) => color.every((level, at) => Math.abs(level - levels[at]) < 40);

test('a rich keypoint is a circle of its size with a radius at its angle, on grey turned into colour', async () => {
  const keypoint = { x: 20, y: 18, size: 24, angle: 90 };
  const picture = await run(
    f.drawKeypoints(
      paint(40, 36, () => 70),
      [keypoint],
      { rich: true, color: RED },
    ),
  );
  for (const [x, y] of [
    [8, 18],
    [32, 18],
    [20, 6],
    [20, 24],
  ])
    expect(pixel(picture, x, y)).toSatisfy(isNear(RED));
  const isClear = (x: number, y: number) => Math.abs(gap(keypoint, { x, y }) - 12) > 1.3 && (x !== 20 || y < 17);
  const rest = Array.from({ length: 40 * 36 }, (_, at) => [at % 40, Math.floor(at / 40)]).filter(([x, y]) =>
    isClear(x, y),
  );
  expect(new Set(rest.flatMap(([x, y]) => pixel(picture, x, y)))).toEqual(new Set([70]));
});

longTest('plain keypoints are small circles of different hues, and alpha stays', async () => {
  const clear = new f.Mat({ width: 30, height: 12, depth: 'u8', channels: 4 });
  const picture = await run(
    f.drawKeypoints(
      clear,
      [
        { x: 5, y: 5, size: 50 },
        { x: 20, y: 5 },
        { x: -900, y: 4e9 },
      ],
      { thickness: 2 },
    ),
  );
  expect([pixel(picture, 8, 5), pixel(picture, 5, 5), pixel(picture, 12, 5)]).toEqual([
    [...RED, 255],
    [0, 0, 0, 0],
    [0, 0, 0, 0],
  ]);
  expect(pixel(picture, 23, 5)).toEqual([0, expect.any(Number), 255, 255]);
});

const [left, right]: any[] = [paint(20, 30, () => 70), noise(25, 20, 'u8', 3)];
const [from, to] = [5, 10].map((x) => [5, 15].map((y) => ({ x, y })));
const MATCHES = [0, 1].map((index) => ({ queryIdx: index, trainIdx: index }));
const COLORS = { matchColor: RED, singlePointColor: GREEN };

test('matches are lines between two images that lie side by side on black', async () => {
  const picture = await run(f.drawMatches(left, from, right, to, MATCHES, { ...COLORS, matchesMask: [true, false] }));
  expect(picture).toMatchObject({ width: 45, height: 30, channels: 3 });
  expect([pixel(picture, 15, 5), pixel(picture, 25, 5), pixel(picture, 15, 15), pixel(picture, 30, 20)]).toEqual([
    RED,
    RED,
    [70, 70, 70],
    [0, 0, 0],
  ]);
  expect([pixel(picture, 8, 15), pixel(picture, 33, 15)].every(isNear(GREEN))).toBe(true);
  const corner = { y: 0, width: 10, height: 20 };
  expect(picture.roi({ ...corner, x: 35 }).clone()).toEqual(right.roi({ ...corner, x: 15 }).clone());
});

longTest(
  'lists of neighbours are drawn too, single points can be left out, and alpha is opaque where no image has any',
  async () => {
    const clear = new f.Mat({ width: 25, height: 20, depth: 'u8', channels: 4 });
    const picture = await run(
      f.drawMatches(left, from, clear, to, [[], [MATCHES[1]]], { ...COLORS, singlePoints: false }),
    );
    expect([pixel(picture, 15, 15), pixel(picture, 8, 5), pixel(picture, 33, 5), pixel(picture, 30, 25)]).toEqual([
      [...RED, 255],
      [70, 70, 70, 255],
      [0, 0, 0, 0],
      [0, 0, 0, 255],
    ]);
  },
);

test.each<[() => unknown, any, RegExp]>([
  [() => ops.drawKeypoints(new f.GMat('f32', 1), from), 'type_mismatch', /src must be of depth u8/],
  [() => ops.drawKeypoints(new f.GMat('u8', 2), from), 'type_mismatch', /src must be grey, RGB or RGBA/],
  [() => ops.drawKeypoints(left, from, { color: [1, 2] }), 'type_mismatch', /color must be one number, or 3/],
  [
    () => ops.drawMatches(left, from, right, [], MATCHES),
    'invalid_argument',
    /trainIdx of matches\[0\] must be the index of one of the 0/,
  ],
  [
    () => ops.drawMatches(left, from, right, to, MATCHES, { matchesMask: [1] }),
    'size_mismatch',
    /matchesMask must be a list of 2/,
  ],
])('refuses what cannot be drawn, case %#', (build, code, message) => expectFailure(() => run(build()), code, message));
