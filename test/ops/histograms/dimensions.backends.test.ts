// Histograms of several channels at once.
import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { COMPILED_BACKEND, expectFailure, leading, longTest, noise, runWith } from '../../support/helpers.js';
import { expectAtAnySize } from '../any-size.js';

const colours = (...pixels: number[][]) =>
  new f.Mat({ width: pixels.length, height: 1, depth: 'u8', channels: 3 }, Uint8Array.from(pixels.flat()));
const image = colours([0, 0, 0], [200, 10, 130], [201, 11, 131], [70, 255, 0]);

test.each(
  leading(2, [
    [{ channels: [0, 1, 2], bins: [4, 2, 3] }, [3, 8], { 0: 1, 9: 1, 19: 2 }, [1, 2, 2, 1]],
    [{ channels: [0, 1], bins: [180, 256], ranges: [0, 180, 0, 256] }, [256, 180], { 0: 1, 18175: 1 }, [1, 0, 0, 1]],
    [{ channels: [2, 2], bins: 1, range: [1, 255] }, [1, 1], { 0: 2 }, [0, 2, 2, 0]],
  ] as const),
)('counts and projects back with %j', async (options, sides, counts, projected) => {
  const build = (a: any) => {
    const hist = f.calcHist(a, options);
    return { hist, back: f.calcBackProject(a, hist, options) };
  };
  const { hist, back } = await runWith([image], build, { backend: COMPILED_BACKEND });
  expect([hist.width, hist.height]).toEqual(sides);
  expect(Object.fromEntries([...hist.data.entries()].filter(([, count]) => count > 0))).toEqual(counts);
  expect([...back.data]).toEqual(projected);
});

longTest('back-projection takes images and histograms of any size', () =>
  expectAtAnySize(
    [
      [noise(20, 9, 'u8', 3), noise(7, 5)],
      [noise(3, 33, 'u8', 3), noise(1, 40)],
    ],
    (a, hist) => f.calcBackProject(a, hist, { channels: [2, 0], range: [10, 200] }),
  ),
);

test.each([
  [{ channel: 0, channels: [1] }, 'invalid_argument', /takes channel or channels, but got both/],
  [{ channels: [1], range: [0, 9], ranges: [0, 9] }, 'invalid_argument', /takes range or ranges/],
  [{ channels: [0, 3] }, 'type_mismatch', /channels\[1\] must be below 3/],
  [{ channels: [] }, 'invalid_argument', /a list for 1 to 4 dimensions/],
  [{ channels: [0, 1], bins: [2, 2, 2] }, 'invalid_argument', /bins must be one number, or one for each dimension/],
  [{ channels: [0, 1], ranges: [[0, 9]] }, 'invalid_argument', /ranges must be one for each dimension/],
  [{ channels: [0, 1], ranges: [0, 9, 4] }, 'invalid_argument', /ranges\[1\] must be two numbers/],
  [{ channels: [0, 1], bins: 65536 }, 'limit_exceeded', /65536x65536 bins are more than/],
] as const)('calcHist refuses %j', (options, code, message) =>
  expectFailure(() => f.calcHist(image, options), code, message),
);

test('calcBackProject needs the bins of three dimensions, and checks them', async () => {
  const project = (options: object) =>
    f.evaluate(f.calcBackProject(image, noise(4, 8), { channels: [0, 1, 2], ...options }));
  await expectFailure(() => project({}), 'invalid_argument', /bins must be given/);
  await expectFailure(() => project({ bins: 4 }), 'size_mismatch', /hist must be 4x16 for those bins, but is 4x8/);
});
