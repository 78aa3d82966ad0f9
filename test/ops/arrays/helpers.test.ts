import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { expectFailure, matOf, noise, runs } from '../../support/helpers.js';
import { call, cv, matrixMat, OUT, pointsIn, scalarOf, sizeOf } from '../../support/opencv.js';
import { paint } from '../../support/scenes.js';
import { sortedBy } from './oracles.js';

test("getOptimalDFTSize gives OpenCV's lengths, also in a graph", async () => {
  const lengths = [...Array(300).keys(), 1081, 4097, 999_999, 2_000_000_001, 2_125_763_999];
  expect(lengths.map((length) => f.getOptimalDFTSize(length))).toEqual(lengths.map((n) => cv.getOptimalDFTSize(n)));
  expect(await f.evaluate(f.getOptimalDFTSize(f.size(noise(97, 1)).map(({ width }) => width)))).toBe(100);
  for (const length of [-1, 1.5, 2 ** 31])
    await expectFailure(() => f.getOptimalDFTSize(length), 'invalid_argument', /length must be an integer from 0/);
});

test.each(['f32', 'f64'] as const)('sorting %s puts NaN last and keeps ties in order', async (depth) => {
  const values = [NaN, 0, -0, Infinity, -1e-40, 1 + 2 ** -40, 1, -Infinity, -NaN, -1, -1 - 2 ** -40];
  for (const repeats of [1, 5])
    for (const descending of [false, true]) {
      const mat = matOf(depth, [Array(repeats).fill(values).flat()]);
      const order = await f.evaluate(f.sortIdx(mat, 'every_row', { descending }));
      expect(order).toEqual(sortedBy(mat, 'every_row', { descending }, true));
    }
});

test('checkRange takes open bounds in evaluate', async () => {
  const found = f.checkRange(matOf('f64', [[1e308, -1e308, Infinity]]), { maxVal: Infinity });
  expect(await f.evaluate(found)).toEqual({ valid: false, pos: { x: 2, y: 0 } });
});

test('remap reads fixed-point maps as it does their floats', async () => {
  const { mapX, mapY } = f.buildWarpAffineMaps(f.getRotationMatrix2D({ x: 9, y: 7 }, 25), { width: 20, height: 15 });
  const src = noise(20, 15);
  const both = await f.evaluate({
    floats: f.remap(src, mapX, mapY),
    fixed: f.remap(src, ...f.convertMaps(mapX, mapY, '16sc2')),
  });
  expect(both.fixed).toEqual(both.floats);
});

const CAMERA = [
  [500, 0, 310],
  [0, 490, 250],
  [0, 0, 1],
];
const SIZE = { width: 640, height: 480 };

test("getDefaultNewCameraMatrix gives OpenCV's", () => {
  for (const centerPrincipalPoint of [false, true]) {
    const wanted = call((a) => cv.getDefaultNewCameraMatrix(a, sizeOf(SIZE), centerPrincipalPoint), matrixMat(CAMERA));
    expect(f.getDefaultNewCameraMatrix(CAMERA, { imgSize: SIZE, centerPrincipalPoint }).flat()).toEqual([
      ...wanted.data64F,
    ]);
  }
});

test.each([
  [[-0.2, 0.05, 0.001, 0.002], false],
  [[0.15, 0, 0, 0, 0.01], false],
  [[-0.2, 0.05, 0, 0], true],
])('under the lens %j, alpha 0 leaves no gap and alpha 1 loses no pixel', (lens, centerPrincipalPoint) => {
  const newImgSize = { width: 200, height: 160 };
  const [tight, wide] = [0, 1].map((alpha) => {
    const found = f.getOptimalNewCameraMatrix(CAMERA, lens, SIZE, alpha, { newImgSize, centerPrincipalPoint });
    const given = [matrixMat(CAMERA), matrixMat([lens]), undefined, matrixMat(found.newCameraMatrix)];
    const map = call('initUndistortRectifyMap', ...given, sizeOf(newImgSize), cv.CV_32FC2, OUT, OUT);
    // How far inside the source each pixel of the result reads.
    const depths = pointsIn(map.data).map(({ x, y }) => Math.min(x, y, 639 - x, 479 - y));
    const least = (keep: (x: number, y: number) => boolean, sign = 1) =>
      sign * Math.min(...depths.filter((_, at) => keep(at % 200, Math.floor(at / 200))).map((each) => sign * each));
    const { x: left, y: top, width, height } = found.validPixROI;
    return {
      gap: least(() => true),
      lost: least((x, y) => x % 199 === 0 || y % 159 === 0, -1),
      valid: least((x, y) => x >= left && y >= top && x < left + width && y < top + height),
    };
  });
  expect(Math.abs(tight.gap)).toBeLessThan(0.5);
  expect(Math.abs(wide.lost)).toBeLessThan(0.5);
  expect(wide.gap).toBeLessThan(-10);
  // A pixel of the result is over three of the source.
  expect(Math.abs(wide.valid)).toBeLessThan(3);
});

test('an ideal lens keeps its camera, also from graph values', async () => {
  const found = f.getOptimalNewCameraMatrix(CAMERA, null, f.size(noise(640, 480)), f.mul(0.5, 1));
  const { newCameraMatrix } = await f.evaluate(found);
  newCameraMatrix.flat().forEach((value, at) => expect(value).toBeCloseTo(CAMERA.flat()[at], 9));
});

const near = fc.integer({ min: -40, max: 80 });
const pixel = fc.record({ x: near, y: near }, { noNullPrototype: true });
const black = paint(40, 30, () => 0);
const byOpenCv = (act: (image: any) => void) => call((a, out) => (a.copyTo(out), act(out)), black, OUT).data;

test("clipLine gives OpenCV's ends", () =>
  fc.assert(
    fc.property(pixel, pixel, pixel, fc.nat(60), fc.nat(60), (corner, from, to, width, height) => {
      const rect = { ...corner, width, height };
      const part = f.clipLine(rect, from, to);
      // OpenCV.js keeps the ends to itself, but they show in the line that it draws.
      expect(part !== null).toBe(cv.clipLine(rect, from, to));
      if (!part) return;
      const lineOf = (...ends: f.Point[]) => {
        const [a, b] = ends.map(({ x, y }) => ({ x: x - corner.x, y: y - corner.y }));
        return call(
          (out) => (out.create(height, width, 0), out.setTo(scalarOf(0)), cv.line(out, a, b, scalarOf(1))),
          OUT,
        );
      };
      const { data } = lineOf(from, to);
      expect(lineOf(part.from, part.to).data.join()).toBe(data.join());
      for (const { x, y } of [part.from, part.to]) expect(data[(y - corner.y) * width + x - corner.x]).toBe(1);
    }),
    runs(2000),
  ));

test("lineIterator visits the pixels of OpenCV's lines, one step at a time", () =>
  fc.assert(
    fc.property(pixel, pixel, fc.constantFrom(4, 8), (from, to, connectivity) => {
      const mat = paint(40, 30, () => 0);
      for (const { x, y } of f.lineIterator(from, to, { bounds: black, connectivity, leftToRight: true }))
        mat.data[y * 40 + x]++;
      expect(mat.data.join()).toBe(byOpenCv((image) => cv.line(image, from, to, scalarOf(1), 1, connectivity)).join());
      const points = f.lineIterator(from, to, { connectivity });
      expect([points[0], points.at(-1)]).toEqual([from, to]);
      const steps = points.slice(1).map(({ x, y }, at) => Math.hypot(x - points[at].x, y - points[at].y));
      expect(steps.filter((step) => step < 1 || step > (connectivity === 4 ? 1 : 1.5))).toEqual([]);
    }),
    runs(500),
  ));

test("ellipse2Poly gives OpenCV's points", () => {
  const degrees = fc.oneof(
    fc.integer({ min: -800, max: 800 }),
    fc.integer({ min: -12, max: 12 }).map((n) => 30 * n),
  );
  const delta = fc.oneof(fc.integer({ min: 1, max: 180 }), fc.constant(30));
  fc.assert(
    fc.property(
      pixel,
      fc.nat(300),
      fc.nat(9),
      fc.tuple(degrees, degrees, degrees, delta),
      (center, width, height, rest) => {
        const points = new cv.PointVector();
        cv.ellipse2Poly(center, { width, height }, ...rest, points);
        const wanted = Array.from({ length: points.size() }, (_, at) => points.get(at));
        points.delete();
        expect(f.ellipse2Poly(center, { width, height }, ...rest)).toEqual(wanted);
      },
    ),
    runs(2000),
  );
});

test.each(['cross', 'tilted_cross', 'star', 'diamond', 'square', 'triangle_up', 'triangle_down'] as const)(
  "a marker %s has OpenCV's pixels",
  (markerType) =>
    fc.assert(
      fc.asyncProperty(pixel, fc.nat(90), async (at, markerSize) => {
        const kind = cv[`MARKER_${markerType.toUpperCase()}`];
        const { data } = await f.evaluate(f.draw(black, [{ type: 'marker', at, markerType, markerSize }]));
        expect(data.join()).toBe(byOpenCv((image) => cv.drawMarker(image, at, scalarOf(255), kind, markerSize)).join());
      }),
      runs(100),
    ),
);

const origin = { x: 0, y: 0 };
test.each<[() => unknown, any, RegExp]>([
  [() => f.sort(noise(2, 2, 'u8', 3), 'every_row'), 'type_mismatch', /^sort: src must be an image of 1 channel/],
  [() => f.checkRange(black, { minVal: NaN }), 'invalid_argument', /minVal must be a number/],
  [() => f.convertMaps(noise(2, 2, 'f32'), undefined, '16sc2'), 'type_mismatch', /map2 must be f32x1 where/],
  [() => f.convertMaps(black, black, '16sc2'), 'type_mismatch', /map1 must be f32x1 or/],
  [() => f.createHanningWindow({ width: 0, height: 2 }), 'invalid_argument', /size.width/],
  [() => f.getOptimalNewCameraMatrix(CAMERA, null, SIZE, 2), 'invalid_argument', /alpha must be from 0 to 1/],
  [() => f.getOptimalNewCameraMatrix(CAMERA, null, { width: 1, height: 1 }, 0), 'invalid_argument', /at least 2 by 2/],
  [() => f.getDefaultNewCameraMatrix(CAMERA, { centerPrincipalPoint: true }), 'invalid_argument', /imgSize/],
  [
    () => f.clipLine(black, { x: 0.5, y: 0 }, origin),
    'invalid_argument',
    /^clipLine: from.x must be an integer[^]*helpers.test/,
  ],
  [() => f.lineIterator(origin, { x: 2e9, y: 0 }), 'limit_exceeded', /2000000001 points/],
  [() => f.ellipse2Poly(origin, SIZE, 0, 0, 360, 0), 'invalid_argument', /delta must be from/],
])('a mistake is named (%#)', expectFailure);
