// Small images, cut into bands and strips as finely as they can be.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BANDING } from '../../../src/backends/wasm/schedule/bands.js';
import { mapValues } from '../../../src/core/collections.js';
import { absDiff, countNonZero, dilate, gaussianBlur, Mat, medianBlur, sobel } from '../../../src/index.js';
import { BORDER_MODES } from '../../../src/ir/forms.js';
import { graphArbitrary, type GraphArbitraryOptions } from '../../../src/testing.js';
import { firstDifference } from '../../../src/testing/compare.js';
import { compileWith, noise, runs, runWith } from '../../support/helpers.js';

const USUAL = { ...BANDING };
const FINEST = { bytes: 1, rowsPerRepeatedRow: 0, fewest: 100, leastSharedWork: 0 };

const STENCILS = ['gaussianBlur', 'sobel', 'erode', 'blur', 'medianBlur', 'absDiff', 'countNonZero', 'minMaxLoc'];
const ROW_MAPS = ['resize', 'pyrDown', 'pyrUp', 'crop', 'flip', 'copyMakeBorder', 'concatVert', 'dilate', 'add'];
const WHOLE_INPUTS = ['warpAffine', 'warpPerspective', 'warpPolar', 'remap', 'transpose', 'normalize', 'blur', 'add'];

function reversed(mat: Mat) {
  const copy = mat.clone();
  copy.data.reverse();
  return copy;
}

test.each<[string, GraphArbitraryOptions]>([
  ['all ops', { maxOps: 5 }],
  ['stencils', { ops: STENCILS, maxOps: 3 }],
  ['histograms', { ops: ['calcHist', 'equalizeHist', 'thresholdAuto', 'clahe', 'mean', 'erode'], maxOps: 3 }],
  ['ops that move rows', { ops: ROW_MAPS, maxOps: 3 }],
  ['ops that keep an input whole', { ops: WHOLE_INPUTS, maxOps: 2 }],
])('bands and threads change no result of %s', (_, options) =>
  fc.assert(
    fc.asyncProperty(graphArbitrary({ ...options, depths: ['u8', 'i16', 'f32'] }), async ({ pipeline, inputs }) => {
      const resultsWith = async (banding: object, threads: number) => {
        Object.assign(BANDING, banding);
        using compiled = await pipeline.compile(inputs, { backend: 'wasm', threads });
        // Rows that fail to come in then hold other pixels.
        await compiled.run(mapValues(inputs, (input: any) => (input instanceof Mat ? reversed(input) : input)));
        compiled.reset();
        return await compiled.run(inputs);
      };
      const [whole, alone, shared] = [
        await resultsWith(USUAL, 1),
        await resultsWith(FINEST, 1),
        await resultsWith(FINEST, 3),
      ];
      for (const name of Object.keys(whole)) {
        expect(firstDifference(shared[name], alone[name], {})).toBeUndefined();
        // Sums of floats are rounded band by band.
        const isExact = firstDifference(alone[name], whole[name], {}) === undefined;
        if (!isExact) expect(Array.isArray(whole[name]), firstDifference(alone[name], whole[name], {})).toBe(true);
        expect(firstDifference(alone[name], whole[name], { relative: 1e-12 })).toBeUndefined();
      }
    }),
    runs(150),
  ),
);

test('rows that are computed together are right in bands of any height, run after run', () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({
        width: fc.constantFrom(16, 21, 64, 128),
        height: fc.integer({ min: 1, max: 40 }),
        channels: fc.constantFrom(1, 3, 4),
        border: fc.constantFrom(...BORDER_MODES),
        bands: fc.integer({ min: 1, max: 40 }),
        threads: fc.constantFrom(1, 3),
        fuse: fc.boolean(),
      }),
      async ({ width, height, channels, border, bands, threads, fuse }) => {
        const build = (a: any, b: any) => {
          const median = medianBlur(a, 3);
          const grown = dilate(gaussianBlur(absDiff(median, b), 5, { border }), 5, { border });
          const slope = sobel(grown, 0, 1, { depth: 'i16', border });
          return { median: medianBlur(b, 3), grown, slope, ...(channels === 1 && { count: countNonZero(slope) }) };
        };
        const frames = [1, 3].map((seed) => [0, 1].map((at) => noise(width, height, 'u8', channels, seed + at)));
        Object.assign(BANDING, FINEST, { bytes: USUAL.bytes, fewest: bands });
        using compiled = await compileWith(frames[0], build, { backend: 'wasm', threads, fuse });
        for (const [in0, in1] of frames) {
          const results = await compiled.run({ in0, in1 });
          const expected = await runWith([in0, in1], build, { backend: 'reference' });
          for (const name of Object.keys(expected))
            expect(firstDifference(results[name], expected[name], {}), name).toBeUndefined();
        }
      },
    ),
    runs(60),
  ));
