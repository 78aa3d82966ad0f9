// The builds of one graph. A build for any size serves first, and one for an exact size takes over if that size keeps coming.
import { total } from '../../core/collections.js';
import { FuseError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import type { Graph, InputPort } from '../../graph/graph.js';
import { keepsImages, type Plan } from '../../ir/plan.js';
import type { History } from '../execute/states.js';
import { build, type Build } from './build.js';
import { selectBackends, STAND_IN, type Selection } from '../../backends/defaults.js';
import type { Settled } from './options.js';
import { payoffOf, type Payoff } from './payoff.js';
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
    const builds = this.#builds;
    let found: Build | undefined;
    for (let at = 0; at < builds.length; at++)
      if (!(found && builds[at].plan.scope) && this.#serves(builds[at], signature, history)) found = builds[at];
    if (this.policy.rebuilds && !isBlocking && (found ?? this.latest)?.executor.isLost) {
      this.#hasLostDevice = true;
      this.dispose();
      return undefined;
    }
    if (!found || (found.plan.scope && this.#isWorthItsOwn(found, history))) return undefined;
    if (found !== this.latest) this.#builds = [found, ...this.#builds.filter((each) => each !== found)];
    return found;
  }

  /** For a signature that `find` had nothing for. */
  *add(signature: Signature): Task<Build> {
    const open = this.#builds.find((each) => this.#serves(each, signature, {}));
    if (open) Object.assign(open.tally, { runs: 0, ms: 0 });
    const isOpen = ({ name }: InputPort): boolean => !open && !this.policy.fixed.has(name);
    const { graph, options } = this;
    const attempt = (chosen: Selection, accepts?: (plan: Plan) => boolean): Task<Build | undefined> =>
      build(withConstants(graph, signature), signature, premisesOf(graph, signature, isOpen), chosen, options, accepts);
    let made: Build | undefined;
    let payoff: Payoff | undefined;
    let selection: Selection | undefined;
    try {
      const { backends, fault } = (selection = yield* selectBackends(options));
      // Whoever gives a context wants the work done there.
      const accepts = (plan: Plan): boolean =>
        !fault || !!options.gl || (payoff = payoffOf(plan, backends[0].name, signature))(signature);
      made = yield* attempt(selection, accepts);
    } catch (error) {
      const lacksDevice =
        error instanceof FuseError && (error.code === 'context_lost' || error.code === 'backend_unavailable');
      payoff = undefined;
      // While there is no device, the CPU stands in if it may.
      if (this.#hasLostDevice && lacksDevice && options.fallback)
        made = yield* attempt(yield* selectBackends({ backend: STAND_IN }));
      else if (!selection?.fault?.()) throw error;
    }
    if (!made) {
      const { backends, notes, fault } = selection as Selection;
      const why = fault?.() ?? 'the GPU is not worth its transfers';
      // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion -- only `accepts` turns a plan down
      made = (yield* attempt({ backends: backends.slice(1), notes: [...notes, why] })) as Build;
    }
    made.payoff = payoff;
    while (total(this.#builds.map(({ bytes }) => bytes)) > MOST_BYTES) this.#builds.pop()?.executor.dispose();
    this.#builds.unshift(made);
    return made;
  }

  dispose(): void {
    for (const { executor } of this.#builds.splice(0)) executor.dispose();
  }

  /** A state stays where it is, since a GPU and the CPU may keep it in different forms. */
  #serves(build: Build, signature: Signature, history: History): boolean {
    const { payoff, device } = build;
    return (
      (!payoff || !device === (history.kept ? !this.latest?.device : !payoff(signature))) && build.admits(signature)
    );
  }

  /** The images of a state would have to move to another build. */
  #isWorthItsOwn({ plan, parts, tally }: Build, history: History): boolean {
    if (!this.policy.promotes || tally.runs < PROMOTION.runs) return false;
    return tally.ms >= PROMOTION.builds * parts.ms && !(history.kept && keepsImages(plan));
  }
}
