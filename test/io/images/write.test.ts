import sharp from 'sharp';
import { expect, test } from 'vitest';
import { Mat } from '../../../src/index.js';
import { encodeImage, readImage } from '../../../src/node.js';
import { expectFailure, leading, noise } from '../../support/helpers.js';
import { bytesOf, decoded, throughFfmpeg } from '../../support/image-files.js';

const LOSSLESS = [
  ['tiff', 'i8 i16 i32 f32 f64', [1, 2, 3, 4]],
  ['bmp', 'u8', [1, 3, 4]],
  ['pnm', 'u8 u16', [1, 3]],
  ['pam', 'u8 u16', [1, 2, 3, 4]],
  ['pfm', 'f32', [1, 3]],
] as const;

test.each(LOSSLESS)('%s keeps %s exactly', async (format, depths, channelCounts) => {
  for (const depth of depths.split(' ')) {
    for (const channels of channelCounts) {
      const part = noise(15, 9, depth as any, channels).roi({ x: 1, y: 1, width: 13, height: 7 });
      expect(await readImage(await encodeImage(part, format))).toEqual(part.clone());
    }
  }
});

const READ_BY_FFMPEG = [
  ['bmp', 'u8', 4, 'rgba'],
  ['bmp', 'u8', 3, 'rgb24'],
  ['bmp', 'u8', 1, 'pal8'],
  ['ppm', 'u16', 3, 'rgb48le'],
  ['pgm', 'u8', 1, 'gray'],
  ['pam', 'u8', 2, 'ya8'],
  ['pam', 'u16', 4, 'rgba64le'],
] as const;

test.each(leading(1, READ_BY_FFMPEG))('ffmpeg reads %s of %sx%i', async (format, depth, channels, layout) => {
  const image = noise(13, 7, depth, channels);
  const pixels = throughFfmpeg(await encodeImage(image, format), `-f ${format}_pipe`, `-pix_fmt ${layout} -f rawvideo`);
  expect(pixels.subarray(0, image.data.byteLength)).toEqual(Buffer.from(image.data.buffer));
  // The indices of a palette are followed by its colours.
  if (layout === 'pal8') expect([...pixels.subarray(-8)]).toEqual([254, 254, 254, 255, 255, 255, 255, 255]);
});

test('libtiff reads a float TIFF of several strips', async () => {
  const image = noise(300, 250, 'f32');
  const file = sharp(await encodeImage(image, 'tif'));
  const pixels = await file
    .toColourspace((await file.metadata()).space)
    .raw({ depth: 'float' })
    .toBuffer();
  expect(pixels.equals(Buffer.from(image.data.buffer))).toBe(true);
});

test('PBM and PFM have the bytes that their specifications give', async () => {
  expect(bytesOf(await encodeImage(Mat.from([[0, 255, 0]], 'u8'), 'pbm'))).toEqual(bytesOf('P4\n3 1\n\xa0'));
  expect(bytesOf(await encodeImage(Mat.from([[1], [2]], 'f32'), '.PFM'))).toEqual(
    bytesOf('Pf\n1 2\n-1.0\n\0\0\0\x40\0\0\x80\x3f'),
  );
});

test('channels change only where nothing is lost', async () => {
  const through = async (pixel: number[], format: string) =>
    (await decoded(await encodeImage(Mat.from([[pixel]], 'u8'), format))).data;
  expect(await through([9], 'ppm')).toEqual([9, 9, 9]);
  expect(await through([9, 255], 'pgm')).toEqual([9]);
  expect(await through([9, 7], 'bmp')).toEqual([9, 9, 9, 7]);
  await expectFailure(() => through([1, 2, 3], 'pgm'), 'type_mismatch', /grey for .pgm \(see cvtColor\)/);
  await expectFailure(() => through([1, 2, 3, 4], 'ppm'), 'type_mismatch', /partly transparent/);
  await expectFailure(() => through([128], 'pbm'), 'invalid_data', /0 or 255 \(see threshold\), but is 128/);
});

test('encodeImage checks its arguments', async () => {
  const image = noise(2, 2);
  await expectFailure(() => encodeImage(image, 'exr'), 'invalid_argument', /OpenEXR is not written: .tiff/);
  await expectFailure(() => encodeImage(image, undefined as any), 'invalid_argument', /format must be one of .png/);
  await expectFailure(() => encodeImage(image, 'jpg', { qualty: 1 } as any), 'unknown_option', /qualty/);
  await expectFailure(() => encodeImage(image, 'pfm'), 'type_mismatch', /^encodeImage: image must be of depth f32/);
  for (const value of [-1, NaN, Infinity]) {
    await expectFailure(() => encodeImage(Mat.from([[value]], 'f32'), 'hdr'), 'invalid_data', /from 0 to below/);
  }
});

test('the bytes have a buffer of their own, and do not depend on later changes to the image', async () => {
  const image = noise(16, 16, 'u8', 3);
  const [expected, pending] = [
    image.clone(),
    [encodeImage(image, 'png'), encodeImage(image, 'jpg', { quality: 5 }), encodeImage(image, 'jpg')],
  ];
  image.data.fill(0);
  const [png, coarse, fine] = await Promise.all(pending);
  expect(await readImage(png.buffer)).toEqual(expected);
  expect(coarse.length).toBeLessThan(fine.length);
});
