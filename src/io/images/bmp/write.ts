import type { Mat } from '../../../core/mat.js';
import { FILE_HEADER_BYTES } from './header.js';

const PIXELS_PER_METRE = 3780;
const SRGB = 0x73524742;

/** Grey has a palette. Alpha needs the fifth version of the header, which says where it is. */
export function encodeBmp({ width, height, channels, data }: Mat): Buffer {
  const [headerBytes, colours] = [channels === 4 ? 124 : 40, channels === 1 ? 256 : 0];
  const offset = FILE_HEADER_BYTES + headerBytes + 4 * colours;
  const pitch = 4 * Math.ceil((width * channels) / 4);
  const file = Buffer.alloc(offset + pitch * height);
  const planesAndBits = 1 + ((8 * channels) << 16);
  const words = [file.length, 0, offset, headerBytes, width, height, planesAndBits, channels === 4 ? 3 : 0];
  words.push(pitch * height, PIXELS_PER_METRE, PIXELS_PER_METRE, colours, 0);
  if (channels === 4) words.push(0xff0000, 0xff00, 0xff, 0xff000000, SRGB);
  for (let grey = 0; grey < colours; grey++) words.push(grey * 0x010101);
  words.reduce((at, word) => file.writeUInt32LE(word, at), file.write('BM'));
  const length = width * channels;
  for (let y = 0; y < height; y++) {
    const start = offset + (height - 1 - y) * pitch;
    file.set(data.subarray(y * length, (y + 1) * length), start);
    for (let at = start; channels > 1 && at < start + length; at += channels) {
      const red = file[at];
      file[at] = file[at + 2];
      file[at + 2] = red;
    }
  }
  return file;
}
