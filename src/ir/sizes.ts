// Values that depend on the sizes of a run's inputs. A graph is built once, with the sizes in hand as a hint, and such a value is
// worked out again for each size that the build is bound to. Where the code itself must depend on one, the build records a
// guard, and serves only the sizes that pass. A build for exact sizes has plain values throughout, and takes the same paths.
//
// What runs for each size is seldom hot, so the engine interprets it, from cold caches. There each function, iterator and
// collection costs microseconds, which is why such code has plain loops over arrays that were made when building.
import { unique } from '../core/collections.js';

let count = 0;

/** A value that is known once the sizes are. A class, so that it stays out of immer's drafts. */
export class Sized<T> {
  /** @internal */
  readonly id = count++;
  /** @internal */
  readonly scope: SizeScope;
  /** @internal */
  readonly compute: (sizes: Sizes) => T;
  /** The sizes that it was last worked out for. @internal */
  sizes: Sizes | undefined;
  /** What it was for those. @internal */
  value: T | undefined;

  /** @internal */
  constructor(scope: SizeScope, compute: (sizes: Sizes) => T) {
    this.scope = scope;
    this.compute = compute;
  }
}

export type BySize<T> = T | Sized<T>;

/** The plain value of each member of a list. */
export type Values<Args extends readonly unknown[]> = {
  -readonly [At in keyof Args]: Args[At] extends infer Arg ? (Arg extends Sized<infer T> ? T : Arg) : never;
};

export const isSized = <T>(value: BySize<T>): value is Sized<T> => value instanceof Sized;

/** The sizes of one run. */
export class Sizes {
  /** `inputs` has a number for each size that the build left open. */
  constructor(readonly inputs: readonly number[]) {}

  of<T>(value: BySize<T>): T {
    if (typeof value === 'number' || !(value instanceof Sized)) return value;
    if (value.sizes !== this) {
      value.value = value.compute(this);
      value.sizes = this;
    }
    return value.value as T;
  }
}

/** For a build, or a part of one, in which nothing depends on a size. */
export const EXACT = /* @__PURE__ */ new Sizes([]);

type Outcome = number | boolean;

interface Guard {
  readonly value: Sized<Outcome>;
  readonly outcome: Outcome;
  /** Absent if it only tells sizes that are an error from those that are not. */
  readonly reason: string | undefined;
}

/** The open sizes of one build, and what the build assumes of them. */
export class SizeScope {
  /** The op that is being compiled, for the reasons of guards. */
  op: string | undefined;
  /** The sizes that are bound, as a value. */
  readonly sizes = new Sized(this, (sizes) => sizes);
  /** Makes equal arithmetic one object. */
  readonly interned = new Map<string, unknown>();
  readonly #guards: Guard[] = [];
  #isSealed = false;

  /** `hints` are the sizes in hand. */
  constructor(readonly hints: Sizes) {}

  /** What the build is specialised on, and why. */
  get reasons(): string[] {
    return unique(this.#guards.flatMap(({ reason }) => reason ?? []));
  }

  /** The value for the sizes in hand. The build then serves only sizes that give the same. */
  guard<T extends Outcome>(value: Sized<T>, describe?: (outcome: T) => string): T {
    const outcome = this.hints.of(value);
    if (!this.#isSealed && !this.#guards.some((guard) => guard.value === value)) {
      const reason = describe && `${this.op === undefined ? '' : `${this.op}: `}${describe(outcome)}`;
      this.#guards.push({ value, outcome, reason });
    }
    return outcome;
  }

  /** After this, code that is generated again, as for `explain()`, adds no guards. */
  seal(): void {
    this.#isSealed = true;
  }

  /** Guards are tried in the order of their making, so each may count on those before it. */
  admits(sizes: Sizes): boolean {
    const guards = this.#guards;
    for (let at = 0; at < guards.length; at++) if (sizes.of(guards[at].value) !== guards[at].outcome) return false;
    return true;
  }
}

export function scopeOf(values: readonly unknown[]): SizeScope | undefined {
  for (const value of values) if (value instanceof Sized) return value.scope;
  return undefined;
}

/** `compute` as a function of the sizes. */
export function computedBy<const Args extends readonly unknown[], T>(
  args: Args,
  compute: (...values: Values<Args>) => T,
): (sizes: Sizes) => T {
  const [a, b] = args;
  const plain = compute as (...values: unknown[]) => T;
  if (args.length === 1) return (sizes) => plain(sizes.of(a));
  if (args.length === 2) return (sizes) => plain(sizes.of(a), sizes.of(b));
  return (sizes) => plain(...args.map((arg) => sizes.of(arg)));
}

/** `compute(...args)`: now if they are all plain, and otherwise once for each size that asks for it. */
export function derived<const Args extends readonly unknown[], T>(
  args: Args,
  compute: (...values: Values<Args>) => T,
): BySize<T> {
  const scope = scopeOf(args);
  return scope ? new Sized(scope, computedBy(args, compute)) : compute(...(args as Values<Args>));
}

/** The value for the sizes in hand, with no guard. It may steer only choices that are right for every size. */
export const hintOf = <T>(value: BySize<T>): T => (isSized(value) ? value.scope.hints.of(value) : value);

/** A number that the code must depend on. Each other value of it takes another build. */
export function guarded(value: BySize<number>, describe: (outcome: number) => string): number {
  return isSized(value) ? value.scope.guard(value, describe) : value;
}

/** The same, where the reason is just the number. */
export function pinned(subject: string, value: BySize<number>): number {
  return guarded(value, (outcome) => `${subject} is ${outcome}`);
}

/** A test that the code must depend on. */
export function holds(claim: string, test: BySize<boolean>): boolean {
  return isSized(test) ? test.scope.guard(test, (outcome) => (outcome ? claim : `it is not so that ${claim}`)) : test;
}

/** A test whose failure is an error. A later size that fails it is built anew, and so meets that error. */
export function isValid(test: BySize<boolean>): boolean {
  return isSized(test) ? test.scope.guard(test) : test;
}

/** The sizes as an argument of `derived`, for what depends on them if there is a scope. */
export const sizesIn = (scope: SizeScope | undefined): BySize<Sizes> => scope?.sizes ?? EXACT;
