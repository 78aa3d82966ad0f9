// The tools of fusecv/testing, as a user meets them.
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { image } from '../../src/graph/args.js';
import { defineOp } from '../../src/graph/define-op.js';
import { add, crop, erode, GArray, gaussianBlur, GComputation, GMat, GScalar, threshold } from '../../src/index.js';
import { assertEquivalent, descArbitrary, graphArbitrary, matArbitrary } from '../../src/testing.js';
import { SAMPLERS } from '../../src/testing/random-graph.js';
import { expectFailure, longTest, noise, runs, SEED } from '../support/helpers.js';

/** An op that is wrong on purpose: the first time it is defined for an input, for the reference, it differs at one pixel. */
function unreliable() {
  let definitions = 0;
  return defineOp({
    name: 'unreliable',
    args: { src: image },
    format: ({ src }) => src,
    define: ({ src }, stages) => {
      const slip = definitions++ % 2;
      return stages.map(src, ({ x, y }) => src.value.xor(x.eq(2).and(y.eq(1)).select(slip, 0)));
    },
  }) as any;
}

test('a sound pipeline passes on random images and scalars', async () => {
  const [a, b, level] = [new GMat(), new GMat(), new GScalar()];
  await expect(
    assertEquivalent(new GComputation({ a, b, level }, { out: threshold(add(erode(a, 3), b), level, 9, 'tozero') }), {
      specials: true,
    }),
  ).resolves.toBeUndefined();
});

test('a failure names the first node that differs, the pixel and both values', async () => {
  const a = new GMat('u8', 1);
  const pipeline = new GComputation({ a }, { out: add(unreliable()(gaussianBlur(a, 1)), 0) });
  const inputs = { a: noise(4, 3) };
  const value = inputs.a.data[6];
  const { message } = await expectFailure(
    () => assertEquivalent(pipeline, { inputs }),
    'not_equivalent',
    /^wasm differs from the reference: output "out"/,
  );
  expect(message).toMatch(
    new RegExp(
      `first node that differs is unreliable \\(at .*testing\\.system\\.test\\.ts:\\d+:\\d+\\), which at pixel \\(2, 1\\), channel 0 is ${value ^ 1}, not ${value} `,
    ),
  );
  await assertEquivalent(pipeline, { inputs, tolerance: { absolute: 1 } });
});

test('inputs can be described, drawn or given, and one that cannot be drawn is asked for', async () => {
  const [a, list] = [new GMat('u8', 3), new GArray<number>()];
  const pipeline = new GComputation({ a, list }, { out: crop(a, { x: 70, y: 0, width: 9, height: 1 }), list });
  await assertEquivalent(pipeline, { descs: { a: { width: 80 } }, inputs: { list: fc.array(fc.nat()) }, numRuns: 3 });
  await expectFailure(() => assertEquivalent(pipeline), 'missing_input', /"list" cannot be drawn at random/);
  await expectFailure(() => assertEquivalent(pipeline, { inputs: { list: [] } }), 'size_mismatch', /^crop/);
  await expectFailure(() => assertEquivalent(pipeline, { runs: 3 } as any), 'unknown_option', /"runs"/);
  await expectFailure(() => assertEquivalent({} as any), 'invalid_argument', /a GComputation/);
  await expectFailure(() => graphArbitrary({ ops: ['blurr'] }), 'invalid_argument', /ops\[0\] must be one of/);
});

test('Mats are rich in extremes and awkward widths, and hold NaN only on request', () => {
  const draw = (specials: boolean) =>
    fc.sample(matArbitrary(descArbitrary({ depths: ['f32', 'i16'] }), { specials }), { seed: SEED, numRuns: 200 });
  const values = (specials: boolean) => new Set(draw(specials).flatMap(({ data }) => [...data]));
  expect([-32768, 32767, 0.5, NaN].map((value) => values(false).has(value))).toEqual([true, true, true, false]);
  expect([NaN, -Infinity].map((value) => values(true).has(value))).toEqual([true, true]);
  expect(draw(false).map(({ width }) => width)).toEqual(expect.arrayContaining([1, 15, 16, 17]));
  expect(fc.stringify(draw(false)[0])).toMatch(/^new Mat\(\{ width: /);
});

test('a failing graph shrinks to a small case', () => {
  const { counterexample } = fc.check(
    fc.property(
      graphArbitrary({ ops: ['add', 'erode', 'flip', 'sobel'] }),
      (graph) => !String(graph).includes('= erode('),
    ),
    runs(50),
  );
  expect(String(counterexample![0]).match(/^const n\d.*/gm)).toEqual([
    expect.stringMatching(/^const n0 = erode\(in0, /),
  ]);
  expect(counterexample![0].inputs.in0).toMatchObject({ width: 1, height: 1 });
});

async function expectToRun(arbitrary: ReturnType<typeof graphArbitrary>, parameters: object) {
  const property = fc.asyncProperty(arbitrary, async ({ pipeline, inputs }) => {
    await pipeline.apply(inputs, { backend: 'reference' });
    pipeline.dispose();
  });
  expect(await fc.check(property, { ...parameters, endOnFailure: true })).toMatchObject({ errorInstance: null });
}

/** These make scalars that are negative, infinite or NaN. */
const UNRULY = ['sub', 'log', 'div', 'minMaxLoc'];

test("floodFill's margins are constants or inputs, since the result of an op may be negative", () => {
  const graphs = fc.sample(graphArbitrary({ ops: ['floodFill', 'sum'], maxOps: 6 }), { seed: SEED, numRuns: 60 });
  const margins = graphs.flatMap((graph) => String(graph).match(/(?<=(lo|up)Diff: )[^,\s]+/g) ?? []);
  expect(margins.filter((margin) => !/^(\[?\d|in\d)/.test(margin))).toEqual([]);
  expect(margins.some((margin) => margin.startsWith('in'))).toBe(true);
});

longTest('every op runs on whatever earlier ops give it', async () => {
  for (const [index, op] of Object.keys(SAMPLERS).entries())
    await expectToRun(graphArbitrary({ ops: [op, op, ...UNRULY], specials: true }), { seed: SEED + index, numRuns: 4 });
});

test('a printed graph runs, and gives what the graph gives', async () => {
  for (const graph of fc.sample(graphArbitrary({ specials: true }), runs(20))) {
    const code = String(graph).replace(/console\.log\((.*)\);$/, 'console.log(JSON.stringify($1));');
    const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module'], {
      input: code,
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    });
    expect(stdout.trim(), stderr).toBe(JSON.stringify(await graph.pipeline.apply(graph.inputs)));
  }
});
