// A choice for each pixel computes both of its arms. Where one is costly, as a blur under a mask is, a block in which no pixel
// takes it goes without.
import { usageOf } from '../../../../ir/usage.js';
import { Varies } from '../../../../ir/forms.js';
import { constant, Expr } from '../../../../ir/expr.js';
import { times } from '../../../../core/collections.js';
import type { Scope, Value } from '../../assembler/code.js';
import type { Block } from '../vectors/context.js';
import { specialised } from './partition.js';

/** The operations that a block must save for each element, to repay its test and a branch that may be mispredicted. */
const LEAST_SAVED = 48;

/** The share of the work that may be left. */
const MOST_KEPT = 0.5;

/** What is left of a body where `test` has the same outcome for all pixels. */
export interface Shortcut {
  readonly test: Expr;
  readonly holds: boolean;
  readonly body: Expr;
}

export function shortcutIn(body: Expr, uniforms: ReadonlyMap<Expr, unknown>): Shortcut | undefined {
  const { nodes, work } = usageOf(body);
  const workOf = (expr: Expr): number => usageOf(expr).work;
  const saves = (kept: number): boolean => kept <= Math.min(MOST_KEPT * work, work - LEAST_SAVED);
  for (const { op, args } of saves(0) ? nodes.toReversed() : []) {
    const [test, ...arms] = args;
    if (op !== 'select' || !(test.varies & Varies.pixels) || test.indices.length > 0) continue;
    const holds = workOf(arms[0]) < workOf(arms[1]);
    if (!saves(work - workOf(arms[Number(holds)]) + workOf(test))) continue;
    const rest = specialised(body, new Map([[test, constant(Number(holds), 'bool')]]), uniforms);
    if (rest && saves(workOf(rest) + workOf(test))) return { test, holds, body: rest };
  }
  return undefined;
}

/** Emits the block at `x` twice. `emit` gets whether it is the shortcut, and a column that keeps its values inside the branch. */
export function branchOn(
  { test, holds }: Shortcut,
  block: Block,
  emit: (isShort: boolean, x: Value) => void,
): void {
  const { code, lanes, planar, widths, x } = block;
  const [own, bits] = [test.varies & Varies.channel ? lanes : planar, widths.needed(test)];
  const masks = times(own.parts(bits), (part) => own.vector(test, bits, part));
  const joint = masks.reduce((a, b) => code.op(holds ? 'v128.and' : 'v128.or', [a, b]));
  // A block may fill only the start of a vector.
  const filled = 2 ** Math.min((block.pixels * own.channels * bits) / 8, 16) - 1;
  const outcomes = code.op('i32.and', [code.op('i8x16.bitmask', [joint]), filled]);
  const isShort = code.op('i32.eq', [outcomes, holds ? filled : 0]);
  code.when(x.scope, isShort, (scope: Scope) => emit(true, code.alias(x, scope)));
  code.when(x.scope, code.op('i32.eq', [isShort, 0]), (scope) => emit(false, code.alias(x, scope)));
}
