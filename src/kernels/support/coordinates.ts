import { times } from '../../core/collections.js';
import { constant, type Expr } from '../../ir/expr.js';
import { lookup } from '../../ir/language.js';

/** `source(coordinate)`, as arithmetic if it steps evenly, which backends read fastest, and otherwise as a table. */
export function mapped(coordinate: Expr, source: (index: number) => number): Expr {
  const values = times(coordinate.range.max + 1, source);
  const [first, second = first] = values;
  if (values.some((value, index) => value !== first + index * (second - first)))
    return lookup(values, 'i32', coordinate);
  return second === first ? constant(first, 'i32') : coordinate.mul(second - first).add(first);
}
