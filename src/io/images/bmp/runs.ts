import { cutShort } from '../decoded.js';
import type { BmpHeader } from './header.js';

const [END_OF_LINE, END_OF_BITMAP, DELTA] = [0, 1, 2];

/** Codes can skip pixels, so a few bytes could claim any size. A real file spends a code on each row at least. */
const [MOST_FREE_PIXELS, MOST_PIXELS_PER_BYTE] = [2 ** 22, 2 ** 12];

/** Expands RLE4 and RLE8 to a byte a pixel, and RLE24 to three, in rows without padding. Skipped pixels are 0. */
export function expandRuns({ width, height, bits, pixels }: BmpHeader): Uint8Array {
  if (width * height > MOST_FREE_PIXELS + MOST_PIXELS_PER_BYTE * pixels.length) throw cutShort('BMP');
  const step = bits === 24 ? 3 : 1;
  const rows = new Uint8Array(width * height * step);
  let [at, x, y] = [0, 0, 0];

  const take = (length: number): number => {
    if (at + length > pixels.length) throw cutShort('BMP');
    return (at += length) - length;
  };
  const put = (count: number, isRun: boolean): void => {
    const from = take(isRun ? step : 2 * Math.ceil((count * bits) / 16));
    // Some encoders, ImageMagick's among them, encode the padding of a row too.
    if (x + count > width + 32 / bits) throw new Error('the BMP file is damaged: a run does not fit its row');
    const length = Math.min(count, width - x) * step;
    for (let index = 0, to = (y * width + x) * step; index < length; index++) {
      if (bits === 4) rows[to++] = (pixels[from + (isRun ? 0 : index >> 1)] >> (index & 1 ? 0 : 4)) & 15;
      else rows[to++] = pixels[from + (isRun ? index % step : index)];
    }
    x += count;
  };

  while (y < height - 1 || (y < height && x < width)) {
    const count = pixels[take(1)];
    if (count > 0) {
      put(count, true);
      continue;
    }
    const code = pixels[take(1)];
    if (code === END_OF_BITMAP) break;
    if (code === END_OF_LINE) [x, y] = [0, y + 1];
    else if (code === DELTA) [x, y] = [x + pixels[take(1)], y + pixels[take(1)]];
    else put(code, false);
  }
  return rows;
}
