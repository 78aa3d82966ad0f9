import type { Mat } from '../../../src/index.js';
import { at, call, cv, OUT, scalarOf, type Oracle } from '../../support/opencv.js';

export function contoursByOpenCv(mat: Mat, contours: any[][], index: number, color: any, options: any = {}): Mat {
  const { filled, thickness = 1, hierarchy = [], maxLevel = 2 ** 31 - 1, offset = { x: 0, y: 0 } } = options;
  const owned = contours.map((points) =>
    cv.matFromArray(
      points.length,
      1,
      cv.CV_32SC2,
      points.flatMap(({ x, y }) => [x, y]),
    ),
  );
  const vector = new cv.MatVector();
  for (const each of owned) vector.push_back(each);
  const links = cv.matFromArray(1, hierarchy.length, cv.CV_32SC4, hierarchy.flatMap(Object.values));
  const act = (a: any, out: any) => {
    a.copyTo(out);
    cv.drawContours(out, vector, index, scalarOf(color), filled ? -1 : thickness, cv.LINE_8, links, maxLevel, offset);
  };
  const drawn = call(act, mat, OUT);
  for (const each of [...owned, vector, links]) each.delete();
  return drawn;
}

const pixelsOf = ({ width, height }: Mat) =>
  Array.from({ length: width * height }, (_, index) => ({ x: index % width, y: Math.floor(index / width) }));

export const ARRAYS_ORACLES: Record<string, Oracle> = {
  findNonZero: (a) => ({ value: pixelsOf(a).filter(({ x, y }) => at(a, x, y) !== 0) }),
  drawContours: (a, contours, index, color, options) => ({
    value: contoursByOpenCv(a, contours, index, color, options),
  }),
};
