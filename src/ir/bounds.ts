// Bounds on an integer in terms of the sizes, where its range would have to cover all of them. They prove that a position lies
// inside an image whose size is open.
import { cached } from '../core/collections.js';
import { INT_MAX, INT_MIN } from '../core/depth.js';
import type { Expr } from './expr.js';
import { atMost, greater, lesser, minOf, minus, plus, product, quotient, type Extent } from './extents.js';
import { below, type Bounds } from './forms.js';
import { hintOf, holds } from './sizes.js';

const known = new WeakMap<Expr, Bounds>();

export function boundsOf(expr: Expr): Bounds {
  if (!expr.scope) return expr.range;
  return cached(known, expr, () => {
    const bounds = derive(expr);
    // Beyond an i32, the value would have wrapped.
    return bounds && hintOf(bounds.min) >= INT_MIN && hintOf(bounds.max) <= INT_MAX ? bounds : expr.range;
  });
}

function derive({ form, type, args }: Expr): Bounds | undefined {
  if (type !== 'i32') return undefined;
  const [a, b] = args;
  const each = (change: (end: Extent) => Extent): Bounds => ({
    min: change(boundsOf(a).min),
    max: change(boundsOf(a).max),
  });
  const hullOf = (choices: readonly Expr[]): Bounds =>
    choices.map(boundsOf).reduce((p, q) => ({ min: lesser(p.min, q.min), max: greater(p.max, q.max) }));
  switch (form.op) {
    case 'size':
      return { min: form.dim, max: form.dim };
    case 'x':
    case 'y':
    case 'index':
      return below(form.count);
    case 'lookup':
      return form.table.bounds;
    case 'add':
      return { min: plus(boundsOf(a).min, boundsOf(b).min), max: plus(boundsOf(a).max, boundsOf(b).max) };
    case 'sub':
      return { min: minus(boundsOf(a).min, boundsOf(b).max), max: minus(boundsOf(a).max, boundsOf(b).min) };
    case 'mul': {
      const [p, q] = [boundsOf(a), boundsOf(b)];
      if (b.constant !== undefined && b.constant < 0) return { min: product(p.max, q.min), max: product(p.min, q.min) };
      const isPlain = (minOf(p.min) >= 0 || b.constant !== undefined) && minOf(q.min) >= 0;
      return isPlain ? { min: product(p.min, q.min), max: product(p.max, q.max) } : undefined;
    }
    case 'shl':
      return each((end) => product(end, 2 ** b.range.min));
    case 'shr':
      return each((end) => quotient(end, 2 ** b.range.min));
    case 'min':
    case 'max': {
      const [p, q, pick] = [boundsOf(a), boundsOf(b), form.op === 'min' ? lesser : greater];
      // Either argument bounds one side. A limit that is a size is the one that later comparisons can cancel.
      const limit = b.op === 'size' ? q : undefined;
      return {
        min: form.op === 'max' && limit ? limit.min : pick(p.min, q.min),
        max: form.op === 'min' && limit ? limit.max : pick(p.max, q.max),
      };
    }
    case 'select':
      return hullOf(args.slice(1));
    case 'byChannel':
      return hullOf(args);
    default:
      return undefined;
  }
}

/** Whether a position is sure to be from 0 to `count - 1`. If that rests on the sizes in hand, it becomes a guard. */
export function liesInside(position: Expr, count: Extent): boolean {
  const { min, max } = boundsOf(position);
  const tests = [atMost(0, min), atMost(plus(max, 1), count)];
  return tests.every(hintOf) && tests.every((test) => holds('its reads need no clamp', test));
}
