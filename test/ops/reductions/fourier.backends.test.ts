import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { firstDifference } from '../../../src/testing/compare.js';
import { COMPILED_BACKEND, expectFailure, leading, longTest, noise, runWith } from '../../support/helpers.js';
import { paint, texture } from '../../support/scenes.js';
import { expectAtAnySize } from '../any-size.js';

const CASES = [
  [6, 5, false, true],
  [12, 9, false, false],
  [7, 10, false, true],
  [34, 3, true, true],
  [17, 8, true, false],
  [1, 1, false, true],
  [1, 6, false, false],
  [2, 1, false, true],
] as const;

test.each(leading(1, CASES))(
  'a %ix%i image comes back from its spectrum (rows: %s, packed: %s)',
  async (width, height, rows, realOutput) => {
    const image = paint(width, height, texture(1, 3), 'f32');
    const build = (a: any) =>
      f.dft(f.dft(a, { rows, realOutput }), { rows, inverse: true, scale: true, realOutput: true });
    const back = await runWith([image], build, { backend: COMPILED_BACKEND, fallback: false });
    expect(firstDifference(back, image, { relative: 1e-5 })).toBeUndefined();
  },
);

longTest('a transform by rows takes any number of them', () =>
  expectAtAnySize(
    [9, 1, 30].map((height) => [noise(8, height)]),
    (a) => f.dft(f.convertTo(a, 'f32'), { rows: true, scale: true }),
    /the length of a Fourier transform is 8$/,
  ),
);

test('the spectrum of a complex image does not fit one channel', () =>
  expectFailure(
    () => f.dft(new f.GMat('f32', 2), { realOutput: true }),
    'type_mismatch',
    /src must be an image of 1 channel for a forward transform with realOutput/,
  ));
