// What wasm does only on rows longer than those of the random graphs: copying, partitioning, tiling and unrolling.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import { BORDER_MODES } from '../../src/ir/forms.js';
import { assertEquivalent, descArbitrary, matArbitrary } from '../../src/testing.js';
import { firstDifference } from '../../src/testing/compare.js';
import { compileWith, noise, pipelineOf, runs, runWith } from '../support/helpers.js';

const f: any = fusecv;

const OPS: Record<string, (a: any, n: number) => any> = {
  concatHor: (a) => f.concatHor(a, a),
  concatVert: (a) => f.concatVert(a, a),
  repeat: (a, n) => f.repeat(a, 1 + (n % 2), 1 + (n % 3)),
  crop: (a, n) => f.crop(a, { x: n % 9, y: n % 2, width: 70, height: 2 }),
  flip: (a) => f.flip(a, 'vertical'),
  copyMakeBorder: (a, n) =>
    f.copyMakeBorder(a, n % 4, n % 3, n % 7, n % 40, { border: BORDER_MODES[n % 5], borderValue: 9 }),
  transpose: (a) => f.transpose(f.transpose(f.abs(a))),
  rotate: (a, n) => f.rotate(f.erode(f.transpose(a), 2), n % 2 ? 90 : 270),
  integral: (a) => f.integral(a),
  pyrUp: (a) => f.pyrUp(a),
  sums: (a) => ({ image: f.cmpGT(a, 9), sum: f.sum(f.cmpGT(a, 9)), bits: f.sum(f.min(f.cmpGT(a, 9), 1)) }),
};

test.each(Object.keys(OPS))('%s, alone and fused', (name) =>
  fc.assert(
    fc.asyncProperty(
      matArbitrary(descArbitrary({ widths: [128, 83, 300, 1030, 4112], heights: [3, 19] })),
      fc.noBias(fc.nat()),
      fc.boolean(),
      (mat, n, isFused) => {
        const { pipeline, inputs } = pipelineOf([mat], (a) => OPS[name](isFused ? f.max(a, 3) : a, n));
        return assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
      },
    ),
    runs(10),
  ),
);

test.each([
  ['copied', (a: any) => f.copyMakeBorder(a, 2, 3, 4, 5), true, 'u8'],
  ['copied in words', (a: any) => f.copyMakeBorder(a, 2, 3, 4, 5, { border: 'reflect' }), true, 'f32'],
  ['turned', (a: any) => f.rotate(a, 90), false, 'u8'],
  ['filtered', (a: any) => f.erode(a, 3), false, 'u8'],
] as const)('a ROI is %s into another, and nothing around that changes', async (_, build, isCopied, depth) => {
  const in0 = noise(1210, 340, depth, 4).roi({ x: 3, y: 2, width: 1203, height: 331 });
  const expected = await runWith([in0], build, { backend: 'reference' });
  const [whole, wanted] = [1, 1].map(() => noise(expected.width + 5, expected.height + 2, depth, 4, 2));
  const rect = { x: 2, y: 1, width: expected.width, height: expected.height };
  for (let y = 0; y < rect.height; y++)
    wanted.roi(rect).data.set(expected.roi({ ...rect, x: 0, y, height: 1 }).data, y * wanted.stride);
  using compiled = await compileWith([in0], build, { backend: 'wasm' });
  await compiled.run({ in0 }, { into: { out: whole.roi(rect) } });
  expect(firstDifference(whole, wanted, {})).toBeUndefined();
  expect(compiled.explain().kernels[0].source.includes('the rows are copied')).toBe(isCopied);
});
