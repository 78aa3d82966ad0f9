// What the tutorials on core and imgproc share: a picture, and a comparison with OpenCV.js.
import { expect } from 'vitest';
import { evaluate, Mat } from '../../src/index.js';
import { firstDifference, type Tolerance } from '../../src/testing/compare.js';
import { tabulate } from '../support/opencv.js';
import { texture } from '../support/scenes.js';

/** Opaque RGBA, as a canvas gives it: textured colours, with a bright disc and a dark bar for edges. */
export function scene(width = 97, height = 70, seed = 1): Mat<'u8', 4> {
  const layers = [0, 1, 2].map((channel) => texture(3 * seed + channel));
  return tabulate({ width, height, depth: 'u8', channels: 4 }, (x, y, channel) => {
    if (channel === 3) return 255;
    const level = Math.min(Math.max(layers[channel](x, y), 0), 255);
    if (Math.hypot(x - width / 3 - 2 * seed, y - height / 2) < height / 4) return 190 + level / 4;
    return Math.abs(x + y / 2 - 0.9 * width) < 5 ? level / 5 : level;
  }) as Mat<'u8', 4>;
}

export function expectPixels(actual: unknown, expected: Mat, tolerance: Tolerance = {}): void {
  expect(new Set(expected.data).size, 'a flat image would show nothing').toBeGreaterThan(1);
  expect(firstDifference(actual, expected, tolerance)).toBeUndefined();
}

/** Exactly, unless the op's own documentation states a tolerance. */
export async function agrees(value: any, expected: Mat, tolerance?: Tolerance): Promise<void> {
  expectPixels(await evaluate(value), expected, tolerance);
}
