import { DEPTHS, INT_MAX, isFloatDepth, type Channels, type Depth } from '../core/depth.js';
import { depth, image, oneOf, optional } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat } from '../graph/values.js';
import type { Expr, Term } from '../ir/expr.js';
import type { Reducer } from '../ir/forms.js';
import { loop, type ImageRef } from '../ir/language.js';
import { magnitudeOf } from '../ir/range.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import type { DepthOption } from './support/types.js';

/** The first pass leaves this many partial results for each line, which fills vector lanes and keeps a GPU busy. */
const PARTIALS = 32;

/** Combines `term` of the elements down each column (`dim` 0) or along each row (1). */
function alongLines(
  stages: StageBuilder,
  src: ImageRef,
  dim: 0 | 1,
  reducer: Reducer,
  term: (element: Expr) => Expr,
): ImageRef {
  const key = dim === 0 ? 'height' : 'width';
  const length = src[key];
  const run = Math.ceil(length / PARTIALS);
  const partials = dim === 0 ? Math.ceil(length / run) : Math.min(PARTIALS, length);
  const depth = reducer === 'add' ? (term(src.value).type as Depth) : src.depth;
  const neutral = { add: 0, min: DEPTHS[src.depth].max, max: DEPTHS[src.depth].min }[reducer];
  const whole = Math.floor(length / partials);

  const first = stages.map(src.desc({ depth, [key]: partials }), ({ x, y }) => {
    const at = (position: Expr): Expr => term(dim === 0 ? src.sample(x, position) : src.sample(position, y));
    const ifInside = (position: Expr): Expr => position.lt(length).select(at(position), neutral);
    // Rows go in runs, so that each is read once and dropped. Columns go in turns, so that lanes read neighbours.
    if (dim === 0) return loop(reducer, run, (step) => ifInside(y.mul(run).add(step)));
    const most = loop(reducer, whole, (step) => at(x.add(step.mul(partials))));
    return length % partials === 0 ? most : most[reducer](ifInside(x.add(whole * partials)));
  });
  return stages.map(first.desc({ [key]: 1 }), ({ x, y }) => {
    const at = (step: Term): Expr => (dim === 0 ? first.sample(x, step) : first.sample(step, y));
    return loop(reducer, partials, at);
  });
}

/** Integers are exact. Where their sum could overflow, the high and low halves are summed apart. */
function sumsOf(stages: StageBuilder, src: ImageRef, dim: 0 | 1): Expr {
  const length = dim === 0 ? src.height : src.width;
  const sum = (term: (element: Expr) => Expr): Expr => alongLines(stages, src, dim, 'add', term).value;
  if (isFloatDepth(src.depth)) return sum((element) => element.to(stages.accumulatorFor(src.depth)));
  if (magnitudeOf(src.value.range) * length <= INT_MAX) return sum((element) => element);
  if (0xffff * length > INT_MAX) return sum((element) => element.to('f64'));
  const [high, low] = [sum((element) => element.shr(16)), sum((element) => element.and(0xffff))];
  return high.to('f64').mul(0x10000).add(low.to('f64'));
}

/**
 * Reduces an image to one row (`dim` 0) or one column (1). Sums saturate to the depth, which by default is the input's.
 * `'max'` and `'min'` pass over NaN.
 */
export const reduce: <D extends Depth, C extends Channels, To extends Depth = D>(
  src: GMat<D, C>,
  dim: 0 | 1,
  op: 'sum' | 'avg' | 'max' | 'min',
  options?: Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C> = defineOp({
  name: 'reduce',
  args: { src: image, dim: oneOf([0, 1]), op: oneOf(['sum', 'avg', 'max', 'min']) },
  options: { depth: optional(depth) },
  format: ({ src, depth = src.depth }) => ({ depth, channels: src.channels }),
  size: ({ src, dim }) => (dim === 0 ? { ...src, height: 1 } : { ...src, width: 1 }),
  define({ src, dim, op }, stages) {
    if (op === 'max' || op === 'min') return alongLines(stages, src, dim, op, (element) => element).value;
    const sums = sumsOf(stages, src, dim);
    return op === 'sum' ? sums : (sums.type === 'f32' ? sums : sums.to('f64')).div(dim === 0 ? src.height : src.width);
  },
});
