import { describe, expect, test } from 'vitest';
import { gpuKernel } from '../../src/gpujs.js';
import { add, gaussianBlur, GComputation, GMat, GScalar, type Mat } from '../../src/index.js';
import { BACKENDS, compileWith, expectFailure, noise, runWith } from '../support/helpers.js';
import { mapPixels, mixedGraph, mixedPixels, reader } from '../support/own-ops.js';

describe.each(BACKENDS)('on %s', (backend) => {
  const run = (mats: Mat[], build: (...images: any[]) => any) => runWith(mats, build, { backend, fallback: false });

  test.each([
    [1, 1],
    [7, 1],
    [1, 5],
    [33, 9],
  ])('between built-in ops at %ix%i, with row 0 at the top', async (width, height) => {
    const mat = noise(width, height);
    const blurred = await runWith([mat], (a) => gaussianBlur(a, 3), { backend: 'reference' });
    expect([...(await run([mat], (a) => mixedGraph(a))).data]).toEqual(mixedPixels(blurred));
    const { kernels } = (await compileWith([mat], (a) => mixedGraph(a), { backend })).explain();
    expect(kernels.some((kernel: any) => kernel.backend === 'host')).toBe(backend !== 'webgl');
  });

  test.each([2, 3, 4] as const)('%i channels go in and out', async (channels) => {
    const mat = noise(6, 5, 'i16', channels);
    const turned = Array.from({ length: channels }, (_, at) => `pixel[${(at + 1) % channels}] + by[${at}]`);
    const rotate = gpuKernel(
      `function (src, by) { const pixel = src[this.thread.y][this.thread.x]; return [${turned}]; }`,
      { channels },
    );
    const by = [1, 2, 3, 4].slice(0, channels);
    const wanted = mapPixels(mat, (x, y, c) => reader(mat)(x, y, (c + 1) % channels) + by[c]);
    expect([...(await run([mat], (a) => rotate(a, by))).data]).toEqual(wanted);
  });

  test('several images, constants, functions and a size of its own', async () => {
    const [colour, grey] = [noise(8, 6, 'u8', 3), noise(3, 4, 'u8', 1, 2)];
    const mixed = gpuKernel(
      `function (colour, grey) {
        const pixel = colour[this.thread.x][this.thread.y];
        return twice(pixel[2]) + grey[this.thread.y][this.thread.x] * this.constants.weights[1] + this.output.y;
      }`,
      {
        constants: { weights: [3, 0.5] },
        functions: ['function twice(value) { return 2 * value; }'],
        size: (_, second) => second,
      },
    );
    const wanted = mapPixels(grey, (x, y) => 2 * reader(colour)(y, x, 2) + reader(grey)(x, y) / 2 + 4);
    expect([...(await run([colour, grey], mixed)).data]).toEqual(wanted);
  });

  test('a function will do, its scalars change from run to run, and earlier results stay', async () => {
    const shifted = gpuKernel(function (src: number[][], by: number) {
      return src[this.thread.y][this.thread.x] + by;
    });
    const [image, by, mat] = [new GMat('u8', 1), new GScalar(), noise(5, 4)];
    const pipeline = new GComputation({ image, by }, { out: shifted(shifted(image, by), by) });
    const compiled = await pipeline.compile({ image: mat }, { backend });
    const results = await Promise.all([0.25, 7].map((by) => compiled.run({ image: mat, by })));
    expect(results.map(({ out }) => [...out.data])).toEqual(
      [0.5, 14].map((sum) => [...mat.data].map((value) => value + sum)),
    );
  });

  test.each([
    [
      'function (src) {\n  return missing(src[0][0]);\n\n}',
      /^odd: .*(line 2 of the kernel:\n +return missing|missing is not defined)/,
    ],
    ['function (src) {\n  return src[0][0] + ;\n}', /^odd: .*line 2 of the kernel:\n +return src\[0\]\[0\] \+ ;/],
  ])('a kernel that does not compile fails by name, and other graphs go on: %s', async (source, message) => {
    await expectFailure(() => run([noise(4, 4)], gpuKernel(source, { name: 'odd' })), 'op_failed', message);
    expect(await run([noise(4, 4)], (a) => add(a, 0))).toEqual(noise(4, 4));
  });
});

test('bad settings are refused', async () => {
  await expectFailure(() => gpuKernel(() => 1), 'invalid_argument', /function keyword/);
  await expectFailure(() => gpuKernel('function () {}', { output: [] } as any), 'unknown_option', /output/);
  const fromNothing = gpuKernel('function (value) { return value; }');
  await expectFailure(() => runWith([noise(2, 2)], () => fromNothing(1)), 'invalid_argument', /must have a size/);
});
