// Functions that make the kernels and matrices of ops: at once from constants, and in each run from graph values.
import { checkFinite, checkInteger, checkOneOf, checkOptions, invalid, isObject } from '../core/check.js';
import { times } from '../core/collections.js';
import { roundHalfEven } from '../core/depth.js';
import type { Point } from '../core/desc.js';
import { optional, point, positive } from '../graph/args.js';
import { blaming, CallSite } from '../graph/call-site.js';
import { composite, hasValue } from '../graph/composite.js';
import type { Computed } from '../graph/operands.js';
import { helpers, recorded } from '../graph/public-call.js';
import type { GOpaque } from '../graph/values.js';
import { aperture, checkOrders, sobelWeights } from './filters/derivatives.js';
import { gaussianWeights } from './filters/gaussian.js';
import { checkShape, inverse, solve } from './support/matrices.js';
import type { KernelSize, MatrixLike } from './support/types.js';
import { anchorIn, checkWindow } from './support/window.js';

/** A function that gives its result at once, or a `GOpaque` of it if an argument has a graph value in it. */
export interface Helper<Args extends unknown[], Result> {
  (...args: Args): Result;
  (...args: { [At in keyof Args]: Computed<Args[At]> }): GOpaque<Result>;
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- `ReturnType` and callbacks go by the last one
  (...args: Args): Result;
}

const isComputed = (value: unknown): boolean => typeof value === 'object' && hasValue(value);

/** Its errors name the helper and the user's line. */
export function helper<Args extends unknown[], Result>(
  name: string,
  body: (...args: Args) => Result,
): Helper<Args, Result> {
  const inRun = (_: string, args: unknown): Result => body(...(args as Args));
  const call = (...args: Args): unknown => {
    if (args.some(isComputed)) {
      const site = new CallSite(new Error());
      const value = blaming(name, site, () =>
        composite({ kind: 'opaque' }, inRun, 'the arguments', args, { name, site }),
      );
      return recorded({ name }, args, value);
    }
    try {
      return body(...args);
    } catch (error) {
      // Taking the stack costs more than most helpers do, so it waits for a failure.
      return blaming(name, new CallSite(new Error()), () => {
        throw error;
      });
    }
  };
  helpers.add(call);
  return call as Helper<Args, Result>;
}

function checkPoint(subject: string, value: unknown): Point {
  if (!isObject(value)) throw invalid(subject, 'an object with x and y', value);
  return { x: checkFinite(`${subject}.x`, value.x), y: checkFinite(`${subject}.y`, value.y) };
}

function checkPoints(subject: string, value: unknown, count: number): Point[] {
  if (!Array.isArray(value) || value.length !== count) throw invalid(subject, `an array of ${count} points`, value);
  return Array.from(value, (item, index) => checkPoint(`${subject}[${index}]`, item));
}

/**
 * Gaussian weights that add up to 1. Without a positive `sigma`, it follows from the size.
 *
 * @opencv `getGaussianKernel`, with which it agrees to rounding.
 * @example getGaussianKernel(5, 1.2)
 */
export const getGaussianKernel: Helper<[ksize: number, sigma?: number], number[]> = helper(
  'getGaussianKernel',
  (ksize, sigma = 0) =>
    gaussianWeights(checkWindow('ksize', checkInteger('ksize', ksize, 1)).width, checkFinite('sigma', sigma)),
);

/**
 * The weights of {@link sobel} along rows and columns, for {@link sepFilter2D}. A `ksize` of -1 gives Scharr's.
 *
 * @opencv `getDerivKernels`, which it equals bit for bit.
 * @example getDerivKernels(1, 0, 5)
 */
export const getDerivKernels: Helper<
  [
    dx: number,
    dy: number,
    ksize: number,
    options?: {
      /** Whether to scale the weights, so that the filter gives the derivative in levels a pixel. Default: false. */
      readonly normalize?: boolean;
    },
  ],
  { kernelX: number[]; kernelY: number[] }
> = helper('getDerivKernels', (dx, dy, ksize, options) => {
  checkOrders(checkInteger('dx', dx, 0), checkInteger('dy', dy, 0), aperture.parse('ksize', ksize) as number);
  const normalize = checkOneOf('normalize', checkOptions(options, ['normalize']).normalize ?? false, [true, false]);
  const [kernelX, kernelY] = [dx, dy].map((order) => {
    const weights = sobelWeights(order, ksize);
    const gain = ksize === -1 ? 32 ** (1 - order) : 2 ** (weights.length - order - 1);
    return weights.map((weight) => (normalize ? weight / gain : weight) + 0);
  });
  return { kernelX, kernelY };
});

/**
 * A Gabor filter: a wave of length `lambda` across the direction `theta`, under a Gaussian of aspect ratio `gamma`.
 *
 * @opencv `getGaborKernel`, with which it agrees to rounding.
 * @example filter2D(floats, getGaborKernel(9, 2, Math.PI / 4, 6, 0.5))
 */
export const getGaborKernel: Helper<
  [
    ksize: KernelSize,
    sigma: number,
    theta: number,
    lambda: number,
    gamma: number,
    options?: {
      /** The phase of the wave, in radians. Default: π/2. */
      readonly psi?: number;
    },
  ],
  number[][]
> = helper('getGaborKernel', (ksize, sigma, theta, lambda, gamma, options) => {
  const { width, height } = checkWindow('ksize', ksize);
  for (const [name, value] of Object.entries({ sigma, lambda, gamma })) positive.parse(name, value);
  const psi = checkFinite('psi', checkOptions(options, ['psi']).psi ?? Math.PI / 2);
  const [cosine, sine] = [Math.cos(checkFinite('theta', theta)), Math.sin(theta)];
  return times(height | 1, (row) =>
    times(width | 1, (column) => {
      const [x, y] = [(width >> 1) - column, (height >> 1) - row];
      const [along, across] = [x * cosine + y * sine, y * cosine - x * sine];
      return (
        Math.exp(-(along ** 2 + (gamma * across) ** 2) / (2 * sigma ** 2)) *
        Math.cos((2 * Math.PI * along) / lambda + psi)
      );
    }),
  );
});

/**
 * A matrix of ones in the given shape, for the morphology ops. `anchor` is where a cross's arms meet.
 *
 * @opencv `getStructuringElement`, which it equals bit for bit.
 * @example getStructuringElement('cross', 3)
 */
export const getStructuringElement: Helper<
  [
    shape: 'rect' | 'cross' | 'ellipse',
    ksize: KernelSize,
    options?: {
      /** Where the arms of a cross meet. Default: the centre. */
      readonly anchor?: Point;
    },
  ],
  number[][]
> = helper('getStructuringElement', (shape, ksize, options) => {
  checkOneOf('shape', shape, ['rect', 'cross', 'ellipse']);
  const size = checkWindow('ksize', ksize);
  const anchor = anchorIn(
    size,
    optional(point).parse('anchor', checkOptions(options, ['anchor']).anchor) as Point | undefined,
  );
  const [radiusX, radiusY] = [size.width >> 1, size.height >> 1];
  const reachAt = (y: number): number =>
    roundHalfEven(radiusX * Math.sqrt(radiusY === 0 ? 0 : (radiusY ** 2 - (y - radiusY) ** 2) * (1 / radiusY ** 2)));
  const contains = (x: number, y: number): boolean =>
    shape === 'rect' || (shape === 'cross' ? x === anchor.x || y === anchor.y : Math.abs(x - radiusX) <= reachAt(y));
  return times(size.height, (y) => times(size.width, (x) => +contains(x, y)));
});

/**
 * The 2x3 matrix that turns counter-clockwise by `degrees` about `center`, and scales.
 *
 * @opencv `getRotationMatrix2D`, with which it agrees to rounding.
 * @example getRotationMatrix2D({ x: 48, y: 32 }, 15, 1)
 */
export const getRotationMatrix2D: Helper<[center: Point, degrees: number, scale?: number], number[][]> = helper(
  'getRotationMatrix2D',
  (center, degrees, scale = 1) => {
    const { x, y } = checkPoint('center', center);
    const radians = (checkFinite('degrees', degrees) * Math.PI) / 180;
    const [a, b] = [Math.cos(radians), Math.sin(radians)].map((part) => part * checkFinite('scale', scale));
    return [
      [a, b, (1 - a) * x - b * y],
      [0 - b, a, b * x + (1 - a) * y],
    ];
  },
);

/**
 * The 2x3 matrix that takes three points to three others.
 *
 * @opencv `getAffineTransform`, with which it agrees to rounding.
 * @example getAffineTransform(points.slice(0, 3), movedPoints.slice(0, 3))
 */
export const getAffineTransform: Helper<[from: readonly Point[], to: readonly Point[]], number[][]> = helper(
  'getAffineTransform',
  (from, to) => {
    const equations = checkPoints('from', from, 3).map(({ x, y }) => [x, y, 1]);
    const columns = solve(
      'from lies on one line, so the system',
      equations,
      checkPoints('to', to, 3).map(({ x, y }) => [x, y]),
    );
    return [0, 1].map((row) => columns.map((column) => column[row]));
  },
);

/**
 * The 3x3 homography that takes four points to four others.
 *
 * @opencv `getPerspectiveTransform`, with which it agrees to rounding.
 * @example getPerspectiveTransform(points.slice(0, 4), movedPoints.slice(0, 4))
 */
export const getPerspectiveTransform: Helper<[from: readonly Point[], to: readonly Point[]], number[][]> = helper(
  'getPerspectiveTransform',
  (from, to) => {
    const targets = checkPoints('to', to, 4);
    const equations = checkPoints('from', from, 4).flatMap(({ x, y }, index) => {
      const { x: u, y: v } = targets[index];
      return [
        [x, y, 1, 0, 0, 0, -x * u, -y * u],
        [0, 0, 0, x, y, 1, -x * v, -y * v],
      ];
    });
    const subject = 'three of the points lie on one line, so the system';
    const elements = [
      ...solve(
        subject,
        equations,
        targets.flatMap(({ x, y }) => [[x], [y]]),
      ).flat(),
      1,
    ];
    const matrix = times(3, (row) => elements.slice(3 * row, 3 * row + 3));
    inverse(subject, matrix);
    return matrix;
  },
);

/**
 * The 2x3 matrix that undoes another.
 *
 * @opencv `invertAffineTransform`, with which it agrees to rounding.
 * @example invertAffineTransform([[2, 0, 10], [0, 2, 20]])
 */
export const invertAffineTransform: Helper<[matrix: MatrixLike], number[][]> = helper(
  'invertAffineTransform',
  (matrix) => inverse('matrix', checkShape('matrix', matrix, 2, 3)),
);

/** The largest product of twos, threes and fives in 31 bits. */
const LONGEST_TRANSFORM = 2_125_764_000;

let quickLengths: Int32Array | undefined;

function listQuickLengths(): Int32Array {
  const lengths = new Set([1]);
  for (const length of lengths)
    for (const factor of [2, 3, 5]) if (length * factor <= LONGEST_TRANSFORM) lengths.add(length * factor);
  return Int32Array.from(lengths).sort();
}

/**
 * The least product of twos, threes and fives that is at least `length`. {@link dft} is quickest at such lengths.
 *
 * @opencv `getOptimalDFTSize`, which it equals bit for bit.
 * @example getOptimalDFTSize(1021)
 */
export const getOptimalDFTSize: Helper<[length: number], number> = helper('getOptimalDFTSize', (length) => {
  checkInteger('length', length, 0, LONGEST_TRANSFORM);
  const lengths = (quickLengths ??= listQuickLengths());
  let low = 0;
  for (let high = lengths.length - 1; low < high;) {
    const middle = (low + high) >> 1;
    if (lengths[middle] < length) low = middle + 1;
    else high = middle;
  }
  return lengths[low];
});
