import { describe, expect, test } from 'vitest';
import { hostValue, image } from '../../src/graph/args.js';
import { defineOp } from '../../src/graph/define-op.js';
import {
  absDiff,
  add,
  canny,
  countNonZero,
  dilate,
  erode,
  GArray,
  gaussianBlur,
  GComputation,
  GMat,
  GOpaque,
  GScalar,
  Mat,
  mean,
  mul,
  sub,
  threshold,
} from '../../src/index.js';
import { BACKENDS, compileWith, expectFailure, IS_LONG, matOf, noise, runWith } from '../support/helpers.js';

describe.each(BACKENDS)('running on %s', (backend) => {
  const row = (...values: number[]) => matOf('u8', [values]);
  const increment = () => compileWith([row(0, 0, 0)], (a) => add(a, 1), { backend });

  test('results are contiguous, and later runs never overwrite them', async () => {
    const compiled = await increment();
    const first = (await compiled.run({ in0: row(1, 2, 3) })).out;
    const second = compiled.runSync({ in0: row(7, 8, 255) }).out;
    compiled.dispose();
    expect([...first.data, ...second.data]).toEqual([2, 3, 4, 8, 9, 255]);
    expect([first.stride, first.data.buffer.byteLength]).toEqual([3, 3]);
  });

  test('a result can be the next input, and one Mat both input and target', async () => {
    const start = noise(37, 9);
    const compiled = await compileWith([start], (a) => gaussianBlur(a, 5), { backend });
    const once = (await compiled.run({ in0: start })).out;
    const twice = (await compiled.run({ in0: once })).out;
    const { out } = await compiled.run({ in0: once }, { into: { out: once } });
    expect(out).toBe(once);
    expect(once.data).toEqual(twice.data);
  });

  test('reads and fills ROIs, which are whole images to a filter', async () => {
    const parent = noise(30, 12, 'i16', 3);
    const rect = { x: 3, y: 2, width: 19, height: 7 };
    const copy = await runWith([parent.roi(rect)], (a) => a, { backend });
    expect(copy.data.subarray(0, 3)).toEqual(parent.data.subarray(63 * 3, 64 * 3));
    const expected = await runWith([copy], (a) => erode(a, 5, { border: 'reflect' }), { backend });

    const canvas = new Mat(parent);
    await runWith([parent.roi(rect)], (a) => erode(a, 5, { border: 'reflect' }), {
      backend,
      into: { out: canvas.roi(rect) },
    });
    expect((await runWith([canvas.roi(rect)], (a) => a, { backend })).data).toEqual(expected.data);
    expect(canvas.data.filter(Boolean)).toHaveLength(expected.data.filter(Boolean).length);
  });

  test('takes clamped arrays, views at an odd offset and plain objects', async () => {
    const compiled = await compileWith([row(0, 0, 0, 0)], (a) => add(a, 1), { backend });
    for (const data of [Uint8ClampedArray.of(1, 2, 3, 4), Uint8Array.of(9, 1, 2, 3, 4, 9).subarray(1, 5)]) {
      const { out } = await compiled.run({ in0: { width: 4, height: 1, depth: 'u8', channels: 1, data } });
      expect([...out.data]).toEqual([2, 3, 4, 5]);
    }
  });

  test('overlapping runs keep their own inputs, even if the caller reuses the Mat', async () => {
    const compiled = await increment();
    const reused = row(0, 0, 0);
    const pending = [10, 20, 30].map((value) => (reused.data.fill(value), compiled.run({ in0: reused })));
    reused.data.fill(40);
    const blocking = compiled.runSync({ in0: reused });
    expect([...(await Promise.all(pending)), blocking].map(({ out }) => out.data[0])).toEqual([11, 21, 31, 41]);
  });

  test('apply follows changes of size and type, and holds its inputs while it compiles', async () => {
    const a = new GMat();
    const pipeline = new GComputation({ a }, { out: add(a, 1) });
    const mats = Array.from({ length: 12 }, (_, index) =>
      matOf(index % 2 ? 'i16' : 'u8', [Array(index + 1).fill(index)]),
    );
    const pending = mats.map((mat) => pipeline.apply({ a: mat }, { backend }));
    for (const mat of mats) mat.data.fill(99);
    const results = await Promise.all(pending);
    expect(results.map(({ out }) => [out.width, out.depth, out.data[0]])).toEqual(
      mats.map((mat, index) => [index + 1, mat.depth, index + 1]),
    );
    pipeline.dispose();
    expect((await pipeline.apply({ a: mats[0] }, { backend })).out.data[0]).toBe(100);
  });

  test('scalars change from run to run, and one number serves every channel', async () => {
    const [a, gain] = [new GMat('u8', 3), new GScalar({ channels: 3 })];
    const compiled = await new GComputation({ a, gain }, { out: mul(a, gain), gain }).compile(
      { a: { width: 1, height: 1 } },
      { backend },
    );
    const pixel = new Mat({ width: 1, height: 1, depth: 'u8', channels: 3 }, Uint8Array.of(10, 20, 30));
    expect(await compiled.run({ a: pixel, gain: 2 })).toMatchObject({
      out: { data: Uint8Array.of(20, 40, 60) },
      gain: [2, 2, 2],
    });
    expect((await compiled.run({ a: pixel, gain: [0.5, 1, 10] })).out.data).toEqual(Uint8Array.of(5, 20, 255));
  });

  test('a reduction feeds later ops, afresh on each run', async () => {
    const compiled = await compileWith(
      [row(0, 0, 0, 0)],
      (a) => ({ above: countNonZero(threshold(a, mean(a), 1, 'binary')), centred: sub(a, mean(a)) }),
      { backend },
    );
    expect(await compiled.run({ in0: row(0, 10, 20, 50) })).toMatchObject({
      above: [1],
      centred: { data: Uint8Array.of(0, 0, 0, 30) },
    });
    expect(await compiled.run({ in0: row(9, 9, 9, 1) })).toMatchObject({
      above: [3],
      centred: { data: Uint8Array.of(2, 2, 2, 0) },
    });
  });

  test('sums of large integers are exact', async () => {
    const large = noise(301, 277, 'i32', 2);
    large.data.forEach((value, index) => (large.data[index] = index % 2 ? value : Math.abs(value)));
    const sums = [0, 1].map((channel) =>
      Number([...large.data].reduce((sum, value, index) => (index % 2 === channel ? sum + BigInt(value) : sum), 0n)),
    );
    expect(await runWith([large], (a) => mean(a), { backend })).toEqual(sums.map((sum) => sum / (301 * 277)));
  });

  test('outputs may repeat, be inputs, or have any name', async () => {
    const a = new GMat('u8', 1);
    const twice = add(a, a);
    const outputs = Object.fromEntries([
      ['__proto__', twice],
      ['again', twice],
      ['"; }', a],
    ]);
    const results: any = await new GComputation({ constructor: a }, outputs).apply({ constructor: row(4) } as any, {
      backend,
    });
    expect(Object.entries(results).map(([name, mat]: any) => [name, mat.data[0]])).toEqual([
      ['__proto__', 8],
      ['again', 8],
      ['"; }', 4],
    ]);
    expect(results.again.data.buffer).not.toBe(Object.values<any>(results)[0].data.buffer);
  });

  test('arrays and opaque values reach host stages and come back', async () => {
    const pick: any = defineOp({
      name: 'pick',
      args: { src: image, columns: hostValue },
      returns: 'array',
      format: () => ({}),
      define: ({ src, columns }, stages) =>
        stages.host({ kind: 'array' }, [src, columns], ([mat, xs]: any) => xs.map((x: any) => mat.data[x.valueOf()])),
    });
    const [a, columns, tag] = [new GMat('u8', 1), new GArray<number>(), new GOpaque<object>()];
    const compiled = await new GComputation({ a, columns, tag }, { picked: pick(add(a, 1), columns), tag }).compile(
      { a: row(0, 0, 0) },
      { backend },
    );
    const label = { any: 'thing' };
    await expectFailure(
      () => compiled.run({ a: row(5, 6, 7), columns: [null as any], tag: label }),
      'op_failed',
      /^pick: .*running\.backends\.test\.ts/,
    );
    const results = await compiled.run({ a: row(5, 6, 7), columns: [2, 0], tag: label });
    expect(results.picked).toEqual([8, 6]);
    expect(results.tag).toBe(label);
  });

  test('bad input is named, touches no target, and leaves the graph working', async () => {
    const [a, level] = [new GMat('u8', 1), new GScalar()];
    const compiled: any = await new GComputation({ a, level }, { out: add(a, level), count: countNonZero(a) }).compile(
      { a: row(0, 0) },
      { backend },
    );
    const good = { a: row(1, 2), level: 1 };
    const into = { out: row(77, 77) };
    const detached = row(1, 2);
    structuredClone(detached.data, { transfer: [detached.data.buffer as ArrayBuffer] });
    const faults: [any, any, any, RegExp][] = [
      [
        { ...good, a: row(1, 2, 3) },
        { into },
        'size_mismatch',
        /input "a" must be 2x1 u8x1 as compiled, but is 3x1 u8x1/,
      ],
      [{ ...good, a: matOf('i16', [[1, 2]]) }, { into }, 'type_mismatch', /but is 2x1 i16x1/],
      [{ ...good, a: noise(2, 1, 'u8', 3) }, { into }, 'type_mismatch', /but is 2x1 u8x3/],
      [
        { ...good, a: { ...good.a, data: new Uint8Array(5) } },
        { into },
        'invalid_data',
        /length of 5, but a 2x1 u8x1 image needs 2/,
      ],
      [{ ...good, a: { ...good.a, data: [1, 2] } }, { into }, 'invalid_data', /of type Uint8Array/],
      [{ ...good, a: detached }, { into }, 'invalid_data', /length of 0/],
      [{ ...good, a: 5 }, { into }, 'invalid_argument', /input "a" must be an image, but is 5/],
      [{ a: good.a }, { into }, 'missing_input', /input "level" is missing/],
      [{ ...good, lvel: 1 }, { into }, 'unknown_input', /no input "lvel"; the inputs are "a", "level"/],
      [{ ...good, level: NaN }, { into }, 'invalid_argument', /input "level" must be a finite number, but is NaN/],
      [{ ...good, level: [1, 2] }, { into }, 'type_mismatch', /1 number like its placeholder/],
      [undefined, { into }, 'invalid_argument', /the inputs must be an object/],
      [good, { onto: into }, 'unknown_option', /unknown option "onto"/],
      [good, { into: { ...into, other: row(0, 0) } }, 'unknown_output', /no output "other"/],
      [good, { into: { ...into, count: row(0) } }, 'invalid_argument', /only an image output/],
      [good, { into: { out: row(0) } }, 'size_mismatch', /into "out" must be 2x1/],
      [good, { into, signal: 3 }, 'invalid_argument', /an AbortSignal/],
      [good, { into, signal: AbortSignal.abort() }, 'aborted', /aborted/],
    ];
    for (const [inputs, options, code, message] of faults) {
      await expectFailure(() => compiled.run(inputs, options), code, message);
      await expectFailure(() => compiled.runSync(inputs, options), code, message);
    }
    expect([...into.out.data]).toEqual([77, 77]);
    expect(await compiled.run(good)).toMatchObject({ out: { data: Uint8Array.of(2, 3) }, count: [2] });
  });

  test('use after dispose is an error, and disposing twice is not', async () => {
    const compiled = await increment();
    compiled[Symbol.dispose]();
    compiled.dispose();
    for (const use of [
      () => compiled.run({ in0: row(1, 2, 3) }),
      () => compiled.runSync({ in0: row(1, 2, 3) }),
      () => compiled.explain(),
    ]) {
      await expectFailure(use, 'disposed', /was disposed/);
    }
  });

  test('edges reach the sides of the image, but do not wrap from one row to the next', async () => {
    const rows = Array.from({ length: 9 }, (_, y) =>
      Array.from({ length: 16 }, (_, x) => (y < 4 ? 0 : x < 8 ? 200 : 0) + (y > 2 && x > 11 ? 20 : 0)),
    );
    const edges = await runWith([matOf('u8', rows)], (a) => canny(a, 30, 300), { backend });
    expect(edges.data.some((value: number, index: number) => index % 16 === 0 && value === 255)).toBe(true);
    expect(edges.data.some((value: number, index: number) => index % 16 > 10 && value !== 0)).toBe(false);
  });

  test('a ladder of diamonds keeps its code linear in its depth', async () => {
    const ladder = (depth: number, step: (a: any) => any) => (start: any) =>
      Array.from({ length: depth }).reduce(step, start);
    const steps = [(a: any) => absDiff(add(a, 3), mul(a, 2)), (a: any) => absDiff(erode(a, 3), dilate(a, 3))];
    const rungs = IS_LONG ? 60 : 15;
    for (const step of steps) {
      const sizeAt = async (depth: number) =>
        (await compileWith([noise(20, 9)], ladder(depth, step), { backend })).explain().toString().length;
      expect(await sizeAt(2 * rungs)).toBeLessThan(2.5 * (await sizeAt(rungs)));
      const [actual, expected] = await Promise.all(
        [backend, 'reference'].map((name) => runWith([noise(20, 9)], ladder(rungs, step), { backend: name })),
      );
      expect(actual.data).toEqual(expected.data);
    }
  });

  const length = IS_LONG ? 10_000 : 1000;

  test(`a chain of ${length} ops compiles and runs`, async () => {
    const chain = (start: any) =>
      Array.from({ length }).reduce(
        (a: any, _, index) => (index % 50 === 0 ? dilate(a, 3) : index % 2 ? add(a, 2) : sub(a, 1)),
        start,
      );
    const start = matOf('i16', [Array(7).fill(0), [0, 0, 0, 0, 0, 0, 40]]);
    expect([...(await runWith([start], chain, { backend })).data]).toEqual(
      Array(14).fill(40 + 2 * (length / 2) - (length / 2 - length / 50)),
    );
  });
});
