// A graph with its options, for any inputs. It finds or makes a build for each phase, binds it and runs it.
import { cached } from '../../core/collections.js';
import { descOf } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import { beforePauses, eachSlice, now, type Pace, type Task } from '../../core/task.js';
import { kindOf, type Graph, type NodeId } from '../../graph/graph.js';
import type { ValueId } from '../../ir/forms.js';
import type { HostContext } from '../../ir/stage.js';
import type { History } from '../execute/states.js';
import { OnDevice } from '../ports/input-image.js';
import { acceptInputs, ANY_INPUTS } from '../ports/inputs.js';
import type { Input, RunInputs } from '../ports/run-inputs.js';
import { acceptTargets, NO_WRITERS } from '../ports/targets.js';
import type { Results } from '../ports/types.js';
import type { Build } from './build.js';
import { Builds, type Policy } from './builds.js';
import type { Settled } from './options.js';
import { phasesOf } from './phases.js';
import { signatureOf, type Signature } from './signature.js';

/** What the runs since a first frame have left to the next. */
export class Sequence {
  /** For each phase. */
  readonly histories: History[] = [];
  /** By their starts, the values of the loops that pass through several phases. */
  loops: ReadonlyMap<NodeId, Input> | undefined;
}

export interface Call {
  readonly inputs: RunInputs;
  readonly into: Results | undefined;
  readonly sequence: Sequence;
  readonly pace: Pace | undefined;
  /** Set for an early phase, and for a graph that a host stage runs. */
  readonly isPart?: boolean;
}

export class Program {
  readonly phases: readonly Builds[];
  readonly #loops: Graph['loops'];
  /** Of the graphs that its host stages run. */
  readonly #inner = new Map<Graph, Program>();

  constructor(
    graph: Graph,
    readonly options: Settled,
    readonly policy: Policy,
  ) {
    const { graphs, loops } = phasesOf(graph);
    this.phases = graphs.map((phase) => new Builds(phase, options, policy));
    this.#loops = loops;
  }

  /** The builds that ran last, in order. */
  get builds(): Build[] {
    const own = this.phases.flatMap(({ latest }) => latest ?? []);
    return [...own, ...[...this.#inner.values()].flatMap(({ builds }) => builds)];
  }

  run(call: Call): Task<Results> {
    return this.phases.length === 1 ? this.#runPhase(0, call) : this.#runInPhases(call);
  }

  *#runInPhases(call: Call): Task<Results> {
    const { inputs, sequence } = call;
    const last = this.phases.length - 1;
    for (let index = 0; index < last; index++) {
      const results = yield* beforePauses(
        this.#runPhase(index, { ...call, into: undefined, isPart: true }),
        inputs.hold,
      );
      const { graph } = this.phases[index];
      for (const { name, id } of graph.outputs) {
        const kind = kindOf(graph, id);
        inputs.set(id, kind, results[name], kind === 'image' ? descOf(results[name] as Mat) : undefined, true);
        if (sequence.loops?.has(id)) inputs.values.set(id, sequence.loops.get(id) as Input);
      }
    }
    const results = yield* this.#runPhase(last, call);
    sequence.loops = new Map(this.#loops.map(([start, end]) => [start, inputs.values.get(end) as Input]));
    return results;
  }

  /** Builds the first phase ahead of its runs. */
  *prepare(signature: Signature): Task<void> {
    const build = yield* this.phases[0].add(signature);
    // Whether the memory of a size can be had is a matter for its first run.
    if (build.plan.scope) return;
    try {
      yield* onDevice(build, build.executor.bind(build.sizes));
    } finally {
      build.executor.rest();
    }
  }

  dispose(): void {
    for (const each of [...this.phases, ...this.#inner.values()]) each.dispose();
  }

  *#runPhase(index: number, call: Call): Task<Results> {
    const builds = this.phases[index];
    const ports = builds.graph.inputs;
    const given: Input[] = [];
    for (let at = 0; at < ports.length; at++) given.push(call.inputs.values.get(ports[at].id) as Input);
    const signature = signatureOf(ports, given, call.into);
    const history = (call.sequence.histories[index] ??= {});
    const before = builds.latest;
    const sizesBefore = before?.sizes;
    const build =
      builds.find(signature, history, call.pace === undefined) ??
      (yield* beforePauses(builds.add(signature), call.inputs.hold));
    if (history.kept && before && (build !== before || build.sizes !== sizesBefore))
      yield* beforePauses(onDevice(before, before.executor.handOver(history)), call.inputs.hold);
    const tally = build.plan.scope && build.tally;
    const start = now();
    const results = yield* onDevice(build, this.#execute(build, given, call, history));
    if (tally) {
      tally.runs++;
      tally.ms += now() - start;
    }
    return results;
  }

  *#execute(build: Build, given: readonly Input[], call: Call, history: History): Task<Results> {
    const { plan, sizes, device, executor } = build;
    const { into, pace } = call;
    const writers = into ? acceptTargets(plan, sizes, into, device) : NO_WRITERS;
    const inputs = new Map<ValueId, unknown>();
    let isSteady = true;
    let isBound = false;
    try {
      yield* beforePauses(executor.bind(sizes), call.inputs.hold);
      for (let at = 0; at < given.length; at++) {
        const { id, planes } = plan.inputs[at];
        const { value } = given[at];
        isSteady &&= given[at].isSteady;
        if (planes) planes.forEach((plane, index) => inputs.set(plane, (value as unknown[])[index]));
        else inputs.set(id, value);
      }
      if (device)
        for (const value of inputs.values())
          if (value instanceof OnDevice) device.checkSurface(value.subject, value.surface);
      isBound = true;
    } finally {
      if (!isBound) executor.rest();
    }
    const context: HostContext = { sizes, runGraph: (graph, named) => this.#runInner(graph as Graph, named, pace) };
    return yield* executor.run({ inputs, writers, history, context, pace, isSteady, isPart: call.isPart });
  }

  /** The inputs lie in the memory of the outer run, which does not change meanwhile. */
  *#runInner(graph: Graph, named: Results, pace: Pace | undefined): Task<Results> {
    const policy = { ...this.policy, fixed: new Set<string>(), promotes: true };
    const program = cached(this.#inner, graph, () => new Program(graph, this.options, policy));
    const inputs = acceptInputs(graph.inputs, ANY_INPUTS, named);
    inputs.borrow();
    const pause = pace?.();
    if (pause) yield pause;
    return yield* program.run({ inputs, into: undefined, sequence: new Sequence(), pace, isPart: true });
  }
}

function onDevice<T>({ device }: Build, task: Task<T>): Task<T> {
  return device ? eachSlice(task, (slice) => device.borrow(slice)) : task;
}
