// Pipelines that one heavy op dominates, in the form of pipelines.js. Fusion gives them little, so they measure the kernels.
import * as f from 'fusecv';
import { matrix, OUT, size, square } from './script.js';

const WARM = [
  [1.07, 0.05, -0.02],
  [0.03, 0.98, 0.01],
  [-0.04, 0.02, 0.85],
];
const LEVEL = f.getRotationMatrix2D({ x: 960, y: 540 }, -4, 1.05);
const LOGO = Array.from({ length: 40 }, (_, y) => Array.from({ length: 40 }, (_, x) => (29 * x + 7 * x * y) % 256));

export const APPLICATIONS = {
  glow: {
    inputs: ['u8x4'],
    tolerance: 1,
    fusecv: (frame) => f.addWeighted(frame, 0.75, f.gaussianBlur(frame, 35), 0.5, 0),
    opencv: (cv, frame) => cv.addWeighted(frame, 0.75, cv.GaussianBlur(frame, OUT, size(35), 0), 0.5, 0, OUT),
  },
  smoothSkin: {
    inputs: ['u8x3'],
    tolerance: 1,
    fusecv: (frame) => f.addWeighted(f.bilateralFilter(frame, 9, 40, 5), 0.75, frame, 0.25, 0),
    opencv: (cv, frame) => cv.addWeighted(cv.bilateralFilter(frame, OUT, 9, 40, 5), 0.75, frame, 0.25, 0, OUT),
  },
  localContrast: {
    inputs: ['u8x3'],
    tolerance: 1,
    fusecv: (frame) => f.clahe(f.cvtColor(frame, 'rgb2gray')),
    opencv: (cv, frame) => cv.clahe(cv.cvtColor(frame, OUT, cv.COLOR_RGB2GRAY), OUT),
  },
  whiteBalance: {
    inputs: ['u8x3'],
    tolerance: 1,
    fusecv: (frame) => f.transform(frame, WARM),
    opencv: (cv, frame) => cv.transform(frame, OUT, matrix(WARM)),
  },
  straighten: {
    inputs: ['u8x3'],
    tolerance: 10,
    fusecv: (frame) => f.warpAffine(frame, LEVEL, { width: 1920, height: 1080 }, { border: 'reflect_101' }),
    opencv: (cv, frame) =>
      cv.warpAffine(frame, OUT, matrix(LEVEL), size(1920, 1080), cv.INTER_LINEAR, cv.BORDER_REFLECT_101),
  },
  enlarge: {
    inputs: ['u8x3'],
    tolerance: 1,
    fusecv: (frame) => f.resize(frame, { width: 2560, height: 1440 }, { interpolation: 'cubic' }),
    opencv: (cv, frame) => cv.resize(frame, OUT, size(2560, 1440), 0, 0, cv.INTER_CUBIC),
  },
  findLogo: {
    inputs: ['u8x1'],
    tolerance: 1,
    fusecv(frame) {
      const logo = new f.Mat({ width: 40, height: 40, depth: 'u8', channels: 1 }, Uint8Array.from(LOGO.flat()));
      return f.matchTemplate(f.pyrDown(frame), f.constant(logo), 'ccorr_normed');
    },
    opencv: (cv, frame) => cv.matchTemplate(cv.pyrDown(frame, OUT), matrix(LOGO, 'CV_8U'), OUT, cv.TM_CCORR_NORMED),
  },
  binarise: {
    inputs: ['u8x3'],
    fusecv: (frame) => f.morphologyEx(f.thresholdAuto(f.cvtColor(frame, 'rgb2gray'), 255, 'otsu').image, 'close', 5),
    opencv(cv, frame) {
      const ink = cv.threshold(cv.cvtColor(frame, OUT, cv.COLOR_RGB2GRAY), OUT, 0, 255, cv.THRESH_OTSU);
      return cv.morphologyEx(ink, OUT, cv.MORPH_CLOSE, square(5));
    },
  },
};
