// Panoramas from known cameras, against the world that they show.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as f from '../../src/index.js';
import { composePanorama } from '../../src/stitching.js';
import { expectFailure, leading, longTest } from '../support/helpers.js';
import { brighter, compared, layoutOf, patches, picture, scanOf, shoot, sliding, sphere, worldOf } from './scenes.js';

const world = sphere(600);
const page = worldOf(patches(300, 200, 2));
const ROW = [{ yaw: -28 }, { yaw: 0, pitch: 4, roll: 3 }, { yaw: 27, pitch: -3 }];
const SIDE_BY_SIDE = [sliding(0, 0), sliding(80, 0)];
const rowOf = ({ panorama }: any, y: number, channel = 0) =>
  Array.from({ length: panorama.width }, (_, x) => panorama.at(y, x, channel));
const stepsOf = (levels: number[]) => levels.slice(1).map((level, at) => level - levels[at]);
const flat = (level: number, width = 200, height = 100) => picture(width, height, () => [level, level, level]);

describe('warping', () => {
  longTest.each([
    ['spherical', f.buildWarpSphericalMaps],
    ['cylindrical', f.buildWarpCylindricalMaps],
    ['plane', f.buildWarpPlaneMaps],
  ] as const)('one photograph on the %s surface lies where its maps say', async (warp, maps) => {
    const { images, layout } = shoot(world, [{ yaw: 20, pitch: 15, roll: 10 }]);
    const { panorama, mask, area, scale } = await composePanorama(images, layout, { warp });
    const wider = { x: area.x - 2, y: area.y - 2, width: area.width + 4, height: area.height + 4 };
    const { mapX, mapY } = await f.evaluate(
      maps(wider, layout.placed[0].cameraMatrix, layout.placed[0].rotation, scale),
    );
    const seen = worldOf(images[0]);
    let [wrong, shown] = [0, 0];
    mapX.data.forEach((x, at) => {
      const [y, column, row] = [mapY.data[at], (at % wider.width) - 2, Math.floor(at / wider.width) - 2];
      const isShown = mask.data[row * area.width + column] === 255 && column >= 0 && column < area.width;
      const depth = Math.min(x + 0.5, 159.5 - x, y + 0.5, 119.5 - y);
      if (Math.abs(depth) > 0.01 && isShown !== depth > 0) wrong++;
      if (depth > 0.5 && Math.abs(panorama.at(row, column, 1) - seen(x, y)[1]) > 1.5) wrong++;
      shown += +isShown;
    });
    expect([wrong, shown > 160 * 100, scale]).toEqual([0, true, 200]);
  });

  test('parts of one picture give that picture, and nothing where there is no part', async () => {
    const corners = [sliding(0, 0), sliding(90, 13), sliding(40, 70)];
    const result = await composePanorama(
      corners.map((corner) => scanOf(page, corner, 130, 100)),
      layoutOf(corners),
    );
    const isCovered = (x: number, y: number) =>
      corners.some(([[, , left], [, , top]]) => x >= left && x < left + 130 && y >= top && y < top + 100);
    expect(result).toMatchObject({ area: { x: 0, y: 0, width: 220, height: 170 }, scale: 1, isFullCircle: false });
    expect(
      Buffer.compare(
        result.panorama.data as Uint8Array,
        picture(220, 170, (x, y) => (isCovered(x, y) ? page(x, y) : [0, 0, 0])).data,
      ),
    ).toBe(0);
    expect(result.mask.data.every((level, at) => level === 255 * +isCovered(at % 220, Math.floor(at / 220)))).toBe(
      true,
    );
  });

  longTest('a panorama across the back of the circle stays in one piece', async () => {
    const { images, layout } = shoot(world, [{ yaw: -165 }, { yaw: 170 }]);
    const result = await composePanorama(images, layout);
    expect([result.area.width < 250, compared(result, world).mean < 0.6]).toEqual([true, true]);
  });

  longTest('a full circle has no gap, and no step where its ends meet', async () => {
    const levels = [90, 100, 110, 120, 130, 170];
    const shots = levels.map((level, at) => ({ yaw: 60 * at + 210, change: () => [level, level, level] }));
    const { images, layout } = shoot(world, shots, { focal: 100 });
    const result = await composePanorama(images, layout, { exposure: 'no', numBands: 4 });
    expect(result).toMatchObject({ isFullCircle: true, area: { x: -314, width: 628 }, scale: 628 / (2 * Math.PI) });
    const row = rowOf(result, 50);
    expect(Math.max(...stepsOf([...row, row[0]]).map(Math.abs))).toBeLessThanOrEqual(5);
    expect(Math.abs(row[0] - 130)).toBeLessThan(12);
  });

  longTest('a whole sphere has its poles', async () => {
    const faces = [0, 90, 180, 270].map((yaw) => ({ yaw })).concat([90, -90].map((pitch) => ({ yaw: 10, pitch })));
    const { images, layout } = shoot(
      world,
      faces.map((face, at) => ({ ...face, change: brighter(0.8 + 0.08 * at) })),
      { width: 260, height: 260, focal: 100 },
    );
    const result = await composePanorama(images, layout);
    expect(result.area).toEqual({ x: -314, y: 0, width: 628, height: 314 });
    expect(result.mask.data.every((level) => level === 255)).toBe(true);
    expect(compared(result, world, true).mean).toBeLessThan(2.5);
  });

  longTest.each(['nearest', 'cubic', 'lanczos4'] as const)(
    '%s interpolation shows the world',
    async (interpolation) => {
      const { images, layout } = shoot(world, ROW);
      expect(compared(await composePanorama(images, layout, { interpolation }), world).mean).toBeLessThan(
        interpolation === 'nearest' ? 1.2 : 0.5,
      );
    },
  );

  longTest('a smaller panorama averages what it cannot show', async () => {
    const stripes = picture(200, 200, (x) => [0, 1, 2].map(() => 200 * (x % 2)));
    const result = await composePanorama([stripes], layoutOf([sliding(0, 0)]), { compositingResol: 0.0016 });
    expect([result.scale, result.area.width]).toEqual([expect.closeTo(0.2), 40]);
    expect(new Set(result.panorama.data)).toEqual(new Set([100]));
  });

  longTest('scans far from the origin lose no precision', async () => {
    const far = [sliding(2 ** 30, -(2 ** 30)), sliding(2 ** 30 + 80, -(2 ** 30))];
    const { panorama } = await composePanorama(
      SIDE_BY_SIDE.map((corner) => scanOf(page, corner, 120, 60)),
      layoutOf(far),
    );
    expect(Buffer.compare(panorama.data as Uint8Array, picture(200, 60, page).data)).toBe(0);
  });

  longTest('photographs that are painted in pieces show no joints', async () => {
    const corners = [sliding(0, 0), sliding(0, 30)];
    const result = await composePanorama([flat(100, 9000, 50), flat(140, 9000, 50)], layoutOf(corners), {
      numBands: 3,
      seams: 'voronoi',
    });
    for (const y of [5, 35, 40, 45, 75])
      expect(Math.max(...stepsOf(rowOf(result, y).slice(1000, 8000)).map(Math.abs))).toBeLessThanOrEqual(1);
    expect([5, 40, 75].map((y) => result.panorama.at(y, 4500))).toEqual([100, expect.closeTo(120, -1), 140]);
  });

  longTest('single pixels, and scans that do not touch, keep their values', async () => {
    const dots = [10, 20, 30].map((level) => flat(level, 1, 1));
    const result = await composePanorama(dots, layoutOf([sliding(0, 0), sliding(1, 0), sliding(4, 0)]), {
      exposure: 'gain_blocks',
    });
    expect(rowOf(result, 0)).toEqual([10, 20, 0, 0, 30]);
  });
});

describe('exposure', () => {
  const missWith = async (changes: any[], exposure?: any) => {
    const { images, layout } = shoot(
      world,
      ROW.map((shot, at) => ({ ...shot, change: changes[at] })),
    );
    return compared(await composePanorama(images, layout, { exposure }), world, true);
  };

  longTest.each([undefined, 'gain', 'channels', 'channels_blocks'])(
    '%s evens out gains, and keeps their mean',
    async (exposure) => {
      const { mean, gain } = await missWith([0.8, 1, 1.25].map(brighter), exposure);
      expect([mean < 0.7, gain]).toEqual([true, expect.closeTo(1, 2)]);
    },
  );

  longTest('"no" leaves them', async () =>
    expect((await missWith([0.8, 1, 1.25].map(brighter), 'no')).mean).toBeGreaterThan(10),
  );

  longTest('only "channels" evens out tints', async () => {
    const tints = [0.8, 1, 1.25].map((tint) => ([r, g, b]: number[]) => [r * tint, g, b / tint]);
    expect([(await missWith(tints, 'channels')).mean < 0.7, (await missWith(tints, 'gain')).mean > 5]).toEqual([
      true,
      true,
    ]);
  });

  longTest('blocks make photographs agree where their brightness falls off', async () => {
    const shaded = picture(320, 200, (x) => [0, 1, 2].map(() => 150 - x / 8));
    const stepWith = async (exposure: any) => {
      const layout = layoutOf([sliding(0, 0), sliding(200, 0), sliding(200, 130), sliding(0, 130)]);
      const images = [shaded, picture(320, 200, (x, y) => [0, 1, 2].map(() => 110 + y / 4)), shaded, shaded];
      const result = await composePanorama(images, layout, { exposure, numBands: 0, seams: 'voronoi' });
      return Math.max(...[20, 110, 300].flatMap((y) => stepsOf(rowOf(result, y)).map(Math.abs)));
    };
    expect(await stepWith('gain_blocks')).toBeLessThan((await stepWith('gain')) / 2);
  });

  longTest('clipped highlights and a thing in one photograph alone do not sway the gains', async () => {
    const sky = (x: number, y: number) => (y < 50 ? [230, 230, 230] : page(x, y));
    const isThing = (x: number, y: number) => x < 20 && y > 70;
    const second = picture(120, 100, (x, y) => (isThing(x, y) ? [15, 15, 15] : brighter(1.21)(sky(x + 80, y))));
    const { panorama } = await composePanorama([picture(120, 100, sky), second], layoutOf(SIDE_BY_SIDE), {
      exposure: 'gain',
    });
    expect(panorama.at(80, 10) / page(10, 80)[0]).toBeCloseTo(1.1, 1.5);
  });
});

describe('blending', () => {
  test.each(leading(1, [6, 60]))(
    'a step becomes a ramp as wide as the bands say, over an overlap of %i',
    async (overlap) => {
      const layout = layoutOf([sliding(0, 0), sliding(200 - overlap, 0)]);
      const rowWith = async (numBands: number) =>
        rowOf(await composePanorama([flat(60), flat(180)], layout, { numBands }), 50);
      expect(new Set(await rowWith(0))).toEqual(new Set([60, 180]));
      for (const bands of [3, 5]) {
        const row = await rowWith(bands);
        expect([row[0], row.at(-1), Math.min(...stepsOf(row))]).toEqual([60, 180, 0]);
        // The coarsest weights are a bell whose spread is 0.8 of their pixels, so it peaks at about a half.
        expect(Math.max(...stepsOf(row))).toBeLessThanOrEqual(Math.ceil((0.7 * 120) / 2 ** bands));
      }
    },
  );

  longTest('fine detail that is out of step is not averaged away', async () => {
    const stripes = (phase: number) => picture(120, 100, (_, y) => [0, 1, 2].map(() => 110 + 20 * ((y + phase) % 2)));
    const result = await composePanorama([stripes(0), stripes(1)], layoutOf(SIDE_BY_SIDE), { numBands: 4 });
    const [even, odd] = [rowOf(result, 50), rowOf(result, 51)];
    expect(even.filter((level, x) => Math.abs(level - odd[x]) < 19)).toEqual([]);
  });
});

describe('a thing that moves', () => {
  const corners = [sliding(0, 0), sliding(60, 0)];
  /** How many discs' worth of red there is, and how many pixels are neither that nor the page. */
  async function discsAfter(places: number[][], options?: object) {
    const images = corners.map((corner, at) =>
      scanOf(
        (x, y) => (Math.hypot(x - places[at][0], y - places[at][1]) < 10 ? [250, 10, 10] : page(x, y)),
        corner,
        200,
        100,
      ),
    );
    const { panorama } = await composePanorama(images, layoutOf(corners), options);
    let [red, stray] = [0, 0];
    for (let at = 0; at < 260 * 100; at++) {
      const isNear = (colour: number[]) =>
        colour.every((level, channel) => Math.abs(panorama.data[3 * at + channel] - level) < 6);
      if (isNear([250, 10, 10])) red++;
      else if (!isNear(page(at % 260, Math.floor(at / 260)))) stray++;
    }
    return [red / 305, stray];
  }

  test.each(
    leading(1, [
      ['crosses the middle', [100, 50], [160, 50]],
      ['comes the other way', [160, 30], [100, 70]],
      ['moves by less than its size', [126, 50], [134, 50]],
      ['starts at the edge of the overlap', [60, 50], [160, 50]],
      ['is cut off by the edge of one', [198, 50], [110, 50]],
      ['starts outside the overlap', [20, 50], [180, 50]],
      ['ends outside the overlap', [80, 50], [230, 50]],
    ]),
  )('is shown once and whole if it %s', async (_, ...places) => expect(await discsAfter(places)).toEqual([1, 0]));

  longTest('is doubled by seams in the middle', async () =>
    expect(
      await discsAfter(
        [
          [100, 50],
          [160, 50],
        ],
        { seams: 'voronoi' },
      ),
    ).toEqual([2, 0]),
  );
});

describe('formats', () => {
  longTest('grey stays grey, and the richest format of mixed ones wins', async () => {
    const grey = (u: number, v: number) => [0, 1, 2].map(() => world(u, v)[1]);
    for (const [formats, expected] of [
      [[{ channels: 1 }, { channels: 1 }, { channels: 1 }], { channels: 1, depth: 'u8' }],
      [[{ channels: 1 }, { channels: 2 }, { channels: 1, depth: 'u16' }], { channels: 2, depth: 'u16' }],
      [
        [{ channels: 1, width: 400, height: 300, focal: 500 }, { channels: 4, width: 100, height: 150 }, {}],
        { channels: 4, depth: 'u8' },
      ],
    ] as const) {
      const { images, layout } = shoot(
        grey,
        ROW.map((shot, at) => ({ ...shot, ...formats[at] })),
      );
      const result = await composePanorama(images, layout);
      expect(result.panorama).toMatchObject(expected);
      expect(compared(result, grey).mean).toBeLessThan(0.7);
    }
  });

  longTest('what is transparent is filled from others, or stays so', async () => {
    const isHole = (x: number, y: number) => Math.hypot(x - 100, y - 50) < 15 || Math.hypot(x - 30, y - 50) < 10;
    const holed = picture(120, 100, (x, y) => (isHole(x, y) ? [255, 0, 255, 0] : page(x, y)), 4);
    const { panorama } = await composePanorama(
      [holed, scanOf(page, SIDE_BY_SIDE[1], 120, 100)],
      layoutOf(SIDE_BY_SIDE),
    );
    const expected = picture(200, 100, (x, y) => (x < 80 && isHole(x, y) ? [0, 0, 0, 0] : page(x, y)), 4);
    expect(Buffer.compare(panorama.data as Uint8Array, expected.data)).toBe(0);
  });

  longTest('lazy images and views are taken, and images that have no place are not read', async () => {
    const whole = picture(200, 60, page);
    const [left, right] = [0, 80].map((x) => whole.roi({ x, y: 0, width: 120, height: 60 }));
    const { placed } = layoutOf(SIDE_BY_SIDE);
    const images = [f.bitwiseNot(f.bitwiseNot(left)), right, null as any];
    const { panorama } = await composePanorama(images, {
      placed: placed.map((each) => ({ ...each, matrix: f.Mat.from(each.matrix) })),
    });
    expect(Buffer.compare(panorama.data as Uint8Array, whole.data)).toBe(0);
  });
});

longTest('new sizes, cameras, surfaces and numbers of photographs and bands take no build', async () => {
  const first = shoot(world, ROW);
  await composePanorama(first.images, first.layout);
  const made = [vi.spyOn(WebAssembly, 'compile'), vi.spyOn(WebAssembly, 'Module')];
  onTestFinished(() => made.forEach((spy) => spy.mockRestore()));
  for (const [width, height, warp, numBands] of leading(1, [
    [97, 131, 'plane', 2],
    [211, 67, 'cylindrical', 6],
    [40, 40, 'spherical', undefined],
    [333, 290, 'spherical', 1],
    [64, 64, 'plane', 5],
  ] as const)) {
    const { images, layout } = shoot(world, [{ yaw: 0 }, { yaw: 20, roll: 7 }], { width, height, focal: 1.3 * width });
    await composePanorama(images, layout, { warp, numBands });
  }
  expect(made.map((spy) => spy.mock.calls.length)).toEqual([0, 0]);
});

longTest('calls may overlap, and one that is stopped leaves the others alone', async () => {
  const { images, layout } = shoot(world, ROW);
  const stop = new AbortController();
  const [first, stopped, second] = [undefined, stop.signal, undefined].map((signal) =>
    composePanorama(images, layout, { signal }),
  );
  setTimeout(() => stop.abort());
  await expectFailure(() => stopped, 'aborted', /aborted/);
  expect(
    Buffer.compare(
      ...((await Promise.all([first, second].map(async (each) => (await each).panorama.data))) as [any, any]),
    ),
  ).toBe(0);
});

describe('bad input', () => {
  const image = flat(9, 40, 30);
  const { layout: one } = shoot(world, [{ yaw: 0 }], { width: 40, height: 30 });
  const [view] = one.placed;
  const viewAt = (shot: any) => shoot(world, [shot], { width: 40, height: 30 }).layout;
  test.each<[any[], any, any, string, RegExp]>([
    [[], one, {}, 'invalid_argument', /images must be a list of at least one image/],
    [['a.jpg'], one, {}, 'invalid_argument', /images\[0\] must be an image, but is "a.jpg"/],
    [[f.Mat.eye(4)], one, {}, 'type_mismatch', /images\[0\] must be of depth u8 or u16/],
    [[image], undefined, {}, 'invalid_argument', /layout must be/],
    [[image], { placed: [] }, {}, 'invalid_argument', /at least one place/],
    [
      [image],
      { placed: [{ ...view, index: 1 }] },
      {},
      'invalid_argument',
      /placed\[0\].index must be an integer from 0 to 0/,
    ],
    [[image], { placed: [view, view] }, {}, 'invalid_argument', /index 0 twice/],
    [
      [image, image],
      { placed: [view, { index: 1, matrix: sliding(0, 0) }] },
      {},
      'invalid_argument',
      /placed\[1\].cameraMatrix/,
    ],
    [[image], layoutOf([sliding(0, 0, 0, 0)]), {}, 'invalid_argument', /matrix is singular/],
    [[image], layoutOf([sliding(NaN, 0)]), {}, 'invalid_argument', /finite/],
    [[image], layoutOf([sliding(1e15, 0)]), {}, 'invalid_argument', /panorama's x/],
    [[image], viewAt({ yaw: 0, focal: 1e9 }), {}, 'invalid_argument', /focal length/],
    [[image, image], layoutOf([sliding(0, 0), sliding(1e5, 1e5)]), {}, 'limit_exceeded', /compositingResol/],
    [[image], viewAt({ yaw: 100 }), { warp: 'plane' }, 'invalid_argument', /80 degrees.*use "spherical"/],
    [[image], viewAt({ yaw: 0, pitch: 88 }), { warp: 'cylindrical' }, 'invalid_argument', /from the horizon/],
    [[image], layoutOf([sliding(0, 0)]), { warp: 'spherical' }, 'invalid_argument', /"plane" for scans/],
    [[image], one, { numBands: 11 }, 'invalid_argument', /numBands/],
    [[image], one, { compositingResol: 0 }, 'invalid_argument', /compositingResol must be positive/],
    [[image], one, { threads: 0 }, 'invalid_argument', /threads/],
    [[image], one, { mode: 'scans' }, 'unknown_option', /"mode"/],
  ])('is refused: %$', (images, layout, options, code, message) =>
    expectFailure(() => composePanorama(images, layout, options), code as any, message),
  );
});
