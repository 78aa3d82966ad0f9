import sharp from 'sharp';
import { expect, test } from 'vitest';
import { readImage } from '../../../src/node.js';
import { leading, noise } from '../../support/helpers.js';
import { bmpOf, decoded, expectClose, expectUnreadable, packed, throughFfmpeg } from '../../support/image-files.js';

const palette = [0x010203, 0x040506, 0x070809];
const colours = (...indices: number[]) => indices.flatMap((index) => [1, 2, 3].map((value) => 3 * index + value));

test.each([12, 16, 40, 52, 56, 64, 108, 124])('a header of %i bytes is read, at every depth', async (headerBytes) => {
  for (const bits of [1, 2, 4, 8]) {
    const rows = Buffer.concat(
      [
        [1, 0, 0],
        [0, 1, 1],
      ].map((row) => Buffer.concat([packed(row, bits)], 4)),
    );
    const file = bmpOf(rows, { width: 3, height: 2, bits, headerBytes, palette: palette.slice(0, 2) });
    expect(await decoded(file)).toEqual({ desc: '3x2 u8x3', data: colours(0, 1, 1, 1, 0, 0) });
  }
  expect((await decoded(bmpOf([6, 5, 4, 0, 3, 2, 1, 0], { width: 1, height: 2, bits: 24, headerBytes }))).data).toEqual(
    colours(0, 1),
  );
});

test('rows may run from the top, and the file header, the offset or the last padding may be missing', async () => {
  const file = bmpOf([1, 0, 0, 0, 2], { width: 1, height: -2, bits: 8, palette });
  const noOffset = Buffer.from(file).fill(0, 10, 14);
  for (const variant of [file, file.subarray(14), noOffset])
    expect((await decoded(variant)).data).toEqual(colours(1, 2));
});

test('a palette of greys gives grey', async () => {
  const file = bmpOf([0x80, 0, 0, 0], { width: 2, height: 1, bits: 1, palette: [0xffffff, 0x101010] });
  expect(await decoded(file)).toEqual({ desc: '2x1 u8x1', data: [16, 255] });
});

test.each([
  ['5-5-5', 0x7e01, { bits: 16 }, 'u8x3', [255, 132, 8]],
  ['5-6-5', 0x07e1, { bits: 16, compression: 3, masks: [0xf800, 0x7e0, 0x1f] }, 'u8x3', [0, 255, 8]],
  ['4-4-4-4', 0x8f10, { bits: 16, compression: 6, masks: [0xf00, 0xf0, 0xf, 0xf000] }, 'u8x4', [255, 17, 0, 136]],
  ['an unused byte', 0x00010203, { bits: 32 }, 'u8x3', [1, 2, 3]],
  ['alpha in the unused byte', 0x80010203, { bits: 32 }, 'u8x4', [1, 2, 3, 128]],
  [
    'no alpha mask',
    0x80010203,
    { bits: 32, compression: 3, headerBytes: 108, masks: [0xff, 0xff00, 0xff0000] },
    'u8x3',
    [3, 2, 1],
  ],
  [
    'alpha first',
    0x01020300,
    { bits: 32, compression: 3, headerBytes: 124, masks: [0xff000000, 0xff0000, 0xff00, 0xff] },
    'u8x4',
    [1, 2, 3, 0],
  ],
  ['10-10-10', 0x3ff00001, { bits: 32, compression: 3, masks: [0x3ff00000, 0xffc00, 0x3ff] }, 'u16x3', [65535, 0, 64]],
])('bit fields: %s', async (_, pixel, options, format, data) => {
  expect(await decoded(bmpOf(packed([pixel], 32, true), { width: 1, height: 1, ...options }))).toEqual({
    desc: `1x1 ${format}`,
    data,
  });
});

test('runs, literals, skips and early ends are expanded', async () => {
  const read = async (bits: number, compression: number, codes: number[]) =>
    (await decoded(bmpOf(codes, { width: 5, height: 3, bits, compression, palette: bits < 24 ? palette : [] }))).data;
  const expected = colours(0, 0, 0, 2, 0, 1, 0, 0, 0, 0, 1, 1, 2, 1, 2);
  expect(await read(8, 1, [2, 1, 0, 3, 2, 1, 2, 0, 0, 0, 1, 1, 0, 2, 2, 1, 1, 2, 0, 1])).toEqual(expected);
  expect(await read(4, 2, [1, 0x10, 4, 0x12, 0, 0, 0, 3, 0x10, 0, 0, 2, 0, 1, 1, 0x20, 0, 1])).toEqual(expected);
  // With a run over the padding of a row, and no code for the end.
  expect(await read(8, 1, [8, 1, 0, 0, 5, 2, 0, 0, 5, 0])).toEqual(
    colours(...[0, 2, 1].flatMap((index) => Array(5).fill(index))),
  );
  expect((await read(24, 4, [2, 3, 2, 1, 0, 3, 6, 5, 4, 9, 8, 7, 3, 2, 1, 0, 0, 1])).slice(30)).toEqual(
    colours(0, 0, 1, 2, 0),
  );
});

test('a PNG or JPEG inside a BMP is read', async () => {
  const image = () => sharp({ create: { width: 1, height: 1, channels: 3, background: '#c83228' } });
  for (const [compression, encoder] of [
    [4, image().jpeg()],
    [5, image().png()],
  ] as const) {
    expectClose(
      (await decoded(bmpOf(await encoder.toBuffer(), { width: 1, height: 1, bits: 0, compression }))).data,
      [200, 50, 40],
      2,
    );
  }
});

test.each([
  [[1, 2, 3], { bits: 24 }, /cut short/],
  [[1, 1], { bits: 8, compression: 1, palette }, /cut short/],
  [[200, 1, 0, 1], { bits: 8, compression: 1, palette }, /a run does not fit/],
  [[0, 3, 0, 0], { bits: 8, palette }, /colour 3 of a palette of 3/],
  [[0, 0, 0, 0], { bits: 16, compression: 3, masks: [5, 8, 16] }, /bit field 0x5 has a gap/],
  [[0, 0, 0, 0], { bits: 1, compression: 3, headerBytes: 64 }, /Huffman/],
  [[0, 0, 0, 0], { bits: 64 }, /64 bits a pixel/],
  [[0, 0, 0, 0], { bits: 24, width: -1 }, /size of -1x1/],
])('%j with %j is refused', (pixels, options, message) =>
  expectUnreadable(bmpOf(pixels, { width: 2, height: 1, ...options }), message),
);

test.each(leading(1, ['pal8', 'bgra', 'bgr24', 'rgb565le', 'rgb555le', 'gray', 'monob']))(
  "ffmpeg's %s BMP is read",
  async (format) => {
    const file = throughFfmpeg(
      noise(13, 7, 'u8', 4).data as any,
      '-f rawvideo -s 13x7 -pix_fmt rgba',
      `-pix_fmt ${format} -c:v bmp -f image2pipe`,
    );
    const expected = throughFfmpeg(file, '-f bmp_pipe', '-pix_fmt rgba -f rawvideo');
    expectClose((await readImage(file, { channels: 4 })).data, expected, format.startsWith('rgb5') ? 1 : 0);
  },
);
