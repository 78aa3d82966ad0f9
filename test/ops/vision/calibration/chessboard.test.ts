import { afterAll, describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { PATTERN, shoot, type Shot } from '../../../support/boards.js';
import { expectFailure, leading, longTest, noise, runWith, sampled } from '../../../support/helpers.js';
import { gap, paint, texture } from '../../../support/scenes.js';

const [input, patternSize] = [new f.GMat('u8', 1), new f.GOpaque<f.Size>()];
const pipeline = new f.GComputation({ input, patternSize }, { corners: f.findChessboardCorners(input, patternSize) });
afterAll(() => pipeline.dispose());

const find = async (image: f.Mat<'u8', 1>, size = PATTERN) =>
  (await pipeline.apply({ input: image, patternSize: size }, { backend: 'wasm', threads: 1 })).corners;

/** The greatest distance between corners of the same index. */
function missOf(found: readonly f.Point[], corners: readonly f.Point[]) {
  expect(found).toHaveLength(corners.length);
  return Math.max(...found.map((corner, at) => gap(corner, corners[at])));
}

const blurred = (image: f.Mat, sigmaX: number) => runWith([image], (a) => f.gaussianBlur(a, 0, { sigmaX }));

describe('findChessboardCorners', () => {
  test.each(sampled(3, [0, 17, 45, 90, 133, 180, 200, 270, 301, 359]))(
    'it starts at the dark end of a board that is turned by %d degrees',
    async (turn) => {
      const { image, corners } = shoot({ turn, lean: [0.04, -0.03] });
      expect(missOf(await find(image), corners)).toBeLessThan(0.1);
    },
  );

  const HARD: [string, Shot, number][] = [
    ['dim', { turn: 20, levels: [6, 16], noise: 0.7 }, 0.35],
    ['noisy', { turn: 20, levels: [70, 180], noise: 25 }, 0.8],
    ['small', { turn: 20, size: [60, 50], square: 5 }, 0.15],
    ['near the border', { turn: 3, size: [78, 64] }, 0.1],
    ['without a margin', { turn: 50, rim: [1, 0], behind: texture(4) }, 0.1],
    ['cut through its outer squares', { turn: 70, rim: [0.4, 0.15], behind: () => 40 }, 0.15],
    ['foreshortened', { turn: 25, size: [220, 140], square: 26, squash: 0.25 }, 0.2],
    ['steeply leaning', { turn: 10, size: [300, 240], square: 24, lean: [0.15, 0.05] }, 0.1],
    ['seen through a fisheye lens', { turn: 10, size: [260, 220], square: 48, bend: 0.009 }, 0.15],
    ['fine', { turn: 8, size: [320, 260], square: 9, pattern: { width: 27, height: 20 } }, 0.1],
    ['large', { turn: 12, size: [1800, 1400], square: 230, samples: 1 }, 0.3],
  ];
  test.each(leading(4, HARD))('it finds a board that is %s', async (_, shot, tolerance) => {
    const { image, corners, pattern } = shoot(shot);
    expect(missOf(await find(image, pattern), corners)).toBeLessThan(tolerance);
  });

  test('blur, overexposure and a shadow hardly move a corner', async () => {
    const { image, corners } = shoot({ turn: 25 });
    const soft = await blurred(image, 3);
    expect(missOf(await find(soft), corners)).toBeLessThan(0.1);
    const burnt = paint(160, 140, (x, y) => 1.7 * soft.at(y, x));
    expect(missOf(await find(burnt), corners)).toBeLessThan(0.15);
    const shaded = paint(160, 140, (x, y) => image.at(y, x) * (0.75 + 0.25 * Math.tanh((x - 75) / 12)));
    expect(missOf(await find(shaded), corners)).toBeLessThan(0.3);
  });

  test('with the colours swapped, it starts at the other end', async () => {
    const { image, corners } = shoot({ levels: [220, 30] });
    expect(missOf(await find(image), corners.toReversed())).toBeLessThan(0.1);
  });

  test('with the sides swapped, the rows are the columns, and still turn clockwise into the next', async () => {
    const { image, corners } = shoot();
    const turned = corners.map((_, at) => corners[5 * (at % 4) + 4 - Math.floor(at / 4)]);
    const found = await find(image, { width: 4, height: 5 });
    // That corner's square is light, so the first is the opposite one.
    expect(missOf(found, turned.toReversed())).toBeLessThan(0.1);
  });

  test.each(
    sampled(2, [
      [6, 4, -80, false],
      [6, 4, 100, true],
      [5, 3, 170, true],
      [5, 3, -10, false],
      [3, 3, -40, false],
      [4, 4, 185, true],
    ] as const),
  )('the rows of a symmetric board of %dx%d at %d degrees go down', async (width, height, turn, isReversed) => {
    const { image, corners, pattern } = shoot({ pattern: { width, height }, turn });
    expect(missOf(await find(image, pattern), isReversed ? corners.toReversed() : corners)).toBeLessThan(0.1);
  });

  test('a board of another size, cut off or partly hidden is not found', async () => {
    const { image, corners } = shoot({ turn: 10 });
    for (const [width, height] of [
      [6, 5],
      [6, 4],
      [4, 4],
      [5, 3],
      [3, 3],
    ])
      expect(await find(image, { width, height })).toEqual([]);
    expect(await find(shoot({ turn: 10, shift: [50, 0] }).image)).toEqual([]);
    expect(await find(paint(160, 140, (x, y) => (gap({ x, y }, corners[7]) < 7 ? 128 : image.at(y, x))))).toEqual([]);
  });

  test('of two boards, it finds the one of the right size', async () => {
    const [other, own] = [shoot({ pattern: { width: 6, height: 5 } }), shoot({ square: 9, turn: 30 })];
    const both = paint(320, 140, (x, y) => (x < 160 ? own.image.at(y, x) : other.image.at(y, x - 160)));
    expect(missOf(await find(both), own.corners)).toBeLessThan(0.1);
  });

  test('an image without a board gives an empty list', async () => {
    const rings = (x: number, y: number) =>
      128 + 900 * Math.sin(12 * Math.atan2(y - 70, x - 80)) * Math.sin(Math.hypot(x - 80, y - 70) / 3);
    const images = [
      () => paint(160, 140, () => 128),
      () => noise(1, 1),
      () => paint(160, 140, rings),
      () => paint(160, 140, texture(2)),
      () => paint(160, 140, (x, y) => (x % 12 < 2 || y % 12 < 2 ? 0 : 255)),
      () => noise(160, 140),
      () => noise(200, 2),
      () => noise(8, 8),
    ];
    for (const imageOf of leading(2, images)) expect(await find(imageOf() as any)).toEqual([]);
  });

  longTest('an image that is all squares is no board, and ends', async () => {
    const squares = paint(640, 480, (x, y) => 255 * ((Math.floor(x / 6) + Math.floor(y / 6)) % 2));
    expect(await find(squares)).toEqual([]);
  });

  longTest('`larger` gives the middle of a larger board, here in colour', async () => {
    const { image, corners } = shoot({ pattern: { width: 7, height: 6 }, turn: 15, square: 13 });
    const found = await runWith([image], (a) =>
      f.findChessboardCorners(f.cvtColor(a, 'gray2rgba'), PATTERN, { larger: true }),
    );
    const middle = corners.filter((_, at) => at % 7 > 0 && at % 7 < 6 && at > 7 && at < 35);
    expect(missOf(found, middle)).toBeLessThan(0.1);
  });

  test('`larger` allows a board with more corners', async () => {
    const image = shoot({ pattern: { width: 7, height: 6 }, size: [100, 90], square: 10 }).image;
    const options = { backend: 'reference' } as const;
    expect(await f.evaluate(f.findChessboardCorners(image, PATTERN, { larger: true }), options)).toHaveLength(20);
  });

  test('it refuses what cannot be a board', async () => {
    const any = f.findChessboardCorners as any;
    await expectFailure(() => any(input, { width: 2, height: 6 }), 'invalid_argument', /patternSize.width.*at least 3/);
    await expectFailure(() => any(input, [9, 6]), 'invalid_argument', /patternSize/);
    await expectFailure(() => any(new f.GMat('f32', 1), PATTERN), 'type_mismatch', /depth u8/);
    await expectFailure(() => any(new f.GMat('u8', 2), PATTERN), 'type_mismatch', /1, 3 or 4 channels/);
    await expectFailure(() => any(input, PATTERN, { flags: 3 }), 'unknown_option', /flags/);
    await expectFailure(
      () =>
        find(
          paint(40, 40, () => 0),
          { width: 9, height: 1 },
        ),
      'invalid_argument',
      /height/,
    );
  });
});

describe('drawChessboardCorners', () => {
  const SIZE = { width: 2, height: 2 };
  const CORNERS = [10, 40].flatMap((y) => [10, 40].map((x) => ({ x, y })));
  const drawn = async (corners: f.Point[], options?: object, format: object = {}) => {
    const blank = new f.Mat({ width: 50, height: 50, depth: 'u8', channels: 3, ...format });
    const mat = await runWith([blank], (a) => f.drawChessboardCorners(a, SIZE, corners, options));
    return (x: number, y: number) => Array.from({ length: mat.channels }, (_, channel) => mat.at(y, x, channel));
  };
  const [RED, ORANGE, BLACK] = [
    [255, 0, 0],
    [255, 128, 0],
    [0, 0, 0],
  ];

  test('a whole board is joined, with a colour for each row', async () => {
    const at = await drawn(CORNERS);
    expect([at(25, 10), at(25, 40), at(25, 25), at(10, 25), at(7, 7)]).toEqual([RED, ORANGE, ORANGE, BLACK, RED]);
    expect([at(10, 5)[0] > 200, at(10, 7)]).toEqual([true, BLACK]);
  });

  test('other corners are red and apart, and none leave the image as it is', async () => {
    for (const at of [await drawn(CORNERS.slice(0, 3)), await drawn(CORNERS, { patternWasFound: false })])
      expect([at(10, 40), at(25, 10)]).toEqual([RED, BLACK]);
    expect((await drawn([]))(10, 10)).toEqual(BLACK);
    await expectFailure(() => drawn([], { patternWasFound: true }), 'size_mismatch', /4 points, but is 0/);
  });

  test('the colours suit the format', async () => {
    const colourOf = async (format: object) => (await drawn(CORNERS, {}, format))(25, 10);
    expect(await colourOf({ channels: 1 })).toEqual([200]);
    expect(await colourOf({ channels: 4, depth: 'f32' })).toEqual([1, 0, 0, 1]);
    expect(await colourOf({ depth: 'u16' })).toEqual([65280, 0, 0]);
  });
});
