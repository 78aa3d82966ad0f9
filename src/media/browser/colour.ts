// YUV and RGB, for the browsers that convert between them wrongly.
import type { Size } from '../../core/desc.js';
import type { VideoMatrix } from '../info.js';

/** How YUV stands for RGB. */
export interface Coding {
  readonly matrix: VideoMatrix;
  readonly range: 'limited' | 'full';
}

/** As WebCodecs names them. TypeScript's own lists lack those of HDR. */
export interface ColourTags {
  readonly matrix?: string | null;
  readonly primaries?: string | null;
  readonly transfer?: string | null;
  readonly fullRange?: boolean | null;
}

type Triple = readonly [number, number, number];

/** The shares of red and blue in luma, and the matrix's name in WebCodecs. */
const MATRICES = {
  bt601: { red: 0.299, blue: 0.114, tag: 'smpte170m' },
  bt709: { red: 0.2126, blue: 0.0722, tag: 'bt709' },
  bt2020: { red: 0.2627, blue: 0.0593, tag: 'bt2020-ncl' },
} as const;

const RANGES = { limited: { black: 16, luma: 219 / 255, chroma: 224 / 255 }, full: { black: 0, luma: 1, chroma: 1 } };

export const MATRIX_NAMES = Object.keys(MATRICES) as VideoMatrix[];

export const matrixOf = ({ matrix }: ColourTags): VideoMatrix | undefined =>
  matrix === 'bt470bg' ? 'bt601' : MATRIX_NAMES.find((name) => MATRICES[name].tag === matrix);

export const hdrOf = ({ transfer }: ColourTags): 'hlg' | 'pq' | undefined =>
  transfer === 'hlg' || transfer === 'pq' ? transfer : undefined;

export const sameCoding = (a: Coding, b: Coding): boolean => a.matrix === b.matrix && a.range === b.range;

export function tagsOf({ matrix, range }: Coding, primaries = 'bt709', transfer = 'bt709'): VideoColorSpaceInit {
  return { matrix: MATRICES[matrix].tag, fullRange: range === 'full', primaries, transfer } as VideoColorSpaceInit;
}

/** Neither rounded nor clipped. */
export function rgbOf([y, u, v]: Triple, { matrix, range }: Coding): Triple {
  const [{ red, blue }, { black, luma, chroma }] = [MATRICES[matrix], RANGES[range]];
  const grey = (y - black) / luma;
  const [r, b] = [grey + (2 * (1 - red) * (v - 128)) / chroma, grey + (2 * (1 - blue) * (u - 128)) / chroma];
  return [r, (grey - red * r - blue * b) / (1 - red - blue), b];
}

function yuvOf([r, g, b]: Triple, { matrix, range }: Coding): Triple {
  const [{ red, blue }, { black, luma, chroma }] = [MATRICES[matrix], RANGES[range]];
  const grey = red * r + (1 - red - blue) * g + blue * b;
  return [
    black + luma * grey,
    128 + (chroma * (b - grey)) / (2 * (1 - blue)),
    128 + (chroma * (r - grey)) / (2 * (1 - red)),
  ];
}

/** For each channel of an affine map, the weights of the three inputs and the offset. */
function rowsOf(map: (colour: Triple) => Triple): number[][] {
  const offsets = map([0, 0, 0]);
  const columns = [map([1, 0, 0]), map([0, 1, 0]), map([0, 0, 1])];
  return offsets.map((offset, row) => [...columns.map((column) => column[row] - offset), offset]);
}

/** What a clipped level was is lost. It is most often black, white or a pure colour, so it stays. */
const isClipped = (level: number): boolean => level === 0 || level === 255;

/** Turns RGBA that was converted with one coding into what another gives. */
export function recode(pixels: Uint8ClampedArray, applied: Coding, wanted: Coding): void {
  const [[rr, rg, rb, r0], [gr, gg, gb, g0], [br, bg, bb, b0]] = rowsOf((rgb) => rgbOf(yuvOf(rgb, applied), wanted));
  // Reading limited range as full clips nothing that is visible.
  const keepsEnds = applied.range === 'limited' || wanted.range === 'full';
  for (let at = 0; at < pixels.length; at += 4) {
    const r = pixels[at];
    const g = pixels[at + 1];
    const b = pixels[at + 2];
    if (!keepsEnds || !isClipped(r)) pixels[at] = rr * r + rg * g + rb * b + r0;
    if (!keepsEnds || !isClipped(g)) pixels[at + 1] = gr * r + gg * g + gb * b + g0;
    if (!keepsEnds || !isClipped(b)) pixels[at + 2] = br * r + bg * g + bb * b + b0;
  }
}

/** For alpha that was taken for luma of limited range. */
export function unstretchAlpha(pixels: Uint8ClampedArray): void {
  const { black, luma } = RANGES.limited;
  for (let at = 3; at < pixels.length; at += 4) if (!isClipped(pixels[at])) pixels[at] = black + luma * pixels[at];
}

/** The planes of I420, or of I420A, whose coded size may be rounded up to even. Chroma is the mean of its block. */
export function planesOf(
  rgba: Uint8ClampedArray,
  { width, height }: Size,
  coded: Size,
  coding: Coding,
  hasAlpha: boolean,
): Uint8ClampedArray {
  const [[yr, yg, yb, y0], [ur, ug, ub, u0], [vr, vg, vb, v0]] = rowsOf((rgb) => yuvOf(rgb, coding));
  const lumas = coded.width * coded.height;
  const chromas = Math.ceil(width / 2) * Math.ceil(height / 2);
  const planes = new Uint8ClampedArray((hasAlpha ? 2 : 1) * lumas + 2 * chromas);
  for (let y = 0; y < height; y++) {
    for (let x = 0, at = 4 * y * width, to = y * coded.width; x < width; x++, at += 4, to++) {
      planes[to] = yr * rgba[at] + yg * rgba[at + 1] + yb * rgba[at + 2] + y0;
      if (hasAlpha) planes[lumas + 2 * chromas + to] = rgba[at + 3];
    }
  }
  for (let y = 0, to = lumas; y < height; y += 2) {
    const down = y + 1 < height ? 4 * width : 0;
    for (let x = 0; x < width; x += 2, to++) {
      const at = 4 * (y * width + x);
      const right = x + 1 < width ? 4 : 0;
      const r = meanOf(rgba, at, right, down);
      const g = meanOf(rgba, at + 1, right, down);
      const b = meanOf(rgba, at + 2, right, down);
      planes[to] = ur * r + ug * g + ub * b + u0;
      planes[to + chromas] = vr * r + vg * g + vb * b + v0;
    }
  }
  return planes;
}

/** As an encoder without alpha shows a canvas. */
export function putOnBlack(rgba: Uint8ClampedArray): void {
  for (let at = 0; at < rgba.length; at += 4)
    if (rgba[at + 3] < 255) for (let channel = 0; channel < 3; channel++) rgba[at + channel] *= rgba[at + 3] / 255;
}

const meanOf = (levels: Uint8ClampedArray, at: number, right: number, down: number): number =>
  (levels[at] + levels[at + right] + levels[at + down] + levels[at + down + right]) / 4;
