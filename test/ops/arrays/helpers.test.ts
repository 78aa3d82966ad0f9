import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { expectFailure, noise } from '../../support/helpers.js';
import { cv } from '../../support/opencv.js';

test("getOptimalDFTSize gives OpenCV's lengths, also in a graph", async () => {
  const lengths = [...Array(300).keys(), 1081, 4097, 999_999, 2_000_000_001, 2_125_763_999];
  expect(lengths.map((length) => f.getOptimalDFTSize(length))).toEqual(lengths.map((n) => cv.getOptimalDFTSize(n)));
  expect(await f.evaluate(f.getOptimalDFTSize(f.size(noise(97, 1)).map(({ width }) => width)))).toBe(100);
  for (const length of [-1, 1.5, 2 ** 31])
    await expectFailure(() => f.getOptimalDFTSize(length), 'invalid_argument', /length must be an integer from 0/);
});
