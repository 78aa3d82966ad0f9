import { describe, expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import { expectFailure } from '../support/helpers.js';

const {
  add,
  addWeighted,
  bitwiseXor,
  canny,
  convertTo,
  countNonZero,
  cvtColor,
  erode,
  gaussianBlur,
  GMat,
  mean,
  resize,
  sobel,
  threshold,
} = fusecv as any;

const ops: any = fusecv;
const gray = new GMat('u8', 1);
const rgb = new GMat('u8', 3);

describe('an op rejects, on the line that built it,', () => {
  test.each<[string, () => unknown, any, RegExp]>([
    [
      'a wrong channel count',
      () => cvtColor(gray, 'rgba2gray'),
      'type_mismatch',
      /^cvtColor: src must be an image of 4 channels for rgba2gray, but is u8x1/,
    ],
    [
      'a wrong depth',
      () => canny(new GMat('f32', 1), 1, 2),
      'type_mismatch',
      /^canny: src must be of depth u8, but is f32x1/,
    ],
    [
      'a second image of another depth',
      () => add(gray, new GMat('i16', 1)),
      'type_mismatch',
      /^add: b must be of depth u8 like a, but is i16x1/,
    ],
    [
      'a second image of other channels',
      () => add(gray, rgb),
      'type_mismatch',
      /^add: b must be an image of 1 channel like a/,
    ],
    [
      'too few numbers',
      () => add(rgb, [1, 2]),
      'type_mismatch',
      /b must be one number, or 3 \(one for each channel\), but is 2 numbers/,
    ],
    [
      'a scalar of other channels',
      () => threshold(gray, mean(rgb), 1, 'binary'),
      'type_mismatch',
      /thresh must be one number, but is 3 numbers/,
    ],
    ['a mask that is not bytes', () => mean(gray, { mask: rgb }), 'type_mismatch', /mask must be u8x1, but is u8x3/],
    [
      'floats for a bit operation',
      () => bitwiseXor(new GMat('f32', 1), 1),
      'type_mismatch',
      /a must be of an integer depth/,
    ],
    ['a colour image to count', () => countNonZero(rgb), 'type_mismatch', /src must be an image of 1 channel/],
    [
      'a path for an image',
      () => gaussianBlur('a.png', 3),
      'invalid_argument',
      /src must be a GMat or an image, but is "a.png"/,
    ],
    ['a missing argument', () => add(gray), 'invalid_argument', /b must be a GMat, .* but is undefined/],
    ['too many arguments', () => add(gray, 1, {}, 2), 'invalid_argument', /takes \(a, b\) and options, but got 4/],
    [
      'a non-finite operand',
      () => addWeighted(gray, NaN, gray, 1, 0),
      'invalid_argument',
      /alpha must be a finite number, but is NaN/,
    ],
    [
      'a non-finite option',
      () => gaussianBlur(gray, 3, { sigmaX: Infinity }),
      'invalid_argument',
      /sigmaX must be a finite number, but is Infinity/,
    ],
    [
      'an unknown option',
      () => sobel(gray, 1, 0, { size: 3 }),
      'unknown_option',
      /unknown option "size"; the options are ksize, depth/,
    ],
    ['an unknown enum', () => convertTo(gray, 'u32'), 'invalid_argument', /depth must be one of "u8", .* but is "u32"/],
    ['an even size', () => gaussianBlur(gray, 4), 'invalid_argument', /ksize must be odd, but is 4x4/],
    ['no size and no sigma', () => gaussianBlur(gray, 0), 'invalid_argument', /only where a positive sigma/],
    ['a derivative of no order', () => sobel(gray, 0, 0), 'invalid_argument', /dx or dy must be positive/],
    ['an order beyond the kernel', () => sobel(gray, 3, 0), 'invalid_argument', /dx must be below 3 for ksize 3/],
    ['a ragged kernel', () => erode(gray, [[1, 1], [1]]), 'invalid_argument', /kernel\[1\] must be a row of 2 numbers/],
    ['an empty kernel', () => erode(gray, [[0]]), 'invalid_argument', /a non-zero element/],
    [
      'an anchor outside the kernel',
      () => erode(gray, 3, { anchor: { x: 3, y: 0 } }),
      'invalid_argument',
      /anchor must be inside the 3x3 kernel/,
    ],
    ['an enormous kernel', () => gaussianBlur(gray, 0, { sigmaX: 1e9 }), 'limit_exceeded', /kernelSize limit of 4095/],
    [
      'an empty size',
      () => resize(gray, { width: 0, height: 5 }),
      'invalid_argument',
      /size.width must be an integer of at least 1/,
    ],
    [
      'planes of different depths',
      () => ops.merge([gray, new GMat('f32', 1)]),
      'type_mismatch',
      /images\[1\] must be of depth u8 like images\[0\]/,
    ],
    ['too many channels to merge', () => ops.merge([rgb, rgb]), 'type_mismatch', /at most 4, but is 6/],
    ['splitting an untyped placeholder', () => ops.split(new GMat()), 'type_mismatch', /placeholders need a type/],
    [
      'a channel that is not there',
      () => ops.mixChannels(rgb, [0, 3]),
      'type_mismatch',
      /order\[1\] must be a channel of u8x3/,
    ],
    ['a short table', () => ops.lut(gray, [1, 2]), 'size_mismatch', /table must be 256 entries/],
    [
      'a table entry that is no byte',
      () => ops.lut(gray, Array(256).fill(0.5)),
      'invalid_argument',
      /table\[0\]\[0\] must be an integer from 0 to 255/,
    ],
    [
      'a matrix of the wrong shape',
      () => ops.transform(rgb, [[1, 2]]),
      'size_mismatch',
      /1 to 4 rows of 3 or 4, but is 1 by 2/,
    ],
    [
      'a negative shift',
      () => ops.lshift(gray, -1),
      'invalid_argument',
      /bits must be a whole number of at least 0, but is -1/,
    ],
    [
      'too few weights',
      () => ops.affineCombination([gray, gray], [1]),
      'invalid_argument',
      /weights must be an array of 2/,
    ],
    ['a choice between scalars', () => ops.select(1, 2, gray), 'invalid_argument', /a or b must be a GMat/],
    ['integers for a transform', () => ops.dft(gray), 'type_mismatch', /of depth f32 or f64 \(see convertTo\)/],
    [
      'a colour image to locate in',
      () => ops.minMaxLoc(rgb),
      'type_mismatch',
      /^minMaxLoc: src must be an image of 1 channel/,
    ],
    ['an even median', () => ops.medianBlur(gray, 4), 'invalid_argument', /ksize must be odd, but is 4/],
    [
      'a large median of floats',
      () => ops.medianBlur(new GMat('f32', 1), 9),
      'type_mismatch',
      /of depth u8 for a ksize above 7/,
    ],
    [
      'an even block',
      () => ops.adaptiveThreshold(gray, 255, 'mean_c', 'binary', 10, 2),
      'invalid_argument',
      /blockSize must be odd/,
    ],
    [
      'a kernel of no elements',
      () => ops.filter2D(gray, [[]]),
      'invalid_argument',
      /kernel must be a matrix with at least one element/,
    ],
    [
      'a ragged filter',
      () => ops.filter2D(gray, [[1], [1, 2]]),
      'invalid_argument',
      /kernel\[1\] must be a row of 1 numbers/,
    ],
    [
      'a matrix for a vector',
      () =>
        ops.sepFilter2D(
          gray,
          [
            [1, 2],
            [3, 4],
          ],
          [1],
        ),
      'invalid_argument',
      /kernelX must be one row or one column/,
    ],
    [
      'a singular warp',
      () =>
        ops.warpAffine(
          gray,
          [
            [0.1, 0.3, 0],
            [0.2, 0.6, 5],
          ],
          { width: 2, height: 2 },
        ),
      'invalid_argument',
      /matrix is singular/,
    ],
    [
      'a warp of the wrong shape',
      () =>
        ops.warpPerspective(
          gray,
          [
            [1, 0, 0],
            [0, 1, 0],
          ],
          { width: 2, height: 2 },
        ),
      'size_mismatch',
      /matrix must be 3 by 3, but is 2 by 3/,
    ],
    [
      'a singular camera',
      () =>
        ops.undistort(
          gray,
          [
            [0, 0, 1],
            [0, 1, 1],
            [0, 0, 1],
          ],
          [0, 0, 0, 0],
        ),
      'invalid_argument',
      /cameraMatrix .* is singular/,
    ],
    [
      'three distortion coefficients',
      () =>
        ops.undistort(
          gray,
          [
            [1, 0, 1],
            [0, 1, 1],
            [0, 0, 1],
          ],
          [0, 0, 0],
        ),
      'invalid_argument',
      /4, 5, 8, 12 or 14 numbers/,
    ],
    [
      'an unknown colour code',
      () => cvtColor(rgb, 'RGB2GRAY'),
      'invalid_argument',
      /code must be a colour conversion in lower case/,
    ],
    [
      'a depth that a colour space lacks',
      () => cvtColor(new GMat('i16', 3), 'rgb2lab'),
      'type_mismatch',
      /of depth u8 or f32 for rgb2lab/,
    ],
    [
      'a histogram of several channels',
      () => ops.calcHist(rgb),
      'type_mismatch',
      /unless the channel option picks one/,
    ],
    [
      'points on a line',
      () =>
        ops.getAffineTransform(
          [0, 1, 2].map((x) => ({ x, y: 2 * x })),
          Array(3).fill({ x: 0, y: 0 }),
        ),
      'invalid_argument',
      /^getAffineTransform: from lies on one line/,
    ],
    [
      'a bad placeholder',
      () => new GMat('u8', 5),
      'invalid_argument',
      /^GMat: channels must be an integer from 1 to 4/,
    ],
  ])('%s', async (_, build, code, message) => {
    expect((await expectFailure(build, code, message)).message).toMatch(/\(at .*arguments\.test\.ts:\d+:\d+\)$/);
  });
});
