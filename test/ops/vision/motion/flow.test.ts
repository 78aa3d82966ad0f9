// Farneback's flow and the pyramids of Lucas-Kanade, against OpenCV.js and against formulas.
import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, noise, pipelineOf, runWith } from '../../../support/helpers.js';
import { call, cv, OUT, tabulate } from '../../../support/opencv.js';
import { paint, texture } from '../../../support/scenes.js';
import { collect } from '../../../support/streams.js';

const level = texture(2, 5);
/** The scene shifts and swells. */
const frameAt = (time: number, width: number, height: number) =>
  paint(width, height, (x, y) => level(x - time * (2 + x / 90), y + time * (1.3 - y / 70)));

describe('calcOpticalFlowFarneback', () => {
  const USUAL = { pyrScale: 0.5, levels: 3, winSize: 15, iterations: 2, polyN: 5, polySigma: 1.2 };

  function opencv(a: f.Mat, b: f.Mat, options: any): f.Mat {
    const { pyrScale = 0.5, levels = 5, winSize = 13, iterations = 10, polyN = 5, polySigma = 1.1 } = options;
    const flags =
      (options.gaussian ? cv.OPTFLOW_FARNEBACK_GAUSSIAN : 0) | (options.initial ? cv.OPTFLOW_USE_INITIAL_FLOW : 0);
    const flowOf = (first: any, second: any, initial: any, flow: any) => {
      if (options.initial) initial.copyTo(flow);
      cv.calcOpticalFlowFarneback(first, second, flow, pyrScale, levels, winSize, iterations, polyN, polySigma, flags);
    };
    return call(flowOf, a, b, options.initial, OUT);
  }

  test.each(
    leading<[number, number, object, boolean?]>(2, [
      [91, 70, { ...USUAL, iterations: 1 }],
      [61, 50, { pyrScale: 0.7, levels: 1, winSize: 8, iterations: 1, polyN: 3, polySigma: 0, gaussian: true }, true],
      [300, 261, USUAL, true],
      [131, 140, { ...USUAL, pyrScale: 0.3, winSize: 30, polyN: 7, polySigma: 1.5 }],
      [70, 66, { ...USUAL, winSize: 41, polyN: 14, polySigma: 4, gaussian: true }],
      [20, 13, USUAL, true],
      [80, 64, {}],
    ]),
  )("at %ix%i with %j is OpenCV's", async (width, height, given, hasStart) => {
    const [a, b] = [0, 1].map((time) => frameAt(time, width, height));
    const start = tabulate({ width, height, depth: 'f32', channels: 2 }, (x, y, c) => (c ? -1 : 2) + Math.sin(x + y));
    const options: any = { ...given, initial: hasStart ? start : undefined };
    const [flow, expected] = [await f.evaluate(f.calcOpticalFlowFarneback(a, b, options)), opencv(a, b, options)];
    const gaps = flow.data.map((value, at) => Math.abs(value - expected.data[at])).sort();
    expect(gaps.at(-1)).toBeLessThan(0.01);
    expect(flow.at(height >> 1, width >> 1, 0)).toBeGreaterThan(1);
  });

  test('refuses what it cannot use', async () => {
    const a = noise(40, 40) as any;
    const flow = (options: object, b = a) => f.calcOpticalFlowFarneback(a, b, options);
    await expectFailure(() => flow({ pyrScale: 1 }), 'invalid_argument', /pyrScale.*between 0 and 1/);
    await expectFailure(() => flow({ polySigma: 0.01 }), 'invalid_argument', /polySigma.*0 or at least/);
    await expectFailure(() => flow({ initial: a }), 'type_mismatch', /initial.*2 channels/);
    await expectFailure(() => flow({}, noise(40, 40, 'u8', 3)), 'type_mismatch', /next.*1 channel/);
    await expectFailure(() => f.evaluate(flow({}, noise(40, 41))), 'size_mismatch', /next/);
    await expectFailure(() => f.evaluate(flow({ pyrScale: 0.999, levels: 100 })), 'limit_exceeded', /512 steps/);
  });
});

describe('buildOpticalFlowPyramid', () => {
  test("has OpenCV's halvings and derivatives, down to the window", async () => {
    const a = noise(61, 45) as any;
    const expected = [a];
    while (expected.length < 3) expected.push(call('pyrDown', expected.at(-1), OUT));
    const slopesOf = (mat: f.Mat) => {
      const planes = [1, 0].map((dx) => call('Scharr', mat, OUT, cv.CV_16S, dx, 1 - dx));
      return tabulate({ ...planes[0], channels: 2 }, (x, y, c) => planes[c].at(y, x));
    };
    expect(await f.evaluate(f.buildOpticalFlowPyramid(a, 6, 5))).toEqual({
      pyramid: expected.flatMap((mat) => [mat, slopesOf(mat)]),
      maxLevel: [2],
    });
    const dot = noise(1, 1) as any;
    const bare = (mat: any) => f.evaluate(f.buildOpticalFlowPyramid(mat, 3, 1, { withDerivatives: false }));
    expect(await bare(a)).toEqual({ pyramid: expected.slice(0, 2), maxLevel: [1] });
    expect(await bare(dot)).toEqual({ pyramid: [dot], maxLevel: [0] });
  });

  const points = [0, 1, 2, 3, 4].map((at) => ({ x: 22 * at, y: 69 - 17 * at }));
  const frames = [0, 1, 2].map((time) => frameAt(time, 90, 70));

  test.each(leading(1, [true, false]))(
    'stands for its image in calcOpticalFlowPyrLK, with derivatives: %s',
    async (withDerivatives) => {
      const follow = (a: any, b: any) => f.calcOpticalFlowPyrLK(a, b, points, { winSize: 9 });
      const built = (a: any) => f.buildOpticalFlowPyramid(a, 9, 3, { withDerivatives }).pyramid;
      const expected = await runWith(frames.slice(1), follow);
      expect(expected.points[2].x).toBeGreaterThan(points[2].x + 2);
      const { pipeline } = pipelineOf([frames[0]], (a) => follow(f.delay(built(a)), built(a)));
      expect((await collect(pipeline.stream({ in0: frames })))[2].outputs).toEqual(expected);
      expect(await f.evaluate(follow(await f.evaluate(built(frames[1])), frames[2]))).toEqual(expected);
    },
  );

  test('a list that is no pyramid is refused', async () => {
    const follow = (list: any) => f.evaluate(f.calcOpticalFlowPyrLK(list, frames[0], points));
    await expectFailure(() => follow([]), 'invalid_argument', /previous.*at least one level/);
    await expectFailure(() => follow(frames), 'size_mismatch', /previous\[1\].*45x35/);
    await expectFailure(() => follow([noise(90, 70, 'f32')]), 'type_mismatch', /previous\[0\].*u8x1/);
    await expectFailure(() => follow([noise(9, 7)]), 'size_mismatch', /next.*9x7 like previous/);
  });
});
