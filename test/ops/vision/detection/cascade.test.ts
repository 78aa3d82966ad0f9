// Cascades and the grouping of rects against OpenCV.js.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import * as f from '../../../../src/index.js';
import { parseStorage } from '../../../../src/storage.js';
import {
  compileWith,
  expectFailure,
  IS_LONG,
  leading,
  longTest,
  noise,
  runs,
  runWith,
} from '../../../support/helpers.js';
import { callAll, cv } from '../../../support/opencv.js';
import { paint, texture } from '../../../support/scenes.js';
import { newFormat, oldFormat, randomCascade, type Recipe } from './cascades.js';

const level = texture(5, 4);
/** It fades to the right, where Haar windows have too little contrast. */
const scene = (width: number, height: number, flatRows = 0) =>
  paint(
    width,
    height,
    (x, y) => 128 + (level(x, y) - 128) * Math.min(+(y < height - flatRows), 4 * (1 - x / width) ** 2),
  );

// Below a scale of 2, OpenCV misses the last row of windows at some sizes. Scenes for groups are flat there.
const FLAT_ROWS = 22;
const comparable = ({ rects }: { rects: f.Rect[] }, image: f.Mat, window: { width: number }) =>
  rects.filter(({ y, width, height }) => width >= 2 * window.width || y + height < image.height - 1);
const listOf = (vector: any) => Array.from({ length: vector.size() }, (_, at) => vector.get(at));
const NONE = { width: 0, height: 0 };

function byOpenCv(
  text: string,
  image: f.Mat,
  { scaleFactor = 1.1, minNeighbors = 3, minSize = NONE, maxSize = NONE }: any,
) {
  cv.FS.writeFile('cascade.xml', text);
  const [classifier, rects, counts] = [
    new cv.CascadeClassifier('cascade.xml'),
    new cv.RectVector(),
    new cv.IntVector(),
  ];
  callAll(
    (src) => classifier.detectMultiScale2(src, rects, counts, scaleFactor, minNeighbors, 0, minSize, maxSize),
    image,
  );
  const found = { rects: listOf(rects), counts: listOf(counts) };
  for (const object of [classifier, rects, counts]) object.delete();
  return found;
}

const detect = (text: string, image: f.Mat, options: object, backend = 'wasm') =>
  runWith([image], (a) => f.detectMultiScale2(a, parseStorage(text), options), { backend });

const RECIPES: Recipe[] = [
  { type: 'HAAR', width: 12, height: 10, tilted: true, nodes: 3 },
  { type: 'LBP', width: 10, height: 12 },
  { type: 'HAAR', width: 9, height: 16 },
  { type: 'LBP', width: 15, height: 6, nodes: 4 },
  { type: 'HAAR', width: 8, height: 8, tilted: true, stages: [1] },
  // The sums of these cells need all of 16 bits, and more.
  { type: 'LBP', width: 48, height: 48, stages: [2, 20, 21] },
  { type: 'LBP', width: 90, height: 54, stages: [2, 9] },
];
const TEXT = newFormat(randomCascade(1, RECIPES[0]));

describe('detectMultiScale', () => {
  test.each(leading(3, RECIPES))('finds the windows that OpenCV does with %j', async (recipe) => {
    const [text, image] = [newFormat(randomCascade(1, recipe)), scene(140 + recipe.width, 50 + recipe.height)];
    const options = { scaleFactor: 1.3, minNeighbors: 0 };
    const wanted = comparable(byOpenCv(text, image, options), image, recipe);
    expect(wanted.length).toBeGreaterThan(30);
    const found = await detect(text, image, options);
    expect(comparable(found, image, recipe)).toEqual(wanted);
    expect(await detect(text, image, options, 'reference')).toEqual(found);
  });

  test('reads the old format, whatever the cascade is called', async () => {
    const [text, image] = [oldFormat(randomCascade(1, RECIPES[0])), scene(150, 80, FLAT_ROWS)];
    const options = { scaleFactor: 1.3, minNeighbors: 1 };
    const wanted = byOpenCv(text, image, options);
    expect(wanted.rects.length).toBeGreaterThan(3);
    expect(await detect(text, image, options)).toEqual(wanted);
  });

  test('one build serves any size and any options', async () => {
    const [a, scaleFactor, minNeighbors] = [new f.GMat('u8', 1), new f.GScalar(), new f.GScalar()];
    const [minSize, maxSize] = [new f.GOpaque<f.Size>(), new f.GOpaque<f.Size>()];
    const options = { scaleFactor, minNeighbors, minSize, maxSize };
    const pipeline = new f.GComputation({ a, ...options }, f.detectMultiScale2(a, parseStorage(TEXT), options));
    const compiled = await pipeline.compile({ a: {} }, { backend: 'wasm', threads: 1 });
    const square = (side: number) => ({ width: side, height: side });
    const cases = [
      [150, 80, 1.3, 2, NONE, NONE],
      [33, 60, 1.1, 0, square(14), square(25)],
      [700, 36, 2, 0, NONE, NONE],
      [90, 90, 1.5, 0, square(31), square(31)],
      [64, 64, 3, 1, square(500), NONE],
    ] as const;
    const modules = vi.spyOn(WebAssembly, 'Module');
    for (const [at, [width, height, scaleFactor, minNeighbors, minSize, maxSize]] of cases.entries()) {
      const [image, given] = [scene(width, height, FLAT_ROWS), { scaleFactor, minNeighbors, minSize, maxSize }];
      expect(await compiled.run({ a: image, ...given }), `case ${at}`).toEqual(byOpenCv(TEXT, image, given));
      if (at === 0) modules.mockClear();
    }
    expect(modules).not.toHaveBeenCalled();
    modules.mockRestore();
    compiled.dispose();
  });

  longTest('a cascade that accepts everything ends in a few groups, or on a large image at a limit', async () => {
    const cascade = changed((c) => c.stages.forEach((stage: any) => (stage.stageThreshold = -99)), RECIPES[1]);
    const { rects, counts } = await f.evaluate(f.detectMultiScale2(noise(200, 150), cascade));
    expect([rects.length < 50, Math.max(...counts) > 20_000]).toEqual([true, true]);
    const large = f.detectMultiScale(
      paint(3000, 3000, () => 0),
      cascade,
    );
    await expectFailure(() => f.evaluate(large), 'limit_exceeded', /over 2097152 windows/);
  });

  longTest('a change to a cascade counts from the next call on, and leaves earlier graphs alone', async () => {
    const [cascade, image, options] = [randomCascade(1, RECIPES[0]), scene(60, 60, FLAT_ROWS), { minNeighbors: 0 }];
    const [first] = cascade.stages;
    const changes = [
      () => undefined,
      () => (first.stageThreshold += 0.7),
      () => first.weakClassifiers[0].leafValues.reverse(),
      () => (cascade.features[0].rects[0][4] = -1.5),
      () => cascade.stages.pop(),
    ];
    const calls = changes.map(
      (change) => (change(), [f.detectMultiScale2(image, cascade, options), newFormat(cascade)] as const),
    );
    const wanted = calls.map(([, text]) => byOpenCv(text, image, options));
    expect(new Set(wanted.map((each) => JSON.stringify(each))).size).toBe(changes.length);
    for (const [at, [found]] of calls.entries()) expect(await f.evaluate(found)).toEqual(wanted[at]);
  });

  longTest('a cascade may be an input', async () => {
    const [a, cascade, image] = [new f.GMat('u8', 1), new f.GOpaque<object>(), scene(60, 40)];
    const pipeline = new f.GComputation({ a, cascade }, f.detectMultiScale2(a, cascade));
    for (const text of [TEXT, newFormat(randomCascade(1, RECIPES[1]))])
      expect(await pipeline.apply({ a: image, cascade: parseStorage(text) })).toEqual(await detect(text, image, {}));
    pipeline.dispose();
  });

  longTest('threads and fusion change nothing', async () => {
    for (const recipe of RECIPES.slice(0, 2)) {
      const [cascade, image] = [randomCascade(2, recipe), scene(601, 203)];
      const build = (a: any) => f.detectMultiScale(a, cascade, { scaleFactor: 1.6, minNeighbors: 0 });
      const wanted = await runWith([image], build, { backend: 'reference' });
      for (const options of [{ threads: 3 }, { fuse: false }]) {
        const compiled = await compileWith([image], build, { backend: 'wasm', ...options });
        for (let round = 0; round < 3; round++) expect((await compiled.run({ in0: image })).out).toEqual(wanted);
        compiled.dispose();
      }
    }
  });

  test('makes colour grey, and finds nothing in a blank image or one smaller than the window', async () => {
    const cascade = parseStorage(TEXT);
    const found = (src: any) => f.detectMultiScale(src, cascade, { scaleFactor: 2, minNeighbors: 0 });
    const colour = noise(40, 33, 'u8', 4);
    const { own, grey } = await f.evaluate({ own: found(colour), grey: found(f.cvtColor(colour, 'gray')) });
    expect(grey.length).toBeGreaterThan(0);
    expect(own).toEqual(grey);
    for (const image of [paint(40, 33, () => 77), noise(1, 1), noise(11, 40)])
      expect(await f.evaluate(found(image))).toEqual([]);
  });

  const changed = (change: (cascade: any) => unknown, recipe = RECIPES[0]) => {
    const cascade = randomCascade(1, recipe);
    change(cascade);
    return cascade;
  };

  test.each([
    ['face.xml', /cascade.*as readStorage or parseStorage.*face\.xml/],
    [{ camera: { fx: 1 } }, /must be a cascade/],
    [changed((c) => (c.stages = [])), /cascade\.stages must be a list with something/],
    [changed((c) => (c.width = 2)), /cascade\.width/],
    [changed((c) => (c.width = c.height = 300)), /at most 65536 pixels/],
    [
      changed((c) => (c.features[1] = { rects: [[8, 0, 5, 2, 1]] })),
      /features\[1\]\.rects\[0\].*inside the 12x10 window/,
    ],
    [changed((c) => (c.features[1] = { rects: [[1, 0, 2, 2, 1]], tilted: 1 })), /inside the 12x10 window/],
    [changed((c) => (c.features[0].rect = [0, 0, 4, 1]), RECIPES[1]), /features\[0\]\.rect.*inside/],
    [changed((c) => (c.stages[1].weakClassifiers[0].internalNodes[2] = 999)), /stages\[1\].*one of \d+ features/],
    [changed((c) => (c.stages[0].weakClassifiers[0].internalNodes[0] = 7)), /a leaf or a later node/],
    [changed((c) => (c.stages[0].weakClassifiers[1].leafValues[0] = NaN)), /weakClassifiers\[1\]\.leafValues\[0\]/],
    [
      { old: { size: [8, 8], stages: [{ stage_threshold: 0, trees: [[{ left_val: 1 }]] }] } },
      /trees\[0\]\[0\]\.right_val/,
    ],
  ])('names what is wrong with cascade %#', (cascade, message) =>
    expectFailure(() => f.detectMultiScale(new f.GMat('u8', 1), cascade as any), 'invalid_argument', message),
  );

  test('refuses other features, other depths, and scales that would never end', async () => {
    const [cascade, a] = [parseStorage(TEXT), new f.GMat('u8', 1)];
    await expectFailure(
      () =>
        f.detectMultiScale(
          a,
          changed((c) => (c.featureType = 'HOG')),
        ),
      'unsupported',
      /"HOG"/,
    );
    await expectFailure(() => f.detectMultiScale(new f.GMat('f32', 1) as any, cascade), 'type_mismatch', /src.*u8/);
    await expectFailure(() => f.detectMultiScale(a, cascade, { scaleFactor: 1 }), 'invalid_argument', /above 1/);
    const crawling = f.detectMultiScale(noise(40, 33), cascade, { scaleFactor: 1 + 1e-12 });
    await expectFailure(() => f.evaluate(crawling), 'limit_exceeded', /over 2000 levels/);
  });

  test('a damaged cascade is refused, or gives what the reference gives', async () => {
    const junk = fc.constantFrom<unknown>(
      undefined,
      null,
      'x',
      [],
      {},
      -1,
      0,
      1,
      2,
      3,
      0.5,
      1e9,
      -1e30,
      1e-40,
      NaN,
      2 ** 31,
    );
    const damage = fc.tuple(fc.nat(2), fc.array(fc.nat(99), { minLength: 6, maxLength: 9 }), fc.nat(8), junk);
    const texts = [TEXT, newFormat(randomCascade(1, RECIPES[1])), oldFormat(randomCascade(1, RECIPES[0]))];
    const image = scene(34, 33);
    await fc.assert(
      fc.asyncProperty(damage, async ([source, path, depth, value]) => {
        const file: any = parseStorage(texts[source]);
        let [parent, key] = [file, Object.keys(file)[0]];
        for (const choice of path.slice(0, 1 + depth)) {
          const keys = typeof parent[key] === 'object' ? Object.keys(parent[key]) : [];
          if (keys.length > 0) [parent, key] = [parent[key], keys.at(-1 - (choice % keys.length)) as string];
        }
        parent[key] = value;
        let found;
        try {
          found = f.detectMultiScale(image, file, { scaleFactor: 4, minNeighbors: 0 });
        } catch (error) {
          expect(error).toBeInstanceOf(f.FuseError);
          return;
        }
        expect(await f.evaluate(found, { backend: 'wasm' })).toEqual(await f.evaluate(found, { backend: 'reference' }));
      }),
      runs(300),
    );
  });

  const FOLDERS = ['haar', 'lbp'].map((type) => `/usr/share/opencv4/${type}cascades`).filter(existsSync);
  const INSTALLED = FOLDERS.flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`));

  test.runIf(IS_LONG && INSTALLED.length > 0)(
    "OpenCV's own cascades, where opencv-data is installed, find what they find there",
    async () => {
      let found = 0;
      for (const path of INSTALLED) {
        // A trained cascade finds next to nothing in a texture, so it loses its later stages.
        const text = readFileSync(path, 'utf8');
        const short: any = Object.values(parseStorage(text))[0];
        const image = scene(130, 96);
        const options = { scaleFactor: 1.4, minNeighbors: 0 };
        expect(await detect(text, image, options), path).toEqual(byOpenCv(text, image, options));
        if (!short.features) continue;
        const cut = newFormat({ ...short, stages: short.stages.slice(0, 4) });
        const wanted = comparable(byOpenCv(cut, image, options), image, short);
        expect(comparable(await detect(cut, image, options), image, short), path).toEqual(wanted);
        found += wanted.length;
      }
      expect(found).toBeGreaterThan(100);
    },
    120_000,
  );
});

describe('groupRectangles', () => {
  const rect = (x: number, y: number, width: number, height = width) => ({ x, y, width, height });

  test('agrees with OpenCV', () => {
    const near = fc.tuple(fc.nat(3), fc.nat(9), fc.nat(9), fc.nat(8));
    const lists = fc.array(
      near.map(([spot, x, y, side]) => rect(12 * spot + x - 4, y, [20, 8, 50, 24][spot] + side)),
      { size: 'medium' },
    );
    fc.assert(
      fc.property(lists, fc.nat(3), fc.constantFrom(0.2, 0, 0.1, 0.5), (rects, threshold, eps) => {
        const [vector, counts] = [new cv.RectVector(), new cv.IntVector()];
        for (const each of rects) vector.push_back(each);
        cv.groupRectangles(vector, counts, threshold, eps);
        expect(f.groupRectangles(rects, threshold, { eps })).toEqual({ rects: listOf(vector), counts: listOf(counts) });
        for (const object of [vector, counts]) object.delete();
      }),
      runs(2000),
    );
  });

  test('is an op on lists of the graph', async () => {
    const [rects, least] = [new f.GArray<f.Rect>(), new f.GScalar()];
    const pipeline = new f.GComputation({ rects, least }, f.groupRectangles(rects, least));
    const given = [rect(10, 10, 20), rect(90, 0, 20), rect(12, 12, 22)];
    expect(await pipeline.apply({ rects: given, least: 1 })).toEqual({ rects: [rect(11, 11, 21)], counts: [2] });
    expect(await pipeline.apply({ rects: [], least: 1 })).toEqual({ rects: [], counts: [] });
    await expectFailure(
      () => pipeline.apply({ rects: [{ x: 1 } as any], least: 1 }),
      'invalid_argument',
      /rects\[0\]\.y/,
    );
    await expectFailure(() => f.groupRectangles(given, 1, { epsilon: 1 } as any), 'unknown_option', /epsilon/);
    pipeline.dispose();
  });
});
