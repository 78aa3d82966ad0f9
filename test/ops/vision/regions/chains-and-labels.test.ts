import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { firstDifference } from '../../../../src/testing/compare.js';
import { leading, noise } from '../../../support/helpers.js';
import { callAll, constantOf, cv, OUT, pointsIn } from '../../../support/opencv.js';
import { gap, paint } from '../../../support/scenes.js';
import { photo } from '../shapes/figures.js';

function openCvs(mask: f.Mat, method: string): f.Point[][] {
  const found = new cv.MatVector();
  callAll('findContours', mask, found, OUT, cv.RETR_LIST, constantOf('CHAIN_APPROX', method));
  const contours = Array.from({ length: found.size() }, (_, at) => {
    const contour = found.get(at);
    const points = pointsIn(contour.data32S);
    contour.delete();
    return points;
  });
  found.delete();
  return contours;
}

const above = ({ width, height, data }: f.Mat, level: number) =>
  paint(width, height, (x, y) => +(data[y * width + x] > level));

test.each(['tc89_l1', 'tc89_kcos'] as const)("the chain approximation %s is OpenCV's", async (method) => {
  const masks = [
    above(photo, 120),
    above(noise(90, 70), 160),
    above(noise(90, 70), 110),
    paint(1, 1, () => 1),
    paint(9, 1, () => 1),
    paint(3, 3, () => 0),
  ];
  for (const mask of masks) {
    const { contours } = await f.evaluate(f.findContours(mask, 'list', method));
    const wanted = openCvs(mask, method);
    expect(contours).toHaveLength(wanted.length);
    const others = wanted.flatMap((points, at) => (points.length === contours[at].length ? [] : [at]));
    expect(others.length).toBeLessThanOrEqual(method === 'tc89_l1' ? wanted.length / 40 : 0);
    // Unlike 4.6, OpenCV 4.12 does not thin a run of neighbours that wraps round the start.
    for (const at of others)
      wanted[at].splice(+(gap(wanted[at][0], contours[at][0]) === 0), wanted[at].length - contours[at].length);
    expect(contours).toEqual(wanted);
  }
});

test.each(leading(1, ['l2', 'l1', 'c'] as const))(
  "the labels of the %s distance transform are OpenCV's",
  async (type) => {
    const masks = [
      above(photo, 40),
      above(noise(61, 47), 4),
      paint(1, 1, () => 0),
      paint(1, 9, (_, y) => y % 8),
      paint(9, 1, (x) => x % 4),
    ];
    for (const labelType of leading(1, ['ccomp', 'pixel'] as const))
      for (const mask of masks) {
        const code = constantOf('DIST_LABEL', labelType);
        const [distances, labels] = callAll(
          'distanceTransformWithLabels',
          mask,
          OUT,
          OUT,
          constantOf('DIST', type),
          5,
          code,
        );
        const found = await f.evaluate(f.distanceTransformWithLabels(mask, type, { labelType }));
        expect(firstDifference(found.labels, labels, {})).toBeUndefined();
        expect(firstDifference(found.distances, distances, {})).toBeUndefined();
      }
  },
);
