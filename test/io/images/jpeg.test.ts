import sharp from 'sharp';
import { expect, test } from 'vitest';
import { readImage } from '../../../src/node.js';
import { noise, sampled } from '../../support/helpers.js';
import { bytesOf, expectUnreadable } from '../../support/image-files.js';

const jpeg = (channels: 1 | 3, options = {}) =>
  sharp(noise(40, 34, 'u8', channels).data, { raw: { width: 40, height: 34, channels } })
    .toColourspace(channels === 1 ? 'b-w' : 'srgb')
    .jpeg(options)
    .toBuffer();

/** Stray bytes between two segments draw a warning from the decoder. */
function untidy(file: Buffer): Buffer {
  const at = file.indexOf('ffc4', 0, 'hex');
  return bytesOf(file.subarray(0, at), [1, 2, 3], file.subarray(at));
}

/** Three blocks of grey 192 in a row, with a restart marker after each. */
const RESTARTS = bytesOf(
  [0xff, 0xd8, 0xff, 0xdb, 0, 67, 0, ...Array(64).fill(128)],
  [0xff, 0xc0, 0, 11, 8, 0, 8, 0, 24, 1, 1, 0x11, 0],
  [0xff, 0xc4, 0, 20, 0x00, 1, ...Array(15).fill(0), 3],
  [0xff, 0xc4, 0, 20, 0x10, 1, ...Array(15).fill(0), 0],
  [0xff, 0xdd, 0, 4, 0, 1, 0xff, 0xda, 0, 8, 1, 1, 0, 0, 63, 0],
  [0x47, 0xff, 0xd0, 0x47, 0xff, 0xd1, 0x47, 0xff, 0xd9],
);

const FILES: [string, () => Promise<Buffer>][] = [
  ['grey', () => jpeg(1)],
  ['colour', () => jpeg(3)],
  ['progressive', () => jpeg(3, { progressive: true })],
  ['untidy', async () => untidy(await jpeg(3))],
  ['restarting', async () => untidy(RESTARTS)],
];

test.each(sampled(2, FILES))('a %s JPEG reads without its end marker, but not without its data', async (_, make) => {
  const file = await make();
  const expected = await readImage(file);
  const open = file.subarray(0, -2);
  for (const variant of [open, file.subarray(0, -1), bytesOf(open, Buffer.alloc(500)), bytesOf(file, 'more')]) {
    expect(await readImage(variant)).toEqual(expected);
  }
  for (const cut of [open.subarray(0, -3), file.subarray(0, file.lastIndexOf('ffda', undefined, 'hex'))]) {
    await expectUnreadable(cut, /cut short/);
    await expectUnreadable(bytesOf(cut, Buffer.alloc(500)), /cut short|Corrupt/);
  }
});

test('an end marker does not make a cut file whole', async () => {
  for (const [file, lost] of [
    [await jpeg(3), 400],
    [await jpeg(1), 60],
    [untidy(RESTARTS), 5],
  ] as const) {
    await expectUnreadable(bytesOf(file.subarray(0, -lost), [0xff, 0xd9]), /cut short/);
  }
});

test.each(
  sampled(
    8,
    Array.from({ length: 16 }, (_, at) => 107 - at),
  ),
)('the zeros that code a flat image (%i) are no padding', async (g) => {
  const flat = sharp({ create: { width: 59, height: g, channels: 3, background: { r: 200, g, b: 40 } } });
  const file = await flat.jpeg({ chromaSubsampling: '4:4:4' }).toBuffer();
  expect(await readImage(file.subarray(0, -2))).toEqual(await readImage(file));
});

test('a JPEG of the grey that stands in for lost data reads', async () => {
  const file = await sharp({ create: { width: 64, height: 64, channels: 3, background: '#808080' } })
    .jpeg()
    .toBuffer();
  for (const variant of [file, file.subarray(0, -2)])
    expect(new Set((await readImage(variant)).data)).toEqual(new Set([128]));
});

test('12-bit and lossless JPEG are named', async () => {
  const frame = RESTARTS.indexOf('ffc0', 0, 'hex');
  await expectUnreadable(Buffer.from(RESTARTS).fill(12, frame + 4, frame + 5), /a 12-bit JPEG/);
  await expectUnreadable(Buffer.from(RESTARTS).fill(0xc3, frame + 1, frame + 2), /a lossless JPEG/);
});
