// The tasks of OpenCV.js's tutorials under "Image Processing", from colour spaces to pyramids, and the one on a camera.
import { describe, expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { leading, sampled } from '../support/helpers.js';
import { call, callAll, constantOf, cv, matrixMat, near, OUT, pointsMat, tabulate } from '../support/opencv.js';
import { collect } from '../support/streams.js';
import { agrees, expectPixels, scene } from './same-task.js';

const recoloured = (mat: f.Mat, code: string) => call('cvtColor', mat, OUT, constantOf('COLOR', code));
const filled = (like: f.Mat, levels: number[]) => tabulate(like, (_x, _y, channel) => levels[channel]);
const ones = (side: number) => filled({ width: side, height: side, depth: 'u8', channels: 1 } as f.Mat, [1]);
const square = (side: number) => new cv.Size(side, side);

const image = scene();
const [gray, rgb] = [recoloured(image, 'rgba2gray'), recoloured(image, 'rgba2rgb')];
const size = { width: image.width, height: image.height };

/** OpenCV rounds its floats in another order. */
const WITHIN_ONE = { absolute: 1 };

describe('Changing Colorspaces', () => {
  test('to grey and to HSV', async () => {
    await agrees(f.cvtColor(image, 'rgba2gray'), gray);
    await agrees(f.cvtColor(f.cvtColor(image, 'rgba2rgb'), 'rgb2hsv'), recoloured(rgb, 'rgb2hsv'));
  });

  test('the pixels within a range of colours', () => {
    const low = [0, 20, 0, 0];
    const high = [150, 150, 140, 255];
    return agrees(f.inRange(image, low, high), call('inRange', image, filled(image, low), filled(image, high), OUT));
  });
});

describe('Geometric Transformations of Images', () => {
  /** The rows of a matrix that OpenCV.js returns. */
  const rowsOf = (mat: any) => Array.from({ length: mat.rows }, (_, row) => [...mat.doublePtr(row)] as number[]);
  const points = (...values: number[]) => values.flatMap((x, at) => (at % 2 ? [] : { x, y: values[at + 1] }));

  /** A few positions round to the next 32nd of a pixel, which at the sharpest edge is 8 levels. */
  async function nearlyAgrees(warped: f.GMat, expected: f.Mat) {
    await agrees(warped, expected, { absolute: 8 });
    await agrees(warped, expected, { misses: 0.01 });
  }

  test.each(
    leading(1, [
      ['area', 40, 30],
      ['linear', 150, 99],
      ['cubic', 150, 99],
    ] as const),
  )('scaling by %s', (interpolation, width, height) =>
    agrees(
      f.resize(image, { width, height }, { interpolation }),
      call('resize', image, OUT, { width, height }, 0, 0, constantOf('INTER', interpolation)),
      WITHIN_ONE,
    ),
  );

  test('translation', () => {
    const shift = [
      [1, 0, 15],
      [0, 1, 22],
    ];
    return agrees(f.warpAffine(image, shift, size), call('warpAffine', image, OUT, matrixMat(shift), size));
  });

  test('rotation', () => {
    const center = { x: size.width / 2, y: size.height / 2 };
    const theirs = rowsOf(cv.getRotationMatrix2D(center, 45, 1));
    return nearlyAgrees(
      f.warpAffine(image, f.getRotationMatrix2D(center, 45), size),
      call('warpAffine', image, OUT, matrixMat(theirs), size),
    );
  });

  test('an affine transform from three points', async () => {
    const [from, to] = [points(0, 0, 0, 64, 64, 0), points(9, 3, -6, 71, 83, 14)];
    const theirs = rowsOf(call('getAffineTransform', pointsMat(from), pointsMat(to)));
    const matrix = f.getAffineTransform(from, to);
    expect(matrix).toEqual(near(theirs, 1e-9));
    await nearlyAgrees(f.warpAffine(image, matrix, size), call('warpAffine', image, OUT, matrixMat(theirs), size));
  });

  test('a perspective transform from four points', async () => {
    const [from, to] = [points(13, 11, 85, 7, 6, 63, 92, 66), points(0, 0, 61, 0, 0, 61, 61, 61)];
    const theirs = rowsOf(call('getPerspectiveTransform', pointsMat(from), pointsMat(to)));
    const matrix = f.getPerspectiveTransform(from, to);
    expect(matrix).toEqual(near(theirs, 1e-9));
    await agrees(
      f.warpPerspective(image, matrix, square(61)),
      call('warpPerspective', image, OUT, matrixMat(theirs), square(61)),
    );
  });
});

describe('Image Thresholding', () => {
  test.each(leading(1, ['binary', 'binary_inv', 'trunc', 'tozero', 'tozero_inv'] as const))(
    'at one level, %s',
    (type) =>
      agrees(f.threshold(image, 140, 200, type), call('threshold', image, OUT, 140, 200, constantOf('THRESH', type))),
  );

  test("at Otsu's level", async () => {
    const [binary, level] = callAll('threshold', gray, OUT, 0, 255, cv.THRESH_OTSU);
    expect(await f.evaluate(f.thresholdAuto(gray, 255, 'otsu'))).toEqual({ image: binary, threshold: [level] });
  });

  test.each(['mean_c', 'gaussian_c'] as const)('at the local %s', (method) =>
    agrees(
      f.adaptiveThreshold(gray, 200, method, 'binary', 3, 2),
      call('adaptiveThreshold', gray, OUT, 200, constantOf('ADAPTIVE_THRESH', method), cv.THRESH_BINARY, 3, 2),
    ),
  );
});

describe('Smoothing Images', () => {
  test('a kernel of its own', () =>
    agrees(f.filter2D(image, f.Mat.eye(3)), call('filter2D', image, OUT, cv.CV_8U, f.Mat.eye(3))));

  test('the mean', async () => {
    await agrees(f.blur(image, 3), call('blur', image, OUT, square(3)));
    await agrees(f.boxFilter(image, 3), call('boxFilter', image, OUT, -1, square(3)));
  });

  test('a Gaussian', () => agrees(f.gaussianBlur(image, 3), call('GaussianBlur', image, OUT, square(3), 0)));

  test('the median', () => agrees(f.medianBlur(image, 5), call('medianBlur', image, OUT, 5)));

  test('a bilateral filter', () =>
    agrees(f.bilateralFilter(rgb, 9, 75, 75), call('bilateralFilter', rgb, OUT, 9, 75, 75), WITHIN_ONE));
});

describe('Morphological Transformations', () => {
  test.each(['erode', 'dilate'] as const)('%s', (op) => agrees(f[op](image, 5), call(op, image, OUT, ones(5))));

  test.each(
    leading(1, [
      ['open', 5],
      ['close', 5],
      ['gradient', 5],
      ['tophat', 9],
      ['blackhat', 53],
    ] as const),
  )('%s', (op, side) =>
    agrees(f.morphologyEx(rgb, op, side), call('morphologyEx', rgb, OUT, constantOf('MORPH', op), ones(side))),
  );

  test.each(leading(1, ['cross', 'ellipse'] as const))('a structuring %s', (shape) => {
    const theirs = call((dst) => cv.getStructuringElement(constantOf('MORPH', shape), square(5)).copyTo(dst), OUT);
    return agrees(
      f.morphologyEx(rgb, 'gradient', f.getStructuringElement(shape, 5)),
      call('morphologyEx', rgb, OUT, cv.MORPH_GRADIENT, theirs),
    );
  });
});

describe('Image Gradients', () => {
  test.each([
    [1, 0],
    [0, 1],
  ])("Sobel's and Scharr's of the orders %i and %i", async (dx, dy) => {
    await agrees(f.sobel(gray, dx, dy), call('Sobel', gray, OUT, cv.CV_8U, dx, dy));
    await agrees(f.scharr(gray, dx, dy), call('Scharr', gray, OUT, cv.CV_8U, dx, dy));
  });

  test('the Laplacian', () => agrees(f.laplacian(gray), call('Laplacian', gray, OUT, cv.CV_8U)));

  test('falling edges, which bytes would lose', () =>
    agrees(
      f.convertScaleAbs(f.sobel(gray, 1, 0, { depth: 'f64' })),
      call('convertScaleAbs', call('Sobel', gray, OUT, cv.CV_64F, 1, 0), OUT),
    ));
});

test('Canny Edge Detection', () =>
  agrees(f.canny(f.cvtColor(image, 'gray'), 50, 100), call('Canny', gray, OUT, 50, 100)));

test.each(['pyrDown', 'pyrUp'] as const)('Image Pyramids: %s', (op) => agrees(f[op](image), call(op, image, OUT)));

describe('Image Processing for Video Capture', () => {
  const frames = [1, 2, 3].map((seed) => scene(96, 66, seed));
  const [frame, slider] = [new f.GMat('u8', 4), new f.GScalar()];
  const [luma, colour] = [f.cvtColor(frame, 'rgba2gray'), f.cvtColor(frame, 'rgba2rgb')];
  const lumaOf = (mat: f.Mat) => recoloured(mat, 'rgba2gray');
  const hsvOf = (mat: f.Mat) => recoloured(recoloured(mat, 'rgba2rgb'), 'rgb2hsv');
  const listOf = (mat: any) => {
    const list = new cv.MatVector();
    list.push_back(mat);
    return list;
  };
  const histogramOf = (mat: f.Mat, bins: number, range: number[]) =>
    call((src, mask, dst) => cv.calcHist(listOf(src), [0], mask, dst, [bins], range), mat, undefined, OUT);
  const ink = [251, 202, 4, 255];

  interface Filter {
    /** Where the slider stands at each frame. */
    readonly moves: number[];
    readonly ours: () => f.GMat;
    readonly theirs: (mat: f.Mat, setting: number) => f.Mat;
    readonly absolute?: number;
  }

  const FILTERS: Record<string, Filter> = {
    canny: {
      moves: [40, 90, 140],
      ours: () => f.canny(luma, slider, 150, { l2Gradient: true }),
      theirs: (mat, low) => call('Canny', lumaOf(mat), OUT, low, 150, 3, true),
    },
    hsv: { moves: [0, 0, 0], ours: () => f.cvtColor(colour, 'rgb2hsv'), theirs: hsvOf },
    inRange: {
      moves: [60, 90, 110],
      ours: () => f.inRange(frame, [slider, slider, slider, 255], [170, 170, 170, 255]),
      theirs: (mat, low) =>
        call('inRange', mat, filled(mat, [low, low, low, 255]), filled(mat, [170, 170, 170, 255]), OUT),
    },
    contours: {
      moves: [100, 120, 170],
      ours: () => {
        const { contours } = f.findContours(f.threshold(luma, slider, 200, 'binary'), 'ccomp', 'simple');
        return f.drawContours(f.fill(frame, 0), contours, -1, ink);
      },
      theirs(mat, level) {
        const outline = (binary: any, hierarchy: any, canvas: any, dst: any) => {
          const contours = new cv.MatVector();
          cv.findContours(binary, contours, hierarchy, cv.RETR_CCOMP, cv.CHAIN_APPROX_SIMPLE);
          cv.drawContours(canvas, contours, -1, ink);
          canvas.copyTo(dst);
        };
        const binary = call('threshold', lumaOf(mat), OUT, level, 200, cv.THRESH_BINARY);
        return call(outline, binary, undefined, filled(mat, [0, 0, 0, 0]), OUT);
      },
    },
    threshold: {
      moves: [60, 100, 177],
      ours: () => f.threshold(frame, slider, 200, 'binary'),
      theirs: (mat, level) => call('threshold', mat, OUT, level, 200, cv.THRESH_BINARY),
    },
    adaptiveThreshold: {
      moves: [3, 7, 3],
      ours: () => f.adaptiveThreshold(luma, 200, 'gaussian_c', 'binary', slider, 2),
      theirs: (mat, side) =>
        call('adaptiveThreshold', lumaOf(mat), OUT, 200, cv.ADAPTIVE_THRESH_GAUSSIAN_C, cv.THRESH_BINARY, side, 2),
    },
    histogram: {
      moves: [0, 0, 0],
      ours: () => {
        const bars = f.calcHist(luma, { bins: 48, range: [0, 255] }).map(({ data }) => {
          const most = Math.max(...data);
          return Array.from(data, (count, bin) => {
            const height = 1 + Math.round((20 * count) / most);
            const rect = { x: 2 * bin, y: 66 - height, width: 2, height };
            return { type: 'rectangle', rect, color: ink, filled: true } as const;
          });
        });
        return f.draw(f.cvtColor(luma, 'gray2rgba'), bars);
      },
      theirs(mat) {
        const counts = histogramOf(lumaOf(mat), 48, [0, 255]);
        const { maxVal } = call('minMaxLoc', counts);
        const chart = (src: any, dst: any) => {
          cv.cvtColor(src, dst, cv.COLOR_GRAY2RGBA);
          for (const [bin, count] of counts.data.entries()) {
            const top = { x: 2 * bin + 1, y: 65 - Math.round((20 * count) / maxVal) };
            cv.rectangle(dst, { x: 2 * bin, y: 65 }, top, ink, cv.FILLED);
          }
        };
        return call(chart, lumaOf(mat), OUT);
      },
    },
    gaussianBlur: {
      moves: [7, 11, 7],
      ours: () => f.gaussianBlur(frame, slider),
      theirs: (mat, side) => call('GaussianBlur', mat, OUT, square(side), 0),
    },
    bilateralFilter: {
      moves: [75, 30, 30],
      ours: () => f.bilateralFilter(colour, 5, slider, slider),
      theirs: (mat, sigma) => call('bilateralFilter', recoloured(mat, 'rgba2rgb'), OUT, 5, sigma, sigma),
      ...WITHIN_ONE,
    },
    backProjection: {
      moves: [150, 120, 180],
      ours: () => {
        const hsv = f.cvtColor(colour, 'rgb2hsv');
        const first = f.feedback(hsv, (kept) => kept);
        const counts = f.convertTo(f.calcHist(first, { channel: 0, bins: 50, range: [0, slider] }), 'f32');
        return f.calcBackProject(hsv, f.normalize(counts, 0, 255, 'minmax'), { channel: 0, range: [0, slider] });
      },
      theirs(mat, high) {
        const weights = call('normalize', histogramOf(hsvOf(frames[0]), 50, [0, high]), OUT, 0, 255, cv.NORM_MINMAX);
        const project = (src: any, hist: any, dst: any) =>
          cv.calcBackProject(listOf(src), [0], hist, dst, [0, high], 1);
        return call(project, hsvOf(mat), weights, OUT);
      },
      ...WITHIN_ONE,
    },
    medianBlur: {
      moves: [3, 5, 9],
      ours: () => f.medianBlur(frame, slider),
      theirs: (mat, side) => call('medianBlur', mat, OUT, side),
    },
    sobel: {
      moves: [3, 5, 1],
      ours: () => f.sobel(luma, 1, 0, { ksize: slider }),
      theirs: (mat, side) => call('Sobel', lumaOf(mat), OUT, cv.CV_8U, 1, 0, side),
    },
    laplacian: {
      moves: [3, 1, 5],
      ours: () => f.laplacian(luma, { ksize: slider }),
      theirs: (mat, side) => call('Laplacian', lumaOf(mat), OUT, cv.CV_8U, side),
    },
    equalizeHist: {
      moves: [0, 0, 0],
      ours: () => f.equalizeHist(luma),
      theirs: (mat) => call('equalizeHist', lumaOf(mat), OUT),
    },
    erosion: {
      moves: [1, 4, 9],
      ours: () => f.erode(frame, slider, { border: 'constant', borderValue: 0 }),
      theirs: (mat, side) => call('erode', mat, OUT, ones(side), { x: -1, y: -1 }, 1, cv.BORDER_CONSTANT, [0, 0, 0, 0]),
    },
    dilation: {
      moves: [2, 5, 1],
      ours: () => f.dilate(frame, slider, { border: 'replicate' }),
      theirs: (mat, side) => call('dilate', mat, OUT, ones(side), { x: -1, y: -1 }, 1, cv.BORDER_REPLICATE),
    },
    scharr: {
      moves: [0, 0, 0],
      ours: () => f.scharr(luma, 1, 0),
      theirs: (mat) => call('Scharr', lumaOf(mat), OUT, cv.CV_8U, 1, 0),
    },
    morphology: {
      moves: [3, 7, 6],
      ours: () => f.morphologyEx(colour, 'tophat', f.getStructuringElement('ellipse', slider), { border: 'reflect' }),
      theirs(mat, side) {
        const tophat = (src: any, dst: any) => {
          const kernel = cv.getStructuringElement(cv.MORPH_ELLIPSE, square(side));
          cv.morphologyEx(src, dst, cv.MORPH_TOPHAT, kernel, { x: -1, y: -1 }, 1, cv.BORDER_REFLECT);
        };
        return call(tophat, recoloured(mat, 'rgba2rgb'), OUT);
      },
    },
  };

  test.each(sampled(6, Object.entries(FILTERS)))('%s, while its slider moves', async (_, filter) => {
    const { moves, ours, theirs, absolute } = filter;
    const settings = [...moves];
    const pipeline = new f.GComputation({ frame, slider }, { shown: ours() });
    const results = await collect(pipeline.stream({ frame: frames, slider: () => settings.shift()! }));
    expect(results).toHaveLength(frames.length);
    for (const { index, outputs } of results)
      expectPixels(outputs.shown, theirs(frames[index], moves[index]), { absolute });
  });
});
