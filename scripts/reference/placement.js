// Finds where each op runs under WebGL, by expanding random calls of it and asking the backend about each stage.
import fc from 'fast-check';
import { refusal } from '../../dist/backends/webgl/cost.js';
import { captureGraph } from '../../dist/graph/capture.js';
import { runPasses } from '../../dist/passes/pipeline.js';
import { premisesOf, typicalSignature } from '../../dist/runtime/compile/signature.js';
import { descsOf } from '../../dist/runtime/ports/inputs.js';
import { referenceBackend } from '../../dist/backends/reference/backend.js';
import { choicesArbitrary, sample, SAMPLERS } from '../../dist/testing/random-graph.js';
import { Sketch } from '../../dist/testing/sketch.js';

const DEVICE = { textureSize: 8192, samplers: 15, renderTargets: 4, drawsFloats: () => true };
const GPU = { ...referenceBackend, name: 'webgl', isGpu: true, stageKinds: ['histogram'] };

function placementOfCall(op, choices) {
  const sketch = new Sketch({ depths: ['u8', 'f32'], specials: false, isolated: true });
  const { results } = sample(sketch, op, choices);
  const named = (values, of) => Object.fromEntries([...values].map((each) => [each.name, of(each)]));
  const graph = captureGraph(
    named(sketch.inputs.keys(), ({ handle }) => handle),
    named(results, ({ handle }) => handle),
  );
  const descs = descsOf(
    graph.inputs,
    named(sketch.inputs.keys(), (input) => sketch.inputs.get(input)),
  );
  const premises = premisesOf(graph, typicalSignature(graph, descs), () => false);
  const { stages, values } = runPasses(graph, {
    ...premises,
    backends: [GPU],
    fuse: false,
    fallback: true,
  }).compilation;
  const own = Object.values(stages).filter(
    ({ kind, origins }) => origins[0].op === op && kind !== 'scalar' && kind !== 'constant',
  );
  const touchesImages = ({ id, inputs = [] }) => [id, ...inputs].some((value) => values[value].kind === 'image');
  const leaves = (stage) =>
    stage.kind === 'host' ? touchesImages(stage) : (stage.staysOnCpu ?? refusal(stage, values, DEVICE)) !== undefined;
  const isDense = own.some(({ kind, staysOnCpu }) => kind !== 'host' && !staysOnCpu);
  return !isDense && own.length > 0 ? 'host' : own.some(leaves) ? 'mixed' : 'all';
}

/** `'all'`, `'host'`, `'mixed'`, or `'varies'` with the arguments. Nothing for what is not an op with a sampler. */
export function placementOf(op) {
  if (!Object.hasOwn(SAMPLERS, op)) return undefined;
  const found = new Set(
    fc.sample(choicesArbitrary(), { seed: 1, numRuns: 12 }).map((choices) => placementOfCall(op, choices)),
  );
  return found.size === 1 ? [...found][0] : 'varies';
}
