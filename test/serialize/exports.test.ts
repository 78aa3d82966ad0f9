// Every function that the package exports is either saved here or in the random graphs, or is known to add no node.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { definitionOf } from '../../src/graph/define-op.js';
import * as g from '../../src/index.js';
import * as nets from '../../src/infer.js';
import { saveGraph } from '../../src/serialize.js';
import { graphArbitrary } from '../../src/testing.js';
import { SAMPLERS } from '../../src/testing/random-graph.js';
import { unary } from '../infer/onnx.js';
import { tinyModel } from '../infer/support.js';
import { expectFailure, noise, sampled, SEED } from '../support/helpers.js';
import { expectRoundTrip, predicatesIn } from './support.js';

const NO_OPS =
  'canvasFont defineHostOp defineOp defineRewrite dropToSync evaluate getLimits glslKernel implement render setLimits'.split(
    ' ',
  );

/** A model is no data, so these are refused. */
const OF_MODELS = ['infer', 'inferRegions', 'loadModel'];

const at = (x: any, y = 0): any => ({ x, y });
const square = (side: any) => [at(0), at(side), at(side, 2), at(0, 2)];
const camera = (focus: any) => [
  [focus, 0, 4],
  [0, 9, 4],
  [0, 0, 1],
];
const SIZE = { width: 8, height: 8 };
const BLOB = { size: { width: 4, height: 6 }, fit: 'contain', mean: 9 } as const;
const boxes = (x: any) => [0, 1].map((y) => ({ x, y, ...SIZE }));
const same = (value: unknown) => value;

const tensorOf = ({ data }: g.Mat) => ({ dims: [1, 8, 8], data });
const ops = { same, tensorOf };

/** Calls of the functions that have no sampler. `a` is a grey image, and `n` a scalar of 3. */
const CALLS: Record<string, (a: any, n: any) => any> = {
  blobFromImage: (a) => ({ image: nets.blobFromImage(a, BLOB), frame: nets.blobFromImage(g.toFrame(a, 'nv12')) }),
  blobMapToImageMap: (a) => nets.blobMapToImageMap(noise(4, 6), g.size(a), BLOB),
  blobPointsToImagePoints: (a, n) => nets.blobPointsToImagePoints([at(n)], g.size(a), BLOB),
  blobRectsToImageRects: (_, n) => nets.blobRectsToImageRects(boxes(n), SIZE, BLOB),
  imageFromTensor: (a) => ({
    constant: nets.imageFromTensor(
      { dims: [1, 2, 1, 2], data: new BigInt64Array([1n, 5n, 3n, 2n]) },
      { channel: 'argmax' },
    ),
    computed: nets.imageFromTensor(g.derive([a], tensorOf)),
  }),
  nmsBoxes: (_, n) => nets.nmsBoxes(boxes(n), [0.5, 0.9], 0.1, 0.5),
  nmsBoxesBatched: (_, n) => nets.nmsBoxesBatched(boxes(n), new Float32Array([0.5, 0.9]) as any, [0, 1], 0.1, 0.5),
  parseSSD: (a) =>
    nets.parseSSD({ dims: [1, 1, 1, 7], data: [0, 1, 0.9, 0.1, 0.1, 0.5, 0.5] }, g.size(a), { blob: BLOB }),
  parseYolo: (a) =>
    nets.parseYolo({ dims: [1, 1, 6], data: [1, 2, 3, 4, 0.9, 2] }, g.size(a), { layout: 'v10', blob: BLOB }),
  clipLine: (_, n) => g.clipLine(SIZE, at(n), at(20, 5)),
  derive: (a) => g.derive([a], same),
  ellipse2Poly: (_, n) => g.ellipse2Poly(at(n), SIZE, 0, 0, 90, 30),
  feedback: (a) => g.feedback(a, (previous) => g.bitwiseNot(previous)),
  fromFrame: (a) => g.fromFrame(g.toFrame(a, 'nv12'), 'gray'),
  getAffineTransform: (_, n) => g.getAffineTransform(square(1).slice(1), square(n).slice(1)),
  getDefaultNewCameraMatrix: (_, n) => g.getDefaultNewCameraMatrix(camera(n)),
  getDerivKernels: (_, n) => g.getDerivKernels(1, 0, n, { normalize: true }),
  getGaborKernel: (_, n) => g.getGaborKernel(n, 1, 0, 2, 1),
  getGaussianKernel: (_, n) => g.getGaussianKernel(n),
  getOptimalDFTSize: (_, n) => g.getOptimalDFTSize(n),
  getOptimalNewCameraMatrix: (a) => g.getOptimalNewCameraMatrix(g.Mat.from(camera(9)), null, g.size(a), 1),
  getPerspectiveTransform: (_, n) => g.getPerspectiveTransform(square(1), square(n)),
  getRotationMatrix2D: (_, n) => g.getRotationMatrix2D(at(1), n),
  getStructuringElement: (_, n) => g.getStructuringElement('cross', n),
  getTextSize: (_, n) => g.getTextSize('text', { height: n }),
  invertAffineTransform: (_, n) => g.invertAffineTransform(camera(n).slice(0, 2)),
  lineIterator: (_, n) => g.lineIterator(at(n), at(9, 2)),
  mapRegions: (a) => g.mapRegions(a, [{ ...at(1), width: 2, height: 2 }], (region) => region),
  seqId: (a) => g.seqId(a),
  timestamp: (a) => g.timestamp(a),
  toFrame: (a) => g.toFrame(a, 'i420'),
};

const functions = Object.entries<unknown>({ ...g, ...nets }).filter(
  ([name, value]) => typeof value === 'function' && /^[a-z]/.test(name),
);

test('no exported function is left untried', () => {
  const known = [...Object.keys(SAMPLERS), ...Object.keys(CALLS), ...NO_OPS, ...OF_MODELS];
  expect(functions.map(([name]) => name).filter((name) => !known.includes(name))).toEqual([]);
});

test.each(Object.keys(CALLS))('%s round-trips under its own name', async (name) => {
  const inputs = { a: new g.GMat('u8', 1), n: new g.GScalar() };
  const built = CALLS[name](inputs.a, inputs.n);
  const pipeline = new g.GComputation(inputs, 'kind' in built ? { built } : built);
  expect(saveGraph(pipeline, { ops })).toMatch(new RegExp(`"op": "${name}[."]`));
  await expectRoundTrip(pipeline, [{ a: noise(8, 8), n: 3 }], { ops });
});

test('every default of an option is in the file', () => {
  const missing = sampled(5, functions).flatMap(([name, op]) => {
    if (!SAMPLERS[name]) return [];
    const [{ pipeline }] = fc.sample(graphArbitrary({ ops: [name], maxOps: 1 }), { seed: SEED, numRuns: 1 });
    const { nodes } = JSON.parse(saveGraph(pipeline, { ops: predicatesIn(pipeline) }));
    const { args, options = {} } = nodes.findLast((node: any) => node.op === name);
    const hasDefault = ([key, { parse }]: [string, any]) => {
      try {
        return parse(key, undefined) !== undefined;
      } catch {
        return false;
      }
    };
    return Object.entries(definitionOf(op)?.args ?? {})
      .slice(args.length)
      .filter((entry) => hasDefault(entry) && !(entry[0] in options))
      .map(([key]) => `${name}: ${key}`);
  });
  expect(missing).toEqual([]);
});

test('a model is refused, with the line of its op', async () => {
  const model = await tinyModel(unary('Identity', ['float32', [1, 1, 2, 2]]));
  const a = new g.GMat('u8', 1);
  const [tensor] = Object.values(nets.infer(model, nets.blobFromImage(a)));
  const [list] = Object.values(nets.inferRegions(model, a, boxes(0), { size: { width: 2, height: 2 } }));
  for (const out of [tensor, nets.imageFromTensor(tensor), g.desync(list)]) {
    const save = () => saveGraph(new g.GComputation({ a }, { out }));
    await expectFailure(save, 'unsupported', /cannot hold the model of infer(Regions)? \(at .*exports\.test\.ts:\d+/);
  }
});
