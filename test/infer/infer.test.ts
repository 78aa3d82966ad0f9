import { expect, test } from 'vitest';
import {
  derive,
  desync,
  evaluate,
  feedback,
  GComputation,
  GMat,
  GOpaque,
  GScalar,
  mapRegions,
  Mat,
} from '../../src/index.js';
import { blobFromImage, imageFromTensor, infer, inferRegions } from '../../src/infer.js';
import { expectFailure, longTest, matOf, noise, sampled } from '../support/helpers.js';
import { onnx, TYPE_CODES, unary } from './onnx.js';
import { tinyModel, watchedRuntime } from './support.js';

type Type = keyof typeof TYPE_CODES;
type Port = [type: Type, dims?: (number | string)[]];

const SMALL = { size: { width: 6, height: 5 } };
const identity = (port: Port) => tinyModel(unary('Identity', port));
const floats = (dims?: Port[1]): Port => ['float32', dims];

test('a model with several inputs and outputs takes blobs, tensors and scalars by name', async () => {
  const model = await tinyModel(
    onnx({
      inputs: { image: floats([1, 3, 'height', 'width']), bias: floats([3, 1, 1]), gain: floats([1]) },
      outputs: { 'sum:0': floats([1, 3, 'height', 'width']), shape: ['int64', [4]] },
      nodes: [
        ['Mul', ['image', 'gain'], 'scaled'],
        ['Add', ['scaled', 'bias'], 'sum:0'],
        ['Shape', ['image'], 'shape'],
      ],
    }),
  );
  expect(model.inputs[0]).toEqual({ name: 'image', type: 'float32', dims: [1, 3, 'height', 'width'] });
  const [src, gain, bias] = [new GMat(), new GScalar(), { dims: [3, 1, 1], data: [1000, 2000, 3000] }];
  const pipeline = new GComputation({ src, gain }, infer(model, { image: blobFromImage(src), bias, gain }));
  bias.data[0] = 0;
  for (const [width, height] of [
    [2, 1],
    [19, 4],
  ]) {
    const image = noise(width, height, 'u8', 3);
    const planes = [0, 1, 2].flatMap((channel) =>
      [...image.data].filter((_, at) => at % 3 === channel).map((pixel) => pixel * width + 1000 * (channel + 1)),
    );
    expect(await pipeline.apply({ src: image, gain: width })).toEqual({
      'sum:0': { dims: [1, 3, height, width], data: Float32Array.from(planes) },
      shape: { dims: [4], data: BigInt64Array.from([1, 3, height, width], BigInt) },
    });
  }
  await expectFailure(() => infer(model, src), 'invalid_argument', /inputs by name \("image", "bias", "gain"\)/);
  await expectFailure(() => infer(model, { image: src, bias }), 'missing_input', /"gain" of the model is missing/);
  await expectFailure(() => infer(model, { picture: src }), 'unknown_input', /no input "picture"/);
  await expectFailure(
    () => infer(model, { image: src, bias, gain: [1, 2] }),
    'size_mismatch',
    /\[1\], but the list has \[2\]/,
  );
});

const GIVEN = [-300.5, -1.5, 0, 0.5, 2.5, 70000];

test.each(
  sampled<[Type, number[]]>(3, [
    ['float16', [-300.5, -1.5, 0, 0.5, 2.5, Infinity]],
    ['float64', GIVEN],
    ['int8', [-128, -2, 0, 0, 2, 127]],
    ['uint8', [0, 0, 0, 0, 2, 255]],
    ['uint16', [0, 0, 0, 0, 2, 65535]],
    ['int16', [-300, -2, 0, 0, 2, 32767]],
    ['int64', [-300, -2, 0, 0, 2, 70000]],
    ['int32', [-300, -2, 0, 0, 2, 70000]],
    ['uint32', [0, 0, 0, 0, 2, 70000]],
    ['uint64', [0, 0, 0, 0, 2, 70000]],
    ['bool', [1, 1, 0, 1, 1, 1]],
  ]),
)('%s elements are rounded and saturated on the way in, and come back as they are', async (type, expected) => {
  const port: Port = [type, [2, 3]];
  const model = await tinyModel(
    onnx({
      inputs: { x: port },
      outputs: { same: port, cast: floats([2, 3]) },
      nodes: [
        ['Identity', ['x'], 'same'],
        ['Cast', ['x'], 'cast', { to: TYPE_CODES.float32 }],
      ],
    }),
  );
  const [ofImage, ofTensor] = [matOf('f32', [GIVEN.slice(0, 3), GIVEN.slice(3)]), { dims: [2, 3], data: GIVEN }].map(
    (input) => infer(model, input),
  );
  const results = await evaluate([ofImage.cast, ofImage.same, ofTensor.cast, imageFromTensor(ofTensor.same)]);
  expect(results.map(({ data }) => Array.from(data, Number))).toEqual(Array(4).fill(expected));
});

longTest("every half, and every float between two, converts as ONNX Runtime's Cast does", async () => {
  const cast = (from: Type, to: Type) =>
    tinyModel(unary('Cast', [from, ['h', 'w']], [to, ['h', 'w']], { to: TYPE_CODES[to] }));
  const [narrow, widen] = [await cast('float32', 'float16'), await cast('float16', 'float32')];
  // The bits of a float that a half keeps, with the ties and their neighbours below those.
  const bits = Uint32Array.from(
    { length: 2 * 44 * 1024 },
    (_, at) => ((at % 2) << 31) + (100 << 23) + ((at >> 1) << 13) + [0, 4095, 4096, 4097, 4096][at % 5],
  );
  const data = new Float32Array(bits.buffer);
  data.set([0, Infinity, -Infinity, NaN, 65519.9, 65520, 1e-30]);
  const [image, tensor] = [
    new Mat({ width: 2048, height: 44, depth: 'f32', channels: 1 }, data),
    { dims: [44, 2048], data },
  ];
  const theirs = infer(narrow, image).y;
  const [expected, ...ours] = await evaluate([
    infer(widen, theirs).y,
    theirs,
    imageFromTensor(theirs),
    infer(widen, image).y,
    infer(widen, tensor).y,
  ]);
  expect([...expected.data.subarray(0, 7)]).toEqual([0, Infinity, -Infinity, NaN, 65504, Infinity, 0]);
  for (const { data: own } of ours)
    expect(expected.data.findIndex((value, at) => value !== own[at] && !Object.is(value, own[at]))).toBe(-1);
});

test('a blob that does not fit is an error as soon as that is known, with the input and both shapes', async () => {
  const [model, rgb] = [await identity(floats([1, 3, 5, 6])), new GMat('u8', 3)];
  const shapes = (own: string) =>
    new RegExp(
      `^infer: input "x" of the model has the shape \\[1, 3, 5, 6\\], but the blob has \\[${own}\\].*infer.test.ts`,
    );
  const fails = (action: () => unknown, own: string) => expectFailure(action, 'size_mismatch', shapes(own));
  await fails(() => infer(model, blobFromImage(rgb, { size: { width: 5, height: 6 } })), '1, 3, 6, 5');
  await fails(
    () => infer(model, desync(blobFromImage(new GMat('u8', 1), { size: { width: 6, height: 15 } }))),
    '1, 1, 15, 6',
  );
  expect(
    (await fails(() => infer(model, blobFromImage(rgb, { ...SMALL, layout: 'nhwc' })), '1, 5, 6, 3')).message,
  ).toMatch(/the layout "nchw"/);

  const any = new GMat();
  const compile = (blob: GMat, src: object) =>
    new GComputation({ src: any }, infer(model, blob)).compile({ src: src as any });
  await fails(() => compile(blobFromImage(any), noise(9, 9, 'u8', 3)), '1, 3, 9, 9');
  await fails(() => compile(blobFromImage(any, SMALL), noise(9, 9)), '1, 1, 5, 6');
  const open = await compile(blobFromImage(any), { depth: 'u8', channels: 3 });
  expect((await open.run({ src: noise(6, 5, 'u8', 3) })).y.dims).toEqual([1, 3, 5, 6]);
  await fails(() => open.run({ src: noise(7, 5, 'u8', 3) }), '1, 3, 5, 7');
  await expectFailure(() => open.runSync({ src: noise(6, 5, 'u8', 3) }), 'unsupported', /runSync cannot wait/);
});

test.each(
  sampled<[Port[1], number, number, number[]]>(2, [
    [[2, 3, 'h', 'w'], 12, 1, [2, 3, 2, 6]],
    [['n', 5, 6, 1], 5, 1, [1, 5, 6, 1]],
    [[5, 6, 3], 5, 3, [5, 6, 3]],
    [[1, 'h', 'w'], 5, 1, [1, 5, 6]],
    [undefined, 5, 2, [1, 5, 6, 2]],
    [[6], 1, 1, [6]],
  ]),
)('a plain image takes the shape of an input of %j', async (dims, height, channels, expected) => {
  const image = noise(6, height, 'u8', channels as any);
  expect(await evaluate(infer(await identity(floats(dims)), image).y)).toEqual({
    dims: expected,
    data: Float32Array.from(image.data),
  });
});

test('two models of one shape are not taken for each other', async () => {
  const models = await Promise.all(['Neg', 'Identity'].map((op) => tinyModel(unary(op, floats([1, 1])))));
  const image = matOf('u8', [[7]]);
  expect((await evaluate(models.map((model) => infer(model, image).y))).map(({ data }) => data[0])).toEqual([-7, 7]);
  for (const [at, model] of models.entries()) expect((await evaluate(infer(model, image).y)).data[0]).toBe([-7, 7][at]);
});

test('an output whose sides are open becomes an image of the size that each run finds', async () => {
  const model = await tinyModel(unary('Neg', floats(['n', 'c', 'h', 'w'])));
  const src = new GMat();
  const { y } = infer(model, blobFromImage(src, { scale: -1 }));
  const outputs = {
    back: imageFromTensor(y, { channels: 3, depth: 'u8' }),
    blue: imageFromTensor(
      y.map((same) => same),
      { channel: 2 },
    ),
  };
  const pipeline = new GComputation({ src }, outputs);
  for (const image of [noise(17, 3, 'u8', 3), noise(1, 1, 'u8', 3)]) {
    const { back, blue } = await pipeline.apply({ src: image });
    expect([back, [...blue.data]]).toEqual([image, [...image.data].filter((_, at) => at % 3 === 2)]);
  }
  await expectFailure(
    () => evaluate(imageFromTensor(infer(model, blobFromImage(noise(4, 2, 'u8', 3))).y)),
    'size_mismatch',
    /must end in \[1, 2, 4\], but has the shape \[1, 3, 2, 4\]; see the options channels/,
  );
});

test('a recurrent network keeps its state through feedback, and a network runs within mapRegions', async () => {
  const port = floats([1, 1]);
  const model = await tinyModel(
    onnx({ inputs: { x: port, state: port }, outputs: { y: port }, nodes: [['Add', ['x', 'state'], 'y']] }),
  );
  const x = new GMat('u8', 1);
  const zero = derive([], () => ({ dims: [1, 1], data: new Float32Array(1) }));
  const sum = feedback<any>(zero, (state) => infer(model, { x, state }).y);
  const sums: number[] = [];
  for await (const { outputs } of new GComputation({ x }, { sum }).stream({
    x: [1, 2, 4].map((level) => matOf('u8', [[level]])),
  }))
    sums.push((outputs as any).sum.data[0]);
  expect(sums).toEqual([1, 3, 7]);
  const rects = [1, 0].map((left) => ({ x: left, y: 0, width: 1, height: 1 }));
  const each = await evaluate(
    mapRegions(matOf('u8', [[5, 6]]), rects, (region) => infer(model, { x: region, state: 10 }).y),
  );
  expect(each.map(({ data }) => data[0])).toEqual([16, 15]);
});

test('a network that fails names itself and the line, and runs again afterwards', async () => {
  const model = await tinyModel(
    onnx({
      inputs: { x: floats(['n']) },
      outputs: { y: floats([2, 2]) },
      nodes: [['Reshape', ['x', 'to'], 'y']],
      weights: { to: [2, 2] },
    }),
  );
  const x = new GOpaque<any>();
  const compiled = await new GComputation({ x }, infer(model, x)).compile({});
  await expectFailure(
    () => compiled.run({ x: [1, 2, 3] }),
    'op_failed',
    /^infer: the network failed: [^]*Reshape[^]*infer.test.ts/,
  );
  await expectFailure(() => compiled.run({ x: 'four' }), 'invalid_argument', /input "x" must be a tensor/);
  await expectFailure(() => compiled.run({ x: [1, 2, 3, '4'] }), 'invalid_argument', /data\[3\] must be a number/);
  expect((await compiled.run({ x: [1, 2, 3, 4] })).y.dims).toEqual([2, 2]);
  model.dispose();
  await expectFailure(() => compiled.run({ x: [1, 2, 3, 4] }), 'disposed', /the model was disposed/);
  await expectFailure(() => infer(model, x), 'disposed', /the model was disposed/);
  await expectFailure(
    () => infer(Promise.resolve(model) as any, x),
    'invalid_argument',
    /await loadModel\(\) gives, but is a Promise/,
  );
});

/** A model that gives its input back, and the sizes of the batches that it gets. */
async function batching(input: Port[1], output = input) {
  const batches: number[] = [];
  const runtime = watchedRuntime(({ x }, run) => (batches.push(x.dims[0]), run()));
  return { batches, model: await tinyModel(unary('Neg', floats(input), floats(output)), runtime) };
}

const PHOTO = noise(40, 30, 'u8', 4);
const RECTS = Array.from({ length: 19 }, (_, at) => ({ x: at, y: at % 7, width: 21 - at, height: 2 + at }));

test.each(
  sampled<[Port[1], object, number[]]>(2, [
    [['n', 3, 5, 6], {}, [16, 3]],
    [['n', 5, 6, 3], { batchSize: 4 }, [4, 4, 4, 4, 3]],
    [[8, 3, 5, 6], {}, [8, 8, 8]],
    [[1, 3, 5, 6], {}, Array(19).fill(1)],
  ]),
)(
  'regions for an input of %j with %j go in batches, and each gives what it would alone',
  async (dims, options, sizes) => {
    const { model, batches } = await batching(dims);
    const layout = dims![1] === 3 ? 'nchw' : 'nhwc';
    const tensors = await evaluate(inferRegions(model, PHOTO, RECTS, { mean: 1000, ...options }).y);
    const blobs = await evaluate(
      mapRegions(PHOTO, RECTS, (region) => blobFromImage(region, { ...SMALL, mean: 1000, scale: -1, layout })),
    );
    expect(tensors).toEqual(blobs.map(({ data }) => ({ dims: [1, ...dims!.slice(1)], data })));
    expect(batches).toEqual(sizes);
  },
);

test("a detector's rects are rounded and clipped, and none give empty lists without a run", async () => {
  const { model, batches } = await batching(['n', 1, 'h', 'w']);
  const [src, rects] = [new GMat('u8', 1), new GOpaque<any>()];
  const compiled = await new GComputation({ src, rects }, inferRegions(model, src, rects, { scale: -1 })).compile({
    src: {},
  });
  const run = async (...list: number[][]) =>
    (
      await compiled.run({
        src: matOf('u8', [
          [1, 2, 3],
          [4, 5, 6],
        ]),
        rects: list.map(([x, y, width, height]) => ({ x, y, width, height })),
      })
    ).y;
  expect([await run(), batches]).toEqual([[], []]);
  const found = await run([-5, -5, 7.2, 6.1], [0.9, 0.8, 9, 9], [2.7, 0, 0.1, 2]);
  expect(found.map(({ dims, data }) => [dims.join(), ...data])).toEqual([
    ['1,1,1,2', 1, 2],
    ['1,1,1,2', 5, 6],
    ['1,1,2,1', 3, 6],
  ]);
  expect(batches).toEqual([2, 1]);
  await expectFailure(
    () => run([0, 0, 1, 1], [3, 0, 1, 1]),
    'size_mismatch',
    /^inferRegions: rects\[1\] must be a part of the 3x2 image/,
  );
  await expectFailure(() => run([0, 0, 0, 1]), 'size_mismatch', /rects\[0\]/);
  await expectFailure(() => run([0, NaN, 1, 1]), 'invalid_argument', /rects\[0\].y must be a finite number/);
});

test('regions go one by one where an output has no batch, and must fit the model', async () => {
  const model = await tinyModel(unary('ReduceMax', floats(['n', 3, 5, 6]), floats([1, 1, 1, 1])));
  expect((await evaluate(inferRegions(model, PHOTO, RECTS.slice(0, 3)).y)).length).toBe(3);
  await expectFailure(
    () => evaluate(inferRegions(model, PHOTO, RECTS, { batchSize: 2 }).y),
    'size_mismatch',
    /for a batch of 2/,
  );
  await expectFailure(
    () => inferRegions(model, PHOTO, [], { size: { width: 4, height: 4 } }),
    'size_mismatch',
    /^inferRegions: input "x" of the model has the shape \[n, 3, 5, 6\], but the blob has \[1, 3, 4, 4\]/,
  );
  await expectFailure(() => inferRegions(model, PHOTO, [], { batch: 2 } as any), 'unknown_option', /batchSize/);
});
