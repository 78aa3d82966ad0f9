// Reductions of each row or each column.
import { DEPTHS, type Depth } from '../../core/depth.js';
import { lift, type Expr, type Term } from '../../ir/expr.js';
import { extentOf, greater, lesser, minus, product, quotient, quotientUp } from '../../ir/extents.js';
import { isFloat, type Reducer } from '../../ir/forms.js';
import { loop, type ImageRef } from '../../ir/language.js';
import { isSized } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';

/** The first pass leaves this many partial results for each line, which fills vector lanes and keeps a GPU busy. */
const PARTIALS = 32;

/** Combines `term` of the elements down each column (`dim` 0) or along each row (1). */
export function alongLines(
  stages: StageBuilder,
  src: ImageRef,
  dim: 0 | 1,
  reducer: Reducer,
  term = (element: Expr): Expr => element,
): ImageRef {
  const key = dim === 0 ? 'height' : 'width';
  const length = src[key];
  const run = quotientUp(length, PARTIALS);
  const partials =
    dim === 0 ? extentOf([length, run], (all, each) => Math.ceil(all / each), [1, PARTIALS]) : lesser(PARTIALS, length);
  const depth = reducer === 'add' ? (term(src.value).type as Depth) : src.depth;
  const neutral = { add: 0, min: DEPTHS[src.depth].max, max: DEPTHS[src.depth].min }[reducer];
  const whole = greater(quotient(length, PARTIALS), 1);
  const done = product(whole, partials);

  const first = stages.map(src.desc({ depth, [key]: partials }), ({ x, y }) => {
    const at = (position: Expr): Expr => term(dim === 0 ? src.sample(x, position) : src.sample(position, y));
    // Its own clamp keeps `sample` from specialising on a length that happens to need none.
    const ifInside = (position: Expr): Expr => position.lt(length).select(at(position.min(minus(length, 1))), neutral);
    // Rows go in runs, so that each is read once and dropped. Columns go in turns, so that lanes read neighbours.
    if (dim === 0) return loop(reducer, run, (step) => ifInside(y.mul(run).add(step)));
    const most = loop(reducer, whole, (step) => at(x.add(step.mul(partials))));
    if (done === length) return most;
    const all = most[reducer](ifInside(x.add(done)));
    // Adding the neutral 0 would turn a sum of -0 into 0.
    return isSized(length) && reducer === 'add' && isFloat(all.type)
      ? lift(done, 'i32').eq(length).select(most, all)
      : all;
  });
  return stages.map(first.desc({ [key]: 1 }), ({ x, y }) => {
    const at = (step: Term): Expr => (dim === 0 ? first.sample(x, step) : first.sample(step, y));
    return loop(reducer, partials, at);
  });
}
