/** `[make(0), …, make(count - 1)]`. */
export function times<T>(count: number, make: (index: number) => T): T[] {
  const items: T[] = [];
  for (let index = 0; index < count; index++) items.push(make(index));
  return items;
}

/** As `items.flatMap(expand)`, which is several times slower in V8. */
export function joined<T, U>(items: readonly T[], expand: (item: T, index: number) => readonly U[]): U[] {
  const all: U[] = [];
  for (let index = 0; index < items.length; index++) for (const each of expand(items[index], index)) all.push(each);
  return all;
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

export function sameItems<T>(a: readonly T[], b: readonly T[]): boolean {
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return a.length === b.length;
}

export function total(numbers: readonly number[]): number {
  return numbers.reduce((sum, value) => sum + value, 0);
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

interface Cache<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** The entry for `key`, made and stored on first use. */
export function cached<K, V>(cache: Cache<K, V>, key: K, make: () => NoInfer<V>): V {
  const found = cache.get(key);
  if (found !== undefined) return found;
  const made = make();
  cache.set(key, made);
  return made;
}

export function mapValues<T, U>(
  record: Readonly<Record<string, T>>,
  change: (value: T, key: string) => U,
): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

/** Everything reachable from `roots`, each item after its dependencies. It keeps its own stack, so depth is free. */
export function postorder<T>(roots: Iterable<T>, dependencies: (item: T) => Iterable<T>): T[] {
  const order: T[] = [];
  const seen = new Set<T>();
  const stack: { item?: T; rest: Iterator<T> }[] = [{ rest: roots[Symbol.iterator]() }];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const next = top.rest.next();
    if (next.done) {
      stack.pop();
      if (stack.length > 0) order.push(top.item as T);
    } else if (!seen.has(next.value)) {
      seen.add(next.value);
      stack.push({ item: next.value, rest: dependencies(next.value)[Symbol.iterator]() });
    }
  }
  return order;
}

/** A key that tells numbers apart as floats do: `-0` is not `0`. */
export function numberKey(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}
