import { plural } from '../../core/check.js';
import { total, unique } from '../../core/collections.js';
import type { Graph } from '../../graph/graph.js';
import { forgetExpressions } from '../../ir/expr.js';
import type { Plan, Step } from '../../ir/plan.js';
import type { Stage } from '../../ir/stage.js';
import type { PassReport } from '../../passes/pipeline.js';
import type { Build } from './build.js';
import { callsIn, type CallReport } from './calls.js';
import type { BackendName, PluginNames } from '../../backends/defaults.js';
import { opsOf, stagesOf, toDot } from './dot.js';

/** One loop nest, draw or host function. */
export interface KernelReport {
  /** `'host'` is plain TypeScript. */
  readonly backend: BackendName | keyof PluginNames | 'host';
  /** The ops that it does all or part of, once for each node, in the order of the graph. */
  readonly ops: readonly string[];
  /** WebAssembly text, GLSL, or the pixel language. */
  readonly source: string;
}

/** How a graph was compiled. */
export interface Explanation {
  readonly passes: readonly PassReport[];
  /** In the order in which they run. Arithmetic on scalars is not a kernel. */
  readonly kernels: readonly KernelReport[];
  /** The graph as it was built, inputs first, for drawing it. */
  readonly calls: readonly CallReport[];
  /** All memory held for intermediates: whole images between kernels and frames, and ring buffers within them. */
  readonly scratchBytes: number;
  /** What the code counts on, with the op that needs it. Inputs for which any of it fails take another build. */
  readonly specialisedOn: readonly string[];
  /** Why the platform kept the graph from a faster backend, or from threads. */
  readonly notes: readonly string[];
  /** The passes, kernels and scratch memory as text, followed by the code of each kernel unless `source` is false. */
  toString(options?: { readonly source?: boolean }): string;
  /** The plan for Graphviz, with a box around the stages of each kernel. Each phase is a graph of its own. */
  toDot(): string;
}

function kernelsOf({ plan, parts: { sessions } }: Build): { kernel: KernelReport; stages: readonly Stage[] }[] {
  const reportsOf = (step: Step): KernelReport[] => {
    const session = 'backend' in step && step.backend !== undefined && sessions.get(step.backend);
    if (!session) return [];
    const placed = step.backend as BackendName;
    if (step.kind === 'kernel')
      return session.sourcesOf(step).map((source) => ({ backend: placed, ops: opsOf(step.stages), source }));
    const [{ memory }, { stage }] = [session, step];
    return [
      memory.kind === 'device'
        ? { backend: placed, ops: opsOf([stage]), source: memory.sourceOf(stage) }
        : { backend: 'host', ops: opsOf([stage]), source: stage.native?.source ?? String(stage.run) },
    ];
  };
  return plan.steps.flatMap((step) => reportsOf(step).map((kernel) => ({ kernel, stages: stagesOf(step) })));
}

/** `isWhole` is whether the builds cover all phases of the graph. */
export function explain(graph: Graph, backend: BackendName, builds: readonly Build[], isWhole: boolean): Explanation {
  const reported = builds.flatMap(kernelsOf);
  // Printing a kernel may generate it again.
  forgetExpressions();
  const buffers = builds.flatMap(({ plan, sizes }) =>
    plan.buffers.filter(({ role }) => role === 'scratch' || role === 'state').map(({ bytes }) => sizes.of(bytes)),
  );
  const reports = builds.flatMap(({ parts }) => [...parts.sessions.values()].map((session) => session.report()));
  return withMethods(
    {
      passes: builds.flatMap(({ parts }) => parts.passes),
      kernels: reported.map(({ kernel }) => kernel),
      calls: callsIn(
        graph,
        reported.map(({ stages }) => stages),
      ),
      scratchBytes: total([...buffers, ...reports.map((report) => report.scratchBytes)]),
      specialisedOn: unique(builds.flatMap(({ plan, parts }) => [...parts.fixed, ...(plan.scope?.reasons ?? [])])),
      notes: unique([
        ...builds.flatMap(({ parts }) => parts.selection.notes),
        ...reports.flatMap((report) => report.notes),
        ...(isWhole ? [] : ['what depends on the sizes or formats of a run is built in the first run']),
      ]),
    },
    backend,
    builds.map(({ plan }) => plan),
  );
}

/** Apart from `explain`, so that an explanation that is kept does not keep the sessions' memory. */
function withMethods(
  facts: Omit<Explanation, 'toString' | 'toDot'>,
  backend: BackendName,
  plans: readonly Plan[],
): Explanation {
  const { passes, kernels, scratchBytes, specialisedOn, notes } = facts;
  const titleOf = (kernel: KernelReport, index: number): string =>
    `${index + 1}. ${kernel.backend}: ${kernel.ops.join(', ')}`;
  const width = Math.max(...passes.map(({ name }) => name.length));
  const summary = [
    `Plan for ${backend}: ${plural(kernels.length, 'kernel')}, ${scratchBytes.toLocaleString('en')} bytes of scratch`,
    ...notes.map((note) => `Note: ${note}`),
    'Specialised on',
    ...specialisedOn.map((fact) => `  ${fact}`),
    'Passes',
    ...passes.map(({ name, summary }) => `  ${name.padEnd(width)}  ${summary}`),
    'Kernels',
    ...kernels.map((kernel, index) => `  ${titleOf(kernel, index)}`),
  ].join('\n');
  return {
    ...facts,
    toString: ({ source = true } = {}) =>
      [
        summary,
        ...(source ? kernels.map((kernel, index) => `Kernel ${titleOf(kernel, index)}\n${kernel.source}`) : []),
      ].join('\n\n'),
    toDot: () => plans.map(toDot).join('\n'),
  };
}
