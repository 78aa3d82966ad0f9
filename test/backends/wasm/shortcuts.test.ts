// Optimisations that need a large image, a wide window or a mask with flat areas, which random graphs seldom have.
import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { assertEquivalent } from '../../../src/testing.js';
import { noise, pipelineOf, sampled } from '../../support/helpers.js';

async function sourceOf(images: f.Mat[], build: (...images: any[]) => any): Promise<string> {
  const { pipeline, inputs } = pipelineOf(images, build);
  await assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
  using compiled = await pipeline.compile(inputs, { backend: 'wasm' });
  return compiled
    .explain()
    .kernels.map(({ source }) => source)
    .join('\n');
}

const count = (source: string, op: string) => source.split(op).length - 1;

/** Runs of every length, so that some blocks are all set, some all clear, and lone pixels lie at each distance from a block. */
function patches(width: number, height: number, background: number): f.Mat {
  const mask = new f.Mat({ width, height, depth: 'u8', channels: 1 });
  mask.data.fill(background);
  for (let y = 0; y < height; y++)
    mask.data.fill(255 - background, y * width + ((7 * y) % width), y * width + ((7 * y) % width) + (y % 3) ** 5);
  return mask;
}

const MASKED = [1, 3, 4].flatMap((channels) =>
  ['reflect_101', 'constant', 'replicate', 'reflect', 'wrap'].flatMap((border) =>
    [0, 255].map((background) => ({ channels, border, background })),
  ),
);

test.each(sampled(7, MASKED))(
  'a blur that a mask discards is skipped, with %o',
  async ({ channels, border, background }) => {
    const source = await sourceOf([noise(149, 45, 'u8', channels as any), patches(149, 45, background)], (a, mask) => {
      const soft = f.gaussianBlur(a, 41, { border: border as any });
      return background === 0 ? f.mask(soft, mask) : f.select(a, soft, mask);
    });
    // The columns' sums are skipped too, unless a row's far end may read them.
    expect(count(source, 'i8x16.bitmask')).toBeGreaterThanOrEqual(border === 'wrap' ? 1 : 2);
  },
);

test('a cheap choice has no branch', async () => {
  const images = [noise(40, 9), patches(40, 9, 0)];
  expect(await sourceOf(images, (a, mask) => f.select(a, f.gaussianBlur(a, 3), mask))).not.toContain('bitmask');
});

test.each(sampled(3, [1, 15, 16, 17, 63, 64, 65, 130]))('a wide filter holds at a width of %i', async (width) => {
  const lopsided = Array.from({ length: 28 }, (_, at) => (at % 5) - 1);
  const source = await sourceOf([noise(width, 6), noise(width, 6, 'f32', 2)], (a, b) => ({
    bytes: f.gaussianBlur(a, 29),
    floats: f.gaussianBlur(b, 27),
    sums: f.sepFilter2D(a, lopsided, lopsided, { depth: 'i32' }),
  }));
  expect(source).toContain('i32x4.dot_i16x8_s');
});

test('bytes that a stencil adds stay in 16-bit lanes', async () => {
  const source = await sourceOf([noise(37, 9, 'u8', 4)], (a) => f.sobel(f.cvtColor(a, 'gray'), 1, 0, { depth: 'i16' }));
  expect(source).not.toMatch(/i8x16.narrow|load8x8/);
});

test('a large image looks up two bytes at a time', async () => {
  const levels = Array.from({ length: 256 }, (_, level) => (level * 89 + 7) % 256);
  const image = noise(1025, 257, 'u8', 4);
  const { pipeline, inputs } = pipelineOf([image], (a) => f.lut(a, levels));
  using compiled = await pipeline.compile(inputs, { backend: 'wasm' });
  const { data } = (await compiled.run(inputs)).out as f.Mat;
  expect(data.findIndex((value, at) => value !== levels[image.data[at]])).toBe(-1);
  expect(compiled.explain().kernels[0].source).toContain('v128.load16_lane');
});

test('the four rows of a butterfly share their loads', async () => {
  const kernels = (await sourceOf([noise(64, 256, 'f32', 2)], (a) => f.dft(a))).split('(module');
  const ratios = kernels.map((source) => count(source, 'f32x4.mul') / count(source, 'v128.store'));
  // On its own, an element takes six products.
  expect(ratios.filter((ratio) => ratio > 1 && ratio < 4).length).toBeGreaterThanOrEqual(3);
});

test('pixels of twelve bytes are read as whole vectors', async () => {
  const source = await sourceOf([noise(40, 5, 'f32', 3)], (a) => f.resize(a, { width: 40, height: 12 }));
  expect(source.slice(source.lastIndexOf(';; a row of'))).not.toContain('shuffle');
});

test.each(sampled(2, [37, 1, 16, 130]))(
  'costly indices of tables are stored by a loop of their own, at a width of %i',
  async (width) => {
    const source = await sourceOf([noise(width, 9, 'u8', 3)], (a) => {
      const [lightness, ...rest] = f.split(f.cvtColor(a, 'rgb2lab'));
      return f.cvtColor(f.merge([f.clahe(lightness), ...rest] as any), 'lab2rgb');
    });
    const back = source.slice(source.lastIndexOf('cvtColor'), source.lastIndexOf('a band of rows'));
    expect(back).toContain('v128.load8_lane');
    expect(back).not.toContain('extract_lane');
  },
);

test('a build for any size keeps a stencil apart from a stage that samples it', async () => {
  const kernelsFor = async (desc: object) => {
    const { pipeline } = pipelineOf([noise(64, 48)], (a) => f.canny(f.gaussianBlur(a, 5), 50, 150));
    using compiled = await pipeline.compile({ in0: { depth: 'u8', channels: 1, ...desc } } as any, { backend: 'wasm' });
    return compiled.explain().kernels.length;
  };
  expect(await kernelsFor({})).toBeGreaterThan(await kernelsFor({ width: 64, height: 48 }));
});
