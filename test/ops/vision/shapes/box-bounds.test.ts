import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, runs } from '../../../support/helpers.js';
import { cv, near } from '../../../support/opencv.js';

const quarters = (min: number, max: number) => fc.integer({ min: 4 * min, max: 4 * max }).map((count) => count / 4);

const boxes = fc.record({
  center: fc.record({ x: quarters(-300, 300), y: quarters(-300, 300) }),
  size: fc.record({ width: quarters(0, 200), height: quarters(0, 200) }),
  // At right angles, OpenCV's cosine is not quite 0.
  angle: quarters(-360, 360).filter((angle) => angle === 0 || angle % 90 !== 0),
});

test("the bounds of a rotated rectangle are OpenCV's", () =>
  fc.assert(
    fc.property(boxes, (box) => {
      expect(f.rotatedRectBoundingRect(box)).toEqual(cv.rotatedRectBoundingRect(box));
      expect(f.rotatedRectBoundingRect2f(box)).toEqual(near(cv.rotatedRectBoundingRect2f(box), 2e-4));
    }),
    runs(2000),
  ));

test('they take a box of the graph, a point, or none', async () => {
  const point = { center: { x: 2.5, y: 3 }, size: { width: 0, height: 0 }, angle: 90 };
  const box = new f.GOpaque<f.RotatedRect | null>();
  const pipeline = new f.GComputation({ box }, { rect: f.rotatedRectBoundingRect(box) });
  expect((await pipeline.apply({ box: point })).rect).toEqual({ x: 2, y: 3, width: 2, height: 1 });
  expect((await pipeline.apply({ box: null })).rect).toEqual({ x: 0, y: 0, width: 0, height: 0 });
  await expectFailure(() => f.rotatedRectBoundingRect2f({ ...point, angle: NaN }), 'invalid_argument', /box.angle/);
});
