// The dense vision ops, on scenes with a known answer.
import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import {
  COMPILED_BACKEND,
  compileWith,
  expectFailure,
  IN_BROWSER,
  leading,
  longOnGpu,
  longTest,
  matOf,
  noise,
  runWith,
} from '../../support/helpers.js';
import { mapPixels, reader } from '../../support/own-ops.js';
import { gap, paint, shareOf, texture } from '../../support/scenes.js';

const dense = { backend: COMPILED_BACKEND, fallback: false };
const run = (mats: f.Mat[], build: (...images: any[]) => any) => runWith(mats, build, dense);
const withHost = (mats: f.Mat[], build: (...images: any[]) => any) =>
  runWith(mats, build, { backend: COMPILED_BACKEND });

describe('stereo', () => {
  const [wall, box] = [texture(1, 3), texture(2, 3)];
  const isBox = (x: number, y: number) => x >= 60 && x < 100 && y >= 12 && y < 36;
  const truth = (x: number, y: number) => (isBox(x, y) ? 17 : 5);
  const pair = [
    paint(130, 48, (x, y) => (isBox(x, y) ? box : wall)(x, y)),
    paint(130, 48, (x, y) => (isBox(x + 17, y) ? box(x + 17, y) : wall(x + 5, y))),
  ];
  const quick = { numDisparities: 20, levels: 2, iterations: 3 };

  longOnGpu.each([
    ['stereoBM', { numDisparities: 20, blockSize: 5 }],
    ['stereoBM', { numDisparities: 20, blockSize: 11, preFilter: 'none' }],
    ['stereoBeliefPropagation', quick],
    ['stereoConstantSpaceBP', quick],
  ])('%s with %j finds a box before a wall', async (op, options) => {
    const at = reader(await run(pair, (left, right) => (f as any)[op](left, right, options)));
    expect(shareOf([20, 0, 130, 48], (x, y) => at(x, y) === truth(x, y))).toBeGreaterThan(0.88);
    expect([at(80, 24), at(115, 24), at(30, 24)]).toEqual([17, 5, 5]);
  });

  test('block matching takes the least sum of differences, and leaves flat and unmatched pixels unknown', async () => {
    const [left, right] = [1, 2].map((seed) =>
      paint(70, 9, (x, y) => (x > 55 ? 9 : noise(70, 9, 'u8', 1, seed).data[y * 70 + x])),
    );
    const [own, other] = [left, right].map(reader);
    const offsets = [-1, 0, 1].flatMap((dy) => [-1, 0, 1].map((dx) => [dx, dy]));
    const wanted = mapPixels(left, (x, y) => {
      const costs = Array.from({ length: 19 }, (_, d) =>
        offsets.reduce((sum, [dx, dy]) => sum + Math.abs(own(x + dx, y + dy) - other(x + dx - d, y + dy)), 0),
      );
      return x < 18 || x > 57 ? -1 : costs.indexOf(Math.min(...costs));
    });
    const options = { numDisparities: 19, blockSize: 3, preFilter: 'none', textureThreshold: 0.1 } as const;
    expect([...(await run([left, right], (a, b) => f.stereoBM(a, b, options))).data]).toEqual(wanted);
  });

  test('on a single row, propagation from a data cost finds the cheapest labelling', async () => {
    const costs = [
      [0, 9, 9],
      [2, 1.5, 9],
      [0, 9, 9],
      [9, 9, 0],
      [1, 9, 1.2],
      [9, 9, 0],
      [9, 0, 0.5],
    ];
    const price = (labels: number[]) =>
      labels.reduce(
        (sum, label, x) => sum + costs[x][label] + (x && Math.min(Math.abs(label - labels[x - 1]), 1.7)),
        0,
      );
    const all = Array.from({ length: 3 ** 7 }, (_, code) => [...code.toString(3).padStart(7, '0')].map(Number));
    const planes = paint(7, 3, (x, label) => costs[x][label], 'f32');
    const found = await run([planes], (a) =>
      f.stereoBeliefPropagationFromCost(a, { numDisparities: 3, levels: 1, iterations: 7 }),
    );
    expect([...found.data]).toEqual(all.reduce((a, b) => (price(b) < price(a) ? b : a)));
  });

  longTest('a volume too wide for one row of a texture gives the same disparities', async () => {
    const wide = [0, 4].map((shift) => paint(1500, 3, (x, y) => wall(x + shift, y)));
    const build = (a: any, b: any) => f.stereoBeliefPropagation(a, b, { numDisparities: 7, levels: 2, iterations: 1 });
    expect(await run(wide, build)).toEqual(await runWith(wide, build, { backend: 'reference' }));
  });

  test('a volume beyond the memory limit is refused with the figure', () =>
    expectFailure(
      () =>
        compileWith(
          [pair[0], pair[1]].map((mat) => ({ ...mat, width: 4000, height: 3000 })),
          (a, b) => f.stereoBeliefPropagation(a, b, { numDisparities: 512 }),
          dense,
        ),
      'limit_exceeded',
      /^stereoBeliefPropagation: .* in bytes, is \d{11}, above the memory limit/,
    ));

  test("the bilateral filter moves an edge to the image's, and keeps unknown pixels", async () => {
    const step = (edge: number) => paint(16, 8, (x, y) => (x + y === 0 ? -1 : x < edge ? 10.5 : 30), 'f32');
    const guide = paint(16, 8, (x) => (x < 8 ? 50 : 200));
    expect(await run([step(10), guide], (a, b) => f.disparityBilateralFilter(a, b, { iterations: 2 }))).toEqual(
      step(8),
    );
  });

  test('disparities become hues and points', async () => {
    const q = [
      [1, 0, 0, -2],
      [0, 1, 0, -3],
      [0, 0, 0, 100],
      [0, 0, 0.5, 1],
    ];
    const { hues, points } = await run([matOf('f32', [[0, 2, 6, 8, -1]])], (a) => ({
      hues: f.drawColorDisp(a, 8),
      points: f.reprojectImageTo3D(a, q, { handleMissingValues: true }),
    }));
    expect([...hues.data]).toEqual(
      [
        [0, 0, 255],
        [0, 255, 255],
        [255, 255, 0],
        [255, 0, 0],
        [0, 0, 0],
      ].flatMap((colour) => [...colour, 255]),
    );
    expect([...points.data]).toEqual(
      [-2, -3, 100, -0.5, -1.5, 50, 0, -0.75, 25, 0.2, -0.6, 20, 4, -6, 10000].map((value) => expect.closeTo(value, 5)),
    );
  });
});

describe('motion', () => {
  const level = texture(3);
  const frameAt = (time: number) => paint(96, 64, (x, y) => level(x - 4.6 * time, y + 2.2 * time));
  const inner = [14, 14, 82, 50];

  longOnGpu('dense flow finds a shift, and a frame between is made from it', async () => {
    const { flow, between } = await run([frameAt(0), frameAt(1)], (a, b) => {
      const flow = f.calcDenseOpticalFlowPyrLK(a, b);
      return { flow, between: f.interpolateFrames(a, b, flow, f.mul(flow, -1), 0.3) };
    });
    const [at, made, wanted] = [flow, between, frameAt(0.3)].map(reader);
    expect(shareOf(inner, (x, y) => Math.hypot(at(x, y, 0) - 4.6, at(x, y, 1) + 2.2) < 0.1)).toBeGreaterThan(0.95);
    expect(shareOf(inner, (x, y) => Math.abs(made(x, y) - wanted(x, y)) <= 3)).toBeGreaterThan(0.99);
  });

  longOnGpu('phase correlation finds a whole shift exactly', async () => {
    const grain = noise(48, 30);
    const rolled = paint(48, 30, (x, y) => reader(grain)((x + 43) % 48, (y + 7) % 30));
    const whole = await withHost([grain, rolled], f.phaseCorrelate);
    expect(gap(whole.shift, { x: 5, y: -7 }) + Math.abs(whole.response[0] - 1)).toBeLessThan(1e-3);
  });
});

test.each(['l1', 'c'] as const)('the %s distance from two pixels is the least of the two', async (type) => {
  const distance = (dx: number, dy: number) =>
    type === 'c' ? Math.max(Math.abs(dx), Math.abs(dy)) : Math.abs(dx) + Math.abs(dy);
  const wanted = paint(150, 90, (x, y) => Math.min(distance(x - 3, y - 80), distance(x - 120, y - 7)), 'f32');
  expect(await run([wanted], (a) => f.distanceTransform(a, type))).toEqual(wanted);
});

describe('kmeans', () => {
  const colours = [
    [200, 30, 30],
    [30, 200, 30],
    [30, 30, 200],
    [120, 120, 120],
  ];
  const grain = noise(60, 40, 'u8', 3);
  const groupOf = (pixel: number) => ((pixel % 60) >> 4) % 4;
  const image = new f.Mat(
    grain,
    Uint8Array.from(grain.data, (value, at) => colours[groupOf(Math.floor(at / 3))][at % 3] + (value % 21) - 10),
  );
  const pixels = Array.from({ length: 2400 }, (_, pixel) => [...image.data.subarray(3 * pixel, 3 * pixel + 3)]);

  function expectGroups(labels: ArrayLike<number>, centers: number[][], compactness: number) {
    expect(new Set(pixels.map((_, pixel) => `${groupOf(pixel)} ${labels[pixel]}`)).size).toBe(4);
    const means = centers.map((_, label) => {
      const own = pixels.filter((_, pixel) => labels[pixel] === label);
      return [0, 1, 2].map((axis) => expect.closeTo(own.reduce((sum, pixel) => sum + pixel[axis], 0) / own.length, 9));
    });
    expect([centers, centers.length]).toEqual([means, 4]);
    const gaps = pixels.flatMap((pixel, at) => pixel.map((value, axis) => (value - centers[labels[at]][axis]) ** 2));
    expect(compactness).toBeCloseTo(
      gaps.reduce((a, b) => a + b),
      3,
    );
  }

  test.each(leading(IN_BROWSER ? 1 : 2, [{}, { init: 'random', attempts: 6, seed: 4 }] as const))(
    'finds the colours of an image or a list with %j',
    async (options) => {
      const compiled = await compileWith(
        [image],
        (a) => ({ ...f.kmeans(a, 4, options), other: f.kmeans(a, 2).centers, grey: f.cvtColor(a, 'rgb2gray') }),
        { backend: COMPILED_BACKEND },
      );
      const found = await compiled.run({ in0: image });
      expectGroups(found.labels.data, found.centers, found.compactness[0]);
      expect(await compiled.run({ in0: image })).toEqual(found);
      expect(
        compiled
          .explain()
          .kernels.some(({ backend, ops }: any) => backend === COMPILED_BACKEND && ops.includes('kmeans')),
      ).toBe(true);
      const plain = f.kmeans(pixels, 4, options);
      expectGroups(plain.labels, plain.centers, plain.compactness);
    },
  );

  test('given labels keep their numbers', async () => {
    const rough = paint(60, 40, (x) => 3 - Math.floor(x / 15));
    const { labels } = await withHost([image, rough], (a, labels) => f.kmeans(a, 4, { labels }));
    expect([...labels.data]).toEqual(pixels.map((_, pixel) => 3 - groupOf(pixel)));
    await expectFailure(
      () => withHost([image, rough], (a, labels) => f.kmeans(a, 3, { labels })),
      'invalid_argument',
      /each of labels/,
    );
  });

  test('lists in a graph may be short, flat or empty', async () => {
    const points = new f.GArray<f.Point>();
    const near = f.partition(points, (a, b) => gap(a, b) < 1.5);
    const pipeline = new f.GComputation(
      { points },
      { ...f.kmeans(points, 3), classes: near.labels, count: near.count },
    );
    const along = (...xs: number[]) => pipeline.apply({ points: xs.map((x) => ({ x, y: 1 })) });
    expect(await along()).toEqual({ labels: [], centers: [], compactness: [0], classes: [], count: [0] });
    expect(await along(4)).toMatchObject({ labels: [0], centers: [[4, 1]] });
    expect(await along(2, 2, 2, 2)).toMatchObject({ centers: Array(3).fill([2, 1]), compactness: [0] });
    expect(await along(0, 9, 2, 20, 1, 10)).toMatchObject({
      classes: [0, 1, 0, 2, 0, 1],
      count: [3],
      compactness: [2.5],
    });
    await expectFailure(() => f.kmeans([[1], [1, 2]], 1), 'size_mismatch', /data\[1\]/);
    await expectFailure(
      () => withHost([matOf('f32', [[1, NaN]])], (a) => f.kmeans(a, 1)),
      'invalid_data',
      /not finite/,
    );
  });
});
