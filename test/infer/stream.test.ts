import { expect, test } from 'vitest';
import {
  add,
  delay,
  desync,
  gaussianBlur,
  GComputation,
  GMat,
  GScalar,
  mean,
  resize,
  seqId,
  size,
} from '../../src/index.js';
import { blobFromImage, imageFromTensor, infer, inferRegions } from '../../src/infer.js';
import { noise, sampled } from '../support/helpers.js';
import { collect, collectUntilFailure, countingSource, flat, sleep } from '../support/streams.js';
import { unary } from './onnx.js';
import { tinyModel, watchedRuntime } from './support.js';

const IDENTITY = unary('Identity', ['float32', ['n', 1, 'h', 'w']]);

async function until(holds: () => boolean) {
  while (!holds()) await sleep(1);
}

/** A model whose runs wait until `gate.passed` is above their number, and a graph that notes each frame that it prepares. */
async function gated() {
  const [gate, prepared] = [{ started: 0, passed: 0 }, [] as number[]];
  const runtime = watchedRuntime(async (_, run) => {
    const turn = gate.started++;
    await until(() => gate.passed > turn);
    return run();
  });
  const [model, src] = [await tinyModel(IDENTITY, runtime), new GMat('u8', 1)];
  const zero = src.map(({ data }) => (prepared.push(data[0]), 0));
  const { y } = infer(model, blobFromImage(src, { mean: zero, channels: 1 }));
  const level = y.map(({ data }) => data[0]);
  return { gate, prepared, model, src, pipeline: new GComputation({ src }, { twice: add(src, level) }) };
}

test.each([{}, { into: { twice: flat(0) } }])(
  'the next frame is prepared while the network runs, and no further one',
  async (options) => {
    const { gate, prepared, pipeline } = await gated();
    const { counts, frames } = countingSource(6);
    const stream = pipeline.stream({ src: frames }, options);
    const first = stream.next();
    await until(() => prepared.length === 2);
    await sleep(10);
    expect([prepared, gate.started]).toEqual([[0, 1], 1]);
    gate.passed = Infinity;
    const levels = [(await first).value.outputs.twice.data[0]];
    for await (const { outputs } of stream) levels.push(outputs.twice.data[0]);
    expect([levels, prepared, counts.open]).toEqual([[0, 2, 4, 6, 8, 10], [0, 1, 2, 3, 4, 5], 0]);
  },
);

test('with a queue of one, nothing is prepared ahead', async () => {
  const { gate, prepared, pipeline } = await gated();
  const results = collect(pipeline.stream({ src: countingSource(2).frames }, { queue: 1 }));
  await until(() => gate.started === 1);
  await sleep(10);
  expect(prepared).toEqual([0]);
  gate.passed = Infinity;
  expect((await results).length).toBe(2);
});

test.each(['abort', 'dispose'])('%s while the network runs ends the stream and closes every frame', async (how) => {
  const [{ gate, prepared, model, pipeline }, { counts, frames }, stop] = [
    await gated(),
    countingSource(),
    new AbortController(),
  ];
  const ended = collectUntilFailure(pipeline.stream({ src: frames }, { signal: stop.signal }));
  await until(() => prepared.length === 2);
  if (how === 'abort') stop.abort();
  else model.dispose();
  gate.passed = Infinity;
  expect(await ended).toMatchObject({ items: [], error: { code: how === 'abort' ? 'aborted' : 'disposed' } });
  expect(counts).toMatchObject({ open: 0, isStopped: true });
});

test('the frames before one that does not fit are delivered', async () => {
  const [model, src] = [await tinyModel(unary('Identity', ['float32', [3, 4]])), new GMat('u8', 1)];
  const { items, error } = await collectUntilFailure(
    new GComputation({ src }, infer(model, src)).stream({ src: [flat(1), flat(2), flat(3, 5)] }),
  );
  expect([items.map(({ outputs }) => outputs.y.data[0]), error.code]).toEqual([[1, 2], 'size_mismatch']);
});

test('after desync a slow network lags, and the video does not wait', async () => {
  const { gate, model, src } = await gated();
  const pipeline = new GComputation({ src }, { same: add(src, 0), late: infer(model, blobFromImage(desync(src))).y });
  const late: number[][] = [];
  for await (const { index, outputs, desynced } of pipeline.stream({
    src: countingSource(Infinity, () => sleep(1)).frames,
  })) {
    if (index === 10 || desynced.late) gate.passed++;
    if (desynced.late && late.push([index, desynced.late.index, outputs.late.data[0]]) === 2) break;
  }
  expect(late[0]).toEqual([expect.toSatisfy((index) => index > 10), 0, 0]);
  expect([late[1][1] >= 10, late[1][2]]).toEqual([true, late[1][1] % 256]);
});

const GRAPHS: Record<string, (model: any, src: GMat, level: GScalar) => object> = {
  'state on both sides, and an image that both need'(model, src, level) {
    const soft = gaussianBlur(add(delay(src), level), 3);
    const back = imageFromTensor(infer(model, blobFromImage(soft, { mean: mean(soft) })).y, { depth: 'u8' });
    return { sum: add(delay(back), soft), average: mean(soft), index: seqId(src) };
  },
  'one network behind another'(model, src) {
    const rects = infer(model, blobFromImage(src)).y.map(({ data }) => [{ x: data[0] % 3, y: 0, width: 2, height: 2 }]);
    return {
      second: inferRegions(model, src, rects).y,
      beside: inferRegions(model, src, [{ x: 1, y: 1, width: 3, height: 2 }]).y,
    };
  },
  'a size that only a run can tell'(model, src, level) {
    const scaled = resize(src, { width: add(level, 3), height: 4 });
    return { scaled, y: infer(model, blobFromImage(scaled)).y, previous: delay(mean(scaled)) };
  },
  'a size that both sides take from the frame'(model, src) {
    const own = size(src);
    return { back: resize(imageFromTensor(infer(model, blobFromImage(src, { size: own })).y), own) };
  },
};

test.each(sampled(4, Object.keys(GRAPHS)))('with %s, a stream gives what run after run does', async (name) => {
  const [model, src, level] = [await tinyModel(IDENTITY), new GMat('u8', 1), new GScalar()];
  const pipeline = new GComputation<any, any>({ src, level }, GRAPHS[name](model, src, level));
  const frames = [1, 2, 3, 4, 5].map((seed) => noise(seed < 4 ? 9 : 6, 5, 'u8', 1, seed));
  const compiled = await pipeline.compile({ src: {} });
  const expected: any[] = [];
  for (const [at, frame] of frames.entries()) expected.push(await compiled.run({ src: frame, level: at }));
  let count = 0;
  const results = await collect(pipeline.stream({ src: frames, level: () => count++ }));
  expect(results.map(({ outputs }) => outputs)).toEqual(
    expected.map((each, at) => ('index' in each ? { ...each, index: [at] } : each)),
  );
});
