// FAST, ORB and the blob detector against OpenCV.js, and on scenes with known answers.
import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, longTest, noise } from '../../../support/helpers.js';
import { cv } from '../../../support/opencv.js';
import { photograph } from '../../../support/photograph.js';
import { gap, paint } from '../../../support/scenes.js';
import { detectedBy, nearestByOpenCv, orbFeatures } from './opencv-js.js';
import { collage, rightOnes, turnBetween, twoViews } from './scenes.js';

const ops: any = f;
const run = (values: any): Promise<any> => f.evaluate(values, { backend: 'wasm', threads: 1 });
const scene = paint(203, 170, collage(1, 200));
const leftPart = paint(203, 170, (x) => +(x < 90));

describe('fast', () => {
  test.each(leading(1, [10, 0, 60, 255]))("finds OpenCV's corners at a threshold of %d", async (threshold) => {
    for (const image of [scene, noise(67, 41)]) {
      expect(await run(f.fast(image as any, { threshold }))).toEqual(
        detectedBy(new cv.FastFeatureDetector(threshold), image),
      );
    }
  });

  longTest("keeps OpenCV's corners under a mask", async () => {
    const corners = await run(f.fast(scene, { mask: leftPart }));
    expect(corners.length).toBeGreaterThan(50);
    expect(corners).toEqual(detectedBy(new cv.FastFeatureDetector(10), scene, leftPart));
  });

  test.each(
    leading(1, [
      ['7_12', 2],
      ['5_8', 1],
      ['9_16', 3],
    ] as const),
  )('the ring of %s passes the segment test', async (type, radius) => {
    const image: any = noise(30, 24);
    const ring = Array.from({ length: 49 }, (_, at) => [(at % 7) - 3, Math.floor(at / 7) - 3])
      .filter(([x, y]) => Math.round(Math.hypot(x, y)) === radius)
      .sort(([a, b], [c, d]) => Math.atan2(b, a) - Math.atan2(d, c));
    const isCorner = (x: number, y: number, threshold: number) =>
      [1, -1].some((sign) =>
        ring
          .concat(ring)
          .map(([dx, dy]) => +(sign * (image.at(y + dy, x + dx) - image.at(y, x)) > threshold))
          .join('')
          .includes('1'.repeat(ring.length / 2 + 1)),
      );
    const corners = await run(f.fast(image, { type, threshold: 30, nonmaxSuppression: false }));
    const inner = Array.from({ length: 24 * 18 }, (_, at) => ({ x: 3 + (at % 24), y: 3 + Math.floor(at / 24) }));
    expect(corners.length).toBeGreaterThan(20);
    expect(corners).toMatchObject(inner.filter(({ x, y }) => isCorner(x, y, 30)));
    for (const { x, y, response } of corners)
      expect([isCorner(x, y, response), isCorner(x, y, response + 1)]).toEqual([true, false]);
  });
});

describe('orb', () => {
  const FEW = { nLevels: 3, edgeThreshold: 8 };
  const DEFAULTS = {
    nFeatures: 500,
    scaleFactor: 1.2,
    nLevels: 8,
    edgeThreshold: 31,
    firstLevel: 0,
    patchSize: 31,
    fastThreshold: 20,
  };

  test.each<any>(
    leading(1, [
      { ...FEW, nFeatures: 60 },
      {},
      { scaleFactor: 1.5, nLevels: 4, edgeThreshold: 3, patchSize: 21, fastThreshold: 7 },
      { nLevels: 1, edgeThreshold: 116, patchSize: 231, fastThreshold: 5 },
      { nLevels: 4, firstLevel: 2, nFeatures: 150 },
      { scaleFactor: 2, nLevels: 2, scoreType: 'fast_score', nFeatures: 9000 },
    ]),
  )("finds OpenCV's keypoints with %j, strongest first", async (options) => {
    const { nFeatures, scaleFactor, nLevels, edgeThreshold, firstLevel, patchSize, fastThreshold } = {
      ...DEFAULTS,
      ...options,
    };
    const score = options.scoreType ? cv.ORB_ScoreType.FAST_SCORE : cv.ORB_ScoreType.HARRIS_SCORE;
    const detector = new cv.ORB(
      nFeatures,
      scaleFactor,
      nLevels,
      edgeThreshold,
      firstLevel,
      2,
      score,
      patchSize,
      fastThreshold,
    );
    const image = options.nFeatures === 60 ? scene : await photograph(517, 389);
    const expected = detectedBy(detector, image);
    const { keypoints } = await run(f.orb(image, options));
    expect(expected.length).toBeGreaterThan(50);
    expect(keypoints.map(({ response }: any) => response)).toEqual(
      expected
        .map(({ response }) => response)
        .sort((a, b) => b - a)
        .map((response) => expect.closeTo(response, 7)),
    );
    const isLike = (a: any, b: any) =>
      a.octave === b.octave &&
      gap(a, b) < 1e-3 &&
      Math.abs(a.size - b.size) < 1e-3 &&
      turnBetween(a.angle, b.angle) < 0.02;
    expect(expected.filter((each) => !keypoints.some((own: any) => isLike(own, each)))).toEqual([]);
  });

  test('matches a turned view, and describes its own keypoints again in the same way', async () => {
    const { first, second, back } = twoViews(2, 160, 50, 0.85);
    const [from, to] = [await run(f.orb(first, FEW)), await run(f.orb(second, FEW))];
    const matches = await run(f.matchDescriptors(from.descriptors, to.descriptors, { ratio: 0.8 }));
    const right = rightOnes(matches, from.keypoints, to.keypoints, back);
    expect(right.length).toBeGreaterThan(Math.max(80, 0.85 * matches.length));
    const bare = from.keypoints.map(({ x, y, size, response }: any) => ({ x, y, size, response }));
    expect(await run(f.orb(first, { ...FEW, keypoints: bare }))).toEqual(from);
  });

  longTest.each([3, 4, 5])("matches about as well as OpenCV's learned pattern, in scene %d", async (seed) => {
    const { first, second, back } = twoViews(seed, 400, 35 * seed, 0.7);
    const [from, to] = await run([first, second].map((image) => f.orb(image)));
    const own = await run(f.matchDescriptors(from.descriptors, to.descriptors, { ratio: 0.8 }));
    const [a, b] = [first, second].map((image) => orbFeatures(image, 500));
    const theirs = nearestByOpenCv(a.descriptors, b.descriptors, 2, 'hamming').flatMap(([best, next]) =>
      best.distance < 0.8 * next.distance ? [best] : [],
    );
    const [right, theirRight] = [
      rightOnes(own, from.keypoints, to.keypoints, back),
      rightOnes(theirs, a.keypoints, b.keypoints, back),
    ];
    expect(right.length).toBeGreaterThan(0.9 * theirRight.length);
    expect(right.length / own.length).toBeGreaterThan((0.95 * theirRight.length) / theirs.length);
  });

  longTest.each([3, 4])('descriptors that choose among %d points match by hamming2', async (wtaK) => {
    const { first, second, back } = twoViews(2, 160, 50, 0.85);
    const [from, to] = [first, second].map((image) => ops.orb(image, { ...FEW, wtaK }));
    const matches = f.matchDescriptors(from.descriptors, to.descriptors, { ratio: 0.8, norm: 'hamming2' });
    const found = await run({ matches, from: from.keypoints, to: to.keypoints });
    expect(rightOnes(found.matches, found.from, found.to, back).length).toBeGreaterThan(
      Math.max(70, 0.85 * found.matches.length),
    );
  });

  longTest('a mask of ones moves all keypoints into it, on every level', async () => {
    const keypoints = await run(f.orb(scene, { ...FEW, nFeatures: 30, mask: leftPart }).keypoints);
    expect(keypoints.filter(({ x }: any) => x < 89.5)).toHaveLength(30);
    expect(new Set(keypoints.map(({ octave }: any) => octave))).toEqual(new Set([0, 1, 2]));
  });

  longTest('keeps no more than nFeatures, though many tie', async () => {
    const dots = paint(200, 200, (x, y) => (x % 10 === 0 && y % 10 === 0 ? 255 : 0));
    for (const nFeatures of [1, 7, 40])
      expect(await run(f.orb(dots, { nFeatures, nLevels: 1 }).keypoints)).toHaveLength(nFeatures);
  });

  longTest('reads past an edge as if the image were reflected', async () => {
    const framed = f.copyMakeBorder(scene, 40, 40, 40, 40, { border: 'reflect_101' });
    const points = [
      { x: 0, y: 0 },
      { x: 202, y: 80 },
      { x: -9, y: 175 },
    ];
    const moved = points.map(({ x, y }) => ({ x: x + 40, y: y + 40 }));
    const [own, inside] = await run([f.orb(scene, { keypoints: points }), f.orb(framed as any, { keypoints: moved })]);
    expect(own.descriptors).toEqual(inside.descriptors);
  });

  longTest('the largest patch compares in the directions of the usual one, however it is turned', async () => {
    const ramp = paint(255, 255, (x) => x);
    const keypoints = [0, 90, 180, 270].map((angle) => ({ x: 127, y: 127, angle }));
    const described = (patchSize: number) => run(f.orb(ramp, { nLevels: 1, patchSize, keypoints }).descriptors);
    expect(await described(231)).toEqual(await described(31));
  });

  test('the pattern is the one that stored descriptors were made with', async () => {
    const image = paint(41, 41, (x, y) => (x * x * 7 + y * y * 3 + x * y * 5) % 256);
    const [bytes] = await run(f.orb(image, { nLevels: 1, keypoints: [{ x: 20, y: 20, angle: 30 }] }).descriptors);
    expect(Buffer.from(bytes).toString('hex')).toBe('8ca2ee1727d893a2278beda08d71146e04f341a02b2f73d058b2863e250068c7');
  });
});

describe('simpleBlobDetector', () => {
  const inEllipse = (x: number, y: number, a: number, b: number) => (x / a) ** 2 + (y / b) ** 2 < 1;
  const SHAPES: Record<string, [f.Point, (x: number, y: number) => boolean]> = {
    disc: [{ x: 20, y: 20 }, (x, y) => inEllipse(x, y, 10, 10)],
    square: [{ x: 60, y: 20 }, (x, y) => Math.max(Math.abs(x), Math.abs(y)) < 10],
    needle: [{ x: 110, y: 20 }, (x, y) => Math.abs(x) < 22 && Math.abs(y) < 3],
    cross: [{ x: 20, y: 60 }, (x, y) => Math.min(Math.abs(x), Math.abs(y)) < 4 && inEllipse(x, y, 14, 14)],
    speck: [{ x: 60, y: 60 }, (x, y) => x === 0 && y === 0],
  };
  const figures = paint(140, 80, (x, y) =>
    inEllipse(x - 110, y - 60, 12, 12)
      ? 255
      : Object.values(SHAPES).some(([at, has]) => has(x - at.x, y - at.y))
        ? 0
        : 150,
  );

  test.each<[any, string[]]>(
    leading(2, [
      [{}, ['square', 'disc']],
      [{ filterByConvexity: false, filterByInertia: false, minArea: 1 }, Object.keys(SHAPES)],
      [{ filterByCircularity: true, minCircularity: 0.86 }, ['disc']],
      [{ minInertiaRatio: 0, maxInertiaRatio: 0.1 }, ['needle']],
      [{ minConvexity: 0, maxConvexity: 0.9 }, ['cross']],
      [{ minRepeatability: 11 }, []],
      [{ mask: paint(140, 80, (x) => +(x < 40)) }, ['disc']],
    ]),
  )('keeps the right shapes, case %#', async (options, names) => {
    const blobs = await run(f.simpleBlobDetector(figures, options));
    const nameOf = (blob: any) => Object.keys(SHAPES).find((name) => gap(SHAPES[name][0], blob) < 1e-9);
    expect(blobs.map(nameOf).sort()).toEqual(names.toSorted());
  });

  test('finds a light blob, with its diameter', async () => {
    const blobs = await run(f.simpleBlobDetector(figures, { blobColor: 255, minConvexity: 0.9 }));
    expect(blobs).toMatchObject([{ x: expect.closeTo(110, 9), y: expect.closeTo(60, 9), angle: -1 }]);
    expect(Math.abs(blobs[0].size - 23)).toBeLessThan(0.5);
  });

  test.each<any>(
    leading(1, [
      // Small outlines often have one shape, or a convexity of exactly 0.8.
      { minConvexity: 0.8, minArea: 2 },
      { filterByConvexity: false, minArea: 4 },
      {},
      { filterByConvexity: false, filterByInertia: false, filterByColor: false, minArea: 1, minDistBetweenBlobs: 2 },
      { blobColor: 255, minConvexity: 0.7, thresholdStep: 7.5, minDistBetweenBlobs: 40 },
      { filterByCircularity: true, minCircularity: 0.6, minThreshold: 100, maxThreshold: 104, thresholdStep: 0.5 },
    ]),
  )("finds OpenCV's blobs with %j", async (options) => {
    const detector = new cv.SimpleBlobDetector();
    const params = Object.assign(detector.getParams(), options);
    detector.setParams(params);
    params.delete();
    const image: any = options.minArea === 2 ? noise(120, 90) : scene;
    const expected = detectedBy(detector, image);
    expect(expected.length).toBeGreaterThan(0);
    const near = (value: number) => expect.closeTo(value, 3);
    expect(await run(f.simpleBlobDetector(image, options))).toEqual(
      expected.map(({ x, y, size, ...rest }) => ({ x: near(x), y: near(y), size: near(size), ...rest })),
    );
  });
});

test.each<[string, any, any, RegExp]>([
  ['fast', { threshold: 256 }, 'invalid_argument', /threshold must be an integer from 0 to 255/],
  ['fast', { mask: new f.GMat('f32', 1) }, 'type_mismatch', /mask must be u8x1/],
  ['orb', { nfeatures: 5 }, 'unknown_option', /the options are nFeatures/],
  ['orb', { nFeatures: 0 }, 'invalid_argument', /nFeatures must be an integer of at least 1/],
  ['orb', { scaleFactor: 1 }, 'invalid_argument', /scaleFactor must be above 1/],
  ['orb', { patchSize: 232 }, 'invalid_argument', /patchSize must be an integer from 2 to 231/],
  ['orb', { nLevels: 2, firstLevel: 2 }, 'invalid_argument', /firstLevel must be below nLevels, 2/],
  ['orb', { nLevels: 32, firstLevel: 31, scaleFactor: 4 }, 'limit_exceeded', /level 0/],
  ['orb', { keypoints: [{ x: 1 }] }, 'invalid_argument', /keypoints\[0\].y must be a finite number/],
  ['sift', { keypoints: [{ x: 1, y: 1, size: -2 }] }, 'invalid_argument', /keypoints\[0\].size must be from 0/],
  ['sift', { keypoints: [], mask: scene }, 'invalid_argument', /cannot go with given keypoints/],
  ['sift', { mask: paint(3, 3, () => 1) }, 'size_mismatch', /mask must be 203x170 like src/],
  ['sift', { sigma: 1e6 }, 'invalid_argument', /sigma must be from 0.1 to 16/],
  ['simpleBlobDetector', { thresholdStep: 0 }, 'invalid_argument', /thresholdStep must be from 0.1/],
  ['simpleBlobDetector', { minThreshold: 230 }, 'invalid_argument', /maxThreshold must be above minThreshold, 230/],
  ['simpleBlobDetector', { minArea: 6000 }, 'invalid_argument', /maxArea must be at least minArea, 6000, but is 5000/],
])('%s refuses bad options, case %#', (name, options, code, message) =>
  expectFailure(() => run(ops[name](scene, options)), code, message),
);

test.each(['fast', 'orb', 'sift', 'simpleBlobDetector'])('%s refuses colour', (name) =>
  expectFailure(() => ops[name](new f.GMat('u8', 3)), 'type_mismatch', /src must be an image of 1 channel/),
);
