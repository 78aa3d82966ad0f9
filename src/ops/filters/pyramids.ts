// Gaussian pyramids. Integers up to 16 bits equal OpenCV bit for bit.
import { checkInteger } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { DEPTHS, type Channels, type Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { image, optional } from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import { movingSize, shapeOfSides, type SizeOperand } from '../../graph/geometry-args.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { mapped } from '../../ir/coordinates.js';
import { countOf, type Expr } from '../../ir/expr.js';
import { atMost, greater, minus, plus, product, quotient, quotientUp } from '../../ir/extents.js';
import { below } from '../../ir/forms.js';
import type { ImageRef } from '../../ir/language.js';
import { showShape, type Shape } from '../../ir/shapes.js';
import { derived, isValid } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { descale, weightedSum, type NumericType } from '../support/convolve.js';
import { floatFor } from '../support/formats.js';
import type { SameFormat } from '../support/types.js';

const BINOMIAL = [1, 4, 6, 4, 1];

const typeFor = (src: ImageRef): NumericType => (DEPTHS[src.depth].bytes <= 2 ? 'i32' : floatFor(src));
const scaledDown = (sum: Expr, bits: number): Expr => (sum.type === 'i32' ? descale(sum, bits) : sum.mul(2 ** -bits));

/** Level by level, so that an open size is the very one that the stages come to. */
const halved = ({ width, height }: Shape, levels = 1): Shape =>
  levels === 0 ? { width, height } : halved({ width: quotientUp(width, 2), height: quotientUp(height, 2) }, levels - 1);

/** Columns come first, so that the odd rows need never be computed. */
export function reduced(stages: StageBuilder, src: ImageRef): ImageRef {
  const [type, border] = [typeFor(src), src.border('reflect_101')];
  const columns = stages.map(
    src.desc({ depth: type }),
    weightedSum(BINOMIAL, type, (dy) => src.at(0, dy, border).to(type)),
  );
  const blurred = stages.map(
    src,
    scaledDown(
      weightedSum(BINOMIAL, type, (dx) => columns.at(dx, 0, border)),
      8,
    ),
  );
  return stages.map(src.desc(halved(src)), ({ x, y }) => blurred.sample(x.mul(2), y.mul(2)));
}

/** The options of {@link pyrDown} and {@link pyrUp}. */
export interface PyramidOptions {
  /**
   * The result's size. Each side may be up to one pixel from half the source's, or from twice it. Default: half, rounded
   * up, or twice.
   */
  readonly size?: SizeOperand;
}

const OPTIONS = { size: optional(movingSize) };

/** Checks that each side of `larger` is within `slack` of twice that of `smaller`. */
function checkStep(larger: Shape, smaller: Shape, slack: number, expected: string, given: Shape): Shape {
  const fits = (['width', 'height'] as const).every((side) => {
    const twice = product(smaller[side], 2);
    return isValid(atMost(larger[side], plus(twice, slack))) && isValid(atMost(twice, plus(larger[side], slack)));
  });
  if (fits) return given;
  throw mismatch('size_mismatch', 'size', `within a pixel of ${expected}`, showShape(given));
}

/**
 * Blurs, and halves the size, rounding it up unless `size` is given.
 *
 * @opencv `pyrDown`, whose integers it equals, and whose floats it has to rounding.
 * @example pyrDown(rgb)
 */
export const pyrDown: SameFormat<[options?: PyramidOptions]> = defineOp({
  name: 'pyrDown',
  links: [linkSampling],
  args: { src: image },
  options: OPTIONS,
  format: ({ src }) => src,
  size({ src, size }) {
    const given = size && shapeOfSides(size);
    return given ? checkStep(src, given, 2, `half of ${showShape(src)}`, given) : halved(src);
  },
  define({ src, size }, stages, result) {
    const half = reduced(stages, src);
    // The border reflects, so a pixel more equals the one before it.
    return size ? stages.map(result, ({ x, y }) => half.sample(x, y)) : half;
  },
});

/** Weights 1 6 1 at an even position and 4 4 at an odd one. As in OpenCV, the start reflects and the end replicates. */
function expanded(at: Expr, read: (position: Expr) => Expr): Expr {
  const [here, next] = [read(at.shr(1)), read(at.shr(1).add(1))];
  const bounds = { min: 0, max: greater(minus(quotient(countOf(at), 2), 2), 1) };
  const previous = read(mapped(at, (index) => Math.abs((index >> 1) - 1), bounds));
  return at
    .and(1)
    .eq(0)
    .select(previous.add(next).add(here.mul(6)), here.add(next).mul(4));
}

const doubled = ({ width, height }: Shape): Shape => ({ width: product(width, 2), height: product(height, 2) });

/**
 * Doubles the size, and blurs. With the `size` of the level below, it undoes a {@link pyrDown} of odd sides.
 *
 * @opencv `pyrUp`, whose integers it equals, and whose floats it has to rounding.
 * @example pyrUp(pyrDown(rgb), { size: size(rgb) })
 */
export const pyrUp: SameFormat<[options?: PyramidOptions]> = defineOp({
  name: 'pyrUp',
  links: [linkSampling],
  args: { src: image },
  options: OPTIONS,
  format: ({ src }) => src,
  size({ src, size }) {
    const given = size && shapeOfSides(size);
    return given ? checkStep(given, src, 1, `twice ${showShape(src)}`, given) : doubled(src);
  },
  define({ src, size }, stages, result) {
    const [type, { width, height }] = [typeFor(src), doubled(src)];
    const rows = stages.map(src.desc({ width, depth: type }), ({ x, y }) =>
      expanded(x, (column) => src.sample(column, y).to(type)),
    );
    const whole = stages.map(src.desc({ width, height }), ({ x, y }) =>
      scaledDown(
        expanded(y, (row) => rows.sample(x, row)),
        6,
      ),
    );
    if (!size) return whole;
    // In OpenCV, a column more repeats the last, and a row more the last but one.
    const rowAt = derived([height], (count) => (row: number) => (row < count ? row : count - 2));
    return stages.map(result, ({ x, y }) => whole.sample(x, mapped(y, rowAt, below(height))));
  },
});

/**
 * The image and `levels` more, each the {@link pyrDown} of the one before.
 *
 * @opencv `buildPyramid`, whose integers it equals, and whose floats it has to rounding.
 * @example buildPyramid(gray, 3)
 */
export const buildPyramid: <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  levels: number,
) => GMat<D, C>[] = defineMultiOp({
  name: 'buildPyramid',
  links: [linkSampling],
  // The number of results cannot wait for a run.
  args: { src: image, levels: { parse: (subject, value) => checkInteger(subject, value, 0, 28) } },
  returns: 'images',
  count: ({ levels }) => levels + 1,
  format: ({ src, levels }) => times(levels + 1, () => src),
  size: ({ src }, level) => halved(src, Number(level)),
  define({ src, levels }, stages) {
    const pyramid = [src];
    for (let level = 0; level < levels; level++) pyramid.push(reduced(stages, pyramid[level]));
    return pyramid;
  },
});
