import type { Mat } from '../../../src/index.js';
import {
  at,
  call,
  callAll,
  constantOf,
  cv,
  doubles,
  formula,
  isFloat,
  largest,
  matrixMat,
  OUT,
  rounded,
  scalarOf,
  sizeOf,
  store,
  tabulate,
  type Expectation,
  type Oracle,
} from '../../support/opencv.js';

const mapOf = (size: any, element: (x: number, y: number) => number) =>
  tabulate({ ...size, depth: 'f32', channels: 1 }, element);
const times = (matrix: number[][], vector: number[]) =>
  matrix.map((row) => row.reduce((sum, element, index) => sum + element * vector[index], 0));

function inverted(matrix: number[][]): number[][] {
  const { data } = call('invert', matrixMat(matrix.length === 2 ? [...matrix, [0, 0, 1]] : matrix), OUT);
  return [0, 3, 6].map((start) => [...data.subarray(start, start + 3)]);
}

function mapsOf(size: any, point: (x: number, y: number) => number[]) {
  const [mapX, mapY] = [0, 1].map((axis) => mapOf(size, (x, y) => point(x, y)[axis]));
  return { value: { mapX, mapY }, absolute: 1e-3, relative: 1e-5 };
}

const matrixMaps: Oracle = (matrix, size, { inverse }) => {
  const backward = inverse ? matrix : inverted(matrix);
  return mapsOf(size, (x, y) => {
    const [u, v, w = 1] = times(backward, [x, y, 1]);
    return [u / w, v / w];
  });
};

const surfaceMaps =
  (ray: (u: number, v: number) => number[]): Oracle =>
  (area, camera, rotation, scale) => {
    const back = inverted(rotation);
    return mapsOf(area, (x, y) => {
      const [u, v, w] = times(camera, times(back, ray((x + area.x) / scale, (y + area.y) / scale)));
      return w > 0 ? [u / w, v / w] : [-1, -1];
    });
  };

function undistortMaps(camera: any, coefficients: any, size: any, { rotation, newCameraMatrix = camera }: any) {
  const args = [
    matrixMat(camera),
    matrixMat([coefficients]),
    rotation && matrixMat(rotation),
    matrixMat(newCameraMatrix),
  ];
  const [mapX, mapY] = callAll('initUndistortRectifyMap', ...args, sizeOf(size), cv.CV_32FC1, OUT, OUT);
  return { value: { mapX, mapY }, absolute: 1e-3, relative: 1e-5 };
}

/** `warp` gets a caller of OpenCV on the image, the interpolation flag, the border and its value. Depths that OpenCV lacks go through doubles. */
function warped(
  a: Mat,
  { interpolation = 'linear', border = 'constant', borderValue = 0, background }: any,
  warp: (...args: any[]) => Mat,
): Expectation {
  const stored = [
    ...store(
      tabulate({ width: 1, height: 1, depth: 'f64', channels: a.channels }, (_x, _y, c) => scalarOf(borderValue)[c]),
      a.depth,
    ).data,
  ];
  const widened = (mat: Mat) => (mat.depth === 'u8' ? mat : doubles(mat));
  const over = (name: string, src: Mat, ...rest: any[]) =>
    call(
      (from, under, dst, ...more) => {
        under.copyTo(dst);
        cv[name](from, dst, ...more);
      },
      src,
      background && widened(background),
      OUT,
      ...rest,
    );
  const value = store(
    warp(
      (name: string, ...rest: any[]) => over(name, widened(a), ...rest),
      constantOf('INTER', interpolation),
      constantOf('BORDER', border),
      scalarOf(stored),
    ),
    a.depth,
  );
  return { value, absolute: (isFloat(a.depth) ? 0 : 1) + 2e-6 * Math.max(largest(a), 300) };
}

/** A position may round to the next 32nd of a pixel, or to the next pixel for `nearest`. */
function nearly(a: Mat, { interpolation, background }: any, expectation: Expectation): Expectation {
  const contrast = (a.depth[0] === 'u' ? 1 : 2) * Math.max(largest(a), 300);
  return interpolation === 'nearest'
    ? { ...expectation, misses: 0.1 }
    : { ...expectation, absolute: 1 + contrast / 12, misses: background ? 0.05 : 0 };
}

const warp =
  (name: string): Oracle =>
  (a, matrix, size, options) =>
    nearly(
      a,
      options,
      warped(a, options, (run, flags, ...border) =>
        run(name, matrixMat(matrix), sizeOf(size), flags + (options.inverse ? cv.WARP_INVERSE_MAP : 0), ...border),
      ),
    );

function stretched(a: Mat, size: any, interpolation: string): Expectation {
  const [dsize, fx, fy] = 'fx' in size ? [new cv.Size(0, 0), size.fx, size.fy] : [sizeOf(size), 0, 0];
  const isExotic = a.depth === 'i8' || a.depth === 'i32';
  const value = store(
    call('resize', isExotic ? doubles(a) : a, OUT, dsize, fx, fy, constantOf('INTER', interpolation)),
    a.depth,
  );
  if (interpolation.startsWith('nearest') || (interpolation === 'linear' && a.depth === 'u8')) return { value };
  // OpenCV's weights are floats, and it drops overlaps of under a thousandth.
  return { value, absolute: (isFloat(a.depth) ? 0 : 1) + largest(a) * (interpolation === 'area' ? 1e-3 : 4e-6) };
}

export const GEOMETRY_ORACLES: Record<string, Oracle> = {
  resize(a, size, { interpolation = 'linear', fit = 'fill' }) {
    if ('fx' in size || fit === 'fill') return stretched(a, size, interpolation);
    const factor = (fit === 'cover' ? Math.max : Math.min)(size.width / a.width, size.height / a.height);
    const [width, height] = [a.width, a.height].map((side) => Math.max(Math.round(side * factor + 1e-9), 1));
    const whole = stretched(a, { width, height }, interpolation);
    if (fit === 'inside') return whole;
    const [left, top] = [width - size.width, height - size.height].map((excess) =>
      excess > 0 ? Math.ceil(excess / 2) : -Math.floor(-excess / 2),
    );
    const isInside = (x: number, y: number) => x >= 0 && x < width && y >= 0 && y < height;
    const value = tabulate({ ...size, depth: a.depth, channels: a.channels }, (x, y, c) =>
      isInside(x + left, y + top) ? at(whole.value, x + left, y + top, c) : 0,
    );
    return { ...whole, value };
  },
  remap(a, ...maps) {
    const options = maps.pop();
    for (const { data, depth } of maps)
      data.set(
        data.map((value: number) => (depth === 'u16' ? value % 1024 : (value / 7) % (depth === 'f32' ? 90 : 20))),
      );
    // OpenCV rounds fixed-point positions the wrong way for `nearest`, and wants fractions for the rest. It gets them as floats.
    const [whole, fractions] = maps;
    if (whole.depth === 'i16')
      maps = [0, 1].map((axis) =>
        mapOf(
          whole,
          (x, y) => at(whole, x, y, axis) + (Math.floor((fractions ? at(fractions, x, y) : 0) / 32 ** axis) % 32) / 32,
        ),
      );
    const expectation = warped(a, options, (run, ...rest) => run('remap', maps[0], maps[1], ...rest));
    // Under a transparent border, OpenCV blends the last row and column in floats.
    const exact = options.background ? ['nearest'] : ['nearest', 'linear'];
    return a.depth === 'u8' && exact.includes(options.interpolation ?? 'linear')
      ? { value: expectation.value }
      : expectation;
  },
  warpAffine: warp('warpAffine'),
  warpPerspective: warp('warpPerspective'),
  warpPolar(a, size, center, radius, options) {
    // OpenCV's inverse warp overwrites what is in its result, so it gets that warp as maps, on rows that wrap.
    if (options.inverse && options.background) {
      const { mapX, mapY } = mapsOf(size, (x, y) => {
        const distance = Math.hypot(x - center.x, y - center.y);
        const turns = (Math.atan2(y - center.y, x - center.x) / (2 * Math.PI) + 1) % 1;
        return [
          a.width * (options.log ? Math.log1p(distance) / Math.log(radius) : distance / radius),
          turns * a.height + 1,
        ];
      }).value;
      const wrapped = call('copyMakeBorder', a, OUT, 1, 1, 0, 0, cv.BORDER_WRAP);
      return nearly(
        a,
        options,
        warped(wrapped, options, (run, ...rest) => run('remap', mapX, mapY, ...rest)),
      );
    }
    const more =
      (options.background ? 0 : cv.WARP_FILL_OUTLIERS) +
      (options.log ? cv.WARP_POLAR_LOG : 0) +
      (options.inverse ? cv.WARP_INVERSE_MAP : 0);
    return nearly(
      a,
      options,
      warped(a, options, (run, flags) => run('warpPolar', sizeOf(size), center, radius, flags + more)),
    );
  },
  getRectSubPix(a, size, center, { depth = a.depth }) {
    const [left, top] = [center.x - (size.width - 1) / 2, center.y - (size.height - 1) / 2];
    const pixel = (x: number, y: number, c: number) =>
      at(a, Math.min(Math.max(x, 0), a.width - 1), Math.min(Math.max(y, 0), a.height - 1), c);
    const between = (position: number, value: (whole: number) => number) => {
      const whole = Math.floor(position);
      return value(whole) + (position - whole) * (value(whole + 1) - value(whole));
    };
    const value = formula({ ...a, ...size, depth }, (x, y, c) =>
      between(top + y, (row) => between(left + x, (column) => pixel(column, row, c))),
    );
    return { ...rounded(value), absolute: (isFloat(depth) ? 0 : 1) + 1e-6 * largest(a) };
  },
  undistort(a, camera, coefficients, options) {
    const { mapX, mapY } = undistortMaps(camera, coefficients, a, options).value;
    return nearly(
      a,
      options,
      warped(a, options, (run, ...rest) => run('remap', mapX, mapY, ...rest)),
    );
  },
  initUndistortRectifyMap: undistortMaps,
  buildWarpAffineMaps: matrixMaps,
  buildWarpPerspectiveMaps: matrixMaps,
  buildWarpPlaneMaps: surfaceMaps((u, v) => [u, v, 1]),
  buildWarpCylindricalMaps: surfaceMaps((u, v) => [Math.sin(u), v, Math.cos(u)]),
  buildWarpSphericalMaps: surfaceMaps((u, v) => [
    Math.sin(Math.PI - v) * Math.sin(u),
    Math.cos(Math.PI - v),
    Math.sin(Math.PI - v) * Math.cos(u),
  ]),
};
