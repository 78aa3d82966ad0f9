import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as helpers from '../../src/index.js';
import { runs } from '../support/helpers.js';
import { call, constantOf, cv, matrixMat, OUT, sizeOf, tabulate } from '../support/opencv.js';

/** Takes a Mat that OpenCV returned. */
function elementsOf(mat: any): number[] {
  const elements = [...(mat.depth() === 0 ? mat.data : mat.data64F)];
  mat.delete();
  return elements;
}

const expectClose = (actual: number[] | number[][], expected: Iterable<number>, digits = 9) =>
  expect(actual.flat()).toEqual([...expected].map((value) => expect.closeTo(value, digits)));

/** A filter's response to one bright pixel is its kernel, backwards. */
function responseOf(length: number, filter: (impulse: any) => any): number[] {
  const impulse = tabulate(
    { width: 3 * length, height: 1, depth: 'f64', channels: 1 },
    (x) => +(x === (3 * length) >> 1),
  );
  return [...filter(impulse).data.subarray(length, 2 * length)].reverse();
}

test.each([
  [1, 0],
  [5, 0],
  [9, 0],
  [11, 0],
  [7, 2.5],
])('getGaussianKernel(%s, %s) is what OpenCV blurs with', (ksize, sigma) => {
  expectClose(
    helpers.getGaussianKernel(ksize, sigma),
    responseOf(ksize, (impulse) => call('GaussianBlur', impulse, OUT, new cv.Size(ksize, 1), sigma)),
  );
});

test('getDerivKernels gives the weights of Sobel and Scharr', () => {
  expect(helpers.getDerivKernels(1, 0, 5)).toEqual({ kernelX: [-1, -2, 0, 2, 1], kernelY: [1, 4, 6, 4, 1] });
  expect(helpers.getDerivKernels(2, 0, 1)).toEqual({ kernelX: [1, -2, 1], kernelY: [1] });
  expect(helpers.getDerivKernels(0, 1, 3, { normalize: true })).toEqual({
    kernelX: [0.25, 0.5, 0.25],
    kernelY: [-0.5, 0, 0.5],
  });
  expect(helpers.getDerivKernels(1, 0, -1, { normalize: true })).toEqual({
    kernelX: [-1, 0, 1],
    kernelY: [3 / 32, 10 / 32, 3 / 32],
  });
});

test('getGaborKernel is a wave under an envelope', () => {
  const [top, middle] = helpers.getGaborKernel({ width: 5, height: 3 }, 2, 0, 4, 0.5);
  expectClose(middle, [0, -Math.exp(-1 / 8), 0, Math.exp(-1 / 8), 0]);
  expectClose(
    top,
    middle.map((value) => value * Math.exp(-1 / 32)),
  );
  expectClose(helpers.getGaborKernel({ width: 1, height: 3 }, 2, Math.PI / 2, 2, 1, { psi: 0 }), [
    -Math.exp(-1 / 8),
    1,
    -Math.exp(-1 / 8),
  ]);
});

test('getStructuringElement equals OpenCV', () =>
  fc.assert(
    fc.property(
      fc.constantFrom('rect', 'cross', 'ellipse'),
      fc.integer({ min: 1, max: 21 }),
      fc.integer({ min: 1, max: 21 }),
      (shape, width, height) => {
        const expected = elementsOf(cv.getStructuringElement(constantOf('MORPH', shape), sizeOf({ width, height })));
        expect(helpers.getStructuringElement(shape, { width, height }).flat()).toEqual(expected);
      },
    ),
    runs(200),
  ));

test('the transforms equal OpenCV', () =>
  fc.assert(
    fc.property(fc.array(fc.integer({ min: -30, max: 30 }), { minLength: 16, maxLength: 16 }), (jitter) => {
      const corners = [
        [0, 0],
        [400, 0],
        [400, 300],
        [0, 300],
      ];
      const [from, to] = [0, 8].map((start) =>
        corners.map(([x, y], index) => ({ x: x + jitter[start + 2 * index], y: y + jitter[start + 2 * index + 1] })),
      );
      const points = (list: any[]) =>
        tabulate({ width: 1, height: list.length, depth: 'f32', channels: 2 }, (_, y, c) => list[y]['xy'[c]]);
      const affine = helpers.getAffineTransform(from.slice(1), to.slice(1));
      expectClose(affine, elementsOf(call('getAffineTransform', points(from.slice(1)), points(to.slice(1)))));
      expectClose(helpers.invertAffineTransform(affine), call('invertAffineTransform', matrixMat(affine), OUT).data);
      expectClose(
        helpers.getPerspectiveTransform(from, to),
        elementsOf(call('getPerspectiveTransform', points(from), points(to))),
        6,
      );
      expectClose(
        helpers.getRotationMatrix2D(from[2], 7 * jitter[0], 1.5),
        elementsOf(cv.getRotationMatrix2D(from[2], 7 * jitter[0], 1.5)),
      );
    }),
    runs(50),
  ));
