import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as library from '../../src/index.js';
import * as helpers from '../../src/ops/helpers.js';
import { assertEquivalent, graphArbitrary, type GraphArbitraryOptions } from '../../src/testing.js';
import { SAMPLERS } from '../../src/testing/random-graph.js';
import { COMPILED_BACKEND, IN_BROWSER, inTurns, IS_LONG, longOnGpu, runs, sampled } from '../support/helpers.js';

const MOST_ON_WEBGL = 12;

function holdsFor(options: GraphArbitraryOptions, count: number) {
  const property = fc.asyncProperty(graphArbitrary({ specials: !IN_BROWSER, ...options }), ({ pipeline, inputs }) =>
    assertEquivalent(pipeline, { inputs, backends: [COMPILED_BACKEND] }),
  );
  // A software GPU takes about a second to compile the shaders of a large graph.
  return fc.assert(property, runs(IN_BROWSER ? Math.min(Math.ceil(count / 10), MOST_ON_WEBGL) : count));
}

describe(`${COMPILED_BACKEND} equals the reference, fused and unfused`, () => {
  test.each(inTurns(sampled(IN_BROWSER ? 25 : 1, Object.keys(SAMPLERS))))('on %s', (op) =>
    holdsFor({ ops: [op], maxOps: IN_BROWSER && !IS_LONG ? 1 : 2 }, 20),
  );

  test('on random graphs of all ops', () => holdsFor({ maxOps: 12 }, 300));

  longOnGpu('on random graphs of bytes', () => holdsFor({ maxOps: 12, depths: ['u8'] }, 150));

  test('on layout ops among stencils', () =>
    holdsFor(
      {
        ops: [
          'flip',
          'crop',
          'concatHor',
          'concatVert',
          'transpose',
          'copyMakeBorder',
          'resize',
          'split',
          'merge',
          'toPlanar',
          'gaussianBlur',
          'erode',
          'add',
        ],
        maxOps: 10,
      },
      150,
    ));

  test('on reductions that feed later ops', () =>
    holdsFor(
      { ops: ['mean', 'minMaxLoc', 'norm', 'div', 'mul', 'sub', 'sqrt', 'exp', 'threshold'], depths: ['u8', 'i16'] },
      100,
    ));

  longOnGpu('on deep stencil graphs', () =>
    holdsFor(
      {
        ops: ['gaussianBlur', 'sobel', 'erode', 'dilate', 'absDiff', 'addWeighted'],
        maxOps: 16,
        depths: ['u8', 'i16'],
      },
      100,
    ),
  );
});

const NOT_OPS = [
  'arg',
  'px',
  'derive',
  'evaluate',
  'defineOp',
  'defineHostOp',
  'defineRewrite',
  'implement',
  'glslKernel',
  'render',
  'dropToSync',
  'canvasFont',
  'clipLine',
  'ellipse2Poly',
  'getDefaultNewCameraMatrix',
  'getOptimalNewCameraMatrix',
  'getTextSize',
  'lineIterator',
  'getLimits',
  'setLimits',
];

test('every exported op has a generator', () => {
  const ops = Object.keys(library).filter(
    (name) => /^[a-z]/.test(name) && !(name in helpers) && !NOT_OPS.includes(name),
  );
  // These take a function or deal in frames, and have properties of their own in graph/ and ops/video/.
  const unsampled = ['feedback', 'fromFrame', 'mapRegions', 'seqId', 'timestamp', 'toFrame'];
  expect([...Object.keys(SAMPLERS), ...unsampled].sort()).toEqual(ops.sort());
});

test('inferred metadata equals what a run returns', () =>
  fc.assert(
    fc.asyncProperty(graphArbitrary(), async ({ pipeline, inputs }) => {
      const compiled = await pipeline.compile(inputs, { backend: COMPILED_BACKEND });
      const results: Record<string, any> = await compiled.run(inputs);
      compiled.dispose();
      for (const [name, inferred] of Object.entries(compiled.outputs)) {
        const { width, height, depth, channels, data, length } = results[name] ?? {};
        const isScalar = !data && 'channels' in inferred;
        expect(inferred).toEqual(data ? { width, height, depth, channels } : isScalar ? { channels: length } : {});
        if (data) expect(data.length).toBe(width * height * channels);
      }
    }),
    runs(IN_BROWSER ? 15 : 100),
  ));
