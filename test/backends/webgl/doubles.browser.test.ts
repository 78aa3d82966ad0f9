import { expect, test, vi } from 'vitest';
import { image } from '../../../src/graph/args.js';
import { defineOp } from '../../../src/graph/define-op.js';
import { div, Mat, mean, meanStdDev, mul, normalize, sub } from '../../../src/index.js';
import type { Expr } from '../../../src/ir/expr.js';
import { byChannel } from '../../../src/ir/language.js';
import { noise as stream } from '../../../src/testing/random.js';
import { compileWith, noise, runWith } from '../../support/helpers.js';

const SPECIALS = [0, -0, 1, -1, 0.5, -2.5, 3, 2 ** 31, -(2 ** 31), Infinity, -Infinity, NaN];

/** Four floats for each pixel. Products of two are doubles with 48 significant bits. */
function factors(): Mat {
  const next = stream(5);
  const mat = new Mat({ width: 64, height: 64, depth: 'f32', channels: 4 });
  mat.data.forEach(
    (_, index) =>
      (mat.data[index] =
        next() < 0.25
          ? SPECIALS[Math.floor(next() * SPECIALS.length)]
          : (next() - 0.5) * 2 ** Math.floor(next() * 16 - 4)),
  );
  return mat;
}

test.each<[string, (a: Expr, b: Expr) => Expr]>([
  ['add', (a, b) => a.add(b)],
  ['sub', (a, b) => a.add(b).sub(a)],
  ['mul', (a, b) => a.mul(b)],
  ['div', (a, b) => a.div(b)],
  ['sqrt', (a) => a.sqrt()],
  ['floor', (a, b) => a.floor().max(b.abs())],
  ['rounding', (a, b) => a.to('i32').to('f64').min(b)],
  ['comparison', (a, b) => a.le(b).xor(a.eq(b.floor())).select(a, b)],
  [
    'subnormals',
    (a, b) =>
      a
        .mul(2 ** -1060)
        .add(b.mul(2 ** -1070))
        .mul(2 ** 1000)
        .mul(2 ** 60),
  ],
])('emulated %s gives the bits of a real double', async (_, compute) => {
  const op: any = defineOp({
    name: 'doubles',
    args: { src: image },
    format: () => ({ depth: 'f32', channels: 3 }),
    define({ src }) {
      const [p, q, r, s] = [0, 1, 2, 3].map((channel) => src.channel(channel).to('f64'));
      // Three floats hold all 53 bits between them.
      let rest = compute(p.mul(q), r.mul(s));
      return byChannel(
        [0, 1, 2].map(() => {
          const head = rest.to('f32');
          rest = rest.sub(head.to('f64'));
          return head;
        }),
      );
    },
  });
  const [actual, expected] = await Promise.all(
    ['webgl', 'reference'].map((backend) => runWith([factors()], op, { backend, fallback: false })),
  );
  expect(actual.data.findIndex((value: number, index: number) => !Object.is(value, expected.data[index]))).toBe(-1);
});

test('reductions feed later draws with no read-back but that of the result', async () => {
  const gl = new OffscreenCanvas(1, 1).getContext('webgl2')!;
  const in0 = noise(100, 70, 'u8', 3);
  const build = (a: any) => {
    const { mean: centre, stddev } = meanStdDev(mul(a, div(128, mean(a))));
    return normalize(div(sub(a, centre, { depth: 'f32' }), stddev), 0, 255, 'minmax', { depth: 'u8' });
  };
  const compiled = await compileWith([in0], build, { gl, fallback: false });
  const reads = vi.spyOn(gl, 'readPixels');
  const { out } = await compiled.run({ in0 });
  expect(reads).toHaveBeenCalledTimes(1);
  expect(out).toEqual(await runWith([in0], build, { backend: 'reference' }));
});

test('the four elements of a texel share one call of each emulated operation', async () => {
  const in0 = noise(16, 4, 'i32');
  const build = (a: any) => mul(a, a, { scale: 0.3 });
  const compiled = await compileWith([in0], build, { backend: 'webgl', fallback: false });
  expect(compiled.explain().kernels[0].source.match(/= intOfDouble\(/g)).toHaveLength(1);
  expect((await compiled.run({ in0 })).out).toEqual(await runWith([in0], build, { backend: 'reference' }));
});
