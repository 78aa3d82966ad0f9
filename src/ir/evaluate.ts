// Evaluates expressions one value at a time, straight from their meaning.
import { cached, times } from '../core/collections.js';
import { internalError } from '../core/errors.js';
import { countOf, type Expr } from './expr.js';
import type { Gather, Load, ValueId } from './forms.js';
import { identityOf, meaningOf, storedAs } from './semantics.js';
import { isSized, type BySize, type Sizes } from './sizes.js';

/** Where an expression's images and scalars come from. */
export interface Sources {
  /** Needed if the expression depends on them. It is asked anew for each value. */
  readonly sizes?: Sizes;
  scalar?(source: ValueId): readonly number[];
  /** The value of a subexpression that was computed beforehand. */
  known?(expr: Expr): number | undefined;
  /** A reader of one image. The coordinates of a load may lie outside it. */
  image?(read: Load | Gather): (x: number, y: number, channel: number) => number;
}

export type Evaluator = (x: number, y: number, channel: number) => number;

type Thunk = () => number;

/** Turns an expression into a tree of closures, so that no code is generated. */
export function evaluator(root: Expr, sources: Sources): Evaluator {
  const at = { x: 0, y: 0, channel: 0 };
  const counters = new Map<Expr, { step: number }>();
  const counterOf = (index: Expr): { step: number } => cached(counters, index, () => ({ step: 0 }));
  const thunks = new Map<Expr, Thunk>();
  // Advances with the position or a loop's counter. A node runs once a moment, however many others share it.
  let moment = 0;
  // Advances with the position alone, for the nodes that no loop's counter reaches.
  let visit = 0;

  const bound = <T>(value: BySize<T>): T => {
    if (!isSized(value)) return value;
    if (!sources.sizes) throw internalError('An expression depends on sizes that are not bound');
    return sources.sizes.of(value);
  };

  function thunkOf(expr: Expr): Thunk {
    return cached(thunks, expr, () => {
      const known = sources.known?.(expr);
      if (known !== undefined) return () => known;
      const compute = interpret(expr);
      if (expr.args.length === 0) return compute;
      let [computedAt, value] = [-1, 0];
      const isInLoop = expr.indices.length > 0;
      return () => {
        if (computedAt !== (isInLoop ? moment : visit)) {
          value = compute();
          computedAt = isInLoop ? moment : visit;
        }
        return value;
      };
    });
  }

  function interpret(expr: Expr): Thunk {
    const { form, type } = expr;
    const args = expr.args.map(thunkOf);
    const [a, b = a, c = a] = args;
    switch (form.op) {
      case 'const':
        return () => form.value;
      case 'size':
        return () => storedAs(bound(form.dim), type);
      case 'x':
        return () => at.x;
      case 'y':
        return () => at.y;
      case 'index': {
        const counter = counterOf(expr);
        return () => counter.step;
      }
      case 'scalar':
        return () => (sources.scalar?.(form.source) ?? missing(form))[form.channel];
      case 'byChannel':
        return () => args[at.channel]();
      case 'lookup':
        return () => bound(form.table.values)[a()];
      case 'load':
      case 'gather': {
        const read = sources.image?.(form) ?? missing(form);
        const channel = (): number => (form.channel === 'same' ? at.channel : form.channel);
        return form.op === 'load' ? () => read(at.x + a(), at.y + b(), channel()) : () => read(a(), b(), channel());
      }
      case 'loop': {
        const [index] = expr.args;
        const counter = counterOf(index);
        const combine = meaningOf(form.reducer, type);
        return () => {
          let result = identityOf(form.reducer, type);
          for (counter.step = 0; counter.step < bound(countOf(index)); counter.step++) {
            moment++;
            result = combine(result, b(), 0);
          }
          return result;
        };
      }
      default: {
        const apply = meaningOf(form.op, type, expr.args[0].type);
        if (args.length === 1) return () => apply(a(), 0, 0);
        return args.length === 2 ? () => apply(a(), b(), 0) : () => apply(a(), b(), c());
      }
    }
  }

  const result = thunkOf(root);
  return (x, y, channel) => {
    at.x = x;
    at.y = y;
    at.channel = channel;
    moment++;
    visit++;
    return result();
  };
}

function missing({ source }: { source: ValueId }): never {
  throw internalError(`Value ${source} is not available to an expression that reads it`);
}

/** Every channel of an expression that reads no run-time value. */
export function evaluateConstant(root: Expr, channels: number): number[] {
  const evaluate = evaluator(root, {});
  return times(channels, (channel) => evaluate(0, 0, channel));
}
