import { DEPTHS, isFloatDepth, type Channels, type Depth } from '../core/depth.js';
import { image, oneOf, scalar } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat } from '../graph/values.js';
import { elementwise } from './support/formats.js';
import type { ScalarOperand } from './support/types.js';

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
 */
export const threshold: <D extends Depth, C extends Channels>(
  src: GMat<D, C>,
  thresh: ScalarOperand,
  maxval: ScalarOperand,
  type: ThresholdType,
) => GMat<D, C> = /* @__PURE__ */ defineOp({
  name: 'threshold',
  args: { src: image, thresh: scalar, maxval: scalar, type: oneOf(TYPES) },
  format: ({ src, thresh, maxval }) => elementwise({ src, thresh, maxval }),
  define({ src, thresh, maxval, type }) {
    const { value, depth } = src;
    const isWhole = !isFloatDepth(depth);
    const level = (isWhole ? thresh.value.floor() : thresh.value).saturate(depth);
    // The level is stored in the image's depth, so one below that range needs its own test.
    const isAbove = isWhole ? value.gt(level).or(thresh.value.lt(DEPTHS[depth].min)) : value.gt(level);
    // NaN is neither above the level nor below it.
    const isBelow = isWhole ? isAbove.not() : value.le(level);
    if (type === 'trunc') return value.min(level);
    const kept = type.startsWith('binary') ? maxval.value.saturate(depth) : value;
    return (type.endsWith('_inv') ? isBelow : isAbove).select(kept, 0);
  },
});
