// Ops that move pixels about. Each is index arithmetic, and fuses with its neighbours.
import type { Channels, Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { image, integer, oneOf } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { Computed, ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { mapped, padded, transposed } from '../../ir/coordinates.js';
import { countOf, lift, type Expr } from '../../ir/expr.js';
import { equal, minus, plus, product, type Extent } from '../../ir/extents.js';
import { below } from '../../ir/forms.js';
import { showShape, type Shape } from '../../ir/shapes.js';
import { derived, hintOf, isValid } from '../../ir/sizes.js';
import { linkSampling } from '../../stages/links.js';
import { elementwise } from '../support/formats.js';
import type { BorderOptions, Matching, SameFormat } from '../support/types.js';
import { borderOptions, filterFormat } from '../support/window.js';

const backwards = (coordinate: Expr): Expr => lift(minus(countOf(coordinate), 1), 'i32').sub(coordinate);
const turned = ({ width, height }: Shape): Shape => ({ width: height, height: width });

/**
 * Mirrors an image. `'horizontal'` swaps left and right.
 *
 * @opencv `flip`, which it equals bit for bit.
 * @example flip(rgb, 'horizontal')
 */
export const flip: SameFormat<[direction: 'horizontal' | 'vertical' | 'both']> = defineOp({
  name: 'flip',
  links: [linkSampling],
  args: { src: image, direction: oneOf(['horizontal', 'vertical', 'both']) },
  format: ({ src }) => src,
  define: ({ src, direction }, stages) =>
    stages.map(src, ({ x, y }) =>
      src.sample(direction === 'vertical' ? x : backwards(x), direction === 'horizontal' ? y : backwards(y)),
    ),
});

/**
 * Swaps rows and columns.
 *
 * @opencv `transpose`, which it equals bit for bit.
 * @example transpose(rgb)
 */
export const transpose: SameFormat = defineOp({
  name: 'transpose',
  links: [linkSampling],
  args: { src: image },
  format: ({ src }) => src,
  size: ({ src }) => turned(src),
  define: ({ src }, stages) => transposed(stages, src),
});

/**
 * Turns an image clockwise.
 *
 * @opencv `rotate`, which it equals bit for bit.
 * @example rotate(rgb, 90)
 */
export const rotate: SameFormat<[degrees: Computed<90 | 180 | 270>]> = defineOp({
  name: 'rotate',
  links: [linkSampling],
  args: { src: image, degrees: oneOf([90, 180, 270]) },
  format: ({ src }) => src,
  size: ({ src, degrees }) => (degrees === 180 ? src : turned(src)),
  define: ({ src, degrees }, stages, result) =>
    stages.map(result, ({ x, y }) => {
      if (degrees === 180) return src.sample(backwards(x), backwards(y));
      return degrees === 90 ? src.sample(y, backwards(x)) : src.sample(backwards(y), x);
    }),
});

/** The signature of {@link concatHor} and {@link concatVert}. */
export type ConcatOp = <D extends Depth, C extends Channels, D2 extends Depth, C2 extends Channels>(
  a: ImageOperand<D, C>,
  b: Matching<D2, C2, D, C>,
) => GMat<D & D2, C & C2>;

function concat(name: string, along: keyof Shape, across: keyof Shape): ConcatOp {
  return defineOp({
    name,
    links: [linkSampling],
    args: { a: image, b: image },
    format: (operands) => elementwise(operands),
    size({ a, b }) {
      if (!isValid(equal(a[across], b[across])))
        throw mismatch('size_mismatch', 'b', `of ${across} ${hintOf(a[across])} like a`, showShape(b));
      return { ...a, [along]: plus(a[along], b[along]) };
    },
    define: ({ a, b }, stages, result) =>
      stages.map(result, ({ x, y }) =>
        along === 'width'
          ? x.lt(a.width).select(a.sample(x, y), b.sample(x.sub(a.width), y))
          : y.lt(a.height).select(a.sample(x, y), b.sample(x, y.sub(a.height))),
      ),
  });
}

/**
 * `a` with `b` to its right.
 *
 * @opencv `hconcat`, which it equals bit for bit.
 * @example concatHor(gray, binary)
 */
export const concatHor: ConcatOp = concat('concatHor', 'width', 'height');

/**
 * `a` with `b` below it.
 *
 * @opencv `vconcat`, which it equals bit for bit.
 * @example concatVert(gray, binary)
 */
export const concatVert: ConcatOp = concat('concatVert', 'height', 'width');

function wrapped(at: Expr, length: Extent): Expr {
  const source = derived([length], (count) => (index: number) => index % count);
  return countOf(at) === length ? at : mapped(at, source, below(length));
}

/**
 * Tiles an image `ny` times down and `nx` times across.
 *
 * @opencv `repeat`, which it equals bit for bit.
 * @example repeat(rgb, 2, 3)
 */
export const repeat: SameFormat<[ny: NumberOperand, nx: number]> = defineOp({
  name: 'repeat',
  links: [linkSampling],
  args: { src: image, ny: integer(1), nx: integer(1) },
  format: ({ src }) => src,
  size: ({ src, ny, nx }) => ({ width: product(src.width, nx), height: product(src.height, ny) }),
  define: ({ src }, stages, result) =>
    stages.map(result, ({ x, y }) => src.sample(wrapped(x, src.width), wrapped(y, src.height))),
});

/**
 * Surrounds an image with a border, by default `'reflect_101'`.
 *
 * @opencv `copyMakeBorder`, which it equals bit for bit.
 * @example copyMakeBorder(rgb, 8, 8, 8, 8, { border: 'constant', borderValue: 255 })
 */
export const copyMakeBorder: SameFormat<
  [top: NumberOperand, bottom: number, left: number, right: number, options?: BorderOptions]
> = defineOp({
  name: 'copyMakeBorder',
  links: [linkSampling],
  args: { src: image, top: integer(0), bottom: integer(0), left: integer(0), right: integer(0) },
  options: borderOptions(),
  format: filterFormat,
  size: ({ src, top, bottom, left, right }) => ({
    width: plus(src.width, left + right),
    height: plus(src.height, top + bottom),
  }),
  define: ({ src, top, left, border, borderValue }, stages, result) =>
    padded(stages, src, { ...result, x: -left, y: -top }, src.border(border, borderValue)),
});
