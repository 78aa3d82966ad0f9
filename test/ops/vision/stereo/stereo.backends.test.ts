// What block matching does after it has found the least cost.
import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { COMPILED_BACKEND, expectFailure, leading, longTest, matOf, noise, runWith } from '../../../support/helpers.js';
import { reader } from '../../../support/own-ops.js';
import { paint, shareOf, texture } from '../../../support/scenes.js';
import { expectAtAnySize } from '../../any-size.js';
import { despeckled } from './oracles.js';

const OPTIONS = { backend: COMPILED_BACKEND } as const;
const match = (pair: f.Mat[], options: f.BlockMatchingOptions) =>
  runWith(pair, (left, right) => f.stereoBM(left, right, options), OPTIONS);

/** From the whole list of a pixel's costs. */
function disparityOf(costs: number[], uniquenessRatio: number) {
  const least = Math.min(...costs);
  const best = costs.indexOf(least);
  const bar = least + Math.floor((least * uniquenessRatio) / 100);
  if (costs.some((cost, at) => Math.abs(at - best) > 1 && cost <= bar)) return -1;
  const [lower = costs[best + 1], higher = costs[best - 1]] = [costs[best - 1], costs[best + 1]];
  const offset = Math.trunc((256 * (lower - higher)) / (lower + higher - 2 * least + Math.abs(lower - higher))) || 0;
  return Math.floor((256 * best + offset + 15) / 16) / 16;
}

// Disparities are tried in batches of 16, of which the last may overlap.
test.each(
  leading(1, [
    [35, 3],
    [48, 1],
    [17, 5],
    [3, 3],
    [2, 1],
    [1, 3],
  ]),
)('uniqueness and fractions follow the costs of %i disparities in blocks of %i', async (numDisparities, blockSize) => {
  const pair = [1, 2].map((seed) => paint(110, 14, texture(seed, 5)));
  const [own, other] = pair.map(reader);
  const offsets = Array.from({ length: blockSize }, (_, at) => at - (blockSize >> 1));
  const costAt = (x: number, y: number, d: number) =>
    offsets
      .flatMap((dy) => offsets.map((dx) => Math.abs(own(x + dx, y + dy) - other(x + dx - d, y + dy))))
      .reduce((sum, each) => sum + each);
  const costsAt = (x: number, y: number) => Array.from({ length: numDisparities }, (_, d) => costAt(x, y, d));
  const wanted = paint(110, 14, (x, y) => (x < numDisparities - 1 ? -1 : disparityOf(costsAt(x, y), 25)), 'f32');
  const options = { numDisparities, blockSize, textureThreshold: 0, uniquenessRatio: 25, subPixel: true };
  expect([...(await match(pair, { ...options, preFilter: 'none' })).data]).toEqual([...wanted.data]);
});

longTest('finds a shift of a fraction of a pixel, and nothing in stripes that repeat', async () => {
  const wall = texture(1, 5);
  const scene = (x: number, y: number) => (y < 20 ? wall(x, y) : 128 + 90 * Math.sin((x * Math.PI) / 3));
  const pair = [0, 4.4].map((shift) => paint(60, 40, (x, y) => scene(x + shift, y)));
  const at = reader(await match(pair, { numDisparities: 16, blockSize: 9, uniquenessRatio: 15, subPixel: true }));
  expect(shareOf([20, 0, 55, 15], (x, y) => Math.abs(at(x, y) - 4.4) < 0.25)).toBeGreaterThan(0.95);
  expect(shareOf([20, 26, 55, 40], (x, y) => at(x, y) === -1)).toBe(1);
});

test('the speckle options filter the disparities', async () => {
  const pair = [1, 2].map((seed) => paint(40, 20, texture(seed, 5)));
  const options = { numDisparities: 8, blockSize: 3 };
  const plain = await match(pair, options);
  const filtered = await match(pair, { ...options, speckleWindowSize: 12, speckleRange: 1 });
  expect(filtered.data).toEqual(despeckled(plain, -1, 12, 1).data);
  expect(filtered.data).not.toEqual(plain.data);
});

test('a speckle is joined by small steps, but not at corners or through unknown pixels', async () => {
  const map = matOf('i16', [
    [1, 2, 3, 9, 0, 1],
    [7, 7, 4, 0, 9, 1],
    [7, 6, 5, 9, 0, 1],
  ]);
  const filtered = await runWith([map], (a) => f.filterSpeckles(a, 0, 3, 1), OPTIONS);
  expect([...filtered.data]).toEqual([1, 2, 3, 0, 0, 0, 7, 7, 4, 0, 0, 0, 7, 6, 5, 0, 0, 0]);
});

longTest('filterSpeckles takes any size', () =>
  expectAtAnySize([[noise(33, 20)], [noise(1, 1)], [noise(2, 40)]], (a) => f.filterSpeckles(a, 0, 4, 60)),
);

test('wrong settings are refused', async () => {
  const [grey, colour]: any[] = [noise(4, 4), noise(4, 4, 'u8', 3)];
  await expectFailure(() => f.filterSpeckles(colour, 0, 4, 1), 'type_mismatch', /src must be an image of 1 channel/);
  await expectFailure(() => f.filterSpeckles(grey, 0, 4, -1), 'invalid_argument', /maxDiff must be at least 0/);
  await expectFailure(() => f.stereoBM(grey, grey, { uniquenessRatio: -1 }), 'invalid_argument', /uniquenessRatio/);
});
