// The vision algorithms. Their results are lists, so each case says how to compare them.
import * as f from 'fusecv';
import { computationOf } from './computation.js';
import { imagesAt } from './images.js';
import { timeNative } from './native.js';
import { cv } from './opencv-js.js';
import { figure, tableHead, tableRow } from './report.js';
import { mediansInTurn } from './timing.js';
import { verify } from './verify.js';
import { CASES as ARRAYS } from './vision/arrays.js';
import { CASES as CALIBRATION } from './vision/calibration.js';
import { CASES as DETECTION } from './vision/detection.js';
import { CASES as FRAMES } from './vision/frames.js';
import { CASES as KEYPOINTS } from './vision/keypoints.js';
import { CASES as MOTION } from './vision/motion.js';
import { CASES as OPTIONS } from './vision/options.js';
import { CASES as SEGMENTATION } from './vision/segmentation.js';
import { CASES as SHAPES } from './vision/shapes.js';

const DEGREE = Math.PI / 180;
const flat = (points) => points.flatMap(({ x, y }) => [x, y]);
const grid = (count, make) =>
  Array.from({ length: count }, (_, at) => make({ x: 60 + ((at * 97) % 1800), y: 60 + ((at * 61) % 960) }, at));
const STARTS = grid(500, (point) => point);

/**
 * `read` and `opencv`'s result turn both answers into numbers, which must agree within `tolerance`. `native` is Python whose last
 * line is timed (see `timeNative`). An input is the name of a common image, or a function that makes one from those.
 */
// prettier-ignore
const CASES = {
  'stereoBM, 64 disparities': { inputs: ['grey', 'moved'], fusecv: (a, b) => f.stereoBM(a, b, { blockSize: 9, textureThreshold: 0 }), read: ({ built }) => [commonest(built.data)], known: [5] },
  'stereoConstantSpaceBP, 64 disparities': { inputs: ['grey', 'moved'], fusecv: (a, b) => f.stereoConstantSpaceBP(a, b), read: ({ built }) => [commonest(built.data)], known: [5] },
  'calcOpticalFlowPyrLK, 500 points': {
    inputs: ['grey', 'moved'], fusecv: (a, b) => f.calcOpticalFlowPyrLK(a, b, STARTS), read: ({ points }) => flat(points), tolerance: 1,
    opencv: ([a, b], [out, status, errors], keep) => {
      const starts = keep(cv.matFromArray(STARTS.length, 1, cv.CV_32FC2, flat(STARTS)));
      return [() => cv.calcOpticalFlowPyrLK(a, b, starts, out, status, errors), () => out.data32F];
    },
  },
  calcDenseOpticalFlowPyrLK: { inputs: ['grey', 'moved'], fusecv: (a, b) => f.calcDenseOpticalFlowPyrLK(a, b), read: ({ built }) => [commonest(built.data.filter((_, at) => at % 2 === 0))], known: [-5] },
  goodFeaturesToTrack: {
    inputs: ['grey'], fusecv: (a) => f.goodFeaturesToTrack(a, 200, 0.01, 10), read: ({ built }) => flat(built),
    opencv: ([a], [out]) => [() => cv.goodFeaturesToTrack(a, out, 200, 0.01, 10), () => out.data32F],
    native: 'cv2.goodFeaturesToTrack(a, 200, 0.01, 10)',
  },
  houghLines: {
    inputs: ['edges'], fusecv: (a) => f.houghLines(a, 1, DEGREE, 120), read: ({ built }) => built.flatMap(({ rho, theta }) => [rho, theta]), tolerance: 1,
    opencv: ([a], [out]) => [() => cv.HoughLines(a, out, 1, DEGREE, 120), () => out.data32F],
  },
  houghLinesP: {
    inputs: ['edges'], fusecv: (a) => f.houghLinesP(a, 1, DEGREE, 50, { minLineLength: 30, maxLineGap: 5 }), read: ({ built }) => built.flatMap(({ from, to }) => flat([from, to])),
    opencv: ([a], [out]) => [() => cv.HoughLinesP(a, out, 1, DEGREE, 50, 30, 5), () => out.data32S],
  },
  houghCircles: {
    inputs: ['grey'], fusecv: (a) => f.houghCircles(a, 1, 20, { param2: 25, minRadius: 10, maxRadius: 40 }), read: ({ built }) => flat(built.slice(0, 3).map(({ center }) => center)),
    opencv: ([a], [out]) => [() => cv.HoughCircles(a, out, cv.HOUGH_GRADIENT, 1, 20, 100, 25, 10, 40), () => out.data32F.slice(0, 9).filter((_, at) => at % 3 < 2)],
  },
  connectedComponents: {
    inputs: ['mask'], fusecv: (a) => f.connectedComponents(a), read: ({ labels }) => labels.data,
    opencv: ([a], [out, stats, centroids]) => [() => cv.connectedComponentsWithStats(a, out, stats, centroids), () => out.data32S],
  },
  findContours: {
    inputs: ['mask'], fusecv: (a) => f.findContours(a, 'tree', 'simple'), read: ({ hierarchy }) => hierarchy.flatMap(Object.values),
    opencv: ([a], [out], keep) => {
      const contours = keep(new cv.MatVector());
      return [() => cv.findContours(a, contours, out, cv.RETR_TREE, cv.CHAIN_APPROX_SIMPLE), () => out.data32S];
    },
  },
  ...Object.fromEntries([['l1', 3], ['l2', 3], ['l2', 5], ['l2', 'precise']].map(([type, maskSize]) => [`distanceTransform ${type} ${maskSize}`, {
    inputs: ['mask'], fusecv: (a) => f.distanceTransform(a, type, { maskSize }), read: ({ built }) => built.data,
    opencv: ([a], [out]) => [() => cv.distanceTransform(a, out, cv[`DIST_${type.toUpperCase()}`], Number(maskSize) || 0), () => out.data32F],
  }])),
  floodFill: {
    inputs: ['grey'], fusecv: (a) => f.floodFill(a, { x: 200, y: 200 }, 0, { loDiff: 2, upDiff: 2 }).image, read: ({ built }) => built.data,
    opencv: ([a], [mask]) => [() => (mask.create(0, 0, 0), cv.floodFill(a, mask, { x: 200, y: 200 }, new cv.Scalar(0, 0, 0, 0), {}, new cv.Scalar(2, 2, 2, 2), new cv.Scalar(2, 2, 2, 2))), () => a.data],
  },
  moments: {
    inputs: ['grey'], fusecv: (a) => f.moments(a), read: ({ built }) => [built.nu21],
    opencv: ([a]) => [() => cv.moments(a), () => Float64Array.of(cv.moments(a).nu21)],
  },
  'kmeans, 8 colours, 5 rounds': {
    inputs: ['colour'], fusecv: (a) => f.kmeans(a, 8, { maxCount: 5 }), read: ({ compactness }) => compactness, tolerance: 250,
    opencv: ([a], [floats, labels], keep) => {
      const [samples, compactness] = [keep(new cv.Mat(a.rows * a.cols, 3, cv.CV_32F)), new Float64Array(1)];
      const run = () => {
        a.convertTo(floats, cv.CV_32F);
        samples.data32F.set(floats.data32F);
        compactness[0] = cv.kmeans(samples, 8, labels, new cv.TermCriteria(cv.TermCriteria_COUNT, 5, 0), 1, cv.KMEANS_PP_CENTERS);
      };
      return [run, () => compactness];
    },
  },
  'draw, 100 thick smooth rings': {
    inputs: ['colour'], read: ({ built }) => [built.data.reduce((sum, level) => sum + level) / built.data.length], tolerance: 3,
    fusecv: (a) => f.draw(a, grid(100, (center) => ({ type: 'circle', center, radius: 40, thickness: 3, antialias: true }))),
    opencv: ([a]) => [
      () => grid(100, (center) => cv.circle(a, center, 40, new cv.Scalar(255, 255, 255), 3, cv.LINE_AA)),
      () => [a.data.reduce((sum, level) => sum + level) / a.data.length],
    ],
  },
  'draw, 100 boxes, discs and lines': {
    inputs: ['colour'], read: ({ built }) => built.data,
    fusecv: (a) => f.draw(a, grid(100, (at) => [
      { type: 'rectangle', rect: { ...at, width: 51, height: 51 } },
      { type: 'circle', center: at, radius: 20, filled: true },
      { type: 'line', from: at, to: { x: 960, y: 540 } },
    ]).flat()),
    opencv: ([a], [out]) => {
      const white = new cv.Scalar(255, 255, 255, 255);
      const run = () => {
        a.copyTo(out);
        grid(100, (at) => [cv.rectangle(out, at, { x: at.x + 50, y: at.y + 50 }, white), cv.circle(out, at, 20, white, -1), cv.line(out, at, { x: 960, y: 540 }, white)]);
      };
      return [run, () => out.data];
    },
  },
  ...ARRAYS,
  ...FRAMES,
  ...MOTION,
  ...OPTIONS,
  ...SEGMENTATION,
  ...SHAPES,
  ...CALIBRATION,
  ...DETECTION,
  ...KEYPOINTS,
};

function commonest(values) {
  const counts = new Map();
  for (const value of values) counts.set(Math.round(value), (counts.get(Math.round(value)) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0][0];
}

async function inputsAt(width, height) {
  const imageOf = await imagesAt(width, height);
  const grey = imageOf('u8x1', 0);
  const { pipeline, inputs } = computationOf(
    (a) => ({ edges: f.canny(a, 40, 100), mask: f.threshold(a, 120, 255, 'binary') }),
    [grey],
  );
  const moved = { ...grey, data: grey.data.map((level, at) => grey.data[at + 5] ?? level) };
  return { grey, moved, colour: imageOf('u8x3', 0), ...(await pipeline.apply(inputs)) };
}

/** Its time includes copying the inputs in. */
function openCvJsFor(prepare, images, keep) {
  const mats = images.map(({ width, height, channels }) => keep(new cv.Mat(height, width, cv[`CV_8UC${channels}`])));
  const [call, read] = prepare(
    mats,
    [0, 1, 2].map(() => keep(new cv.Mat())),
    keep,
  );
  const run = () => {
    mats.forEach((mat, index) => mat.data.set(images[index].data));
    call();
  };
  run();
  return { run, values: read().slice() };
}

async function figuresOf({ inputs: kinds, fusecv, opencv, native, read, known, tolerance = 0 }, sources) {
  const images = await Promise.all(kinds.map((kind) => (typeof kind === 'function' ? kind(sources) : sources[kind])));
  const owned = [];
  const { pipeline, inputs } = computationOf(fusecv, images);
  const start = performance.now();
  const compiled = await pipeline.compile(inputs, { backend: 'wasm', threads: 1 });
  const compileMs = performance.now() - start;
  try {
    const peer = opencv && openCvJsFor(opencv, images, (object) => owned[owned.push(object) - 1]);
    const results = await compiled.run(inputs);
    verify('fusecv', read(results), peer?.values ?? known, tolerance);
    const into = Object.fromEntries(Object.entries(results).filter(([, result]) => result instanceof f.Mat));
    // Host ops need a long warm-up.
    const [ms, peerMs] = await mediansInTurn(
      [() => compiled.run(inputs, { into }), ...(peer ? [peer.run] : [])],
      [600, 1500],
    );
    const nativeMs = native && timeNative(native, images);
    return [ms, peerMs, peerMs / ms, nativeMs, nativeMs / ms, compileMs, compiled.explain().scratchBytes / 1024].map(
      figure,
    );
  } finally {
    compiled.dispose();
    for (const object of owned) object.delete();
  }
}

export async function reportVision(isChosen, [width, height]) {
  console.log(`\n## Vision at ${width}x${height}, ms a frame\n`);
  console.log(
    tableHead(['', 'fusecv', 'OpenCV.js', 'vs OpenCV.js', 'native', 'vs native', 'compile ms', 'scratch KiB']),
  );
  const sources = await inputsAt(width, height);
  for (const name of Object.keys(CASES).filter(isChosen)) {
    const cells = await figuresOf(CASES[name], sources).catch((error) => {
      process.exitCode = 1;
      return [`failed: ${error.message ?? cv.exceptionFromPtr(error).msg}`];
    });
    console.log(tableRow([name, ...cells]));
  }
}
