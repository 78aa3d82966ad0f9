import { times } from '../../../core/collections.js';
import { isFloatDepth, roundHalfEven, saturate, type Channels, type Depth } from '../../../core/depth.js';
import type { Point, Rect } from '../../../core/desc.js';
import { copyPixels, Mat } from '../../../core/mat.js';
import { flag, image, movingPoint, oneOf, optional, scalar, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import type { GMat, GOpaque, GScalar } from '../../../graph/values.js';
import { checkCount, checkMask, elementwise } from '../../support/formats.js';
import type { MaskOption, ScalarOperand } from '../../support/types.js';
import type { MovingPoint } from '../../warp.js';
import { Brush } from '../drawing/brush.js';
import { partOf } from '../lists.js';
import { ANY_ROWS, BYTES } from '../marks.js';
import type { ConnectivityOptions } from './components.js';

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

/** A row, and the first and last column in it, over and over. */
type Spans = readonly number[];

class Flood {
  readonly #spans: number[] = [];
  /** For each span, where the one that led to it is. */
  readonly #parents: number[] = [];
  readonly #data: Mat['data'];
  readonly #src: Mat;
  /** The least and the most that a pixel may rise by, for each channel. */
  readonly #bounds: Float64Array;
  readonly #isSingle: boolean;
  readonly #taken: Uint8Array;
  /** Where the pixel is that all are compared with, or -1. */
  readonly #anchor: number;

  /** `taken` has a byte for each pixel, which is not 0 where the fill may not go. */
  constructor(src: Mat, bounds: readonly number[], taken: Uint8Array, anchor: Point | undefined) {
    this.#src = src;
    this.#data = src.data;
    this.#bounds = Float64Array.from(bounds);
    this.#isSingle = src.depth === 'f32';
    this.#taken = taken;
    this.#anchor = anchor ? anchor.y * src.stride + anchor.x * src.channels : -1;
  }

  /** `slack` is 1 if corners connect. */
  from({ x, y }: Point, slack: number): Spans {
    const [spans, parents] = [this.#spans, this.#parents];
    if (this.#taken[y * this.#src.width + x] === 0) this.#take(x, y, 0);
    for (let next = 0; next < spans.length; next += 3) {
      const parent = parents[next / 3];
      for (let row = spans[next] - 1; row <= spans[next] + 1; row += 2) {
        if (row < 0 || row >= this.#src.height) continue;
        // The span that led here is known to be taken.
        const isBack = row === spans[parent];
        this.#spread(next, row, 0, isBack ? spans[parent + 1] - 1 : this.#src.width - 1, slack);
        if (isBack) this.#spread(next, row, spans[parent + 2] + 1, this.#src.width - 1, slack);
      }
    }
    return spans;
  }

  #admits(to: number, from: number): boolean {
    const [data, bounds] = [this.#data, this.#bounds];
    for (let at = 0, other = this.#anchor < 0 ? from : this.#anchor; at < bounds.length; at += 2) {
      const difference = data[to++] - data[other++];
      const rise = this.#isSingle ? Math.fround(difference) : difference;
      if (!(rise >= bounds[at] && rise <= bounds[at + 1])) return false;
    }
    return true;
  }

  /** The last column before `end` that a pixel leads to, going by `step` along its row. */
  #reach(x: number, y: number, step: number, end: number): number {
    const { width, stride, channels } = this.#src;
    const [data, taken, row, start] = [this.#data, this.#taken, y * width, y * stride];
    if (channels === 1 && !isFloatDepth(this.#src.depth)) {
      const [least, most, isFixed] = [
        saturate(this.#bounds[0], 'i32'),
        saturate(this.#bounds[1], 'i32'),
        this.#anchor >= 0,
      ];
      for (let before = data[isFixed ? this.#anchor : start + x]; (x += step) !== end && taken[row + x] === 0;) {
        const value = data[start + x];
        if (value - before < least || value - before > most) break;
        if (!isFixed) before = value;
      }
    } else {
      while (
        (x += step) !== end &&
        taken[row + x] === 0 &&
        this.#admits(start + x * channels, start + (x - step) * channels)
      );
    }
    return x - step;
  }

  /** Takes a pixel, and all that it leads to in its row. Returns the last of those. */
  #take(x: number, y: number, parent: number): number {
    const { width } = this.#src;
    const first = this.#reach(x, y, -1, -1);
    const last = this.#reach(x, y, 1, width);
    this.#taken.fill(1, y * width + first, y * width + last + 1);
    this.#spans.push(y, first, last);
    this.#parents.push(parent);
    return last;
  }

  /** From a span to the columns from `left` to `right` of a row beside it. */
  #spread(span: number, y: number, left: number, right: number, slack: number): void {
    const { width, stride, channels } = this.#src;
    const [taken, own, first, last] = [
      this.#taken,
      this.#spans[span] * stride,
      this.#spans[span + 1],
      this.#spans[span + 2],
    ];
    for (let x = Math.max(first - slack, left), end = Math.min(last + slack, right); x <= end; x++) {
      if (taken[y * width + x] !== 0) continue;
      let from = Math.max(x - slack, first);
      const lastFrom = Math.min(x + slack, last);
      while (from <= lastFrom && !this.#admits(y * stride + x * channels, own + from * channels)) from++;
      if (from <= lastFrom) x = this.#take(x, y, span);
    }
  }
}

function paint(mat: Mat, spans: Spans, color: readonly number[]): void {
  const brush = new Brush(mat, new Uint8Array());
  brush.dip(color);
  for (let at = 0; at < spans.length; at += 3) brush.span(spans[at], spans[at + 1], spans[at + 2]);
}

function measured(spans: Spans): { area: number; rect: Rect } {
  let [area, left, right, top, bottom] = [0, spans[1] ?? 0, 0, spans[0] ?? 0, 0];
  for (let at = 0; at < spans.length; at += 3) {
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
 * it. A seed outside the image fills nothing. It runs on the CPU, where its cost follows the region.
 */
export const floodFill: <D extends Depth, C extends Channels, MD extends Depth = 'u8', MC extends Channels = 1>(
  src: GMat<D, C>,
  seed: MovingPoint,
  newVal: ScalarOperand,
  options?: FloodFillOptions<MD, MC>,
) => { image: GMat<D, C>; mask: GMat<'u8', 1>; area: GScalar; rect: GOpaque<Rect> } = defineMultiOp({
  name: 'floodFill',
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
    const { width, height, depth, channels } = src;
    let taken: Uint8Array | undefined;
    function flood([mat, column, row, lows, highs, walls]: readonly unknown[]): Spans {
      const [x, y] = [column, row].map((values) => roundHalfEven((values as number[])[0]));
      if (!(x >= 0 && y >= 0 && x < width && y < height)) return [];
      const bounds = times(channels, (channel) =>
        ([lows, highs] as number[][]).map((values, end) => {
          const value = values[channel % values.length];
          return (end === 0 ? -1 : 1) * (isFloatDepth(depth) ? saturate(value, depth) : Math.floor(value));
        }),
      );
      taken ??= new Uint8Array(width * height);
      if (mask) copyPixels(walls as Mat, new Mat(mask.desc({}), taken));
      else taken.fill(0);
      const start = { x: x | 0, y: y | 0 };
      return new Flood(mat as Mat, bounds.flat(), taken, fixedRange ? start : undefined).from(
        start,
        connectivity === 8 ? 1 : 0,
      );
    }
    const spans = stages.host(
      { kind: 'opaque' },
      [src, seed.x, seed.y, loDiff, upDiff, ...(mask ? [mask] : [])],
      flood,
      ANY_ROWS,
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
