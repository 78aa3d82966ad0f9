import type { Mat } from '../../../src/index.js';
import {
  at,
  byPlane,
  call,
  callAll,
  constantOf,
  convert,
  cv,
  depthCode,
  doubles,
  formula,
  isFloat,
  largest,
  matrixMat,
  OUT,
  rounded,
  sizeOf,
  store,
  summed,
  tabulate,
  withBorder,
  type Expectation,
  type Oracle,
} from '../../support/opencv.js';
import { maskedScores } from '../templates/masked-scores.js';
import { STEREO_ORACLES } from '../vision/stereo/oracles.js';

/** OpenCV's filters lack these depths, so they are checked in doubles. */
const isExotic = (mat: Mat) => mat.depth === 'i8' || mat.depth === 'i32';
const viaDoubles = (mat: Mat, filter: (mat: Mat) => Mat) =>
  isExotic(mat) ? convert(filter(convert(mat, 'f64')), mat.depth) : filter(mat);

const morphology =
  (name: string): Oracle =>
  (a, kernel, { iterations = 1, anchor = { x: -1, y: -1 }, border = 'constant', borderValue }) => {
    const { width, height } = Array.isArray(kernel)
      ? { width: kernel[0].length, height: kernel.length }
      : sizeOf(kernel);
    const element = tabulate({ width, height, depth: 'u8', channels: 1 }, (x, y) =>
      Array.isArray(kernel) ? kernel[y][x] : 1,
    );
    const apply = (mat: Mat, times: number) => viaDoubles(mat, (src) => call(name, src, OUT, element, anchor, times));
    const pass = (mat: Mat, times: number) => {
      const neutral =
        (name === 'erode' ? 1 : -1) *
        (a.depth === 'f32'
          ? 3.4028234663852886e38
          : a.depth === 'f64'
            ? Number.MAX_VALUE
            : 2 ** 31 - 0.5 + (name === 'erode' ? -0.5 : 0.5));
      return withBorder(
        mat,
        times * Math.max(width, height),
        { border, borderValue: borderValue ?? neutral },
        (padded) => apply(padded, times),
      );
    };
    if (element.data.every(Boolean)) return { value: pass(a, iterations) };
    return { value: Array.from({ length: iterations }).reduce((mat: Mat) => pass(mat, 1), a) };
  };

const F64 = depthCode('f64');
const CENTRE = { x: -1, y: -1 };

function derivative(a: Mat, options: any, gain: number, apply: (padded: Mat, scale: number, delta: number) => Mat) {
  const { depth = a.depth, scale = 1, delta = 0 } = options;
  const exact = withBorder(a, 3, options, (padded) => apply(doubles(padded), scale, delta));
  return !isFloat(a.depth) && scale === 1 && delta === 0
    ? { value: store(exact, depth) }
    : summed(exact, depth, a, 2 * gain);
}

const box =
  (power: number): Oracle =>
  (
    a,
    ksize,
    { depth = power === 1 ? a.depth : isFloat(a.depth) ? 'f64' : 'f32', normalize = true, anchor = CENTRE, ...border },
  ) => {
    const { width, height } = sizeOf(ksize);
    const exact = withBorder(a, 39, border, (padded) =>
      call(power === 1 ? 'boxFilter' : 'sqrBoxFilter', doubles(padded), OUT, F64, sizeOf(ksize), anchor, normalize),
    );
    if (!normalize && power === 1 && !isFloat(a.depth) && a.depth !== 'i32') return { value: store(exact, depth) };
    // OpenCV's running sums carry their rounding along a whole row.
    return summed(exact, depth, a, 3 * Math.max(largest(a), 300) ** (power - 1) * (normalize ? 1 : width * height));
  };

const pyramidStep = (name: string, a: Mat, size = { width: 0, height: 0 }) =>
  isExotic(a)
    ? rounded(viaDoubles(a, (src) => call(name, src, OUT, sizeOf(size))))
    : exactIfWhole(call(name, a, OUT, sizeOf(size)));
const pyrDown = (a: Mat) => pyramidStep('pyrDown', a);
/** Crops a result, or repeats its last column. */
const toWidth = ({ value, ...tolerance }: Expectation, width: number) => ({
  ...tolerance,
  value: tabulate({ ...value, width }, (x, y, c) => at(value, Math.min(x, value.width - 1), y, c)),
});
const exactIfWhole = (value: Mat) => (isFloat(value.depth) ? rounded(value) : { value });

const borderOf = ({ border }: any) => constantOf('BORDER', border);
const response = (value: Mat) => ({ value, absolute: 1e-9, relative: 1e-3 });

function tensorOf(a: Mat, blockSize: number, { ksize, ...options }: any): Mat[] {
  const scale = 1 / ((ksize < 0 ? 8 : 2 ** (ksize - 1)) * blockSize * (a.depth === 'u8' ? 255 : 1));
  const [dx, dy] = [1, 0].map((order) =>
    call('Sobel', doubles(a), OUT, F64, order, 1 - order, ksize, scale, 0, borderOf(options)),
  );
  return [
    [dx, dx],
    [dx, dy],
    [dy, dy],
  ].map(([p, q]) =>
    call('boxFilter', call('multiply', p, q, OUT), OUT, F64, sizeOf(blockSize), CENTRE, false, borderOf(options)),
  );
}

/** The larger eigenvalue anywhere, which rounding errors follow. */
const traceOf = ([xx, , yy]: Mat[]) => largest(xx) + largest(yy);

export const FILTER_ORACLES: Record<string, Oracle> = {
  ...STEREO_ORACLES,
  sobel: (a, dx, dy, { ksize = 3, ...options }) =>
    derivative(a, options, 4 ** Math.max(ksize - 1, 1), (padded, ...line) =>
      call('Sobel', padded, OUT, F64, dx, dy, ksize, ...line),
    ),
  scharr: (a, dx, dy, options) =>
    derivative(a, options, 32, (padded, ...line) => call('Scharr', padded, OUT, F64, dx, dy, ...line)),
  laplacian: (a, { ksize = 1, ...options }) =>
    derivative(a, options, 2 * 4 ** Math.max(ksize - 1, 1), (padded, scale, delta) =>
      convert(call('Laplacian', padded, OUT, F64, ksize), 'f64', scale, delta),
    ),
  spatialGradient(a, border) {
    const slope = (part: number) =>
      withBorder(a, 1, border, (padded) =>
        byPlane(padded, (plane) => callAll('spatialGradient', plane, OUT, OUT)[part]),
      );
    return { value: { dx: slope(0), dy: slope(1) } };
  },
  blur: box(1),
  boxFilter: box(1),
  sqrBoxFilter: box(2),
  filter2D(a, kernel, { depth = a.depth, anchor = CENTRE, delta = 0, stride = 1, ...border }) {
    const full = withBorder(a, 9, border, (padded) =>
      call('filter2D', doubles(padded), OUT, F64, matrixMat(kernel), anchor, delta),
    );
    const { width, height } = sizeOf(stride);
    const kept = tabulate(
      { ...full, width: Math.ceil(a.width / width), height: Math.ceil(a.height / height) },
      (x, y, c) => at(full, x * width, y * height, c),
    );
    return summed(kept, depth, a, kernel.flat().length);
  },
  sepFilter2D(a, kernelX, kernelY, { depth = a.depth, anchor = CENTRE, delta = 0, ...border }) {
    const exact = withBorder(a, 27, border, (padded) =>
      call('sepFilter2D', doubles(padded), OUT, F64, matrixMat([kernelX]), matrixMat([kernelY]), anchor, delta),
    );
    return summed(exact, depth, a, kernelX.length * kernelY.length);
  },
  medianBlur(a, ksize) {
    if (a.depth === 'u8') return { value: byPlane(a, (plane) => call('medianBlur', plane, OUT, ksize)) };
    const near = (position: number, step: number, length: number) =>
      Math.min(Math.max(position + step - (ksize >> 1), 0), length - 1);
    const window = (x: number, y: number, c: number) =>
      Float64Array.from({ length: ksize ** 2 }, (_, tap) =>
        at(a, near(x, tap % ksize, a.width), near(y, Math.floor(tap / ksize), a.height), c),
      );
    return { value: tabulate(a, (x, y, c) => window(x, y, c).sort()[(ksize ** 2) >> 1]) };
  },
  bilateralFilter(a, diameter, sigmaColor, sigmaSpace, border) {
    const filter = (padded: Mat): Mat => {
      // OpenCV takes one channel or three, and for floats it works from a table.
      if (a.depth === 'u8' && a.channels % 2 === 1)
        return call('bilateralFilter', padded, OUT, diameter, sigmaColor, sigmaSpace);
      const half = 1.5 * sigmaSpace;
      const radius = diameter > 0 ? diameter >> 1 : half % 2 === 0.5 ? Math.floor(half) : Math.round(half);
      return formula(padded, (x, y, c) => {
        let [sum, weights] = [0, 0];
        for (let tap = 0; tap < (2 * radius + 1) ** 2; tap++) {
          const [dx, dy] = [(tap % (2 * radius + 1)) - radius, Math.floor(tap / (2 * radius + 1)) - radius];
          if (Math.hypot(dx, dy) > radius) continue;
          let gap = 0;
          for (let each = 0; each < a.channels; each++)
            gap += Math.abs(at(padded, x + dx, y + dy, each) - at(padded, x, y, each));
          const weight = Math.exp(-(gap ** 2) / (2 * sigmaColor ** 2) - (dx * dx + dy * dy) / (2 * sigmaSpace ** 2));
          sum += weight * at(padded, x + dx, y + dy, c);
          weights += weight;
        }
        return sum / weights;
      });
    };
    return rounded(withBorder(a, 5, border, filter));
  },
  pyrDown(a, { size }) {
    if (!size || 2 * size.width < a.width + 2) return pyramidStep('pyrDown', a, size);
    // OpenCV centres a column past the image on the wrong pixel, so it gets the border beforehand.
    const wider = call('copyMakeBorder', a, OUT, 0, 0, 0, 4, cv.BORDER_REFLECT_101);
    return toWidth(pyramidStep('pyrDown', wider, { ...size, width: size.width + 1 }), size.width);
  },
  // From one column, OpenCV leaves a third unwritten.
  pyrUp: (a, { size }) =>
    size?.width === 3 && a.width === 1
      ? toWidth(pyramidStep('pyrUp', a, { ...size, width: 2 }), 3)
      : pyramidStep('pyrUp', a, size),
  buildPyramid(a, levels) {
    const pyramid = [a];
    for (let level = 0; level < levels; level++) pyramid.push(pyrDown(pyramid[level]).value);
    return { ...pyrDown(a), value: pyramid };
  },
  adaptiveThreshold: (a, maxval, method, type, blockSize, c) => ({
    value: byPlane(a, (plane) =>
      call(
        'adaptiveThreshold',
        plane,
        OUT,
        maxval,
        constantOf('ADAPTIVE_THRESH', method),
        constantOf('THRESH', type),
        blockSize,
        c,
      ),
    ),
    misses: 0.01,
  }),
  cornerHarris: (a, blockSize, ksize, k, options) => ({
    value: call('cornerHarris', a, OUT, blockSize, ksize, k, borderOf(options)),
    absolute: 1e-12 + 1e-5 * traceOf(tensorOf(a, blockSize, { ksize, ...options })) ** 2,
  }),
  cornerMinEigenVal: (a, blockSize, options) => ({
    value: call('cornerMinEigenVal', a, OUT, blockSize, options.ksize, borderOf(options)),
    absolute: 1e-9 + 1e-5 * traceOf(tensorOf(a, blockSize, options)),
  }),
  cornerEigenValsAndVecs(a, blockSize, options) {
    const tensor = tensorOf(a, blockSize, options);
    const scale = traceOf(tensor) + 1e-9;
    const parts = (x: number, y: number) => tensor.map((element) => at(element, x, y));
    const values = tabulate({ ...a, depth: 'f32', channels: 2 }, (x, y, c) => {
      const [xx, xy, yy] = parts(x, y);
      return (xx + yy) / 2 + (c === 0 ? 1 : -1) * Math.hypot((xx - yy) / 2, xy);
    });
    // A vector is right if it has unit length and the matrix only scales it. What is compared is how far it is from that.
    const judge = (actual: Mat[]) => {
      const vectors = actual[1];
      actual[1] = tabulate(vectors, (x, y, c) => {
        const [[xx, xy, yy], value, u, v] = [
          parts(x, y),
          at(values, x, y, c >> 1),
          at(vectors, x, y, c & 2),
          at(vectors, x, y, c | 1),
        ];
        return c % 2
          ? scale * (Math.hypot(u, v) - 1)
          : Math.hypot(xx * u + xy * v - value * u, xy * u + yy * v - value * v);
      });
    };
    return { value: { values, vectors: tabulate({ ...values, channels: 4 }, () => 0) }, judge, absolute: 1e-5 * scale };
  },
  preCornerDetect: (a, ksize, options) => response(call('preCornerDetect', a, OUT, ksize, borderOf(options))),
  matchTemplate(a, template, method, { mask }) {
    if (mask) {
      const value = maskedScores(a, template, mask, method);
      const scale = template.data.length * Math.max(largest(a), largest(template)) ** 2;
      return method.endsWith('normed')
        ? { value, absolute: 1e-4, own: 1e-4 }
        : { value, absolute: 1e-6 * scale + 1e-9 };
    }
    const value = call('matchTemplate', a, template, OUT, constantOf('TM', method));
    const scale = template.data.length * Math.max(largest(a), largest(template)) ** 2;
    // OpenCV's own rounding decides the normed score of a nearly flat window.
    return method.endsWith('normed')
      ? { value, absolute: 5e-3, misses: 0.02 }
      : { value, absolute: 1e-6 * scale + 1e-9 };
  },
  morphologyEx(a, op, kernel, options) {
    if (op === 'hitmiss') return { value: call('morphologyEx', a, OUT, cv.MORPH_HITMISS, matrixMat(kernel, 'i32')) };
    const [erode, dilate] = ['erode', 'dilate'].map(
      (name) => (mat: Mat) => morphology(name)(mat, kernel, options).value,
    );
    const less = (p: Mat, q: Mat) => call('subtract', p, q, OUT);
    const results: any = {
      erode: () => erode(a),
      dilate: () => dilate(a),
      open: () => dilate(erode(a)),
      close: () => erode(dilate(a)),
      gradient: () => less(dilate(a), erode(a)),
      tophat: () => less(a, results.open()),
      blackhat: () => less(results.close(), a),
    };
    return { value: results[op]() };
  },
  gaussianBlur(a, ksize, { sigmaX = 0, sigmaY = 0, ...border }) {
    const value = withBorder(a, 17, border, (padded) =>
      viaDoubles(padded, (src) => call('GaussianBlur', src, OUT, sizeOf(ksize), sigmaX, sigmaY)),
    );
    return a.depth === 'u8' || a.depth === 'u16' ? { value } : rounded(value);
  },
  erode: morphology('erode'),
  dilate: morphology('dilate'),
  canny(a, ...rest) {
    const { apertureSize = 3, l2Gradient = false } = rest.pop();
    if (a.depth === 'u8') return { value: call('Canny', a, OUT, ...rest, apertureSize, l2Gradient) };
    // OpenCV's test of the direction overflows on steeper slopes.
    for (const { data } of [a, rest[0]]) data.set(data.map((slope: number) => slope % 27_000));
    return { value: call('Canny1', a, rest[0], OUT, ...rest.slice(1), l2Gradient) };
  },
};
