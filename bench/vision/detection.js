// Detection and semi-global matching, on 640x480, since OpenCV.js takes seconds on a whole frame. The cascades are OpenCV's own,
// and are left out where Debian's opencv-data is not installed.
import { existsSync, readFileSync } from 'node:fs';
import * as f from 'fusecv';
import { parseStorage } from 'fusecv/storage';
import { cv } from '../opencv-js.js';

const SMALL = { width: 640, height: 480 };
const shrunk =
  (kind, size = SMALL) =>
  (sources) =>
    f.evaluate(f.resize(sources[kind], size, { interpolation: 'area' }));
const shifted = async (sources) => {
  const left = await shrunk('grey')(sources);
  return { ...SMALL, depth: 'u8', channels: 1, data: left.data.map((level, at) => left.data[at + 5] ?? level) };
};
const numbersOf = (rects) => rects.flatMap(({ x, y, width, height }) => [x, y, width, height]);
const listOf = (vector) => Array.from({ length: vector.size() }, (_, at) => vector.get(at));

function cascadeCase(name, file) {
  const path = `/usr/share/opencv4/${file}`;
  if (!existsSync(path)) return {};
  return {
    [name]: {
      inputs: [shrunk('grey')],
      fusecv: (a) => f.detectMultiScale(a, parseStorage(readFileSync(path, 'utf8'))),
      read: ({ built }) => numbersOf(built),
      opencv([a], _, keep) {
        cv.FS.writeFile('cascade.xml', readFileSync(path));
        const [classifier, rects] = [keep(new cv.CascadeClassifier('cascade.xml')), keep(new cv.RectVector())];
        return [() => classifier.detectMultiScale(a, rects), () => numbersOf(listOf(rects))];
      },
      native: `classifier = cv2.CascadeClassifier("${path}")\nclassifier.detectMultiScale(a)`,
    },
  };
}

/** Any weights take the same time. With these, few windows come near the threshold. */
const WEIGHTS = Array.from({ length: 3780 }, (_, at) => Math.sin(at * at) / 8);
const HOG = 'hog = cv2.HOGDescriptor()\nhog.setSVMDetector(np.float32(np.sin(np.arange(3780.0) ** 2) / 8))';

/** Each block of a descriptor has a length of nearly 1. */
const descriptorsCase = (size) => ({
  inputs: [shrunk('grey', size)],
  fusecv: (a) => f.hogDescriptors(a),
  read: ({ built }) => [Math.round(Math.hypot(...built.data.subarray(0, 36)))],
  known: [1],
  native: `${HOG}\nhog.compute(a)`,
});

const stereoCase = (mode) => ({
  inputs: [shrunk('grey'), shifted],
  fusecv: (a, b) =>
    f.stereoSGBM(a, b, { numDisparities: 64, blockSize: 5, p1: 200, p2: 800, uniquenessRatio: 10, mode }),
  read: ({ built }) => [Math.round(built.data.toSorted()[built.data.length >> 1])],
  known: [5],
  native: `
    matcher = cv2.StereoSGBM_create(0, 64, 5, 200, 800, uniquenessRatio=10, mode=cv2.STEREO_SGBM_MODE_${mode.toUpperCase()})
    matcher.compute(a, b)`,
});

const RECTS = Array.from({ length: 1000 }, (_, at) => ({
  x: (at % 20) * 90 + ((at * 7) % 11),
  y: (at % 3) * 200 + ((at * 5) % 13),
  width: 60 + (at % 7),
  height: 60 + (at % 7),
}));

export const CASES = {
  ...cascadeCase('detectMultiScale, Haar faces on 640x480', 'haarcascades/haarcascade_frontalface_default.xml'),
  ...cascadeCase('detectMultiScale, tilted trees on 640x480', 'haarcascades/haarcascade_lefteye_2splits.xml'),
  ...cascadeCase('detectMultiScale, LBP faces on 640x480', 'lbpcascades/lbpcascade_frontalface.xml'),
  'groupRectangles, 1000 rects': {
    inputs: [],
    fusecv: () =>
      f.groupRectangles(
        f.derive([], () => RECTS),
        3,
      ),
    read: ({ rects }) => numbersOf(rects),
    opencv(_, __, keep) {
      const [rects, counts] = [keep(new cv.RectVector()), keep(new cv.IntVector())];
      const run = () => {
        rects.resize(0, RECTS[0]);
        for (const rect of RECTS) rects.push_back(rect);
        cv.groupRectangles(rects, counts, 3);
      };
      return [run, () => numbersOf(listOf(rects))];
    },
    native: `rects = np.int32(${JSON.stringify(RECTS.map(Object.values))})\ncv2.groupRectangles(rects, 3)`,
  },
  'hogDescriptors, one window': descriptorsCase({ width: 64, height: 128 }),
  'hogDescriptors on 640x480': descriptorsCase(SMALL),
  'hogDetectMultiScale on 640x480': {
    inputs: [shrunk('grey')],
    fusecv: (a) => f.hogDetectMultiScale(a, WEIGHTS, { hitThreshold: 2 }),
    read: ({ rects }) => numbersOf(rects),
    opencv([a], _, keep) {
      const [hog, rects, scores] = [new cv.HOGDescriptor(), new cv.RectVector(), new cv.DoubleVector()].map(keep);
      hog.setSVMDetector(keep(cv.matFromArray(WEIGHTS.length, 1, cv.CV_32F, WEIGHTS)));
      return [() => hog.detectMultiScale(a, rects, scores, 2), () => numbersOf(listOf(rects))];
    },
    native: `${HOG}\nhog.detectMultiScale(a, hitThreshold=2)`,
  },
  'stereoSGBM, 64 disparities on 640x480': stereoCase('sgbm'),
  'stereoSGBM, 3 paths': stereoCase('sgbm_3way'),
  'stereoSGBM, 8 paths': stereoCase('hh'),
};
