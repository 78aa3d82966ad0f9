// The transparent border, and the forms of remap's maps.
import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { COMPILED_BACKEND, expectFailure, leading, longTest, matOf, noise, runWith } from '../../support/helpers.js';
import { paint } from '../../support/scenes.js';
import { expectAtAnySize } from '../any-size.js';

const dense = { backend: COMPILED_BACKEND, fallback: false };
const SHIFT = [
  [1, 0, 2.25],
  [0, 1, 1],
];

describe('the transparent border', () => {
  test.each(leading(2, ['linear', 'cubic', 'nearest', 'lanczos4'] as const))(
    'pastes with no fringe, by %s',
    async (interpolation) => {
      const pasted = await runWith(
        [paint(3, 2, () => 200), paint(7, 4, (x) => x)],
        (a, background) =>
          f.warpAffine(a, SHIFT, f.size(background), { interpolation, border: 'transparent', background }),
        dense,
      );
      const left = interpolation === 'nearest' ? 2 : 3;
      expect(pasted.data).toEqual(paint(7, 4, (x, y) => (x >= left && x < left + 3 && y >= 1 && y < 3 ? 200 : x)).data);
    },
  );

  longTest('takes any size', () =>
    expectAtAnySize(
      [
        [noise(20, 9), noise(33, 12, 'u8', 1, 2)],
        [noise(1, 1), noise(5, 3, 'u8', 1, 2)],
      ],
      (a, background) => f.warpAffine(a, SHIFT, f.size(background), { border: 'transparent', background }),
    ),
  );

  test.each([
    [{ border: 'transparent' }, 'invalid_argument', /background must be an image, which the transparent border shows/],
    [{ background: noise(4, 4) }, 'invalid_argument', /border must be "transparent" if there is a background/],
    [{ border: 'transparent', background: noise(4, 4, 'u16') }, 'type_mismatch', /background must be of depth u8/],
    [{ border: 'transparent', background: noise(4, 4, 'u8', 3) }, 'type_mismatch', /background must be .* 1 channel/],
    [{ border: 'transparent', background: noise(4, 5) }, 'size_mismatch', /background must be 4x4/],
  ] as const)('refuses wrong options (%#)', async (options, code, message) => {
    const [a, camera] = [noise(4, 4), [...SHIFT, [0, 0, 1]]];
    await expectFailure(() => f.evaluate(f.warpAffine(a, SHIFT, { width: 4, height: 4 }, options)), code, message);
    await expectFailure(() => f.evaluate(f.undistort(a, camera, [0, 0, 0, 0], options)), code, message);
  });
});

describe('remap', () => {
  const ramp = paint(4, 3, (x, y) => 32 * x + 64 * y);

  test('reads positions from two channels, and from fixed-point maps', async () => {
    const maps = [matOf('f32', [[0.5, 2, -9]]), matOf('f32', [[0.25, 1, 0]]), matOf('u16', [[8 * 32 + 16, 0, 0]])];
    const { pairs, fixed } = await runWith(
      [ramp, ...maps],
      (a, x, y, fractions) => ({
        pairs: f.remap(a, f.merge([x, y]), { borderValue: 7 }),
        fixed: f.remap(a, f.convertTo(f.merge([x, y]), 'i16'), fractions, { borderValue: 7 }),
      }),
      dense,
    );
    expect([...pairs.data]).toEqual([32, 128, 7]);
    expect([...fixed.data]).toEqual([32, 128, 7]);
  });

  test.each([
    [[noise(2, 2, 'f32')], 'invalid_argument', /mapY must be a GMat or an image, unless mapX has two channels/],
    [[noise(2, 2, 'f32', 3)], 'type_mismatch', /mapX must be an image of 2 channels if there is no mapY/],
    [[noise(2, 2, 'f32', 2), noise(2, 2, 'f32')], 'type_mismatch', /mapX must be an image of 1 channel/],
    [[noise(2, 2, 'i16', 2), noise(2, 2, 'f32')], 'type_mismatch', /mapY must be of depth u16/],
  ] as const)('refuses maps of no known form (%#)', (maps, code, message) =>
    expectFailure(() => (f.remap as any)(ramp, ...maps), code, message),
  );
});
