// Primitives that lie partly, wholly and very far outside the image.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, runs } from '../../../support/helpers.js';
import { at, call, cv, OUT, pointsIn, scalarOf, tabulate } from '../../../support/opencv.js';
import { gapToCurve } from '../../../support/plane.js';
import { paint } from '../../../support/scenes.js';

const [src, primitives] = [new f.GMat(), new f.GArray<any>()];
const pipeline = new f.GComputation({ src, primitives }, { out: f.draw(src, primitives) });
const drawn = async (mat: f.Mat, ...list: any[]) => (await pipeline.apply({ src: mat, primitives: list })).out;
const [black, white] = [paint(24, 18, () => 0), scalarOf(255)];
const pixels = pointsIn(Array.from({ length: 24 * 18 }, (_, index) => [index % 24, Math.floor(index / 24)]).flat());

const within = (min: number, max: number) => fc.noBias(fc.integer({ min, max }));
const around = (reach: number) =>
  fc.tuple(within(-reach, 23 + reach), within(-reach, 17 + reach)).map((pair) => pointsIn(pair)[0]);
/** The ends of a segment that passes near the image. */
const crossing = (...reaches: number[]) =>
  fc.tuple(fc.oneof(...reaches.map(around)), around(9), fc.boolean()).map(([from, through, goesOn]) => ({
    from,
    to: goesOn ? { x: 2 * through.x - from.x, y: 2 * through.y - from.y } : through,
  }));

test("thin lines, arrows and polylines have OpenCV's pixels", () =>
  fc.assert(
    fc.asyncProperty(crossing(20, 2000, 1e9), around(30), fc.boolean(), async ({ from, to }, third, closed) => {
      const corners = cv.matFromArray(
        3,
        1,
        cv.CV_32SC2,
        [from, to, third].flatMap(({ x, y }) => [x, y]),
      );
      const outlines = new cv.MatVector();
      outlines.push_back(corners);
      const cases: [any, (image: any) => void][] = [
        [{ type: 'line', from, to }, (image) => cv.line(image, from, to, white)],
        [{ type: 'arrow', from, to, tipLength: 0.3 }, (image) => cv.arrowedLine(image, from, to, white, 1, 8, 0, 0.3)],
        [
          { type: 'polyline', points: [from, to, third], closed },
          (image) => cv.polylines(image, outlines, closed, white),
        ],
      ];
      for (const [shape, act] of cases) {
        const wanted = call((a, image) => (a.copyTo(image), act(image)), black, OUT);
        expect((await drawn(black, shape)).data.join()).toBe(wanted.data.join());
      }
      for (const each of [corners, outlines]) each.delete();
    }),
    runs(600),
  ));

/** The pixels that are wrong for a shape whose edge is where `depth` is 0, and which lies where it is positive. */
const straysOf = (mat: f.Mat, depth: (pixel: f.Point) => number, margin: number) =>
  pixels.filter(
    (pixel) => Math.abs(depth(pixel)) > margin && at(mat, pixel.x, pixel.y) !== (depth(pixel) > 0 ? 255 : 0),
  );

test('thick lines cover what is within half their thickness', () =>
  fc.assert(
    fc.asyncProperty(crossing(20, 4e9), within(2, 30), fc.boolean(), async ({ from, to }, thickness, antialias) => {
      const mat = await drawn(black, { type: 'line', from, to, thickness, antialias });
      expect(straysOf(mat, (pixel) => thickness / 2 - gapToCurve(pixel, [from, to], false), 0.51)).toEqual([]);
    }),
    runs(300),
  ));

const rowsOf = ({ width, height, data }: f.Mat) =>
  Array.from({ length: height }, (_, y) =>
    Array.from(data.subarray(y * width, (y + 1) * width), (level) => (level > 0 ? '#' : '.')).join(''),
  ).join(' ');

// OpenCV.js is 4.12, which fills differently. These are native 4.6's pixels, with the pinhole in the fifth row of the last closed.
test.each([
  [[10, -8, 1, -25, 3, 11], '..###### ..###### ..#####. ...####. ...###.. ...###..'],
  [[17, -9, -17, 25, 5, 1], '.......# .....### ....###. ...###.. ..###... .###....'],
  [[-3, 29, 3, 0, 10, -5], '...##### ...##### ..###### ..###### .######. .######.'],
])("the clipped triangle %j has OpenCV's pixels", async (corners, rows) => {
  const small = paint(8, 6, () => 0);
  expect(rowsOf(await drawn(small, { type: 'polygon', points: pointsIn(corners) }))).toBe(rows);
});

test('polygons cover their inside', () =>
  fc.assert(
    fc.asyncProperty(crossing(20, 3e4, 4e9), around(4e9), fc.boolean(), async ({ from, to }, third, antialias) => {
      const points = [from, to, third];
      const depth = (pixel: f.Point) => {
        const sides = points.map((b, index) => {
          const a = points.at(index - 1)!;
          return BigInt(b.x - a.x) * BigInt(pixel.y - a.y) > BigInt(b.y - a.y) * BigInt(pixel.x - a.x);
        });
        return (new Set(sides).size === 1 ? 1 : -1) * gapToCurve(pixel, points, true);
      };
      const mat = await drawn(black, { type: 'polygon', points, antialias });
      // Clipping shifts an outline by up to a pixel along each axis, as in OpenCV.
      expect(straysOf(mat, depth, antialias ? 1 : 2)).toEqual([]);
      if (!antialias) expect(rowsOf(mat)).not.toMatch(/#\.+#/);
    }),
    runs(300),
  ));

test('circles and ellipses of any size pass where they should', () =>
  fc.assert(
    fc.asyncProperty(
      fc.oneof(around(40), around(1e5), around(1e9)),
      fc.record({ thickness: fc.constantFrom(1, 4, 11), antialias: fc.boolean(), filled: fc.boolean() }),
      async (center, style) => {
        const radius = Math.round(Math.hypot(center.x - 12, center.y - 9));
        const depth = ({ x, y }: f.Point) => {
          const inward = radius - Math.hypot(x - center.x, y - center.y);
          return style.filled ? inward : style.thickness / 2 - Math.abs(inward);
        };
        const size = { width: 2 * radius, height: 2 * radius };
        for (const shape of [
          { type: 'circle', radius },
          { type: 'ellipse', size, angle: 17 },
        ]) {
          const mat = await drawn(black, { ...shape, center, ...style });
          expect(straysOf(mat, depth, 1.35)).toEqual([]);
          expect(mat.data.some((level: number) => level > 100)).toBe(true);
        }
      },
    ),
    runs(300),
  ));

test('a vast thin circle has exact pixels', async () => {
  // Beside its top, the circle is a hair below the row of the top, and the midpoint rule rounds inwards.
  const mat = await drawn(black, { type: 'circle', center: { x: 7, y: 2 ** 31 + 3 }, radius: 2 ** 31 });
  expect(mat).toEqual(tabulate(black, (x, y) => (y === (x === 7 ? 3 : 4) ? 255 : 0)));
});

test('text and ellipses keep their pixels when they are clipped', () =>
  fc.assert(
    fc.asyncProperty(around(20), within(5, 40), async (point, height) => {
      const shapes = ({ x, y }: f.Point) => [
        { type: 'text', text: 'WAy', at: { x, y }, height: 12 * Math.ceil(height / 12) },
        { type: 'ellipse', center: { x, y }, size: { width: 31, height }, angle: 20, startAngle: 1, endAngle: 300 },
      ];
      const whole = await drawn(
        paint(240, 160, () => 0),
        ...shapes({ x: point.x + 60, y: point.y + 80 }),
      );
      const part = await drawn(black, ...shapes(point));
      expect(part.data.join()).toBe(tabulate(part, (x, y) => at(whole, x + 60, y + 80)).data.join());
    }),
    runs(100),
  ));

test('what lies beyond 32 bits does not wrap into the image', async () => {
  const [far, dot] = [{ x: 2 ** 32, y: 2 ** 32 }, paint(3, 3, () => 255)];
  const shapes = [
    { type: 'line', from: far, to: { x: 2 ** 32, y: 0 } },
    { type: 'circle', center: far, radius: 5 },
    { type: 'rectangle', rect: { ...far, width: 9, height: 9 }, filled: true },
    { type: 'image', image: dot, at: far },
    { type: 'text', text: `${' '.repeat(8)}T`, at: { x: 0, y: 9 }, height: (12 * 2 ** 32) / 56 },
  ];
  expect(await drawn(black, ...shapes)).toEqual(black);
  await expectFailure(() => drawn(black, { ...shapes[1], radius: 1e300 }), 'invalid_argument', /radius must be from 0/);
});

test('the barbs of an arrow keep their direction, however long they are', async () => {
  const arrow = { type: 'arrow', from: { x: -4e9, y: 9 }, to: { x: 12, y: 9 }, tipLength: 4e9 };
  const wanted = tabulate(black, (x, y) => (x <= 12 && (y === 9 || Math.abs(y - 9) === 12 - x) ? 255 : 0));
  expect(await drawn(black, arrow)).toEqual(wanted);
});

test('a broad pen leaves the hole of its ring, whatever was drawn before', async () => {
  const ring = { type: 'circle', center: { x: 200, y: 150 }, radius: 4000, thickness: 7800, antialias: true };
  const mat = await drawn(
    paint(400, 300, () => 0),
    { ...ring, thickness: 7700, color: 9 },
    ring,
  );
  const wrong = mat.data.filter((level: number, index: number) => {
    const beyond = Math.hypot((index % 400) - 200, Math.floor(index / 400) - 150) - 100;
    return Math.abs(beyond) > 0.7 && level !== (beyond > 0 ? 255 : 0);
  });
  expect(wrong.length).toBe(0);
});
