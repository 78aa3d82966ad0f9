import type { Session } from '../backends/backend.js';
import { preserving } from '../backends/webgl/state.js';
import { FuseError } from '../core/errors.js';
import type { Graph } from '../graph/graph.js';
import { forgetExpressions } from '../ir/expr.js';
import type { BackendName, Plan } from '../ir/plan.js';
import { runPasses } from '../passes/pipeline.js';
import type { Descs } from './bind.js';
import { Compiled, type Loaded } from './compiled.js';
import { Executor } from './executor.js';
import { explain } from './explain.js';
import type { Settled } from './options.js';
import { selectBackends } from './select-backend.js';

/** `rebuilds` is whether the graph is compiled anew for the run after its context was lost. */
export async function compile(graph: Graph, descs: Descs, options: Settled, rebuilds = true): Promise<Compiled> {
  /** While there is no context, the CPU stands in if it may. */
  const reload = (): Promise<Loaded> =>
    load(graph, descs, options).catch((error: unknown) => {
      const lacksContext =
        error instanceof FuseError && (error.code === 'context_lost' || error.code === 'backend_unavailable');
      if (lacksContext && options.fallback) return load(graph, descs, { ...options, backend: 'wasm' });
      throw error;
    });
  return new Compiled(await load(graph, descs, options), rebuilds ? reload : undefined);
}

/** Chooses backends, runs the passes and loads the plan. */
async function load(graph: Graph, descs: Descs, options: Settled): Promise<Loaded> {
  const { backends, notes, gl } = await selectBackends(options);
  const sessions = new Map<BackendName, Session>();
  try {
    const { compilation, passes } = runPasses(graph, { ...options, descs, targets: backends });
    const { inputs, outputs, states, values, steps, buffers, constants } = compilation;
    const plan: Plan = { inputs, outputs, states, values, steps, buffers, constants };
    for (const backend of backends) {
      const isUsed = steps.some((step) => 'backend' in step && step.backend === backend.name);
      if (isUsed) sessions.set(backend.name, await backend.load(plan, options));
    }
    const [{ name: backend }] = backends;
    const executor = preserving(gl, () => new Executor(plan, sessions));
    return { backend, plan, gl, executor, explain: () => explain({ backend, plan, passes, notes, sessions }) };
  } catch (error) {
    for (const session of sessions.values()) session.dispose();
    throw error;
  } finally {
    forgetExpressions();
  }
}
