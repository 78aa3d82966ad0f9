import type { Session } from '../../backends/backend.js';
import { FuseError } from '../../core/errors.js';
import type { Graph } from '../../graph/graph.js';
import { forgetExpressions } from '../../ir/expr.js';
import type { BackendId, Plan } from '../../ir/plan.js';
import { runPasses } from '../../passes/pipeline.js';
import { Executor } from '../execute/executor.js';
import type { InputDescs } from '../ports/inputs.js';
import { Compiled, type Loaded } from './compiled.js';
import { selectBackends, STAND_IN, type BackendName } from './default-backends.js';
import { explain } from './explain.js';
import type { Settled } from './options.js';

/** `rebuilds` is whether the graph is compiled anew for the run after its device was lost. */
export async function compile(graph: Graph, descs: InputDescs, options: Settled, rebuilds = true): Promise<Compiled> {
  /** While there is no device, the CPU stands in if it may. */
  const reload = (): Promise<Loaded> =>
    load(graph, descs, options).catch((error: unknown) => {
      const lacksDevice =
        error instanceof FuseError && (error.code === 'context_lost' || error.code === 'backend_unavailable');
      if (lacksDevice && options.fallback) return load(graph, descs, { ...options, backend: STAND_IN });
      throw error;
    });
  return new Compiled(await load(graph, descs, options), rebuilds ? reload : undefined);
}

/** Chooses backends, runs the passes and loads the plan. */
async function load(graph: Graph, descs: InputDescs, options: Settled): Promise<Loaded> {
  const { backends, notes } = await selectBackends(options);
  const sessions = new Map<BackendId, Session>();
  try {
    const { compilation, passes } = runPasses(graph, { ...options, descs, backends });
    const { inputs, outputs, states, values, steps, buffers, constants } = compilation;
    const plan: Plan = { inputs, outputs, states, values, steps, buffers, constants };
    for (const backend of backends) {
      const isUsed = steps.some((step) => 'backend' in step && step.backend === backend.name);
      if (isUsed) sessions.set(backend.name, await backend.load(plan, options));
    }
    const [{ name, device }] = backends;
    const backend = name as BackendName;
    const executor = device?.borrow(() => new Executor(plan, sessions)) ?? new Executor(plan, sessions);
    return {
      backend,
      plan,
      device,
      executor,
      explain: () => explain({ backend, graph, plan, passes, notes, sessions }),
    };
  } catch (error) {
    for (const session of sessions.values()) session.dispose();
    throw error;
  } finally {
    forgetExpressions();
  }
}
