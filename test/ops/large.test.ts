// Cases that the samplers are too small or too few to reach, against OpenCV.
import { expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import { BORDER_MODES } from '../../src/ir/forms.js';
import { conversions } from '../../src/ops/color/cvt-color.js';
import { COLOR_MAPS } from '../../src/ops/color/color-map.js';
import { firstDifference } from '../../src/testing/compare.js';
import { compileWith, IS_LONG, leading, matOf, noise, runWith, sampled } from '../support/helpers.js';
import { call, constantOf, OUT, tabulate, type Expectation } from '../support/opencv.js';
import { COLOR_ORACLES } from './color/oracles.js';
import { FILTER_ORACLES } from './filters/oracles.js';

const ops: any = fusecv;

async function expectAgreement(
  { value, judge, absolute, ...rest }: Expectation,
  mats: any[],
  build: (...images: any[]) => any,
) {
  const actual = await runWith(mats, build, { backend: 'wasm' });
  judge?.([actual], [value]);
  expect(firstDifference(actual, value, { ...rest, absolute: absolute || Number.MIN_VALUE })).toBeUndefined();
}

test.each(
  sampled(
    5,
    [...conversions()].flatMap(([code, { from, depths = ['u8'] }]) =>
      depths.map((depth) => [code, depth, from] as const),
    ),
  ),
)('%s on %s', (code, depth, channels) => {
  const image = noise(34, 18, depth, channels);
  return expectAgreement(COLOR_ORACLES.cvtColor(image, code), [image], (a) => ops.cvtColor(a, code));
});

test.each(leading(1, ['rgb2lab', 'lrgb2lab']))('%s of many colours is exact', (code) => {
  const image = noise(4000, IS_LONG ? 256 : 16, 'u8', 3);
  return expectAgreement(COLOR_ORACLES.cvtColor(image, code), [image], (a) => ops.cvtColor(a, code));
});

test.each(sampled(4, COLOR_MAPS))('the %s map at every level', (map) => {
  const ramp = matOf('u8', [Array.from({ length: 256 }, (_, level) => level)]);
  return expectAgreement(COLOR_ORACLES.applyColorMap(ramp, map), [ramp], (a) => ops.applyColorMap(a, map));
});

test.each([320, 333])('canny follows thousands of weak edges up to the sides, at width %s', (width) => {
  const image = noise(width, 200);
  return expectAgreement(FILTER_ORACLES.canny(image, 100, 900, {}), [image], (a) => ops.canny(a, 100, 900));
});

test.each(sampled(2, [31, 13, 101]))('windows of %s', async (ksize) => {
  const image = noise(150, 130, 'u8', 3);
  await expectAgreement(FILTER_ORACLES.medianBlur(image, ksize), [image], (a) => ops.medianBlur(a, ksize));
  await expectAgreement(FILTER_ORACLES.erode(image, ksize, {}), [image], (a) => ops.erode(a, ksize));
  await expectAgreement(
    { value: call('blur', image, OUT, { width: ksize, height: ksize }), absolute: 1 },
    [image],
    (a) => ops.blur(a, ksize),
  );
});

test.each(
  leading<any>(1, [
    ['ellipse', 7],
    ['ellipse', { width: 40, height: 23 }],
    ['cross', 21],
  ]),
)('morphology with the %s of %j, whole and with holes', async (shape, size) => {
  const whole = ops.getStructuringElement(shape, size);
  const holed = whole.map((row, y) => row.map((element, x) => (x === y + 1 ? 0 : element)));
  for (const [index, border] of BORDER_MODES.entries()) {
    const image = noise(90, 70, index % 2 === 0 ? 'f32' : 'u8', 3);
    const options = { border, ...(index > 1 && { anchor: { x: index, y: 1 } }), iterations: index === 1 ? 2 : 1 };
    await expectAgreement(FILTER_ORACLES.erode(image, whole, options), [image], (a) => ops.erode(a, whole, options));
    await expectAgreement(FILTER_ORACLES.dilate(image, holed, options), [image], (a) => ops.dilate(a, holed, options));
  }
});

test.each(leading(1, ['ccoeff_normed', 'sqdiff', 'ccorr_normed']))(
  'a template large enough for spectra, by %s',
  (method) => {
    const image = noise(90, 70, 'u8', 3);
    const template = tabulate(
      { ...image, width: 31, height: 29 },
      (x, y, c) => image.roi({ x: 20, y: 9, width: 31, height: 29 }).data[y * image.stride + 3 * x + c],
    );
    const value = call('matchTemplate', image, template, OUT, constantOf('TM', method));
    return expectAgreement({ value, relative: 1e-4 }, [image, template], (a, b) => ops.matchTemplate(a, b, method));
  },
);

test.each([2, { width: 3, height: 1 }])('clahe with large tiles of %j', (tiles) => {
  const image = noise(131, 90);
  return expectAgreement(COLOR_ORACLES.clahe(image, { tiles }), [image], (a) => ops.clahe(a, { tiles }));
});

test.each([9, 11])('a bilateral filter of diameter %i', (diameter) => {
  const image = noise(40, 30, 'u8', 3);
  return expectAgreement(FILTER_ORACLES.bilateralFilter(image, diameter, 90, 4, {}), [image], (a) =>
    ops.bilateralFilter(a, diameter, 90, 4),
  );
});

test('three bytes are mixed with the ten fraction bits of native OpenCV', async () => {
  const image = noise(64, 40, 'u8', 3);
  const rows = [
    [0.3931, 0.7692, 0.1894, -20.3],
    [-0.349, 1.686, 0.168, 0],
    [0, 0, 1.0004, 7],
  ];
  const expected = tabulate(image, (x, y, c) => {
    const terms = [0, 1, 2].map((from) => image.at(y, x, from) * Math.round(1024 * rows[c][from]));
    return Math.min(Math.max((terms[0] + terms[1] + terms[2] + Math.round(1024 * rows[c][3]) + 512) >> 10, 0), 255);
  });
  await expectAgreement({ value: expected }, [image], (a) => ops.transform(a, rows));
});

test('clahe on u16', () => {
  const image = noise(50, 37, 'u16');
  return expectAgreement(COLOR_ORACLES.clahe(image, { tiles: 2 }), [image], (a) => ops.clahe(a, { tiles: 2 }));
});

test.each([1, 3])('a large median on %i threads keeps nothing from the frame before', async (threads) => {
  const frames = [1, 2].map((seed) => noise(803, 700, 'u8', 1, seed));
  using compiled = await compileWith([frames[0]], (a) => ops.medianBlur(a, 11), { backend: 'wasm', threads });
  for (const in0 of frames)
    expect(firstDifference((await compiled.run({ in0 })).out, call('medianBlur', in0, OUT, 11), {})).toBeUndefined();
});

test.each(leading(2, [255, 257, 601]))(
  'a median of %i, around the largest whose columns are counted in bytes',
  (ksize) => {
    const image = matOf('u8', [[9, 9, 200, 9, 31, 200, 200]]);
    // With one row, each column of the window holds one value.
    const value = tabulate(image, (x) => {
      const window = Array.from(
        { length: ksize },
        (_, dx) => image.data[Math.min(Math.max(x + dx - (ksize >> 1), 0), 6)],
      );
      return window.sort((a, b) => a - b)[ksize >> 1];
    });
    return expectAgreement({ value }, [image], (a) => ops.medianBlur(a, ksize));
  },
);

test.each([600, 603])('the histogram and the integral of rows of %i', async (width) => {
  const image = noise(width, 9);
  await expectAgreement(COLOR_ORACLES.calcHist(image, {}), [image], (a) => ops.calcHist(a));
  await expectAgreement(COLOR_ORACLES.calcHist(image, { bins: 7, range: [20, 90] }), [image], (a) =>
    ops.calcHist(a, { bins: 7, range: [20, 90] }),
  );
  await expectAgreement({ value: call('integral', image, OUT) }, [image], (a) => ops.integral(a));
});
