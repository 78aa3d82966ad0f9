import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  crop,
  cvtColor,
  evaluate,
  fromFrame,
  gaussianBlur,
  GComputation,
  GFrame,
  GMat,
  GScalar,
  Mat,
  resize,
  size,
} from '../../src/index.js';
import { blobFromImage, blobMapToImageMap, imageFromTensor } from '../../src/infer/index.js';
import { webgpu } from '../../src/webgpu.js';
import { testDevice } from '../backends/webgpu/device.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  expectFailure,
  IN_BROWSER,
  leading,
  longOnGpu,
  longTest,
  matOf,
  noise,
  runs,
} from '../support/helpers.js';

const backend = COMPILED_BACKEND;

/** By plain loops, from what `resize` gives on the reference backend. */
async function expectedBlob(image: any, options: any): Promise<number[]> {
  const { size, fit, interpolation, swapRB, layout, mean = 0, scale = 1, borderValue = 0 } = options;
  const count = options.channels ?? (image.channels === 4 ? 3 : image.channels);
  const coloured: any = count === 1 && image.channels > 2 ? cvtColor(image, 'gray') : image;
  const fitted = (src: any): Promise<Mat> =>
    evaluate(size ? resize(src, size, { fit, interpolation }) : src, { backend: 'reference' }) as any;
  const pixels = await fitted(coloured);
  const ones = new Mat(
    { ...image, stride: undefined, depth: 'u8', channels: 1 },
    new Uint8Array(image.width * image.height).fill(9),
  );
  const isInside = (await fitted(ones)).data;
  const of = (value: any, channel: number) => Math.fround(value[channel] ?? value);
  const values: number[] = [];
  for (let at = 0; at < isInside.length; at++)
    for (let channel = 0; channel < count; channel++) {
      const source = pixels.channels > 2 ? (swapRB ? [2, 1, 0, 3][channel] : channel) : count === 2 ? channel : 0;
      const pixel = isInside[at] ? pixels.data[at * pixels.channels + source] : of(borderValue, channel);
      values[layout === 'nhwc' ? at * count + channel : channel * isInside.length + at] = Math.fround(
        Math.fround(pixel - of(mean, channel)) * of(scale, channel),
      );
    }
  return values;
}

const side = fc.integer({ min: 1, max: 40 });
const cases = fc
  .record({
    image: fc.tuple(side, side, fc.constantFrom('u8', 'u8', 'u16'), fc.constantFrom(1, 2, 3, 4)),
    before: fc.constantFrom('nothing', 'crop', 'blur'),
    size: fc.option(fc.record({ width: side, height: side }), { nil: undefined, freq: 8 }),
    fit: fc.constantFrom('fill', 'contain', 'cover', 'inside', 'outside'),
    interpolation: fc.constantFrom('linear', 'linear', 'nearest', 'cubic'),
    layout: fc.constantFrom('nchw', 'nhwc'),
    swapRB: fc.boolean(),
    channels: fc.constantFrom(undefined, 1, 3, 'own'),
    isOpen: fc.boolean(),
  })
  .map(({ image: [width, height, depth, own], before, isOpen, ...options }) => {
    const channels = options.channels === 'own' ? own : options.channels;
    const each = (values: number[]) => values.slice(0, channels ?? (own === 4 ? 3 : own));
    const borderValue = options.fit === 'contain' ? each([114, 7, 250, 1]) : undefined;
    const interpolation = depth === 'u8' ? options.interpolation : 'nearest';
    return {
      image: noise(width + 2, height + 2, depth, own),
      isOpen,
      prepare: (src: any): any =>
        before === 'crop'
          ? crop(src, { x: 2, y: 1, width, height })
          : before === 'blur'
            ? gaussianBlur(src, depth === 'u8' ? 3 : 1)
            : src,
      options: {
        ...options,
        interpolation,
        channels,
        borderValue,
        mean: each([10, 20.5, 30, 40]),
        scale: each([0.5, 1 / 255, 2, 1]),
      },
    };
  });

const holdsOn = (chosen: any, count: number) =>
  fc.assert(
    fc.asyncProperty(cases, async ({ image, prepare, options, isOpen }) => {
      const src = new GMat(image.depth, image.channels);
      const pipeline = new GComputation({ src }, { blob: blobFromImage(prepare(src), options as any) });
      const compiled = await pipeline.compile({ src: isOpen ? {} : image }, { backend: chosen });
      const { blob } = await compiled.run({ src: image });
      compiled.dispose();
      expect([...blob.data]).toEqual(
        await expectedBlob(await evaluate(prepare(image), { backend: 'reference' }), options),
      );
    }),
    runs(count),
  );

test.each(BACKENDS)('a blob is the resized image, normalised and laid out, on %s', (each) =>
  holdsOn(each, each === 'wasm' ? 60 : 20),
);

longTest('and on WebGPU', async () => holdsOn(webgpu({ device: await testDevice() }), IN_BROWSER ? 5 : 15));

const LETTERBOX = { size: { width: 64, height: 64 }, fit: 'contain', borderValue: 114, scale: 1 / 255 } as const;

const frameOf = (format: string, width: number, height: number): any => ({
  width,
  height,
  format,
  matrix: 'bt709',
  data: noise(width * height + 2 * Math.ceil(width / 2) * Math.ceil(height / 2), 1).data,
});

async function expectOneKernel(chosen: any, image: any, layout: 'nchw' | 'nhwc') {
  const src: any = image.format ? new GFrame() : new GMat();
  const pipeline = new GComputation({ src }, { blob: blobFromImage(src, { ...LETTERBOX, layout }) });
  const compiled = await pipeline.compile({ src: image }, { backend: chosen, fallback: false });
  const rgb = image.format ? await evaluate(fromFrame(image, 'rgb'), { backend: 'reference' }) : image;
  expect([...(await compiled.run({ src: image })).blob.data]).toEqual(
    await expectedBlob(rgb, { ...LETTERBOX, layout }),
  );
  expect(compiled.explain().kernels.length).toBe(1);
  compiled.dispose();
}

const SOURCES = {
  rgb: noise(131, 75, 'u8', 3),
  rgba: noise(75, 131, 'u8', 4),
  i420: frameOf('i420', 131, 75),
  nv12: frameOf('nv12', 40, 50),
};

test.each(leading(1, ['i420', 'rgba'] as const))('from %s to planes it is one kernel', (name) =>
  expectOneKernel(backend, SOURCES[name], 'nchw'),
);

longTest('it is one kernel from every source to both layouts, on WebGPU too', async () => {
  for (const chosen of IN_BROWSER ? [backend] : [backend, webgpu({ device: await testDevice() })])
    for (const image of Object.values(SOURCES))
      for (const layout of ['nchw', 'nhwc'] as const) await expectOneKernel(chosen, image, layout);
});

longOnGpu('a new size of image and a new mean take no new build', async () => {
  const [src, mean] = [new GMat('u8', 3), new GScalar()];
  const compiled = await new GComputation({ src, mean }, { blob: blobFromImage(src, { ...LETTERBOX, mean }) }).compile(
    { src: {} },
    { backend },
  );
  const passes = new Set();
  for (const [width, height] of [
    [100, 70],
    [104, 61],
    [97, 80],
  ]) {
    const image = noise(width, height, 'u8', 3);
    const { blob } = await compiled.run({ src: image, mean: width });
    expect([...blob.data]).toEqual(await expectedBlob(image, { ...LETTERBOX, mean: width }));
    passes.add(compiled.explain().passes[0]);
  }
  expect(passes.size).toBe(1);
  compiled.dispose();
});

test.each<[object, string, RegExp]>([
  [
    { mean: [1, 2] },
    'type_mismatch',
    /^blobFromImage: mean must be one number, or 3 .* but is 2 numbers \(at .*blob.backends/,
  ],
  [{ channels: 4 }, 'type_mismatch', /src must be an image of 4 channels/],
  [{ borderValue: 3 }, 'invalid_argument', /fit must be "contain"/],
  [{ layout: 'chw' }, 'invalid_argument', /layout must be one of "nchw", "nhwc"/],
  [{ size: { width: 0, height: 4 } }, 'invalid_argument', /size.width/],
  [{ size: { width: 2 ** 14, height: 2 ** 14 } }, 'limit_exceeded', /blobFromImage/],
  [{ std: 2 }, 'unknown_option', /"std"/],
])('%j is refused', (options, code, message) =>
  expectFailure(() => evaluate(blobFromImage(noise(4, 4, 'u8', 3), options), { backend }), code as any, message).then(
    () => undefined,
  ),
);

/** Each element tells where it is: 100 * channel + 10 * row + column. */
const numbered = (layout: string, channels: number) => ({
  dims: layout === 'nchw' ? [1, channels, 5, 7] : [1, 5, 7, channels],
  data: Float32Array.from({ length: 35 * channels }, (_, at) => {
    const [channel, pixel] =
      layout === 'nchw' ? [Math.floor(at / 35), at % 35] : [at % channels, Math.floor(at / channels)];
    return 100 * channel + 10 * Math.floor(pixel / 7) + (pixel % 7);
  }),
});

test.each(['nchw', 'nhwc'] as const)('a tensor in %s becomes an image, one channel, or the labels', async (layout) => {
  const scores = numbered(layout, 6);
  const place = (channel: number, pixel: number) => (layout === 'nchw' ? 35 * channel + pixel : 6 * pixel + channel);
  [scores.data[place(2, 0)], scores.data[place(3, 0)], scores.data[place(0, 1)]] = [900, 900, 501];
  const { whole, one, labels } = await evaluate(
    {
      whole: imageFromTensor(numbered(layout, 3)),
      one: imageFromTensor(numbered(layout, 6), { layout, channel: 2, depth: 'u8' }),
      labels: imageFromTensor(scores, { layout, channel: 'argmax' }),
    },
    { backend },
  );
  expect(whole).toEqual(new Mat({ width: 7, height: 5, depth: 'f32', channels: 3 }, numbered('nhwc', 3).data));
  expect([one.depth, one.channels, one.at(0, 0), one.at(4, 6)]).toEqual(['u8', 1, 200, 246]);
  expect([labels.depth, ...labels.data]).toEqual(['i32', 2, 0, ...Array(33).fill(5)]);
});

test.each<[number[], object, RegExp]>([
  [[1, 6, 5, 7], {}, /\[1, 6, 5, 7\] has 6 channels, but an image has at most 4/],
  [[2, 3, 5, 7], {}, /must be one image/],
  [[210], {}, /must be one image, with a height and a width, but is of the shape \[210\]/],
  [[6, 5, 7], { channel: 6 }, /channel must be an integer from 0 to 5/],
  [[5, 5], {}, /has 210 elements, but its dims \[5, 5\] need 25/],
])('a tensor of %j with %j is no image', (dims, options, message) =>
  expect(() => imageFromTensor({ dims, data: new Float32Array(210) }, options)).toThrow(message),
);

test.each(leading(1, ['contain', 'cover', 'fill'] as const))(
  'a map of a blob under %s goes back to where its pixels came from',
  async (fit) => {
    const [width, height, blob] = [90, 50, { size: { width: 48, height: 48 }, fit, layout: 'nhwc' } as const];
    const ramps = Float32Array.from(
      { length: 2 * width * height },
      (_, at) => 1 + (at % 2 ? Math.floor(at / 2 / width) : (at / 2) % width),
    );
    const image = new Mat({ width, height, depth: 'f32', channels: 2 }, ramps);
    const map = blobFromImage(image, blob);
    const back = await evaluate(
      blobMapToImageMap(fit === 'contain' ? map : resize(map, { width: 24, height: 24 }), size(image), blob),
      { backend },
    );
    const [left, right] = fit === 'cover' ? [20, 70] : [0, width];
    for (let y = 0; y < height; y++)
      for (let x = 0; x < width; x++) {
        const isSeen = x >= left && x < right;
        // The outermost pixels of a smaller map are repeated.
        const tolerance = Math.min(x - left, right - 1 - x, y, height - 1 - y) < 2 ? 1.5 : 1e-3;
        const error = Math.hypot(back.at(y, x, 0) - (isSeen ? x + 1 : 0), back.at(y, x, 1) - (isSeen ? y + 1 : 0));
        if (!(error <= tolerance)) expect({ x, y, error }).toBeUndefined();
      }
    expect(back).toMatchObject({ width, height });
  },
);

test('labels go back without blending, and without the border', async () => {
  const labels = matOf('u8', [
    [9, 9],
    [1, 2],
    [3, 4],
    [9, 9],
  ]);
  const blob = { size: { width: 8, height: 16 }, fit: 'contain' } as const;
  const back = await evaluate(blobMapToImageMap(labels, { width: 4, height: 4 }, blob, { interpolation: 'nearest' }), {
    backend,
  });
  expect([...back.data]).toEqual([1, 1, 2, 2, 1, 1, 2, 2, 3, 3, 4, 4, 3, 3, 4, 4]);
});
