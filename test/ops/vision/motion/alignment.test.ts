// ECC and the affine estimators, against OpenCV.js and against known warps.
import { describe, expect, test } from 'vitest';
import { Rng } from '../../../../src/core/rng.js';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, noise } from '../../../support/helpers.js';
import { callAll, chunksOf, cv, matrixMat, near, OUT, pointsMat } from '../../../support/opencv.js';
import { gap, paint, texture } from '../../../support/scenes.js';

function mapped(matrix: number[][], { x, y }: f.Point) {
  const [u, v, w = 1] = matrix.map(([a, b, c]) => a * x + b * y + c);
  return { x: u / w, y: v / w };
}

const CORNERS = [0, 1, 2, 3].map((at) => ({ x: 89 * (at & 1), y: 69 * (at >> 1) }));
const farthest = (a: number[][], b: number[][]) => Math.max(...CORNERS.map((at) => gap(mapped(a, at), mapped(b, at))));
const IDENTITY = chunksOf([1, 0, 0, 0, 1, 0], 3);

describe('findTransformECC', () => {
  const level = texture(8, 12);
  const WARPS: Record<string, number[]> = {
    affine: [1.02, 0.01, 3.5, -0.02, 0.99, 4],
    homography: [1.01, 0.02, 2, -0.01, 1, 3, 1e-4, -2e-4, 1],
    euclidean: [Math.cos(0.03), -Math.sin(0.03), 4, Math.sin(0.03), Math.cos(0.03), 1.5],
    translation: [1, 0, 2.4, 0, 1, 1.7],
  };
  const input = paint(104, 82, (x, y) => 0.7 * level(x, y) + 30);
  const templateFor = (warp: number[][]) =>
    paint(90, 70, (x, y) => level(mapped(warp, { x, y }).x, mapped(warp, { x, y }).y));

  function opencv(template: f.Mat, motion: string, { maxCount, gaussFiltSize }: any) {
    const start = matrixMat(motion === 'homography' ? [...IDENTITY, [0, 0, 1]] : IDENTITY, 'f32');
    const criteria = new cv.TermCriteria(cv.TermCriteria_COUNT | cv.TermCriteria_EPS, maxCount, 0.001);
    const align = (a: any, b: any, from: any, matrix: any, only: any) => {
      from.copyTo(matrix);
      return cv.findTransformECC(a, b, matrix, cv[`MOTION_${motion.toUpperCase()}`], criteria, only, gaussFiltSize);
    };
    const [matrix, correlation] = callAll(align, template, input, start, OUT, undefined);
    return { matrix: chunksOf(matrix.data, 3), correlation };
  }

  test.each(leading(2, Object.keys(WARPS)))("finds a known %s, by OpenCV's steps", async (motion) => {
    const warp = chunksOf(WARPS[motion], 3);
    const template = templateFor(warp);
    // The blur reflects at the template's edges, which pulls the answer away from the true warp.
    for (const options of [
      { maxCount: 2, gaussFiltSize: 5 },
      { maxCount: 50, gaussFiltSize: 1 },
    ]) {
      const result = await f.evaluate(f.findTransformECC(template, input, { motionType: motion as any, ...options }));
      const expected = opencv(template, motion, options);
      expect(farthest(result.matrix, expected.matrix)).toBeLessThan(0.05);
      expect(result).toMatchObject({ found: true, correlation: near([expected.correlation], 2e-3) });
      if (options.gaussFiltSize === 1) expect(farthest(result.matrix, warp)).toBeLessThan(0.1);
    }
  });

  test('leaves out what the mask hides, starts where it is told to, and feeds a warp', async () => {
    const warp = chunksOf([1, 0, 12.3, 0, 1, 10.6], 3);
    const mask = paint(104, 82, (x, y) => +(x < 40 || x > 70 || y > 50));
    const spoilt = paint(104, 82, (x, y) =>
      mask.at(y, x) || x < 43 || x > 67 || y > 47 ? level(x, y) : 255 * (x & 4),
    );
    const initial = f.derive([], () => chunksOf([1, 0, 11, 0, 1, 11], 3));
    const template = templateFor(warp);
    const { matrix } = f.findTransformECC(template, spoilt, {
      motionType: 'translation',
      mask,
      initial,
      epsilon: 1e-6,
    });
    const laid = f.warpAffine(paint(104, 82, level), matrix, template, { inverse: true });
    const results = await f.evaluate({ matrix, miss: f.norm(f.absDiff(laid, template), 'inf') });
    expect(farthest(results.matrix, warp)).toBeLessThan(0.03);
    expect(results.miss[0]).toBeLessThan(4);
  });

  test('says so where there is no alignment, and leaves alone what the image cannot tell', async () => {
    const [flat, dot] = [paint(40, 40, () => 77), paint(1, 1, () => 5)];
    const negative = paint(104, 82, (x, y) => 255 - input.at(y, x));
    const apart = chunksOf([1, 0, 1e30, 0, 1, 0], 3);
    const align = (a: any, b: any, initial = IDENTITY) =>
      f.evaluate(f.findTransformECC(a, b, { motionType: 'translation', initial }));
    for (const [a, b, initial = IDENTITY] of leading(4, [
      [flat, input],
      [input, flat],
      [input, negative],
      [input, input, apart],
      [dot, dot],
    ]))
      expect(await align(a, b, initial)).toEqual({ matrix: initial, correlation: [0], found: false });
    const [a, b] = [0, 1.5].map((shift) => paint(60, 40, (x) => level(x - shift, 0)));
    expect((await align(a, b)).matrix).toEqual(near(chunksOf([1, 0, 1.5, 0, 1, 0], 3), 0.05));
    const start = () => f.findTransformECC(a, b, { motionType: 'homography', initial: IDENTITY });
    await expectFailure(start, 'size_mismatch', /initial.*3 by 3/);
    await expectFailure(
      () => f.evaluate(f.findTransformECC(a, b, { mask: flat })),
      'size_mismatch',
      /mask.*like input/,
    );
  });
});

test.each(leading(2, ['u8', 'f32', 'u16', 'i32', 'f64']))(
  'computeECC on %s is the correlation under the mask',
  async (depth) => {
    const offset = depth === 'u8' ? 0 : 60000;
    const [a, b] = [0, 2].map((shift) =>
      paint(33, 21, (x, y) => offset + Math.round(texture(3)(x + shift, y) / 2), depth),
    );
    const mask = paint(33, 21, (x, y) => (x + y) % 3);
    const [p, q] = [a, b].map(({ data }) => {
      const values = [...data].filter((_, at) => mask.data[at]);
      const mean = values.reduce((sum, value) => sum + value) / values.length;
      return values.map((value) => value - mean);
    });
    const expected = p.reduce((sum, value, at) => sum + value * q[at], 0) / Math.hypot(...p) / Math.hypot(...q);
    const score = async (...args: [any, any, any]) =>
      (await f.evaluate(f.computeECC(args[0], args[1], { mask: args[2] })))[0];
    expect(await score(a, b, mask)).toBeCloseTo(expected, 6);
    expect(
      await score(
        a,
        b,
        paint(33, 21, () => 0),
      ),
    ).toBe(0);
    expect(
      await score(
        a,
        paint(33, 21, () => offset + 0.1, depth),
        mask,
      ),
    ).toBe(0);
  },
);

describe('the affine estimators', () => {
  function pairsFor(matrix: number[][], wrong: number, seed = 1) {
    const rng = Rng.seeded(seed);
    const from = Array.from({ length: 120 }, () => ({ x: rng.below(640), y: rng.below(480) }));
    const inliers = from.map(() => rng.real() >= wrong);
    const to = from.map((point, at) => {
      const { x, y } = mapped(matrix, point);
      const miss = () => (inliers[at] ? 0.4 * (rng.real() - 0.5) : (20 + rng.below(200)) * (rng.below(2) ? 1 : -1));
      return { x: Math.fround(x + miss()), y: Math.fround(y + miss()) };
    });
    return { from, to, inliers };
  }
  const GENERAL = chunksOf([1.1, 0.3, -20, -0.1, 0.8, 35], 3);
  const SIMILAR = chunksOf([0.9, -0.4, 12, 0.4, 0.9, -7], 3);

  test.each([
    ['ransac', 0.7],
    ['lmeds', 0.3],
  ] as const)("by %s, the matrix and the inliers are OpenCV's", (method, wrong) => {
    for (const seed of leading(2, [1, 2, 3, 4, 5, 6])) {
      const { from, to, inliers } = pairsFor(GENERAL, wrong, seed);
      const estimate = (a: any, b: any, flags: any, matrix: any) => {
        const found = cv.estimateAffine2D(a, b, flags, cv[method.toUpperCase()], 3, 2000, 0.99, 10);
        found.copyTo(matrix);
        found.delete();
      };
      const [flags, matrix] = callAll(estimate, pointsMat(from), pointsMat(to), OUT, OUT);
      const result = f.estimateAffine2D(from, to, { method });
      expect([result.inliers, Array.from(flags.data, Boolean)]).toEqual([inliers, inliers]);
      expect(result.matrix).toEqual(near(chunksOf(matrix.data, 3), 1e-4));
    }
  });

  test.each(['ransac', 'lmeds'] as const)('by %s, the partial one is the similarity of least squares', (method) => {
    const { from, to, inliers } = pairsFor(SIMILAR, 0.35);
    const result = f.estimateAffinePartial2D(from, to, { method });
    const [[a, b], [c, d]] = result.matrix!;
    expect([result.inliers, a, b]).toEqual([inliers, d, -c]);
    // At the least, the misses have no part along any of the four ways to change the matrix.
    const slopes = [0, 0, 0, 0];
    from.forEach(({ x, y }, at) => {
      const seen = mapped(result.matrix!, { x, y });
      const [u, v] = inliers[at] ? [seen.x - to[at].x, seen.y - to[at].y] : [0, 0];
      [u, v, u * x + v * y, v * x - u * y].forEach((term, way) => (slopes[way] += term));
    });
    expect(slopes).toEqual(near([0, 0, 0, 0], 1e-6));
  });

  test('give the same in a graph, with any part of it a graph value', async () => {
    const { from, to } = pairsFor(SIMILAR, 0.5);
    const [points, threshold] = [new f.GArray<f.Point>(), new f.GScalar()];
    for (const estimate of [f.estimateAffine2D, f.estimateAffinePartial2D]) {
      const expected = estimate(from, to, { threshold: 0.2 });
      for (const [lists, given] of [
        [[points, to], from],
        [[from, points], to],
      ] as const) {
        const pipeline = new f.GComputation({ points, threshold }, estimate(lists[0], lists[1], { threshold }));
        expect(await pipeline.apply({ points: given, threshold: 0.2 })).toEqual(expected);
        pipeline.dispose();
      }
    }
  });

  test('give null for too few points, or ones that fix nothing', async () => {
    const line = [0, 1, 2, 3].map((at) => ({ x: 0.1 * at + 1e6, y: 0.3 * at }));
    const same = line.map(() => line[1]);
    const none = (points: unknown[]) => ({ matrix: null, inliers: points.map(() => false) });
    for (const points of [[], line.slice(0, 2), line, same])
      expect(f.estimateAffine2D(points, points)).toEqual(none(points));
    for (const points of [[], line.slice(0, 1), same])
      expect(f.estimateAffinePartial2D(points, points)).toEqual(none(points));
    expect(f.estimateAffine2D(CORNERS, same)).toEqual(none(same));
    expect(f.estimateAffinePartial2D(line.slice(0, 2), line.slice(0, 2)).matrix).toEqual(IDENTITY);
    const three = CORNERS.slice(0, 3);
    expect(
      f.estimateAffine2D(
        three,
        three.map((at) => mapped(GENERAL, at)),
        { method: 'lmeds' },
      ).matrix,
    ).toEqual(near(GENERAL, 1e-9));
    await expectFailure(() => f.estimateAffine2D(line, three), 'size_mismatch', /to.*4 points like the first/);
    await expectFailure(() => f.estimateAffine2D(line, line, { confidence: 1 }), 'invalid_argument', /confidence/);
    await expectFailure(() => f.estimateAffine2D([{ x: NaN, y: 0 }], line), 'invalid_argument', /from\[0\].x/);
    await expectFailure(() => f.estimateAffine2D(noise(2, 2) as any, line), 'invalid_argument', /from.*list/);
  });
});
