// Cost volumes: a number of slices for each pixel, laid out side by side in one image. So stereo needs no stage of its own, and
// its rows slide through rings like any others.
import { times } from '../core/collections.js';
import { pixelBytes, type PixelFormat } from '../core/desc.js';
import { mapped, padded } from './coordinates.js';
import { lift, type Expr, type Term } from './expr.js';
import { alignUp, atMost, greater, lesser, plus, product, quotient, quotientUp, type Extent } from './extents.js';
import { below, type ChannelChoice } from './forms.js';
import { positionIn, tableOf, type ImageRef } from './language.js';
import { areaOf, checkExtentLimit, type Shape } from './shapes.js';
import { derived, holds, type BySize } from './sizes.js';
import type { Body, StageBuilder } from './stage-builder.js';

/** Slices start at multiples of 64 columns, so that no vector holds parts of two. */
const BLOCK_BITS = 6;
/** Nearly every GPU has textures of this width. */
const WIDEST_TEXTURE = 8192;

/** An element of a volume. */
export interface Cell {
  readonly x: Expr;
  readonly y: Expr;
  readonly slice: Expr;
}

export class Volume {
  /** The size of a slice. It has a margin to the right, and on a GPU also below, that keeps slices apart. */
  readonly plane: Shape;
  readonly #stages: StageBuilder;
  readonly #perRow: Extent;
  readonly #whole: Shape;
  readonly #cell: Cell;

  constructor(
    stages: StageBuilder,
    readonly size: Shape,
    readonly slices: number,
  ) {
    const [pitch, bits] = [pitchFor(size), fillsBlock(size) ? BLOCK_BITS : 0];
    const most = Volume.mostInOneRow(stages, size);
    const isTiered = stages.isGpu && !holds(`${slices} slices fit side by side in a texture`, atMost(slices, most));
    const perRow = isTiered ? lesser(slices, most) : slices;
    const height = plus(size.height, isTiered ? 1 : 0);
    this.#stages = stages;
    this.#perRow = perRow;
    this.plane = { width: pitch, height };
    this.#whole = { width: product(pitch, perRow), height: product(height, quotientUp(slices, perRow)) };
    const { x, y } = positionIn(this.#whole);
    const [block, blocks] = [x.shr(bits), quotient(pitch, 2 ** bits)];
    const column = mapped(block, remainderBy(blocks), below(blocks)).shl(bits);
    const across = mapped(block, quotientBy(blocks), below(perRow));
    const firstOfTier = derived([height, perRow], (rows, count) => (row: number) => Math.floor(row / rows) * count);
    this.#cell = {
      x: column.add(x.and(2 ** bits - 1)),
      y: isTiered ? mapped(y, remainderBy(height), below(height)) : y,
      slice: isTiered ? across.add(mapped(y, firstOfTier, below(slices))).min(slices - 1) : across,
    };
  }

  /** With no more slices than this, a volume has the height of its images, and so their vertical borders. */
  static mostInOneRow(stages: StageBuilder, size: Shape): Extent {
    return stages.isGpu ? greater(quotient(WIDEST_TEXTURE, pitchFor(size)), 1) : Infinity;
  }

  /** A value for every cell. */
  map(format: PixelFormat, body: (cell: Cell) => Expr): ImageRef {
    const bytes = product(areaOf(this.#whole), pixelBytes(format));
    checkExtentLimit('the memory of one cost volume, in bytes,', bytes, 'memory');
    return this.#stages.map({ ...this.#whole, ...format }, body(this.#cell));
  }

  /** A value for every pixel of a slice, margins included. */
  mapPlane(format: PixelFormat, body: Body): ImageRef {
    return this.#stages.map({ ...this.plane, ...format }, body);
  }

  /** An image with its edges repeated, so that cells can read it from `before` columns to their left on. */
  source(image: ImageRef, before = 0, shift = 0): ImageRef {
    const rect = { ...this.plane, x: -before - shift, y: 0, width: plus(this.plane.width, before) };
    return padded(this.#stages, image, rect, image.border('replicate'));
  }

  /** Reads what `map` has made. */
  at(image: ImageRef, x: Expr, y: Expr, slice: Term, channel: ChannelChoice = 'same'): Expr {
    const [index, perRow, { width, height }] = [lift(slice, 'i32'), this.#perRow, this.plane];
    if (perRow === this.slices) return image.sample(x.add(index.mul(width)), y, channel);
    const table = (source: BySize<(slice: number) => number>, count: Extent): Expr => {
      const values = derived([source], (at) => times(this.slices, at));
      return tableOf(values, 'i32', { length: this.slices, bounds: below(count) })(index);
    };
    const column = table(remainderBy(perRow), perRow);
    const tier = table(quotientBy(perRow), quotientUp(this.slices, perRow));
    return image.sample(x.add(column.mul(width)), y.add(tier.mul(height)), channel);
  }

  /** Whether a position is a pixel of the image, not of a margin. */
  isInside(x: Expr, y: Expr): Expr {
    return x.lt(this.size.width).and(y.lt(this.size.height));
  }
}

const remainderBy = (divisor: Extent): BySize<(index: number) => number> =>
  derived([divisor], (count) => (index: number) => index % count);
const quotientBy = (divisor: Extent): BySize<(index: number) => number> =>
  derived([divisor], (count) => (index: number) => Math.floor(index / count));

const fillsBlock = ({ width }: Shape): boolean =>
  holds(`a slice is at least ${2 ** BLOCK_BITS} columns wide`, atMost(2 ** BLOCK_BITS, plus(width, 1)));

/** Narrow images would be mostly margin. */
function pitchFor(size: Shape): Extent {
  const least = plus(size.width, 1);
  return fillsBlock(size) ? alignUp(least, 2 ** BLOCK_BITS) : lesser(least, 2 ** BLOCK_BITS - 1);
}
