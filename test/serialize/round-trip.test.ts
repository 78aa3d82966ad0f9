import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadGraph, saveGraph } from '../../src/serialize.js';
import { graphArbitrary } from '../../src/testing.js';
import { SAMPLERS } from '../../src/testing/random-graph.js';
import { IS_LONG, runs, SEED } from '../support/helpers.js';
import { expectRoundTrip, insidesOf, predicatesIn } from './support.js';

describe('a random graph', () => {
  test('gives the same bits after saving and loading, with NaN and -0 among its pixels', async () => {
    await fc.assert(
      fc.asyncProperty(graphArbitrary({ specials: true, maxOps: 5 }), async ({ pipeline, inputs }) => {
        await expectRoundTrip(pipeline, [inputs, inputs], { ops: predicatesIn(pipeline) });
      }),
      runs(60),
    );
  });

  test.each(Object.keys(SAMPLERS))('of %s has the same nodes after saving and loading', (op) => {
    const graphs = graphArbitrary({ ops: [op], specials: true, maxOps: 2 });
    for (const { pipeline } of fc.sample(graphs, { seed: SEED, numRuns: IS_LONG ? 12 : 1 })) {
      const options = { ops: predicatesIn(pipeline) };
      const text = saveGraph(pipeline, options);
      const loaded = loadGraph(text, options);
      expect(text).toContain(`"op": "${op}"`);
      expect(insidesOf(loaded)).toEqual(insidesOf(pipeline));
      expect(saveGraph(loaded, options)).toBe(text);
    }
  });
});
