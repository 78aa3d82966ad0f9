import { expect, test } from 'vitest';
import { Mat } from '../../../src/index.js';
import { encodeImage, readImage } from '../../../src/node.js';
import { noise } from '../../support/helpers.js';
import { bytesOf, decoded, expectClose, expectUnreadable } from '../../support/image-files.js';

const hdr = (size: string, pixels: number[], format = 'rgbe') =>
  bytesOf(`#?RADIANCE\n# a comment\nFORMAT=32-bit_rle_${format}\nEXPOSURE=2\n\n${size}\n`, pixels);
const reds = async (file: Buffer) => (await decoded(file)).data.filter((_, at) => at % 3 === 0);

test('flat pixels and both kinds of runs are read', async () => {
  expect(await decoded(hdr('-Y 1 +X 2', [128, 64, 1, 129, 9, 9, 9, 0]))).toEqual({
    desc: '2x1 f32x3',
    data: [1, 0.5, 1 / 128, 0, 0, 0],
  });
  expect(await reds(hdr('-Y 1 +X 4', [5, 0, 0, 136, 1, 1, 1, 2, 6, 0, 0, 136]))).toEqual([5, 5, 5, 6]);
  expect(await reds(hdr('-Y 1 +X 8', [2, 2, 0, 8, 134, 7, 2, 8, 9, 136, 0, 136, 0, 136, 136]))).toEqual([
    7, 7, 7, 7, 7, 7, 8, 9,
  ]);
});

test.each([
  ['-Y 2 +X 3', '123456'],
  ['-Y 2 -X 3', '321654'],
  ['+Y 2 +X 3', '456123'],
  ['+Y 2 -X 3', '654321'],
  ['+X 2 -Y 3', '142536'],
  ['-X 2 -Y 3', '415263'],
  ['+X 2 +Y 3', '362514'],
  ['-X 2 +Y 3', '635241'],
])('%s is turned upright', async (size, expected) => {
  expect(
    (
      await reds(
        hdr(
          size,
          [1, 2, 3, 4, 5, 6].flatMap((red) => [red, 0, 0, 136]),
        ),
      )
    ).join(''),
  ).toBe(expected);
});

test('XYZ becomes RGB', async () => {
  expectClose((await decoded(hdr('-Y 1 +X 1', [122, 128, 139, 129], 'xyze'))).data, [1, 1, 1], 0.02);
});

test('damaged files are refused', async () => {
  await expectUnreadable(hdr('-Y 1 +X 8', [2, 2, 0, 8, 137, 7]), /a run does not fit/);
  await expectUnreadable(hdr('-Y 1 +X 8', [2, 2, 0, 8, 136, 7]), /cut short/);
  await expectUnreadable(hdr('-Y 1 -Y 1', [1, 2, 3, 4]), /lacks a size/);
});

test.each([5, 300])('a width of %i is written to within half a step', async (width) => {
  const values = Float32Array.from(noise(width, 3, 'u16', 3).data, (value, at) =>
    at % 900 > 450 ? 0.9999 : value / 16,
  );
  const file = await encodeImage(new Mat({ width, height: 3, depth: 'f32', channels: 3 }, values), 'hdr');
  const { data } = await readImage(file);
  const largest = (at: number) => Math.max(...values.subarray(at - (at % 3), at - (at % 3) + 3));
  expectClose(
    data.map((value, at) => (value - values[at]) / largest(at)),
    new Float32Array(data.length),
    1 / 255,
  );
});

test('a scanline is written as runs and literals', async () => {
  const file = await encodeImage(Mat.from([[1, 1, 1, 1, 1, 1, 1.5, 1.25]], 'f32'), 'hdr');
  const mantissas = [134, 128, 2, 192, 160];
  const header = '#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 8\n';
  expect(bytesOf(file)).toEqual(bytesOf(header, [2, 2, 0, 8], mantissas, mantissas, mantissas, [136, 129]));
});
