// One plan with its code: the graph built for some formats, and for all sizes that pass its guards.
import type { Device, Session } from '../../backends/backend.js';
import { sameItems, total } from '../../core/collections.js';
import type { Task } from '../../core/task.js';
import type { Graph } from '../../graph/graph.js';
import { forgetExpressions } from '../../ir/expr.js';
import type { BackendId, Plan } from '../../ir/plan.js';
import { EXACT, Sizes } from '../../ir/sizes.js';
import { runPasses, type PassReport } from '../../passes/pipeline.js';
import { Executor } from '../execute/executor.js';
import type { BackendName, Selection } from '../../backends/defaults.js';
import type { Settled } from './options.js';
import type { Payoff } from './payoff.js';
import { sameFormats, withoutValues, type Premises, type Signature } from './signature.js';

/** About what any build takes, and what the expressions, schedule and reports behind each value of its plan add. */
const BYTES_PER_BUILD = 2 ** 17;
const BYTES_PER_VALUE = 2 ** 14;

/** The sizes whose runs are counted. */
const MOST_COUNTED = 8;

/** The runs of a build at one size. */
interface Tally {
  readonly sides: readonly number[];
  runs: number;
  ms: number;
}

interface Parts {
  readonly plan: Plan;
  readonly passes: readonly PassReport[];
  readonly sessions: ReadonlyMap<BackendId, Session>;
  readonly selection: Selection;
  readonly signature: Signature;
  readonly fixed: readonly string[];
  /** How long it took. */
  readonly ms: number;
}

export class Build {
  readonly plan: Plan;
  readonly backend: BackendName;
  readonly device: Device | undefined;
  readonly executor: Executor;
  /** Those that it admitted last. The same sides keep the same object, and with it all that was worked out from them. */
  sizes: Sizes;
  /** The most recent last. */
  readonly #tallies: Tally[] = [];
  /** Whether a run is better off on the GPU, if `'auto'` has that choice. */
  payoff: Payoff | undefined;

  constructor(readonly parts: Parts) {
    const { plan, sessions, selection } = parts;
    this.plan = plan;
    this.backend = selection.backends[0].name as BackendName;
    this.device = selection.backends[0].device;
    this.executor = new Executor(plan, sessions);
    this.sizes = plan.scope?.hints ?? EXACT;
  }

  /** What it keeps alive between runs. */
  get bytes(): number {
    const own = [...this.parts.sessions.values()].map((session) => session.report().ownBytes);
    return total(own) + BYTES_PER_BUILD + BYTES_PER_VALUE * Object.keys(this.plan.values).length;
  }

  /** Of the sizes that it admitted last. */
  get tally(): Tally {
    const tallies = this.#tallies;
    const sides = this.sizes.inputs;
    for (let at = tallies.length - 1; at >= 0; at--) if (sameItems(tallies[at].sides, sides)) return tallies[at];
    if (tallies.length === MOST_COUNTED) tallies.shift();
    return tallies[tallies.push({ sides, runs: 0, ms: 0 }) - 1];
  }

  admits(signature: Signature): boolean {
    const { sides } = signature;
    const { scope } = this.plan;
    const own = this.parts.signature;
    if (!sameFormats(signature, own)) return false;
    if (!scope) return sameItems(sides, own.sides);
    if (sameItems(sides, this.sizes.inputs)) return true;
    const sizes = new Sizes(sides);
    if (scope.admits(sizes)) this.sizes = sizes;
    return this.sizes === sizes;
  }
}

/** Runs the passes, and loads the plan if it is accepted. */
export function* build(
  graph: Graph,
  given: Signature,
  { inputs: metas, scope, fixed }: Premises,
  selection: Selection,
  options: Settled,
  accepts?: (plan: Plan) => boolean,
): Task<Build | undefined> {
  const [{ backends }, start] = [selection, performance.now()];
  const sessions = new Map<BackendId, Session>();
  let built: Build | undefined;
  try {
    const { compilation, passes } = runPasses(graph, { ...options, inputs: metas, scope, backends });
    const { inputs, outputs, states, values, steps, buffers, constants } = compilation;
    const plan: Plan = { scope, inputs, outputs, states, values, steps, buffers, constants };
    if (accepts?.(plan) === false) return undefined;
    for (const backend of backends) {
      const isUsed = steps.some((step) => 'backend' in step && step.backend === backend.name);
      if (isUsed) sessions.set(backend.name, yield* backend.load(plan, options));
    }
    scope?.seal();
    const ms = performance.now() - start;
    return (built = new Build({ plan, passes, sessions, selection, signature: withoutValues(given), fixed, ms }));
  } finally {
    if (!built) for (const session of sessions.values()) session.dispose();
    forgetExpressions();
  }
}
