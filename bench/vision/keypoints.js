// Keypoints and their matching. OpenCV.js lacks SIFT, so that is held to a known shift between two frames.
import * as f from 'fusecv';
import { cv } from '../opencv-js.js';

const itemsOf = (vector) => Array.from({ length: vector.size() }, (_, at) => vector.get(at));
const flat = (points) => points.flatMap(({ x, y }) => [x, y]);
/** In an order that does not depend on whose they are. */
const sortedPlaces = (points) => Float32Array.from(flat(points)).sort();

/** `make` gives OpenCV.js's detector. */
const detectedBy =
  (make, describes = false) =>
  ([a], [mask, rows], keep) => {
    const [detector, found] = [keep(make()), keep(new cv.KeyPointVector())];
    const run = () => (describes ? detector.detectAndCompute(a, mask, found, rows) : detector.detect(a, found));
    return [run, () => sortedPlaces(itemsOf(found).map(({ pt }) => pt))];
  };

const DESCRIPTORS = 2000;

/** An image of bytes with a row for each of a frame's descriptors. */
const descriptorsOf = (detect, frame) => async (sources) => {
  const rows = await f.evaluate(detect(new f.Mat(sources[frame], sources[frame].data)).descriptors);
  const data = Uint8Array.from(rows.flatMap((row) => [...row]));
  return { width: rows[0].length, height: rows.length, depth: 'u8', channels: 1, data };
};

function matching(detect, norm, asFloats) {
  const typed = (rows) => (asFloats ? f.convertTo(rows, 'f32') : rows);
  return {
    inputs: ['grey', 'moved'].map((frame) => descriptorsOf(detect, frame)),
    fusecv: (a, b) => f.knnMatch(typed(a), typed(b), 2),
    read: ({ built }) => built.flat().map(({ distance }) => distance),
    opencv: (sides, copies, keep) => {
      const [matcher, lists] = [keep(new cv.BFMatcher(cv[norm])), keep(new cv.DMatchVectorVector())];
      sides.forEach((side, at) => (copies[at] = asFloats ? copies[at] : side));
      const run = () => {
        if (asFloats) sides.forEach((side, at) => side.convertTo(copies[at], cv.CV_32F));
        lists.resize(0, keep(new cv.DMatchVector()));
        matcher.knnMatch(copies[0], copies[1], lists, 2);
      };
      return [run, () => Float32Array.from(itemsOf(lists).map(keep).flatMap(itemsOf), ({ distance }) => distance)];
    },
    native: `
      matcher = cv2.BFMatcher(cv2.${norm})
      ${asFloats ? 'a, b = np.float32(a), np.float32(b)' : ''}
      matcher.knnMatch(a, b, 2)`,
  };
}

const CORNERS = Array.from({ length: 1000 }, (_, at) => ({ x: 60 + ((at * 97) % 1800), y: 60 + ((at * 61) % 960) }));
const PAIRS = CORNERS.slice(0, 100).map((_, at) => ({ queryIdx: at, trainIdx: 7 * at, distance: 0 }));
const meanOf = (values) => [values.reduce((sum, value) => sum + value, 0) / values.length];

function keypointVector(keep) {
  const vector = keep(new cv.KeyPointVector());
  for (const pt of CORNERS) vector.push_back({ pt, size: 7, angle: -1, response: 0, octave: 0, class_id: -1 });
  return vector;
}
const NATIVE_CORNERS = `corners = [cv2.KeyPoint(p["x"], p["y"], 7) for p in ${JSON.stringify(CORNERS)}]`;

// prettier-ignore
export const CASES = {
  fast: {
    inputs: ['grey'], fusecv: (a) => f.fast(a), read: ({ built }) => sortedPlaces(built),
    opencv: detectedBy(() => new cv.FastFeatureDetector()),
    native: `
      detector = cv2.FastFeatureDetector_create()
      detector.detect(a)`,
  },
  'orb, 500 features': {
    inputs: ['grey'], fusecv: (a) => f.orb(a), read: ({ keypoints }) => sortedPlaces(keypoints),
    opencv: detectedBy(() => new cv.ORB(), true),
    native: `
      detector = cv2.ORB_create()
      detector.detectAndCompute(a, None)`,
  },
  'sift, two frames': {
    inputs: ['grey', 'moved'], known: [5],
    fusecv: (a, b) => ({ before: f.sift(a).keypoints, after: f.sift(b).keypoints }),
    read: ({ before, after }) => [Math.round(before[0].x - after.find(({ y }) => Math.abs(y - before[0].y) < 0.5).x)],
    native: `
      detector = cv2.SIFT_create()
      detector.detectAndCompute(a, None), detector.detectAndCompute(b, None)`,
  },
  simpleBlobDetector: {
    inputs: ['grey'], fusecv: (a) => f.simpleBlobDetector(a), read: ({ built }) => sortedPlaces(built),
    opencv: detectedBy(() => new cv.SimpleBlobDetector()),
    native: `
      detector = cv2.SimpleBlobDetector_create()
      detector.detect(a)`,
  },
  [`knnMatch, ${DESCRIPTORS} of orb`]: matching((a) => f.orb(a, { nFeatures: DESCRIPTORS }), 'NORM_HAMMING', false),
  [`knnMatch, ${DESCRIPTORS} of sift`]: matching((a) => f.sift(a, { nFeatures: DESCRIPTORS }), 'NORM_L2', true),
  'drawKeypoints, 1000': {
    inputs: ['grey'], fusecv: (a) => f.drawKeypoints(a, CORNERS), read: ({ built }) => meanOf(built.data), tolerance: 2,
    opencv: ([a], [out], keep) => {
      const corners = keypointVector(keep);
      return [() => cv.drawKeypoints(a, corners, out), () => meanOf(out.data)];
    },
    native: `
      ${NATIVE_CORNERS}
      cv2.drawKeypoints(a, corners, None)`,
  },
  'drawMatches, 100 among 1000': {
    inputs: ['grey', 'moved'], fusecv: (a, b) => f.drawMatches(a, CORNERS, b, CORNERS, PAIRS), read: ({ built }) => meanOf(built.data), tolerance: 4,
    opencv: ([a, b], [out], keep) => {
      const [corners, pairs] = [keypointVector(keep), keep(new cv.DMatchVector())];
      for (const pair of PAIRS) pairs.push_back({ ...pair, imgIdx: 0 });
      return [() => cv.drawMatches(a, corners, b, corners, pairs, out), () => meanOf(out.data)];
    },
    native: `
      ${NATIVE_CORNERS}
      pairs = [cv2.DMatch(at, 7 * at, 0) for at in range(${PAIRS.length})]
      cv2.drawMatches(a, corners, b, corners, pairs, None)`,
  },
};
