import { cached } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import {
  checkPositive,
  flag,
  image,
  integer,
  nonNegative,
  optional,
  setting,
  uniform,
  withDefault,
} from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { NumberOperand } from '../../../graph/operands.js';
import type { GArray } from '../../../graph/values.js';
import { minus } from '../../../ir/extents.js';
import { addReduce } from '../../../stages/reduce.js';
import { aperture } from '../../filters/derivatives.js';
import { eigenvalues, harris, responseFormat, structureTensor } from '../../edges/corners.js';
import { checkMask } from '../../support/formats.js';
import { overRectangle } from '../../support/rectangle.js';
import type { MaskOption, Matching } from '../../support/types.js';
import { BYTES, marksIn, rowsOfMarks } from '../marks.js';

/** The options of {@link goodFeaturesToTrack}. */
export interface FeatureOptions<D extends Depth = 'u8', C extends Channels = 1> extends MaskOption<D, C> {
  /** The side of the block that gradients are summed over. Default: 3. */
  readonly blockSize?: NumberOperand;
  /** The size of the Sobel kernel. Default: 3. */
  readonly gradientSize?: NumberOperand;
  /** Whether to use Harris's response instead of the smaller eigenvalue. Default: false. */
  readonly useHarrisDetector?: boolean;
  /** Harris's constant. Default: 0.04. */
  readonly k?: NumberOperand;
}

/** Tells whether a point is at least `distance` from all that were accepted before, and then accepts it. */
export function spacer(distance: number): (point: Point) => boolean {
  const cells = new Map<number, Point[]>();
  const keyOf = (column: number, row: number): number => row * 32749 + column;
  return (point) => {
    if (distance < 1) return true;
    const [column, row] = [Math.floor(point.x / distance), Math.floor(point.y / distance)];
    for (let cell = 0; cell < 9; cell++) {
      const near = cells.get(keyOf(column + (cell % 3) - 1, row + Math.floor(cell / 3) - 1));
      if (near?.some(({ x, y }) => (x - point.x) ** 2 + (y - point.y) ** 2 < distance * distance)) return false;
    }
    cached(cells, keyOf(column, row), () => []).push(point);
    return true;
  };
}

function strongest(peaks: Mat, responses: Mat, most: number, distance: number): Point[] {
  const marks = marksIn(peaks);
  const rows = rowsOfMarks(marks);
  // Positive floats order as their bits do, so a response above its index is one integer to sort.
  const keys = new BigUint64Array(rows.length);
  const [floats, words] = [new Float32Array(keys.buffer), new Uint32Array(keys.buffer)];
  for (let index = 0; index < rows.length; index++) {
    words[2 * index] = index;
    floats[2 * index + 1] = responses.data[rows[index] * responses.stride + marks.columns[index]];
  }
  keys.sort();
  const [corners, accepts] = [[] as Point[], spacer(distance)];
  for (let rank = rows.length - 1; rank >= 0 && corners.length < most; rank--) {
    const point = { x: marks.columns[words[2 * rank]], y: rows[words[2 * rank]] };
    if (accepts(point)) corners.push(point);
  }
  return corners;
}

/**
 * The strongest corners of one `u8` or `f32` channel, best first: at most `maxCorners`, or all for 0. Each is above
 * `qualityLevel` times the best, and at least `minDistance` from any better one.
 *
 * @opencv `goodFeaturesToTrack`, whose corners it has, but where rounding decides between two.
 * @example goodFeaturesToTrack(gray, 100, 0.01, 8)
 */
export const goodFeaturesToTrack: <
  D extends Depth,
  C extends Channels,
  MD extends Depth = 'u8',
  MC extends Channels = 1,
>(
  src: Matching<D, C, 'u8' | 'f32', 1>,
  maxCorners: NumberOperand,
  qualityLevel: NumberOperand,
  minDistance: NumberOperand,
  options?: FeatureOptions<MD, MC>,
) => GArray<Point> = defineOp({
  name: 'goodFeaturesToTrack',
  args: {
    src: image,
    maxCorners: setting(integer(0)),
    qualityLevel: uniform(checkPositive),
    minDistance: setting(nonNegative),
  },
  options: {
    mask: optional(image),
    blockSize: withDefault(integer(1, 4095), 3),
    gradientSize: withDefault(aperture, 3),
    useHarrisDetector: withDefault(flag, false),
    k: withDefault(uniform(), 0.04),
  },
  returns: 'array',
  format({ src, mask }) {
    checkMask(mask);
    return responseFormat({ src, borderValue: undefined });
  },
  define({ src, mask, blockSize, gradientSize, ...args }, stages) {
    const tensor = structureTensor(stages, {
      src,
      ksize: gradientSize,
      blockSize,
      border: 'reflect_101',
      borderValue: undefined,
    });
    const responses = stages.map(
      src.desc({ depth: 'f32' }),
      args.useHarrisDetector ? harris(tensor, args.k) : eigenvalues(tensor)[1],
    );
    const allowed = mask ? mask.value.eq(0).select(0, responses.value) : responses.value;
    const least = addReduce(stages, 'max', src, allowed).value.max(0).mul(args.qualityLevel.value).to('f32');
    const around = overRectangle(stages, responses, 'max', {
      width: 3,
      height: 3,
      anchor: { x: 1, y: 1 },
      border: responses.border('replicate'),
    });
    const peaks = stages.map(src.desc(BYTES), ({ x, y }) => {
      const isInner = x
        .gt(0)
        .and(x.lt(minus(src.width, 1)))
        .and(y.gt(0).and(y.lt(minus(src.height, 1))));
      return allowed.gt(least).and(allowed.ge(around)).and(isInner).select(1, 0);
    });
    const inputs = [peaks, responses, refOf(stages, args.maxCorners), refOf(stages, args.minDistance)];
    return stages.host({ kind: 'array' }, inputs, ([marks, values, most, distance]) =>
      strongest(marks as Mat, values as Mat, (most as number) || Infinity, distance as number),
    );
  },
});
