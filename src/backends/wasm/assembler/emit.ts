// Turns a function's value graph into stack code. A value used once stays on the stack; others get a local. Long sums also store
// partial results, to steer V8's order of instructions, which changes no value on any engine.
import { cached, joined, times } from '../../../core/collections.js';
import type { Code, Scope, Statement, Value } from './code.js';
import type { Func, Instruction, ValueType } from './module.js';
import { betterOrder } from './order.js';

/**
 * V8 makes loads in their order, but puts off arithmetic until a store needs it, so a long sum would spill every load. A
 * store of each partial result that has this many behind it frees their registers.
 */
const MOST_WAITING_LOADS = 8;

/** `sink` is where in the workspace, the first parameter, a vector may be stored to no purpose. */
export function emitFunction(code: Code, comment: string, sink: number): Func {
  const uses = countUses(code.root);
  const body: Instruction[] = [];
  const locals: ValueType[] = [];
  const variables = new Map(code.params.map(({ id }, index) => [id, index]));
  const computed = new Map<Value, number>();
  const waitingLoads = new Map<Value, number>();
  let stored: Value | undefined;
  let isOrdered = false;

  const emit = (op: string, ...immediates: number[]): number => body.push({ op, immediates });
  const newLocal = ({ type }: Value): number => code.params.length + locals.push(type) - 1;
  const localOf = (variable: Value): number => cached(variables, variable.immediates[0], () => newLocal(variable));
  const isFree = ({ op }: Value): boolean => op === 'variable' || op === 'i32.const';

  function compute(value: Value): void {
    // A lane's address goes first on the stack. Along a chain of lanes, all addresses would then be live at once.
    const vector = value.args.length === 2 && value.op.endsWith('_lane') ? value.args[1] : undefined;
    if (vector && !computed.has(vector)) {
      compute(vector);
      keep(vector, 'local.set');
    }
    value.args.forEach(push);
    body.push(value);
    if (value.type === 'v128' && value.scope.depth > 0 && !isOrdered) settleLoads(value);
  }

  function settleLoads(value: Value): void {
    let loads = Number(isLoad(value));
    for (const arg of value.args) {
      loads += waitingLoads.get(arg) ?? 0;
      waitingLoads.delete(arg);
    }
    if (loads < MOST_WAITING_LOADS || value === stored) {
      waitingLoads.set(value, loads);
      return;
    }
    keep(value, 'local.tee');
    finish([value]);
  }

  /** One store serves all, through shuffles that take nothing from the others and that V8 emits nothing for. */
  function finish(values: readonly Value[]): void {
    emit('local.get', 0);
    values.forEach((value, index) => {
      push(value);
      if (index > 0) emit('i8x16.shuffle', ...times(16, (byte) => byte));
    });
    emit('v128.store', sink);
  }

  /** Many totals leave few registers for the loads of their next terms. */
  function computeTotals(totals: readonly Value[]): void {
    let group: Value[] = [];
    let loads = 0;
    for (const value of totals) {
      if (loads >= MOST_WAITING_LOADS / 2) {
        finish(group);
        [group, loads] = [[], 0];
      }
      push(value);
      keep(value, 'local.set');
      group.push(value);
      loads += waitingLoads.get(value) ?? 0;
    }
  }

  function keep(value: Value, op: 'local.set' | 'local.tee'): void {
    emit(
      op,
      cached(computed, value, () => newLocal(value)),
    );
  }

  function push(value: Value): void {
    const local = value.op === 'variable' ? localOf(value) : computed.get(value);
    if (local !== undefined) {
      emit('local.get', local);
      return;
    }
    compute(value);
    if (!isFree(value) && (uses.get(value) ?? 0) > 1) keep(value, 'local.tee');
  }

  /** Computes, before a block is entered, what it needs from the scopes around it. */
  function hoist(block: Scope): void {
    const seen = new Set<Value>();
    const visit = (value: Value): void => {
      if (seen.has(value) || computed.has(value) || isFree(value)) return;
      seen.add(value);
      if (value.scope.depth >= block.depth) {
        value.args.forEach(visit);
      } else {
        compute(value);
        keep(value, 'local.set');
      }
    };
    operandsIn(block).forEach(visit);
  }

  function emitStatement(statement: Statement): void {
    if ('body' in statement) hoist(statement.body);
    stored = statement.kind === 'effect' ? statement.args.at(-1) : undefined;
    if (statement.kind === 'assign')
      computeTotals(
        statement.args.filter(
          (arg) => arg.type === 'v128' && arg.op !== 'variable' && arg.scope === statement.variables[0].scope,
        ),
      );
    statement.args.forEach(push);
    if (statement.kind === 'effect') {
      body.push(statement);
    } else if (statement.kind === 'assign') {
      for (const variable of [...statement.variables].reverse()) emit('local.set', localOf(variable));
    } else {
      emit(statement.kind);
      emitScope(statement.body);
      emit('end');
    }
  }

  /** V8 would put off the arithmetic of any order, so a store ends each few instructions. */
  function emitScope(scope: Scope): void {
    const order = betterOrder(scope) ?? [];
    const statements = [...scope.statements];
    const unfinished = new Set<Value>();
    let weight = 0;
    const isReady = ({ kind, args }: Statement): boolean =>
      kind === 'effect' &&
      args.some(({ type }) => type === 'v128') &&
      args.every((arg) => arg.type !== 'v128' || computed.has(arg));
    isOrdered = true;
    for (const value of order) {
      if (value.type !== 'v128' || computed.has(value)) continue;
      if (weight >= MOST_WAITING_LOADS / 2 && isLoad(value) && unfinished.size > 0) {
        finish([...unfinished]);
        unfinished.clear();
        weight = 0;
      }
      compute(value);
      keep(value, 'local.set');
      for (const arg of value.args) unfinished.delete(arg);
      if (isLoad(value)) weight++;
      else unfinished.add(value);
      while (statements.length > 0 && isReady(statements[0])) {
        for (const arg of statements[0].args) unfinished.delete(arg);
        emitStatement(statements.shift() as Statement);
      }
    }
    isOrdered = false;
    statements.forEach(emitStatement);
  }

  code.root.statements.forEach(emitStatement);
  return { comment, params: code.params.length, locals, body };
}

const isLoad = ({ op }: Value): boolean => op.startsWith('v128.load') && !op.endsWith('_lane');

function operandsIn({ statements }: Scope): Value[] {
  return joined(statements, (statement) =>
    'body' in statement ? [...statement.args, ...operandsIn(statement.body)] : statement.args,
  );
}

function countUses(root: Scope): Map<Value, number> {
  const uses = new Map<Value, number>();
  const use = (value: Value): void => {
    const count = uses.get(value) ?? 0;
    uses.set(value, count + 1);
    if (count === 0) value.args.forEach(use);
  };
  operandsIn(root).forEach(use);
  return uses;
}
