import { expect, test } from 'vitest';
import { evaluate, Mat } from '../../src/index.js';
import { blobFromImage } from '../../src/infer.js';
import { noise, sampled } from '../support/helpers.js';
import { call, cv, OUT, sizeOf } from '../support/opencv.js';

/** OpenCV's blob has four axes, which `call` cannot convert. */
const opencvBlob = (image: Mat, scale: number, size: any, mean: number[], swapRB: boolean): Float32Array =>
  call((src) => {
    const blob = cv.blobFromImage(src, scale, sizeOf(size), new cv.Scalar(...mean), swapRB);
    const data = blob.data32F.slice();
    blob.delete();
    return data;
  }, image);

const worstOf = (a: ArrayLike<number>, b: ArrayLike<number>) =>
  a.length === b.length ? Array.from(a).reduce((most, each, at) => Math.max(most, Math.abs(each - b[at])), 0) : NaN;

test.each(
  sampled(6, [
    [97, 61, 3, 32, 24, true],
    [1, 1, 3, 5, 3, false],
    [20, 30, 1, 33, 47, false],
    [64, 48, 3, 32, 24, false],
    [17, 9, 3, 17, 9, true],
    [50, 50, 3, 1, 1, false],
  ] as const),
)("%ix%ix%i to %ix%i is OpenCV's blob", async (across, down, channels, width, height, swapRB) => {
  const [image, size, mean] = [
    noise(across, down, 'u8', channels),
    { width, height },
    [104, 117, 123].slice(0, channels),
  ];
  const blob = await evaluate(blobFromImage(image, { size, mean, scale: 1 / 57, swapRB }));
  expect(blob).toMatchObject({ width, height: channels * height, depth: 'f32', channels: 1 });
  expect(worstOf(blob.data, opencvBlob(image, 1 / 57, size, mean, swapRB))).toBeLessThan(1e-6);
});

test("a letterbox is OpenCV's resize, border and blob", async () => {
  const [image, size] = [noise(192, 109, 'u8', 3), { width: 64, height: 65 }];
  const small = call('resize', image, OUT, sizeOf({ width: 64, height: 36 }));
  const boxed = call('copyMakeBorder', small, OUT, 14, 15, 0, 0, cv.BORDER_CONSTANT, new cv.Scalar(114, 114, 114));
  const blob = await evaluate(blobFromImage(image, { size, fit: 'contain', borderValue: 114, scale: 1 / 255 }));
  expect(worstOf(blob.data, opencvBlob(boxed, 1 / 255, size, [0, 0, 0], false))).toBeLessThan(1e-6);
});
