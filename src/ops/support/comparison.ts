import { DEPTHS, isFloatDepth } from '../../core/depth.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef } from '../../ir/language.js';

export type Relation = 'eq' | 'ne' | 'gt' | 'ge' | 'lt' | 'le';

/**
 * Compares an image with a double. For integers the answer is exact, yet the elements are compared in their own narrow
 * type: whatever the number's range or fraction implies is settled once, outside the loop.
 */
export function compareWithNumber(
  { value, depth }: Pick<ImageRef, 'value' | 'depth'>,
  relation: Relation,
  number: Expr,
): Expr {
  if (isFloatDepth(depth)) return value[relation](number.saturate(depth));
  if (relation === 'eq' || relation === 'ne') {
    const stored = number.saturate(depth);
    const isEqual = value.eq(stored).and(stored.to('f64').eq(number));
    return relation === 'eq' ? isEqual : isEqual.not();
  }
  const ceiling = number.mul(-1).floor().mul(-1);
  const isStrictly =
    relation === 'gt' || relation === 'le'
      ? value.gt(number.floor().saturate(depth)).or(number.lt(DEPTHS[depth].min))
      : value.lt(ceiling.saturate(depth)).or(number.gt(DEPTHS[depth].max));
  return (relation === 'gt' || relation === 'lt' ? isStrictly : isStrictly.not()).and(number.eq(number));
}
