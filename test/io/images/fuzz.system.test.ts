import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { FuseError, Mat, setLimits } from '../../../src/index.js';
import { encodeImage, readImage } from '../../../src/node.js';
import { expectFailure, noise, runs } from '../../support/helpers.js';
import {
  bmpOf,
  bytesOf,
  parametricCurve,
  profileOf,
  SRGB_PRIMARIES,
  tableCurve,
  tiffOf,
} from '../../support/image-files.js';

const ramp = Array.from({ length: 120 }, (_, at) => at);
const tiff = (options: object) => tiffOf(ramp, { width: 6, height: 4, rowsPerStrip: 2, ...options });
const bmp = (pixels: number[], options: object) =>
  bmpOf(pixels, { width: 3, height: 2, bits: 8, palette: [1, 2, 3], ...options });
const jpeg = (options: object) =>
  sharp(noise(17, 9, 'u8', 3).data, { raw: { width: 17, height: 9, channels: 3 } })
    .jpeg(options)
    .toBuffer();
const logLuv = { width: 2, height: 1, channels: 3, bits: 16, format: 2, photometric: 32845 };

/** Sound files to damage, and the number of tries. Those that reach sharp get fewer. */
const SEEDS: [string, number, Uint8Array[]][] = [
  [
    'BMP',
    6000,
    [
      bmp([0, 1, 2, 0, 2, 1, 0, 0], { headerBytes: 12 }),
      bmp([3, 1, 0, 0, 0, 3, 1, 2, 1, 0, 0, 1], { compression: 1 }),
      bmp([2, 0x12, 0, 2, 0, 1, 1, 0x10, 0, 1], { bits: 4, compression: 2 }),
      bmp(ramp.slice(0, 16), { bits: 16, compression: 6, masks: [0xf00, 0xf0, 0xf, 0xf000], palette: [] }),
      await encodeImage(noise(3, 2, 'u8', 4), 'bmp'),
    ],
  ],
  [
    'PNM',
    6000,
    [
      ...['P1 3 2 010 110', 'P2\n# a\n2 2\n300\n1 2 3 4', 'P4 9 1\nab', 'P6 1 1 999\n\0a\0b\0c', 'Pf 1 1 -1\nabcd'].map(
        (text) => bytesOf(text),
      ),
      await encodeImage(noise(2, 2, 'u8', 2), 'pam'),
    ],
  ],
  [
    'Radiance',
    4000,
    [
      await encodeImage(Mat.from([ramp.slice(0, 9), ramp.slice(0, 9)], 'f32'), 'hdr'),
      bytesOf('#?RGBE\nFORMAT=32-bit_rle_xyze\n\n+X 1 -Y 4\n', [5, 0, 0, 136, 1, 1, 1, 3]),
    ],
  ],
  [
    'plain TIFF',
    8000,
    [
      tiff({ bits: 12, photometric: 0, tags: { 274: [6], 254: [1] } }),
      tiff({
        bits: 64,
        format: 3,
        channels: 2,
        isBigTiff: true,
        isBigEndian: true,
        isPlanar: true,
        tags: { 338: [1] },
      }),
      tiff({ bits: 2, photometric: 3, tile: 16, tags: { 320: ramp.slice(0, 12) } }),
      tiff({
        channels: 3,
        photometric: 6,
        tags: { 530: [2, 2], 529: [0.3, 0.6, 0.1], 532: [0, 255, 128, 255, 128, 255] },
      }),
      tiff({ channels: 3, photometric: 8, tags: { 318: [0.3, 0.3] } }),
      tiff({ ...logLuv, chunks: [bytesOf([2, 64, 63, 128, 0, 2, 81, 184, 128, 9])], tags: { 259: [34676] } }),
    ],
  ],
  [
    'compressed TIFF',
    1000,
    [
      tiff({ bits: 32, format: 3, isDeflated: true, predictor: 3 }),
      tiff({ bits: 16, isDeflated: true, predictor: 2, tile: 16 }),
      tiff({ channels: 3, isDeflated: true }),
      tiff({ ...logLuv, tags: { 259: [34677] } }),
    ],
  ],
  [
    'ICC',
    150,
    [tableCurve(0, 9, 65535), parametricCurve(1, 2, 1, 0)].map((curve) =>
      tiff({ width: 1, height: 1, channels: 3, bits: 16, tags: { 34675: profileOf(curve, SRGB_PRIMARIES) } }),
    ),
  ],
  ['JPEG', 400, [await jpeg({}), await jpeg({ progressive: true })]],
];

const edits = fc.array(
  fc.record({
    at: fc.noBias(fc.nat(9999)),
    removed: fc.constantFrom(undefined, undefined, undefined, undefined, undefined, 0, 3, 1e4),
    bytes: fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 2, 8, 10, 32, 57, 127, 128, 255)), {
      minLength: 1,
      maxLength: 4,
    }),
  }),
  { minLength: 1, maxLength: 3 },
);

test.each(SEEDS)('a damaged %s file gives an image or a FuseError', async (_, count, seeds) => {
  for (const seed of seeds) expect(await readImage(seed)).toBeInstanceOf(Mat);
  const property = fc.asyncProperty(fc.nat(seeds.length - 1), edits, async (index, changes) => {
    const file = [...seeds[index]];
    for (const { at, removed, bytes } of changes) file.splice(at % file.length, removed ?? bytes.length, ...bytes);
    const result = await readImage(Uint8Array.from(file)).catch((error) => error);
    if (result instanceof Mat) return;
    expect(result).toBeInstanceOf(FuseError);
    expect(['io', 'limit_exceeded']).toContain(result.code);
    // A read past the end or a missing value would be wrapped like any other failure, and name no cause.
    expect(result.cause?.name ?? 'Error', result.message).toBe('Error');
  });
  const before = setLimits({ pixels: 2 ** 20 });
  await fc.assert(property, runs(count)).finally(() => setLimits(before));
});

const claiming = (side: number) => [
  bmp([0, 0, 0, 0], { width: side, height: side }),
  bmp([0, 1], { width: side, height: side, compression: 1 }),
  ...['P1', 'P2', 'P4', 'P6', 'PF'].map((magic) => bytesOf(`${magic} ${side} ${side} 1\n0 0 0`)),
  bytesOf(`P7\nWIDTH ${side}\nHEIGHT ${side}\nDEPTH 4\nMAXVAL 255\nENDHDR\n0`),
  bytesOf(`#?RADIANCE\n\n-Y ${side} +X ${side}\n0000`),
  ...[1, 8, 34676].map((compression) =>
    tiff({
      bits: 32,
      format: 3,
      rowsPerStrip: 4,
      photometric: compression > 8 ? 32844 : 1,
      tags: { 256: [side], 257: [side], 278: [side], 259: [compression] },
    }),
  ),
];

test('a header that claims a huge image is refused before memory is taken', async () => {
  const before = process.memoryUsage().arrayBuffers;
  for (const [side, code, message] of [
    [60000, 'limit_exceeded', /pixels limit/],
    [16000, 'io', /cut short/],
  ] as const) {
    for (const file of claiming(side)) {
      await expectFailure(() => readImage(file), code, message);
      expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 24);
    }
  }
});
