// Arguments that come from the graph: sliders, and what `map`, `filter` and `derive` make.
import { describe, expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import { BACKENDS, COMPILED_BACKEND, expectFailure, matOf, noise, runWith } from '../support/helpers.js';

const cv: any = fusecv;

describe.each(BACKENDS)('on %s', (backend) => {
  const options = { backend };

  test('a slider gives what its constant gives, and explain tells which ones the code depends on', async () => {
    const [a, sigma, level, image] = [new cv.GMat('u8', 3), new cv.GScalar(), new cv.GScalar(), noise(20, 9, 'u8', 3)];
    const make = (x: unknown, sigmaX: unknown, thresh: unknown) =>
      cv.threshold(cv.split(cv.gaussianBlur(x, 0, { sigmaX }))[1], thresh, 255, 'tozero');
    const pipeline = new cv.GComputation({ a, sigma, level }, { out: make(a, sigma, level) });
    using compiled = await pipeline.compile({ a: image }, options);
    for (const value of [0.5, 1.1, 0.5]) {
      const { out } = compiled.runSync({ a: image, sigma: value, level: 200 * value });
      expect(out).toEqual(await runWith([image], (x) => make(x, value, 200 * value), options));
      expect(compiled.explain().specialisedOn).toEqual([
        'input "a" is 20x9 u8x3',
        `sigmaX of gaussianBlur is ${value}`,
      ]);
    }
  });

  test('a state lasts while a slider moves, unless its size changes', async () => {
    const [a, side, width] = [new cv.GMat('u8', 1), new cv.GScalar(), new cv.GScalar()];
    const outputs = {
      total: cv.accumulate(cv.dilate(a, { width: side, height: 1 })),
      scaled: cv.accumulate(cv.resize(a, { width, height: 1 }, { interpolation: 'nearest' })),
    };
    const image = matOf('u8', [[0, 1, 0, 0]]);
    using compiled = await new cv.GComputation({ a, side, width }, outputs).compile({ a: image }, options);
    const next = async (side: number, width: number) =>
      Object.values<any>(await compiled.run({ a: image, side, width })).map(({ data }) => data.join(''));
    expect(await next(1, 4)).toEqual(['0100', '0100']);
    expect(await next(3, 4)).toEqual(['1210', '0200']);
    expect(await next(1, 4)).toEqual(['1310', '0300']);
    expect(await next(1, 8)).toEqual(['1410', '00110000']);
    expect(await next(1, 8)).toEqual(['1510', '00220000']);
  });

  test('contours are filtered, and their boxes drawn', async () => {
    const image = matOf('u8', [
      [1, 0, 0, 0, 0],
      [0, 0, 1, 1, 1],
      [0, 0, 1, 0, 0],
    ]);
    const boxes = cv
      .findContours(image, 'external', 'simple')
      .contours.map((points: fusecv.Point[]) => cv.boundingRect(points))
      .filter(({ width }: fusecv.Rect) => width > 1);
    const drawn = cv.draw(
      image,
      boxes.map((rect: fusecv.Rect) => ({ type: 'rectangle', rect, color: 7 })),
    );
    expect((await cv.evaluate(drawn, options)).data.join('')).toBe('100000077700777');
  });

  test('computed values serve as rects, sizes, scalars, matrices, tables and parts of a drawing', async () => {
    const image = matOf('u8', [[1, 2, 3, 6]]);
    const mean = cv.mean(image).map(([value]: number[]) => value);
    const rgb = cv.cvtColor(cv.crop(image, { x: 0, y: 0, width: 1, height: 1 }), 'rgb');
    const results = await cv.evaluate(
      {
        rect: cv.crop(
          image,
          cv.derive([mean, cv.size(image)], (x: number, size: object) => ({ ...size, x, y: 0, width: 1 })),
        ),
        side: cv.resize(image, { width: mean.map((value: number) => value - 1), height: 1 }),
        scalar: cv.sub(image, mean),
        colour: cv.add(
          rgb,
          mean.map(async (value: number) => [value, 0, 2 * value]),
        ),
        mixed: cv.add(rgb, [0, mean, 1]),
        kernel: cv.filter2D(image, [[mean]]),
        kernelImage: cv.filter2D(image, cv.crop(image, { x: 1, y: 0, width: 1, height: 1 })),
        table: cv.lut(
          image,

          cv.bitwiseNot(image).map(({ data }: fusecv.Mat) => Array.from({ length: 256 }, (_, at) => data[at % 4])),
        ),
        drawing: cv.draw(image, [{ type: 'line', from: { x: mean, y: 0 }, to: { x: 2, y: 0 }, color: 9 }]),
      },
      options,
    );
    expect(Object.fromEntries(Object.entries<any>(results).map(([name, { data }]) => [name, [...data]]))).toEqual({
      rect: [6],
      side: [2, 5],
      scalar: [0, 0, 0, 3],
      colour: [4, 1, 7],
      mixed: [1, 4, 2],
      kernel: [3, 6, 9, 18],
      kernelImage: [2, 4, 6, 12],
      table: [253, 252, 249, 252],
      drawing: [1, 2, 9, 9],
    });
  });

  test.each([
    ['gray', [[10], [10], [18], [18]]],
    [
      'rgb',
      [
        [10, 10, 10],
        [10, 10, 10],
        [10, 20, 30],
        [10, 20, 30],
      ],
    ],
    [
      'rgba',
      [
        [10, 10, 10, 255],
        [10, 10, 10, 20],
        [10, 20, 30, 255],
        [10, 20, 30, 40],
      ],
    ],
  ])('cvtColor gives %s from any layout', async (code, expected) => {
    const pixels = [1, 2, 3, 4].map((channels) => cv.Mat.from([[[10, 20, 30, 40].slice(0, channels)]], 'u8'));
    const results = await cv.evaluate(
      pixels.map((pixel) => cv.cvtColor(pixel, code)),
      options,
    );
    expect(results.map(({ data }: fusecv.Mat) => [...data])).toEqual(expected);
  });
});

test('the functions that make kernels and matrices take sliders', async () => {
  const [slider, image] = [new cv.GScalar(), noise(12, 12)];
  const make = (a: unknown, value: unknown) =>
    cv.warpAffine(
      cv.dilate(a, cv.getStructuringElement('ellipse', value)),
      cv.getRotationMatrix2D({ x: 6, y: value }, value),
      cv.size(a),
    );
  const { out } = await new cv.GComputation({ slider }, { out: make(image, slider) }).apply({ slider: 5 });
  expect(out).toEqual(await runWith([image], (a) => make(a, 5)));
});

test('an op may be the function of map, and a computed scalar leaves a format known', async () => {
  const image = matOf('u8', [[0, 1, 1]]);
  const boxes = cv.findContours(image, 'list', 'none').contours.map(cv.boundingRect);
  const [plane] = cv.split(
    cv.add(
      image,
      cv.derive([boxes], ([{ width }]: fusecv.Rect[]) => width),
    ),
  );
  expect([...(await cv.evaluate(plane)).data]).toEqual([2, 3, 3]);
});

test('a loop may start from a Mat', async () => {
  const total = cv.feedback(matOf('u8', [[5]]), (previous: unknown) => cv.add(previous, 1));
  using compiled = await new cv.GComputation({}, { total }).compile({});
  expect([1, 2].map(() => compiled.runSync({}).total.data[0])).toEqual([6, 7]);
});

test('a slider parts no ops that fuse', async () => {
  const [a, side, image] = [new cv.GMat(), new cv.GScalar(), noise(40, 40, 'u8', 3)];
  const make = (ksize: unknown) => cv.gaussianBlur(cv.cvtColor(a, 'gray'), ksize);
  const kernelsOf = async (ksize: unknown) => {
    const pipeline = new cv.GComputation({ a, side }, { out: make(ksize) });
    using compiled = await pipeline.compile({ a: image }, { backend: COMPILED_BACKEND });
    await compiled.run({ a: image, side: 3 });
    return compiled.explain().kernels.map(({ ops }: fusecv.KernelReport) => ops);
  };
  expect(await kernelsOf(side)).toEqual(await kernelsOf(3));
});

test('a stream follows its sliders, in a slow branch too', async () => {
  const [a, side] = [new cv.GMat(), new cv.GScalar()];
  const count = (image: unknown) => cv.countNonZero(cv.dilate(image, { width: side, height: 1 }));
  const pipeline = new cv.GComputation({ a, side }, { now: count(a), late: count(cv.desync(a)) });
  let frame = 0;
  async function* frames() {
    for (; frame < 1000; frame++) yield matOf('u8', [[0, 0, 1, 0, 0]]);
  }
  let calls = 0;
  const seen = new Set<number>();
  for await (const { index, outputs, desynced } of pipeline.stream({ a: frames(), side: () => 1 + (calls++ % 3) })) {
    expect(outputs.now).toEqual([1 + (index % 3)]);
    if (desynced.late) expect(outputs.late).toEqual([1 + (desynced.late.index % 3)]);
    if (desynced.late && seen.add(outputs.late[0]).size > 1) break;
    await new Promise((resolve) => setTimeout(resolve));
  }
  expect(seen.size).toBe(2);
});

test('a bad value fails its run alone, and names the op, the argument and the line', async () => {
  const [a, side, image] = [new cv.GMat(), new cv.GScalar(), noise(8, 8)];
  const pipeline = new cv.GComputation({ a, side }, { out: cv.medianBlur(a, side) });
  const message = /^medianBlur: ksize must be odd.* 4 \(at .*computed\.back/;
  await expectFailure(() => pipeline.apply({ a: image, side: 4 }), 'invalid_argument', message);
  expect((await pipeline.apply({ a: image, side: 1 })).out).toEqual(image);
  const broken = cv.sum(image).map(() => JSON.parse('{'));
  await expectFailure(() => cv.evaluate(broken), 'op_failed', /^map: .*\(at .*computed\.back/);
  await expectFailure(() => cv.sum(image).map(5), 'invalid_argument', /^map: the callback/);
  await expectFailure(() => cv.derive(side, () => 1), 'invalid_argument', /^derive: values/);
  await expectFailure(() => cv.medianBlur(a, a), 'invalid_argument', /^medianBlur: ksize .* a GMat/);
});

test('a function may change what it is given', async () => {
  const list = new cv.GArray();
  const sorted = cv.derive([list], (items: number[]) => items.sort());
  const pipeline = new cv.GComputation({ list }, { sorted, same: list.map((item: number) => item) });
  expect(await pipeline.apply({ list: [2, 1] })).toEqual({ sorted: [1, 2], same: [2, 1] });
});
