import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { firstDifference } from '../../../../src/testing/compare.js';
import { expectFailure, noise, runs, runWith } from '../../../support/helpers.js';
import {
  at,
  call,
  callAll,
  chunksOf,
  constantOf,
  cv,
  near,
  OUT,
  pointsIn,
  scalarOf,
  tabulate,
} from '../../../support/opencv.js';
import { photograph } from '../../../support/photograph.js';
import { paint } from '../../../support/scenes.js';

const photo = await photograph(333, 250);
const above = (mat: any, level: number) => tabulate(mat, (x, y) => (at(mat, x, y) > level ? 255 : 0));
const sizes = fc.tuple(fc.integer({ min: 1, max: 37 }), fc.integer({ min: 1, max: 21 }));
const speckles = fc
  .tuple(sizes, fc.nat(999), fc.nat(255))
  .map(([[width, height], seed, level]) => above(noise(width, height, 'u8', 1, seed), level));

/** On thresholded photographs, on flat images and on random ones. */
async function forMasks(check: (mask: any) => Promise<void>) {
  for (const level of [-1, 60, 120, 170, 255]) await check(above(photo, level));
  await fc.assert(fc.asyncProperty(speckles, check), runs(40));
}

test.each([4, 8] as const)("components of connectivity %i are OpenCV's", (connectivity) =>
  forMasks(async (mask) => {
    const [labels, boxes, centroids, count] = callAll(
      'connectedComponentsWithStats',
      mask,
      OUT,
      OUT,
      OUT,
      connectivity,
    );
    const stats = chunksOf(boxes.data, 5).map(([x, y, width, height, area], label) =>
      area > 0
        ? {
            x,
            y,
            width,
            height,
            area,
            centroid: near(pointsIn(centroids.data.subarray(2 * label, 2 * label + 2))[0], 1e-9),
          }
        : { x: 0, y: 0, width: 0, height: 0, area, centroid: { x: 0, y: 0 } },
    );
    const found = await runWith([mask], (a) => f.connectedComponents(a, { connectivity }));
    expect(firstDifference(found.labels, labels, {})).toBeUndefined();
    expect([found.count, found.stats]).toEqual([[count], stats]);
  }),
);

test.each([
  ['external', 'simple'],
  ['list', 'none'],
  ['ccomp', 'simple'],
  ['tree', 'none'],
  ['tree', 'simple'],
] as const)("%s contours by %s are OpenCV's", (mode, method) =>
  forMasks(async (mask) => {
    const vector = new cv.MatVector();
    const codes = [constantOf('RETR', mode), constantOf('CHAIN_APPROX', method)];
    const links = call('findContours', mask, vector, OUT, ...codes, new cv.Point(3, -2));
    const contours = Array.from({ length: vector.size() }, (_, index) => pointsIn(vector.get(index).data32S));
    const hierarchy = chunksOf(links.data, 4).map(([next, previous, child, parent]) => ({
      next,
      previous,
      child,
      parent,
    }));
    expect(await runWith([mask], (a) => f.findContours(a, mode, method, { offset: { x: 3, y: -2 } }))).toEqual({
      contours,
      hierarchy,
    });
  }),
);

test.each([
  ['l1', 3],
  ['c', 3],
  ['l2', 3],
  ['l2', 5],
  ['l2', 'precise'],
] as const)("distances by %s with a mask of %s are OpenCV's", (type, maskSize) =>
  forMasks(async (mask) => {
    const wanted = mask.data.includes(0)
      ? call('distanceTransform', mask, OUT, constantOf('DIST', type), Number(maskSize) || 0)
      : paint(mask.width, mask.height, () => Infinity, 'f32');
    const found = await runWith([mask], (a) => f.distanceTransform(a, type, { maskSize }));
    expect(firstDifference(found, wanted, { absolute: 1e-4 })).toBeUndefined();
  }),
);

test.each([
  [150, 90],
  [50_000, 3],
])('exact distances to a few zeros in %s by %s pixels', async (width, height) => {
  const zeros = [0, 1, 2, 3, 4].map((index) => ({ x: (index * 37) % 150, y: (index * 53) % height }));
  const wanted = paint(width, height, (x, y) => Math.min(...zeros.map((to) => Math.hypot(x - to.x, y - to.y))), 'f32');
  const mask = paint(width, height, (x, y) => Math.min(at(wanted, x, y), 1));
  const found = await runWith([mask], (a) => f.distanceTransform(a, 'l2'));
  expect(firstDifference(found, wanted, { relative: 2e-7 })).toBeUndefined();
});

describe('floodFill', () => {
  const cases = fc.record({
    size: sizes,
    seed: fc.nat(999),
    channels: fc.constantFrom(1 as const, 3 as const),
    depth: fc.constantFrom('u8', 'f32'),
    isMasked: fc.boolean(),
    options: fc.record({
      loDiff: fc.nat(9),
      upDiff: fc.nat(9),
      fixedRange: fc.boolean(),
      connectivity: fc.constantFrom(4 as const, 8 as const),
    }),
  });

  test("fills OpenCV's region", () =>
    fc.assert(
      fc.asyncProperty(cases, async ({ size: [width, height], seed, channels, depth, isMasked, options }) => {
        const grain = noise(width, height, 'u8', channels, seed);
        const src = tabulate({ ...grain, depth }, (x, y, c) => at(grain, x, y, c) % (c === 0 ? 14 : 4));
        const walls = above(noise(width, height, 'u8', 1, seed + 1), isMasked ? 220 : 255);
        const point = { x: seed % width, y: seed % height };
        const flags = options.connectivity | (77 << 8) | (options.fixedRange ? cv.FLOODFILL_FIXED_RANGE : 0);
        const [image, framed, area] = callAll(
          (a, mask, image, framed) => {
            a.copyTo(image);
            cv.copyMakeBorder(mask, framed, 1, 1, 1, 1, cv.BORDER_CONSTANT);
            return cv.floodFill(
              image,
              framed,
              point,
              scalarOf(200),
              {},
              scalarOf(options.loDiff),
              scalarOf(options.upDiff),
              flags,
            );
          },
          src,
          walls,
          OUT,
          OUT,
        );
        const mask = tabulate(walls, (x, y) => (at(framed, x + 1, y + 1) === 77 ? 255 : 0));
        const found = await runWith([src, walls], (a, walls) =>
          f.floodFill(a, point, 200, { ...options, ...(isMasked && { mask: walls }) }),
        );
        expect(found).toEqual({ image, mask, area: [area], rect: { ...callAll('boundingRect', mask)[0] } });
      }),
      runs(150),
    ));

  test.each([4, 8] as const)('follows long spans of a photograph, with connectivity %i', async (connectivity) => {
    const point = { x: photo.width >> 1, y: 3 };
    const [image, area] = callAll(
      (a, image) => {
        a.copyTo(image);
        const unused = new cv.Mat();
        const area = cv.floodFill(image, unused, point, scalarOf(0), {}, scalarOf(3), scalarOf(2), connectivity);
        unused.delete();
        return area;
      },
      photo,
      OUT,
    );
    expect(area).toBeGreaterThan(1000);
    const found = await runWith([photo], (a) => f.floodFill(a, point, 0, { loDiff: 3, upDiff: 2, connectivity }));
    expect(found).toMatchObject({ image, area: [area] });
  });

  test('a negative tolerance is refused', () =>
    expect(runWith([photo], (a) => f.floodFill(a, { x: 0, y: 0 }, 0, { upDiff: -1 }))).rejects.toThrow(
      /upDiff must be at least 0/,
    ));

  test('a seed outside fills nothing', async () => {
    expect(await runWith([photo], (a) => f.floodFill(a, { x: -1, y: 1e9 }, 0))).toMatchObject({
      image: photo,
      area: [0],
    });
  });
});

test('a region that winds through a million pixels needs no recursion', async () => {
  const snake = paint(1000, 1001, (x, y) => (y % 2 === 0 || x === (y % 4 === 1 ? 999 : 0) ? 255 : 0));
  const found = await runWith([snake], (a) => ({
    area: f.floodFill(a, { x: 0, y: 0 }, 1).area,
    count: f.connectedComponents(a).count,
    hierarchy: f.findContours(a, 'tree', 'simple').hierarchy,
  }));
  expect(found).toMatchObject({ area: [501_500], count: [2], hierarchy: [{ parent: -1 }] });
});

test('several channels are refused', () =>
  expectFailure(
    () => f.findContours(new f.GMat('u8', 3) as any, 'list', 'none'),
    'type_mismatch',
    /^findContours: src must be an image of 1 channel/,
  ));
