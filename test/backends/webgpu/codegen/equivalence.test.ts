import fc from 'fast-check';
import { test } from 'vitest';
import { image, scalar } from '../../../../src/graph/args.js';
import { defineOp } from '../../../../src/graph/define-op.js';
import { GComputation, GMat, GScalar } from '../../../../src/index.js';
import {
  assertEquivalent,
  descArbitrary,
  graphArbitrary,
  type GraphArbitraryOptions,
} from '../../../../src/testing.js';
import { randomMat } from '../../../../src/testing/pixels.js';
import { choiceLists, randomExpression } from '../../../support/expressions.js';
import { longTest, runs } from '../../../support/helpers.js';
import { backendOn } from './helpers.js';

async function holdsFor(options: GraphArbitraryOptions, count: number) {
  const backends = [await backendOn()];
  const property = fc.asyncProperty(graphArbitrary({ specials: false, ...options }), ({ pipeline, inputs }) =>
    assertEquivalent(pipeline, { inputs, backends }),
  );
  await fc.assert(property, { ...runs(count), endOnFailure: true });
}

test('WebGPU equals the reference on random graphs of all ops', () => holdsFor({ maxOps: 4 }, 8));

longTest('and on deep stencil graphs', () =>
  holdsFor({ ops: ['gaussianBlur', 'sobel', 'erode', 'blur', 'absDiff', 'flip', 'mean'], maxOps: 8 }, 6),
);

longTest('and on random expressions', async () => {
  const depths = ['u8', 'i8', 'u16', 'i16', 'i32', 'f32'] as const;
  const anyDepth = fc.noBias(fc.constantFrom(...depths));
  const backends = [await backendOn()];
  const cases = fc.tuple(choiceLists, descArbitrary({ depths }), anyDepth, anyDepth, fc.nat());
  const property = fc.asyncProperty(cases, ([choices, desc, second, depth, seed]) => {
    const op: any = defineOp({
      name: 'random',
      args: { a: image, b: image, level: scalar },
      format: () => ({ depth, channels: desc.channels }),
      define: ({ a, b, level }, stages, meta) =>
        stages.map(meta, (at) => randomExpression(choices, { ...at, images: [a, b], scalar: level })),
    });
    const ports = { a: new GMat(), b: new GMat(), level: new GScalar({ channels: desc.channels }) };
    const [a, b] = [desc, { ...desc, depth: second }].map((each, at) => randomMat(each, seed + at, false));
    const inputs = { a, b, level: [0.75, -9, 40_000, 3].slice(0, desc.channels) };
    return assertEquivalent(new GComputation(ports, { out: op(...Object.values(ports)) }), { inputs, backends });
  });
  await fc.assert(property, { ...runs(15), endOnFailure: true });
});
