// Builds one function as a graph of values. Equal values are shared, each is computed in the outermost loop that it can
// be, and one that nothing stores is never emitted.
import { cached, times } from '../../../core/collections.js';
import type { ValueType } from './module.js';

/** The body of the function, of a loop or of a condition. */
export interface Scope {
  readonly depth: number;
  readonly statements: Statement[];
}

/** The result of an instruction. `op` is `variable` for a parameter, a counter or an accumulator. */
export interface Value {
  readonly id: number;
  readonly op: string;
  readonly args: readonly Value[];
  readonly immediates: readonly number[];
  readonly type: ValueType;
  readonly scope: Scope;
}

export type Statement =
  | {
      readonly kind: 'effect';
      readonly op: string;
      readonly args: readonly Value[];
      readonly immediates: readonly number[];
    }
  /** Sets all variables at once, from values that may read them. */
  | { readonly kind: 'assign'; readonly variables: readonly Value[]; readonly args: readonly Value[] }
  | { readonly kind: 'loop' | 'if'; readonly body: Scope; readonly args: readonly Value[] };

export type Operand = Value | number;

export interface LoopBounds {
  readonly from: Operand;
  /** Above `from`, so that the body runs at least once, unless `mayBeEmpty`. */
  readonly to: Operand | 'first accumulator is 0';
  readonly mayBeEmpty?: boolean;
  readonly step?: number;
  /** The starting values of accumulators. */
  readonly carried?: readonly Value[];
}

const TYPES = new Map<string, ValueType>();

function typeOf(op: string, args: readonly Value[]): ValueType {
  if (op === 'select') return args[0].type;
  return cached(TYPES, op, () =>
    op.startsWith('i64.') ? 'i64' : /^i32\.|extract_lane|bitmask/.test(op) ? 'i32' : 'v128',
  );
}

/** Small enough for engines to keep unboxed. */
const mixed = (hash: number, value: number): number => Math.imul(hash ^ value, 0x2c1b3c6d) >> 3;

function areSame<T>(a: readonly T[], b: readonly T[]): boolean {
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return a.length === b.length;
}

/** Loads count as pure values, so a function must not read what it writes, unless an earlier loop wrote it. */
export class Code {
  readonly root: Scope = { depth: 0, statements: [] };
  readonly params: readonly Value[];
  /** By hash, or the next free number. */
  readonly #shared = new Map<number, Value>();
  #count = 0;

  constructor(params: number) {
    this.params = times(params, () => this.#variable('i32', this.root));
  }

  /** A number stands for an i32 constant. */
  op(op: string, operands: readonly Operand[], ...immediates: number[]): Value {
    const args: Value[] = [];
    let hash = op.length;
    let scope = this.root;
    for (let at = 0; at < operands.length; at++) {
      const arg = this.value(operands[at]);
      args.push(arg);
      hash = mixed(hash, arg.id);
      if (arg.scope.depth > scope.depth) scope = arg.scope;
    }
    for (let at = 0; at < immediates.length; at++) hash = mixed(hash, immediates[at]);
    for (; ; hash++) {
      const found = this.#shared.get(hash);
      if (!found) break;
      if (found.op === op && areSame(found.args, args) && areSame(found.immediates, immediates)) return found;
    }
    const value = { id: this.#count++, op, args, immediates, type: typeOf(op, args), scope };
    this.#shared.set(hash, value);
    return value;
  }

  value(operand: Operand): Value {
    return typeof operand === 'number' ? this.op('i32.const', [], operand) : operand;
  }

  add(a: Value, b: Operand): Value {
    return b === 0 ? a : this.op('i32.add', [a, b]);
  }

  times(a: Value, factor: Operand): Value {
    return factor === 1 ? a : this.op('i32.mul', [a, factor]);
  }

  /** `a < b ? below : otherwise`, signed. */
  ifLess(a: Operand, b: Operand, below: Operand, otherwise: Operand): Value {
    return this.op('select', [below, otherwise, this.op('i32.lt_s', [a, b])]);
  }

  least(a: Operand, b: Operand): Value {
    return this.ifLess(a, b, a, b);
  }

  most(a: Operand, b: Operand): Value {
    return this.ifLess(a, b, b, a);
  }

  effect(scope: Scope, op: string, operands: readonly Operand[], ...immediates: number[]): void {
    scope.statements.push({ kind: 'effect', op, args: operands.map((operand) => this.value(operand)), immediates });
  }

  when(scope: Scope, condition: Value, build: (body: Scope) => void): void {
    const body: Scope = { depth: scope.depth + 1, statements: [] };
    build(body);
    scope.statements.push({ kind: 'if', body, args: [condition] });
  }

  /** `build` gets the counter, whose scope is the body, and returns the next accumulators. Their last values result. */
  loop(
    scope: Scope,
    { from, to, step = 1, carried = [], mayBeEmpty }: LoopBounds,
    build: (counter: Value, accumulators: readonly Value[]) => readonly Value[],
  ): Value[] {
    const body: Scope = { depth: scope.depth + 1, statements: [] };
    const variables = [this.value(from), ...carried].map(({ type }) => this.#variable(type, body));
    const [counter, ...accumulators] = variables;
    const next = build(counter, accumulators);
    body.statements.push({ kind: 'assign', variables, args: [this.add(counter, step), ...next] });
    // A second name for a variable keeps the test from being shared with one on its old value.
    const again =
      typeof to === 'string' ? this.alias(accumulators[0], body) : this.op('i32.lt_s', [this.alias(counter, body), to]);
    body.statements.push({ kind: 'effect', op: 'br_if', args: [again], immediates: [0] });
    const loop: Statement = { kind: 'loop', body, args: [] };
    scope.statements.push(
      { kind: 'assign', variables, args: [this.value(from), ...carried] },
      mayBeEmpty && typeof to !== 'string'
        ? { kind: 'if', body: { depth: body.depth, statements: [loop] }, args: [this.op('i32.lt_s', [from, to])] }
        : loop,
    );
    return accumulators.map((accumulator) => this.alias(accumulator, scope));
  }

  /** A loop without accumulators. */
  each(scope: Scope, bounds: LoopBounds, visit: (counter: Value) => void): void {
    this.loop(scope, bounds, (counter) => {
      visit(counter);
      return [];
    });
  }

  /** `immediates[0]` names the storage, which aliases share. */
  #variable(type: ValueType, scope: Scope): Value {
    const id = this.#count++;
    return { id, op: 'variable', args: [], immediates: [id], type, scope };
  }

  /** A second name for a variable. What is computed from it stays within `scope`. */
  alias(variable: Value, scope: Scope): Value {
    return { ...variable, id: this.#count++, scope };
  }
}
