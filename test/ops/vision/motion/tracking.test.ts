// meanShift and camShift against OpenCV.js, and the motion templates against their definitions.
import { describe, expect, test } from 'vitest';
import { Rng } from '../../../../src/core/rng.js';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, noise, runs } from '../../../support/helpers.js';
import { call, callAll, cv, near, OUT } from '../../../support/opencv.js';
import { paint } from '../../../support/scenes.js';
import { collect } from '../../../support/streams.js';

describe('meanShift and camShift', () => {
  const both = (a: any, window: any, options?: object) => {
    const [mean, cam] = [f.meanShift(a, window, options), f.camShift(a, window, options)];
    return { window: mean.window, iterations: mean.iterations, box: cam.box, next: cam.window };
  };

  test.each(leading(2, ['u8', 'f32', 'u16']))(
    "are OpenCV's on %s, from windows inside and across the edge",
    async (depth) => {
      const rng = Rng.seeded(4);
      const [a, window, maxCount, epsilon] = [new f.GMat(), new f.GOpaque<f.Rect>(), new f.GScalar(), new f.GScalar()];
      const pipeline = new f.GComputation({ a, window, maxCount, epsilon }, both(a, window, { maxCount, epsilon }));
      for (let round = 0; round < runs(600).numRuns; round++) {
        const [left, top, angle, length] = [rng.below(70), rng.below(50), rng.real() * 3.2, 4 + rng.below(14)];
        const blob = (x: number, y: number) => {
          const [u, v] = [0, Math.PI / 2].map(
            (turn) => (x - left) * Math.cos(angle + turn) + (y - top) * Math.sin(angle + turn),
          );
          return 250 * Math.exp(-((u / length) ** 2) - (v / 3) ** 2) - 1;
        };
        const inputs = {
          a: paint(70, 50, (x, y) => Math.max(blob(x, y), 0) + +((x * y) % 61 === 7), depth),
          window: { x: rng.below(70) - 8, y: rng.below(50) - 8, width: 9 + rng.below(40), height: 9 + rng.below(60) },
          maxCount: 1 + rng.below(12),
          epsilon: rng.below(3),
        };
        const criteria = new cv.TermCriteria(
          cv.TermCriteria_COUNT | cv.TermCriteria_EPS,
          inputs.maxCount,
          inputs.epsilon,
        );
        const [[[iterations, found]], [[box, next]]] = ['meanShift', 'CamShift'].map((name) =>
          callAll(name, inputs.a, inputs.window, criteria),
        );
        const results = await pipeline.apply(inputs);
        expect(results).toMatchObject({ window: found, iterations: [iterations], next, box: { center: box.center } });
        expect(results.box.size).toEqual(near(box.size, 1e-4));
        if (box.size.height > 1.001 * box.size.width)
          expect(Math.sin(((results.box.angle - box.angle) * Math.PI) / 180)).toBeCloseTo(0, 4);
      }
      pipeline.dispose();
    },
  );

  test('stay where there is nothing to follow', async () => {
    const window = { x: 3, y: 4, width: 5, height: 6 };
    const none = { center: { x: 0, y: 0 }, size: { width: 0, height: 0 }, angle: 0 };
    for (const level of [0, NaN, Infinity]) {
      const results = await f.evaluate(
        both(
          paint(40, 20, () => level, 'f32'),
          window,
        ),
      );
      expect(results).toEqual({ window, iterations: [0], box: none, next: { x: 0, y: 0, width: 25, height: 20 } });
    }
    const pixel = { x: 0, y: 0, width: 1, height: 1 };
    expect(
      await f.evaluate(
        both(
          paint(1, 1, () => 1, 'f32'),
          window,
        ),
      ),
    ).toMatchObject({ window: pixel, next: pixel });
    await expectFailure(() => both(noise(4, 4), { ...window, width: 0 }), 'invalid_argument', /window.width/);
    await expectFailure(() => both(noise(4, 4, 'u8', 3), window), 'type_mismatch', /probability.*1 channel/);
  });
});

describe('motion templates', () => {
  /** One square goes right and one goes up, by 2 pixels a frame. */
  const silhouetteAt = (time: number) =>
    paint(80, 60, (x, y) => {
      const covers = (left: number, top: number) => x >= left && x < left + 12 && y >= top && y < top + 12;
      return covers(2 * time, 5) || covers(55, 48 - 2 * time) ? 255 : 0;
    });

  test('find two movers, and which way each goes', async () => {
    const [silhouette, time] = [new f.GMat('u8', 1), new f.GScalar()];
    const mhi = f.updateMotionHistory(silhouette, time, 4);
    const { mask, orientation } = f.calcMotionGradient(mhi, 0.5, 1.5);
    const { labels, rects } = f.segmentMotion(mhi, time, 1);
    const heading = (label: number) =>
      f.calcGlobalOrientation(orientation, f.bitwiseAnd(mask, f.cmpEQ(labels, label)), mhi, time, 4);
    const pipeline = new f.GComputation({ silhouette, time }, { mhi, rects, right: heading(1), up: heading(2) });
    const times = [1, 2, 3, 4, 5, 6, 7, 8];
    let now = 0;
    const { outputs } = (await collect(pipeline.stream({ silhouette: times.map(silhouetteAt), time: () => ++now })))[7];
    const expected = paint(80, 60, () => 0, 'f32');
    for (const each of times.slice(3))
      silhouetteAt(each).data.forEach((on: number, at: number) => on && (expected.data[at] = each));
    expect(outputs).toEqual({
      mhi: expected,
      rects: [
        { x: 8, y: 5, width: 20, height: 12 },
        { x: 55, y: 32, width: 12, height: 20 },
      ],
      right: [0],
      up: [270],
    });
  });

  /** Terraces of times from 0 to 9. */
  const history = (seed: number, width = 47, height = 31) => {
    const { data } = noise(width, height, 'u8', 1, seed);
    const step = (x: number, y: number) => 4 + 3 * Math.sin(x / 3 + seed) + 3 * Math.cos((x + y) / 4);
    return paint(
      width,
      height,
      (x, y) => Math.min(Math.max(Math.round(step(x, y) + data[y * width + x] / 200), 0), 9),
      'f32',
    );
  };

  test.each(leading(1, [3, 5, 7]))(
    'the gradient in an aperture of %i, and its mean, follow their definitions',
    async (side) => {
      const mhi = history(side);
      const gradient = f.calcMotionGradient(mhi, side + 1, 1, { apertureSize: side });
      const heading = f.calcGlobalOrientation(gradient.orientation, gradient.mask, mhi, 9, 5);
      const results = await f.evaluate({ ...gradient, heading });
      const [dx, dy] = [1, 0].map(
        (x) => call('Sobel', mhi, OUT, cv.CV_32F, x, 1 - x, side, 1, 0, cv.BORDER_REPLICATE).data,
      );
      const square = paint(side, side, () => 1);
      const [least, most] = ['erode', 'dilate'].map((name) => call(name, mhi, OUT, square).data);
      const mask = Array.from(dx, (across, at) => +(!!(across || dy[at]) && most[at] - least[at] <= side + 1));
      const angles = mask.map((on, at) => on * (((Math.atan2(dy[at], dx[at]) * 180) / Math.PI + 360) % 360));
      expect([...results.mask.data]).toEqual(mask);
      expect(new Set(mask).size).toBe(2);
      expect([...results.orientation.data]).toEqual(near(angles, 1e-3));

      const moving = mask.flatMap((on, at) =>
        on ? [{ angle: results.orientation.data[at], time: mhi.data[at] }] : [],
      );
      const votes = Array.from(
        { length: 12 },
        (_, bin) => moving.filter(({ angle }) => Math.floor(angle / 30) === bin).length,
      );
      const [base, latest] = [30 * votes.indexOf(Math.max(...votes)), Math.max(...moving.map(({ time }) => time))];
      let [sum, weights] = [0, 0];
      for (const { angle, time } of moving) {
        const turn = ((angle - base + 540) % 360) - 180;
        const weight = time > latest - 5 && Math.abs(turn) < 45 ? 1 - ((latest - time) / 5) * (254 / 255) : 0;
        [sum, weights] = [sum + weight * turn, weights + weight];
      }
      expect(results.heading[0]).toBeCloseTo((base + sum / weights + 360) % 360, 3);
    },
  );

  test.each(leading(3, [1, 2, 0, 5, 1.5]))('segments grow by steps of at most %d', async (threshold) => {
    const mhi = history(9 + 2 * threshold);
    const expected = paint(47, 31, () => 0, 'i32');
    const rects: f.Rect[] = [];
    mhi.data.forEach((time: number, seed: number) => {
      if (time !== 7 || expected.data[seed]) return;
      const region = new Set([seed]);
      for (const at of region) {
        expected.data[at] = rects.length + 1;
        for (const next of [at - 47, at + 47, at % 47 > 0 ? at - 1 : -1, at % 47 < 46 ? at + 1 : -1])
          if (mhi.data[next] && Math.abs(mhi.data[next] - mhi.data[at]) <= threshold) region.add(next);
      }
      const [xs, ys] = [[...region].map((at) => at % 47), [...region].map((at) => Math.floor(at / 47))];
      const [x, y] = [Math.min(...xs), Math.min(...ys)];
      rects.push({ x, y, width: Math.max(...xs) + 1 - x, height: Math.max(...ys) + 1 - y });
    });
    expect(await f.evaluate(f.segmentMotion(mhi, 7, threshold))).toEqual({ labels: expected, rects });
    expect(rects).not.toEqual([]);
  });

  test('an empty history and one pixel give empty results', async () => {
    for (const [side, time] of [
      [9, 0],
      [1, 3],
    ]) {
      const mhi = paint(side, side, () => time, 'f32');
      const { mask, orientation } = f.calcMotionGradient(mhi, 1, 2);
      const heading = f.calcGlobalOrientation(orientation, mask, mhi, time, 1);
      expect(await f.evaluate({ mask, heading, rects: f.segmentMotion(mhi, time, 1).rects })).toEqual({
        mask: paint(side, side, () => 0),
        heading: [0],
        rects: time ? [{ x: 0, y: 0, width: 1, height: 1 }] : [],
      });
    }
    await expectFailure(
      () => f.updateMotionHistory(noise(2, 2) as any, 1, 0),
      'invalid_argument',
      /duration.*positive/,
    );
    await expectFailure(() => f.segmentMotion(noise(2, 2) as any, 1, 1), 'type_mismatch', /mhi.*f32/);
    await expectFailure(() => f.segmentMotion(history(1), 1, -1), 'invalid_argument', /segThresh.*at least 0/);
  });
});
