// State over many frames, against OpenCV's MOG2 and against formulas.
import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { firstDifference } from '../../../src/testing/compare.js';
import { leading, noise, pipelineOf } from '../../support/helpers.js';
import { at, call, cv, OUT, tabulate } from '../../support/opencv.js';
import { collect } from '../../support/streams.js';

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
