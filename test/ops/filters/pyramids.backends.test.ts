import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { COMPILED_BACKEND, expectFailure, noise, runWith } from '../../support/helpers.js';
import { paint } from '../../support/scenes.js';
import { expectAtAnySize } from '../any-size.js';

test('a level of a Laplacian pyramid takes odd and even sizes alike', () =>
  expectAtAnySize([[noise(33, 20)], [noise(40, 7)], [noise(1, 1)]], (a) =>
    f.absDiff(a, f.pyrUp(f.pyrDown(a), { size: f.size(a) })),
  ));

test('a side that is one more than usual keeps a flat image flat', async () => {
  const { up, down } = await runWith(
    [paint(1, 2, () => 90)],
    (a) => ({
      up: f.pyrUp(a, { size: { width: 3, height: 5 } }),
      down: f.pyrDown(a, { size: { width: 1, height: 2 } }),
    }),
    { backend: COMPILED_BACKEND, fallback: false },
  );
  expect([...up.data, ...down.data]).toEqual(Array(17).fill(90));
});

test.each([
  ['pyrUp', 22, 14, /size must be within a pixel of twice 10x7, but is 22x14/],
  ['pyrUp', 20, 12, /twice 10x7/],
  ['pyrDown', 5, 2, /size must be within a pixel of half of 10x7, but is 5x2/],
  ['pyrDown', 7, 4, /half of 10x7/],
] as const)('%s refuses a size of %ix%i', (op, width, height, message) =>
  expectFailure(() => f.evaluate(f[op](noise(10, 7), { size: { width, height } })), 'size_mismatch', message),
);
