import { invalid } from '../../../core/check.js';
import { hostValue, type Arg } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import type { GArray, GScalar } from '../../../graph/values.js';
import { alsoPlain, checkList, partOf } from '../lists.js';

type Predicate<T = unknown> = (a: T, b: T) => boolean;

interface Classes {
  labels: number[];
  count: number;
}

const predicate: Arg<Predicate> = {
  parse(subject, value) {
    if (typeof value !== 'function') throw invalid(subject, 'a function', value);
    return value as Predicate;
  },
};

function classesOf(list: unknown, { isSame }: { isSame: Predicate }): Classes {
  const items = checkList('items', list);
  const labels = items.map(() => -1);
  let count = 0;
  for (let first = 0; first < items.length; first++) {
    if (labels[first] >= 0) continue;
    labels[first] = count;
    for (const members = [first]; members.length > 0;) {
      const member = items[members.pop() as number];
      for (let other = first + 1; other < items.length; other++) {
        if (labels[other] >= 0 || !(isSame(member, items[other]) || isSame(items[other], member))) continue;
        labels[other] = count;
        members.push(other);
      }
    }
    count++;
  }
  return { labels, count };
}

/**
 * Sorts items into the classes that chains of `isSame` connect, numbered by their first items. A plain list gives its result at once.
 *
 * @opencv `partition`, which it equals bit for bit.
 * @example partition(points, (a, b) => Math.hypot(a.x - b.x, a.y - b.y) < 25).labels
 */
export const partition = alsoPlain(
  defineMultiOp({
    name: 'partition',
    args: { items: hostValue, isSame: predicate },
    returns: { labels: 'array', count: 'scalar' },
    format: () => ({ count: { channels: 1 } }),
    define({ items, isSame }, stages) {
      const found = partOf(stages, items, 'opaque', (list) => classesOf(list, { isSame }));
      return {
        labels: partOf(stages, found, 'array', ({ labels }: Classes) => labels),
        count: partOf(stages, found, 'scalar', ({ count }: Classes) => count),
      };
    },
  }),
  { name: 'partition', args: { isSame: predicate } },
  classesOf,
) as {
  <T>(items: readonly T[], isSame: Predicate<T>): Classes;
  <T>(items: GArray<T>, isSame: Predicate<T>): { labels: GArray<number>; count: GScalar };
};
