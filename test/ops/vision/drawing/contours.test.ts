import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, noise } from '../../../support/helpers.js';
import { pointsIn } from '../../../support/opencv.js';
import { paint } from '../../../support/scenes.js';
import { contoursByOpenCv } from '../../arrays/oracles.js';

const black = paint(60, 41, () => 0);
/** Two sets of nested rings. */
const rings = paint(60, 41, (x, y) => {
  const radius = Math.min(Math.hypot(x - 20, y - 20), 9 + Math.hypot(x - 50, y - 12));
  return radius < 18 && Math.floor(radius / 3) % 2 === 1 ? 255 : 0;
});
const { contours, hierarchy } = await f.evaluate(f.findContours(rings, 'tree', 'simple'));
const drawn = (index: number, options?: any, list: any = contours) =>
  f.evaluate(f.drawContours(black, list, index, 255, options));

test.each(leading(2, [1, 2, 3, 4, 5, 6]))('filling the contours of a mask gives the mask back (%i)', async (seed) => {
  const mask = f.threshold(f.blur(noise(97, 70, 'u8', 1, seed), seed), 128, 255, 'binary');
  const found = f.findContours(mask, seed % 2 ? 'tree' : 'ccomp', seed % 3 ? 'simple' : 'none');
  const filled = f.drawContours(f.fill(mask, 0), found.contours, -1, 255, {
    thickness: -1,
    hierarchy: found.hierarchy,
  });
  const both = await f.evaluate({ mask, filled });
  expect(both.filled).toEqual(both.mask);
});

test("each contour has OpenCV's pixels, alone or with its holes, and shifted", async () => {
  expect(contours.length).toBe(9);
  for (let index = -1; index < contours.length; index++)
    for (const options of [{ offset: { x: -9, y: 7 } }, { filled: true }, { filled: true, hierarchy }])
      expect((await drawn(index, options)).data.join()).toBe(
        contoursByOpenCv(black, contours, index, 255, options).data.join(),
      );
});

test('maxLevel counts from the chosen contour, or from the outermost', async () => {
  const lineOf = (at: number): number[] => (at < 0 ? [-1] : [at, ...lineOf(hierarchy[at].parent)]);
  for (const index of [-1, 0, 3, 4])
    for (const maxLevel of [0, 1, 2])
      for (const filled of [false, true]) {
        const reach = maxLevel + (index < 0 ? 2 : 1);
        const wanted = contours.filter((_, at) => lineOf(at).slice(0, reach).includes(index));
        expect((await drawn(index, { hierarchy, maxLevel, filled })).data.join()).toBe(
          contoursByOpenCv(black, wanted, -1, 255, { filled }).data.join(),
        );
      }
});

test('thick and smooth contours are closed polylines', async () => {
  const style = { thickness: 3, antialias: true };
  const polyline = { type: 'polyline', points: contours[2], closed: true, ...style } as const;
  expect(await drawn(2, style)).toEqual(await f.evaluate(f.draw(black, [polyline])));
});

test.each([2, 3, 15])(
  'a pen of %i paints what is near the contour, up to the edges of the image',
  async (thickness) => {
    const offset = { x: -9, y: 7 };
    const isNear = (x: number, y: number) =>
      Math.abs(f.pointPolygonTest(contours[4], { x: x - offset.x, y: y - offset.y }, { measureDist: true })) <=
      thickness / 2 + 0.25;
    const wanted = paint(60, 41, (x, y) => (isNear(x, y) ? 255 : 0));
    expect(await drawn(4, { thickness, offset })).toEqual(wanted);
    const colour = f.drawContours(f.cvtColor(black, 'rgb'), contours, 4, 255, { thickness, offset });
    expect(await f.evaluate(f.cvtColor(colour, 'gray'))).toEqual(wanted);
  },
);

test('the index, colour and thickness may come from the graph', async () => {
  const [index, level] = [new f.GScalar(), new f.GScalar()];
  const out = f.drawContours(noise(60, 41, 'u8', 4), contours, index, [level, 2, 3], { thickness: f.sub(index, 3) });
  const pipeline = new f.GComputation({ index, level }, { out });
  for (const at of [1, 4])
    expect((await pipeline.apply({ index: at, level: 9 * at })).out).toEqual(
      contoursByOpenCv(noise(60, 41, 'u8', 4), contours, at, [9 * at, 2, 3, 255], { thickness: at - 3 }),
    );
});

test('no contours, empty ones, single points and vast ones', async () => {
  for (const filled of [false, true]) {
    expect(await drawn(-1, { filled, hierarchy: [] }, [])).toEqual(black);
    expect(await drawn(-1, { filled }, [[], pointsIn([-5, -5, -9, 70, -1, 3]), pointsIn([99, 99])])).toEqual(black);
    const dot = f.drawContours(
      paint(1, 1, () => 0),
      [pointsIn([0, 0])],
      0,
      7,
      { filled },
    );
    expect([...(await f.evaluate(dot)).data]).toEqual([7]);
    const vast = await drawn(0, { filled }, [pointsIn([-4e9, -4e9, 4e9, -4e9, 0, 4e9])]);
    expect(new Set(vast.data)).toEqual(new Set([filled ? 255 : 0]));
  }
});

test.each<[() => unknown, any, RegExp]>([
  [() => drawn(9), 'invalid_argument', /contourIdx must be -1 or the index of one of the 9 contours, but is 9/],
  [() => drawn(0, {}, contours[0]), 'invalid_argument', /contours\[0\] must be a list/],
  [() => drawn(0, {}, [pointsIn([1, NaN])]), 'invalid_argument', /contours\[0\]\[0\].y must be a finite/],
  [() => drawn(0, { hierarchy: hierarchy.slice(1) }), 'size_mismatch', /hierarchy must be a list of 9/],
  [() => drawn(0, { hierarchy: hierarchy.map((each) => ({ ...each, child: 0 })) }), 'invalid_argument', /twice/],
  [() => drawn(0, { hierarchy: hierarchy.map((each) => ({ ...each, child: 9 })) }), 'invalid_argument', /child must/],
  [() => f.drawContours(black, contours, 0, [1, 2]), 'type_mismatch', /color must be one number/],
  [() => drawn(0, { lineType: 8 }), 'unknown_option', /lineType/],
])('a mistake is named (%#)', expectFailure);
