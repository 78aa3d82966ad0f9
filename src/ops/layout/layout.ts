// Ops that move pixels about. Each is index arithmetic, and fuses with its neighbours.
import { checkInteger } from '../../core/check.js';
import { roundHalfEven, type Channels, type Depth } from '../../core/depth.js';
import { checkSize, showSize, type Rect, type Size } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { image, integer, oneOf, type Arg } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import { GScalar, type GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { ScalarRef } from '../../ir/language.js';
import { mapped, padded, transposed } from '../../ir/coordinates.js';
import { checkCount, elementwise } from '../support/formats.js';
import type { BorderOptions, Matching, SameFormat } from '../support/types.js';
import { borderOptions, filterFormat } from '../support/window.js';

const backwards = (coordinate: Expr): Expr => constant(coordinate.range.max, 'i32').sub(coordinate);
const turned = ({ width, height }: Size): Size => ({ width: height, height: width });

/** Mirrors an image. `'horizontal'` swaps left and right. */
export const flip: SameFormat<[direction: 'horizontal' | 'vertical' | 'both']> = defineOp({
  name: 'flip',
  args: { src: image, direction: oneOf(['horizontal', 'vertical', 'both']) },
  format: ({ src }) => src,
  define: ({ src, direction }, stages) =>
    stages.map(src, ({ x, y }) =>
      src.sample(direction === 'vertical' ? x : backwards(x), direction === 'horizontal' ? y : backwards(y)),
    ),
});

/** Swaps rows and columns. */
export const transpose: SameFormat = defineOp({
  name: 'transpose',
  args: { src: image },
  format: ({ src }) => src,
  size: ({ src }) => turned(src),
  define: ({ src }, stages) => transposed(stages, src),
});

/** Turns an image clockwise. */
export const rotate: SameFormat<[degrees: 90 | 180 | 270]> = defineOp({
  name: 'rotate',
  args: { src: image, degrees: oneOf([90, 180, 270]) },
  format: ({ src }) => src,
  size: ({ src, degrees }) => (degrees === 180 ? src : turned(src)),
  define: ({ src, degrees }, stages, result) =>
    stages.map(result, ({ x, y }) => {
      if (degrees === 180) return src.sample(backwards(x), backwards(y));
      return degrees === 90 ? src.sample(y, backwards(x)) : src.sample(backwards(y), x);
    }),
});

/** A rectangle of a fixed size, whose position may change at run time. */
export interface MovingRect extends Size {
  readonly x: number | GScalar;
  readonly y: number | GScalar;
}

const movingRect: Arg<Size & { readonly x: ScalarRef | number; readonly y: ScalarRef | number }> = {
  parse(subject, value) {
    const size = checkSize(subject, value);
    const [x, y] = (['x', 'y'] as const).map((key) => {
      const given = (value as MovingRect)[key];
      return given instanceof GScalar ? (given as unknown as ScalarRef) : checkInteger(`${subject}.${key}`, given, 0);
    });
    return { ...size, x, y };
  },
};

function checkInside(src: Size, rect: Rect): void {
  const { x, y, width, height } = rect;
  if (x >= 0 && y >= 0 && x + width <= src.width && y + height <= src.height) return;
  throw mismatch('size_mismatch', 'rect', `inside the ${showSize(src)} image`, `${showSize(rect)} at (${x}, ${y})`);
}

/**
 * The part of an image inside `rect`, which is a whole image to the ops that follow. A position given by a `GScalar` is
 * rounded, and fails the run if it puts the rectangle outside.
 */
export const crop: SameFormat<[rect: MovingRect]> = defineOp({
  name: 'crop',
  args: { src: image, rect: movingRect },
  format({ src, rect }) {
    for (const key of ['x', 'y'] as const)
      if (typeof rect[key] !== 'number') checkCount(`rect.${key}`, rect[key].channels, 1);
    return src;
  },
  size({ src, rect }) {
    const [x, y] = [rect.x, rect.y].map((at) => (typeof at === 'number' ? at : 0));
    checkInside(src, { ...rect, x, y });
    return rect;
  },
  define({ src, rect }, stages, result) {
    const corner = [rect.x, rect.y].map((at) => (typeof at === 'number' ? ScalarRef.constant([at]) : at));
    const checked = (values: readonly unknown[]): number[] => {
      const [x, y] = (values as number[][]).map(([at]) => roundHalfEven(at));
      checkInside(src, { ...result, x, y });
      return [x, y];
    };
    const isFixed = typeof rect.x === 'number' && typeof rect.y === 'number';
    const [left, top] = isFixed
      ? corner.map(({ value }) => value)
      : (stages.host({ kind: 'scalar', channels: 2 }, corner, checked) as ScalarRef).parts;
    const moved = (at: Expr, by: Expr, room: number): Expr => at.add(by.to('i32').clamp(0, room));
    return stages.map(result, ({ x, y }) =>
      src.sample(moved(x, left, src.width - rect.width), moved(y, top, src.height - rect.height)),
    );
  },
});

/** The signature of {@link concatHor} and {@link concatVert}. */
export type ConcatOp = <D extends Depth, C extends Channels, D2 extends Depth, C2 extends Channels>(
  a: GMat<D, C>,
  b: Matching<D2, C2, D, C>,
) => GMat<D & D2, C & C2>;

function concat(name: string, along: keyof Size, across: keyof Size): ConcatOp {
  return defineOp({
    name,
    args: { a: image, b: image },
    format: (operands) => elementwise(operands),
    size({ a, b }) {
      if (a[across] !== b[across])
        throw mismatch('size_mismatch', 'b', `of ${across} ${a[across]} like a`, showSize(b));
      return { ...a, [along]: a[along] + b[along] };
    },
    define: ({ a, b }, stages, result) =>
      stages.map(result, ({ x, y }) =>
        along === 'width'
          ? x.lt(a.width).select(a.sample(x, y), b.sample(x.sub(a.width), y))
          : y.lt(a.height).select(a.sample(x, y), b.sample(x, y.sub(a.height))),
      ),
  });
}

/** `a` with `b` to its right. */
export const concatHor: ConcatOp = concat('concatHor', 'width', 'height');

/** `a` with `b` below it. */
export const concatVert: ConcatOp = concat('concatVert', 'height', 'width');

/** Tiles an image `ny` times down and `nx` times across. */
export const repeat: SameFormat<[ny: number, nx: number]> = defineOp({
  name: 'repeat',
  args: { src: image, ny: integer(1), nx: integer(1) },
  format: ({ src }) => src,
  size: ({ src, ny, nx }) => ({ width: src.width * nx, height: src.height * ny }),
  define: ({ src }, stages, result) =>
    stages.map(result, ({ x, y }) =>
      src.sample(
        mapped(x, (column) => column % src.width),
        mapped(y, (row) => row % src.height),
      ),
    ),
});

/** Surrounds an image with a border, by default `'reflect_101'`. */
export const copyMakeBorder: SameFormat<
  [top: number, bottom: number, left: number, right: number, options?: BorderOptions]
> = defineOp({
  name: 'copyMakeBorder',
  args: { src: image, top: integer(0), bottom: integer(0), left: integer(0), right: integer(0) },
  options: borderOptions(),
  format: filterFormat,
  size: ({ src, top, bottom, left, right }) => ({ width: left + src.width + right, height: top + src.height + bottom }),
  define: ({ src, top, left, border, borderValue }, stages, result) =>
    padded(stages, src, { ...result, x: -left, y: -top }, src.border(border, borderValue)),
});
