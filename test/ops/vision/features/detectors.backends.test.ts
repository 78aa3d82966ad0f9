// The detectors that OpenCV.js lacks, on scenes with a known answer.
import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { logTail } from '../../../../src/ops/vision/features/false-alarms.js';
import {
  COMPILED_BACKEND,
  expectFailure,
  leading,
  longOnGpu,
  longTest,
  noise,
  runWith,
} from '../../../support/helpers.js';
import { offsetsIn, sumOf } from '../../../support/plane.js';
import { gap, paint } from '../../../support/scenes.js';

const run = (value: any): Promise<any> => f.evaluate(value, { backend: COMPILED_BACKEND });
const [DOT, FLAT] = [paint(1, 1, () => 9), paint(20, 9, () => 9)];

/** How much of a pixel a shape covers, from how deep its centre is inside. */
const cover = (depth: number) => Math.min(Math.max(depth + 0.5, 0), 1);

describe('lineSegmentDetector', () => {
  const CENTER = { x: 60.3, y: 50 };
  const card = paint(120, 100, (x, y) => {
    const [{ x: u, y: v }] = offsetsIn([{ x, y }], CENTER, 20);
    return 40 + 160 * cover(Math.min(40 - Math.abs(u), 25 - Math.abs(v)));
  });

  test.each(
    leading<f.LineSegmentOptions>(2, [
      {},
      { refine: 'adv', scale: 1 },
      { refine: 'none', scale: 0.5 },
      { scale: 1.5, nBins: 1 },
    ]),
  )('with %j finds the sides of a card, with the card on their left', async (options) => {
    const segments: f.LineSegment[] = await run(f.lineSegmentDetector(card, options));
    const sides = segments.map(({ from, to }) => offsetsIn([from, to], CENTER, 20));
    expect(sides).toHaveLength(4);
    for (const [from, to] of sides) {
      const [key, half, length] = Math.abs(from.x - to.x) > 9 ? (['y', 25, 80] as const) : (['x', 40, 50] as const);
      for (const end of [from, to]) expect(Math.abs(Math.abs(end[key]) - half)).toBeLessThan(0.1);
      expect(Math.abs(gap(from, to) - length)).toBeLessThan(5);
      expect(from.x * to.y - from.y * to.x).toBeLessThan(0);
    }
    for (const { nfa, precision } of segments)
      expect([options.refine === 'adv' ? nfa > 20 : nfa === -1, precision]).toEqual([true, 1 / 8]);
  });

  longTest('refining breaks an arc into closer chords', async () => {
    const disc = paint(240, 240, (x, y) => 200 * cover(110 - Math.hypot(x - 120, y - 120)));
    const [rough, fine]: f.LineSegment[][] = await run(
      (['none', 'std'] as const).map((refine) => f.lineSegmentDetector(disc, { refine })),
    );
    const stray = (segments: f.LineSegment[]) =>
      Math.max(...segments.map(({ from }) => Math.abs(gap(from, { x: 120, y: 120 }) - 110)));
    expect(stray(fine)).toBeLessThan(stray(rough) / 1.5);
    expect(sumOf(fine.map(({ from, to }) => gap(from, to)))).toBeGreaterThan(0.9 * 220 * Math.PI);
  });

  longTest('finds nothing in noise, in a flat image or in one pixel', async () => {
    for (const image of [noise(150, 120), FLAT, DOT])
      expect(await run(f.lineSegmentDetector(image, { refine: 'adv', scale: 1 }))).toEqual([]);
    expect(await run(f.lineSegmentDetector(DOT))).toEqual([]);
  });

  test("a segment's chance is the tail of the binomial distribution", () => {
    let chances = [1];
    for (let count = 1; count <= 200; count++)
      chances = [...chances, 0].map((own, hits, all) => (7 * own + (all[hits - 1] ?? 0)) / 8);
    chances.forEach((_, hits) =>
      expect(logTail(200, hits, 1 / 8)).toBeCloseTo(Math.log10(sumOf(chances.slice(hits))), 6),
    );
    expect(logTail(1e6, 1000, 1 / 8)).toBeCloseTo(0, 9);
  });

  test('refuses colour, and settings that mean nothing', async () => {
    await expectFailure(() => f.lineSegmentDetector(noise(4, 4, 'u8', 3) as any), 'type_mismatch', /1 channel/);
    await expectFailure(() => f.lineSegmentDetector(FLAT, { angTh: 180 }), 'invalid_argument', /angTh.*below 180/);
    await expectFailure(() => run(f.lineSegmentDetector(FLAT, { scale: 1e-9 })), 'limit_exceeded', /sigmaScale/);
    await expectFailure(() => run(f.lineSegmentDetector(FLAT, { scale: 1e5 })), 'limit_exceeded', /pixels/);
  });
});

describe('the generalised Hough transform', () => {
  /** A disc with a bite and a bump, which no turn maps onto itself. */
  const depthAt = ({ x, y }: f.Point) =>
    Math.max(Math.min(20 - Math.hypot(x, y), Math.hypot(x - 17, y) - 10), 9 - Math.hypot(x + 6, y - 19));
  const scene = (width: number, height: number, ...poses: [x: number, y: number, angle: number, scale: number][]) =>
    paint(width, height, (column, row) => {
      const depths = poses.map(([x, y, angle, scale]) => {
        const [offset] = offsetsIn([{ x: column, y: row }], { x, y }, angle);
        return scale * depthAt({ x: offset.x / scale, y: offset.y / scale });
      });
      return 30 + 200 * cover(Math.max(...depths) / 3);
    });
  const template = scene(64, 64, [32, 32, 0, 1]);
  const twice = scene(150, 90, [40, 35, 0, 1], [110, 50, 0, 1]);
  const edgesOf = (image: f.Mat<'u8', 1>) => ({
    edges: f.canny(image, 50, 100),
    dx: f.sobel(image, 1, 0, { depth: 'f32' }),
    dy: f.sobel(image, 0, 1, { depth: 'i16' }),
  });

  test("Ballard's finds each copy, with a vote from every edge pixel", async () => {
    const { found, fromEdges, count } = await run({
      found: f.generalizedHoughBallard(twice, template),
      fromEdges: f.generalizedHoughBallard(edgesOf(twice), edgesOf(template)),
      count: f.countNonZero(f.canny(template, 50, 100)),
    });
    expect(found).toEqual(
      [
        { x: 40, y: 35 },
        { x: 110, y: 50 },
      ].map((center) => ({ center, votes: count[0] })),
    );
    expect(fromEdges).toEqual(found);
    const options = { templCenter: { x: 0, y: 1 }, dp: 2, minDist: 99 };
    expect(await run(f.generalizedHoughBallard(twice, template, options))).toMatchObject([{ center: { x: 8, y: 4 } }]);
  });

  test.each(
    leading(1, [
      [40, 1.25],
      [0, 2],
      [-100, 0.8],
      [180, 1],
    ]),
  )("Guil's finds a copy that is turned by %d and scaled by %d", async (angle, scale) => {
    const options = {
      minAngle: -120,
      maxAngle: 240,
      angleStep: 2,
      angleEpsilon: 4,
      levels: 180,
      dp: 2,
      minDist: 50,
      angleThresh: 60,
      scaleThresh: 50,
      posThresh: 20,
    };
    const [best] = await run(f.generalizedHoughGuil(scene(150, 130, [80, 60, angle, scale]), template, options));
    expect(gap(best.center, { x: 80, y: 60 })).toBeLessThanOrEqual(2);
    expect(Math.abs(best.angle - angle)).toBeLessThanOrEqual(2);
    expect(best.scale).toBeCloseTo(scale, 1);
  });

  longTest('finds nothing without edges, and refuses what does not fit', async () => {
    for (const find of [f.generalizedHoughBallard, f.generalizedHoughGuil])
      for (const [src, model] of [
        [DOT, template],
        [twice, FLAT],
        [DOT, DOT],
      ])
        expect(await run(find(src, model))).toEqual([]);
    await expectFailure(() => f.generalizedHoughBallard(FLAT, noise(4, 4, 'f32')), 'type_mismatch', /template.*u8/);
    await expectFailure(
      () => run(f.generalizedHoughBallard({ edges: FLAT, dx: FLAT, dy: DOT }, DOT)),
      'size_mismatch',
      /src\.dy/,
    );
    await expectFailure(() => run(f.generalizedHoughBallard(DOT, DOT, { dp: 1e-6 })), 'limit_exceeded', /memory/);
    await expectFailure(() => run(f.generalizedHoughGuil(DOT, DOT, { minScale: 3 })), 'invalid_argument', /maxScale/);
    await expectFailure(() => run(f.generalizedHoughGuil(DOT, DOT, { angleStep: 1e-12 })), 'limit_exceeded', /memory/);
  });
});

test('houghLinesPointSet finds lines among scattered points, in its range', async () => {
  const along = (rho: number, theta: number, count: number) =>
    offsetsIn(
      Array.from({ length: count }, (_, at) => ({ x: rho, y: 17.3 * at - 200 })),
      { x: 0, y: 0 },
      (-theta * 180) / Math.PI,
    );
  const strays = Array.from({ length: 40 }, (_, at) => ({ x: (at * at * 37) % 301, y: (at ** 3 * 11) % 293 }));
  const points = [
    ...strays,
    ...along(-30.5, 2, 20),
    ...along(120, 0.5, 30),
    ...along(500, 1, 40),
    { x: 1e300, y: 2 ** 32 },
  ];
  const find = (list: f.Point[], most: number) => f.houghLinesPointSet(list, most, 12, -100, 200, 0.5, 0.25, 3, 1 / 64);
  expect(find(points, 9)).toEqual([
    { rho: 120, theta: 0.5, votes: 30 },
    { rho: -30.5, theta: 2, votes: 20 },
  ]);
  expect([find(points, 1).length, find([], 9), find([strays[0]], 9)]).toEqual([1, [], []]);
  await expectFailure(() => f.houghLinesPointSet([], 1, 1, 5, 0, 1, 0, 3, 1), 'invalid_argument', /maxRho/);
  await expectFailure(() => f.houghLinesPointSet([], 1, 1, 0, 1e9, 1, 0, 3, 0.01), 'limit_exceeded', /memory/);
});

longOnGpu('labels name the nearest zero, and are 0 without one', async () => {
  const zeros = [
    { x: 30, y: 2 },
    { x: 3, y: 9 },
    { x: 20, y: 20 },
  ];
  const mask = paint(37, 23, (x, y) => +zeros.every((zero) => gap(zero, { x, y }) > 0));
  const build = (a: any) => f.distanceTransformWithLabels(a, 'l1', { labelType: 'pixel' });
  const { distances, labels } = await runWith([mask], build, { backend: COMPILED_BACKEND });
  const gaps = (at: number) => zeros.map(({ x, y }) => Math.abs((at % 37) - x) + Math.abs(Math.floor(at / 37) - y));
  expect([...distances.data]).toEqual([...mask.data].map((_, at) => Math.min(...gaps(at))));
  expect([...labels.data].map((label, at) => gaps(at)[label - 1])).toEqual([...distances.data]);
  const none = await run(build(FLAT));
  expect([new Set(none.labels.data), new Set(none.distances.data)]).toEqual([new Set([0]), new Set([Infinity])]);
});
