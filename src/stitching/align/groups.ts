// The photographs as a graph, whose edges are the pairs that overlap.
import { total } from '../../core/collections.js';
import { leastBy } from '../vectors.js';
import type { Features } from './features.js';
import { reversed } from './matches.js';
import type { Pair } from './pairs.js';

/** Photographs that hang together. */
export interface Group {
  /** The root, and then `b` of each pair in the tree. */
  readonly members: readonly Features[];
  /** The strongest pairs that join them all. `a` is nearer to the root. */
  readonly tree: readonly Pair[];
  readonly pairs: readonly Pair[];
}

/** By Prim's method. */
function groupAround(root: Features, all: readonly Pair[]): Group {
  const [members, tree] = [new Set([root]), [] as Pair[]];
  for (;;) {
    const leaving = all.filter(({ a, b }) => members.has(a) !== members.has(b));
    if (leaving.length === 0) return { members: [...members], tree, pairs: all.filter(({ a }) => members.has(a)) };
    const pair = leastBy(leaving, ({ strength }) => -strength);
    const outward = members.has(pair.a) ? pair : { ...pair, a: pair.b, b: pair.a, matches: pair.matches.map(reversed) };
    members.add(outward.b);
    tree.push(outward);
  }
}

/** The one with the most photographs, and of those the strongest. */
export function largestGroup(pairs: readonly Pair[]): Group | undefined {
  const groups: Group[] = [];
  for (const { a } of pairs) if (!groups.some(({ members }) => members.includes(a))) groups.push(groupAround(a, pairs));
  const strengthOf = ({ tree }: Group): number => total(tree.map(({ strength }) => strength));
  return groups.sort((p, q) => q.members.length - p.members.length || strengthOf(q) - strengthOf(p)).at(0);
}
