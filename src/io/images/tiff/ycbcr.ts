import { saturate } from '../../../core/depth.js';
import { Mat } from '../../../core/mat.js';
import { claimedDesc, notRead } from '../decoded.js';
import type { Directory } from './directory.js';
import { TO_PLAIN_TIFF, type Layout } from './layout.js';
import { readSamples } from './samples.js';

const BT601 = [0.299, 0.587, 0.114];

/** Gives RGB from YCbCr that is not inside JPEG. Subsampled colour is repeated, as in libtiff. */
export async function decodeYCbCr(directory: Directory, layout: Layout): Promise<Mat> {
  const { width, height, samples, bits, format, isPlanar, predictor, chunk } = layout;
  const [across = 2, down = 2] = directory.numbers('YCbCrSubSampling', 2);
  const lumas = across * down;
  if (samples !== 3 || format !== 'unsigned' || (bits !== 8 && bits !== 16)) {
    throw notRead(`a YCbCr TIFF of ${samples} ${bits}-bit ${format} channels`, TO_PLAIN_TIFF);
  }
  const cutsBlocks = chunk.height % down !== 0 && chunk.height < height;
  if (
    ![across, down].every((step) => [1, 2, 4].includes(step)) ||
    (lumas > 1 && (isPlanar || predictor > 1 || cutsBlocks))
  ) {
    const how = isPlanar ? ' in planes' : predictor > 1 ? ' with a predictor' : '';
    throw notRead(`a YCbCr TIFF subsampled ${across}x${down}${how}`, TO_PLAIN_TIFF);
  }
  const desc = claimedDesc(layout, bits === 8 ? 'u8' : 'u16', 3);
  // A block of lumas and its two chromas are read as one pixel.
  const columns = Math.ceil(width / across);
  const blocks = await readSamples(directory, {
    ...layout,
    width: columns,
    height: Math.ceil(height / down),
    samples: lumas + 2,
    chunk: { width: Math.ceil(chunk.width / across), height: Math.ceil(chunk.height / down) },
  });

  const [most, middle] = [2 ** bits - 1, 2 ** (bits - 1)];
  const [coefficients, stated] = [
    directory.numbers('YCbCrCoefficients', 3),
    directory.numbers('ReferenceBlackWhite', 6),
  ];
  const [kr, kg, kb] = coefficients.length === 3 ? coefficients : BT601;
  const range = stated.length === 6 ? stated : [0, most, middle, most, middle, most];
  const gains = [most, middle - 1, middle - 1].map((span, at) => span / (range[2 * at + 1] - range[2 * at]));
  if (![...gains, 1 / kg].every(Number.isFinite)) throw new Error('the TIFF file is damaged: its YCbCr has no range');
  const mat = new Mat(desc);
  const { data, depth } = mat;
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const block = (Math.floor(y / down) * columns + Math.floor(x / across)) * (lumas + 2);
      const luma = (blocks[block + (y % down) * across + (x % across)] - range[0]) * gains[0];
      const blue = luma + (blocks[block + lumas] - range[2]) * gains[1] * (2 - 2 * kb);
      const red = luma + (blocks[block + lumas + 1] - range[4]) * gains[2] * (2 - 2 * kr);
      data[to++] = saturate(red, depth);
      data[to++] = saturate((luma - kr * red - kb * blue) / kg, depth);
      data[to++] = saturate(blue, depth);
    }
  }
  return mat;
}
