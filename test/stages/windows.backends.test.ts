// Windows long enough to carry state from row to row, or to be built from runs.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { boxFilter, dilate, erode, gaussianBlur, getStructuringElement, medianBlur } from '../../src/index.js';
import { BORDER_MODES } from '../../src/ir/forms.js';
import { assertEquivalent, descArbitrary, matArbitrary } from '../../src/testing.js';
import {
  COMPILED_BACKEND,
  compileWith,
  IN_BROWSER,
  leading,
  longOnGpu,
  noise,
  pipelineOf,
  runs,
} from '../support/helpers.js';

const backends = [COMPILED_BACKEND] as const;

longOnGpu('sums and extremes hold for any length, anchor and border', () =>
  fc.assert(
    fc.asyncProperty(
      matArbitrary(descArbitrary({ heights: [1, 9, 40, 70] }), { specials: !IN_BROWSER }),
      fc.record({ width: fc.integer({ min: 1, max: 140 }), height: fc.integer({ min: 1, max: 45 }) }),
      fc.nat(),
      fc.constantFrom(...BORDER_MODES),
      (mat, size, shift, border) => {
        const options = { anchor: { x: shift % size.width, y: shift % size.height }, border, borderValue: 7 };
        const { pipeline, inputs } = pipelineOf([mat], (a) => ({
          sums: boxFilter(a, size, { ...options, normalize: false, depth: 'f32' }),
          closed: erode(dilate(a, size, options), size, options),
        }));
        return assertEquivalent(pipeline, { inputs, backends });
      },
    ),
    runs(IN_BROWSER ? 6 : 80),
  ),
);

test.each(leading(1, [9, 61]))('a disc of %i, which is built from chords', async (side) => {
  const build = (a: any) => erode(a, getStructuringElement('ellipse', side));
  const { pipeline, inputs } = pipelineOf([noise(80, 33, 'f32')], build);
  await assertEquivalent(pipeline, { inputs, backends });
  using compiled = await pipeline.compile(inputs, { backend: COMPILED_BACKEND });
  expect(compiled.explain().kernels.filter(({ backend }) => backend !== COMPILED_BACKEND)).toEqual([]);
});

longOnGpu.each(leading(1, [23, 257]))('a median of %i', (ksize) => {
  const { pipeline, inputs } = pipelineOf([noise(ksize > 99 ? 5 : 29, ksize > 99 ? 3 : 26)], (a) =>
    medianBlur(a, ksize),
  );
  return assertEquivalent(pipeline, { inputs, backends });
});

test.each([erode, gaussianBlur])('the code of filter %# does not follow the size', async (op: any) => {
  const lines = [];
  for (const side of [35, 101, 203]) {
    using compiled = await compileWith([noise(64, 64)], (a) => op(a, side), { backend: COMPILED_BACKEND });
    lines.push(compiled.explain().toString().split('\n').length);
  }
  expect(Math.max(...lines)).toBeLessThan(1.5 * Math.min(...lines));
});
