import fc from 'fast-check';
import { test } from 'vitest';
import { DEPTH_NAMES } from '../../src/core/depth.js';
import { image, scalar } from '../../src/graph/args.js';
import { defineOp } from '../../src/graph/define-op.js';
import { GComputation, GMat, GScalar } from '../../src/index.js';
import { byChannel } from '../../src/ir/language.js';
import { printExpr } from '../../src/ir/print.js';
import { assertEquivalent, descArbitrary } from '../../src/testing.js';
import { randomMat } from '../../src/testing/pixels.js';
import { choiceLists, randomExpression } from '../support/expressions.js';
import { COMPILED_BACKEND, IN_BROWSER, longOnGpu, noise, pipelineOf, runs } from '../support/helpers.js';

const depths = DEPTH_NAMES.filter((depth) => !IN_BROWSER || depth !== 'f64');
const anyDepth = fc.noBias(fc.constantFrom(...depths));

// A software GPU takes many seconds to compile one shader that emulates doubles.
longOnGpu(`${COMPILED_BACKEND} equals the reference on random expressions`, () =>
  fc.assert(
    fc.asyncProperty(
      choiceLists,
      descArbitrary({ depths }),
      anyDepth,
      anyDepth,
      fc.nat(),
      fc.context(),
      async (choices, desc, second, result, seed, context) => {
        const op: any = defineOp({
          name: 'random',
          args: { a: image, b: image, level: scalar },
          format: ({ a }) => ({ depth: result, channels: a.channels }),
          define: ({ a, b, level }, stages, meta) =>
            stages.map(meta, (position) => {
              const body = randomExpression(choices, {
                ...position,
                images: [a, b],
                scalar: level,
              });
              if (context.size() === 0) context.log(printExpr('out =', body));
              return body;
            }),
        });
        const [a, b, level] = [new GMat(), new GMat(), new GScalar({ channels: desc.channels })];
        const inputs = {
          a: randomMat(desc, seed, !IN_BROWSER),
          b: randomMat({ ...desc, depth: second }, seed + 1, !IN_BROWSER),
          level: [3, -200.5, 70000, 0.25].slice(0, desc.channels),
        };
        await assertEquivalent(new GComputation({ a, b, level }, { out: op(a, b, level) }), {
          inputs,
          backends: [COMPILED_BACKEND],
        });
      },
    ),
    runs(IN_BROWSER ? 30 : 1000),
  ),
);

test('a shift by the whole width of one channel leaves nothing', () => {
  const op: any = defineOp({
    name: 'shifted',
    args: { a: image },
    format: () => ({ depth: 'i16', channels: 4 }),
    define: ({ a }) =>
      byChannel([0, 1, 2, 3].map((at) => (at === 2 ? a.channel(1) : a.channel(at).sub(40000)))).shr(16),
  });
  const { pipeline, inputs } = pipelineOf([noise(9, 5, 'u16', 4)], op);
  inputs.in0.data.fill(50000);
  return assertEquivalent(pipeline, { inputs, backends: [COMPILED_BACKEND] });
});

test.each<[string, (level: any) => any]>([
  ['clamp', (level) => level.saturate('u16').max(1)],
  ['difference', (level) => level.saturate('u8').sub(200)],
])('one channel may be a %s of run-time scalars', (_, build) => {
  const op: any = defineOp({
    name: 'mixed',
    args: { a: image, level: scalar },
    format: ({ a }) => a,
    define: ({ a, level }) => byChannel([a.channel(1), a.channel(0), build(level.value)]).abs(),
  });
  const [a, level] = [new GMat(), new GScalar({ channels: 3 })];
  const inputs = { a: noise(9, 5, 'u8', 3), level: [1, 2, 3] };
  return assertEquivalent(new GComputation({ a, level }, { out: op(a, level) }), {
    inputs,
    backends: [COMPILED_BACKEND],
  });
});
