// A backend that the package has never heard of runs real graphs.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { assertEquivalent, graphArbitrary } from '../../src/testing.js';
import { compileWith, expectFailure, noise, pipelineOf, runs, runWith } from '../support/helpers.js';
import { smallBackend } from '../support/small-backend.js';

const GREY = noise(37, 23);
const INTEGER_OPS = ['add', 'absDiff', 'bitwiseXor', 'erode', 'medianBlur', 'flip', 'transpose', 'pyrDown'];
const placesOf = (compiled: any) => [...new Set(compiled.explain().kernels.map(({ backend }: any) => backend))];

describe.each(['host', 'device'] as const)('with %s memory', (memory) => {
  const backend = smallBackend(memory);

  test.each<[string, (a: any) => any]>([
    ['a stencil', (a) => f.sobel(f.gaussianBlur(a, 5), 1, 0, { depth: 'i16' })],
    ['a reduction that feeds a map', (a) => f.mul(a, f.div(100, f.mean(a)))],
    ['a scan', (a) => f.integral(a)],
    ['a sweep', (a) => f.distanceTransform(f.threshold(a, 20, 255, 'binary'), 'l1')],
    ['a window', (a) => ({ sum: f.blur(a, 31), least: f.erode(a, 25) })],
    [
      'a rank',
      (a) => ({ small: f.medianBlur(a, 9), large: f.medianBlur(f.crop(a, { x: 0, y: 0, width: 7, height: 5 }), 23) }),
    ],
    ['a histogram', (a) => f.calcHist(a, { bins: 20 })],
    ['state', (a) => f.absDiff(a, f.delay(f.blur(a, 3)))],
  ])('%s stays on it, as maps and reductions', async (_, build) => {
    const { pipeline, inputs } = pipelineOf([GREY], build);
    await assertEquivalent(pipeline, { inputs, backends: [backend] });
    using compiled = await pipeline.compile(inputs, { backend, fallback: false });
    expect([compiled.backend, placesOf(compiled)]).toEqual(['small', ['small']]);
  });

  test('histograms of tiles, and host stages between its kernels, are right', async () => {
    const { pipeline, inputs } = pipelineOf([GREY], (a) => f.canny(f.clahe(a, { tiles: 3 }), 50, 150));
    await assertEquivalent(pipeline, { inputs, backends: [backend] });
  });

  test('it equals the reference on random graphs of integers', () =>
    fc.assert(
      fc.asyncProperty(graphArbitrary({ ops: INTEGER_OPS, maxOps: 4, depths: ['u8', 'i16'] }), ({ pipeline, inputs }) =>
        assertEquivalent(pipeline, { inputs, backends: [backend] }),
      ),
      { ...runs(60), endOnFailure: true },
    ));
});

test('what it refuses runs on the CPU, unless fallback is off', async () => {
  const backend = smallBackend('device', { refuses: ({ kind }) => (kind === 'map' ? undefined : 'it only maps') });
  const build = (a: any) => f.sub(a, f.mean(a));
  using compiled = await compileWith([GREY], build, { backend });
  expect(placesOf(compiled)).toEqual(['wasm', 'small']);
  expect((await compiled.run({ in0: GREY })).out).toEqual(await runWith([GREY], build));
  await expectFailure(
    () => compileWith([GREY], build, { backend, fallback: false }),
    'unsupported',
    /^mean: cannot run on small because it only maps/,
  );
});

test('apply and implement tell one such backend from another', async () => {
  const [first, second] = ['first', 'second'].map((name) => smallBackend('host', { name }));
  const kernels = [f.implement(f.bitwiseNot, second, ({ a }: any) => f.add(a, 1))];
  const { pipeline, inputs } = pipelineOf([GREY], f.bitwiseNot);
  const corner = async (backend: any) => (await pipeline.apply(inputs, { backend, kernels })).out.data[0];
  expect([await corner(first), await corner(second)]).toEqual([255 - GREY.data[0], Math.min(GREY.data[0] + 1, 255)]);
});

test('an object that only looks like a backend is refused', () =>
  expectFailure(() => runWith([GREY], f.bitwiseNot, { backend: { name: 'small' } }), 'invalid_argument', /^backend/));
