// Where in an image some elements are.
import { invalid } from '../../core/check.js';
import { DEPTHS, INT_MAX, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { Point } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { checkLimit } from '../../core/limits.js';
import type { Mat } from '../../core/mat.js';
import { flag, image, numeric, setting, withDefault } from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../graph/operands.js';
import { settingsOf } from '../../graph/settings.js';
import type { GArray, GOpaque } from '../../graph/values.js';
import { MAX_EXPONENT } from '../../ir/forms.js';
import type { ScalarRef } from '../../ir/language.js';
import { addReduce } from '../../stages/reduce.js';
import { checkImageChannels } from '../support/formats.js';
import type { Matching } from '../support/types.js';
import { partOf } from '../vision/lists.js';
import { BYTES, marksIn } from '../vision/marks.js';

/** What an engine takes for one point in a list, with room for the list to grow. */
const POINT_BYTES = 96;

export function checkPointCount(count: number): void {
  checkLimit(`the size of a list of ${count} points, in bytes,`, count * POINT_BYTES, 'memory');
}

/**
 * The pixels that are not 0 in an image of one channel, in row order.
 *
 * @opencv `findNonZero`, which it equals bit for bit.
 * @example findNonZero(binary)
 */
export const findNonZero: <C extends Channels>(src: Matching<Depth, C, Depth, 1>) => GArray<Point> = defineOp({
  name: 'findNonZero',
  args: { src: image },
  returns: 'array',
  format({ src }) {
    checkImageChannels('src', src, 1);
    return {};
  },
  define({ src }, stages) {
    const mask = src.depth === 'u8' ? src : stages.map(src.desc(BYTES), src.value.eq(0).select(0, 1));
    return stages.host({ kind: 'array' }, [mask], ([input]) => {
      const { columns, starts } = marksIn(input as Mat);
      checkPointCount(columns.length);
      const points = new Array<Point>(columns.length);
      for (let y = 0, at = 0; at < columns.length; y++)
        for (; at < starts[y + 1]; at++) points[at] = { x: columns[at], y };
      return points;
    });
  },
});

/** The options of {@link checkRange}. */
export interface CheckRangeOptions {
  /** The least valid value. Default: none. */
  readonly minVal?: NumberOperand;
  /** Valid values are below it. Default: none. */
  readonly maxVal?: NumberOperand;
  /** With false, an element that is out of range fails the run with `invalid_data`. Default: true. */
  readonly quiet?: boolean;
}

interface Bounds {
  readonly minVal: number;
  readonly maxVal: number;
}

const bound = setting(
  numeric((subject, value) => {
    if (typeof value !== 'number' || Number.isNaN(value)) throw invalid(subject, 'a number', value);
    // `evaluate` makes an input of it, which must be finite.
    return Math.min(Math.max(value, -Number.MAX_VALUE), Number.MAX_VALUE);
  }),
);

/** The least `f32` that is not below a double. */
function floatAbove(value: number): number {
  const float = Float32Array.of(value);
  if (float[0] < value) new Int32Array(float.buffer)[0] += value > 0 ? 1 : -1;
  return float[0];
}

/** Bounds in an image's own type that part its values as the doubles do. The upper one of integers is the last valid one. */
function boundsIn(depth: Depth, { minVal, maxVal }: Bounds): number[] {
  if (isFloatDepth(depth)) return depth === 'f32' ? [minVal, maxVal].map(floatAbove) : [minVal, maxVal];
  const { min, max } = DEPTHS[depth];
  const [least, most] = [Math.max(Math.ceil(minVal), min), Math.min(Math.ceil(maxVal) - 1, max)];
  return least <= most ? [least, most] : [1, 0];
}

/**
 * Whether every element is finite, at least `minVal` and below `maxVal`. `pos` is the first pixel in row order with one that is not,
 * or `(-1, -1)`.
 *
 * @opencv `checkRange`, which it equals bit for bit.
 * @example checkRange(floats, { minVal: 0, maxVal: 1 }).valid
 */
export const checkRange: (
  src: ImageOperand,
  options?: CheckRangeOptions,
) => { valid: GOpaque<boolean>; pos: GOpaque<Point> } = defineMultiOp({
  name: 'checkRange',
  args: { src: image },
  options: {
    minVal: withDefault(bound, -Infinity),
    maxVal: withDefault(bound, Infinity),
    quiet: withDefault(flag, true),
  },
  returns: { valid: 'opaque', pos: 'opaque' },
  format: () => ({}),
  define({ src, quiet, ...range }, stages) {
    const { value, depth, width } = src;
    const given = settingsOf(stages, range);
    const bounds = stages.host({ kind: 'scalar', channels: 2 }, [given], ([each]) => boundsIn(depth, each as Bounds));
    const type = value.type as 'i32' | 'f32' | 'f64';
    const [least, most] = (bounds as ScalarRef).parts.map((part) => part.to(type));
    // The exponent tells NaN also on a GPU whose comparisons do not.
    const isBelow = type === 'i32' ? value.le(most) : value.lt(most).and(value.exponent().le(MAX_EXPONENT[type]));
    const firsts = addReduce(stages, 'min', src, ({ x, y }) =>
      value.ge(least).and(isBelow).select(INT_MAX, y.mul(width).add(x)),
    );
    const pos = stages.host({ kind: 'opaque' }, [firsts, given], ([indices, each], _, { sizes }) => {
      const [index, columns] = [Math.min(...(indices as number[])), sizes.of(width)];
      if (index === INT_MAX) return { x: -1, y: -1 };
      const [x, y, { minVal, maxVal }] = [index % columns, Math.floor(index / columns), each as Bounds];
      if (quiet) return { x, y };
      throw new FuseError('invalid_data', `the pixel at (${x}, ${y}) is not a finite number in [${minVal}, ${maxVal})`);
    });
    return { valid: partOf(stages, pos, 'opaque', ({ x }: Point) => x < 0), pos };
  },
});
