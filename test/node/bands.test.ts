// Small images, cut into bands and strips as finely as they can be.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BANDING } from '../../src/backends/wasm/bands.js';
import { graphArbitrary, type GraphArbitraryOptions } from '../../src/testing.js';
import { firstDifference } from '../../src/testing/compare.js';
import { runs } from '../support/helpers.js';

const USUAL = { ...BANDING };
const FINEST = { bytes: 1, rowsPerRepeatedRow: 0, fewest: 100, leastSharedWork: 0 };

const STENCILS = ['gaussianBlur', 'sobel', 'erode', 'blur', 'medianBlur', 'absDiff', 'countNonZero', 'minMaxLoc'];
const ROW_MAPS = ['resize', 'pyrDown', 'pyrUp', 'crop', 'flip', 'copyMakeBorder', 'concatVert', 'dilate', 'add'];

test.each<[string, GraphArbitraryOptions]>([
  ['all ops', { maxOps: 5 }],
  ['stencils', { ops: STENCILS, maxOps: 3 }],
  ['ops that move rows', { ops: ROW_MAPS, maxOps: 3 }],
])('bands and threads change no result of %s', (_, options) =>
  fc.assert(
    fc.asyncProperty(graphArbitrary({ ...options, depths: ['u8', 'i16', 'f32'] }), async ({ pipeline, inputs }) => {
      const resultsWith = async (banding: object, threads: number) => {
        Object.assign(BANDING, banding);
        using compiled = await pipeline.compile(inputs, { backend: 'wasm', threads });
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
