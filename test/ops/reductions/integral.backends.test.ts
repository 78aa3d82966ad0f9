import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { COMPILED_BACKEND, leading, longTest, noise, runWith } from '../../support/helpers.js';
import { expectAtAnySize } from '../any-size.js';
import { tiltedSums } from './tilted.js';

// A tall and narrow image is sheared the other way.
test.each(
  leading(2, [
    [21, 17, 1],
    [3, 1030, 1],
    [1, 1, 3],
    [70, 1, 2],
    [1, 1025, 2],
  ] as const),
)('the tilted integral of %ix%ix%i sums each triangle', async (width, height, channels) => {
  const image = noise(width, height, 'u8', channels);
  const sums = await runWith([image], (a) => f.tiltedIntegral(a), { backend: COMPILED_BACKEND, fallback: false });
  expect(sums.depth).toBe('i32');
  expect([...sums.data]).toEqual([...tiltedSums(image).data]);
});

longTest('the tilted integral takes any size', () =>
  expectAtAnySize([[noise(33, 9)], [noise(4, 40)], [noise(1, 1)]], (a) => f.tiltedIntegral(a), /rounds of a scan/),
);
