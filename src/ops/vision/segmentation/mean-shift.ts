// Mean shift filtering on a pyramid.
import { times } from '../../../core/collections.js';
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import { image, integer, nonNegative, positive, setting, withDefault } from '../../../graph/args.js';
import { defineOp, definitionOf } from '../../../graph/define-op.js';
import { expandCall } from '../../../graph/expand-call.js';
import type { OpDefinition } from '../../../graph/graph.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GMat } from '../../../graph/values.js';
import type { Expr } from '../../../ir/expr.js';
import { minus, product } from '../../../ir/extents.js';
import { byChannel, type ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { pyrUp, reduced } from '../../filters/pyramids.js';
import { checkImageDepth } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { BYTES } from '../marks.js';
import { upTo } from './bounded.js';
import { byteOf, colorsIn, gapsTo, packed, squaredLength } from './colors.js';
import { WAYS } from './grid-cut.js';
import { modesOf, UNSETTLED } from './mode-seeking.js';

/** The options of {@link pyrMeanShiftFiltering}. */
export interface MeanShiftFilteringOptions {
  /** How often the image is halved, up to 8. Default: 1. */
  readonly maxLevel?: NumberOperand;
  /** The most steps that a pixel takes on each level, up to 100. Default: 5. */
  readonly maxCount?: NumberOperand;
  /** A pixel stops when the pixels that it moved across and down, plus its squared change of colour, are at most this. Default: 1. */
  readonly epsilon?: NumberOperand;
}

/** A window's side then fits a byte. */
const LARGEST_RADIUS = 127;

/** Neighbours on a coarse level that are nearer than this, squared, are never an edge. */
const LEAST_EDGE = 16;

/** Pixels keep the colour of the coarser level, except around its edges, where they start from their own. */
function startFrom(stages: StageBuilder, coarse: ImageRef, src: ImageRef, own: Expr, likeness: number): ImageRef {
  const doubled = coarse.desc({ width: product(coarse.width, 2), height: product(coarse.height, 2) });
  const op = definitionOf(pyrUp) as OpDefinition;
  const smooth = expandCall(op, { src: coarse }, stages, { kind: 'image', ...doubled }) as ImageRef;
  const contrast = WAYS.map(([dx, dy]) => squaredLength(gapsTo(coarse, dx, dy))).reduce((a, b) => a.max(b));
  const edges = stages.map(coarse.desc(BYTES), ({ x, y }) => {
    const isInside = x
      .min(y)
      .gt(0)
      .and(x.lt(minus(coarse.width, 1)).and(y.lt(minus(coarse.height, 1))));
    return isInside.and(contrast.ge(Math.max(likeness, LEAST_EDGE))).select(1, 0);
  });
  return stages.map(src.desc({ depth: 'i32', channels: 1 }), ({ x, y }) => {
    // An edge covers three pixels each way. As in OpenCV, its columns end at twice its position, and its rows start there.
    const [columns, rows] = [x.add(1), y.sub(1)].map((at) => [at.shr(1), at.add(1).shr(1)]);
    const near = rows.flatMap((row) => columns.map((column) => edges.sample(column, row)));
    const kept = packed(times(src.channels, (channel) => smooth.sample(x, y, channel)));
    return near
      .reduce((a, b) => a.or(b))
      .eq(0)
      .select(kept, own);
  });
}

/**
 * Flattens texture and gradients into patches of one colour. Each pixel moves, step by step, to the mean position and colour of
 * the pixels that are within `sp` of it across and down and within `sr` of its colour, and takes the last colour. `sp` is at
 * most 127. `src` is `u8`, and its alpha is kept. It equals OpenCV bit for bit, but for the last row of a level of odd height.
 *
 * @opencv `pyrMeanShiftFiltering`
 * @example pyrMeanShiftFiltering(rgb, 5, 25)
 */
export const pyrMeanShiftFiltering: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', Channels>,
  sp: NumberOperand,
  sr: NumberOperand,
  options?: MeanShiftFilteringOptions,
) => GMat<'u8', C> = defineOp({
  name: 'pyrMeanShiftFiltering',
  links: [linkSampling],
  args: { src: image, sp: upTo(LARGEST_RADIUS, positive), sr: nonNegative },
  options: {
    maxLevel: withDefault(integer(0, 8), 1),
    maxCount: withDefault(setting(integer(1, 100)), 5),
    epsilon: withDefault(setting(nonNegative), 1),
  },
  format({ src }) {
    checkImageDepth('src', src, ['u8']);
    return src;
  },
  define({ src, sp, sr, maxLevel, ...settings }, stages) {
    const [channels, criteria] = [colorsIn(src), settingsOf(stages, settings)];
    const likeness = roundHalfEven(Math.min(sr * sr, 3 * 256 ** 2));
    const colorsOf = (from: ImageRef): Expr[] => times(channels, (channel) => from.channel(channel));
    const pyramid = [stages.map(src.desc({ channels }), byChannel(colorsOf(src)))];
    for (let level = 0; level < maxLevel; level++) pyramid.push(reduced(stages, pyramid[level]));
    const filtered = pyramid.reduceRight<ImageRef | undefined>((coarse, fine, level) => {
      const own = packed(colorsOf(fine)).or(UNSETTLED);
      const start = coarse
        ? startFrom(stages, coarse, fine, own, likeness)
        : stages.map(fine.desc({ depth: 'i32', channels: 1 }), own);
      const radius = Math.max(Math.fround(sp / 2 ** level), 1);
      const { value } = modesOf(stages, fine, start, { radius, likeness }, criteria);
      return stages.map(fine, byChannel(times(channels, (channel) => byteOf(value, channel))));
    }, undefined) as ImageRef;
    return byChannel(times(src.channels, (channel) => (channel < channels ? filtered : src).channel(channel)));
  },
});
