// Cost volumes: a number of slices for each pixel, laid out side by side in one image. So stereo needs no stage of its own, and
// its rows slide through rings like any others.
import { roundUp, times } from '../core/collections.js';
import { pixelBytes, type PixelFormat, type Size } from '../core/desc.js';
import { checkLimit } from '../core/limits.js';
import { mapped, padded } from './coordinates.js';
import { lift, type Expr, type Term } from './expr.js';
import type { ChannelChoice } from './forms.js';
import { lookup, positionIn, type ImageRef } from './language.js';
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
  readonly plane: Size;
  readonly #stages: StageBuilder;
  readonly #perRow: number;
  readonly #whole: Size;
  readonly #cell: Cell;

  constructor(
    stages: StageBuilder,
    readonly size: Size,
    readonly slices: number,
  ) {
    const pitch = pitchFor(size);
    const perRow = Math.min(slices, Volume.mostInOneRow(stages, size));
    const tiers = Math.ceil(slices / perRow);
    const height = size.height + (tiers > 1 ? 1 : 0);
    this.#stages = stages;
    this.#perRow = perRow;
    this.plane = { width: pitch, height };
    this.#whole = { width: pitch * perRow, height: height * tiers };
    const { x, y } = positionIn(this.#whole);
    const bits = pitch % 2 ** BLOCK_BITS === 0 ? BLOCK_BITS : 0;
    const [block, blocks] = [x.shr(bits), pitch >> bits];
    const column = mapped(block, (index) => index % blocks).shl(bits);
    const across = mapped(block, (index) => Math.floor(index / blocks));
    this.#cell = {
      x: column.add(x.and(2 ** bits - 1)),
      y: tiers > 1 ? mapped(y, (row) => row % height) : y,
      slice: tiers > 1 ? across.add(mapped(y, (row) => Math.floor(row / height) * perRow)).min(slices - 1) : across,
    };
  }

  /** With no more slices than this, a volume has the height of its images, and so their vertical borders. */
  static mostInOneRow(stages: StageBuilder, size: Size): number {
    return stages.isGpu ? Math.max(Math.floor(WIDEST_TEXTURE / pitchFor(size)), 1) : Infinity;
  }

  /** A value for every cell. */
  map(format: PixelFormat, body: (cell: Cell) => Expr): ImageRef {
    const { width, height } = this.#whole;
    checkLimit('the memory of one cost volume, in bytes,', width * height * pixelBytes(format), 'memory');
    return this.#stages.map({ width, height, ...format }, body(this.#cell));
  }

  /** A value for every pixel of a slice, margins included. */
  mapPlane(format: PixelFormat, body: Body): ImageRef {
    return this.#stages.map({ ...this.plane, ...format }, body);
  }

  /** An image with its edges repeated, so that cells can read it from `before` columns to their left on. */
  source(image: ImageRef, before = 0, shift = 0): ImageRef {
    const rect = { ...this.plane, x: -before - shift, y: 0, width: this.plane.width + before };
    return padded(this.#stages, image, rect, image.border('replicate'));
  }

  /** Reads what `map` has made. */
  at(image: ImageRef, x: Expr, y: Expr, slice: Term, channel: ChannelChoice = 'same'): Expr {
    const [index, perRow, { width, height }] = [lift(slice, 'i32'), this.#perRow, this.plane];
    if (perRow === this.slices) return image.sample(x.add(index.mul(width)), y, channel);
    const table = (value: (slice: number) => number): Expr => lookup(times(this.slices, value), 'i32', index);
    const [column, tier] = [table((each) => each % perRow), table((each) => Math.floor(each / perRow))];
    return image.sample(x.add(column.mul(width)), y.add(tier.mul(height)), channel);
  }

  /** Whether a position is a pixel of the image, not of a margin. */
  isInside(x: Expr, y: Expr): Expr {
    return x.lt(this.size.width).and(y.lt(this.size.height));
  }
}

/** Narrow images would be mostly margin. */
const pitchFor = ({ width }: Size): number =>
  width < 2 ** BLOCK_BITS ? width + 1 : roundUp(width + 1, 2 ** BLOCK_BITS);
