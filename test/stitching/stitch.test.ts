// Photographs whose cameras are known, but not told.
import { describe, expect, test } from 'vitest';
import { estimateTransform, stitch } from '../../src/stitching.js';
import { expectFailure, longTest } from '../support/helpers.js';
import {
  brighter,
  compared,
  DEGREE,
  patches,
  picture,
  product,
  scanOf,
  shoot,
  sliding,
  sphere,
  worldOf,
  type Shot,
} from './scenes.js';

const world = sphere(1200);
const page = worldOf(patches(420, 320, 2));
const USUAL = { width: 200, height: 150, focal: 220 };
const FEW = { nFeatures: 500 };
const blank = picture(USUAL.width, USUAL.height, () => [99, 99, 99]);
const transposed = (rows: number[][]) => rows.map((_, x) => rows.map((row) => row[x]));

/** The worst share by which a focal length is off, and the worst degrees by which a camera is, against the first. */
function errorsOf(placed: any[], known: any[]) {
  const turnOf = (all: any[], at: number) => product(transposed(all[0].rotation), all[at].rotation);
  const truths = placed.map(({ index }) => known[index]);
  const angles = placed.map((_, at) => {
    const rest = product(transposed(turnOf(placed, at)), turnOf(truths, at));
    return Math.acos(Math.min((rest[0][0] + rest[1][1] + rest[2][2] - 1) / 2, 1)) / DEGREE;
  });
  const zooms = placed.map(({ cameraMatrix }, at) => Math.abs(cameraMatrix[0][0] / truths[at].cameraMatrix[0][0] - 1));
  return { focal: Math.max(...zooms), degrees: Math.max(...angles) };
}

async function expectCameras(shots: Shot[], options: object = FEW) {
  const { images, layout } = shoot(world, shots, USUAL);
  const result = await estimateTransform(images, options);
  expect(result.unplaced).toEqual([]);
  const { focal, degrees } = errorsOf(result.placed, layout.placed);
  expect(focal).toBeLessThan(0.01);
  expect(degrees).toBeLessThan(0.4);
  return { ...result, images };
}

describe('a turning camera', () => {
  const shots = [{ yaw: 28, change: brighter(1.2) }, { yaw: 180 }, { yaw: -28, change: brighter(0.8) }, { yaw: 0 }];
  const { images, layout } = shoot(world, shots, { ...USUAL, pitch: 12 });

  test('gives the world with a level horizon, and says what it left out', async () => {
    const result = await stitch([...images, blank], FEW);
    expect(result.placed.map(({ index }) => index)).toEqual([0, 2, 3]);
    expect(result.unplaced).toEqual([
      { index: 1, reason: 'no_overlap' },
      { index: 4, reason: 'few_features' },
    ]);
    expect(errorsOf(result.placed, layout.placed)).toEqual({
      focal: expect.closeTo(0, 2),
      degrees: expect.closeTo(0, 0.5),
    });
    expect(result.rms).toBeLessThan(0.5);
    expect(compared(result, world, true).mean).toBeLessThan(3);
  });

  longTest('gives the same panorama in any order', async () => {
    const [first, second] = [await stitch(images, FEW), await stitch(images.toReversed(), FEW)];
    expect(Buffer.compare(first.panorama.data as Uint8Array, second.panorama.data as Uint8Array)).toBe(0);
    expect(second.unplaced).toEqual([{ index: 2, reason: 'no_overlap' }]);
  });

  longTest('closes a full circle', async () => {
    const { images, placed } = await expectCameras(
      [0, 3, 6, 9, 2, 5, 8, 1, 4, 7].map((at) => ({ yaw: 36 * at, pitch: 4 * (at % 2), width: 250 })),
    );
    expect(Math.max(...placed.map(({ rotation }) => Math.abs(rotation[1][0])))).toBeLessThan(0.003);
    expect(await stitch(images, FEW)).toMatchObject({ isFullCircle: true, area: { width: 1382 } });
  });

  longTest('may zoom, stand on its side, and change its size and format', () =>
    expectCameras(
      [
        { yaw: -25, focal: 160, channels: 4 },
        { yaw: 0, width: 150, height: 200, roll: 90, depth: 'u16' },
        { yaw: 20, focal: 440, width: 380, height: 300, channels: 1 },
        { yaw: 42, change: brighter(0.15) },
      ],
      {},
    ),
  );

  longTest('may have a very wide lens', () =>
    expectCameras(
      [0, 70, 140].map((yaw) => ({ yaw, width: 400, height: 200, focal: 150 })),
      {},
    ),
  );

  longTest('is found by SIFT too', () => expectCameras([{ yaw: 0 }, { yaw: 25, roll: 30 }], { features: 'sift' }));

  longTest('is found in small copies, and told in the pixels of the originals', () =>
    expectCameras(
      [0, 25].map((yaw) => ({ yaw, width: 801, height: 603, focal: 900 })),
      { registrationResol: 0.05 },
    ),
  );

  longTest('leaves out the smaller of two panoramas', async () => {
    const { images } = shoot(
      world,
      [180, 0, 205, 25, 50].map((yaw) => ({ yaw })),
      USUAL,
    );
    expect((await estimateTransform(images, FEW)).unplaced).toEqual(
      [0, 2].map((index) => ({ index, reason: 'other_group' })),
    );
  });

  longTest('is not misled by a poster that hangs in two places', async () => {
    const posters = (u: number, v: number) => {
      const centre = [-0.75, 0.75].find((each) => Math.abs(u - each) < 0.17 && Math.abs(v - Math.PI / 2) < 0.25);
      return centre === undefined ? world(u, v) : page(200 * (u - centre), 200 * v);
    };
    const { images, layout } = shoot(
      posters,
      [-50, -25, 0, 25, 50].map((yaw) => ({ yaw })),
      USUAL,
    );
    const { placed } = await estimateTransform(images);
    expect([placed.length, errorsOf(placed, layout.placed).degrees < 0.5]).toEqual([5, true]);
  });

  longTest('is not joined by a logo that two photographs share', async () => {
    const stamped = (colour: number[], x: number, y: number) => (x < 70 && y < 60 ? page(x, y) : colour);
    const { images } = shoot(world, [{ yaw: 0 }, { yaw: 180 }], { ...USUAL, change: stamped });
    expect((await estimateTransform(images)).unplaced.map(({ reason }) => reason)).toEqual([
      'no_overlap',
      'no_overlap',
    ]);
  });

  longTest('does not explain a picture that was stretched', async () => {
    const stretched = scanOf(
      page,
      [
        [1.25, 0.2, 20],
        [0, 1, 0],
      ],
      250,
      250,
    );
    const { placed, unplaced } = await estimateTransform([scanOf(page, sliding(0, 0), 300, 250), stretched]);
    expect([placed, unplaced.map(({ reason }) => reason)]).toEqual([[], ['inconsistent', 'inconsistent']]);
  });

  longTest('joins parts of one picture, and a picture with itself', async () => {
    const [left, right] = [0, 120].map((x) => scanOf(page, sliding(x, 0), 200, 150));
    expect((await stitch([left, right], FEW)).panorama).toMatchObject({
      width: expect.closeTo(320, -0.7),
      height: expect.closeTo(150, -0.7),
    });
    const twice = await stitch([left, left], { ...FEW, warp: 'plane' });
    expect([twice.area.width, twice.area.height, twice.rms]).toEqual([200, 150, expect.closeTo(0)]);
  });
});

describe('scans', () => {
  const expectPlaces = (placed: any[], matrices: number[][][]) =>
    expect(placed.map(({ matrix }) => matrix)).toEqual(
      matrices.map((rows) => rows.map((row) => row.map((each, at) => expect.closeTo(each, at < 2 ? 2.3 : 0.3)))),
    );

  test('are laid in the pixels of the first', async () => {
    const matrices = [sliding(0, 0), sliding(310, 190, 175), sliding(20.5, 90.25, -4, 1.1)];
    const result = await stitch(
      matrices.map((matrix) => scanOf(page, matrix, 200, 160)),
      { ...FEW, mode: 'scans' },
    );
    expectPlaces(result.placed, matrices);
    expect(compared(result, page).mean).toBeLessThan(1);
  });

  longTest('may be stretched with fullAffine', async () => {
    const matrices = [
      sliding(0, 0),
      [
        [1.1, 0.08, 90],
        [-0.02, 0.95, 20],
      ],
    ];
    const images = matrices.map((matrix) => scanOf(page, matrix, 220, 200));
    expectPlaces((await estimateTransform(images, { mode: 'scans', fullAffine: true })).placed, matrices);
  });

  longTest('are not matched by what is transparent', async () => {
    const corners = [sliding(0, 0), sliding(100, 0)];
    const images = corners.map(([[, , left]]) =>
      picture(200, 260, (x, y) => (y < 110 ? page(x + left, y) : [...page(x, y), 0]), 4),
    );
    expectPlaces((await estimateTransform(images, { mode: 'scans' })).placed, corners);
  });
});

describe('bad input', () => {
  test('blank images have no place, and give no panorama', async () => {
    const unplaced = [0, 1].map((index) => ({ index, reason: 'few_features' }));
    expect(await estimateTransform([blank, blank])).toEqual({ placed: [], unplaced, rms: 0 });
    await expectFailure(() => stitch([blank, blank]), 'invalid_data', /no two .*too plain .*images\[0, 1\]/);
  });

  longTest('nor have single pixels and lines', async () => {
    const images = [picture(1, 1, page), picture(300, 1, page), picture(2, 3000, page)];
    for (const features of ['orb', 'sift'] as const)
      expect((await estimateTransform(images, { features, registrationResol: 0.0001 })).unplaced).toHaveLength(3);
  });

  test.each<[any, any, string, RegExp]>([
    [[blank], {}, 'invalid_argument', /images must be a list of at least 2 images/],
    [blank, {}, 'invalid_argument', /but is a Mat/],
    [[blank, undefined], {}, 'invalid_argument', /images\[1\] must be an image/],
    [[blank, blank], { mode: 'SCANS' }, 'invalid_argument', /mode must be one of/],
    [[blank, blank], { fullAffine: true }, 'invalid_argument', /"scans" for fullAffine/],
    [[blank, blank], { mode: 'scans', waveCorrection: true }, 'invalid_argument', /"panorama" for waveCorrection/],
    [[blank, blank], { nFeatures: 1e9 }, 'invalid_argument', /nFeatures/],
    [[blank, blank], { exposure: true }, 'invalid_argument', /exposure must be one of/],
    [[blank, blank], { bands: 3 }, 'unknown_option', /"bands"/],
    [[blank, blank], { signal: AbortSignal.abort() }, 'aborted', /aborted/],
  ])('is refused: %$', (images, options, code, message) =>
    expectFailure(() => stitch(images, options), code as any, message),
  );
});
