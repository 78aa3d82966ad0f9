// Loop unswitching. A test that holds for a whole row is made once, and each outcome has a loop without the other's work.
import { unique } from '../../../../core/collections.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { usageOf } from '../../../../ir/usage.js';
import { isSameAlongRow } from '../../../positions.js';
import type { Scope } from '../../assembler/code.js';
import { BlockLowering } from '../vectors/block.js';
import type { Rows } from '../vectors/rows.js';
import { specialised } from './partition.js';

/** Bounds the copies of a loop. */
const MOST_TESTS = 3;

/** Each outcome must keep no more than this share of the work. */
const MOST_KEPT = 0.9;

export function eachBranch(rows: Rows, body: Expr, emit: (scope: Scope, body: Expr) => void): void {
  const { code, layout } = rows;
  let testsLeft = MOST_TESTS;
  const workOf = (expr: Expr): number => usageOf(expr).nodes.filter((node) => !isSameAlongRow(node)).length;

  function visit(scope: Scope, expr: Expr): void {
    const tests = usageOf(expr)
      .nodes.filter((node) => node.op === 'select' && !isSameAlongRow(node))
      .map(({ args }) => args[0])
      .filter((test) => isSameAlongRow(test) && test.indices.length === 0);
    for (const test of unique(tests).reverse().slice(0, testsLeft)) {
      const arms = [0, 1].map((holds) =>
        specialised(expr, new Map([[test, constant(holds, 'bool')]]), layout.uniformSlots),
      );
      if (!arms.every((arm): arm is Expr => arm !== undefined && workOf(arm) <= MOST_KEPT * workOf(expr))) continue;
      testsLeft--;
      const mask = new BlockLowering(rows, code.value(0), 4, [test]).scalar(test);
      arms.forEach((arm, holds) => {
        code.when(scope, holds ? mask : code.op('i32.eq', [mask, 0]), (inner) => visit(inner, arm));
      });
      return;
    }
    emit(scope, expr);
  }
  visit(code.root, body);
}
