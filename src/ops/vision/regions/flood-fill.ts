import { invalid } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import type { Rect } from '../../../core/desc.js';
import { copyPixels, type Mat } from '../../../core/mat.js';
import { flag, image, oneOf, optional, scalar, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import { movingPoint, type PointOperand } from '../../../graph/geometry-args.js';
import type { ImageOperand } from '../../../graph/operands.js';
import type { GMat, GOpaque, GScalar } from '../../../graph/values.js';
import type { Expr } from '../../../ir/expr.js';
import { typeOfDepth } from '../../../ir/forms.js';
import type { ImageRef, ScalarRef } from '../../../ir/language.js';
import { linkSampling } from '../../../stages/links.js';
import { checkCount, checkMask, elementwise } from '../../support/formats.js';
import type { MaskOption, ScalarOperand } from '../../support/types.js';
import { Brush } from '../drawing/brush.js';
import { partOf } from '../lists.js';
import { ANY_ROWS, BYTES } from '../marks.js';
import type { ConnectivityOptions } from './components.js';
import { Flood, SPAN_LENGTH, WAYS, type Spans } from './flood.js';

/** The options of {@link floodFill}. The fill does not enter pixels where `mask` is not 0. */
export interface FloodFillOptions<D extends Depth = 'u8', C extends Channels = 1>
  extends ConnectivityOptions, MaskOption<D, C> {
  /** How much darker than a filled neighbour a pixel may be, in every channel. Default: 0. */
  readonly loDiff?: ScalarOperand;
  /** How much brighter. Default: 0. */
  readonly upDiff?: ScalarOperand;
  /** Whether to compare with the seed instead of the neighbour. Default: false. */
  readonly fixedRange?: boolean;
}

interface Rule {
  readonly src: ImageRef;
  readonly loDiff: ScalarRef;
  readonly upDiff: ScalarRef;
}

/** Whether the pixel is near enough to another, in every channel. */
function isNear({ src, loDiff, upDiff }: Rule, other: (channel: number) => Expr): Expr {
  const type = src.depth === 'i32' ? 'f64' : typeOfDepth(src.depth);
  const { min, max } = src.value.range;
  const tests = times(src.channels, (channel) => {
    const [own, theirs] = [src.channel(channel), other(channel)].map((value) => value.to(type));
    const bounds = [loDiff, upDiff].map(({ parts }) => parts[channel % parts.length]);
    if (type !== 'i32')
      return theirs
        .sub(own)
        .le(bounds[0].to(type))
        .and(own.sub(theirs).le(bounds[1].to(type)));
    // The two ends are shared by all neighbours, and fit the lanes of the pixels.
    const [drop, rise] = bounds.map((bound) =>
      bound
        .floor()
        .to(type)
        .clamp(0, max - min),
    );
    return theirs.max(own.sub(rise).clamp(min, max)).min(own.add(drop).clamp(min, max)).eq(theirs);
  });
  return tests.reduce((all, test) => all.and(test));
}

function paint(mat: Mat, spans: Spans, color: readonly number[]): void {
  const brush = new Brush(mat, new Uint8Array());
  brush.dip(color);
  for (let at = 0; at < spans.length; at += SPAN_LENGTH) brush.span(spans[at], spans[at + 1], spans[at + 2]);
}

function measured(spans: Spans): { area: number; rect: Rect } {
  if (spans.length === 0) return { area: 0, rect: { x: 0, y: 0, width: 0, height: 0 } };
  let [area, left, right, top, bottom] = [0, spans[1], 0, spans[0], 0];
  for (let at = 0; at < spans.length; at += SPAN_LENGTH) {
    area += spans[at + 2] + 1 - spans[at + 1];
    left = Math.min(left, spans[at + 1]);
    right = Math.max(right, spans[at + 2] + 1);
    top = Math.min(top, spans[at]);
    bottom = Math.max(bottom, spans[at] + 1);
  }
  return { area, rect: { x: left, y: top, width: right - left, height: bottom - top } };
}

/**
 * Paints the region that is connected to `seed` with `newVal`. `mask` is 255 in that region, `area` counts it and `rect` bounds
 * it. A seed outside the image fills nothing.
 *
 * @opencv `floodFill`, which it equals bit for bit.
 * @example floodFill(rgb, { x: 0, y: 0 }, [255, 0, 0], { loDiff: 5, upDiff: 5 }).image
 */
export const floodFill: <D extends Depth, C extends Channels, MD extends Depth = 'u8', MC extends Channels = 1>(
  src: ImageOperand<D, C>,
  seed: PointOperand,
  newVal: ScalarOperand,
  options?: FloodFillOptions<MD, MC>,
) => { image: GMat<D, C>; mask: GMat<'u8', 1>; area: GScalar; rect: GOpaque<Rect> } = defineMultiOp({
  name: 'floodFill',
  links: [linkSampling],
  args: { src: image, seed: movingPoint, newVal: scalar },
  options: {
    loDiff: withDefault(scalar, 0),
    upDiff: withDefault(scalar, 0),
    fixedRange: withDefault(flag, false),
    connectivity: withDefault(oneOf([4, 8]), 4),
    mask: optional(image),
  },
  returns: { image: 'image', mask: 'image', area: 'scalar', rect: 'opaque' },
  format({ src, seed, newVal, loDiff, upDiff, mask }) {
    checkMask(mask);
    for (const axis of ['x', 'y'] as const) checkCount(`seed.${axis}`, seed[axis].channels, 1);
    return { image: elementwise({ src, newVal, loDiff, upDiff }), mask: BYTES, area: { channels: 1 } };
  },
  define({ src, seed, newVal, loDiff, upDiff, fixedRange, connectivity, mask }, stages) {
    const rule = { src, loDiff, upDiff };
    const [column, row] = [seed.x, seed.y].map(({ value }) => value.to('i32'));
    const bits = WAYS.slice(0, connectivity).map(([dx, dy], way) =>
      isNear(rule, (channel) =>
        fixedRange ? src.sample(column, row, channel) : src.at(dx, dy, 'replicate', channel),
      ).select(1 << way, 0),
    );
    const open = bits.reduce((all, bit) => all.or(bit));
    const ways = stages.map(src.desc(BYTES), mask ? mask.value.eq(0).select(open, 0) : open);

    let search: Flood | undefined;
    function flood([mat, across, down, lows, highs, walls]: readonly unknown[]): Spans {
      for (const [name, values] of Object.entries({ loDiff: lows as number[], upDiff: highs as number[] }))
        if (!values.every((value) => value >= 0)) throw invalid(name, 'at least 0', values);
      const [x, y] = [across, down].map((values) => roundHalfEven((values as number[])[0]));
      const { width, height } = mat as Mat;
      if (!(x >= 0 && y >= 0 && x < width && y < height) || (mask && (walls as Mat).at(y, x) !== 0))
        return new Int32Array();
      if (!search?.serves(mat as Mat)) search = new Flood(mat as Mat, connectivity);
      return search.from({ x: x | 0, y: y | 0 }, mat as Mat);
    }
    const spans = stages.host(
      { kind: 'opaque' },
      [ways, seed.x, seed.y, loDiff, upDiff, ...(mask ? [mask] : [])],
      flood,
    );
    return {
      image: stages.host(
        { kind: 'image', ...src.desc({}) },
        [src, spans, newVal],
        ([mat, found, color], output) => {
          copyPixels(mat as Mat, output as Mat);
          paint(output as Mat, found as Spans, color as number[]);
        },
        ANY_ROWS,
      ),
      mask: stages.host({ kind: 'image', ...src.desc(BYTES) }, [spans], ([found], output) => {
        (output as Mat).data.fill(0);
        paint(output as Mat, found as Spans, [255]);
      }),
      area: partOf(stages, spans, 'scalar', (found: Spans) => measured(found).area),
      rect: partOf(stages, spans, 'opaque', (found: Spans) => measured(found).rect),
    };
  },
});
