// stereoSGBM against a plain restatement of OpenCV's rules, since OpenCV.js lacks it, and on a scene with a known answer.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import * as f from '../../../../src/index.js';
import {
  compileWith,
  expectFailure,
  leading,
  longTest,
  noise,
  pipelineOf,
  runs,
  runWith,
} from '../../../support/helpers.js';
import { paint, shareOf, texture } from '../../../support/scenes.js';

const times = <T>(count: number, make: (at: number) => T) => Array.from({ length: count }, (_, at) => make(at));
const clamp = (value: number, least: number, most: number) => Math.min(Math.max(value, least), most);

/** The way back along each path. */
const PATHS: Record<string, number[][]> = {
  sgbm_3way: [
    [-1, 0],
    [1, 0],
    [0, -1],
  ],
};
PATHS.sgbm = [...PATHS.sgbm_3way, [-1, -1], [1, -1]];
PATHS.hh4 = [...PATHS.sgbm_3way, [0, 1]];
PATHS.hh = [...PATHS.sgbm, [-1, 1], [0, 1], [1, 1]];

function restated(left: f.Mat, right: f.Mat, options: any): number[] {
  const { minDisparity: least = 0, numDisparities: count = 16, blockSize = 3, mode = 'sgbm' } = options;
  const { p1 = 2, uniquenessRatio = 0, disp12MaxDiff = 1, preFilterCap = 0 } = options;
  const [{ width, height, channels }, cap, p2] = [
    left,
    Math.max(preFilterCap, 15) | 1,
    Math.max(options.p2 ?? 5, p1 + 1),
  ];
  const [first, end] = [Math.max(least + count, 0), width + Math.min(least, 0)];
  const grid = <T>(make: (x: number, y: number) => T) =>
    times(height, (y) => times(width, (x) => (x >= first && x < end ? make(x, y) : undefined)) as T[]);

  const planesOf = ({ data }: f.Mat) =>
    times(channels < 3 ? 1 : 3, (channel) => {
      const at = (x: number, y: number) => data[(clamp(y, 0, height - 1) * width + x) * channels + channel];
      const slope = (x: number, y: number) =>
        clamp(
          [-1, 0, 0, 1].reduce((sum, dy) => sum + at(x + 1, y + dy) - at(x - 1, y + dy), 0),
          -cap,
          cap,
        ) + cap;
      return [slope, at].map((plane) => (x: number, y: number) => (x > 0 && x < width - 1 ? plane(x, y) : cap));
    }).flat();
  const [own, other] = [left, right].map(planesOf);
  const distance = (value: number, plane: (typeof own)[0], x: number, y: number) => {
    const near = [-1, 0, 1].map((dx) => (plane(x, y) + plane(x + dx, y)) >> 1);
    return Math.max(0, value - Math.max(...near), Math.min(...near) - value);
  };
  const single = grid((x, y) =>
    times(count, (d) =>
      own.reduce((sum, plane, at) => {
        const match = x - least - d;
        const cost = Math.min(distance(plane(x, y), other[at], match, y), distance(other[at](match, y), plane, x, y));
        return sum + (at % 2 === 0 ? cost : cost >> 2);
      }, 0),
    ),
  );
  const offsets = times(blockSize, (at) => at - (blockSize >> 1));
  const costs = grid((x, y) => {
    const block = offsets.flatMap((dy) =>
      offsets.map((dx) => single[clamp(y + dy, 0, height - 1)][clamp(x + dx, first, end - 1)]),
    );
    return times(count, (d) => block.reduce((sum, each) => sum + each[d], 0));
  });

  const paths = PATHS[mode].map(([dx, dy]) => {
    const known = grid((): number[] | undefined => undefined);
    const along = (x: number, y: number): number[] => {
      if (!costs[y]?.[x]) return times(count, () => 0);
      if (known[y][x]) return known[y][x];
      const before = along(x + dx, y + dy);
      const lowest = Math.min(...before);
      const beside = (d: number) => Math.min(before[d - 1] ?? Infinity, before[d + 1] ?? Infinity) + p1;
      return (known[y][x] = costs[y][x].map((cost, d) => cost + Math.min(before[d], beside(d), lowest + p2) - lowest));
    };
    return along;
  });
  const winners = grid((x, y) => {
    const sums = times(count, (d) =>
      Math.min(
        paths.reduce((sum, along) => sum + along(x, y)[d], 0),
        32767,
      ),
    );
    const cost = Math.min(...sums);
    const best = sums.indexOf(cost);
    if (cost === 32767 || sums.some((sum, d) => Math.abs(d - best) > 1 && sum * (100 - uniquenessRatio) < cost * 100))
      return;
    const bend = Math.max(sums[best - 1] + sums[best + 1] - 2 * cost, 1);
    const shift = Math.trunc((16 * (sums[best - 1] - sums[best + 1]) + bend) / (2 * bend)) || 0;
    return { x, cost, whole: best + least, fine: best + least + shift / 16 };
  });
  const checked = winners.map((row) =>
    row.map((winner) => {
      const agrees = (d: number) => {
        const rivals = row.filter((each) => each && each.x - each.whole === winner!.x - d).reverse();
        const cheapest = rivals.sort((a, b) => a!.cost - b!.cost)[0];
        return !cheapest || Math.abs(cheapest.whole - d) <= disp12MaxDiff;
      };
      return winner && [Math.floor(winner.fine), Math.ceil(winner.fine)].some(agrees)
        ? winner.fine
        : Math.min(least, 0) - 1;
    }),
  );
  return checked.flatMap((row, y) =>
    row.map((_, x) => {
      const nine = times(
        9,
        (at) => checked[clamp(y + (at % 3) - 1, 0, height - 1)][clamp(x + Math.floor(at / 3) - 1, 0, width - 1)],
      );
      return nine.sort((a, b) => a - b)[4];
    }),
  );
}

/** Each half of the rows has another disparity, and the right image some noise of its own. */
function pairOf(width: number, height: number, channels: f.Channels = 1, seed = 1) {
  const [level, grain] = [texture(seed, 3), noise(width, height, 'u8', channels, seed)];
  return [0, 1].map((side) => {
    const mat = new f.Mat({ width, height, depth: 'u8', channels });
    mat.data.forEach((_, at) => {
      const [x, y] = [Math.floor(at / channels) % width, Math.floor(at / channels / width)];
      const shift = side * (2 * y > height ? 4.4 : 2);
      mat.data[at] = clamp(level(x + shift, y + 50 * (at % channels)) + side * (grain.data[at] / 6 - 21), 0, 255);
    });
    return mat;
  });
}

const match = async (pair: f.Mat[], options: object, backend = 'wasm') => [
  ...(await runWith(pair, (a, b) => f.stereoSGBM(a, b, options), { backend })).data,
];

test.each(
  leading(2, [
    [1, { numDisparities: 19, minDisparity: -3, mode: 'hh', p1: 40, p2: 300, uniquenessRatio: 12 }],
    [3, { preFilterCap: 40 }],
    [4, { numDisparities: 32, blockSize: 1, mode: 'hh4', disp12MaxDiff: 3 }],
    [2, { numDisparities: 5, minDisparity: 2, blockSize: 11, mode: 'sgbm_3way', p1: 900, p2: 9000 }],
    [3, { numDisparities: 7, blockSize: 7, preFilterCap: 63, uniquenessRatio: 30, p1: 4000, p2: 16000 }],
  ] as const),
)('%i channels with %j follow the rules', async (channels, options) => {
  const pair = pairOf(44, 9, channels);
  const wanted = restated(pair[0], pair[1], options);
  expect(new Set(wanted).size).toBeGreaterThan(5);
  for (const backend of ['wasm', 'reference']) expect(await match(pair, options, backend), backend).toEqual(wanted);
});

longTest('any options on any small pair follow the rules', () => {
  const options = fc.record(
    {
      minDisparity: fc.integer({ min: -20, max: 5 }),
      numDisparities: fc.constantFrom(1, 2, 3, 16, 17, 32),
      blockSize: fc.constantFrom(1, 3, 5),
      p1: fc.integer({ min: 1, max: 300 }),
      p2: fc.integer({ min: 1, max: 2000 }),
      uniquenessRatio: fc.nat(99),
      disp12MaxDiff: fc.integer({ min: 1, max: 40 }),
      mode: fc.constantFrom(...Object.keys(PATHS)),
    },
    { requiredKeys: [] },
  );
  return fc.assert(
    fc.asyncProperty(fc.nat(50), fc.nat(6), options, async (width, height, given) => {
      const pair = pairOf(width + 1, height + 1);
      expect(await match(pair, given)).toEqual(restated(pair[0], pair[1], given));
    }),
    runs(40),
  );
});

test('one build serves any size, also those in which nothing can be matched', async () => {
  const options = { numDisparities: 32, p1: 30, p2: 200 };
  const { pipeline } = pipelineOf(pairOf(1, 1), (a, b) => f.stereoSGBM(a, b, options));
  const compiled = await pipeline.compile({ in0: {}, in1: {} }, { backend: 'wasm', threads: 1 });
  const modules = vi.spyOn(WebAssembly, 'Module');
  for (const [width, height] of leading(2, [
    [40, 33],
    [32, 32],
    [33, 50],
    [90, 34],
    [1, 1],
    [35, 1],
    [2, 40],
  ])) {
    const [in0, in1] = pairOf(width, height);
    expect([...(await compiled.run({ in0, in1 })).out.data]).toEqual(restated(in0, in1, options));
    if (width >= 32 && height >= 32 && width !== 40) expect(modules).not.toHaveBeenCalled();
    modules.mockClear();
  }
  modules.mockRestore();
  compiled.dispose();
});

const [wall, box] = [texture(1, 3), texture(2, 3)];
const isBox = (x: number, y: number) => x >= 60 && x < 100 && y >= 12 && y < 36;
const sceneOf = (width: number, height: number) => [
  paint(width, height, (x, y) => (isBox(x, y) ? box : wall)(x, y)),
  paint(width, height, (x, y) => (isBox(x + 17, y) ? box(x + 17, y) : wall(x + 5.5, y))),
];

test('it finds a box before a wall, and filters speckles as filterSpeckles does', async () => {
  const options = { numDisparities: 32, blockSize: 5, p1: 200, p2: 800 };
  const { own, apart, plain } = await runWith(sceneOf(130, 48), (a, b) => {
    const plain = f.stereoSGBM(a, b, options);
    const own = f.stereoSGBM(a, b, { ...options, speckleWindowSize: 1500, speckleRange: 1 });
    return { own, plain, apart: f.filterSpeckles(plain, -1, 1500, 1) };
  });
  const isRight = (x: number, y: number) => Math.abs(plain.at(y, x) - (isBox(x, y) ? 17 : 5.5)) < 0.6;
  expect(shareOf([32, 0, 130, 48], isRight)).toBeGreaterThan(0.88);
  expect(own).toEqual(apart);
  expect([plain.at(24, 80) > 16, own.at(24, 80), plain.at(24, 31)]).toEqual([true, -1, -1]);
});

longTest('threads change nothing, and only the paths from below keep a whole volume', async () => {
  const pair = sceneOf(400, 300);
  for (const mode of ['sgbm', 'hh'] as const) {
    const build = (a: any, b: any) => f.stereoSGBM(a, b, { numDisparities: 128, mode });
    const compiled = await compileWith(pair, build, { backend: 'wasm', threads: 3 });
    const wanted = await runWith(pair, build, { backend: 'wasm', threads: 1, fuse: false });
    for (let round = 0; round < 3; round++)
      expect((await compiled.run({ in0: pair[0], in1: pair[1] })).out.data).toEqual(wanted.data);
    expect(Math.floor(compiled.explain().scratchBytes / (2 * 128 * 272 * 300))).toBe(mode === 'hh' ? 1 : 0);
    compiled.dispose();
  }
});

test('refuses unlike images, bad options, and volumes that no memory holds', async () => {
  const [a, deep] = [new f.GMat('u8', 1), new f.GMat('u16', 1) as any];
  await expectFailure(() => f.stereoSGBM(deep, deep), 'type_mismatch', /left.*u8/);
  await expectFailure(() => f.stereoSGBM(a, a, { blockSize: 4 }), 'invalid_argument', /blockSize.*odd/);
  await expectFailure(() => f.evaluate(f.stereoSGBM(noise(40, 9), noise(41, 9))), 'size_mismatch', /right.*40x9/);
  const huge = new f.GComputation({ a }, { out: f.stereoSGBM(a, a, { numDisparities: 1024, mode: 'hh' }) });
  await expectFailure(() => huge.compile({ a: { width: 8000, height: 6000 } }), 'limit_exceeded', /memory/);
});
