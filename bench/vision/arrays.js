// Drawing, and the functions of OpenCV's core. The form of a case is that in ../vision.js.
import * as f from 'fusecv';
import { downhillSimplex, estimateAffine3D, pcaCompute, solveLP, solvePoly } from 'fusecv/linalg';
import { cv } from '../opencv-js.js';

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const place = (at) => ({ x: 60 + ((at * 97) % 1800), y: 60 + ((at * 61) % 960) });
const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);
const pixels = ({ built }) => built.data;
const floats = (a, alpha = 1) => f.convertTo(a, 'f32', { alpha });
const white = () => new cv.Scalar(255, 255, 255, 255);
/** Work on plain values, done anew in each run. */
const inEachRun = (work) => ({ inputs: ['mask'], fusecv: (a) => f.size(a).map(work), read: ({ built }) => built });
const byOpenCv = (work) => () => [work, work];
const isRising = ({ data, width }, step) => [
  +data.every((value, at) => (step === 1 ? at % width === 0 : at < step) || data[at - step] <= value),
];

const CAMERA = [
  [1500, 0, 950],
  [0, 1500, 550],
  [0, 0, 1],
];
const POLYNOMIAL = times(21, (at) => 1 + ((at * 7) % 11));
const CLOUD = times(2000, (at) => [place(at).x, place(at).y, (at * at) % 701]);

/** Both sides find the contours too, since they are the run's own. */
const contourCase = (thickness) => ({
  inputs: ['mask'],
  fusecv: (a) => f.drawContours(a, f.findContours(a, 'list', 'simple').contours, -1, 128, { thickness }),
  ...(thickness > 1
    ? { read: ({ built }) => [sumOf(built.data) / built.data.length], tolerance: 3 }
    : { read: pixels }),
  opencv: ([a], [links], keep) => {
    const contours = keep(new cv.MatVector());
    const run = () => {
      cv.findContours(a, contours, links, cv.RETR_LIST, cv.CHAIN_APPROX_SIMPLE);
      cv.drawContours(a, contours, -1, new cv.Scalar(128, 0, 0, 0), thickness);
    };
    return [run, () => (thickness > 1 ? [sumOf(a.data) / a.data.length] : a.data)];
  },
});

// prettier-ignore
export const CASES = {
  'drawContours, thin': contourCase(1),
  'drawContours, thickness 2': contourCase(2),
  'drawContours, filled': contourCase(-1),
  'draw, 500 markers': {
    inputs: ['colour'], read: pixels,
    fusecv: (a) => f.draw(a, times(500, (at) => ({ type: 'marker', at: place(at), markerType: 'star' }))),
    opencv: ([a]) => [() => times(500, (at) => cv.drawMarker(a, place(at), white(), cv.MARKER_STAR)), () => a.data],
  },
  'getTextSize, 1000 labels': { ...inEachRun(() => times(1000, (at) => f.getTextSize(`person ${at}`).height).slice(-1)), known: [12] },
  'clipLine, 1000 lines': {
    ...inEachRun(() => times(1000, (at) => +!!f.clipLine({ x: 400, y: 300, width: 600, height: 400 }, place(at), place(3 * at + 9)))),
    opencv: byOpenCv(() => times(1000, (at) => +cv.clipLine({ x: 400, y: 300, width: 600, height: 400 }, place(at), place(3 * at + 9)))),
  },
  'lineIterator, 100 lines': { ...inEachRun(() => times(100, (y) => f.lineIterator({ x: 0, y: 0 }, { x: 999, y }).length).slice(-1)), known: [1000] },
  'ellipse2Poly, 100 ellipses': {
    ...inEachRun(() => times(100, (at) => f.ellipse2Poly(place(at), { width: 90, height: 50 }, at, 0, 360, 5)[30].x)),
    opencv: byOpenCv(() => times(100, (at) => {
      const vector = new cv.PointVector();
      cv.ellipse2Poly(place(at), { width: 90, height: 50 }, at, 0, 360, 5, vector);
      const points = times(vector.size(), (index) => vector.get(index));
      vector.delete();
      return points[30].x;
    })),
  },
  'sort, rows of bytes': { inputs: ['grey'], fusecv: (a) => f.sort(a, 'every_row'), read: ({ built }) => isRising(built, 1), known: [1] },
  'sort, columns of floats': { inputs: ['grey'], fusecv: (a) => f.sort(floats(a, 0.37), 'every_column'), read: ({ built }) => isRising(built, built.width), known: [1] },
  'sortIdx, rows of bytes': { inputs: ['grey'], fusecv: (a) => f.sortIdx(a, 'every_row'), read: ({ built }) => [new Set(built.data).size - built.width], known: [0] },
  findNonZero: { inputs: ['edges'], fusecv: (a) => ({ points: f.findNonZero(a), count: f.countNonZero(a) }), read: ({ points, count }) => [points.length - count[0]], known: [0] },
  checkRange: { inputs: ['grey'], fusecv: (a) => f.checkRange(floats(a)), read: ({ valid }) => [+valid], known: [1] },
  cubeRoot: { inputs: ['mask'], fusecv: (a) => f.cubeRoot(floats(a, 27 / 255)), read: ({ built }) => [built.data.find(Boolean)], known: [3] },
  divSpectrums: {
    inputs: ['grey', 'moved'], fusecv: (a, b) => f.divSpectrums(floats(f.merge([a, b])), floats(f.merge([b, b]))), read: pixels, tolerance: 1e-3,
    opencv: ([a, b], [p, q, out], keep) => {
      const pairs = [[a, b], [b, b]].map((planes) => planes.reduce((vector, plane) => (vector.push_back(plane), vector), keep(new cv.MatVector())));
      const run = () => {
        [p, q].forEach((complex, at) => (cv.merge(pairs[at], complex), complex.convertTo(complex, cv.CV_32F)));
        cv.divSpectrums(p, q, out, 0, false);
      };
      return [run, () => out.data32F];
    },
  },
  createHanningWindow: {
    inputs: ['grey'], fusecv: (a) => f.createHanningWindow(f.size(a)), read: pixels, tolerance: 1e-6,
    opencv: ([a], [out]) => [() => cv.createHanningWindow(out, a.size(), cv.CV_32F), () => out.data32F],
  },
  convertMaps: {
    inputs: ['grey', 'moved'], read: ({ fractions }) => fractions.data,
    fusecv: (a, b) => (([whole, fractions]) => ({ whole, fractions }))(f.convertMaps(floats(a, 3.125), floats(b, 0.75), '16sc2')),
    opencv: ([a, b], [x, y, whole], keep) => {
      const fractions = keep(new cv.Mat());
      return [() => (a.convertTo(x, cv.CV_32F, 3.125), b.convertTo(y, cv.CV_32F, 0.75), cv.convertMaps(x, y, whole, fractions, cv.CV_16SC2)), () => fractions.data16U];
    },
  },
  'getOptimalDFTSize, 1000 lengths': {
    ...inEachRun(() => times(1000, (at) => f.getOptimalDFTSize(5 * at))),
    opencv: byOpenCv(() => times(1000, (at) => cv.getOptimalDFTSize(5 * at))),
  },
  getDefaultNewCameraMatrix: { ...inEachRun(() => f.getDefaultNewCameraMatrix(CAMERA).flat()), known: CAMERA.flat() },
  getOptimalNewCameraMatrix: { ...inEachRun((size) => f.getOptimalNewCameraMatrix(CAMERA, null, size, 1).newCameraMatrix.flat().map(Math.round)), known: CAMERA.flat() },
  'solvePoly, degree 20': {
    ...inEachRun(() => [sumOf(solvePoly(POLYNOMIAL).map(({ re }) => Math.abs(re)))]), tolerance: 1e-6,
    opencv: (_, [roots], keep) => {
      const coefficients = keep(cv.matFromArray(1, 21, cv.CV_64F, POLYNOMIAL));
      return [() => cv.solvePoly(coefficients, roots), () => Float64Array.of(sumOf(roots.data64F.map((value, at) => (at % 2 ? 0 : Math.abs(value)))))];
    },
  },
  'pcaCompute, 2000 points': { ...inEachRun(() => [Math.round(pcaCompute(CLOUD).eigenvectors.data[0])]), known: [1] },
  'estimateAffine3D, 2000 pairs': { ...inEachRun(() => [estimateAffine3D(CLOUD, CLOUD.map(([x, y, z], at) => [y, x, at % 4 ? z : z + 99])).inliers.filter(Boolean).length]), known: [1500] },
  'solveLP, 100 by 100': { ...inEachRun(() => [Math.round(solveLP(times(100, () => 1), times(100, (row) => [...times(100, (at) => 1 + (at === row)), 101])).value)]), known: [100] },
  'downhillSimplex, 6 dimensions': { ...inEachRun(() => downhillSimplex((x) => sumOf(x.map((each, at) => (each - at) ** 2)), times(6, () => 0)).x.map((each) => Math.abs(Math.round(each)))), known: [0, 1, 2, 3, 4, 5] },
};
