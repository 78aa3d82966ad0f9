// In Node, whose Dawn is Chromium's. A software GPU is slow to compile, so the seed picks a fifth of the ops, and more effort takes all.
import fc from 'fast-check';
import { describe, test } from 'vitest';
import { assertEquivalent, graphArbitrary, type GraphArbitraryOptions } from '../../../src/testing.js';
import { SAMPLERS } from '../../../src/testing/random-graph.js';
import { webgpu } from '../../../src/webgpu.js';
import { runs, SEED } from '../../support/helpers.js';
import { testDevice } from './device.js';

const backends = [webgpu({ device: await testDevice() })];

const OPS = Object.keys(SAMPLERS).filter((_, at) => runs(1).numRuns > 1 || (at + SEED) % 5 === 0);

function holdsFor(options: GraphArbitraryOptions, count: number) {
  const property = fc.asyncProperty(graphArbitrary(options), ({ pipeline, inputs }) =>
    assertEquivalent(pipeline, { inputs, backends }),
  );
  return fc.assert(property, { ...runs(count), endOnFailure: true });
}

describe('webgpu equals the reference, fused and unfused', () => {
  test.each(OPS)('on %s', (op) => holdsFor({ ops: [op], maxOps: 1 }, 1));

  test('on random graphs of bytes', () => holdsFor({ maxOps: 6, depths: ['u8'] }, 2));

  test('on layout ops among stencils', () =>
    holdsFor(
      { ops: ['flip', 'crop', 'concatHor', 'transpose', 'copyMakeBorder', 'gaussianBlur', 'erode'], maxOps: 6 },
      4,
    ));

  test('on reductions that feed later ops', () =>
    holdsFor({ ops: ['mean', 'minMaxLoc', 'norm', 'div', 'sub', 'threshold'], depths: ['u8', 'i16'] }, 4));

  test('on deep stencil graphs', () =>
    holdsFor(
      { ops: ['gaussianBlur', 'sobel', 'erode', 'absDiff', 'addWeighted'], maxOps: 10, depths: ['u8', 'i16'] },
      4,
    ));
});
