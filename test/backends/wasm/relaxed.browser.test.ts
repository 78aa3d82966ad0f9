// Node 20 has no relaxed SIMD, so the code that uses it is tried in the browser.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cmpGT, convertTo, mul, resize, select } from '../../../src/index.js';
import { assertEquivalent, graphArbitrary } from '../../../src/testing.js';
import { noise, pipelineOf, runs } from '../../support/helpers.js';

test.each<[string, (a: any, b: any) => any]>([
  ['i8x16.relaxed_swizzle', (a) => resize(a, { width: 31, height: 4 })],
  ['i8x16.relaxed_laneselect', (a, b) => select(a, b, cmpGT(a, 100))],
  ['i32x4.relaxed_trunc_f32x4_s', (a) => convertTo(mul(convertTo(a, 'f32'), 7000000.3), 'i32')],
])('%s gives the bits of the reference', async (instruction, build) => {
  const { pipeline, inputs } = pipelineOf([noise(50, 6), noise(50, 6, 'u8', 1, 2)], build);
  using compiled = await pipeline.compile(inputs, { backend: 'wasm' });
  expect(compiled.explain().kernels[0].source).toContain(instruction);
  await assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
});

test('random graphs on wasm equal the reference', () =>
  fc.assert(
    fc.asyncProperty(graphArbitrary({ maxOps: 4, specials: true }), ({ pipeline, inputs }) =>
      assertEquivalent(pipeline, { inputs, backends: ['wasm'] }),
    ),
    runs(150),
  ));
