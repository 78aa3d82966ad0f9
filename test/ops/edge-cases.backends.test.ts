// What the random properties do not reach: large images, special values and the shape of the plan.
import { describe, expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import { assertEquivalent } from '../../src/testing.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  compileWith,
  IN_BROWSER,
  leading,
  longOnGpu,
  matOf,
  noise,
  pipelineOf,
  runs,
  runWith,
} from '../support/helpers.js';

const cv: any = fusecv;
const compiled = { backend: COMPILED_BACKEND, fallback: false, threads: 1 };

function expectEquivalent(mats: any[], build: (...images: any[]) => any) {
  const { pipeline, inputs } = pipelineOf(mats, build);
  return assertEquivalent(pipeline, { inputs, backends: [COMPILED_BACKEND] });
}

test('the sum of squares of a 4K u16 image is exact', async () => {
  const image = new cv.Mat({ width: 3840, height: 2160, depth: 'u16', channels: 1 });
  image.data.forEach((_: number, index: number) => (image.data[index] = 65535 - (index % 7)));
  const count = (rest: number) => BigInt(Math.ceil((image.data.length - rest) / 7));
  const exact = [0, 1, 2, 3, 4, 5, 6].reduce((sum, rest) => sum + count(rest) * BigInt(65535 - rest) ** 2n, 0n);
  expect(exact > 2n ** 53n).toBe(true);
  expect(await runWith([image], (a) => cv.sqrSum(a), compiled)).toEqual([Number(exact)]);
});

longOnGpu.each([
  [0, 255],
  [16, 235],
  [-20, 300],
])('bytes of every span are stretched from %d to %d with no error but at a tie', async (alpha, beta) => {
  const ramp = new cv.Mat({ width: 256, height: 1, depth: 'u8', channels: 1 });
  const [image, low, high] = [new cv.GMat('u8', 1), new cv.GScalar(), new cv.GScalar()];
  const outputs = { fixed: cv.normalize(image, alpha, beta, 'minmax'), free: cv.normalize(image, low, high, 'minmax') };
  using graph = await new cv.GComputation({ image, low, high }, outputs).compile({ image: ramp }, compiled);
  for (let span = 1; span <= 255; span += COMPILED_BACKEND === 'wasm' ? 1 : Math.ceil(255 / runs(37).numRuns)) {
    const first = (255 - span) >> 1;
    ramp.data.forEach((_: number, at: number) => (ramp.data[at] = first + Math.min(at, span)));
    const { fixed, free } = await graph.run({ image: ramp, low: alpha, high: beta });
    const errors = Array.from(ramp.data, (value: number, at) => {
      const exact = alpha + ((value - first) * (beta - alpha)) / span;
      return Math.abs(fixed.data[at] - Math.min(Math.max(exact, 0), 255));
    });
    expect(Math.max(...errors), `a span of ${span}`).toBeLessThanOrEqual(0.5);
    expect(free.data).toEqual(fixed.data);
  }
});

test('a stretch whose ties are exact rounds them to the even side', async () => {
  const { data } = await runWith([matOf('u8', [[3, 4, 5, 6, 7]])], (a) => cv.normalize(a, 0, 10, 'minmax'), compiled);
  expect([...data]).toEqual([0, 2, 5, 8, 10]);
});

longOnGpu('reductions, scans and histograms of many tiles agree', () =>
  expectEquivalent([noise(531, 290)], (a) => ({
    ...cv.minMaxLoc(cv.gaussianBlur(a, 5)),
    ...cv.thresholdAuto(cv.gaussianBlur(a, 5), 255, 'otsu'),
    flat: cv.thresholdAuto(cv.min(a, 1), 255, 'triangle').threshold,
    integral: cv.integral(a),
    rows: cv.reduce(a, 1, 'sum', { depth: 'i32' }),
    columns: cv.reduce(a, 0, 'max'),
  })),
);

longOnGpu('the other forms of the local filters agree', () =>
  expectEquivalent([noise(131, 90)], (a) => ({
    even: cv.clahe(a, { tiles: 2 }),
    soft: cv.bilateralFilter(a, 11, 60, 4),
  })),
);

test('a product and a transposition wider than a tile agree', () =>
  expectEquivalent([noise(37, 9, 'f32'), noise(150, 37, 'f32')], (a, b) => ({
    product: cv.gemm(a, b),
    turned: cv.rotate(cv.transpose(b), 90),
  })));

test.each(leading(IN_BROWSER ? 1 : 3, [1024, 1009, 2 * 3 * 5 * 7 * 11, 4099]))(
  'a transform of length %s finds a pure tone, with work that follows log n',
  async (length) => {
    const tone = matOf('f32', [Array.from({ length }, (_, x) => Math.cos((2 * Math.PI * 17 * x) / length))]);
    const { data } = await runWith([tone], (a) => cv.dft(a, { scale: true }), compiled);
    data.forEach((value: number, index: number) =>
      expect(value).toBeCloseTo(index === 2 * 17 || index === 2 * (length - 17) ? 0.5 : 0, 5),
    );
    const { kernels } = (await compileWith([tone], (a) => cv.dft(a), { backend: 'reference' })).explain();
    expect(kernels.length).toBeLessThan(3 * Math.log2(length));
    expect(kernels.map(({ source }: any) => source).join()).not.toContain('loop');
  },
);

longOnGpu.each<[string, (a: any) => any]>([
  ['a flip', (a) => cv.add(cv.flip(cv.mul(a, 2), 'both'), 1)],
  ['a crop', (a) => cv.add(cv.crop(cv.mul(a, 2), { x: 3, y: 5, width: 200, height: 100 }), 1)],
  ['a transposition', (a) => cv.add(cv.transpose(cv.mul(a, 2)), 1)],
  ['a concatenation', (a) => cv.add(cv.concatHor(cv.mul(a, 2), cv.bitwiseNot(a)), 1)],
  [
    'split and merge',
    (a) =>
      cv.add(
        cv.merge(
          cv
            .split(cv.mul(a, 2))
            .map((plane: any, index: number) => cv.sub(plane, index))
            .reverse(),
        ),
        1,
      ),
  ],
])('%s between pointwise ops leaves one kernel and no intermediate image', async (_, build) => {
  const { kernels, scratchBytes } = (await compileWith([noise(640, 480, 'u8', 3)], build, compiled)).explain();
  expect(kernels).toHaveLength(1);
  expect(scratchBytes).toBeLessThan(8192);
});

describe.each(BACKENDS)('on %s', (backend) => {
  const valuesOf = async (depth: any, values: number[], build: (a: any) => any) => [
    ...(await runWith([matOf(depth, [values])], build, { backend })).data,
  ];

  test('arithmetic on a reduction is redone for each frame', async () => {
    const graph = await compileWith([matOf('u8', [[0, 0]])], (a) => cv.mul(a, cv.div(128, cv.mean(a))), { backend });
    expect([...(await graph.run({ in0: matOf('u8', [[16, 48]]) })).out.data]).toEqual([64, 192]);
    expect([...(await graph.run({ in0: matOf('u8', [[1, 7]]) })).out.data]).toEqual([32, 224]);
  });

  test('integer division by zero gives 0, i32 wraps, and shifts drop bits', async () => {
    expect(await valuesOf('i16', [7, -7, 0], (a) => cv.div(a, cv.mul(a, 0)))).toEqual([0, 0, 0]);
    expect(await valuesOf('i32', [2 ** 31 - 1, 65536], (a) => cv.add(cv.sqr(a), a))).toEqual([-(2 ** 31), 65536]);
    expect(await valuesOf('i8', [100, -3], (a) => cv.lshift(a, 1))).toEqual([-56, -6]);
  });

  test('logarithms and exponentials reach their limits', async () => {
    expect(await valuesOf('f64', [0, -1, 1, Infinity, NaN, 5e-324], (a) => cv.log(a))).toEqual([
      -Infinity,
      NaN,
      0,
      Infinity,
      NaN,
      expect.closeTo(Math.log(5e-324), 10),
    ]);
    expect(await valuesOf('f32', [-Infinity, -200, 0, 89, Infinity, NaN], (a) => cv.exp(a))).toEqual([
      0,
      0,
      1,
      Infinity,
      Infinity,
      NaN,
    ]);
  });

  test('an empty mask gives zeros and no location', async () => {
    const results = await runWith(
      [noise(5, 3, 'f32'), new cv.Mat({ width: 5, height: 3, depth: 'u8', channels: 1 })],
      (a, mask) => ({ ...cv.minMaxLoc(a, { mask }), ...cv.meanStdDev(a, { mask }), norm: cv.norm(a, 'inf', { mask }) }),
      { backend },
    );
    const nowhere = { x: -1, y: -1 };
    expect(results).toEqual({
      minVal: [0],
      maxVal: [0],
      minLoc: nowhere,
      maxLoc: nowhere,
      mean: [0],
      stddev: [0],
      norm: [0],
    });
  });

  test('a row in which nothing counts is not taken for an extreme at the end of the range', async () => {
    const [bytes, mask] = [255, 0].map((first) =>
      matOf('u8', [
        [first, first],
        [first, 255],
      ]),
    );
    const masked = await runWith([bytes, mask], (a, mask) => cv.minMaxLoc(a, { mask }), { backend });
    expect(masked).toEqual({ minVal: [255], maxVal: [255], minLoc: { x: 1, y: 1 }, maxLoc: { x: 1, y: 1 } });
    // A GPU need not agree on NaN.
    const floats = matOf('f32', [
      [NaN, NaN],
      [NaN, Infinity],
    ]);
    const { minLoc } = await runWith([floats], (a) => cv.minMaxLoc(a), {
      backend: backend === 'webgl' ? 'reference' : backend,
    });
    expect(minLoc).toEqual({ x: 1, y: 1 });
  });

  test('a 16-bit table works, and a constant is copied when the node is built', async () => {
    expect(
      await valuesOf('u16', [0, 300, 65535], (a) =>
        cv.lut(
          a,
          Array.from({ length: 65536 }, (_, index) => index >> 8),
        ),
      ),
    ).toEqual([0, 1, 255]);
    const offsets = matOf('u8', [[1, 2]]);
    const node = cv.constant(offsets);
    offsets.data.fill(9);
    expect(await valuesOf('u8', [10, 10], (a) => cv.add(a, node))).toEqual([11, 12]);
  });
});
