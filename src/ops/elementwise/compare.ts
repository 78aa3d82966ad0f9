// Masks: ops that make them, and ops that choose by them.
import { times } from '../../core/collections.js';
import { isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import { showFormat } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { image, operand } from '../../graph/args.js';
import { defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat, GScalar } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import type { ImageRef } from '../../ir/language.js';
import { atChannel } from '../../ir/walk.js';
import { linkShortcuts } from '../../stages/links.js';
import { compareWithNumber, type Relation } from '../support/comparison.js';
import { elementwise, type Operand } from '../support/formats.js';
import type { Matching, ScalarOperand } from '../support/types.js';

/** A comparison of two operands, which gives 255 where it holds and 0 elsewhere, for each channel. */
export interface ComparisonOp {
  <D extends Depth, C extends Channels, D2 extends Depth = D, C2 extends Channels = C>(
    a: ImageOperand<D, C>,
    b: Matching<D2, C2, D, C> | ScalarOperand,
  ): GMat<'u8', C & C2>;
  <C extends Channels>(a: ScalarOperand, b: ImageOperand<Depth, C>): GMat<'u8', C>;
  (a: ScalarOperand, b: ScalarOperand): GScalar;
}

const MIRRORED = { eq: 'eq', ne: 'ne', gt: 'lt', ge: 'le', lt: 'gt', le: 'ge' } as const;

function holds(a: Operand, relation: Relation, b: Operand): Expr {
  if (a.kind === 'image' && b.kind === 'scalar') return compareWithNumber(a, relation, b.value);
  return a.kind === 'scalar' && b.kind === 'image' ? holds(b, MIRRORED[relation], a) : a.value[relation](b.value);
}

const asMask = (condition: Expr): Expr => condition.select(255, 0);

function comparison(relation: Relation): ComparisonOp {
  return defineOp({
    name: `cmp${relation.toUpperCase()}`,
    links: [linkShortcuts],
    args: { a: operand, b: operand },
    format: (operands) => ({ ...elementwise(operands), depth: 'u8' }),
    define: ({ a, b }) => asMask(holds(a, relation, b)),
  });
}

/**
 * 255 where `a == b`, else 0.
 *
 * @opencv `compare`, which it equals bit for bit.
 * @example cmpEQ(gray, 255)
 */
export const cmpEQ: ComparisonOp = comparison('eq');
/**
 * 255 where `a != b`, as at any NaN, else 0.
 *
 * @opencv `compare`, which it equals bit for bit.
 * @example cmpNE(gray, nextGray)
 */
export const cmpNE: ComparisonOp = comparison('ne');
/**
 * 255 where `a > b`, else 0.
 *
 * @opencv `compare`, which it equals bit for bit.
 * @example cmpGT(gray, mean(gray))
 */
export const cmpGT: ComparisonOp = comparison('gt');
/**
 * 255 where `a >= b`, else 0.
 *
 * @opencv `compare`, which it equals bit for bit.
 * @example cmpGE(gray, 128)
 */
export const cmpGE: ComparisonOp = comparison('ge');
/**
 * 255 where `a < b`, else 0.
 *
 * @opencv `compare`, which it equals bit for bit.
 * @example cmpLT(gray, 30)
 */
export const cmpLT: ComparisonOp = comparison('lt');
/**
 * 255 where `a <= b`, else 0.
 *
 * @opencv `compare`, which it equals bit for bit.
 * @example cmpLE(gray, nextGray)
 */
export const cmpLE: ComparisonOp = comparison('le');

/**
 * 255 where every channel lies from `low` to `high`, else 0. As in OpenCV, scalar bounds on integers are rounded.
 *
 * @opencv `inRange`, which it equals bit for bit.
 * @example inRange(cvtColor(rgb, 'rgb2hsv'), [35, 60, 40], [85, 255, 255])
 */
export const inRange: <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  low: ImageOperand<D, C> | ScalarOperand,
  high: ImageOperand<D, C> | ScalarOperand,
) => GMat<'u8', 1> = defineOp({
  name: 'inRange',
  args: { src: image, low: operand, high: operand },
  format: (operands) => ({ ...elementwise(operands), depth: 'u8', channels: 1 }),
  define({ src, low, high }) {
    const side = (relation: Relation, bound: Operand): Expr =>
      bound.kind === 'scalar' && !isFloatDepth(src.depth)
        ? compareWithNumber(src, relation, bound.value.to('i32').to('f64'))
        : holds(src, relation, bound);
    const isInside = side('ge', low).and(side('le', high));
    return asMask(times(src.channels, (channel) => atChannel(isInside, channel)).reduce((all, each) => all.and(each)));
  },
});

function floatTest(name: string, test: (value: Expr) => Expr): FloatTest {
  return defineOp({
    name,
    links: [linkShortcuts],
    args: { src: image },
    format: ({ src }) => ({ depth: 'u8', channels: src.channels }),
    define: ({ src }) => (isFloatDepth(src.depth) ? asMask(test(src.value)) : constant(0, 'i32')),
  });
}

/** The signature of {@link isNaN} and {@link isInf}. */
export type FloatTest = <C extends Channels>(src: ImageOperand<Depth, C>) => GMat<'u8', C>;

/** Tests the exponent's bits, since some GPUs take every float to equal itself. */
const isSpecial = (value: Expr): Expr => value.exponent().gt(value.type === 'f32' ? 127 : 1023);

/**
 * 255 where an element is NaN, else 0.
 *
 * @example isNaN(sqrt(sub(floats, 0.5)))
 */
export const isNaN: FloatTest = floatTest('isNaN', (value) => isSpecial(value).and(value.abs().eq(Infinity).not()));

/**
 * 255 where an element is infinite, else 0.
 *
 * @example isInf(log(floats))
 */
export const isInf: FloatTest = floatTest('isInf', (value) => value.abs().eq(Infinity));

function checkChooser(mask: ImageFormat, channels: number): void {
  if (mask.depth === 'u8' && (mask.channels === 1 || mask.channels === channels)) return;
  throw mismatch('type_mismatch', 'mask', channels === 1 ? 'u8x1' : `u8x1 or u8x${channels}`, showFormat(mask));
}

const isSet = (mask: ImageRef): Expr => mask.value.ne(0);

/** The signature of {@link select}. */
export interface Select {
  <D extends Depth, C extends Channels, M extends Depth, D2 extends Depth = D, C2 extends Channels = C>(
    a: ImageOperand<D, C>,
    b: Matching<D2, C2, D, C> | ScalarOperand,
    mask: Matching<M, Channels, 'u8', Channels>,
  ): GMat<D & D2, C & C2>;
  <D extends Depth, C extends Channels, M extends Depth>(
    a: ScalarOperand,
    b: ImageOperand<D, C>,
    mask: Matching<M, Channels, 'u8', Channels>,
  ): GMat<D, C>;
}

/**
 * `a` where `mask` is not 0, and `b` elsewhere. The mask has one channel, or one for each of the images'.
 *
 * @opencv `gapi::select`, which it equals bit for bit.
 * @example select(rgb, gaussianBlur(rgb, 15), binary)
 */
export const select: Select = defineOp({
  name: 'select',
  links: [linkShortcuts],
  args: { a: operand, b: operand, mask: image },
  format({ a, b, mask }) {
    const format = elementwise({ a, b });
    if (!format.depth) throw new FuseError('invalid_argument', 'a or b must be a GMat, but both are scalars; see fill');
    checkChooser(mask, format.channels);
    return format;
  },
  define: ({ a, b, mask }, _, { depth }) => isSet(mask).select(a.value.saturate(depth), b.value.saturate(depth)),
});

/**
 * `src` where `mask` is not 0, and 0 elsewhere. The mask has one channel, or one for each of the image's.
 *
 * @opencv `gapi::mask`, which it equals bit for bit.
 * @example mask(rgb, binary)
 */
export const mask: <D extends Depth, C extends Channels, M extends Depth>(
  src: ImageOperand<D, C>,
  mask: Matching<M, Channels, 'u8', Channels>,
) => GMat<D, C> = defineOp({
  name: 'mask',
  links: [linkShortcuts],
  args: { src: image, mask: image },
  format({ src, mask }) {
    checkChooser(mask, src.channels);
    return src;
  },
  define: ({ src, mask }) => isSet(mask).select(src.value, 0),
});
