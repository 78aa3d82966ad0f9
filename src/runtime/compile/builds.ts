// The builds of one graph. A build for any size serves first, and one for an exact size takes over if that size keeps coming.
import { total } from '../../core/collections.js';
import { FuseError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import type { Graph, InputPort } from '../../graph/graph.js';
import { keepsImages } from '../../ir/plan.js';
import type { History } from '../execute/states.js';
import { build, type Build } from './build.js';
import { selectBackends, STAND_IN } from '../../backends/defaults.js';
import type { Settled } from './options.js';
import { premisesOf, withConstants, type Signature } from './signature.js';

/** Beyond this, the builds that were used least recently are dropped. */
const MOST_BYTES = 2 ** 25;

/** A size gets a build of its own after this many runs, which took this many times as long as a build does. */
const PROMOTION = { runs: 4, builds: 3 };

export interface Policy {
  /** The names of the inputs that have only one size. */
  readonly fixed: ReadonlySet<string>;
  /** Whether a size that keeps coming gets a build of its own. */
  readonly promotes: boolean;
  /** Whether the graph is built anew after its device was lost. */
  readonly rebuilds: boolean;
}

export class Builds {
  /** The most recently used first. */
  #builds: Build[] = [];
  #hasLostDevice = false;

  constructor(
    readonly graph: Graph,
    readonly options: Settled,
    readonly policy: Policy,
  ) {}

  get latest(): Build | undefined {
    return this.#builds.at(0);
  }

  /** One that is there already, now bound to these sides. A lost device fails a blocking run, and is replaced for others. */
  find(signature: Signature, history: History, isBlocking: boolean): Build | undefined {
    if (this.policy.rebuilds && !isBlocking && this.latest?.executor.isLost) {
      this.#hasLostDevice = true;
      this.dispose();
    }
    const builds = this.#builds;
    let found: Build | undefined;
    for (let at = 0; at < builds.length; at++)
      if (!(found && builds[at].plan.scope) && builds[at].admits(signature)) found = builds[at];
    if (!found || (found.plan.scope && this.#isWorthItsOwn(found, history))) return undefined;
    if (found !== this.latest) this.#builds = [found, ...this.#builds.filter((each) => each !== found)];
    return found;
  }

  /** For a signature that `find` had nothing for. */
  *add(signature: Signature): Task<Build> {
    const open = this.#builds.find((each) => each.admits(signature));
    if (open) Object.assign(open.tally, { runs: 0, ms: 0 });
    const isOpen = ({ name }: InputPort): boolean => !open && !this.policy.fixed.has(name);
    const make = function* (graph: Graph, options: Settled): Task<Build> {
      const selection = yield* selectBackends(options);
      return yield* build(
        withConstants(graph, signature),
        signature,
        premisesOf(graph, signature, isOpen),
        selection,
        options,
      );
    };
    let made: Build;
    try {
      made = yield* make(this.graph, this.options);
    } catch (error) {
      const lacksDevice =
        error instanceof FuseError && (error.code === 'context_lost' || error.code === 'backend_unavailable');
      // While there is no device, the CPU stands in if it may.
      if (!(this.#hasLostDevice && lacksDevice && this.options.fallback)) throw error;
      made = yield* make(this.graph, { ...this.options, backend: STAND_IN });
    }
    while (total(this.#builds.map(({ bytes }) => bytes)) > MOST_BYTES) this.#builds.pop()?.executor.dispose();
    this.#builds.unshift(made);
    return made;
  }

  dispose(): void {
    for (const { executor } of this.#builds.splice(0)) executor.dispose();
  }

  /** The images of a state would have to move to another build. */
  #isWorthItsOwn({ plan, parts, tally }: Build, history: History): boolean {
    if (!this.policy.promotes || tally.runs < PROMOTION.runs) return false;
    return tally.ms >= PROMOTION.builds * parts.ms && !(history.kept && keepsImages(plan));
  }
}
