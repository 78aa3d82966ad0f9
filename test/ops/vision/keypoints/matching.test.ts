import { expect, test } from 'vitest';
import { Rng } from '../../../../src/core/rng.js';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, longTest, matOf } from '../../../support/helpers.js';
import { matOfRows, nearestByOpenCv } from './opencv-js.js';

const ops: any = f;
const run = (values: any): Promise<any> => f.evaluate(values, { backend: 'wasm', threads: 1 });

const rng = Rng.seeded(1);
const KINDS = {
  bytes: (length: number) => Uint8Array.from({ length }, () => rng.below(256)),
  'whole floats': (length: number) => Float32Array.from({ length }, () => 255 * rng.below(2)),
  floats: (length: number) => Float32Array.from({ length }, () => rng.real() - 0.5),
};
const drawn = (kind: keyof typeof KINDS, length: number, count: number) =>
  Array.from({ length: count }, () => KINDS[kind](length));

test.each<[keyof typeof KINDS, number, string, number, number]>(
  leading(3, [
    ['bytes', 32, 'hamming', 140, 37],
    ['whole floats', 128, 'l2', 33, 35],
    ['floats', 13, 'l2', 20, 35],
    ['bytes', 32, 'hamming', 257, 2049],
    ['bytes', 1, 'hamming', 1, 17],
    ['whole floats', 128, 'l2', 1, 2100],
    ['floats', 16, 'l2', 130, 40],
    ['bytes', 61, 'hamming', 33, 50],
    ['bytes', 32, 'hamming2', 33, 50],
    ['bytes', 70, 'hamming2', 33, 50],
    ['bytes', 7, 'l2', 33, 50],
    ['bytes', 40, 'l1', 33, 50],
    ['whole floats', 256, 'l2sqr', 129, 2100],
    ['whole floats', 257, 'l2', 33, 50],
    ['floats', 64, 'l1', 33, 50],
    ['floats', 8, 'l2sqr', 33, 2],
  ]),
)("the nearest among %s of length %d by %s are OpenCV's, for %d and %d", async (kind, length, norm, queries, count) => {
  const [query, train] = [drawn(kind, length, queries), drawn(kind, length, count)];
  const expected = nearestByOpenCv(query, train, 3, norm).map((list) =>
    list.map((match) => (kind === 'floats' ? { ...match, distance: expect.closeTo(match.distance, 4) } : match)),
  );
  expect(await run(ops.knnMatch(query, train, 3, { norm }))).toEqual(expected);
});

const [query, train] = [drawn('bytes', 32, 60), drawn('bytes', 32, 45)];
const ranked = nearestByOpenCv(query, train, train.length, 'hamming');

test('matchDescriptors keeps the best matches that pass each test', async () => {
  const best = ranked.map(([first]) => first);
  const clear = best.filter(({ queryIdx, distance }) => distance < 0.97 * ranked[queryIdx][1].distance);
  const mutual = nearestByOpenCv(query, train, 1, 'hamming', true).flat();
  const isMutual = ({ queryIdx }: any) => mutual.some((each) => each.queryIdx === queryIdx);
  const cases = [{}, { ratio: 0.97 }, { crossCheck: true }, { maxDistance: 110 }, { ratio: 0.97, crossCheck: true }];
  const expected = [best, clear, mutual, best.filter(({ distance }) => distance <= 110), clear.filter(isMutual)];
  expect(new Set(expected.map(({ length }) => length)).size).toBe(5);
  const found = [];
  for (const options of leading(3, cases)) found.push(await run(f.matchDescriptors(query, train, options)));
  expect(found).toEqual(leading(3, expected));
});

test('radiusMatch includes its limit', async () => {
  const expected = ranked.map((list) => list.filter(({ distance }) => distance <= 112));
  expect(expected.flat().map(({ distance }) => distance)).toContain(112);
  expect(await run(f.radiusMatch(query, train, 112))).toEqual(expected);
});

longTest('a k beyond the length of train ranks all of it', async () => {
  for (const k of [45, 2 ** 40]) expect(await run(f.knnMatch(query, train, k))).toEqual(ranked);
});

longTest('a mask rules pairs out, in both directions of a cross-check', async () => {
  const isOpen = (queryIdx: number, trainIdx: number) => queryIdx > 0 && (queryIdx + 2 * trainIdx) % 5 < 2;
  const mask: any = matOf(
    'u8',
    query.map((_, y) => train.map((__, x) => +isOpen(y, x))),
  );
  const open = ranked.map((list) => list.filter(({ queryIdx, trainIdx }) => isOpen(queryIdx, trainIdx)));
  expect(await run(f.knnMatch(query, train, 2, { mask }))).toEqual(open.map((list) => list.slice(0, 2)));
  const byDistance = open.flat().sort((a, b) => a.distance - b.distance);
  const mutual = open
    .flatMap((list) => list.slice(0, 1))
    .filter((best) => byDistance.find(({ trainIdx }) => trainIdx === best.trainIdx) === best);
  expect(await run(f.matchDescriptors(query, train, { mask, crossCheck: true }))).toEqual(mutual);
});

longTest('descriptors may be Mats, parts of Mats, Buffers or plain arrays', async () => {
  const expected = ranked.map(([first]) => first);
  const padded = matOfRows(train.map((row) => Uint8Array.of(9, ...row))).roi({ x: 1, y: 0, width: 32, height: 45 });
  expect(await run(f.matchDescriptors(matOfRows(query), padded))).toEqual(expected);
  expect(
    await run(
      f.matchDescriptors(
        query.map((row) => Buffer.from(row)),
        train,
      ),
    ),
  ).toEqual(expected);
  expect(
    await run(
      f.matchDescriptors(
        query.map((row) => [...row]),
        train,
        { norm: 'hamming' },
      ),
    ),
  ).toEqual(expected);
});

test('an empty side has no matches, and a lone descriptor has no rival in the ratio test', async () => {
  const options = { ratio: 0.97 };
  expect(await run(f.matchDescriptors([], train, options))).toEqual([]);
  expect(await run(f.matchDescriptors(query, [], options))).toEqual([]);
  expect(await run(f.knnMatch(query.slice(0, 2), [], 3, { norm: 'hamming' }))).toEqual([[], []]);
  expect(await run(f.matchDescriptors([train[0]], [train[0]], options))).toEqual([
    { queryIdx: 0, trainIdx: 0, distance: 0 },
  ]);
  expect(await run(f.matchDescriptors([train[0]], [train[0], train[0]], options))).toEqual([]);
});

test.each<[() => unknown, any, RegExp]>([
  [
    () => ops.matchDescriptors(query, drawn('whole floats', 128, 1)),
    'size_mismatch',
    /in train must be 32 as in query, but is 128/,
  ],
  [() => ops.matchDescriptors(query, drawn('floats', 32, 1)), 'type_mismatch', /a norm must be given/],
  [() => ops.matchDescriptors([[1, 2], [3]], train), 'size_mismatch', /length of query\[1\] must be 2/],
  [() => ops.matchDescriptors([{ x: 1, y: 2 }], train), 'invalid_argument', /query\[0\] must be a descriptor/],
  [() => ops.matchDescriptors({ descriptors: query }, train), 'invalid_argument', /query must be a list/],
  [() => ops.matchDescriptors([[1]], [[NaN]]), 'invalid_argument', /train\[0\]\[0\] must be a number within/],
  ...[NaN, -Infinity, 1e17].map((bad): [() => unknown, any, RegExp] => [
    () => ops.matchDescriptors([Float32Array.of(1, 2), Float32Array.of(3, bad)], [[1, 2]]),
    'invalid_argument',
    /query\[1\]\[1\] must be a number within/,
  ]),
  [
    () => ops.matchDescriptors([[0.5]], [[1]], { norm: 'hamming' }),
    'invalid_argument',
    /query\[0\]\[0\] must be a byte/,
  ],
  [() => ops.matchDescriptors(query, train, { ratio: 80 }), 'invalid_argument', /ratio must be above 0 and at most 1/],
  [() => ops.knnMatch(query, train, 0), 'invalid_argument', /k must be an integer of at least 1/],
  [() => ops.knnMatch(query, train, 1, { mask: matOf('u8', [[1]]) }), 'size_mismatch', /mask must be 45x60/],
  [() => ops.knnMatch(Array(5000).fill([1]), Array(5000).fill([1]), 5000), 'limit_exceeded', /the size of the matches/],
])('refuses what cannot be matched, case %#', (build, code, message) =>
  expectFailure(() => run(build()), code, message),
);
