// Every function that the package exports is either saved here or in the random graphs, or is known to add no node.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { definitionOf } from '../../src/graph/define-op.js';
import * as g from '../../src/index.js';
import { saveGraph } from '../../src/serialize.js';
import { graphArbitrary } from '../../src/testing.js';
import { SAMPLERS } from '../../src/testing/random-graph.js';
import { noise, sampled, SEED } from '../support/helpers.js';
import { expectRoundTrip, predicatesIn } from './support.js';

const NO_OPS =
  'canvasFont defineHostOp defineOp defineRewrite dropToSync evaluate getLimits glslKernel implement render setLimits'.split(
    ' ',
  );

const at = (x: any, y = 0): any => ({ x, y });
const square = (side: any) => [at(0), at(side), at(side, 2), at(0, 2)];
const camera = (focus: any) => [
  [focus, 0, 4],
  [0, 9, 4],
  [0, 0, 1],
];
const SIZE = { width: 8, height: 8 };
const same = (value: unknown) => value;

/** Calls of the functions that have no sampler. `a` is a grey image, and `n` a scalar of 3. */
const CALLS: Record<string, (a: any, n: any) => any> = {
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

const functions = Object.entries<unknown>({ ...g }).filter(
  ([name, value]) => typeof value === 'function' && /^[a-z]/.test(name),
);

test('no exported function is left untried', () => {
  const known = [...Object.keys(SAMPLERS), ...Object.keys(CALLS), ...NO_OPS];
  expect(functions.map(([name]) => name).filter((name) => !known.includes(name))).toEqual([]);
});

test.each(Object.keys(CALLS))('%s round-trips under its own name', async (name) => {
  const inputs = { a: new g.GMat('u8', 1), n: new g.GScalar() };
  const built = CALLS[name](inputs.a, inputs.n);
  const pipeline = new g.GComputation(inputs, 'kind' in built ? { built } : built);
  expect(saveGraph(pipeline, { ops: { same } })).toMatch(new RegExp(`"op": "${name}[."]`));
  await expectRoundTrip(pipeline, [{ a: noise(8, 8), n: 3 }], { ops: { same } });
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
