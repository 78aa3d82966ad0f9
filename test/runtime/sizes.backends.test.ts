// What causes a build, and what does not.
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as f from '../../src/index.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  expectFailure,
  IN_BROWSER,
  IS_LONG,
  matOf,
  noise,
  pipelineOf,
  runWith,
} from '../support/helpers.js';
import { collect } from '../support/streams.js';

afterEach(() => void vi.restoreAllMocks());

const edges = (a: any) =>
  f.threshold(f.convertScaleAbs(f.sobel(f.gaussianBlur(a, 5), 1, 0, { depth: 'i16' })), 40, 255, 'binary');
const graphOf = (build: (a: any) => any, mat = noise(1, 1)) => pipelineOf([mat], build).pipeline;
const onReference = (mat: f.Mat, build: (a: any) => any) => runWith([mat], build, { backend: 'reference' });

/** An op that passes its image on, and notes the width that each of its builds was made for. */
function watcher(readsWidth = false) {
  const builds: unknown[] = [];
  const op: any = f.defineOp({
    name: 'watched',
    args: { src: f.arg.image },
    define({ src }: any) {
      builds.push(readsWidth && src.width);
      return readsWidth ? src.value.add(src.width) : src.value;
    },
  } as any);
  return { op, builds };
}

describe.each(BACKENDS)('on %s', (backend) => {
  test('one build serves all ordinary sizes, and explain says what it counts on', async () => {
    const { op, builds } = watcher();
    using compiled = await graphOf((a) => edges(op(a))).compile({ in0: {} }, { backend });
    expect(compiled.outputs.out).toEqual({ depth: 'u8', channels: 1 });
    for (const mat of [noise(32, 97), noise(211, 33), noise(64, 64)])
      expect((await compiled.run({ in0: mat })).out).toEqual(await onReference(mat, edges));
    expect(builds).toHaveLength(1);
    expect(compiled.explain().specialisedOn.slice(0, 2)).toEqual([
      'input "in0" is u8x1',
      'input "in0" has sides from 32 to 16383',
    ]);

    for (const mat of [noise(1, 1), noise(31, 40), noise(40, 40), noise(3, 2)])
      expect((await compiled.run({ in0: mat })).out).toEqual(await onReference(mat, edges));
    expect(builds).toHaveLength(2);
    expect(compiled.explain().toString({ source: false })).toMatch(/input "in0" has a side below 32/);
  });

  test("a user's op that reads a width as a number is built for each width, and for no height", async () => {
    const { op, builds } = watcher(true);
    using compiled = await graphOf(op).compile({ in0: {} }, { backend });
    builds.length = 0;
    for (const [width, height] of [
      [40, 33],
      [40, 50],
      [41, 50],
      [40, 35],
    ]) {
      const in0 = new f.Mat({ width, height, depth: 'u8', channels: 1 });
      expect(new Set(((await compiled.run({ in0 })).out as any).data)).toEqual(new Set([width]));
    }
    expect(builds).toEqual([40, 41]);
    expect(compiled.explain().specialisedOn.join()).toMatch(/watched: the width that its definition reads is 40/);
  });

  test('an input with a size keeps it, beside one without', async () => {
    const { pipeline } = pipelineOf([noise(1, 1), noise(1, 1)], (a, b) => f.add(f.resize(a, f.size(b)), b));
    using compiled = await pipeline.compile({ in0: {}, in1: { width: 2, height: 1 } }, { backend });
    const in1 = matOf('u8', [[1, 2]]);
    for (const in0 of [matOf('u8', [[7]]), matOf('u8', [[7, 7, 7]])])
      expect([...((await compiled.run({ in0, in1 })).out as any).data]).toEqual([8, 9]);
    await expectFailure(() => compiled.run({ in0: in1, in1: noise(3, 1) }), 'size_mismatch', /"in1".*2x1.*3x1/);
    await expectFailure(() => compiled.inputMat('in0'), 'unsupported', /"in0" has no fixed size/);
  });

  test('images that had one size may part, which is an error only where they meet', async () => {
    const [small, large] = [noise(40, 33), noise(50, 33)];
    const apart = pipelineOf([small, small], (a, b) => ({ a: edges(a), b: edges(b) })).pipeline;
    await apart.apply({ in0: small, in1: small }, { backend });
    expect((await apart.apply({ in0: small, in1: large }, { backend })).b).toEqual(await onReference(large, edges));
    const together = pipelineOf([small, small], f.add).pipeline;
    await together.apply({ in0: small, in1: small }, { backend });
    await expectFailure(
      () => together.apply({ in0: small, in1: large }, { backend }),
      'size_mismatch',
      /^add.*40x33.*50x33/,
    );
  });

  test('a target must have the size of this run', async () => {
    using compiled = await graphOf(edges).compile({ in0: {} }, { backend });
    const [in0, out] = [noise(40, 33), noise(40, 33, 'u8', 1, 2)];
    await compiled.run({ in0 }, { into: { out } });
    expect(out).toEqual(await onReference(in0, edges));
    await expectFailure(() => compiled.run({ in0: noise(41, 33) }, { into: { out } }), 'size_mismatch', /41x33/);
    expect(out).toEqual(await onReference(in0, edges));
  });

  test('a batch takes stacks of any size', async () => {
    using compiled = await graphOf((a) => f.transpose(a)).compile({ in0: {} }, { backend });
    for (const shape of [
      [2, 3, 5],
      [3, 40, 33],
    ]) {
      const in0 = new f.MatND({ shape, depth: 'u8', channels: 1 });
      in0.plane(1).set(2, 1, 9);
      const { out }: any = await compiled.runBatch({ in0 });
      expect([out.shape, out.plane(1).at(1, 2), out.plane(0).at(1, 2)]).toEqual([[shape[0], shape[2], shape[1]], 9, 0]);
    }
  });

  test('state starts again when the size changes', async () => {
    const frames = [[1], [2], [3, 3], [4, 4], [5]].map((row) => matOf('u8', [row]));
    const build = (a: any) => f.accumulate(a);
    const wanted = [[1], [3], [3, 3], [7, 7], [5]];
    const streamed = await collect(graphOf(build).stream({ in0: frames }, { backend }));
    expect(streamed.map(({ outputs }: any) => [...outputs.out.data])).toEqual(wanted);
    using compiled = await graphOf(build).compile({ in0: {} }, { backend });
    expect(frames.map((in0) => [...(compiled.runSync({ in0 }).out as any).data])).toEqual(wanted);
  });

  test('a stream of many sizes is built for the first, and then once for all', async () => {
    const { op, builds } = watcher();
    const frames = Array.from({ length: 6 }, (_, index) => noise(33 + index, 50 - index));
    const results = await collect(graphOf((a) => edges(op(a))).stream({ in0: frames }, { backend }));
    for (const [index, { outputs }] of results.entries())
      expect((outputs as any).out).toEqual(await onReference(frames[index], edges));
    expect(builds).toHaveLength(2);
  });
});

test('a new size makes no module and no shader', async () => {
  const make = IN_BROWSER
    ? [vi.spyOn(WebGL2RenderingContext.prototype, 'createShader')]
    : (['Module', 'compile', 'instantiate'] as const).map((name) => vi.spyOn(WebAssembly, name as 'compile'));
  const count = () => make.reduce((sum, { mock }) => sum + mock.calls.length, 0);
  const pipeline = graphOf((a) => ({ out: edges(f.equalizeHist(a)), mean: f.mean(f.flip(a, 'horizontal')) }));
  await pipeline.apply({ in0: noise(100, 80) }, { backend: COMPILED_BACKEND });
  const first = count();
  for (let step = 0; step < (IN_BROWSER && !IS_LONG ? 2 : 12); step++)
    await pipeline.apply({ in0: noise(32 + 37 * step, 300 - 19 * step) }, { backend: COMPILED_BACKEND });
  expect([first > 0, count()]).toEqual([true, first]);
});

test('apply gives a size that keeps coming a build of its own, once', async () => {
  // Every look at the clock takes a millisecond, so that runs add up to a build's time.
  let clock = performance.now();
  vi.spyOn(performance, 'now').mockImplementation(() => ++clock);
  const { op, builds } = watcher();
  const [pipeline, in0] = [graphOf((a) => f.add(op(a), 1)), noise(40, 33)];
  const wanted = await onReference(in0, (a) => f.add(a, 1));
  for (let run = 0; run < 60; run++) {
    expect((await pipeline.apply({ in0 }, { backend: COMPILED_BACKEND })).out).toEqual(wanted);
    if (run < 3) expect(builds).toHaveLength(1);
  }
  await pipeline.apply({ in0: noise(41, 33) }, { backend: COMPILED_BACKEND });
  expect(builds).toHaveLength(2);
});

test('hundreds of graphs can be alive at once', async () => {
  const in0 = matOf('u8', [[1, 2]]);
  const graphs = [];
  for (let step = 0; step < 200; step++)
    graphs.push(await graphOf((a) => f.add(a, step)).compile({ in0 }, { backend: 'wasm' }));
  for (const round of [0, 1])
    for (const [step, graph] of graphs.entries()) {
      expect([...(graph.runSync({ in0 }).out as any).data]).toEqual([1 + step, 2 + step]);
      if (round === 1) graph.dispose();
    }
});
