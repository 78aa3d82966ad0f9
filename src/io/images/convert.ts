// Changes of channels and depth, for Mats without gaps between the rows.
import { DEPTHS, isFloatDepth, saturate, type Channels, type Depth } from '../../core/depth.js';
import { descOf } from '../../core/desc.js';
import { Mat } from '../../core/mat.js';
import { WHITES, type Decoded } from './decoded.js';

/** Gives an image the channels and depth that were asked for. Grey is worked out at the file's own depth. */
export function convert({ mat, white = WHITES[mat.depth] }: Decoded, channels = mat.channels, depth?: Depth): Mat {
  const reduced = channels < 3 && mat.channels >= 3 ? toGrey(mat) : mat;
  if (depth === undefined) return withChannels(reduced, channels, white ?? undefined);
  const target = WHITES[depth];
  const scaled = withDepth(reduced, depth, white && target ? target / white : 1);
  return withChannels(scaled, channels, target ?? Math.min(white ?? Infinity, DEPTHS[depth].max));
}

/** With the weights of `cvtColor`. Alpha stays. */
function toGrey(mat: Mat): Mat {
  const grey = new Mat({ ...descOf(mat), channels: (mat.channels - 2) as Channels });
  const [source, target, isFloat] = [mat.data, grey.data, isFloatDepth(mat.depth)];
  for (let from = 0, to = 0; to < target.length; from += mat.channels, to += grey.channels) {
    target[to] = isFloat
      ? 0.299 * source[from] + 0.587 * source[from + 1] + 0.114 * source[from + 2]
      : Math.floor((9798 * source[from] + 19235 * source[from + 1] + 3735 * source[from + 2]) / 2 ** 15 + 0.5);
    if (grey.channels === 2) target[to + 1] = source[from + 3];
  }
  return grey;
}

export function withDepth(mat: Mat, depth: Depth, scale: number): Mat {
  if (depth === mat.depth && scale === 1) return mat;
  const result = new Mat({ ...descOf(mat), depth });
  const [source, target] = [mat.data, result.data];
  if ((mat.depth === 'u8' || mat.depth === 'u16') && source.length > DEPTHS[mat.depth].max) {
    const table = Float64Array.from({ length: DEPTHS[mat.depth].max + 1 }, (_, at) => saturate(at * scale, depth));
    for (let at = 0; at < source.length; at++) target[at] = table[source[at]];
  } else {
    for (let at = 0; at < source.length; at++) target[at] = saturate(source[at] * scale, depth);
  }
  return result;
}

/** Repeats grey, and adds or drops alpha. From colour to grey it takes red, which suits colour that is grey already. */
export function withChannels(mat: Mat, channels: Channels, opaque = WHITES[mat.depth] ?? DEPTHS[mat.depth].max): Mat {
  if (channels === mat.channels) return mat;
  const result = new Mat({ ...descOf(mat), channels });
  const [source, target, step] = [mat.data, result.data, mat.channels];
  const next = step >= 3 ? 1 : 0;
  for (let from = 0, to = 0; to < target.length; from += step, to += channels) {
    target[to] = source[from];
    if (channels >= 3) {
      target[to + 1] = source[from + next];
      target[to + 2] = source[from + 2 * next];
    }
    if (channels % 2 === 0) target[to + channels - 1] = step % 2 === 0 ? source[from + step - 1] : opaque;
  }
  return result;
}
