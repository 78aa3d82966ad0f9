import { expectTypeOf, test } from 'vitest';
import * as cv from '../../src/index.js';
import type { GArray, GMat, GOpaque, GScalar, Mat, Point, Rect } from '../../src/index.js';

declare const [grey, rgb, unknown]: [Mat<'u8', 1>, Mat<'u8', 3>, Mat];
declare const [slider, canvas]: [GScalar, OffscreenCanvas];

test('the type of a Mat flows through ops and evaluate', async () => {
  expectTypeOf(cv.gaussianBlur(rgb, 5)).toEqualTypeOf<GMat<'u8', 3>>();
  expectTypeOf(cv.add(grey, cv.blur(grey, 3))).toEqualTypeOf<GMat<'u8', 1>>();
  expectTypeOf(await cv.evaluate(cv.canny(cv.cvtColor(unknown, 'gray'), 1, 2))).toEqualTypeOf<Mat<'u8', 1>>();
  expectTypeOf(await cv.evaluate(cv.cvtColor(grey, 'rgba'))).toEqualTypeOf<Mat<'u8', 4>>();
  expectTypeOf(await cv.evaluate([cv.flip(rgb, 'both'), cv.mean(rgb)])).toEqualTypeOf<[Mat<'u8', 3>, number[]]>();
  expectTypeOf((await cv.evaluate(cv.minMaxLoc(grey))).maxLoc).toEqualTypeOf<Point>();
  expectTypeOf(await cv.evaluate(cv.blur(canvas, 3), { into: canvas })).toEqualTypeOf<OffscreenCanvas>();
  // What takes the result says nothing about `into`.
  const take = (image: cv.MatLike) => image;
  take(await cv.evaluate(cv.blur(rgb, 3)));
  expectTypeOf(await cv.evaluate(cv.merge([grey, grey, grey]))).toEqualTypeOf<Mat<'u8', 3>>();
  expectTypeOf((await cv.evaluate({ extremes: cv.minMaxLoc(grey) })).extremes.maxVal).toEqualTypeOf<number[]>();
  cv.fromFrame(new VideoFrame(canvas), 'gray');
  // @ts-expect-error -- it has one channel
  cv.cvtColor(grey, 'rgb2gray');
  // @ts-expect-error -- it has three
  cv.equalizeHist(rgb);
  // @ts-expect-error -- a desc has no pixels
  cv.blur({ width: 1, height: 1, depth: 'u8', channels: 1 }, 3);
  // @ts-expect-error -- it is not computed yet
  void cv.blur(grey, 3).data;
});

test('numbers and matrices may come from the graph', () => {
  const computed = slider.map(([value]) => 2 * value + 1);
  cv.dilate(cv.gaussianBlur(rgb, { width: slider, height: 3 }, { sigmaX: computed }), slider, { iterations: slider });
  cv.filter2D(cv.rotate(rgb, slider), [[0, slider, computed]], { borderValue: [slider, 0, 0] });
  cv.filter2D(rgb, cv.convertTo(grey, 'f32'));
  cv.resize(rgb, { fx: slider, fy: computed });
  cv.warpAffine(
    rgb,
    slider.map(([angle]) => cv.getRotationMatrix2D({ x: 0, y: 0 }, angle)),
    cv.size(rgb),
  );
  cv.lut(
    rgb,
    slider.map(() => new Uint8Array(256)),
  );
  expectTypeOf(cv.getStructuringElement('ellipse', 3)).toEqualTypeOf<number[][]>();
  expectTypeOf<ReturnType<typeof cv.getGaussianKernel>>().toEqualTypeOf<number[]>();
  cv.dilate(rgb, cv.getStructuringElement('ellipse', slider));
  cv.warpAffine(rgb, cv.getRotationMatrix2D({ x: 1, y: slider }, slider), cv.size(rgb));
  cv.threshold(grey, computed, 255, 'binary');
  cv.draw(rgb, [{ type: 'rectangle', rect: cv.boundingRect(grey), color: [slider, 0, 0] }]);
  expectTypeOf(cv.approxPolyDP([{ x: 0, y: 0 }], 1, true)).toEqualTypeOf<Point[]>();
  expectTypeOf(cv.approxPolyDP([{ x: 0, y: 0 }], slider, true)).toEqualTypeOf<GArray<Point>>();
  // @ts-expect-error -- it holds no number
  cv.medianBlur(rgb, cv.size(rgb));
});

test('map, filter and derive know what they hold', () => {
  const boxes = cv.findContours(grey, 'list', 'none').contours.map((points) => cv.boundingRect(points));
  expectTypeOf(boxes.filter(({ width }) => width > 1)).toEqualTypeOf<GArray<Rect>>();
  expectTypeOf(boxes.map((box) => (box.x ? box : null)).filter((box) => box !== null)).toEqualTypeOf<GArray<Rect>>();
  const first = cv.derive([boxes, slider], async (list, [at]) => list[at]);
  expectTypeOf(first).toEqualTypeOf<GOpaque<Rect>>();
  cv.draw(
    cv.crop(rgb, first),
    boxes.map((rect) => ({ type: 'rectangle', rect, color: 1 })),
  );
  cv.mapRegions(
    rgb,
    cv.derive([boxes], (list) => list.slice(1)),
    (region) => cv.mean(region),
  );
  cv.contourArea(first.map(({ x, y }) => [{ x, y }]));
});

test("a host op's values carry their types, and a definition may call ops", () => {
  const inside = cv.defineHostOp({
    name: 'inside',
    args: [
      ['points', cv.arg.list<Point>()],
      ['rect', cv.arg.value<Rect>()],
    ],
    returns: 'array',
    run: ({ points, rect }) => points.filter(({ x }) => x > rect.x),
  });
  expectTypeOf(inside([{ x: 1, y: 1 }], cv.boundingRect(grey))).toEqualTypeOf<GArray<Point>>();
  // @ts-expect-error -- a size is no rect
  inside([], cv.size(grey));
  const own = cv.defineOp({
    name: 'own',
    args: [
      ['src', cv.arg.image],
      ['amount', cv.arg.scalar],
    ],
    define: ({ src, amount }, stages) => cv.add(stages.map(src, src.value.sub(cv.blur(src, 3).value)), amount),
  });
  expectTypeOf(own(rgb, 1)).toEqualTypeOf<GMat<'u8', 3>>();
});
