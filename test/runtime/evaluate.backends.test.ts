import { describe, expect, test, vi } from 'vitest';
import * as fusecv from '../../src/index.js';
import { BACKENDS, expectFailure, IN_BROWSER, matOf, noise, runWith } from '../support/helpers.js';

const cv: any = fusecv;
const { evaluate } = cv;

/** How many wasm modules `action` compiles. */
async function modulesIn(action: () => Promise<unknown>): Promise<number> {
  const { Module } = WebAssembly;
  const spy = vi.spyOn(WebAssembly, 'Module').mockImplementation(function (bytes) {
    return new Module(bytes);
  });
  try {
    await action();
    return spy.mock.calls.length;
  } finally {
    spy.mockRestore();
  }
}

describe.each(BACKENDS)('on %s', (backend) => {
  test('ops take Mats, and evaluate gives one value, a list or an object', async () => {
    const a = matOf('u8', [[1, 2, 250]]);
    const sum = cv.add(a, { width: 3, height: 1, depth: 'u8', channels: 1, data: Uint8Array.of(10, 20, 30) });
    expect(await evaluate(sum, { backend })).toEqual(matOf('u8', [[11, 22, 255]]));
    expect(await evaluate([cv.sum(sum), cv.add(a, a)], { backend })).toEqual([[288], matOf('u8', [[2, 4, 255]])]);
    expect(await evaluate(cv.minMaxLoc(a), { backend })).toMatchObject({ maxVal: [250], maxLoc: { x: 2, y: 0 } });
    expect(await evaluate({ a, none: [], planes: cv.split(a) }, { backend })).toEqual({ a, none: [], planes: [a] });
    expect(await evaluate(a, { backend })).toEqual(a);
  });

  test('into takes one target, or targets by name', async () => {
    const [a, target] = [matOf('u8', [[1, 2]]), matOf('u8', [[0, 0]])];
    expect(await evaluate(cv.add(a, 1), { backend, into: target })).toBe(target);
    expect([...target.data]).toEqual([2, 3]);
    await evaluate({ more: cv.add(a, 5) }, { backend, into: { more: a } });
    expect([...a.data]).toEqual([6, 7]);
  });

  test('a GpuMat and a YUV frame are operands', async () => {
    const a = noise(6, 4);
    using onDevice = new cv.GpuMat(a).upload(a);
    expect(await evaluate(cv.flip(cv.flip(onDevice, 'both'), 'both'), { backend })).toEqual(a);
    const frame = { width: 2, height: 2, format: 'i420', range: 'full', data: Uint8Array.of(1, 2, 3, 4, 128, 128) };
    expect([...(await evaluate(cv.fromFrame(frame, 'gray'), { backend })).data]).toEqual([1, 2, 3, 4]);
  });
});

test.runIf(IN_BROWSER)('a canvas and an ImageData are operands, and a canvas is a target', async () => {
  const [source, target] = [new OffscreenCanvas(2, 1), new OffscreenCanvas(1, 1)];
  const pixels = new ImageData(Uint8ClampedArray.of(10, 20, 30, 255, 0, 0, 0, 255), 2);
  source.getContext('2d')?.putImageData(pixels, 0, 0);
  await evaluate(cv.add(source, pixels), { into: target });
  expect([...target.getContext('2d')!.getImageData(0, 0, 1, 1).data]).toEqual([20, 40, 60, 255]);
});

test('evaluate reads the pixels when it is called, and a GComputation when it is made', async () => {
  const a = matOf('u8', [[1]]);
  const next = cv.add(a, 1);
  a.data[0] = 10;
  const [first, pipeline] = [evaluate(next), new cv.GComputation({}, { next })];
  a.data[0] = 20;
  expect([(await first).data[0], (await evaluate(next)).data[0]]).toEqual([11, 21]);
  expect((await pipeline.apply({})).next.data[0]).toBe(11);
});

const LINES: Record<string, (image: fusecv.Mat, n: number) => unknown> = {
  thresholds: (image, n) => cv.canny(cv.gaussianBlur(image, 5), 20 + n, 150),
  rects: (image, n) => cv.crop(cv.bitwiseNot(image), { x: n, y: 1, width: 33 + n, height: 40 }),
  sizes: (image, n) => cv.resize(image, { width: 40 + n }, { interpolation: 'nearest' }),
  matrices: (image, n) => cv.warpAffine(image, cv.getRotationMatrix2D({ x: 9, y: 9 }, n), cv.size(image)),
  tables: (image, n) =>
    cv.lut(
      image,
      Uint8Array.from({ length: 256 }, (_, at) => at + n),
    ),
  closures: (image, n) =>
    cv.findContours(cv.cmpGT(image, 200), 'list', 'none').contours.filter(({ length }: []) => length > n),
  drawings: (image, n) => cv.draw(cv.add(image, 1), [{ type: 'circle', center: { x: n, y: 9 }, radius: 5, color: 9 }]),
  settings: (image, n) => cv.clahe(image, { clipLimit: 1 + n }),
  regions: (image, n) =>
    cv.mapRegions(image, [{ x: n, y: 0, width: 33 + n, height: 35 }], (region: unknown) => cv.mean(region)),
};

test.each(Object.keys(LINES))('a line in a loop compiles once, with other images, sizes and %s', async (name) => {
  const options = { backend: 'wasm', threads: 1 };
  const images = [0, 1, 2, 3].map((n) => noise(70 + n, 60 + 2 * n, 'u8', 1, n));
  const results = [await evaluate(LINES[name](images[0], 0), options)];
  const modules = await modulesIn(async () => {
    for (const n of [1, 2, 3]) results.push(await evaluate(LINES[name](images[n], n), options));
  });
  expect(modules).toBe(0);
  const expected = () => runWith([images[3]], (a) => LINES[name](a, 3), options);
  expect(results[3]).toEqual(await expected());
  expect(await modulesIn(expected)).toBeGreaterThan(0);
});

test.each(Object.keys(LINES))('%s that keep coming get a build of their own, with the same results', async (name) => {
  const options = { backend: 'wasm', threads: 1, fuse: false };
  const call = (n: number, width = 90) => evaluate(LINES[name](noise(width, 70), n), options);
  const expected = [await call(4), await call(5)];
  let clock = performance.now();
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => (clock += 2));
  const modules = await modulesIn(async () => {
    for (let width = 91; width < 110; width++) await call(4, width);
  }).finally(() => spy.mockRestore());
  expect(modules).toBeGreaterThan(0);
  expect([await call(4), await call(5)]).toEqual(expected);
});

test('an error names the line of this call, though another has built the graph', async () => {
  const [small, large] = [noise(2, 2), noise(3, 3)];
  await evaluate(cv.absDiff(small, small.clone()));
  const fail = (value: unknown) =>
    expectFailure(() => evaluate(value), 'size_mismatch', /^absDiff: b .*evaluate\.back/);
  const first = await fail(cv.absDiff(small, large));
  const second = await fail(cv.absDiff(small, large));
  expect(first.message).not.toBe(second.message);
});

test('a callback may evaluate the graph that it is in', async () => {
  const blurred = (image: unknown, times: number): Promise<unknown> =>
    evaluate(cv.blur(image, 3).map((mat: unknown) => (times > 1 ? blurred(mat, times - 1) : mat)));
  const image = noise(9, 9);
  expect(await blurred(image, 3)).toEqual(await evaluate(cv.blur(cv.blur(cv.blur(image, 3), 3), 3)));
});

test('mistakes say what to do', async () => {
  const a = noise(4, 4);
  const advice = /is not computed yet\. Use await evaluate/;
  await expectFailure(() => cv.blur(a, 3).data, 'invalid_argument', advice);
  await expectFailure(() => cv.blur(a, 3).width, 'invalid_argument', advice);
  await expectFailure(() => cv.blur(a, 3).at(0, 0), 'invalid_argument', advice);
  await expectFailure(() => cv.countNonZero(a) > 5, 'invalid_argument', advice);
  await expectFailure(() => cv.countNonZero(a) + 5, 'invalid_argument', advice);
  await expectFailure(() => cv.goodFeaturesToTrack(a, 1, 1, 1).length, 'invalid_argument', advice);
  await expectFailure(() => cv.blur(Promise.resolve(a), 3), 'invalid_argument', /src .* a Promise/);
  await expectFailure(() => cv.cvtColor(a, 'rgb2gray'), 'type_mismatch', /3 channels/);
  await expectFailure(() => evaluate(cv.blur(new cv.GMat(), 3)), 'unbound_placeholder', /^evaluate: /);
  await expectFailure(() => evaluate({ a: 5 }), 'invalid_argument', /^evaluate: a /);
  await expectFailure(() => evaluate(cv.blur(a, 3), { bakend: 'wasm' }), 'unknown_option', /bakend/);
});
