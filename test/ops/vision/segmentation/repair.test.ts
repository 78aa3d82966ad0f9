import { describe, expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { rgbOfLab } from '../../../../src/ops/vision/repair/lab.js';
import { firstDifference } from '../../../../src/testing/compare.js';
import { expectFailure, IS_LONG, leading, longTest, noise } from '../../../support/helpers.js';
import { at, call, constantOf, convert, OUT, tabulate } from '../../../support/opencv.js';
import { paint } from '../../../support/scenes.js';
import { denoised, denoisedInLab } from './restatements.js';
import { colored, isOnObject, picked, scratches, still } from './scenes.js';

const ops: any = f;
const resultOf = (value: any): Promise<any> => f.evaluate(value, { backend: 'wasm', threads: 1 });
const expectSame = async (value: any, expected: f.Mat, tolerance = {}) =>
  expect(firstDifference(await resultOf(value), expected, tolerance)).toBeUndefined();
const errorOf = (a: any, b: any) =>
  Math.sqrt(
    a.data.reduce((sum: number, value: number, index: number) => sum + (value - b.data[index]) ** 2, 0) / a.data.length,
  );

describe('non-local means', () => {
  const small = { templateWindowSize: 3, searchWindowSize: 5 };

  test.each(
    leading(1, [
      [19, 11, 1, { h: 12, ...small }],
      [19, 11, 1, { h: 12 }],
      [18, 9, 3, { h: [12, 0, 30], normType: 'l1', ...small }],
      [17, 13, 2, { h: 15, templateWindowSize: 5, searchWindowSize: 7 }],
      [17, 6, 3, { h: 15, templateWindowSize: 9, searchWindowSize: 3 }],
      [33, 5, 4, { h: 1000, ...small }],
      [12, 9, 1, { h: 20, templateWindowSize: 1, searchWindowSize: 9 }],
      [5, 9, 1, { h: 20, templateWindowSize: 35, searchWindowSize: 3 }],
      [4, 3, 1, { h: 20, templateWindowSize: 3, searchWindowSize: 101 }],
      [12, 9, 1, { h: 0, ...small }],
      [1, 1, 1, {}],
      [2, 9, 3, { h: 30, ...small }],
    ] as [number, number, number, object][]),
  )('equals a restatement at %ix%ix%i with %j', (width, height, channels, options) => {
    const image = still(width, height, channels, 20);
    return expectSame(f.fastNlMeansDenoising(image, options), denoised(image, options));
  });

  longTest('keeps white, whose sums are the largest', () => {
    const white = paint(5, 4, () => 255);
    return expectSame(f.fastNlMeansDenoising(white, small), white);
  });

  longTest.each([1, 2, 3, 4])('is within 1 of it on %i channels of u16', (channels) => {
    const [image, options] = [convert(still(17, 10, channels, 20), 'u16', 300), { h: 4000, normType: 'l1', ...small }];
    return expectSame(ops.fastNlMeansDenoising(image, options), denoised(image, options), { absolute: 1 });
  });

  test('in colour equals it in Lab, and keeps alpha', async () => {
    const [image, options] = [
      still(21, 12, 4, 20),
      { h: 6, hColor: 14, ...(IS_LONG ? small : { templateWindowSize: 1, searchWindowSize: 3 }) },
    ];
    const result = await resultOf(f.fastNlMeansDenoisingColored(image, options));
    expect(picked(result, 0, 1, 2)).toEqual(denoisedInLab(picked(image, 0, 1, 2), options));
    expect(picked(result, 3)).toEqual(picked(image, 3));
  });

  longTest("its way back from Lab is OpenCV's", () => {
    const op = f.defineOp({
      name: 'rgbOfLab',
      args: [['src', f.arg.image]],
      define: ({ src }) => f.px.byChannel(rgbOfLab([0, 1, 2].map((channel) => src.channel(channel)))),
    });
    const colors = noise(4000, 256, 'u8', 3);
    return expectSame(op(colors), call('cvtColor', colors, OUT, constantOf('COLOR', 'lab2lrgb')));
  });

  longTest('halves the noise of a picture of flat areas', async () => {
    const grains = noise(64, 48);
    const [clean, noisy] = [0, 1 / 6].map((share) =>
      paint(64, 48, (x, y) => (isOnObject(64, 48, x, y) ? 180 : 70) + share * (grains.at(y, x) - 128)),
    );
    expect(errorOf(await resultOf(f.fastNlMeansDenoising(noisy, { h: 12 })), clean)).toBeLessThan(
      errorOf(noisy, clean) / 2,
    );
  });
});

describe.each(['telea', 'ns'] as const)('inpaint by %s', (method) => {
  const theirs = (image: f.Mat, mask: f.Mat, radius: number) =>
    call('inpaint', image, mask, OUT, radius, constantOf('INPAINT', method));

  test.each(
    leading(1, [
      [3, 3],
      [1, 1],
      [1, 0.2],
      [1, 6.5],
    ]),
  )('is near OpenCV on %i channels with radius %d', async (channels, radius) => {
    const [image, mask] = [still(70, 50, channels, 2), scratches(70, 50, 8)];
    const [ours, expected] = [await resultOf(f.inpaint(image, mask, radius, method)), theirs(image, mask, radius)];
    const gaps = Array.from(ours.data, (value: number, index) => Math.abs(value - expected.data[index]));
    const meanGap = gaps.reduce((sum, gap) => sum + gap) / channels / mask.data.filter(Boolean).length;
    // OpenCV adds half a level before Telea's method rounds, and later pixels build on that.
    expect(meanGap).toBeLessThan(method === 'ns' ? 0.05 : 1.5);
    expect(gaps.every((gap, index) => gap === 0 || mask.data[Math.floor(index / channels)])).toBe(true);
    expect(errorOf(ours, image)).toBeLessThan(1.06 * errorOf(expected, image));
  });

  test.each(leading(2, ['u8', 'f32', 'i8', 'u16', 'i16', 'i32', 'f64'] as const))(
    'keeps a flat %s image flat to its edges, whatever lies under the mask',
    async (depth) => {
      const mask = paint(23, 17, (x, y) => +(x < 3 || y > 12 || (x + y) % 7 === 0));
      const desc = { width: 23, height: 17, depth, channels: 4 };
      const flat = tabulate(desc, (_x, _y, channel) => [101, 0, 7, 127][channel]);
      const spoilt = tabulate(desc, (x, y, channel) => (at(mask, x, y) ? NaN : at(flat, x, y, channel)));
      await expectSame(f.inpaint(spoilt, mask, 3, method), flat, { absolute: 1e-9 });
    },
  );

  test('fills floats from 0 to 1 as it does larger ones', async () => {
    const [image, mask] = [still(40, 30, 1, 2), scratches(40, 30)];
    const [large, little] = await resultOf(
      [1, 1 / 256].map((scale) => f.inpaint(convert(image, 'f32', scale), mask, 3, method)),
    );
    expect(firstDifference(convert(little, 'f32', 256), large, { absolute: 1e-3 })).toBeUndefined();
    expect(errorOf(large, await resultOf(f.inpaint(image, mask, 3, method)))).toBeLessThan(1);
  });

  test('changes nothing under an empty or a full mask, and fills all from one pixel', async () => {
    for (const [width, height] of [
      [1, 1],
      [9, 1],
      [2, 7],
    ]) {
      const image = still(width, height);
      for (const level of [0, 255])
        await expectSame(
          f.inpaint(
            image,
            paint(width, height, () => level),
            3,
            method,
          ),
          image,
        );
      const first = colored(width, height, 3, (_x, _y, channel) => image.data[channel]);
      await expectSame(
        f.inpaint(
          image,
          paint(width, height, (x, y) => x + y),
          1e9,
          method,
        ),
        first,
      );
    }
  });
});

const [grey, words] = [paint(8, 6, (x) => x), paint(8, 6, (x) => x, 'u16')];

test.each<[string, () => unknown, f.FuseErrorCode, RegExp]>([
  ['u16 by squares', () => f.fastNlMeansDenoising(words), 'type_mismatch', /u8 \(or u16 with normType 'l1'\)/],
  ['an even window', () => f.fastNlMeansDenoising(grey, { searchWindowSize: 4 }), 'invalid_argument', /must be odd/],
  ['a huge window', () => f.fastNlMeansDenoising(grey, { searchWindowSize: 1001 }), 'invalid_argument', /101/],
  ['a negative strength', () => f.fastNlMeansDenoising(grey, { h: -1 }), 'invalid_argument', /at least 0/],
  ['too many strengths', () => f.fastNlMeansDenoising(grey, { h: [1, 2] }), 'type_mismatch', /h must be one number/],
  ['grey as colour', () => f.fastNlMeansDenoisingColored(grey), 'type_mismatch', /see fastNlMeansDenoising/],
  ['a mask that is not bytes', () => f.inpaint(grey, words, 3, 'ns'), 'type_mismatch', /mask must be u8x1/],
  ['an unknown method', () => ops.inpaint(grey, grey, 3, 'fsr'), 'invalid_argument', /telea/],
])('refuses %s', (_, action, code, message) => expectFailure(action, code, message));
