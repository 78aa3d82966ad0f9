// State over many frames, against OpenCV's MOG2 and against formulas.
import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { firstDifference } from '../../../src/testing/compare.js';
import { leading, noise, pipelineOf } from '../../support/helpers.js';
import { at, call, cv, OUT, tabulate } from '../../support/opencv.js';
import { collect, flat } from '../../support/streams.js';

/** A flickering wall that a patch crosses with its shadow, and whose light changes for good halfway. */
function scene(channels: number, length: number): f.Mat[] {
  return Array.from({ length }, (_, time) => {
    const grain = noise(40, 24, 'u8', channels as any, time);
    return tabulate(grain, (x, y, c) => {
      const wall =
        90 + 2 * x + 9 * c + (time > length / 2 && y > 15 ? 45 : 0) + (y < 3 ? 50 * ((time * (x + 1)) % 7) - 100 : 0);
      const behind = (x - 2 * time + 400) % 40;
      return (behind < 5 ? 20 + 70 * c : behind < 9 ? 0.7 * wall : wall) + (at(grain, x, y, c) % 9);
    });
  });
}

test.each(
  leading<[string, number, object]>(4, [
    ['wasm', 3, {}],
    ['wasm', 4, { history: 30, varThreshold: 9 }],
    ['wasm', 1, { learningRate: 0.3, detectShadows: false }],
    ['wasm', 3, { learningRate: 0 }],
    ['reference', 1, {}],
  ]),
)("on %s, the foreground of %i channels with %j is OpenCV's", async (backend, channels, options: any) => {
  const frames = scene(channels, 60);
  const { history = 500, varThreshold = 16, detectShadows = true, learningRate = -1 } = options;
  const model = new cv.BackgroundSubtractorMOG2(history, varThreshold, detectShadows);
  const expected = frames.map((frame) => call((src, mask) => model.apply(src, mask, learningRate), frame, OUT));
  model.delete();
  const { pipeline } = pipelineOf([frames[0]], (a) => f.backgroundSubtractor(a, options));
  const results = await collect(pipeline.stream({ in0: frames }, { backend: backend as any }));
  expect(
    results.map(({ outputs }, index) => firstDifference(outputs.foreground, expected[index], {})).filter(Boolean),
  ).toEqual([]);
  expect(new Set(expected.flatMap(({ data }) => [...data]))).toEqual(new Set(detectShadows ? [0, 127, 255] : [0, 255]));
});

test('the background is the scene without what crosses it', async () => {
  const frames = Array.from({ length: 200 }, (_, time) =>
    tabulate({ width: 60, height: 2, depth: 'u8', channels: 3 }, (x, _y, c) =>
      x === (time + 58) % 60 && time > 9 ? 250 : x + 40 * c,
    ),
  );
  const { pipeline } = pipelineOf([frames[0]], (a) => f.backgroundSubtractor(a));
  const { outputs } = (await collect(pipeline.stream({ in0: frames }))).at(-1)!;
  expect(outputs.background).toEqual(frames[0]);
});

/** The nearest-neighbour model of one pixel, at a rate so high that every queue takes a sample on every frame. */
function neighboursModel(
  { nSamples = 7, kNNSamples = 2, dist2Threshold = 400, shadowThreshold = 0.5 },
  channels: number,
) {
  const dot = (a: number[], b: number[]) => a.reduce((sum, value, c) => sum + value * b[c], 0);
  let past = Array.from({ length: 3 * nSamples }, () => ({ colour: Array(channels).fill(0), isTrusted: false }));
  return (pixel: number[]) => {
    const isNear = (colour: number[], light: number) =>
      pixel.reduce((sum, value, c) => sum + (value - light * colour[c]) ** 2, 0) < dist2Threshold * light ** 2;
    const near = past.filter(({ colour }) => isNear(colour, 1));
    const shaded = past.filter(({ colour, isTrusted }) => {
      const light = dot(pixel, colour) / dot(colour, colour);
      return isTrusted && light >= shadowThreshold && light <= 1 && isNear(colour, light);
    });
    past = [{ colour: pixel, isTrusted: near.length >= kNNSamples }, ...past.slice(0, -1)];
    return near.filter(({ isTrusted }) => isTrusted).length >= kNNSamples ? 0 : shaded.length >= kNNSamples ? 127 : 255;
  };
}

test.each(
  leading<[number, object]>(1, [
    [3, { nSamples: 4 }],
    [1, { nSamples: 3, dist2Threshold: 100, shadowThreshold: 0.625 }],
    [4, {}],
    [2, { nSamples: 12, kNNSamples: 5, dist2Threshold: 30.5 }],
    [1, {}],
  ]),
)('the nearest neighbours of %i channels with %j follow their rules', async (channels, options) => {
  const frames = scene(channels, 30);
  const models = Array.from({ length: 40 * 24 }, () => neighboursModel(options, channels));
  const expected = frames.map(({ data }) =>
    Uint8Array.from(models, (model, pixel) => model([...data.subarray(pixel * channels, (pixel + 1) * channels)])),
  );
  const { pipeline } = pipelineOf([frames[0]], (a) => f.backgroundSubtractorKNN(a, { ...options, learningRate: 0.5 }));
  const results = await collect(pipeline.stream({ in0: frames }));
  expect(results.map(({ outputs }) => outputs.foreground.data)).toEqual(expected);
  expect(new Set(expected.at(-1))).toEqual(new Set([0, 127, 255]));
});

test('the nearest neighbours learn at the pace that they are given, and start anew when told to', async () => {
  const [a, learningRate, seed] = [new f.GMat('u8', 1), new f.GScalar(), new f.GScalar()];
  const subtracted = f.backgroundSubtractorKNN(a, { learningRate, seed, detectShadows: false });
  const compiled = await new f.GComputation({ a, learningRate, seed }, subtracted).compile({ a: {} });
  async function shown(level: number, count: number, rate: number, { width = 50, seed = 0 } = {}) {
    let results: any;
    for (let frame = 0; frame < count; frame++)
      results = await compiled.run({ a: flat(level, width, 40), learningRate: rate, seed });
    return { ...results, share: results.foreground.data.filter(Boolean).length / (width * 40) };
  }
  expect(await shown(200, 30, -1)).toMatchObject({ share: 0, background: flat(200, 50, 40) });
  expect((await shown(90, 99, 0)).share).toBe(1);
  // The short queue then takes a sample in each 6 frames. It needs two to trust a level, and two more that it trusts.
  expect((await shown(90, 12, 0.01)).share).toBe(1);
  expect((await shown(90, 19, 0.01)).share).toBe(0);
  expect((await shown(90, 1, 1)).share).toBe(1);
  expect((await shown(90, 4, 0.5)).share).toBe(0);
  expect((await shown(90, 1, 0.5, { width: 60 })).share).toBe(1);

  const halfway = [];
  for (const seed of [1, 1, 2]) {
    compiled.reset();
    halfway.push(await shown(90, 1 + 2 * 6 + 3 + 1, 0.01, { seed }));
  }
  expect(halfway[0].share).toBeCloseTo(0.5, 1);
  expect(halfway[1]).toEqual(halfway[0]);
  expect(halfway[2].foreground).not.toEqual(halfway[0].foreground);
  compiled.dispose();
});

test('the accumulators follow their formulas, and leave what the mask hides', async () => {
  const [as, bs] = [0, 10].map((first) => [1, 2, 3, 4, 5].map((seed) => noise(9, 4, 'u8', 3, first + seed)));
  const masks = as.map((_, time) => tabulate({ ...as[0], channels: 1 }, (x, y) => (x + y + time) % 3));
  const { pipeline } = pipelineOf([as[0], bs[0], masks[0]], (a, b, mask) => ({
    sum: f.accumulate(a, { mask }),
    squares: f.accumulateSquare(a, { mask }),
    products: f.accumulateProduct(a, b, { mask, depth: 'f64' }),
    average: f.accumulateWeighted(a, 0.25, { mask }),
  }));
  const { outputs } = (await collect(pipeline.stream({ in0: as, in1: bs, in2: masks }))).at(-1)!;
  const folded = (step: (total: number, a: number, b: number) => number, startsFromFirst = false) =>
    Array.from(as[0].data, (start, index) =>
      as.reduce(
        (total, a, time) =>
          masks[time].data[Math.floor(index / 3)] ? step(total, a.data[index], bs[time].data[index]) : total,
        startsFromFirst ? start : 0,
      ),
    );
  expect([...outputs.sum.data]).toEqual(folded((total, a) => total + a));
  expect([...outputs.squares.data]).toEqual(folded((total, a) => total + a * a));
  expect([...outputs.products.data]).toEqual(folded((total, a, b) => total + a * b));
  expect([...outputs.average.data]).toEqual(folded((total, a) => 0.25 * a + 0.75 * total, true));
});

test("a BT.601 frame in limited range has OpenCV's pixels", async () => {
  const stacked = noise(34, 27) as f.Mat<'u8', 1>;
  const frame = new f.GFrame();
  const pipeline = new f.GComputation({ frame }, { rgb: f.fromFrame(frame, 'rgb') });
  for (const format of ['nv12', 'i420'] as const) {
    const { rgb } = await pipeline.apply({ frame: { width: 34, height: 18, format, data: stacked.data } });
    expect(rgb).toEqual(call('cvtColor', stacked, OUT, cv[`COLOR_YUV2RGB_${format.toUpperCase()}`]));
  }
});
