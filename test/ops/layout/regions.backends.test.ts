// Sizes, rects and points that come from the graph. The oracle is a Mat's own view of a rect.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { assertEquivalent } from '../../../src/testing.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  expectFailure,
  IN_BROWSER,
  matOf,
  noise,
  pipelineOf,
  runs,
  runWith,
} from '../../support/helpers.js';

const IMAGE = noise(70, 45, 'u8', 3);
const rectArbitrary = fc
  .record({
    x: fc.nat(69),
    y: fc.nat(44),
    width: fc.integer({ min: 1, max: 70 }),
    height: fc.integer({ min: 1, max: 45 }),
  })
  .map(({ x, y, width, height }) => ({ x, y, width: Math.min(width, 70 - x), height: Math.min(height, 45 - y) }));
const soften = (a: any) => f.gaussianBlur(a, 3);

function inked(width: number, height: number, ...points: number[][]) {
  const mat = new f.Mat({ width, height, depth: 'u8', channels: 1 });
  for (const [x, y] of points) mat.set(y, x, 200);
  return mat;
}

describe.each(BACKENDS)('on %s', (backend) => {
  const options = { backend };
  const onView = (rect: f.Rect, build: (a: any) => any) => runWith([IMAGE.roi(rect)], build, { backend: 'reference' });

  test('a crop by a rect of the run is a whole image to what follows', async () => {
    const [a, rect] = [new f.GMat('u8', 3), new f.GOpaque<f.Rect>()];
    using compiled = await new f.GComputation({ a, rect }, { out: soften(f.crop(a, rect)) }).compile(
      { a: IMAGE },
      options,
    );
    expect(compiled.outputs.out).toEqual({ depth: 'u8', channels: 3 });
    const property = fc.asyncProperty(rectArbitrary, async (given) => {
      expect((await compiled.run({ a: IMAGE, rect: given })).out).toEqual(await onView(given, soften));
    });
    await fc.assert(property, runs(100));
  });

  test('a crop to what was found, twice over', async () => {
    const trimmed = (a: any) => f.crop(a, f.boundingRect(a));
    const { pipeline } = pipelineOf([inked(1, 1)], (a) =>
      trimmed(f.erode(trimmed(a), [[1, 1]], { border: 'constant', borderValue: 0 })),
    );
    const { out }: any = await pipeline.apply(
      { in0: inked(40, 30, [3, 2], [10, 5], [11, 5], [12, 5], [20, 9]) },
      options,
    );
    expect(out).toEqual(matOf('u8', [[200, 200]]));
    await expectFailure(
      () => pipeline.apply({ in0: inked(40, 30) }, options),
      'size_mismatch',
      /^crop: rect.(width|height) is 0 in this run.*empty.*regions\.backends/,
    );
  });

  test.each<[any, f.FuseErrorCode, RegExp]>([
    [
      { x: 60, y: 0, width: 11, height: 5 },
      'size_mismatch',
      /^crop: rect must be inside the 70x45 image.*11x5 at \(60, 0\)/,
    ],
    [{ x: -1, y: 0, width: 4, height: 5 }, 'size_mismatch', /^crop: rect must be inside.*\(-1, 0\)/],
    [{ x: 0, y: 0, width: 71, height: 5 }, 'size_mismatch', /^crop: rect must be inside.*71x5/],
    [{ x: 0, y: 0, width: -3, height: 5 }, 'size_mismatch', /^crop: rect.width is -3/],
    [{ x: NaN, y: 0, width: 3, height: 5 }, 'invalid_argument', /^crop: rect.x/],
    [null, 'invalid_argument', /^crop: rect must be an object/],
  ])('the rect %j fails its run, and the next run works', async (bad, code, message) => {
    const [a, rect] = [new f.GMat('u8', 3), new f.GOpaque<f.Rect>()];
    const pipeline = new f.GComputation({ a, rect }, { out: f.crop(a, rect) });
    await expectFailure(() => pipeline.apply({ a: IMAGE, rect: bad }, options), code, message);
    const good = { x: 5, y: 6, width: 7, height: 8 };
    expect((await pipeline.apply({ a: IMAGE, rect: good }, options)).out).toEqual(IMAGE.roi(good).clone());
  });

  test('a side may be a scalar, which is rounded', async () => {
    const [a, width] = [new f.GMat('u8', 3), new f.GScalar()];
    const pipeline = new f.GComputation({ a, width }, { out: f.resize(a, { width }) });
    for (const [given, size] of [
      [13.6, { width: 14, height: 9 }],
      [140, { width: 140, height: 90 }],
    ] as const)
      expect((await pipeline.apply({ a: IMAGE, width: given }, options)).out).toEqual(
        await runWith([IMAGE], (image) => f.resize(image, size), { backend: 'reference' }),
      );
    await expectFailure(() => pipeline.apply({ a: IMAGE, width: 1e8 }, options), 'limit_exceeded', /^resize/);
  });

  test('a loop may pass through a size of the run', async () => {
    const { pipeline } = pipelineOf([inked(1, 1)], (a) =>
      (f.feedback as any)(f.mul(a, 0), (before: any) => {
        const found = f.crop(a, f.boundingRect(a));
        return f.add(before, f.countNonZero(f.add(found, 1)));
      }),
    );
    using compiled = await pipeline.compile({ in0: {} }, options);
    const frames = [inked(4, 3, [0, 0]), inked(4, 3, [0, 0], [2, 1]), inked(4, 3, [1, 1], [2, 1])];
    expect(frames.map((in0) => (compiled.runSync({ in0 }).out as any).data[0])).toEqual([1, 7, 9]);
  });

  test('mapRegions gives what the subgraph gives on each view', async () => {
    const [a, rects, gain] = [new f.GMat('u8', 3), new f.GArray<f.Rect>(), new f.GScalar()];
    const found = f.mapRegions(a, rects, (region, rect) => ({
      soft: f.mul(soften(region), gain),
      sum: f.sum(region),
      rect,
    }));
    const pipeline = new f.GComputation({ a, rects, gain }, { found });
    const property = fc.asyncProperty(fc.array(rectArbitrary, { maxLength: 4 }), async (given) => {
      const wanted = [];
      for (const rect of given)
        wanted.push({ ...(await onView(rect, (view) => ({ soft: f.mul(soften(view), 2), sum: f.sum(view) }))), rect });
      expect((await pipeline.apply({ a: IMAGE, rects: given, gain: 2 }, options)).found).toEqual(wanted);
    });
    await fc.assert(property, runs(50));
    expect((await pipeline.apply({ a: IMAGE, rects: [], gain: 2 }, options)).found).toEqual([]);
    const whole = { x: 0, y: 0, width: 70, height: 45 };
    for (const [bad, message] of [
      [{ ...whole, x: 1 }, /rects\[1\] must be inside/],
      [{ ...whole, height: 0 }, /rects\[1\] is 70x0/],
    ] as const)
      await expectFailure(
        () => pipeline.apply({ a: IMAGE, rects: [whole, bad], gain: 2 }, options),
        'size_mismatch',
        message,
      );
  });

  test('mapRegions nests, and names the rect that its subgraph fails on', async () => {
    const halves = [0, 2].map((x) => ({ x, y: 0, width: 2, height: 1 }));
    const rows = [0, 1].map((y) => ({ x: 0, y, width: 4, height: 1 }));
    const mat = matOf('u8', [
      [1, 2, 3, 4],
      [5, 6, 7, 8],
    ]);
    const nested = (outer: f.Rect[]) => (a: any) =>
      f.mapRegions(a, outer, (row) => f.mapRegions(row, halves, (half) => f.sum(half)));
    expect(await runWith([mat], nested(rows), options)).toEqual([
      [[3], [7]],
      [[11], [15]],
    ]);
    await expectFailure(
      () => runWith([mat], nested([rows[0], halves[0]]), options),
      'size_mismatch',
      /^mapRegions: rects\[1\], .*inside the 2x1 image/,
    );
  });
});

test('backends agree on regions', () => {
  const [a, rects] = [new f.GMat('u8', 3), new f.GArray<f.Rect>()];
  const counts = f.mapRegions(a, rects, (region) => f.countNonZero(f.canny(soften(region), 20, 60)));
  return assertEquivalent(new f.GComputation({ a, rects }, { counts }), {
    descs: { a: { width: 70, height: 45 } },
    inputs: { rects: fc.array(rectArbitrary, { minLength: 1, maxLength: 3 }) },
    backends: [COMPILED_BACKEND],
    ...runs(IN_BROWSER ? 3 : 10),
  });
});
