// Whole pipelines, each as fusecv's ops and as OpenCV's calls. `tolerance` is in levels, or thousandths of a float's range.
import * as f from 'fusecv';
import { matrix, OUT, scalar, size, square } from './script.js';

const gray = (frame) => f.cvtColor(frame, 'rgba2gray');
const cvGray = (cv, frame) => cv.cvtColor(frame, OUT, cv.COLOR_RGBA2GRAY);
const cvSoft = (cv, image) => cv.GaussianBlur(image, OUT, size(5), 0);

const TILT = [
  [1.04, 0.06, -30],
  [-0.03, 1.02, 12],
  [1e-5, 2e-5, 1],
];

export const PIPELINES = {
  edges: {
    inputs: ['u8x4'],
    fusecv(frame) {
      const soft = f.gaussianBlur(gray(frame), 5);
      const slope = (dx, dy) => f.convertScaleAbs(f.sobel(soft, dx, dy, { depth: 'i16' }));
      return f.threshold(f.addWeighted(slope(1, 0), 0.5, slope(0, 1), 0.5, 0), 40, 255, 'binary');
    },
    opencv(cv, frame) {
      const soft = cvSoft(cv, cvGray(cv, frame));
      const slope = (dx, dy) => cv.convertScaleAbs(cv.Sobel(soft, OUT, cv.CV_16S, dx, dy), OUT);
      return cv.threshold(cv.addWeighted(slope(1, 0), 0.5, slope(0, 1), 0.5, 0, OUT), OUT, 40, 255, cv.THRESH_BINARY);
    },
  },
  sharpen: {
    inputs: ['u8x3'],
    tolerance: 1,
    fusecv: (frame) => f.addWeighted(frame, 1.75, f.gaussianBlur(frame, 5), -0.75, 0),
    opencv: (cv, frame) => cv.addWeighted(frame, 1.75, cvSoft(cv, frame), -0.75, 0, OUT),
  },
  colorMask: {
    inputs: ['u8x3'],
    fusecv: (frame) =>
      f.morphologyEx(f.inRange(f.cvtColor(frame, 'rgb2hsv'), [20, 30, 50], [100, 255, 255]), 'open', 5),
    opencv(cv, frame) {
      const hsv = cv.cvtColor(frame, OUT, cv.COLOR_RGB2HSV);
      const chosen = cv.inRange(hsv, scalar(20, 30, 50), scalar(100, 255, 255), OUT);
      return cv.morphologyEx(chosen, OUT, cv.MORPH_OPEN, square(5));
    },
  },
  change: {
    inputs: ['u8x1', 'u8x1'],
    fusecv: (now, before) => f.dilate(f.threshold(f.gaussianBlur(f.absDiff(now, before), 5), 12, 255, 'binary'), 3),
    opencv: (cv, now, before) =>
      cv.dilate(cv.threshold(cvSoft(cv, cv.absdiff(now, before, OUT)), OUT, 12, 255, cv.THRESH_BINARY), OUT, square(3)),
  },
  thumbnail: {
    inputs: ['u8x4'],
    tolerance: 5,
    fusecv: (frame) =>
      f.convertTo(f.resize(f.cvtColor(frame, 'rgba2bgr'), { width: 416, height: 416 }), 'f32', { alpha: 1 / 255 }),
    opencv: (cv, frame) =>
      cv.convertTo(cv.resize(cv.cvtColor(frame, OUT, cv.COLOR_RGBA2BGR), OUT, size(416)), OUT, cv.CV_32F, 1 / 255),
  },
  corners: {
    inputs: ['u8x4'],
    tolerance: 1,
    fusecv: (frame) => f.cornerMinEigenVal(gray(frame), 3),
    opencv: (cv, frame) => cv.cornerMinEigenVal(cvGray(cv, frame), OUT, 3),
  },
  canny: {
    inputs: ['u8x4'],
    fusecv: (frame) => f.canny(f.gaussianBlur(gray(frame), 5), 30, 90),
    opencv: (cv, frame) => cv.Canny(cvSoft(cv, cvGray(cv, frame)), OUT, 30, 90),
  },
  gamma: {
    inputs: ['u8x3'],
    tolerance: 1,
    fusecv: (frame) => f.convertTo(f.pow(f.convertTo(frame, 'f32', { alpha: 1 / 255 }), 0.45), 'u8', { alpha: 255 }),
    opencv: (cv, frame) =>
      cv.convertTo(cv.pow(cv.convertTo(frame, OUT, cv.CV_32F, 1 / 255), 0.45, OUT), OUT, cv.CV_8U, 255),
  },
  scan: {
    inputs: ['u8x4'],
    tolerance: 1,
    fusecv: (frame) =>
      f.adaptiveThreshold(
        f.warpPerspective(gray(frame), TILT, { width: 1200, height: 800 }),
        255,
        'mean_c',
        'binary',
        15,
        8,
      ),
    opencv(cv, frame) {
      const page = cv.warpPerspective(cvGray(cv, frame), OUT, matrix(TILT), size(1200, 800));
      return cv.adaptiveThreshold(page, OUT, 255, cv.ADAPTIVE_THRESH_MEAN_C, cv.THRESH_BINARY, 15, 8);
    },
  },
  equalize: {
    inputs: ['u8x4'],
    fusecv: (frame) => f.equalizeHist(f.medianBlur(gray(frame), 3)),
    opencv: (cv, frame) => cv.equalizeHist(cv.medianBlur(cvGray(cv, frame), OUT, 3), OUT),
  },
};
