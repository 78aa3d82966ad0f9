// ICC profiles of three curves and a matrix, which nearly all RGB profiles are. At 16 bits, sharp's colour engine
// interpolates them from a grid, and is up to a tenth of the range off near the edge of the gamut.
import type { Mat } from '../../core/mat.js';
import { D50, srgbGamma } from './colour.js';
import { bufferOf } from './decoded.js';

type Curve = (value: number) => number;

export interface MatrixProfile {
  /** For red, green and blue, from a sample between 0 and 1 to linear light. */
  readonly curves: readonly Curve[];
  /** The XYZ of red, green and blue. */
  readonly primaries: readonly (readonly number[])[];
}

const [HEADER_BYTES, ENTRY_BYTES] = [128, 12];
/** The number of parameters of each type of parametric curve. */
const PARAMETERS = [1, 3, 4, 5, 7];

/** Gives nothing for a profile of another kind, or a damaged one. */
export function parseMatrixProfile(profile: Uint8Array): MatrixProfile | undefined {
  const bytes = bufferOf(profile);
  const tags = new Map<string, Buffer>();
  const end = bytes.length < HEADER_BYTES + 4 ? 0 : HEADER_BYTES + 4 + ENTRY_BYTES * bytes.readUInt32BE(HEADER_BYTES);
  for (let at = HEADER_BYTES + 4; at + ENTRY_BYTES <= Math.min(end, bytes.length); at += ENTRY_BYTES) {
    const start = bytes.readUInt32BE(at + 4);
    tags.set(bytes.toString('latin1', at, at + 4), bytes.subarray(start, start + bytes.readUInt32BE(at + 8)));
  }
  // Tables take precedence over the matrix.
  if (tags.has('A2B0')) return undefined;
  const curves = ['rTRC', 'gTRC', 'bTRC'].map((name) => curveOf(tags.get(name)));
  const primaries = ['rXYZ', 'gXYZ', 'bXYZ'].map((name) => fixedPoints(tags.get(name), 8, 3));
  const isWhole = curves.every((curve) => curve !== undefined) && primaries.every((xyz) => xyz !== undefined);
  return isWhole ? { curves, primaries } : undefined;
}

function fixedPoints(tag: Buffer | undefined, start: number, count: number): number[] | undefined {
  if (!tag || !(start + 4 * count <= tag.length)) return undefined;
  return Array.from({ length: count }, (_, index) => tag.readInt32BE(start + 4 * index) / 65536);
}

function curveOf(tag: Buffer | undefined): Curve | undefined {
  if (!tag || tag.length < 12) return undefined;
  const type = tag.toString('latin1', 0, 4);
  if (type === 'para') return parametricCurve(tag);
  const count = tag.readUInt32BE(8);
  if (type !== 'curv' || 12 + 2 * count > tag.length) return undefined;
  const entry = (index: number): number => tag.readUInt16BE(12 + 2 * index);
  if (count < 2) return (value) => value ** (count === 0 ? 1 : entry(0) / 256);
  return (value) => {
    const position = value * (count - 1);
    const index = Math.min(Math.floor(position), count - 2);
    return (entry(index) + (position - index) * (entry(index + 1) - entry(index))) / 65535;
  };
}

function parametricCurve(tag: Buffer): Curve | undefined {
  const kind = tag.readUInt16BE(8);
  const parameters = fixedPoints(tag, 12, PARAMETERS[kind]);
  if (!parameters) return undefined;
  const [gamma, a = 1, b = 0, c = 0, d = 0, e = 0, f = 0] = parameters;
  const power: Curve = (value) => Math.max(a * value + b, 0) ** gamma;
  return kind < 3 ? (value) => power(value) + c : (value) => (value >= d ? power(value) + e : c * value + f);
}

const MOST = 65535;

function tabulate(curve: Curve): Float32Array {
  const table = new Float32Array(MOST + 2);
  for (let at = 0; at < table.length; at++) table[at] = curve(Math.min(at / MOST, 1));
  return table;
}

/** Converts `u16` RGB or RGBA to sRGB, in place. Colours outside its gamut are clipped. */
export function applyMatrixProfile(mat: Mat, { curves, primaries }: MatrixProfile): Mat {
  const [reds, greens, blues, encoded] = [...curves, srgbGamma].map(tabulate);
  const matrix = [0, 3, 6].flatMap((row) =>
    primaries.map((xyz) => MOST * xyz.reduce((sum, value, at) => sum + D50.toRgb[row + at] * value, 0)),
  );
  const { data, channels } = mat;
  for (let at = 0; at < data.length; at += channels) {
    const red = reds[data[at]];
    const green = greens[data[at + 1]];
    const blue = blues[data[at + 2]];
    for (let row = 0; row < 3; row++) {
      const light = matrix[3 * row] * red + matrix[3 * row + 1] * green + matrix[3 * row + 2] * blue;
      const position = light > 0 ? Math.min(light, MOST) : 0;
      const index = position | 0;
      data[at + row] = MOST * (encoded[index] + (position - index) * (encoded[index + 1] - encoded[index])) + 0.5;
    }
  }
  return mat;
}
