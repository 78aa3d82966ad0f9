import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { graphArbitrary } from '../../../src/testing.js';
import { noise as stream } from '../../../src/testing/random.js';
import { compileWith, expectFailure, leading, longTest, noise, runs, runWith } from '../../support/helpers.js';
import { driver, inexact, misrounding, shortLiterals, truncatingBytes } from './drivers.js';

const worst = (units: number) => driver(inexact(units), truncatingBytes, shortLiterals);
const strict = (gl: WebGL2RenderingContext) => ({ backend: 'webgl', gl, fallback: false });

function matOf(depth: any, width: number, height: number, value: (at: number) => number) {
  const mat = new f.Mat({ width, height, depth, channels: 1 });
  mat.data.forEach((_: number, at: number) => (mat.data[at] = value(at)));
  return mat;
}

const firstWrong = ({ data }: f.Mat, expected: (at: number) => number) =>
  data.findIndex((value: number, at: number) => !Object.is(value, expected(at)));

test.each(leading(1, [-3, 3, 0]))('all quotients of bytes are right where division is %d units off', async (units) => {
  const { gl } = worst(units);
  const mats = [matOf('u8', 256, 256, (at) => at & 255), matOf('u8', 256, 256, (at) => at >> 8)];
  const compiled = await compileWith(mats, f.div, strict(gl));
  const { out } = await compiled.run({ in0: mats[0], in1: mats[1] });
  const expected = (at: number) => {
    const [a, b] = [at & 255, at >> 8];
    const [whole, twice] = [Math.floor(a / b), 2 * (a % b)];
    return b === 0 ? 0 : whole + Number(twice > b || (twice === b && whole % 2 === 1));
  };
  expect(firstWrong(out, expected)).toBe(-1);
  expect(compiled.explain().notes).toEqual([]);
});

test.each(leading(1, [3, -3, 0]))(
  "quotients and roots have IEEE's bits where the device's are %d units off",
  async (units) => {
    const specials = [
      0,
      -0,
      1,
      -1,
      2,
      4,
      3,
      Infinity,
      -Infinity,
      NaN,
      2 ** -149,
      2 ** -127,
      2 ** -126,
      3.4e38,
      1 - 2 ** -24,
      2 - 2 ** -23,
    ];
    const next = stream(7);
    const any = () => new Float32Array(Uint32Array.of(next() * 2 ** 32).buffer)[0];
    const a = matOf('f32', 256, 256, (at) => (at < 256 ? specials[at & 15] : any()));
    const b = matOf('f32', 256, 256, (at) => (at < 256 ? specials[at >> 4] : any()));
    const build = (x: any, y: any) => ({ quotient: f.div(x, y), root: f.sqrt(x) });
    const { quotient, root } = await runWith([a, b], build, strict(worst(units).gl));
    const isSubnormal = (value: number) => value !== 0 && Math.abs(value) < 2 ** -126;
    const exact = (at: number) => Math.fround(a.data[at] / b.data[at]);
    // A device may flush a subnormal in the product with the scale, and such a quotient is cut off rather than rounded.
    const isLoose = (at: number) =>
      isSubnormal(a.data[at]) || (Math.abs(a.data[at] / b.data[at]) < 2 ** -126 && a.data[at] !== 0);
    expect(firstWrong(quotient, (at) => (isLoose(at) ? quotient.data[at] : exact(at)))).toBe(-1);
    expect(firstWrong(root, (at) => Math.fround(Math.sqrt(a.data[at])))).toBe(-1);
  },
);

test('ops whose floats end in integers are exact on the worst legal driver', async () => {
  const builds: ((a: any) => any)[] = [
    (a) =>
      f.convertTo(f.magnitude(f.convertTo(a, 'f32'), f.convertTo(f.flip(a, 'horizontal'), 'f32')), 'u16', {
        alpha: 100.5,
      }),
    (a) => f.cvtColor(f.cvtColor(a, 'rgb2hls'), 'hls2rgb'),
    (a) => f.addWeighted(a, 0.123456789, f.flip(a, 'vertical'), 0.87654321, 0.5),
    (a) => f.bilateralFilter(a, 5, 30, 2),
    (a) => f.equalizeHist(f.cvtColor(a, 'rgb2gray')),
    (a) => f.normalize(a, 3, 200, 'minmax'),
    (a) => f.cvtColor(a, 'rgb2luv'),
    (a) => f.resize(a, { width: 31, height: 17 }, { interpolation: 'area' }),
  ];
  const [{ gl }, mat] = [worst(-3), noise(67, 41, 'u8', 3)];
  for (const build of leading(2, builds))
    expect(await runWith([mat], build, { backend: 'webgl', gl })).toEqual(
      await runWith([mat], build, { backend: 'reference' }),
    );
});

longTest('random graphs give the same bits on the worst legal driver as on this one', async () => {
  const { gl } = worst(3);
  await fc.assert(
    fc.asyncProperty(graphArbitrary(), async ({ pipeline, inputs }) => {
      expect(await pipeline.apply(inputs, { backend: 'webgl', gl })).toEqual(
        await pipeline.apply(inputs, { backend: 'webgl' }),
      );
      pipeline.dispose();
    }),
    runs(6),
  );
});

test('a device that rounds otherwise leaves its floats to the CPU, and keeps its integers', async () => {
  const [{ gl }, mat] = [driver(misrounding), noise(9, 5, 'f32')];
  const build = (a: any) => f.dilate(f.convertTo(f.mul(a, a), 'u8'), 3);
  const compiled = await compileWith([mat], build, { backend: 'webgl', gl });
  expect(compiled.explain().kernels.map(({ backend }: any) => backend)).toEqual(['wasm', 'webgl']);
  expect(compiled.explain().notes).toContain('WebGL failed its self-test: floats are not rounded to nearest');
  expect((await compiled.run({ in0: mat })).out).toEqual(await runWith([mat], build, { backend: 'reference' }));
  await expectFailure(() => compileWith([mat], build, strict(gl)), 'unsupported', /not rounded to nearest/);
});

test('no shader has an array of its own, a computed index, a mix of bools or a signed product that may wrap', async () => {
  const { gl, sources } = driver();
  const build = (a: any, b: any) => ({
    scaled: f.mul(a, a, { scale: 0.3 }),
    square: f.sqr(a),
    least: f.minMaxLoc(f.convertTo(b, 'f32')).minVal,
    moved: f.transpose(f.equalizeHist(b)),
  });
  (await compileWith([noise(5, 3, 'i32'), noise(5, 3)], build, { gl })).dispose();
  await f.GpuMat.from(noise(5, 3, 'i16', 3), { gl }).download();
  expect(sources.join()).toMatch(/int\(uint\((\S+)\) \* uint\(\1\)\)/);
  for (const source of sources)
    expect(source).not.toMatch(/\[(?!\d+\])|\w \w+\[\d+\];(?<!scalars\[\d+\];)|\bmix\(|gl_VertexID ==/);
});
