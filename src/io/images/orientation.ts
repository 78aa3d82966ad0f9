import { descOf } from '../../core/desc.js';
import { Mat } from '../../core/mat.js';

/** Turns an image upright. `orientation` is EXIF's number, from 1 to 8; any other leaves it as it is. */
export function upright(mat: Mat, orientation: number): Mat {
  if (!(orientation >= 2 && orientation <= 8)) return mat;
  const isTransposed = orientation >= 5;
  const [width, height] = isTransposed ? [mat.height, mat.width] : [mat.width, mat.height];
  const result = new Mat({ ...descOf(mat), width, height });
  const { channels, stride, data } = mat;
  const columnStep = [2, 3, 7, 8].includes(orientation) ? -channels : channels;
  const rowStep = [3, 4, 6, 7].includes(orientation) ? -stride : stride;
  const start = (columnStep < 0 ? (mat.width - 1) * channels : 0) + (rowStep < 0 ? (mat.height - 1) * stride : 0);
  const [across, down] = isTransposed ? [rowStep, columnStep] : [columnStep, rowStep];
  const target = result.data;
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0, from = start + y * down; x < width; x++, from += across) {
      for (let channel = 0; channel < channels; channel++) target[to++] = data[from + channel];
    }
  }
  return result;
}
