// Single ops, in the form of pipelines.js.
import * as f from 'fusecv';
import { matrix, OUT, point, scalar, size, square } from './script.js';

export const OPS = {};

/** One case for each kind of image in `kinds`. */
function op(name, kinds, fusecv, opencv, { tolerance = 1, sharp } = {}) {
  for (const kind of kinds.split(' ')) {
    const inputs = Array(fusecv.length).fill(kind);
    OPS[`${name} ${kind}`] = { inputs, tolerance, fusecv, opencv, sharp: kind === 'u8x3' ? sharp : undefined };
  }
}

const [GRAY, COLOR, BOTH] = ['u8x1 f32x1', 'u8x3 f32x3', 'u8x1 u8x3 f32x1'];
const constantOf = (cv, prefix, name) => cv[`${prefix}_${name.toUpperCase()}`];

const BINARY = { add: 'add', sub: 'subtract', mul: 'multiply', div: 'divide', absDiff: 'absdiff', min: 'min' };
// prettier-ignore
{
  for (const [ours, theirs] of Object.entries(BINARY)) op(ours, GRAY, (a, b) => f[ours](a, b), (cv, a, b) => cv[theirs](a, b, OUT));
  for (const name of ['sqrt', 'exp', 'log']) op(name, 'f32x1', (a) => f[name](a), (cv, a) => cv[name](a, OUT));
  op('pow', 'f32x1', (a) => f.pow(a, 2.2), (cv, a) => cv.pow(a, 2.2, OUT));
  op('magnitude', 'f32x1', (a, b) => f.magnitude(a, b), (cv, a, b) => cv.magnitude(a, b, OUT));
  op('cartToPolar', 'f32x1', (a, b) => f.cartToPolar(a, b), (cv, a, b) => cv.cartToPolar(a, b, OUT, OUT));
  op('polarToCart', 'f32x1', (a, b) => f.polarToCart(a, b), (cv, a, b) => cv.polarToCart(a, b, OUT, OUT));
  op('bitwiseXor', 'u8x1', (a, b) => f.bitwiseXor(a, b), (cv, a, b) => cv.bitwise_xor(a, b, OUT));
  op('addWeighted', GRAY, (a, b) => f.addWeighted(a, 0.3, b, 0.7, 0), (cv, a, b) => cv.addWeighted(a, 0.3, b, 0.7, 0, OUT));
  op('cmpGT', GRAY, (a, b) => f.cmpGT(a, b), (cv, a, b) => cv.compare(a, b, OUT, cv.CMP_GT));
  op('inRange', COLOR, (a) => f.inRange(a, 0, 100), (cv, a) => cv.inRange(a, scalar(0), scalar(100), OUT));
  op('threshold', GRAY, (a) => f.threshold(a, 0.5, 1, 'binary'), (cv, a) => cv.threshold(a, OUT, 0.5, 1, cv.THRESH_BINARY));
  op('otsu', 'u8x1', (a) => f.thresholdAuto(a, 255, 'otsu').image, (cv, a) => cv.threshold(a, OUT, 0, 255, cv.THRESH_OTSU));
  op('convertTo', 'u8x1', (a) => f.convertTo(a, 'f32', { alpha: 0.1 }), (cv, a) => cv.convertTo(a, OUT, cv.CV_32F, 0.1));
  op('convertScaleAbs', GRAY, (a) => f.convertScaleAbs(a, { alpha: 1.3 }), (cv, a) => cv.convertScaleAbs(a, OUT, 1.3));
  op('normalize', GRAY, (a) => f.normalize(a, 0, 200, 'minmax'), (cv, a) => cv.normalize(a, OUT, 0, 200, cv.NORM_MINMAX));
  const CURVE = Array.from({ length: 256 }, (_, level) => Math.round(16 * Math.sqrt(level)) % 256);
  op('lut', 'u8x1 u8x3', (a) => f.lut(a, CURVE), (cv, a) => cv.LUT(a, matrix([CURVE], 'CV_8U'), OUT));
  const SEPIA = [[0.39, 0.77, 0.19], [0.35, 0.69, 0.17], [0.27, 0.53, 0.13]];
  op('transform', COLOR, (a) => f.transform(a, SEPIA), (cv, a) => cv.transform(a, OUT, matrix(SEPIA)));

  op('split', COLOR, (a) => ({ ...f.split(a) }), (cv, a) => cv.planes(a, OUT));
  op('merge', GRAY, (a, b, c) => f.merge([a, b, c]), (cv, a, b, c) => cv.joined('merge', a, b, c, OUT));
  op('concatHor', GRAY, (a, b) => f.concatHor(a, b), (cv, a, b) => cv.joined('hconcat', a, b, OUT));
  op('concatVert', GRAY, (a, b) => f.concatVert(a, b), (cv, a, b) => cv.joined('vconcat', a, b, OUT));
  op('repeat', GRAY, (a) => f.repeat(a, 2, 2), (cv, a) => cv.repeat(a, 2, 2, OUT));
  op('flip', BOTH, (a) => f.flip(a, 'horizontal'), (cv, a) => cv.flip(a, OUT, 1), { sharp: (image) => image.flop() });
  op('transpose', BOTH, (a) => f.transpose(a), (cv, a) => cv.transpose(a, OUT));
  op('rotate', BOTH, (a) => f.rotate(a, 90), (cv, a) => cv.rotate(a, OUT, cv.ROTATE_90_CLOCKWISE), { sharp: (image) => image.rotate(90) });
  op('copyMakeBorder', BOTH, (a) => f.copyMakeBorder(a, 9, 9, 9, 9, { border: 'reflect' }), (cv, a) => cv.copyMakeBorder(a, OUT, 9, 9, 9, 9, cv.BORDER_REFLECT));

  op('mean', GRAY, (a) => f.mean(a), (cv, a) => cv.mean(a));
  op('meanStdDev', GRAY, (a) => f.meanStdDev(a), (cv, a) => cv.meanStdDev(a, OUT, OUT));
  op('norm', GRAY, (a) => f.norm(a, 'l2'), (cv, a) => cv.norm(a, cv.NORM_L2));
  op('countNonZero', GRAY, (a) => f.countNonZero(a), (cv, a) => cv.countNonZero(a));
  op('minMaxLoc', GRAY, (a) => f.minMaxLoc(a), (cv, a) => cv.minimum(a));
  for (const dim of [0, 1]) op(`reduce ${dim}`, GRAY, (a) => f.reduce(a, dim, 'sum', { depth: 'f32' }), (cv, a) => cv.reduce(a, OUT, dim, cv.REDUCE_SUM, cv.CV_32F));
  op('integral', GRAY, (a) => f.integral(a), (cv, a) => cv.integral(a, OUT));
  const WEIGHTS = Array.from({ length: 1920 }, (_, y) => Array.from({ length: 32 }, (_, x) => ((x * y) % 7) / 7));
  const weights = () => f.constant(new f.Mat({ width: 32, height: 1920, depth: 'f32', channels: 1 }, Float32Array.from(WEIGHTS.flat())));
  op('gemm', 'f32x1', (a) => f.gemm(a, weights()), (cv, a) => cv.product(a, matrix(WEIGHTS, 'CV_32F'), OUT));
  op('dft', 'f32x2', (a) => f.dft(a), (cv, a) => cv.dft(a, OUT));

  for (const side of [3, 15, 101]) {
    op(`blur ${side}`, BOTH, (a) => f.blur(a, side), (cv, a) => cv.blur(a, OUT, size(side)));
    op(`erode ${side}`, BOTH, (a) => f.erode(a, side), (cv, a) => cv.erode(a, OUT, square(side)));
  }
  for (const side of [5, 21]) op(`gaussianBlur ${side}`, BOTH, (a) => f.gaussianBlur(a, side), (cv, a) => cv.GaussianBlur(a, OUT, size(side), 0));
  for (const [side, kinds] of [[3, BOTH], [5, BOTH], [7, 'u8x1'], [15, 'u8x1'], [51, 'u8x1']])
    op(`medianBlur ${side}`, kinds, (a) => f.medianBlur(a, side), (cv, a) => cv.medianBlur(a, OUT, side), { sharp: (image) => image.median(side) });
  op('bilateralFilter', BOTH, (a) => f.bilateralFilter(a, 5, 30, 3), (cv, a) => cv.bilateralFilter(a, OUT, 5, 30, 3));
  for (const side of [3, 7]) {
    const weights = Array.from({ length: side }, (_, y) => Array.from({ length: side }, (_, x) => (1 + ((x * y + x) % 3)) / (2.1 * side * side)));
    op(`filter2D ${side}`, BOTH, (a) => f.filter2D(a, weights), (cv, a) => cv.filter2D(a, OUT, -1, matrix(weights)));
  }
  const DISC = f.getStructuringElement('ellipse', 9);
  op('open ellipse', BOTH, (a) => f.morphologyEx(a, 'open', DISC), (cv, a) => cv.morphologyEx(a, OUT, cv.MORPH_OPEN, matrix(DISC, 'CV_8U')));
  const TAPS = [0.1, 0.15, 0.3, 0.25, 0.2];
  op('sepFilter2D', BOTH, (a) => f.sepFilter2D(a, TAPS, TAPS), (cv, a) => cv.sepFilter2D(a, OUT, -1, matrix([TAPS]), matrix([TAPS])));
  op('sqrBoxFilter', GRAY, (a) => f.sqrBoxFilter(a, 7), (cv, a) => cv.sqrBoxFilter(a, OUT, -1, size(7)));
  op('scharr', GRAY, (a) => f.scharr(a, 0, 1), (cv, a) => cv.Scharr(a, OUT, -1, 0, 1));
  op('sobel', GRAY, (a) => f.sobel(a, 1, 0), (cv, a) => cv.Sobel(a, OUT, -1, 1, 0));
  op('laplacian', GRAY, (a) => f.laplacian(a), (cv, a) => cv.Laplacian(a, OUT, -1));
  op('pyrDown', BOTH, (a) => f.pyrDown(a), (cv, a) => cv.pyrDown(a, OUT));
  op('pyrUp', BOTH, (a) => f.pyrUp(a), (cv, a) => cv.pyrUp(a, OUT));

  for (const code of ['rgb2gray', 'rgb2bgr', 'rgb2rgba', 'rgb2ycrcb', 'rgb2hsv', 'hsv2rgb', 'rgb2hls', 'rgb2Lab', 'Lab2rgb', 'rgb2Luv']) {
    const theirs = `COLOR_${code.replace(/rgba?|bgr|gray|hsv|hls/g, (name) => name.toUpperCase()).replace('ycrcb', 'YCrCb')}`;
    op(code.toLowerCase(), COLOR, (a) => f.cvtColor(a, code.toLowerCase()), (cv, a) => cv.cvtColor(a, OUT, cv[theirs]), { tolerance: /L/.test(code) ? 5 : 1 });
  }
  op('nv12', 'u8x1', (a) => f.cvtColor(a, 'yuv2rgb_nv12'), (cv, a) => cv.cvtColor(a, OUT, cv.COLOR_YUV2RGB_NV12));
  op('i420', 'u8x3', (a) => f.cvtColor(a, 'rgb2yuv_i420'), (cv, a) => cv.cvtColor(a, OUT, cv.COLOR_RGB2YUV_I420));
  op('bayer', 'u8x1', (a) => f.cvtColor(a, 'bayerbg2rgb'), (cv, a) => cv.cvtColor(a, OUT, cv.COLOR_BayerBG2RGB));
  op('applyColorMap', 'u8x1', (a) => f.cvtColor(f.applyColorMap(a, 'jet'), 'rgb2bgr'), (cv, a) => cv.applyColorMap(a, OUT, cv.COLORMAP_JET), { tolerance: 2 });

  for (const interpolation of ['nearest', 'linear', 'cubic', 'area', 'lanczos4'])
    op(`resize ${interpolation}`, BOTH, (a) => f.resize(a, { width: 1100, height: 620 }, { interpolation }), (cv, a) => cv.resize(a, OUT, size(1100, 620), 0, 0, constantOf(cv, 'INTER', interpolation)));
  const TURN = f.getRotationMatrix2D({ x: 900, y: 500 }, 12, 1);
  for (const interpolation of ['nearest', 'linear', 'cubic'])
    op(`warpAffine ${interpolation}`, BOTH, (a) => f.warpAffine(a, TURN, { width: 1920, height: 1080 }, { interpolation }), (cv, a) => cv.warpAffine(a, OUT, matrix(TURN), size(1920, 1080), constantOf(cv, 'INTER', interpolation)), { tolerance: 10 });

  const TILT = [[0.9, 0.08, 20], [-0.05, 0.95, 30], [2e-5, 3e-5, 1]];
  op('warpPerspective', BOTH, (a) => f.warpPerspective(a, TILT, { width: 1920, height: 1080 }), (cv, a) => cv.warpPerspective(a, OUT, matrix(TILT), size(1920, 1080)), { tolerance: 10 });
  op('warpPolar', BOTH, (a) => f.warpPolar(a, { width: 1920, height: 1080 }, { x: 960, y: 540 }, 500), (cv, a) => cv.warpPolar(a, OUT, size(1920, 1080), point(960, 540), 500, cv.INTER_LINEAR), { tolerance: 10 });
  const [CAMERA, LENS] = [[[1500, 0, 960], [0, 1500, 540], [0, 0, 1]], [-0.2, 0.05, 0.001, 0.002]];
  op('undistort', BOTH, (a) => f.undistort(a, CAMERA, LENS), (cv, a) => cv.undistort(a, OUT, matrix(CAMERA), matrix([LENS])), { tolerance: 10 });
  op('getRectSubPix', GRAY, (a) => f.getRectSubPix(a, { width: 1800, height: 1000 }, { x: 950.3, y: 530.6 }), (cv, a) => cv.getRectSubPix(a, size(1800, 1000), point(950.3, 530.6), OUT));

  op('calcHist', GRAY, (a) => f.calcHist(a), (cv, a) => cv.histogram(a, OUT));
  op('clahe', 'u8x1', (a) => f.clahe(a), (cv, a) => cv.clahe(a, OUT));
  for (const method of ['mean_c', 'gaussian_c'])
    op(`adaptiveThreshold ${method}`, 'u8x1', (a) => f.adaptiveThreshold(a, 255, method, 'binary', 11, 4), (cv, a) => cv.adaptiveThreshold(a, OUT, 255, constantOf(cv, 'ADAPTIVE_THRESH', method), cv.THRESH_BINARY, 11, 4));
  for (const side of [5, 32]) {
    const patch = Array.from({ length: side }, (_, y) => Array.from({ length: side }, (_, x) => (37 * x + 11 * x * y) % 256));
    const template = (depth) => f.convertTo(f.constant(new f.Mat({ width: side, height: side, depth: 'u8', channels: 1 }, Uint8Array.from(patch.flat()))), depth);
    for (const [kind, type] of [['u8x1', 'CV_8U'], ['f32x1', 'CV_32F']])
      op(`matchTemplate ${side}`, kind, (a) => f.matchTemplate(a, template(a.depth), 'ccorr_normed'), (cv, a) => cv.matchTemplate(a, matrix(patch, type), OUT, cv.TM_CCORR_NORMED));
  }
  op('cornerMinEigenVal', GRAY, (a) => f.cornerMinEigenVal(a, 3), (cv, a) => cv.cornerMinEigenVal(a, OUT, 3));
  op('equalizeHist', 'u8x1', (a) => f.equalizeHist(a), (cv, a) => cv.equalizeHist(a, OUT));
  op('canny', 'u8x1', (a) => f.canny(a, 30, 90), (cv, a) => cv.Canny(a, OUT, 30, 90));
  op('cornerHarris', GRAY, (a) => f.cornerHarris(a, 3, 3, 0.04), (cv, a) => cv.cornerHarris(a, OUT, 3, 3, 0.04));
}
