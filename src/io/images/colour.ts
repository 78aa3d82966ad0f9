// From the CIE's colour spaces to RGB with the primaries of sRGB.
import { saturate } from '../../core/depth.js';
import type { Mat } from '../../core/mat.js';

/** A reference white in XYZ, and the rows of the matrix from XYZ under it to linear RGB. */
export interface Illuminant {
  readonly white: readonly number[];
  readonly toRgb: readonly number[];
}

export const D65: Illuminant = {
  white: [0.950456, 1, 1.088754],
  toRgb: [3.240479, -1.53715, -0.498535, -0.969256, 1.875991, 0.041556, 0.055648, -0.204043, 1.057311],
};

/** The inverse of the primaries in the ICC profile of sRGB. */
export const D50: Illuminant = {
  white: [0.9642, 1, 0.8249],
  toRgb: [3.1341122, -1.6173925, -0.4906334, -0.9787873, 1.9162796, 0.0334547, 0.071983, -0.2289859, 1.4053851],
};

const mix = (matrix: readonly number[], row: number, x: number, y: number, z: number): number =>
  matrix[3 * row] * x + matrix[3 * row + 1] * y + matrix[3 * row + 2] * z;

/** Turns float XYZ into linear RGB, in place. */
export const xyzToRgb = (mat: Mat): Mat => transform(mat, D65.toRgb);

/** Multiplies each float pixel by a 3x3 matrix, in place. */
export function transform(mat: Mat, matrix: readonly number[]): Mat {
  const { data, channels } = mat;
  for (let at = 0; at < data.length; at += channels) {
    const [x, y, z] = [data[at], data[at + 1], data[at + 2]];
    for (let row = 0; row < 3; row++) data[at + row] = mix(matrix, row, x, y, z);
  }
  return mat;
}

const expand = (value: number): number => (value > 6 / 29 ? value * value * value : (108 / 841) * (value - 4 / 29));

/** From linear light to the samples of sRGB, both from 0 to 1. */
export const srgbGamma = (value: number): number =>
  value > 0.0031308 ? 1.055 * value ** (1 / 2.4) - 0.055 : 12.92 * value;

/** Turns L*a*b* into sRGB, in place. `scale` gives the value of L*, a* or b* that a sample stands for. */
export function labToSrgb(
  mat: Mat,
  maxval: number,
  { white, toRgb }: Illuminant,
  scale: (sample: number, channel: number) => number,
): void {
  const { data, channels, depth } = mat;
  for (let at = 0; at < data.length; at += channels) {
    const lightness = (scale(data[at], 0) + 16) / 116;
    const x = white[0] * expand(lightness + scale(data[at + 1], 1) / 500);
    const y = expand(lightness);
    const z = white[2] * expand(lightness - scale(data[at + 2], 2) / 200);
    for (let row = 0; row < 3; row++) data[at + row] = saturate(maxval * srgbGamma(mix(toRgb, row, x, y, z)), depth);
  }
}
