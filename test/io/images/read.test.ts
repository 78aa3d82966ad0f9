import { expect, test } from 'vitest';
import { cvtColor } from '../../../src/index.js';
import { encodeImage, readImage } from '../../../src/node.js';
import { expectFailure, noise, runWith } from '../../support/helpers.js';
import { bytesOf, decoded, expectUnreadable, tiffOf } from '../../support/image-files.js';

test('channels are repeated, mixed, dropped or added', async () => {
  const stored = [[9], [9, 7], [200, 50, 40], [200, 50, 40, 7]];
  const expected = [
    [[9], [9, 255], [9, 9, 9], [9, 9, 9, 255]],
    [[9], [9, 7], [9, 9, 9], [9, 9, 9, 7]],
    [[94], [94, 255], [200, 50, 40], [200, 50, 40, 255]],
    [[94], [94, 7], [200, 50, 40], [200, 50, 40, 7]],
  ];
  for (const [index, pixel] of stored.entries()) {
    const file = tiffOf(pixel, { width: 1, channels: pixel.length });
    for (const data of expected[index]) expect((await decoded(file, { channels: data.length })).data).toEqual(data);
  }
});

test.each(['u8', 'u16'] as const)('%s grey is that of cvtColor', async (depth) => {
  const image = noise(50, 20, depth, 3);
  const expected = await runWith([image], (a) => cvtColor(a, 'rgb2gray'), { backend: 'reference' });
  expect(await readImage(await encodeImage(image, 'pam'), { channels: 1 })).toEqual(expected);
});

test.each([
  [{ bits: 8 }, [1, 255], 'u16', [257, 65535, 65535, 65535]],
  [{ bits: 8 }, [51, 255], 'f64', [0.2, 1, 1, 1]],
  [{ bits: 16 }, [128, 129], 'u8', [0, 255, 1, 255]],
  [{ bits: 12 }, [1, 4095], 'u16', [16, 65535, 65535, 65535]],
  [{ bits: 12 }, [1, 4095], undefined, [1, 4095, 4095, 4095]],
  [{ bits: 16 }, [1, 65535], 'i32', [1, 65535, 65535, 65535]],
  [{ bits: 32, format: 3 }, [0.25, 7], 'u8', [64, 255, 255, 255]],
  [{ bits: 16, format: 2 }, [-5, 300], 'f32', [-5, 1, 300, 1]],
  [{ bits: 16, format: 2 }, [-5, 300], 'u8', [0, 255, 255, 255]],
  [{ bits: 64 }, [0, 300], 'u16', [0, 65535, 300, 65535]],
])('%j: %j at depth %s, with alpha added, is %j', async (options, samples, depth, data) => {
  expect((await decoded(tiffOf(samples, { width: 2, ...options }), { depth, channels: 2 })).data).toEqual(data);
});

test('a depth stretches the maxval to white, in small and large images alike', async () => {
  for (const width of [1, 300]) {
    const file = bytesOf(`P5 ${width} 1 15\n`, Array(width).fill(3));
    expect((await decoded(file, { depth: 'u8' })).data).toEqual(Array(width).fill(51));
  }
});

test('options are checked, and the arguments of map are no options', async () => {
  const file = bytesOf('P2 1 1 255 7');
  await expectFailure(
    () => decoded(file, { chanels: 3 }),
    'unknown_option',
    /"chanels"; the options are channels, depth/,
  );
  await expectFailure(
    () => decoded(file, { channels: 5 }),
    'invalid_argument',
    /channels must be an integer from 1 to 4/,
  );
  await expectFailure(() => decoded(file, { depth: 8 }), 'invalid_argument', /depth must be one of "u8"/);
  await expectFailure(() => decoded(file, 0 as any), 'invalid_argument', /options must be an object/);
  expect((await Promise.all([file, file].map(readImage))).map(({ data }) => data[0])).toEqual([7, 7]);
});

test('bytes may be a view at an odd offset or an ArrayBuffer, and are left as they were', async () => {
  const file = tiffOf([1.5, -2], { width: 2, bits: 64, format: 3, isBigEndian: true });
  const view = bytesOf([0], file).subarray(1);
  for (const source of [view, new Uint8Array(file).buffer])
    expect([...(await readImage(source)).data]).toEqual([1.5, -2]);
  expect(view).toEqual(file);
});

test.each([
  ['v/1\x01\x02\0\0\0', /an OpenEXR image.*oiiotool/],
  ['\0\0\0\x0cjP  \r\n\x87\n', /a JPEG 2000 image.*ffmpeg/],
  ['\xffO\xffQ\0/', /a JPEG 2000 image/],
  ['\0\0\0\x18ftypheic\0\0\0\0mif1heic', /an HEIC image/],
  ['Y\xa6j\x95\0\0\0\x01', /a Sun raster image/],
  ['\0\0\0\x18ftypisom\0\0\0\0isomavc1', /a video. Use readVideo/],
  ['<!DOCTYPE html><html>', /an HTML page/],
  ['BMW is no bitmap, whatever it starts with', /unsupported image format.*PNG, JPEG/],
  ['', /it is empty/],
])('%j is named', (text, message) => expectUnreadable(bytesOf(text), message));
