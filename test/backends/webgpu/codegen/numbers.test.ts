import { expect, test } from 'vitest';
import { image } from '../../../../src/graph/args.js';
import { defineOp } from '../../../../src/graph/define-op.js';
import { div, Mat } from '../../../../src/index.js';
import type { Expr } from '../../../../src/ir/expr.js';
import { byChannel } from '../../../../src/ir/language.js';
import { noise as stream } from '../../../../src/testing/random.js';
import { leading, noise } from '../../../support/helpers.js';
import { expectExact, requestDevice } from './helpers.js';

const SPECIALS = [0, -0, 1, -1, 0.5, -2.5, 3, 2 ** 31, -(2 ** 31), Infinity, -Infinity, NaN];

function floats(channels: 2 | 4, octaves: number): Mat {
  const next = stream(channels);
  const mat = new Mat({ width: 96, height: 64, depth: 'f32', channels });
  const ordinary = () => (next() - 0.5) * 2 ** Math.floor((next() - 0.4) * octaves);
  mat.data.set(
    Array.from(mat.data, () => (next() < 0.2 ? SPECIALS[Math.floor(next() * SPECIALS.length)] : ordinary())),
  );
  return mat;
}

const opOf = (depth: any, channels: any, define: (src: any) => Expr): any =>
  defineOp({
    name: 'numbers',
    args: { src: image },
    format: () => ({ depth, channels }),
    define: ({ src }) => define(src),
  });

/** A device whose every quotient and root is some units in the last place off, as WGSL allows. */
async function inexactDevice(units: number): Promise<{ device: GPUDevice; rewritten: string[] }> {
  const device = await requestDevice();
  const create = device.createShaderModule.bind(device);
  const rewritten: string[] = [];
  const off = `fn off(a: f32) -> f32 { return select(bitcast<f32>(bitcast<i32>(a) + ${units}), a, a == 0f); }\n`;
  const operand = String.raw`(?:1f|f32\((?:[^()]|\([^()]*\))*\))`;
  const inexact = new RegExp(String.raw`${operand} / ${operand}|\bsqrt\((?:[^()]|\([^()]*\))*\)`, 'g');
  device.createShaderModule = ({ code }) =>
    create({ code: off + code.replace(inexact, (text) => (rewritten.push(text), `off(${text})`)) });
  return { device, rewritten };
}

test.each(leading(1, [-4, 4]))('quotients and roots are exact on a device that is %i units off', async (units) => {
  const { device, rewritten } = await inexactDevice(units);
  const [a, b] = [noise(256, 256), noise(256, 256)];
  for (let at = 0; at < a.data.length; at++) [a.data[at], b.data[at]] = [at & 255, at >> 8];
  const [bytes] = await expectExact([a, b], div, { device, oracle: 'wasm' });
  const both = opOf('f32', 2, (src) => byChannel([src.channel(0).div(src.channel(1)), src.channel(0).sqrt()]));
  const [shader] = await expectExact([floats(2, 100)], both, { device });
  expect(rewritten).toHaveLength(4);
  expect(`${bytes}${shader}`.match(/ \/ (?!\d+u)|\bsqrt\(/g)).toHaveLength(4);
  device.destroy();
});

test('no product can be contracted with a sum, and NaN is known by its bits', async () => {
  const op = opOf('i32', 2, (src) => {
    const [a, b] = [src.channel(0), src.channel(1)];
    return byChannel([a.mul(b).add(a).to('i32'), a.lt(b).select(a.min(b), a.max(b)).to('i32')]);
  });
  const [shader] = await expectExact([floats(2, 30)], op);
  expect(shader).toMatch(/let (t\d+) = opaque\(t\d+ \* t\d+\);\s+let t\d+ = opaque\(\1 \+ t\d+\)/);
  expect(shader).toMatch(/\((t\d+) < (t\d+)\) & isNumber\(\1\) & isNumber\(\2\)/);
});

test('large integers round to the nearest float', async () => {
  await expectExact(
    [noise(64, 16, 'i32')],
    opOf('f32', 1, (src) => src.value.mul(40_503).to('f32')),
  );
});

const TINY = 2 ** -1060;

test.each(
  leading<[string, (a: Expr, b: Expr) => Expr]>(1, [
    ['quotients', (a, b) => a.div(b)],
    ['sums', (a, b) => a.add(b)],
    ['products', (a, b) => a.mul(b)],
    ['roots', (a) => a.sqrt()],
    ['whole numbers', (a, b) => a.floor().max(b.abs()).sub(a.to('i32').to('f64').min(b))],
    ['comparisons', (a, b) => a.le(b).xor(a.eq(b.floor())).select(a, b)],
    [
      'subnormals',
      (a, b) =>
        a
          .mul(TINY)
          .add(b.mul(TINY))
          .mul(2 ** 1000),
    ],
  ]),
)('emulated %s have the bits of real doubles', async (_, compute) => {
  // The result and what is left after it, twice over, hold all 53 bits.
  const op = opOf('f32', 3, (src) => {
    const [p, q, r, s] = [0, 1, 2, 3].map((channel) => src.channel(channel).to('f64'));
    const rests = [compute(p.mul(q), r.mul(s))];
    while (rests.length < 3) rests.push(rests.at(-1)!.sub(rests.at(-1)!.to('f32').to('f64')));
    return byChannel(rests.map((rest) => rest.to('f32')));
  });
  await expectExact([floats(4, 16)], op);
});
