// What `evaluate` has compiled. A graph with its constants as inputs serves first. If the same constants keep coming, one that
// has them in its code takes over, with the same results.
import { sameData } from '../core/same-data.js';
import { now } from '../core/task.js';
import { graphFrom, type Outline, type Outlined } from '../graph/outline.js';
import { ApplyCache } from './compile/apply-cache.js';
import type { Results } from './ports/types.js';

/** Beyond this many shapes of graph, the one that was used least recently is dropped. */
const MOST_OUTLINES = 64;

/** Constants get a build after this many calls in a row, which took about as long as three builds. */
const PROMOTION = { calls: 8, ms: 30 };

/** The calls in a row that had the same constants. */
interface Streak {
  readonly constants: Results;
  calls: number;
  ms: number;
}

class Entry {
  readonly #open: ApplyCache;
  #fixed: { readonly constants: Results; readonly cache: ApplyCache } | undefined;
  #streak: Streak | undefined;

  constructor(readonly outline: Outline) {
    this.#open = new ApplyCache(graphFrom(outline), false);
  }

  async apply({ inputs, constants }: Outlined, options: object): Promise<Results> {
    if (Object.keys(constants).length === 0) return this.#open.apply(inputs, options);
    if (this.#fixed && sameData(this.#fixed.constants, constants)) return this.#fixed.cache.apply(inputs, options);
    if (!this.#streak || !sameData(this.#streak.constants, constants)) this.#streak = { constants, calls: 0, ms: 0 };
    const streak = this.#streak;
    if (streak.calls >= PROMOTION.calls && streak.ms >= PROMOTION.ms) {
      this.#fixed?.cache.clear();
      this.#fixed = { constants, cache: new ApplyCache(graphFrom(this.outline, constants), false) };
      this.#streak = undefined;
      return this.#fixed.cache.apply(inputs, options);
    }
    const start = now();
    const results = await this.#open.apply({ ...inputs, ...constants }, options);
    // The first may have had to build.
    if (streak.calls++ > 0) streak.ms += now() - start;
    return results;
  }

  clear(): void {
    this.#open.clear();
    this.#fixed?.cache.clear();
  }
}

/** The most recently used first. */
const entries: Entry[] = [];

export function applyOutlined(outlined: Outlined, options: object): Promise<Results> {
  const at = entries.findIndex(({ outline }) => sameData(outline, outlined.outline));
  const entry = at < 0 ? new Entry(outlined.outline) : entries.splice(at, 1)[0];
  if (entries.unshift(entry) > MOST_OUTLINES) entries.pop()?.clear();
  return entry.apply(outlined, options);
}
