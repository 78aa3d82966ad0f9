import { expectTypeOf, test } from 'vitest';
import {
  arg,
  defineHostOp,
  defineOp,
  glslKernel,
  accumulate,
  add,
  delay,
  feedback,
  fromFrame,
  toFrame,
  GFrame,
  YuvFrame,
  addWeighted,
  canny,
  convertScaleAbs,
  convertTo,
  countNonZero,
  cvtColor,
  GArray,
  gaussianBlur,
  GComputation,
  GMat,
  GOpaque,
  GScalar,
  Mat,
  mean,
  merge,
  integral,
  minMaxLoc,
  mixChannels,
  split,
  cmpGT,
  dft,
  mul,
  resize,
  sobel,
  sub,
  type MatDesc,
} from '../../src/index.js';

const [rgba, gray, shorts, any] = [new GMat('u8', 4), new GMat('u8', 1), new GMat('i16', 1), new GMat()];

test('depth and channels flow through ops', () => {
  expectTypeOf(cvtColor(rgba, 'rgba2gray')).toEqualTypeOf<GMat<'u8', 1>>();
  expectTypeOf(cvtColor(shorts, 'gray2bgr')).toEqualTypeOf<GMat<'i16', 3>>();
  expectTypeOf(resize(gaussianBlur(rgba, 5), { fx: 2, fy: 2 })).toEqualTypeOf<GMat<'u8', 4>>();
  expectTypeOf(sobel(gray, 1, 0)).toEqualTypeOf<GMat<'u8', 1>>();
  expectTypeOf(sobel(rgba, 1, 0, { depth: 'i16' })).toEqualTypeOf<GMat<'i16', 4>>();
  expectTypeOf(convertScaleAbs(shorts)).toEqualTypeOf<GMat<'u8', 1>>();
  expectTypeOf(convertTo(rgba, 'f32')).toEqualTypeOf<GMat<'f32', 4>>();
  expectTypeOf(sub(255, rgba)).toEqualTypeOf<GMat<'u8', 4>>();
  expectTypeOf(mul(rgba, mean(rgba), { scale: 2 })).toEqualTypeOf<GMat<'u8', 4>>();
  expectTypeOf(add(gray, shorts, { depth: 'f32' })).toEqualTypeOf<GMat<'f32', 1>>();
  expectTypeOf(addWeighted(gray, 1, gray, 1, 0)).toEqualTypeOf<GMat<'u8', 1>>();
  const [r, g, b] = split(rgba);
  expectTypeOf(merge([b, g, r])).toEqualTypeOf<GMat<'u8', 3>>();
  expectTypeOf(mixChannels(rgba, [3, 0])).toEqualTypeOf<GMat<'u8', 2>>();
  expectTypeOf(cmpGT(shorts, 3)).toEqualTypeOf<GMat<'u8', 1>>();
  expectTypeOf(integral(gray)).toEqualTypeOf<GMat<'i32', 1>>();
  expectTypeOf(integral(shorts)).toEqualTypeOf<GMat<'f64', 1>>();
  expectTypeOf(dft(convertTo(gray, 'f32'))).toEqualTypeOf<GMat<'f32', 2>>();
  expectTypeOf(minMaxLoc(gray).maxLoc).toExtend<GOpaque<{ x: number; y: number }>>();
  expectTypeOf(add(mean(gray), 1)).toEqualTypeOf<GScalar>();
});

test('an untyped placeholder passes everywhere', () => {
  expectTypeOf(add(gray, any)).toEqualTypeOf<GMat<'u8', 1>>();
  expectTypeOf(canny(cvtColor(any, 'rgb2gray'), 1, 2)).toEqualTypeOf<GMat<'u8', 1>>();
  expectTypeOf(mean(any, { mask: any })).toEqualTypeOf<GScalar>();
});

test('mistakes do not type-check', () => {
  // @ts-expect-error one channel is not RGBA
  cvtColor(gray, 'rgba2gray');
  // @ts-expect-error the depths differ, and none is chosen
  add(gray, shorts);
  // @ts-expect-error the channels differ
  add(gray, rgba, { depth: 'f32' });
  // @ts-expect-error canny takes bytes
  canny(shorts, 1, 2);
  // @ts-expect-error only one channel can be counted
  countNonZero(rgba);
  // @ts-expect-error a mask has one channel
  mean(gray, { mask: rgba });
  // @ts-expect-error there is no such option
  gaussianBlur(gray, 3, { sigma: 1 });
  // @ts-expect-error without the option, the depth stays
  const slope: GMat<'i16', 1> = sobel(gray, 1, 0);
  expectTypeOf(slope).not.toBeAny();
});

test('compile and run are typed by the names', async () => {
  const [low, points, tag] = [new GScalar(), new GArray<{ x: number }>(), new GOpaque<Date>()];
  const pipeline = new GComputation(
    { rgba, low, points, tag },
    { edges: canny(rgba, low, 9), count: countNonZero(gray), points, tag },
  );
  const compiled = await pipeline.compile({ rgba: { width: 4, height: 4 } });
  const image = new Mat({ width: 4, height: 4, depth: 'u8', channels: 4 });
  const rest = { low: 1, points: [], tag: new Date() };

  const results = await compiled.run({ rgba: image, ...rest });
  expectTypeOf(results).toEqualTypeOf<{ edges: Mat<'u8', 1>; count: number[]; points: { x: number }[]; tag: Date }>();
  expectTypeOf(results.edges.data).toEqualTypeOf<Uint8Array>();
  expectTypeOf(compiled.outputs.edges).toEqualTypeOf<MatDesc<'u8', 1>>();
  expectTypeOf(
    compiled.runSync({ rgba: new ImageData(4, 4), ...rest }, { into: { edges: new OffscreenCanvas(4, 4) } }).edges,
  ).toEqualTypeOf<OffscreenCanvas>();
  const fromFile = image as Mat;
  await pipeline.apply({ rgba: fromFile, ...rest }, { backend: 'wasm', into: { edges: results.edges } });
  expectTypeOf(pipeline[Symbol.dispose]).toBeFunction();

  // @ts-expect-error an input is missing
  await compiled.run({ rgba: image });
  // @ts-expect-error the image has one channel
  await compiled.run({ rgba: results.edges, ...rest });
  // @ts-expect-error the target has four channels
  await compiled.run({ rgba: image, ...rest }, { into: { edges: image } });
  // @ts-expect-error a desc is missing
  await pipeline.compile({});
});

test('streams are typed by the names of the graph', async () => {
  const [frame, gain] = [new GFrame(), new GScalar()];
  const rgb = fromFrame(frame, 'rgb');
  expectTypeOf(feedback(rgb, (previous) => add(previous, delay(rgb)))).toEqualTypeOf<GMat<'u8', 3>>();
  // @ts-expect-error a loop keeps its type
  feedback(rgb, (previous) => convertTo(previous, 'f32'));
  const pipeline = new GComputation({ frame, gain }, { sum: accumulate(mul(rgb, gain)) });
  for await (const { outputs } of pipeline.stream({ frame: new ReadableStream<YuvFrame>(), gain: () => 2 }))
    expectTypeOf(outputs.sum).toEqualTypeOf<Mat<'f32', 3>>();
  // @ts-expect-error gain is missing
  pipeline.stream({ frame: [] });
  new ReadableStream<YuvFrame>().pipeThrough(pipeline.transformStream({ gain: 2 }));
  // @ts-expect-error numbers are not frames
  new ReadableStream<number>().pipeThrough(pipeline.transformStream({ gain: 2 }));
});

test('a frame that toFrame makes comes out as YUV, and one that was given may be RGBA', async () => {
  const frame = new GFrame();
  const made = toFrame(fromFrame(frame, 'rgb'), 'nv12');
  const pipeline = new GComputation({ frame }, { frame, made, back: fromFrame(made, 'gray') });
  const given = new YuvFrame({ width: 2, height: 2, format: 'nv12' });
  const outputs = await pipeline.apply({ frame: given });
  expectTypeOf(outputs.made).toEqualTypeOf<YuvFrame>();
  expectTypeOf(outputs.frame).toEqualTypeOf<YuvFrame | Mat<'u8', 4>>();
  expectTypeOf((await pipeline.apply({ frame: given }, { into: { frame: given } })).frame).toEqualTypeOf<YuvFrame>();
  // @ts-expect-error a Mat is no target for a frame
  await pipeline.apply({ frame: given }, { into: { made: outputs.back } });
  // @ts-expect-error a frame holds bytes
  toFrame(new GMat('f32', 3), 'nv12');
});

test('own ops are typed by their declarations', () => {
  const scaled = defineOp({
    name: 'scaled',
    args: [
      ['src', arg.image],
      ['gain', arg.scalar],
    ],
    options: { mode: arg.withDefault(arg.oneOf(['up', 'down']), 'up') },
    format: { depth: 'f32' },
    define({ src, gain, mode }) {
      expectTypeOf(mode).toEqualTypeOf<'up' | 'down'>();
      return src.value.to('f32').mul(gain.value.to('f32'));
    },
  });
  const colour = new GMat('u8', 3);
  expectTypeOf(scaled(colour, 2, { mode: 'down' })).toEqualTypeOf<GMat<'f32', 3>>();
  // @ts-expect-error the gain is missing
  scaled(colour);
  // @ts-expect-error there is no such mode
  scaled(colour, 2, { mode: 'left' });
  const widths = defineHostOp({
    name: 'widths',
    args: [['src', arg.image]],
    returns: 'array',
    run: ({ src }) => [src.width],
  });
  expectTypeOf(widths(colour)).toEqualTypeOf<GArray<number>>();
  expectTypeOf(glslKernel('', { depth: 'u8', channels: 4 })(colour)).toEqualTypeOf<GMat<'u8', 4>>();
});
