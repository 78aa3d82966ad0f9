import type { Mat } from '../../../src/index.js';
import {
  at,
  call,
  callAll,
  cv,
  depthCode,
  formula,
  OUT,
  scalarOf,
  sizeOf,
  tabulate,
  type Oracle,
} from '../../support/opencv.js';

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

export function sortedBy(a: Mat, axis: string, { descending = false } = {}, givesIndices = false): Mat {
  const isByRows = axis === 'every_row';
  const element = (line: number, step: number) => (isByRows ? at(a, step, line) : at(a, line, step));
  const compare = (p: number, q: number) =>
    +Number.isNaN(p) - +Number.isNaN(q) || (+(p > q) - +(p < q)) * (descending ? -1 : 1);
  const orders = Array.from({ length: isByRows ? a.height : a.width }, (_, line) =>
    [...Array(isByRows ? a.width : a.height).keys()].sort((p, q) => compare(element(line, p), element(line, q))),
  );
  return tabulate({ ...a, depth: givesIndices ? 'i32' : a.depth }, (x, y) => {
    const [line, step] = isByRows ? [y, x] : [x, y];
    return givesIndices ? orders[line][step] : element(line, orders[line][step]);
  });
}

/** OpenCV hands a map back as it is if it has the type already, so the way leads through floats. */
function convertedMaps(map1: Mat, map2: Mat | undefined, type: string, { nnInterpolation = false }): Mat[] {
  const convert = (maps: any[], to: number, nearest = false) =>
    callAll('convertMaps', maps[0], maps[1], OUT, OUT, to, nearest).filter((each) => each?.data.length);
  const noFractions = map1.depth === 'i16' ? tabulate({ ...map1, depth: 'u16', channels: 1 }, () => 0) : undefined;
  const floats = map1.channels === 1 ? [map1, map2!] : convert([map1, map2 ?? noFractions], cv.CV_32FC1);
  return type === '32fc1' ? floats : convert(floats, cv[`CV_${type.toUpperCase()}`], nnInterpolation);
}

export const ARRAYS_ORACLES: Record<string, Oracle> = {
  sort: (a, axis, options) => ({ value: sortedBy(a, axis, options) }),
  sortIdx: (a, axis, options) => ({ value: sortedBy(a, axis, options, true) }),
  cubeRoot: (a) => ({
    value: formula(a, (x, y, c) => Math.cbrt(at(a, x, y, c))),
    own: a.depth === 'f32' ? 2 ** -23 : 2 ** -52,
  }),
  checkRange(a, { minVal = -Infinity, maxVal = Infinity }) {
    const index = a.data.findIndex((value: number) => !(Number.isFinite(value) && value >= minVal && value < maxVal));
    return { value: [index < 0, index < 0 ? { x: -1, y: -1 } : pixelsOf(a)[Math.floor(index / a.channels)]] };
  },
  divSpectrums: (a, b, { conjB = false }) => ({
    value: call('divSpectrums', a, b, OUT, 0, conjB),
    relative: a.depth === 'f32' ? 5e-7 : 1e-15,
  }),
  createHanningWindow({ width, height }, depth) {
    // OpenCV refuses a side of 1, which is the middle of a side of 3.
    const [across, down] = [width, height].map((side) => (side === 1 ? 3 : side));
    const whole = call('createHanningWindow', OUT, sizeOf({ width: across, height: down }), depthCode(depth));
    const value = tabulate({ ...whole, width, height }, (x, y) => at(whole, x + +(width === 1), y + +(height === 1)));
    return { value, absolute: depth === 'f32' ? 2e-7 : 1e-13 };
  },
  convertMaps: (map1, map2, type, options) => ({ value: convertedMaps(map1, map2, type, options) }),
  findNonZero: (a) => ({ value: pixelsOf(a).filter(({ x, y }) => at(a, x, y) !== 0) }),
  drawContours: (a, contours, index, color, options) => ({
    value: contoursByOpenCv(a, contours, index, color, options),
  }),
};
