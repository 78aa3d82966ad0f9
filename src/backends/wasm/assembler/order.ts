// Orders the instructions of a long loop so that fewer vectors leave their registers. One result after another is best for most.
// But sums that share their terms, as the channels of a weighted mean do, are better advanced together.
import type { Scope, Value } from './code.js';

/** Of sixteen, an engine keeps one for itself and some for constants. */
const REGISTERS = 12;

/** A shorter loop has little to gain. */
const LEAST_VALUES = 96;

/** The values that may be computed ahead of their time for the sake of one that is ready. */
const MOST_PULLED = 4;

/** The values of a loop's body in a better order than that of their first uses, if there is one. */
export function betterOrder(scope: Scope): Value[] | undefined {
  if (scope.depth === 0 || scope.statements.some((statement) => 'body' in statement)) return undefined;
  const isOwn = (value: Value): boolean => value.scope === scope && value.op !== 'variable';
  const users = new Map<Value, Value[]>();
  const visit = (value: Value): void => {
    if (!isOwn(value) || users.has(value)) return;
    value.args.forEach(visit);
    for (const arg of value.args) users.get(arg)?.push(value);
    users.set(value, []);
  };
  for (const { args } of scope.statements) args.forEach(visit);
  const plain = [...users.keys()];
  const spills = plain.length < LEAST_VALUES ? 0 : spillsOf(plain, users);
  if (spills <= plain.length / 16) return undefined;
  const eager = eagerOrder(users);
  return spillsOf(eager, users) + plain.length / 20 < spills ? eager : undefined;
}

type Users = ReadonlyMap<Value, readonly Value[]>;

/** Whatever joins a vector with others comes as soon as those are there, or take little to make. */
function eagerOrder(users: Users): Value[] {
  const done = new Set<Value>();
  const isWaiting = (value: Value): boolean => users.has(value) && !done.has(value);
  const vectorsOf = ({ args }: Value): Value[] => args.filter((arg) => arg.type === 'v128' && users.has(arg));
  const missingFor = (value: Value, most: number): number =>
    most < 0
      ? Infinity
      : vectorsOf(value)
          .filter(isWaiting)
          .reduce((count, arg) => count + missingFor(arg, most - count), 1);
  function add(value: Value, added: Value[]): Value[] {
    if (!isWaiting(value)) return added;
    for (const arg of value.args) add(arg, added);
    done.add(value);
    added.push(value);
    return added;
  }
  function follow(value: Value, depth = 0): void {
    for (const user of value.type === 'v128' ? (users.get(value) ?? []) : []) {
      if (!isWaiting(user)) continue;
      if (vectorsOf(user).length < 2) {
        if (depth < 2) follow(user, depth + 1);
      } else if (missingFor(user, MOST_PULLED) <= MOST_PULLED) for (const each of add(user, []).reverse()) follow(each);
    }
  }
  for (const value of users.keys()) for (const each of add(value, [])) follow(each);
  return [...done];
}

/** The loads and stores of vectors that find no register, where the least recently used gives way. */
function spillsOf(order: readonly Value[], users: Users): number {
  const [held, stored, uses] = [new Set<Value>(), new Set<Value>(), new Map<Value, number>()];
  const hold = (value: Value): void => {
    held.delete(value);
    if ((uses.get(value) ?? 0) < (users.get(value)?.length ?? 0)) held.add(value);
    for (const oldest of held.size > REGISTERS ? [...held].slice(0, 1) : []) {
      held.delete(oldest);
      stored.add(oldest);
    }
  };
  let loads = 0;
  for (const value of order) {
    for (const arg of value.args) {
      if (arg.type !== 'v128' || !users.has(arg)) continue;
      if (!held.has(arg)) loads++;
      uses.set(arg, (uses.get(arg) ?? 0) + 1);
      hold(arg);
    }
    if (value.type === 'v128') hold(value);
  }
  return loads + stored.size;
}
