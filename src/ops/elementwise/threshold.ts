import { DEPTHS, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { Mat } from '../../core/mat.js';
import { image, oneOf, scalar, withDefault } from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat, GScalar } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef, ScalarRef } from '../../ir/language.js';
import { addHistogram } from '../../stages/histogram.js';
import { compareWithNumber } from '../support/comparison.js';
import { checkImageChannels, checkImageDepth, elementwise } from '../support/formats.js';
import type { Matching, ScalarOperand } from '../support/types.js';
import { otsuLevel, triangleLevel } from './levels.js';

const TYPES = ['binary', 'binary_inv', 'trunc', 'tozero', 'tozero_inv'] as const;

/** What {@link threshold} does with the elements above the level, and with the others. */
export type ThresholdType = (typeof TYPES)[number];

/**
 * Compares each element with `thresh`.
 *
 * | `type` | above | otherwise |
 * |---|---|---|
 * | `binary` | `maxval` | 0 |
 * | `binary_inv` | 0 | `maxval` |
 * | `trunc` | `thresh` | the element |
 * | `tozero` | the element | 0 |
 * | `tozero_inv` | 0 | the element |
 *
 * @opencv `threshold`, which it equals bit for bit.
 * @example threshold(gray, 128, 255, 'binary')
 */
export const threshold: <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  thresh: ScalarOperand,
  maxval: ScalarOperand,
  type: ThresholdType,
) => GMat<D, C> = defineOp({
  name: 'threshold',
  args: { src: image, thresh: scalar, maxval: scalar, type: oneOf(TYPES) },
  format: ({ src, thresh, maxval }) => elementwise({ src, thresh, maxval }),
  define: ({ src, thresh, maxval, type }) => thresholded(src, thresh, maxval, type),
});

function thresholded(src: ImageRef, thresh: ScalarRef, maxval: ScalarRef, type: ThresholdType): Expr {
  const { value, depth } = src;
  if (type === 'trunc') return value.min((isFloatDepth(depth) ? thresh.value : thresh.value.floor()).saturate(depth));
  const kept = type.startsWith('binary') ? maxval.value.saturate(depth) : value;
  return compareWithNumber(src, type.endsWith('_inv') ? 'le' : 'gt', thresh.value).select(kept, 0);
}

/**
 * Thresholds one channel at the level that Otsu's method (`u8` or `u16`) or the triangle method (`u8`) finds in its
 * histogram, and returns that level too. The search in the histogram runs on the CPU.
 *
 * @opencv `threshold`, which it equals bit for bit.
 * @example thresholdAuto(gray, 255, 'otsu').image
 */
export const thresholdAuto: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8' | 'u16', 1>,
  maxval: ScalarOperand,
  method: 'otsu' | 'triangle',
  options?: {
    /** What becomes of the elements above and below the level, as in {@link threshold}. Default: `'binary'`. */
    readonly type?: ThresholdType;
  },
) => { image: GMat<D, 1>; threshold: GScalar } = defineMultiOp({
  name: 'thresholdAuto',
  args: { src: image, maxval: scalar, method: oneOf(['otsu', 'triangle']) },
  options: { type: withDefault(oneOf(TYPES), 'binary') },
  returns: { image: 'image', threshold: 'scalar' },
  format({ src, maxval, method }) {
    checkImageChannels('src', src, 1);
    checkImageDepth('src', src, method === 'otsu' ? ['u8', 'u16'] : ['u8'], ` for ${method}`);
    return { image: elementwise({ src, maxval }), threshold: { channels: 1 } };
  },
  define({ src, maxval, method, type }, stages) {
    const search = method === 'otsu' ? otsuLevel : triangleLevel;
    const bins = DEPTHS[src.depth].max + 1;
    const counts = addHistogram(stages, src, bins);
    const level = stages.host({ kind: 'scalar', channels: 1 }, [counts], ([row]) => [
      search((row as Mat).data.subarray(0, bins) as Int32Array),
    ]) as ScalarRef;
    return { image: thresholded(src, level, maxval, type), threshold: level };
  },
});
