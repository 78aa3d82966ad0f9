// Each op whose definition depends on a size: one graph for any size gives exactly what a graph for each size does.
import { describe, expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import {
  BACKENDS,
  expectFailure,
  IN_BROWSER,
  inTurns,
  leading,
  noise,
  pipelineOf,
  sampled,
} from '../support/helpers.js';

const cv: any = fusecv;

type Sides = readonly [width: number, height: number];

interface Case {
  readonly name: string;
  readonly inputs: (width: number, height: number) => fusecv.Mat[];
  readonly build: (...images: any[]) => any;
  /** In place of the usual sizes. */
  readonly sizes?: readonly Sides[];
  /** After the usual sizes: the other side of a guard. */
  readonly also?: readonly Sides[];
  /** The numbers that a build may depend on. */
  readonly pins?: RegExp;
}

/** The first ones matter most, since a quick run stops early. */
const SIZES: readonly Sides[] = [
  [47, 33],
  [7, 13],
  [32, 40],
  [1, 1],
  [37, 2],
  [64, 64],
  [31, 32],
  [1, 35],
  [97, 67],
  [3, 3],
  [33, 32],
];
const USUAL = leading(IN_BROWSER ? 2 : 3, IN_BROWSER ? SIZES.slice(0, 4) : SIZES);

const image =
  (depth: fusecv.Depth = 'u8', channels: fusecv.Channels = 1) =>
  (width: number, height: number) => [noise(width, height, depth, channels)];
const pair = (depth: fusecv.Depth) => (width: number, height: number) =>
  [1, 2].map((seed) => noise(width, height, depth, 1, seed));
const filled = (depth: fusecv.Depth, value: number) => (width: number, height: number) => {
  const mat = noise(width, height, depth);
  mat.data.fill(value);
  return [mat];
};
const even = (length: number) => length + (length & 1);

const TURN = [
  [0.9, 0.4, -3.3],
  [-0.4, 0.9, 5.2],
];
const PATCH = { width: 40, height: 9 };
const CENTRE = { x: 11.5, y: 6.25 };
const CAMERA = [
  [30, 0, 15],
  [0, 30, 12],
  [0, 0, 1],
];
const FOURIER = /the length of a Fourier transform/;
const TEMPLATE = /the template|the length of a Fourier transform/;

const warp = (depth: fusecv.Depth, interpolation: string, border: string, more?: Partial<Case>): Case => ({
  name: `warpAffine of ${depth}, ${interpolation}, ${border}`,
  inputs: image(depth),
  build: (a) => cv.warpAffine(a, TURN, PATCH, { interpolation, border, borderValue: 9 }),
  ...more,
});

const CASES: readonly Case[] = [
  { name: 'mean and meanStdDev', inputs: image('u8', 3), build: (a) => cv.meanStdDev(a) },
  { name: 'minMaxLoc', inputs: image('i16'), build: (a) => cv.minMaxLoc(a) },
  {
    name: 'reduce of floats',
    inputs: image('f32'),
    build: (a) => ({ down: cv.reduce(a, 0, 'avg'), across: cv.reduce(a, 1, 'sum') }),
  },
  { name: 'reduce of negative zeros', inputs: filled('f32', -0), build: (a) => cv.reduce(a, 1, 'sum') },
  {
    name: 'reduce of sums that outgrow 32 bits',
    inputs: filled('u16', 65535),
    build: (a) => cv.reduce(a, 1, 'sum', { depth: 'f32' }),
    // Few GPUs have so wide a texture.
    also: IN_BROWSER ? [] : [32768, 32769].map((width) => [width, 1]),
  },
  { name: 'integral', inputs: image(), build: (a) => cv.integral(a), pins: /rounds of a scan/ },
  {
    name: 'sqrIntegral',
    inputs: image('u8'),
    build: (a) => cv.sqrIntegral(a, { depth: 'f32' }),
    sizes: [
      [33, 32],
      [1033, 32],
      [1032, 32],
    ],
    pins: /rounds of a scan/,
  },
  {
    name: 'rectStdDev',
    inputs: (width, height) => pair('i32')(width + 3, height + 4),
    build: (a, b) => cv.rectStdDev(a, b, { x: 1, y: 1, width: 2, height: 3 }),
  },
  {
    name: 'gemm',
    inputs: (width, height) => [noise(width, height, 'f32'), noise(width, 3 + (height % 4), 'f32')],
    build: (a, b) => cv.gemm(a, b, { transposeB: true }),
  },
  {
    name: 'dft and dct',
    inputs: image('f32'),
    build: (a) => ({ dft: cv.dft(a, { scale: true }), dct: cv.dct(a) }),
    sizes: [
      [4, 8],
      [3, 1],
    ],
    pins: FOURIER,
  },
  {
    name: 'matchTemplate by sums',
    inputs: (width, height) => [noise(width + 2, height + 1), noise(3, 2)],
    build: (a, b) => cv.matchTemplate(a, b, 'ccoeff_normed'),
    pins: TEMPLATE,
  },
  {
    name: 'matchTemplate by spectra',
    inputs: (width, height) => [noise(width, height), noise(18, 17)],
    build: (a, b) => cv.matchTemplate(a, b, 'ccorr'),
    sizes: [[64, 48], [61, 47], ...(IN_BROWSER ? [] : [[18, 17] as const])],
    pins: TEMPLATE,
  },
  {
    name: 'calcHist and equalizeHist',
    inputs: pair('u8'),
    build: (a, mask) => ({ counts: cv.calcHist(a, { bins: 7, mask }), flat: cv.equalizeHist(a) }),
  },
  ...(['u8', 'u16'] as const).map((depth): Case => ({
    name: `calcBackProject of ${depth}`,
    inputs: (width, height) => [noise(width, height, depth), noise(width, 1)],
    build: (a, hist) => cv.calcBackProject(a, hist, { range: depth === 'u8' ? [0, 256] : [900, 60000] }),
  })),
  { name: 'compareHist', inputs: pair('f32'), build: (a, b) => cv.compareHist(a, b, 'correl') },
  { name: 'thresholdAuto', inputs: image(), build: (a) => cv.thresholdAuto(a, 255, 'otsu') },
  {
    name: 'clahe',
    inputs: image(),
    build: (a) => cv.clahe(a, { tiles: { width: 4, height: 2 }, clipLimit: 3 }),
    pins: /number of tiles/,
  },
  {
    name: 'clahe with the corners of a cell together',
    inputs: image(),
    build: (a) => cv.clahe(a, { tiles: { width: 2, height: 1 } }),
    sizes: [
      [97, 67],
      [32, 33],
    ],
    pins: /number of tiles/,
  },
  { name: 'canny', inputs: image(), build: (a) => cv.canny(a, 200, 600) },
  { name: 'toPlanar', inputs: image('u8', 3), build: (a) => cv.toPlanar(a) },
  { name: 'buildPyramid', inputs: image(), build: (a) => ({ ...cv.buildPyramid(a, 2) }) },
  { name: 'pyrUp', inputs: image(), build: (a) => cv.pyrUp(a) },
  { name: 'bilateralFilter', inputs: image(), build: (a) => cv.bilateralFilter(a, 3, 40, 2) },
  {
    name: 'filter2D with a stride',
    inputs: image(),
    build: (a) => cv.filter2D(a, [[0.25, 0.5]], { stride: { width: 3, height: 2 } }),
  },
  warp('u8', 'linear', 'constant'),
  warp('u8', 'nearest', 'reflect_101', { also: IN_BROWSER ? [] : [2 ** 17, 2 ** 17 + 1].map((width) => [width, 1]) }),
  warp('f32', 'linear', 'wrap'),
  warp('u8', 'cubic', 'replicate'),
  {
    name: 'remap',
    inputs: (width, height) => [noise(height + 200, 5), ...pair('f32')(width, height)],
    build: (a, x, y) => cv.remap(a, x, y, { border: 'reflect' }),
  },
  { name: 'undistort', inputs: image(), build: (a) => cv.undistort(a, CAMERA, [0.1, -0.05, 0.01, 0]) },
  { name: 'warpPolar', inputs: image(), build: (a) => cv.warpPolar(a, PATCH, CENTRE, 20, { inverse: true }) },
  { name: 'getRectSubPix', inputs: image(), build: (a) => cv.getRectSubPix(a, PATCH, CENTRE) },
  {
    name: 'demosaicing',
    inputs: (width, height) => image()(width + 2, height + 2),
    build: (a) => cv.cvtColor(a, 'bayerrggb2rgb'),
  },
  {
    name: 'planar YUV',
    inputs: (width, height) => image()(even(width), 1.5 * even(height)),
    build: (a) => ({ nv12: cv.cvtColor(a, 'yuv2rgb_nv12'), i420: cv.cvtColor(a, 'yuv2rgb_i420') }),
  },
  {
    name: 'packed YUV',
    inputs: (width, height) => image('u8', 2)(even(width), height),
    build: (a) => cv.cvtColor(a, 'yuv2rgb_uyvy'),
  },
  {
    name: 'encoding YUV',
    inputs: (width, height) => image('u8', 3)(even(width), even(height)),
    build: (a) => ({ nv21: cv.cvtColor(a, 'rgb2yuv_nv21'), yv12: cv.cvtColor(a, 'rgb2yuv_yv12') }),
  },
  {
    name: 'cvtColorTwoPlane',
    inputs: (width, height) => [noise(even(width), even(height)), noise(even(width) / 2, even(height) / 2, 'u8', 2)],
    build: (y, uv) => cv.cvtColorTwoPlane(y, uv, 'yuv2rgb_nv12'),
  },
];

function compileForAnySize(mats: fusecv.Mat[], build: Case['build'], backend: string) {
  const { pipeline, inputs } = pipelineOf(mats, build);
  return pipeline.compile(Object.fromEntries(Object.keys(inputs).map((name) => [name, {}])), { backend, threads: 1 });
}

const named = (mats: fusecv.Mat[]) => Object.fromEntries(mats.map((mat, index) => [`in${index}`, mat]));

/** Images become strings, which compare quickly and tell -0 from 0. */
const comparable = (results: object) =>
  Object.values(results).map((value) =>
    value instanceof cv.Mat
      ? `${value.width}x${value.height} ${Array.from(value.data, (each) => (Object.is(each, -0) ? '-0' : each)).join()}`
      : value,
  );

describe.each(BACKENDS)('on %s', (backend: any) => {
  test.each(inTurns(sampled(IN_BROWSER ? 17 : backend === 'wasm' ? 2 : 5, CASES)))(
    '$name',
    async ({ inputs, build, sizes = USUAL, also = [], pins }) => {
      const first = inputs(...sizes[0]);
      using open = await compileForAnySize(first, build, backend);
      for (const [width, height] of [...sizes, ...also]) {
        const mats = inputs(width, height);
        const given = named(mats);
        using exact = await pipelineOf(mats, build).pipeline.compile(given, { backend, threads: 1 });
        expect(comparable(await open.run(given)), `${width}x${height}`).toEqual(comparable(await exact.run(given)));
        const numbers = open.explain().specialisedOn.filter((reason: string) => / is \d+$/.test(reason));
        expect(numbers.filter((reason: string) => !(pins?.test(reason) || /tiles \w+ is 1$/.test(reason)))).toEqual([]);
      }
    },
  );

  const sized = (...sides: Sides[]) => sides.map(([width, height]) => noise(width, height, 'f32'));
  test.each([
    ['gemm', (a: any, b: any) => cv.gemm(a, b), sized([33, 32], [32, 33]), sized([34, 32], [32, 33]), /of 34 rows/],
    [
      'matchTemplate',
      (a: any, b: any) => cv.matchTemplate(a, b, 'ccorr'),
      sized([5, 5], [3, 2]),
      sized([2, 5], [3, 2]),
      /no larger than the 2x5 image/,
    ],
    [
      'calcBackProject',
      (a: any, b: any) => cv.calcBackProject(a, b),
      sized([5, 5], [3, 1]),
      sized([5, 5], [3, 2]),
      /one row/,
    ],
    ['demosaicing', (a: any) => cv.cvtColor(a, 'bayerrggb2gray'), [noise(3, 3)], [noise(3, 2)], /at least 3x3/],
    ['YUV', (a: any) => cv.cvtColor(a, 'yuv2gray_nv12'), [noise(32, 48)], [noise(32, 49)], /rows of chroma.*32x49/],
  ])('%s refuses a wrong size after a right one', async (_, build, right, wrong, message) => {
    using open = await compileForAnySize(right, build, backend);
    const before = comparable(await open.run(named(right)));
    await expectFailure(() => open.run(named(wrong)), 'size_mismatch', message);
    expect(comparable(await open.run(named(right)))).toEqual(before);
  });
});
