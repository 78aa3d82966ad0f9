import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { noise, sampled } from '../../support/helpers.js';
import {
  bmpOf,
  bytesOf,
  decoded,
  expectClose,
  packed,
  parametricCurve,
  profileOf,
  SRGB_CURVE,
  SRGB_PRIMARIES,
  tableCurve,
  tiffOf,
} from '../../support/image-files.js';

function crcOf(bytes: Buffer): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

/** A PNG of one row. */
function pngOf(samples: number[], channels: number, bits: number, chunks: Record<string, Buffer> = {}): Buffer {
  const type = chunks.PLTE ? 3 : [0, 4, 2, 6][channels - 1];
  const IHDR = bytesOf(packed([samples.length / channels, 1], 32), [bits, type, 0, 0, 0]);
  const all = { IHDR, ...chunks, IDAT: deflateSync(bytesOf([0], packed(samples, bits))), IEND: bytesOf() };
  const chunk = ([name, data]: [string, Buffer]) =>
    bytesOf(packed([data.length], 32), name, data, packed([crcOf(bytesOf(name, data))], 32));
  return bytesOf('\x89PNG\r\n\x1a\n', ...Object.entries(all).map(chunk));
}

/** The same samples with a profile, in files that take different ways through the decoders. */
function tagged(samples: number[], channels: number, bits: number, profile: Buffer): Buffer[] {
  const options = { width: samples.length / channels, channels, bits, tags: { 34675: profile } };
  const iCCP = bytesOf('name\0\0', deflateSync(profile, { level: 0 }));
  return [
    tiffOf(samples, options),
    tiffOf(samples, { ...options, isDeflated: true }),
    pngOf(samples, channels, bits, { iCCP }),
  ];
}

const samplesOf = (bits: number, channels: number) => [
  ...noise(40, 1, bits === 8 ? 'u8' : 'u16', channels as any).data,
];
const toSrgb = (light: number) => (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
const toLight = (value: number) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
const LINEAR = profileOf(tableCurve(), SRGB_PRIMARIES);

test.each([8, 16])('%i-bit grey, and colour that is sRGB already, come back as stored', async (bits) => {
  const table = tableCurve(...Array.from({ length: 256 }, (_, at) => Math.round(65535 * toLight(at / 255))));
  const grey = profileOf(tableCurve(461));
  const cases = [
    [1, grey],
    [2, grey],
    [3, grey],
    [3, profileOf(SRGB_CURVE, SRGB_PRIMARIES)],
    [4, profileOf(table, SRGB_PRIMARIES)],
    [3, LINEAR.subarray(0, 140)],
  ] as const;
  for (const [channels, profile] of cases) {
    const samples = samplesOf(bits, channels);
    for (const file of tagged(samples, channels, bits, profile)) expect((await decoded(file)).data).toEqual(samples);
  }
});

test('a profile leaves floats and signed samples alone', async () => {
  for (const [format, data] of [
    [3, [0.125, 2, -1]],
    [2, [5, -6, 7]],
  ] as const) {
    for (const [channels, profile] of [
      [1, profileOf(tableCurve())],
      [3, LINEAR],
    ] as const) {
      const file = tiffOf(data, { width: 3 / channels, channels, bits: 32, format, tags: { 34675: profile } });
      expect((await decoded(file)).data).toEqual(data);
    }
  }
});

test.each(
  sampled(2, [
    ['linear', tableCurve(), (x: number) => x],
    ['gamma', tableCurve(448), (x: number) => x ** 1.75],
    ['table', tableCurve(0, 13107, 65535), (x: number) => (x < 0.5 ? 0.4 * x : 1.6 * x - 0.6)],
    ['offset', parametricCurve(2, 2, 0.75, 0, 0.25), (x: number) => (0.75 * x) ** 2 + 0.25],
    [
      'two-part',
      parametricCurve(4, 2, 0.5, 0.25, 0.5, 0.5, 0.125, 0.125),
      (x: number) => (x < 0.5 ? x / 2 : (x / 2 + 0.25) ** 2) + 0.125,
    ],
  ] as const),
)('16-bit colour with a %s curve is converted exactly, and keeps its alpha', async (_, curve, light) => {
  const samples = samplesOf(16, 4);
  // Red and blue change places.
  const expected = samples.map((value, at) =>
    at % 4 === 3 ? value : 65535 * toSrgb(light(samples[at + 2 - 2 * (at % 4)] / 65535)),
  );
  for (const file of tagged(samples, 4, 16, profileOf(curve, SRGB_PRIMARIES.toReversed()))) {
    expectClose((await decoded(file)).data, expected, 20);
  }
});

test('8-bit colour with another profile is converted, in a BMP too', async () => {
  const bmp = bmpOf([200, 128, 20, 0], { width: 1, height: 1, bits: 24, headerBytes: 124, profile: LINEAR });
  for (const file of [bmp, ...tagged([20, 128, 200], 3, 8, LINEAR)]) {
    expectClose(
      (await decoded(file)).data,
      [20, 128, 200].map((value) => 255 * toSrgb(value / 255)),
      1,
    );
  }
});

test.each([1, 2, 4, 8, 16])('a %i-bit PNG ignores gAMA, and gets alpha from tRNS', async (bits) => {
  const white = bits === 16 ? 65535 : 255;
  const [gAMA, level] = [packed([100000], 32), white / (2 ** bits - 1)];
  expect((await decoded(pngOf([0, 1], 1, bits, { gAMA }))).data).toEqual([0, level]);
  expect((await decoded(pngOf([0, 1], 1, bits, { tRNS: packed([1], 16) }))).data).toEqual([0, white, level, 0]);
  const file =
    bits === 16
      ? pngOf([1, 2, 3, 4, 5, 6], 3, 16, { gAMA, tRNS: packed([1, 2, 3], 16) })
      : pngOf([0, 1], 1, bits, { PLTE: bytesOf([1, 2, 3, 4, 5, 6]), tRNS: bytesOf([0]) });
  expect((await decoded(file)).data).toEqual([1, 2, 3, 0, 4, 5, 6, white]);
});

test.each(['gif', 'webp'] as const)('an animated %s gives its first frame', async (format) => {
  const frames = sharp(Uint8Array.of(255, 0, 0, 0, 0, 255), {
    raw: { width: 1, height: 2, channels: 3, pageHeight: 1 },
  });
  const file = await frames.toFormat(format, { lossless: true }).toBuffer();
  expect((await sharp(file).metadata()).pages).toBe(2);
  expect(await decoded(file, { channels: 3 })).toEqual({ desc: '1x1 u8x3', data: [255, 0, 0] });
});
