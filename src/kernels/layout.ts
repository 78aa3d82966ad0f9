// Ops that move pixels about. Each is index arithmetic, and fuses with its neighbours.
import type { Channels, Depth } from '../core/depth.js';
import { showSize, type Rect, type Size } from '../core/desc.js';
import { mismatch } from '../core/errors.js';
import { image, integer, oneOf, rect } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat } from '../graph/values.js';
import { positionInside } from '../ir/borders.js';
import { constant, type Expr } from '../ir/expr.js';
import { byChannel, type ImageRef } from '../ir/language.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import { mapped } from './support/coordinates.js';
import { elementwise } from './support/formats.js';
import type { BorderOptions, Matching, SameFormat } from './support/types.js';
import { borderOptions, filterFormat } from './support/window.js';

const backwards = (coordinate: Expr): Expr => constant(coordinate.range.max, 'i32').sub(coordinate);
const turned = ({ width, height }: Size): Size => ({ width: height, height: width });

export function transposed(stages: StageBuilder, src: ImageRef): ImageRef {
  return stages.map(src.desc(turned(src)), ({ x, y }) => src.sample(y, x));
}

/** Mirrors an image. `'horizontal'` swaps left and right. */
export const flip: SameFormat<[direction: 'horizontal' | 'vertical' | 'both']> = /* @__PURE__ */ defineOp({
  name: 'flip',
  args: { src: image, direction: oneOf(['horizontal', 'vertical', 'both']) },
  format: ({ src }) => src,
  define: ({ src, direction }, stages) =>
    stages.map(src, ({ x, y }) =>
      src.sample(direction === 'vertical' ? x : backwards(x), direction === 'horizontal' ? y : backwards(y)),
    ),
});

/** Swaps rows and columns. */
export const transpose: SameFormat = /* @__PURE__ */ defineOp({
  name: 'transpose',
  args: { src: image },
  format: ({ src }) => src,
  size: ({ src }) => turned(src),
  define: ({ src }, stages) => transposed(stages, src),
});

/** Turns an image clockwise. */
export const rotate: SameFormat<[degrees: 90 | 180 | 270]> = /* @__PURE__ */ defineOp({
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

/** The part of an image inside `rect`, which is a whole image to the ops that follow. */
export const crop: SameFormat<[rect: Rect]> = /* @__PURE__ */ defineOp({
  name: 'crop',
  args: { src: image, rect },
  format: ({ src }) => src,
  size({ src, rect }) {
    if (rect.x + rect.width <= src.width && rect.y + rect.height <= src.height) return rect;
    throw mismatch(
      'size_mismatch',
      'rect',
      `inside the ${showSize(src)} image`,
      `${showSize(rect)} at (${rect.x}, ${rect.y})`,
    );
  },
  define: ({ src, rect }, stages, result) => stages.map(result, ({ x, y }) => src.sample(x.add(rect.x), y.add(rect.y))),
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
export const concatHor: ConcatOp = /* @__PURE__ */ concat('concatHor', 'width', 'height');

/** `a` with `b` below it. */
export const concatVert: ConcatOp = /* @__PURE__ */ concat('concatVert', 'height', 'width');

/** Tiles an image `ny` times down and `nx` times across. */
export const repeat: SameFormat<[ny: number, nx: number]> = /* @__PURE__ */ defineOp({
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
> = /* @__PURE__ */ defineOp({
  name: 'copyMakeBorder',
  args: { src: image, top: integer(0), bottom: integer(0), left: integer(0), right: integer(0) },
  options: borderOptions(),
  format: filterFormat,
  size: ({ src, top, bottom, left, right }) => ({ width: left + src.width + right, height: top + src.height + bottom }),
  define: ({ src, top, left, border, borderValue }, stages, result) =>
    stages.map(result, ({ x, y }) => {
      const inside = (coordinate: Expr, start: number, length: number): Expr =>
        mapped(coordinate, (at) =>
          at >= start && at < start + length ? at - start : positionInside(at - start, length, border),
        );
      const value = src.sample(inside(x, left, src.width), inside(y, top, src.height));
      if (border !== 'constant') return value;
      const outside = byChannel(src.border(border, borderValue).values.map((each) => constant(each, value.type)));
      return x
        .ge(left)
        .and(x.lt(left + src.width))
        .and(y.ge(top).and(y.lt(top + src.height)))
        .select(value, outside);
    }),
});
