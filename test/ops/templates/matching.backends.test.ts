// Template matching under a mask.
import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { firstDifference } from '../../../src/testing/compare.js';
import {
  COMPILED_BACKEND,
  expectFailure,
  IN_BROWSER,
  inTurns,
  leading,
  longOnGpu,
  longTest,
  noise,
  runWith,
  sampled,
} from '../../support/helpers.js';
import { paint, texture } from '../../support/scenes.js';
import { expectAtAnySize } from '../any-size.js';
import { maskedScores } from './masked-scores.js';

const METHODS = ['ccoeff_normed', 'sqdiff', 'ccorr_normed', 'sqdiff_normed', 'ccoeff', 'ccorr'] as const;
const scoresOf = (mats: f.Mat[], method: f.MatchMethod) =>
  runWith(mats, (a, b, mask) => f.matchTemplate(a, b, method, { mask }), {
    backend: COMPILED_BACKEND,
    fallback: false,
  });

describe('matchTemplate with a mask', () => {
  const level = texture(3, 4);
  // The larger template goes through Fourier transforms.
  const cases = [5, 19].flatMap((side) => METHODS.map((method) => [method, side] as const));

  longOnGpu.each(inTurns(sampled(7, cases)))(
    'finds a disc by %s of side %i, beside flat and black ground',
    async (method, side) => {
      const scene = paint(70, 45, (x, y) => (x >= 22 ? level(x, y) : y < 22 ? 0 : 201));
      const isInside = (x: number, y: number) => Math.hypot(x - (side >> 1), y - (side >> 1)) < side / 2;
      const mask = paint(side, side, (x, y) => (isInside(x, y) ? 1 + x : 0));
      const template = paint(side, side, (x, y) => (isInside(x, y) ? level(x + 40, y + 9) : 255));
      const scores = await scoresOf([scene, template, mask], method);
      // Where a window is nearly black, a GPU's floats leave few digits of its norm.
      const tolerance = { relative: IN_BROWSER ? 2e-3 : 1e-5, misses: IN_BROWSER ? 0.02 : 0 };
      expect(firstDifference(scores, maskedScores(scene, template, mask, method), tolerance)).toBeUndefined();
      if (method === 'ccorr' || method === 'ccoeff') return;
      const best = (method.startsWith('sqdiff') ? Math.min : Math.max)(...scores.data);
      expect(scores.data.indexOf(best)).toBe(9 * scores.width + 40);
    },
  );

  test.each(inTurns(leading(1, cases)))('weighs each channel by %s at side %i', async (method, side) => {
    const mats = [noise(30, 24, 'u8', 2), noise(side, side, 'u8', 2, 2), noise(side, side, 'f32', 2, 3)];
    mats[2].data.set(mats[2].data.map((_, at) => (at * 0.37) % 1.5));
    const wanted = maskedScores(mats[0], mats[1], mats[2], method);
    expect(firstDifference(await scoresOf(mats, method), wanted, { relative: 1e-4 })).toBeUndefined();
  });

  longOnGpu.each(inTurns(leading(1, METHODS)))(
    'gives finite scores by %s under an empty mask, and for one pixel',
    async (method) => {
      for (const [scene, weight] of [[noise(4, 3), 0] as const, [noise(1, 1), 9] as const]) {
        const mats = [scene, paint(1, 1, () => 7), paint(1, 1, () => weight)] as const;
        const wanted = maskedScores(...mats, method);
        expect(firstDifference(await scoresOf([...mats], method), wanted, { relative: 1e-6 })).toBeUndefined();
      }
    },
  );

  longTest('takes images of any size', () =>
    expectAtAnySize(
      [noise(33, 20), noise(9, 41)].map((scene) => [scene, noise(4, 3, 'u8', 1, 2), noise(4, 3, 'u8', 1, 3)]),
      (a, b, mask) => f.matchTemplate(a, b, 'ccoeff_normed', { mask }),
      /the template/,
    ),
  );

  test.each([
    [noise(3, 4), 'size_mismatch', /mask must be 3x3 like template, but is 3x4/],
    [noise(3, 3, 'u16'), 'type_mismatch', /mask must be of depth u8 or f32/],
    [noise(3, 3, 'u8', 2), 'type_mismatch', /mask must be an image of 3 channels like template, or of one/],
  ] as const)('refuses a wrong mask (%#)', (mask, code, message) =>
    expectFailure(() => scoresOf([noise(9, 9, 'u8', 3), noise(3, 3, 'u8', 3), mask], 'ccorr'), code, message),
  );
});
