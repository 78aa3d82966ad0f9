import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { readImage } from '../../../src/node.js';
import { leading, longTest, noise, runs } from '../../support/helpers.js';
import { bytesOf, decoded, expectClose, expectUnreadable, throughFfmpeg, tiffOf } from '../../support/image-files.js';

const KINDS = [
  ...[
    [8, 'u8'],
    [10, 'u16'],
    [12, 'u16'],
    [14, 'u16'],
    [16, 'u16'],
    [24, 'i32'],
    [31, 'i32'],
    [32, 'f64'],
    [64, 'f64'],
  ].map((kind) => [1, ...kind]),
  ...[
    [4, 'i8'],
    [8, 'i8'],
    [12, 'i16'],
    [16, 'i16'],
    [24, 'i32'],
    [32, 'i32'],
    [64, 'f64'],
  ].map((kind) => [2, ...kind]),
  [3, 32, 'f32'],
  [3, 64, 'f64'],
] as [number, number, string][];

test.each(KINDS)(
  'samples of format %i and %i bits come back as stored, as %s, in every layout',
  async (format, bits, depth) => {
    const layouts = fc.record({
      width: fc.integer({ min: 1, max: 20 }),
      height: fc.integer({ min: 1, max: 20 }),
      channels: fc.integer({ min: 1, max: 4 }),
      isBigEndian: fc.boolean(),
      isBigTiff: fc.boolean(),
      isPlanar: fc.boolean(),
      isDeflated: fc.boolean(),
      isPredicted: fc.boolean(),
      tile: fc.constantFrom(undefined, 16, 7),
      rowsPerStrip: fc.integer({ min: 1, max: 30 }),
    });
    const property = fc.asyncProperty(layouts, async (layout) => {
      const { width, height, channels, isDeflated, isPredicted } = layout;
      const range = 2 ** Math.min(bits, 50);
      const data = Array.from(noise(width, height, 'u16', channels as any).data, (value) =>
        format === 3
          ? (value - 30000) / 64
          : Math.floor((value / 65535) * (range - 1)) - (format === 2 ? range / 2 : 0),
      );
      const predictor = isDeflated && isPredicted && [8, 16, 32, 64].includes(bits) ? Math.max(format, 2) : undefined;
      const file = tiffOf(data, { ...layout, format, bits, predictor });
      expect(await decoded(file)).toEqual({ desc: `${width}x${height} ${depth}x${channels}`, data });
    });
    const { seed, numRuns } = runs(40);
    await fc.assert(property, { seed: seed + 4 * bits + format, numRuns });
  },
);

test('floats of 16 and 24 bits become f32', async () => {
  const data = [1, -2.5, 0, Infinity, NaN];
  expect(
    await decoded(tiffOf([0x3c00, 0xc100, 0, 0x7c00, 0x7e00, 1, 0x7bff], { width: 7, bits: 16, format: 3 })),
  ).toEqual({
    desc: '7x1 f32x1',
    data: [...data, 2 ** -24, 65504],
  });
  const file = tiffOf([0x3f0000, 0xc04000, 0, 0x7f0000, 0x7f8000], {
    width: 5,
    bits: 24,
    format: 3,
    isDeflated: true,
    predictor: 3,
  });
  expect((await decoded(file)).data).toEqual(data);
});

test.each([1, 2, 4, 6])('%i bits are stretched to a byte, and min-is-white is inverted', async (bits) => {
  const stored = [0, 2 ** bits - 1, 1];
  const data = [0, 255, Math.round(255 / stored[1])];
  expect((await decoded(tiffOf(stored, { width: 3, bits }))).data).toEqual(data);
  expect((await decoded(tiffOf(stored, { width: 3, bits, photometric: 0 }))).data).toEqual(data.map((v) => 255 - v));
});

test.each([false, true])(
  'min-is-white keeps alpha, and associated alpha is undone (deflated: %s)',
  async (isDeflated) => {
    const read = async (samples: number[], options: object) =>
      (await decoded(tiffOf(samples, { width: 1, isDeflated, ...options }))).data;
    expect(await read([1000], { bits: 16, photometric: 0 })).toEqual([64535]);
    expect(await read([10, 20], { channels: 2, photometric: 0 })).toEqual([245, 20]);
    expect(await read([51, 10, 0, 51], { channels: 4, tags: { 338: [1] } })).toEqual([255, 50, 0, 51]);
    expect(await read([51, 10, 0, 51], { channels: 4, tags: { 338: [2] } })).toEqual([51, 10, 0, 51]);
    expect(await read([2, 0.25], { channels: 2, bits: 32, format: 3, tags: { 338: [1] } })).toEqual([8, 0.25]);
  },
);

test('a palette is expanded, whether its entries have 16 bits or 8', async () => {
  const map = [10, 20, 30, 40, 11, 21, 31, 41, 12, 22, 32, 42];
  const read = (samples: number[], colours: number[], channels = 1) =>
    decoded(tiffOf(samples, { width: 2, bits: 2, channels, photometric: 3, tags: { 320: colours } }));
  for (const scale of [1, 257]) {
    expect(
      await read(
        [3, 1],
        map.map((value) => value * scale),
      ),
    ).toEqual({ desc: '2x1 u8x3', data: [40, 41, 42, 20, 21, 22] });
  }
  expect(
    await read(
      [3, 1, 0, 3],
      map.map((_, at) => map[at % 4]),
      2,
    ),
  ).toEqual({ desc: '2x1 u8x2', data: [40, 85, 10, 255] });
});

test('every orientation is turned upright', async () => {
  const uprights = ['123456', '321654', '654321', '456123', '142536', '415263', '635241', '362514'];
  for (const [index, expected] of uprights.entries()) {
    const { desc, data } = await decoded(
      tiffOf([1, 2, 3, 4, 5, 6], { width: 3, height: 2, bits: 32, format: 3, tags: { 274: [index + 1] } }),
    );
    expect([desc, data.join('')]).toEqual([`${index < 4 ? '3x2' : '2x3'} f32x1`, expected]);
  }
});

test('Lab becomes sRGB, under the white that the file means', async () => {
  // The sRGB colour (200, 50, 40).
  const [d65, d50] = [
    [45.2, 57.4, 42.1],
    [46, 58.3, 43.9],
  ];
  const read = async ([l, a, b]: number[], photometric: number, tags = {}) => {
    const samples = photometric === 8 ? [l * 655.35, a * 256, b * 256] : [l * 652.8, (a + 128) * 256, (b + 128) * 256];
    return (
      await decoded(tiffOf(samples.map(Math.round), { width: 1, channels: 3, bits: 16, photometric, tags }), {
        depth: 'u8',
      })
    ).data;
  };
  for (const rgb of [await read(d65, 8), await read(d50, 9), await read(d50, 8, { 318: [0.3457, 0.3585] })]) {
    expectClose(rgb, [200, 50, 40], 1);
  }
  const blue = sharp({ create: { width: 1, height: 1, channels: 3, background: '#5060c8' } });
  expectClose(
    (await decoded(await blue.toColourspace('labs').tiff({ compression: 'lzw' }).toBuffer(), { depth: 'u8' })).data,
    [80, 96, 200],
    1,
  );
  expect(await decoded(tiffOf([128], { width: 1, photometric: 8 }))).toEqual({ desc: '1x1 u8x1', data: [119] });
});

test('CMYK becomes sRGB in any layout, with its alpha', async () => {
  const inks = [0, 200, 220, 20];
  const expected = [
    ...(await sharp(tiffOf(inks, { width: 1, channels: 4, photometric: 5 }))
      .raw()
      .toBuffer()),
  ];
  expect(expected[0]).toBeGreaterThan(2 * expected[1]);
  const file = tiffOf([...inks, 77], { width: 1, channels: 5, photometric: 5, isPlanar: true, tags: { 338: [2] } });
  expect((await decoded(file)).data).toEqual([...expected, 77]);
});

test('YCbCr becomes RGB, by its subsampling and range', async () => {
  const chunks = [bytesOf([16, 235, 126, 16, 128, 128], [81, 0, 81, 0, 90, 240])];
  const tags = { 530: [2, 2], 532: [16, 235, 128, 240, 128, 240] };
  const { desc, data } = await decoded(tiffOf([], { width: 3, height: 2, channels: 3, photometric: 6, chunks, tags }));
  expect(desc).toBe('3x2 u8x3');
  expectClose(data, [0, 0, 0, 255, 255, 255, 255, 0, 0, 128, 128, 128, 0, 0, 0, 255, 0, 0], 1);
});

test('LogLuv becomes linear RGB, and LogL luminance', async () => {
  const read = (width: number, photometric: number, compression: number, bytes: number[]) =>
    decoded(
      tiffOf([], {
        width,
        channels: photometric === 32845 ? 3 : 1,
        bits: 16,
        format: 2,
        photometric,
        chunks: [bytesOf(bytes)],
        tags: { 259: [compression] },
      }),
    );
  // White of luminance 1, then the red primary (u' 0.451, v' 0.523) of luminance 0.5.
  const colour = await read(2, 32845, 34676, [2, 64, 63, 128, 0, 2, 81, 184, 2, 192, 214]);
  expect(colour.desc).toBe('2x1 f32x3');
  expectClose(colour.data, [1, 1, 1, 0.5 / 0.2127, 0, 0], 0.02);
  expectClose((await read(3, 32844, 34676, [3, 66, 192, 0, 129, 0])).data, [4, -1, 0], 0.01);
  // An index past the table stands for the white of equal energy.
  expectClose((await read(1, 32845, 34677, [192, 63, 255])).data, [1.205, 0.948, 0.909], 0.01);
});

test('the first image that is no preview is read', async () => {
  for (const isDeflated of [false, true]) {
    for (const [subfile, expected] of [
      [0, [9]],
      [1, [1, 2]],
    ] as const) {
      const first = tiffOf([9], { width: 1, tags: { 254: [subfile] } });
      const second = tiffOf([1, 2], { width: 2, isDeflated, base: first.length });
      second.copy(first, first.length - 4, 4, 8);
      expect((await decoded(bytesOf(first, second))).data).toEqual(expected);
    }
  }
});

test('tags that simple writers leave out are not missed, nor the tiles of a sparse file', async () => {
  const tags = { 259: null, 262: null, 277: null, 278: null, 279: null, 339: null };
  expect((await decoded(tiffOf([1, 2], { width: 1, height: 2, tags }))).data).toEqual([1, 2]);
  const sparse = tiffOf([7, 8], { width: 1, height: 2, rowsPerStrip: 1, tags: { 273: [0, 9], 279: [0, 1] } });
  expect((await decoded(sparse)).data).toEqual([0, 8]);
});

test.each([
  [{ format: 6, bits: 64 }, /complex samples/],
  [{ format: 3, bits: 8 }, /8-bit float samples/],
  [{ channels: 5 }, /5 channels/],
  [{ channels: 3, tags: { 258: [5, 6, 5] } }, /channels differ in depth/],
  [{ photometric: 32803 }, /camera's raw file.*dcraw/],
  [{ photometric: 10, channels: 3 }, /ITULab/],
  [{ photometric: 77 }, /photometric interpretation 77/],
  [{ photometric: 5, channels: 4, bits: 32, format: 3 }, /CMYK TIFF of 4 32-bit float/],
  [{ photometric: 5, channels: 4, tags: { 332: [2] } }, /inks other than CMYK/],
  [{ photometric: 6, channels: 3, isPlanar: true }, /YCbCr TIFF subsampled 2x2 in planes/],
  [{ tags: { 259: [34712] } }, /JPEG 2000 compression.*vips copy/],
  [{ channels: 3, photometric: 1, tags: { 259: [7] } }, /3 8-bit unsigned channels.*JPEG compression/],
  [{ tile: 16, tags: { 322: [2 ** 27] } }, /tiles are far larger/],
  [{ bits: 64 }, /integers above 2\^53/],
  [{ tags: { 257: [500], 278: [500] } }, /cut short/],
])('%j is refused by name', (options, message) =>
  expectUnreadable(tiffOf([2n ** 60n], { width: 1, ...options }), message),
);

const CODECS = ['lzw', 'packbits', 'deflate'].flatMap((codec) => [
  ['rgba64le', 4, codec],
  ['ya16le', 2, codec],
  ['gray16le', 1, codec],
]);

test.each(leading(1, CODECS))(
  "ffmpeg's %s TIFF (%i channels, %s) is read exactly",
  async (format, channels: any, codec) => {
    const image = noise(33, 70, 'u16', channels);
    const from = `-f rawvideo -s 33x70 -pix_fmt ${format}`;
    const file = throughFfmpeg(
      new Uint8Array(image.data.buffer),
      from,
      `-c:v tiff -compression_algo ${codec} -f image2pipe`,
    );
    expect(await readImage(file)).toEqual(image);
  },
);

test.each(['jpeg', 'webp', 'ccittfax4', 'lzw'])('tiles compressed by %s are read', async (compression: any) => {
  const isFax = compression === 'ccittfax4';
  const white = sharp({ create: { width: 40, height: 20, channels: 3, background: 'white' } }).toColourspace(
    isFax ? 'b-w' : 'srgb',
  );
  const file = await white
    .tiff({ compression, quality: 100, tile: true, tileWidth: 16, tileHeight: 16, ...(isFax && { bitdepth: 1 }) })
    .toBuffer();
  expectClose((await decoded(file)).data, Array(isFax ? 800 : 2400).fill(255), 1);
});

test.each([8, 32])('a damaged strip or tile of %i bits is an error', async (bits) => {
  for (const tile of [undefined, 16]) {
    const chunks = [deflateSync(Buffer.alloc(32 * bits)), deflateSync(Buffer.alloc(100))];
    const file = tiffOf([], { width: 16, height: 32, rowsPerStrip: 16, tile, bits, isDeflated: true, chunks });
    await expectUnreadable(file, /Not enough data|read error/);
  }
});

test('a fax tile that the file lacks is an error', async () => {
  const tags = { 259: [4], 324: [5000], 325: [20] };
  await expectUnreadable(
    tiffOf([], { width: 16, height: 16, tile: 16, bits: 1, photometric: 0, tags }),
    /error.*tile 0/,
  );
});

longTest('a compressed strip of more than 50 MB is read', async () => {
  const chunks = [deflateSync(Buffer.alloc(8000 * 8000, 5), { level: 0 })];
  const { data } = await readImage(tiffOf([], { width: 8000, height: 8000, isDeflated: true, chunks }));
  expect([data.length, data[0], data.at(-1)]).toEqual([64e6, 5, 5]);
});
