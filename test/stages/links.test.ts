// In this process every op is loaded, so all is linked. A bundle has only what its own ops list.
import fc from 'fast-check';
import { expect } from 'vitest';
import { referenceBackend } from '../../src/backends/reference/backend.js';
import { DEPTH_NAMES } from '../../src/core/depth.js';
import { GComputation } from '../../src/index.js';
import { usageOf } from '../../src/ir/usage.js';
import { runPasses } from '../../src/passes/pipeline.js';
import { premisesOf, typicalSignature } from '../../src/runtime/compile/signature.js';
import { graphOf } from '../../src/runtime/computation.js';
import { descsOf } from '../../src/runtime/ports/inputs.js';
import { linkSampling } from '../../src/stages/links.js';
import { choicesArbitrary, sample, SAMPLERS } from '../../src/testing/random-graph.js';
import { Sketch } from '../../src/testing/sketch.js';
import { longTest } from '../support/helpers.js';

/** Their positions step evenly, which needs no code of its own. */
const REGULAR = ['cvtColor', 'cvtColorTwoPlane', 'fromFrame'];

function unlinkedIn(op: string, choices: any): string[] {
  const sketch = new Sketch({ depths: DEPTH_NAMES, isolated: true } as any);
  const handles = (values: Iterable<any>) => Object.fromEntries([...values].map(({ name, handle }) => [name, handle]));
  const { results } = sample(sketch, op, choices);
  const graph = graphOf(new GComputation(handles(sketch.inputs.keys()), handles(results)))!;
  const inputs = Object.fromEntries([...sketch.inputs].map(([{ name }, value]) => [name, value]));
  const signature = typicalSignature(graph, descsOf(graph.inputs, inputs));
  // A size that is known only during a run has phases, which other cases of the op cover.
  if (!signature) return [];
  const settings = {
    ...premisesOf(graph, signature, () => false),
    backends: [referenceBackend],
    fuse: true,
    fallback: true,
  };
  return Object.values(runPasses(graph, settings).compilation.stages).flatMap((stage: any) => {
    const samples = stage.body && usageOf(stage.body).reads.some(({ form }) => form.op === 'gather');
    const own = samples && (graph.nodes[stage.origins[0].node] as any).op;
    return own && !own.links?.includes(linkSampling) && !REGULAR.includes(own.name) ? [own.name] : [];
  });
}

longTest('every op that reads at computed positions links the code for that', () => {
  const cases = fc.sample(choicesArbitrary(), { numRuns: 8, seed: 1 });
  const missing = Object.keys(SAMPLERS).flatMap((op) => cases.flatMap((choices) => unlinkedIn(op, choices)));
  expect([...new Set(missing)].join(' ')).toBe('');
});
