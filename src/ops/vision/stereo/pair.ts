// What the stereo matchers share.
import type { Channels, Depth } from '../../../core/depth.js';
import type { PixelFormat } from '../../../core/desc.js';
import { integer, withDefault, type Arg } from '../../../graph/args.js';
import type { ImageFormat } from '../../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import type { GMat } from '../../../graph/values.js';
import type { Expr } from '../../../ir/expr.js';
import type { ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { sobelSum } from '../../filters/derivatives.js';
import { checkImageDepth, elementwise } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';

/** The option of every op that works on disparities. */
export interface DisparityOptions {
  /** Disparities run from 0 up to this, which is at most 1024. Default: 64. */
  readonly numDisparities?: NumberOperand;
}

/** A matcher of rectified `u8` images, which gives the disparities of the left one in pixels. */
export type StereoMatcher<Options> = <D extends Depth, C extends Channels>(
  left: Matching<D, C, 'u8', Channels>,
  right: ImageOperand<D, C>,
  options?: Options,
) => GMat<'f32', 1>;

const DISPARITY_BITS = 10;
export const numDisparities: Arg<number> = withDefault(integer(1, 2 ** DISPARITY_BITS), 64);

export function checkPair({ left, right }: { left: ImageFormat; right: ImageFormat }): PixelFormat {
  checkImageDepth('left', left, ['u8']);
  elementwise({ left, right });
  return { depth: 'f32', channels: 1 };
}

/** Alpha is left out, and colours are weighted 1, 2, 1, so their order does not matter. */
export function greyOf(stages: StageBuilder, src: ImageRef): ImageRef {
  if (src.channels === 1) return src;
  const sum =
    src.channels === 2 ? src.channel(0).mul(4) : src.channel(1).mul(2).add(src.channel(0)).add(src.channel(2));
  return stages.map(src.desc({ channels: 1 }), sum.add(2).shr(2));
}

export const slopeAcross = (stages: StageBuilder, grey: ImageRef): Expr =>
  sobelSum(stages, grey, { dx: 1, dy: 0, ksize: 3, border: grey.border('replicate') }, 'f32');

/** The key of the least cost holds its disparity, and the smallest of those that tie. */
export const keyed = (cost: Expr, disparity: Expr): Expr => cost.shl(DISPARITY_BITS).or(disparity);
export const disparityIn = (key: Expr): Expr => key.and(2 ** DISPARITY_BITS - 1);
export const costIn = (key: Expr): Expr => key.shr(DISPARITY_BITS);
