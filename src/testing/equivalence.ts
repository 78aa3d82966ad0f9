// Runs one graph on one set of inputs in several ways, and finds where they part.
import type { BackendPlugin } from '../backends/plugin.js';
import { postorder } from '../core/collections.js';
import { isFloatDepth } from '../core/depth.js';
import { Mat } from '../core/mat.js';
import { complete } from '../core/task.js';
import { inputIdsOf, type Graph } from '../graph/graph.js';
import { Compiled } from '../runtime/compile/compiled.js';
import { nameOf, selectBackends, type BackendName } from '../backends/defaults.js';
import { settle, type CompileOptions } from '../runtime/compile/options.js';
import { descsOf } from '../runtime/ports/inputs.js';
import type { Results } from '../runtime/ports/types.js';
import { firstDifference, type Tolerance } from './compare.js';

/** One way to compile. */
export interface Variant extends CompileOptions {
  readonly backend: BackendName | BackendPlugin;
}

async function resultsOf(graph: Graph, inputs: unknown, variant: Variant): Promise<Results> {
  const compiled = await Compiled.compile(graph, descsOf(graph.inputs, inputs), settle({ ...variant }));
  try {
    const results = await compiled.run(inputs);
    // State shows only from the second frame on.
    return Compiled.internals(compiled).hasState ? await compiled.run(inputs) : results;
  } finally {
    compiled.dispose();
  }
}

/** What the numeric promises allow: float sums on the CPU, and all floats on a GPU, may round differently. */
function promised(isGpu: boolean, expected: unknown): Tolerance {
  const isImage = expected instanceof Mat;
  if (isImage && (!isGpu || !isFloatDepth((expected as Mat).depth))) return {};
  return isGpu ? { absolute: 1e-6, relative: 2e-5 } : { relative: 1e-9 };
}

/** Describes the first variant that disagrees with the reference, if any does. */
export async function findDisagreement(
  graph: Graph,
  inputs: unknown,
  variants: readonly Variant[],
  tolerance?: Tolerance,
): Promise<string | undefined> {
  const expected = await resultsOf(graph, inputs, { backend: 'reference' });
  for (const variant of variants) {
    const [{ isGpu }] = (await complete(selectBackends(variant))).backends;
    const differ = (actual: unknown, wanted: unknown): string | undefined =>
      firstDifference(actual, wanted, tolerance ?? promised(isGpu, wanted));
    const actual = await resultsOf(graph, inputs, variant);
    for (const { name, id } of graph.outputs) {
      const difference = differ(actual[name], expected[name]);
      if (!difference) continue;
      const who = `${nameOf(variant.backend)}${variant.fuse === false ? ' without fusion' : ''}`;
      const origin = await firstDifferingNode(graph, id, inputs, variant, differ);
      return `${who} differs from the reference: output ${JSON.stringify(name)} ${difference}.\n${origin}`;
    }
  }
  return undefined;
}

/** Makes each node in turn the only output. Exposing all at once would undo the fusion that may be at fault. */
async function firstDifferingNode(
  graph: Graph,
  output: number,
  inputs: unknown,
  variant: Variant,
  differ: (actual: unknown, expected: unknown) => string | undefined,
): Promise<string> {
  for (const id of postorder([output], (node) => inputIdsOf(graph.nodes[node]))) {
    const node = graph.nodes[id];
    if (node.kind !== 'op') continue;
    const probe = { ...graph, outputs: [{ name: 'probe', id }] };
    const expected = await resultsOf(probe, inputs, { backend: 'reference' });
    const difference = differ((await resultsOf(probe, inputs, variant)).probe, expected.probe);
    if (difference)
      return `The first node that differs is ${node.op.name} (at ${node.site.toString()}), which ${difference}.`;
  }
  return 'No node differs when it is the only output, so the fault is in computing the outputs together.';
}
