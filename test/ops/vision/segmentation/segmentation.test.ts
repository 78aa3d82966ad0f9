import { describe, expect, test } from 'vitest';
import { Rng } from '../../../../src/core/rng.js';
import * as f from '../../../../src/index.js';
import { GridCut, WAYS } from '../../../../src/ops/vision/segmentation/grid-cut.js';
import { firstDifference } from '../../../../src/testing/compare.js';
import { expectFailure, leading, longTest, matOf, noise, runs } from '../../../support/helpers.js';
import { paint, shareOf, texture } from '../../../support/scenes.js';
import { asBgr, theirContours, theirGrabCut, theirWatershed } from './opencv-js.js';
import { meanShifted, thinned } from './restatements.js';
import { colored, isOnObject, picked, seeds, still } from './scenes.js';

const ops: any = f;
const valueOf = (value: any): Promise<any> => f.evaluate(value, { backend: 'wasm', threads: 1 });
const expectEqual = async (value: any, expected: f.Mat, tolerance = {}) =>
  expect(firstDifference(await valueOf(value), expected, tolerance)).toBeUndefined();

const TINY = [
  [1, 1],
  [2, 5],
  [9, 1],
  [3, 3],
];

describe('watershed', () => {
  test.each(leading(1, [[61, 47, 14], [256, 20, 400], [40, 33, 0], [40, 33, 1], ...TINY.map((size) => [...size, 3])]))(
    'equals OpenCV at %ix%i with %i markers',
    async (width, height, count) => {
      const markers = seeds(width, height, count);
      for (const image of [still(width, height), noise(width, height, 'u8', 3), colored(width, height, 3, () => 7)])
        await expectEqual(f.watershed(image, markers), theirWatershed(image, markers));
    },
  );

  longTest('takes grey, ignores alpha, and takes markers of bytes', async () => {
    const [image, level] = [still(45, 34, 4), (x: number, y: number) => (x % 13 === 5 && y % 11 === 4 ? x + y : 0)];
    const [bytes, words] = [paint(45, 34, level), paint(45, 34, level, 'i32')];
    await expectEqual(f.watershed(image, bytes), theirWatershed(picked(image, 0, 1, 2), words));
    await expectEqual(f.watershed(picked(image, 0), words), theirWatershed(picked(image, 0, 0, 0), words));
  });
});

describe('grabCut', () => {
  const [image, rect] = [still(64, 48, 3, 45), { x: 9, y: 6, width: 46, height: 37 }];

  longTest.each([0, 1, 2, 3])('from a rect equals OpenCV with seed %i, and finds the object', async (seed) => {
    const mask = await valueOf(f.grabCut(image, rect, { iterations: 2 + seed, seed }));
    expect(firstDifference(mask, theirGrabCut(image, rect, 2 + seed, seed), { misses: 0.001 })).toBeUndefined();
    expect(shareOf([0, 0, 64, 48], (x, y) => (mask.at(y, x) & 1) === +isOnObject(64, 48, x, y))).toBeGreaterThan(0.97);
  });

  test('from a mask equals OpenCV, and keeps the certain pixels whatever their colours', async () => {
    const strokes = paint(64, 48, (x, y) =>
      y === 24 && x > 20 ? 1 : x < 4 || x === 30 ? 0 : 2 + +(Math.abs(y - 24) < 9),
    );
    const mask = await valueOf(f.grabCut(image, strokes, { iterations: 2 }));
    expect(firstDifference(mask, theirGrabCut(image, strokes, 2), { misses: 0.001 })).toBeUndefined();
    expect(
      mask.data.every((value: number, at: number) => (strokes.data[at] < 2 ? value === strokes.data[at] : value >= 2)),
    ).toBe(true);
  });

  longTest('takes grey as three equal colours, and flat colours', async () => {
    const grey = picked(image, 0);
    await expectEqual(f.grabCut(grey, rect), theirGrabCut(picked(grey, 0, 0, 0), rect, 5), { misses: 0.001 });
    const flat = paint(64, 48, (x, y) => (isOnObject(64, 48, x, y) ? 200 : 30));
    const isInRect = (x: number, y: number) => x >= 9 && x < 55 && y >= 6 && y < 43;
    await expectEqual(
      f.grabCut(flat, rect),
      paint(64, 48, (x, y) => (isInRect(x, y) ? 2 + +isOnObject(64, 48, x, y) : 0)),
    );
  });

  test('clips a rect, and changes nothing without both sides or without iterations', async () => {
    const small = still(4, 2, 1);
    const rowsFor = async (x: number, width: number, iterations = 5) =>
      (await valueOf(f.grabCut(small, { x, y: -1, width, height: 9 }, { iterations }))).data.join('');
    expect(await rowsFor(-2, 4, 0)).toBe('33003300');
    expect(await rowsFor(0, 4)).toBe('33333333');
    expect(await rowsFor(7, 2)).toBe('00000000');
    expect(await rowsFor(1, 0)).toBe('00000000');
    expect(await rowsFor(0, 3)).toMatch(/^([23]{3}0){2}$/);
  });

  test('its cuts are the cheapest of all, also after the terminals change', () => {
    const rng = Rng.seeded(5);
    for (let run = 0; run < runs(200).numRuns; run++) {
      const [width, height] = [1 + rng.below(4), 1 + rng.below(3)];
      const [grid, count, links] = [new GridCut(width, height), width * height, [] as number[][]];
      const nodes = Array.from({ length: count }, (_, at) => grid.nodeAt(at % width, Math.floor(at / width)));
      nodes.forEach((node, at) => {
        for (const way of [0, 2, 4, 6]) {
          const [x, y, capacity] = [(at % width) + WAYS[way][0], Math.floor(at / width) + WAYS[way][1], rng.below(6)];
          if (x < 0 || y < 0 || x >= width) continue;
          grid.link(node, way, capacity);
          links.push([at, y * width + x, capacity]);
        }
      });
      for (let round = 0; round < 3; round++) {
        const pulls = nodes.map(() => rng.below(31) - 15);
        const costOf = (chosen: number) =>
          links.reduce((sum, [a, b, capacity]) => sum + capacity * (((chosen >> a) ^ (chosen >> b)) & 1), 0) -
          pulls.reduce((sum, pull, at) => sum + pull * ((chosen >> at) & 1), 0);
        nodes.forEach((node, at) => grid.pull(node, pulls[at]));
        grid.cut();
        const found = nodes.reduce((bits, node, at) => bits | (+grid.isWithSource(node) << at), 0);
        expect(costOf(found)).toBe(Math.min(...Array.from({ length: 2 ** count }, (_, chosen) => costOf(chosen))));
      }
    }
  });
});

describe('pyrMeanShiftFiltering', () => {
  test.each(
    leading(1, [
      [21, 18, 3, 3, 22, {}],
      [40, 32, 3, 4.5, 30, { maxLevel: 0, maxCount: 9, epsilon: 0 }],
      [45, 38, 1, 5, 6.5, { maxLevel: 2 }],
      [20, 17, 3, 0.3, 500, { maxLevel: 8, epsilon: 20 }],
      [20, 17, 3, 2, 0, {}],
      [14, 11, 3, 127, 40, { maxLevel: 0 }],
      ...TINY.map((size) => [...size, 3, 2, 40, {}]),
    ] as [number, number, number, number, number, object][]),
  )('equals a restatement at %ix%ix%i, sp %d, sr %d, %j', (width, height, channels, sp, sr, options) => {
    const image = still(width, height, channels, 12);
    return expectEqual(f.pyrMeanShiftFiltering(image, sp, sr, options), meanShifted(image, sp, sr, options));
  });

  longTest('keeps alpha, and keeps apart colours that differ by more than sr in one channel', async () => {
    const image = colored(9, 6, 4, (x, y, channel) => [x < 4 ? 0 : 255, 9, 9, 17 * x + y][channel]);
    await expectEqual(f.pyrMeanShiftFiltering(image, 2, 254.9, { maxLevel: 0 }), image);
  });
});

describe.each(['zhangsuen', 'guohall'] as const)('thinning by %s', (thinningType) => {
  const level = texture(2, 9);

  test.each(
    leading(1, [[30, 24, 120], [90, 70, 90], [30, 20, -1], [30, 20, 999], ...TINY.map((size) => [...size, -1])]),
  )('equals a restatement at %ix%i above %i', async (width, height, least) => {
    const blobs = paint(width, height, (x, y) => (level(x, y) > least ? 1 + x : 0));
    const grains = paint(width, height, (x, y) => +(level(9 * x, 7 * y) > least - 20));
    for (const shapes of [blobs, grains])
      await expectEqual(f.thinning(shapes, { thinningType }), thinned(shapes, thinningType));
  });

  test('leaves the middle line of a bar', async () => {
    const line = await valueOf(
      f.thinning(
        paint(40, 11, (x, y) => +(x > 1 && x < 38 && y > 1 && y < 9)),
        { thinningType },
      ),
    );
    expect(shareOf([8, 0, 32, 11], (x, y) => line.at(y, x) === (y === 5 ? 255 : 0))).toBe(1);
  });
});

describe('intelligent scissors', () => {
  const [image, source] = [still(60, 45), { x: 14, y: 22 }];
  const targets = [
    source,
    { x: 45, y: 22 },
    { x: 0, y: 0 },
    { x: 59, y: 44 },
    { x: 30, y: 9 },
    { x: 59, y: 3 },
    { x: 2, y: 44 },
  ];
  const contoursOf = (src: f.Mat, options?: object) => {
    const map = ops.buildScissorsMap(src, source, options);
    return valueOf(targets.map((target) => f.getScissorsContour(map, target)));
  };

  test.each(
    leading(1, [
      [{}, () => 0],
      [{ gradientMagnitudeMin: 40 }, (tool) => tool.setEdgeFeatureZeroCrossingParameters(40)],
      [{ gradientMagnitudeMax: 50 }, (tool) => tool.setGradientMagnitudeMaxLimit(50)],
      [
        { weightNonEdge: 0.1, weightGradientDirection: 0.2, weightGradientMagnitude: 0.7 },
        (tool) => tool.setWeights(0.1, 0.2, 0.7),
      ],
      [
        { cannyLow: 300, cannyHigh: 900, apertureSize: 5, l2Gradient: true },
        (tool) => tool.setEdgeFeatureCannyParameters(300, 900, 5, true),
      ],
    ] as [object, (tool: any) => unknown][]),
  )("find OpenCV's paths with %j", async (options, set) => {
    const expected = theirContours(source, targets, (tool, src) => (set(tool), tool.applyImage(src)), asBgr(image));
    expect(await contoursOf(image, options)).toEqual(expected);
  });

  test("find OpenCV's paths through features of the user's own", async () => {
    const level = texture(8, 5);
    const nonEdge = paint(60, 45, (x, y) => +(level(x, y) > 110));
    const gradientMagnitude = paint(60, 45, (x, y) => (1 + Math.sin(level(y, x))) / 2, 'f32');
    const turns = paint(120, 45, (at, y) => Math.sin(level(at >> 1, y) / 30 + (at % 2) * (Math.PI / 2)), 'f32');
    const gradientDirection = new f.Mat({ width: 60, height: 45, depth: 'f32', channels: 2 }, turns.data);
    const features = { nonEdge, gradientDirection, gradientMagnitude };
    const expected = theirContours(
      source,
      targets,
      (tool, ...mats) => tool.applyImageFeatures(...mats),
      ...Object.values(features),
    );
    expect(await contoursOf(image, features)).toEqual(expected);
  });

  test('round a point, run backward, and have no path outside the image', async () => {
    const flat = paint(4, 1, () => 9);
    const pathOf = (from: f.Point, to: f.Point, backward = false) =>
      valueOf(f.getScissorsContour(f.buildScissorsMap(flat, from), to, { backward }));
    const on = (...columns: number[]) => columns.map((x) => ({ x, y: 0 }));
    expect(await pathOf({ x: -0.3, y: 0.2 }, { x: 2.4, y: -0.1 })).toEqual(on(0, 1, 2));
    expect(await pathOf({ x: 1, y: 0 }, { x: 3, y: 0 }, true)).toEqual(on(3, 2, 1));
    expect(await pathOf({ x: 4, y: 0 }, { x: 3, y: 0 })).toEqual([]);
    expect(await pathOf({ x: 1, y: 0 }, { x: 1e12, y: 0 })).toEqual([]);
  });

  test('reach every pixel even with the largest weights', async () => {
    const map = await valueOf(f.buildScissorsMap(image, source, { weightNonEdge: 1e9, weightGradientDirection: 1e9 }));
    expect(map.data).not.toContain(0);
  });

  test.each([[[5, 4]], [[4, 9]], [[5, 0]], [[200, 9]]])('refuse %j as a map', (row) =>
    expectFailure(
      () => valueOf(f.getScissorsContour(matOf('u8', [row]), { x: 0, y: 0 })),
      'invalid_data',
      /no result of buildScissorsMap/,
    ),
  );
});

const [grey, floats, point] = [paint(8, 6, (x) => x), paint(8, 6, (x) => x, 'f32'), { x: 1, y: 1 }];

test.each<[string, () => unknown, f.FuseErrorCode, RegExp]>([
  ['floats to flood', () => ops.watershed(floats, grey), 'type_mismatch', /src must be of depth u8/],
  ['markers of floats', () => ops.watershed(grey, floats), 'type_mismatch', /markers must be of an integer depth/],
  ['markers of another size', () => valueOf(f.watershed(grey, seeds(3, 3, 1))), 'size_mismatch', /markers must be 8x6/],
  [
    'a mask with other values',
    () => valueOf(f.grabCut(grey, grey)),
    'invalid_data',
    /0, 1, 2 and 3, but is 4 at \(4, 0\)/,
  ],
  ['a mask of floats', () => ops.grabCut(grey, floats), 'type_mismatch', /the mask must be of depth u8/],
  [
    'a mask of another size',
    () =>
      valueOf(
        f.grabCut(
          grey,
          paint(3, 3, () => 1),
        ),
      ),
    'size_mismatch',
    /must be 8x6/,
  ],
  ['no rect', () => ops.grabCut(grey), 'invalid_argument', /a rect or a mask/],
  ['half a rect', () => ops.grabCut(grey, point), 'invalid_argument', /width/],
  ['a huge window', () => f.pyrMeanShiftFiltering(grey, 128, 1), 'invalid_argument', /sp must be at most 127/],
  ['colours to thin', () => f.thinning(still(2, 2)), 'type_mismatch', /1 channel/],
  ['a huge weight', () => f.buildScissorsMap(grey, point, { weightNonEdge: 1e39 }), 'invalid_argument', /at most/],
  ['one threshold', () => f.buildScissorsMap(grey, point, { cannyLow: 1 }), 'invalid_argument', /must come together/],
  [
    'directions of one channel',
    () => f.buildScissorsMap(grey, point, { gradientDirection: floats }),
    'type_mismatch',
    /2 channels/,
  ],
])('refuses %s', (_, action, code, message) => expectFailure(action, code, message));
