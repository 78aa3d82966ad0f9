// What `apply` has compiled. Calls with the same options share one graph and queue up, so a burst needs the memory of one run.
import { checkOptions } from '../../core/check.js';
import type { Graph } from '../../graph/graph.js';
import { acceptInputs, ANY_INPUTS } from '../ports/inputs.js';
import { sameDescs, type RunInputs } from '../ports/run-inputs.js';
import type { Results } from '../ports/types.js';
import { Compiled, RUN_OPTIONS } from './compiled.js';
import { COMPILE_OPTIONS, sameOptions, settle, type Settled } from './options.js';

/** Each holds a bounded number of bytes. */
const MOST_LANES = 8;

/** One compiled graph, and the calls that it has not finished. */
interface Lane {
  readonly options: Settled;
  readonly compiled: Compiled;
  readonly internals: ReturnType<typeof Compiled.internals>;
  /** In order. */
  readonly calls: RunInputs[];
}

export const APPLY_OPTIONS = /* @__PURE__ */ COMPILE_OPTIONS.concat(RUN_OPTIONS);

export class ApplyCache {
  /** The most recently used first. One that is dropped is disposed when its last call ends. */
  #lanes: Lane[] = [];

  /** `keepsOrder` is whether calls on one size finish in order. */
  constructor(
    readonly graph: Graph,
    readonly keepsOrder = true,
  ) {}

  async apply(inputs: unknown, given: unknown): Promise<Results> {
    const checked = checkOptions(given, APPLY_OPTIONS);
    const options = settle(checked);
    const accepted = acceptInputs(this.graph.inputs, ANY_INPUTS, inputs);
    const lane = this.#laneFor(options, accepted);
    if (lane !== this.#lanes[0])
      this.#keep([lane, ...this.#lanes.filter((each) => each !== lane)].slice(0, MOST_LANES));
    lane.calls.push(accepted);
    try {
      lane.compiled.reset();
      return await lane.internals.start(accepted, checked);
    } finally {
      lane.calls.splice(lane.calls.indexOf(accepted), 1);
      if (lane.calls.length === 0 && !this.#lanes.includes(lane)) lane.compiled.dispose();
    }
  }

  clear(): void {
    this.#keep([]);
  }

  /** Calls that keep no order need not wait behind a user's async op, which may be waiting for them. */
  #laneFor(options: Settled, { descs }: RunInputs): Lane {
    const only = this.#lanes.length === 1 && this.#lanes[0];
    if (only && only.calls.length === 0 && sameOptions(only.options, options)) return only;
    const own = this.#lanes.filter((lane) => sameOptions(lane.options, options));
    const lane =
      own.find(({ calls }) => this.keepsOrder && calls.some((call) => sameDescs(call.descs, descs))) ??
      own.find(({ internals }) => !internals.queue.isStalled) ??
      (own.length < MOST_LANES ? undefined : own.at(-1));
    if (lane) return lane;
    const compiled = new Compiled(this.graph, ANY_INPUTS, options, { promotes: true, rebuilds: true });
    return { options, compiled, internals: Compiled.internals(compiled), calls: [] };
  }

  #keep(lanes: Lane[]): void {
    for (const lane of this.#lanes) if (!lanes.includes(lane) && lane.calls.length === 0) lane.compiled.dispose();
    this.#lanes = lanes;
  }
}
