// Flow, tracking, background and alignment. `moved` is `grey`, 5 pixels to the left.
import * as f from 'fusecv';
import { cv } from '../opencv-js.js';

const WINDOW = { x: 200, y: 150, width: 160, height: 160 };
const IDENTITY = [1, 0, 0, 0, 1, 0];
const criteriaOf = (count, epsilon) => new cv.TermCriteria(cv.TermCriteria_COUNT | cv.TermCriteria_EPS, count, epsilon);
const numbersIn = ({ x, y, width, height }) => [x, y, width, height];
const meanOf = (values) => [values.reduce((sum, value) => sum + value) / values.length];

/** Two pairs in five are wrong. The others are a similarity. */
const FROM = Array.from({ length: 1000 }, (_, at) => ({ x: (at * 97) % 1801, y: (at * at * 61) % 967 }));
const TO = FROM.map(({ x, y }, at) => (at % 5 < 2 ? FROM[(at * 7 + 3) % 1000] : { x: x - y / 4 + 9, y: x / 4 + y }));
const matOf = (points) =>
  cv.matFromArray(
    points.length,
    1,
    cv.CV_32FC2,
    points.flatMap(({ x, y }) => [x, y]),
  );

/** Each level of grey stands for one of eight times. */
const historyOf = (a) => f.convertTo(f.convertTo(a, 'u8', { alpha: 1 / 32 }), 'f32');
const gradientOf = (a) => f.calcMotionGradient(historyOf(a), 0.5, 1.5);

function climbing(name, fusecv) {
  return {
    inputs: ['grey'],
    fusecv: (a) => fusecv(a, WINDOW, { maxCount: 10 }),
    read: ({ window }) => numbersIn(window),
    opencv([a]) {
      const run = () => cv[name](a, WINDOW, criteriaOf(10, 1));
      return [run, () => numbersIn(run()[1])];
    },
  };
}

// prettier-ignore
export const CASES = {
  'calcOpticalFlowFarneback, 3 levels, 3 steps': {
    inputs: ['grey', 'moved'], read: ({ built }) => meanOf(built.data), tolerance: 0.05,
    fusecv: (a, b) => f.calcOpticalFlowFarneback(a, b, { levels: 3, winSize: 15, iterations: 3, polySigma: 1.2 }),
    opencv: ([a, b], [out]) => [() => cv.calcOpticalFlowFarneback(a, b, out, 0.5, 3, 15, 3, 5, 1.2, 0), () => meanOf(out.data32F)],
  },
  buildOpticalFlowPyramid: { inputs: ['grey'], fusecv: (a) => f.buildOpticalFlowPyramid(a, 21, 3), read: ({ maxLevel }) => maxLevel, known: [3] },
  meanShift: climbing('meanShift', f.meanShift),
  camShift: climbing('CamShift', f.camShift),
  updateMotionHistory: { inputs: ['mask'], fusecv: (a) => f.updateMotionHistory(a, 7, 2), read: ({ built }) => [...new Set(built.data)].sort(), known: [0, 7] },
  calcMotionGradient: { inputs: ['grey'], fusecv: gradientOf, read: ({ mask }) => [...new Set(mask.data)].sort(), known: [0, 1] },
  calcGlobalOrientation: {
    inputs: ['mask'], read: ({ built }) => built, known: [255], tolerance: 1e-3,
    fusecv: (a) => f.calcGlobalOrientation(f.convertTo(a, 'f32'), a, historyOf(a), 8, 4),
  },
  segmentMotion: {
    inputs: ['mask'], fusecv: (a) => f.segmentMotion(historyOf(a), 8, 1), known: [0],
    read: ({ labels, rects }) => [labels.data.reduce((most, label) => Math.max(most, label)) - rects.length],
  },
  backgroundSubtractorKNN: { inputs: ['colour'], fusecv: (a) => f.backgroundSubtractorKNN(a).foreground, read: ({ built }) => meanOf(built.data), known: [255] },
  'findTransformECC, affine, 10 steps': {
    inputs: ['grey', 'moved'], read: ({ correlation }) => correlation, tolerance: 0.01,
    fusecv: (a, b) => f.findTransformECC(a, b, { maxCount: 10, epsilon: -1 }),
    opencv: ([a, b], [mask], keep) => {
      const [warp, correlation] = [keep(new cv.Mat(2, 3, cv.CV_32F)), new Float64Array(1)];
      const run = () => {
        warp.data32F.set(IDENTITY);
        correlation[0] = cv.findTransformECC(a, b, warp, cv.MOTION_AFFINE, criteriaOf(10, -1), mask, 5);
      };
      return [run, () => correlation];
    },
  },
  computeECC: { inputs: ['grey', 'grey'], fusecv: (a, b) => f.computeECC(a, b), read: ({ built }) => built, known: [1], tolerance: 1e-9 },
  'estimateAffine2D, 1000 pairs': {
    inputs: [], fusecv: () => f.estimateAffine2D(f.derive([], () => FROM), TO), read: ({ matrix }) => matrix.flat(), tolerance: 0.01,
    opencv: () => {
      const estimate = (from, to) => {
        const found = cv.estimateAffine2D(from, to);
        const values = found.data64F.slice();
        for (const mat of [from, to, found]) mat.delete();
        return values;
      };
      const run = () => estimate(matOf(FROM), matOf(TO));
      return [run, run];
    },
  },
  'estimateAffinePartial2D, 1000 pairs': {
    inputs: [], fusecv: () => f.estimateAffinePartial2D(f.derive([], () => FROM), TO), read: ({ matrix }) => matrix.flat(), known: [1, -0.25, 9, 0.25, 1, 0], tolerance: 0.01,
  },
};
