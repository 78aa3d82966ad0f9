// One graph for any size gives, bit for bit, what a graph for each exact size does.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FuseError, Mat } from '../../src/index.js';
import { graphArbitrary } from '../../src/testing.js';
import { firstDifference } from '../../src/testing/compare.js';
import { randomMat } from '../../src/testing/pixels.js';
import { SAMPLERS } from '../../src/testing/random-graph.js';
import { BACKENDS, IN_BROWSER, IS_LONG, longOnGpu, runs } from '../support/helpers.js';

/** 1, primes, whole vectors, and both sides of the smallest ordinary size. */
const SIDES = [1, 2, 3, 7, 16, 17, 31, 32, 33, 37, 48, 53, 64, 67, 101, 128, 131];
const side = fc.noBias(fc.constantFrom(...SIDES));
const sizes = (count: number, across = side, down = side) =>
  fc.array(fc.tuple(across, down), { minLength: count, maxLength: count });

/** The inputs that had the first one's size get the new one. The others, such as templates, stay. */
function resized(inputs: Record<string, any>, [width, height]: number[], seed: number) {
  const first = Object.values(inputs).find((value) => value instanceof Mat);
  const follows = (value: any) => value instanceof Mat && value.width === first.width && value.height === first.height;
  return Object.fromEntries(
    Object.entries(inputs).map(([name, value], index) => [
      name,
      follows(value) ? randomMat({ ...value, width, height }, 7 * seed + index, false) : value,
    ]),
  );
}

const outcomeOf = (run: () => Promise<unknown>) =>
  run().catch((error) => {
    if (error instanceof FuseError && error.code !== 'internal') return error.message;
    throw error;
  });

async function expectSameAsExact({ pipeline, inputs }: any, sequence: number[][], options: object, exact = options) {
  const open = Object.fromEntries(Object.keys(inputs).map((name) => [name, {}]));
  using compiled = await pipeline.compile(open, options);
  const rounds = [inputs, ...sequence.map((size, seed) => resized(inputs, size, seed))];
  for (const given of rounds) {
    const twice = async (graph: any) => [await graph.run(given), await graph.run(given)];
    const expected = await outcomeOf(async () => {
      using own = await pipeline.compile(given, exact);
      return await twice(own);
    });
    compiled.reset();
    const actual = await outcomeOf(() => twice(compiled));
    if (typeof expected === 'string' || typeof actual === 'string') expect(actual).toBe(expected);
    else expect(firstDifference(actual, expected, {}), `at ${JSON.stringify(sizeIn(given))}`).toBeUndefined();
  }
}

const sizeIn = (inputs: object) => Object.values(inputs).map(({ width, height }) => [width, height]);

longOnGpu.each(BACKENDS)('random graphs on %s', (backend) =>
  fc.assert(
    fc.asyncProperty(graphArbitrary({ maxOps: backend === 'wasm' ? 5 : 2 }), sizes(3), (graph, sequence) =>
      expectSameAsExact(graph, sequence, { backend }),
    ),
    { ...runs(backend === 'wasm' ? 80 : 6), endOnFailure: true },
  ),
);

test.runIf(!IN_BROWSER && IS_LONG)('each op on wasm', async () => {
  const { seed, numRuns } = runs(2);
  for (const [index, op] of Object.keys(SAMPLERS).entries()) {
    const property = fc.asyncProperty(graphArbitrary({ ops: [op], maxOps: 1 }), sizes(2), (graph, sequence) =>
      expectSameAsExact(graph, sequence, { backend: 'wasm' }),
    );
    await fc.assert(property, { seed: 1000 * seed + index, numRuns, endOnFailure: true });
  }
});

const DENSE = ['add', 'gaussianBlur', 'blur', 'sobel', 'erode', 'resize', 'pyrDown', 'mean', 'integral', 'flip'];

test.runIf(!IN_BROWSER)('large images on any number of threads', () =>
  fc.assert(
    fc.asyncProperty(
      graphArbitrary({ ops: DENSE, maxOps: 4 }),
      sizes(2, fc.integer({ min: 500, max: 1100 }), fc.integer({ min: 300, max: 700 })),
      fc.constantFrom([16383, 33], [16384, 33], [33, 16383], [33, 16384], [70001, 2]),
      fc.integer({ min: 2, max: 4 }),
      (graph, sequence, extreme, threads) =>
        expectSameAsExact(graph, [...sequence, extreme], { backend: 'wasm', threads }, { backend: 'wasm', threads: 1 }),
    ),
    { ...runs(8), endOnFailure: true },
  ),
);
