import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { BACKENDS, expectFailure, IN_BROWSER, longOnGpu, matOf, noise, runWith } from '../../support/helpers.js';

describe.each(BACKENDS)('on %s', (backend) => {
  const run = (mats: f.Mat[], build: (...images: any[]) => any) => runWith(mats, build, { backend });

  test('cubes have exact roots, and all magnitudes are near', async () => {
    const roots = Array.from({ length: 201 }, (_, at) => at - 100);
    const cubes = await run([matOf('f32', [roots.map((root) => root ** 3)])], f.cubeRoot);
    // A GPU's division may be a little off.
    roots.forEach((root, at) => expect(Math.abs(cubes.data[at] - root)).toBeLessThanOrEqual(IN_BROWSER ? 1e-5 : 0));
    if (IN_BROWSER) return;
    for (const [depth, reach, unit] of [
      ['f32', 149, 2 ** -23],
      ['f64', 1074, 2 ** -52],
    ] as const) {
      const mat = matOf(depth, [Array.from({ length: 999 }, (_, at) => 2 ** ((at / 499 - 1) * reach))]);
      const { data } = await run([mat], f.cubeRoot);
      expect(mat.data.filter((value, at) => Math.abs(data[at] / Math.cbrt(value) - 1) > unit)).toHaveLength(0);
      const specials = [0, -0, NaN, Infinity, -Infinity];
      expect([...(await run([matOf(depth, [specials])], f.cubeRoot)).data]).toEqual(specials);
    }
  });

  longOnGpu('checkRange finds the first bad pixel, with bounds that the depth cannot hold', async () => {
    const column = async (depth: f.Depth, values: number[], options?: object) =>
      (await run([matOf(depth, [values])], (a) => f.checkRange(a, options))).pos.x;
    expect(await column('f32', [1, -3e38, NaN, Infinity])).toBe(2);
    expect(await column('f32', [1, -Infinity])).toBe(1);
    // As floats, 0.1 is above its double and 0.7 below.
    expect(await column('f32', [0.1, 0.7], { minVal: 0.1, maxVal: 0.7 })).toBe(-1);
    expect(await column('f32', [1, 0.7], { minVal: 0.7 })).toBe(1);
    expect(await column('i32', [-(2 ** 31), 2 ** 31 - 1])).toBe(-1);
    expect(await column('i32', [2 ** 31 - 1], { minVal: 2 ** 31 })).toBe(0);
    expect(await column('u8', [4, 5], { maxVal: 5 })).toBe(1);
    await expectFailure(() => column('u8', [4, 5], { maxVal: 5, quiet: false }), 'invalid_data', /\(1, 0\) is not/);
  });

  test('divSpectrums undoes mulSpectrums, takes 0 and vast divisors', async () => {
    const complex = (...data: number[]) =>
      new f.Mat({ width: 3, height: 1, depth: 'f32', channels: 2 }, Float32Array.from(data));
    const { data } = await run([complex(-5, 10, 1, 1, 6e30, 0), complex(3, 4, 0, 0, 0, 2e30)], f.divSpectrums);
    [1, 2, 0, 0, 0, -3].forEach((value, at) => expect(data[at]).toBeCloseTo(value, 5));
  });

  test('fixed-point maps saturate, and come back to a 32nd', async () => {
    const { whole, back } = await run([matOf('f32', [[1.5, -1.3, 1e6, -1e20]])], (a) => {
      const fixed = f.convertMaps(a, a, '16sc2');
      return { whole: fixed[0], back: f.convertMaps(...fixed, '32fc1')[1] };
    });
    expect([...whole.data]).toEqual([1, 1, -2, -2, 32767, 32767, -32768, -32768]);
    expect([...back.data]).toEqual([1.5, -1.3125, 32767, -32768]);
  });

  longOnGpu('one build serves every size', async () => {
    const a = new f.GMat('f32', 1);
    const outputs = {
      window: f.createHanningWindow(f.size(a)),
      sorted: f.sort(a, 'every_column'),
      order: f.sortIdx(a, 'every_row'),
      points: f.findNonZero(f.cmpGT(a, 100)),
      drawn: f.drawContours(
        a,
        [
          [
            { x: 0, y: 0 },
            { x: 50, y: 9 },
          ],
        ],
        0,
        1,
      ),
      pos: f.checkRange(a, { maxVal: 200 }).pos,
    };
    const pipeline = new f.GComputation({ a }, outputs);
    const compiled = await pipeline.compile({ a: {} }, { backend });
    for (const [width, height] of [
      [37, 29],
      [1, 1],
      [2, 40],
      [70, 3],
    ]) {
      const inputs = { a: noise(width, height, 'f32') };
      expect(await compiled.run(inputs)).toEqual(await pipeline.apply(inputs, { backend: 'reference' }));
    }
    expect(compiled.explain().specialisedOn.filter((reason) => /^\w+: /.test(reason))).toEqual([]);
    compiled.dispose();
    pipeline.dispose();
  });
});
