import type { Session } from '../backends/backend.js';
import type { Graph } from '../graph/graph.js';
import { forgetExpressions } from '../ir/expr.js';
import type { BackendName, Plan } from '../ir/plan.js';
import { runPasses } from '../passes/pipeline.js';
import type { Descs } from './bind.js';
import { Compiled } from './compiled.js';
import { Executor } from './executor.js';
import { explain } from './explain.js';
import type { Settled } from './options.js';
import { selectBackends } from './select-backend.js';

/** Chooses backends, runs the passes and loads the plan. */
export async function compile(graph: Graph, descs: Descs, options: Settled): Promise<Compiled> {
  const { backends, notes } = await selectBackends(options);
  const sessions = new Map<BackendName, Session>();
  try {
    const { compilation, passes } = runPasses(graph, {
      descs,
      targets: backends,
      fuse: options.fuse,
      fallback: options.fallback,
    });
    const { inputs, outputs, states, values, steps, buffers, constants } = compilation;
    const plan: Plan = { inputs, outputs, states, values, steps, buffers, constants };
    for (const backend of backends) {
      const isUsed = steps.some((step) => 'backend' in step && step.backend === backend.name);
      if (isUsed) sessions.set(backend.name, await backend.load(plan, options));
    }
    const [{ name }] = backends;
    return new Compiled(name, plan, {
      canvas: name === 'webgl' ? options.gl?.canvas : undefined,
      executor: new Executor(plan, sessions),
      explain: () => explain({ backend: name, plan, passes, notes, sessions }),
    });
  } catch (error) {
    for (const session of sessions.values()) session.dispose();
    throw error;
  } finally {
    forgetExpressions();
  }
}
