// Pictures for segmentation and repair, for any platform.
import { Rng } from '../../../../src/core/rng.js';
import { Mat } from '../../../../src/index.js';
import { paint, texture } from '../../../support/scenes.js';

export function colored(
  width: number,
  height: number,
  channels: number,
  level: (x: number, y: number, channel: number) => number,
): any {
  const { data } = paint(width * channels, height, (at, y) => level(Math.floor(at / channels), y, at % channels));
  return new Mat({ width, height, depth: 'u8', channels: channels as 1 }, data);
}

export const isOnObject = (width: number, height: number, x: number, y: number) =>
  Math.hypot((x - width / 2) / width, (y - height / 2) / height) < 0.27 + 0.04 * Math.sin(x / 3);

/** A reddish object on a greenish ground, both textured, with noise of up to `grain`. */
export function still(width: number, height: number, channels = 3, grain = 6, seed = 1): any {
  const [rng, layers] = [Rng.seeded(seed), [0, 1, 2, 3].map((channel) => texture(4 * seed + channel))];
  return colored(width, height, channels, (x, y, channel) => {
    const base = (isOnObject(width, height, x, y) ? [170, 90, 80, 128] : [80, 130, 100, 128])[channel];
    return base + (layers[channel](x, y) - 128) / 3 + grain * (2 * rng.real() - 1);
  });
}

/** Some channels of an image, in any order. */
export const picked = (mat: Mat, ...channels: number[]) =>
  colored(mat.width, mat.height, channels.length, (x, y, channel) => mat.at(y, x, channels[channel]));

export function seeds(width: number, height: number, count: number): any {
  const [rng, markers] = [Rng.seeded(count), paint(width, height, () => 0, 'i32')];
  for (let at = 0; at < count; at++) markers.data[rng.below(width * height)] = [1, 2, 3, -5, -1, 2 ** 31 - 1][at % 6];
  return markers;
}

/** A line and a blot, `margin` or more from the edges. */
export const scratches = (width: number, height: number, margin = 0) =>
  paint(width, height, (x, y) => {
    const isInside = Math.min(x, y, width - 1 - x, height - 1 - y) >= margin;
    return +(
      isInside &&
      (Math.abs(y - x / 3 - height / 8) < 1.6 || Math.hypot(x - width / 3, y - height / 1.5) < height / 8)
    );
  });
