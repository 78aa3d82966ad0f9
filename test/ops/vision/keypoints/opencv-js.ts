// OpenCV.js's detectors and matcher, on plain values.
import { Mat } from '../../../../src/index.js';
import { callAll, cv } from '../../../support/opencv.js';

const itemsOf = (vector: any): any[] => Array.from({ length: vector.size() }, (_, at) => vector.get(at));

/** Deletes the detector. */
export function detectedBy(detector: any, image: Mat, mask?: Mat): any[] {
  const vector = new cv.KeyPointVector();
  callAll((src, allowed) => detector.detect(src, vector, allowed), image, mask);
  const keypoints = itemsOf(vector).map(({ pt, size, angle, response, octave }) => ({
    ...pt,
    size,
    angle,
    response,
    octave,
  }));
  for (const each of [vector, detector]) each.delete();
  return keypoints;
}

export function orbFeatures(image: Mat, count: number) {
  const [detector, vector, rows] = [new cv.ORB(count), new cv.KeyPointVector(), new cv.Mat()];
  callAll((src, mask) => detector.detectAndCompute(src, mask, vector, rows), image, undefined);
  const keypoints = itemsOf(vector).map(({ pt }) => pt);
  const descriptors = keypoints.map((_, at) => rows.data.slice(32 * at, 32 * (at + 1)));
  for (const each of [detector, vector, rows]) each.delete();
  return { keypoints, descriptors };
}

export function matOfRows(rows: any[]): Mat {
  const depth = rows[0] instanceof Uint8Array ? 'u8' : 'f32';
  const mat = new Mat({ width: rows[0].length, height: rows.length, depth, channels: 1 });
  rows.forEach((row, at) => mat.data.set(row, at * row.length));
  return mat;
}

export function nearestByOpenCv(query: any[], train: any[], k: number, norm: string, crossCheck = false): any[][] {
  const [matcher, lists] = [
    new cv.BFMatcher(cv[`NORM_${norm.toUpperCase()}`], crossCheck),
    new cv.DMatchVectorVector(),
  ];
  callAll((a, b) => matcher.knnMatch(a, b, lists, k), matOfRows(query), matOfRows(train));
  const inner = itemsOf(lists);
  const all = inner.map((list) =>
    itemsOf(list).map(({ queryIdx, trainIdx, distance }) => ({ queryIdx, trainIdx, distance })),
  );
  for (const each of [matcher, lists, ...inner]) each.delete();
  return all;
}
