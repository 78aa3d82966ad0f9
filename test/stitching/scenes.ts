// Worlds, and photographs of them whose cameras are known. Nothing here uses an op.
import { Rng } from '../../src/core/rng.js';
import { Mat } from '../../src/index.js';

export const DEGREE = Math.PI / 180;

/** A colour for each point of a plane, or for each longitude and angle from the zenith. */
export type World = (u: number, v: number) => number[];

/** Bilinear. It repeats both ways. */
export function worldOf({ data, width, height, channels }: any, scale = 1): World {
  return (u, v) => {
    const [x, y] = [(((u * scale) % width) + width) % width, (((v * scale) % height) + height) % height];
    const [left, top] = [Math.floor(x), Math.floor(y)];
    const [right, bottom, across, down] = [(left + 1) % width, (top + 1) % height, x - left, y - top];
    const along = (row: number, channel: number) =>
      data[(row * width + left) * channels + channel] * (1 - across) +
      data[(row * width + right) * channels + channel] * across;
    return [0, 1, 2].map(
      (channel) => along(top, channel % channels) * (1 - down) + along(bottom, channel % channels) * down,
    );
  };
}

/** Soft patches of all sizes, on top of each other, with levels from 40 to 190. */
export function patches(width: number, height: number, seed = 1): any {
  const rng = Rng.seeded(seed);
  const data = new Float32Array(3 * width * height).fill(120);
  const count = (width * height) / 150;
  for (let patch = 0; patch < count; patch++) {
    const size = 3 + 40 / Math.sqrt(1 + (400 * patch) / count);
    const [cx, cy, angle] = [rng.real() * width, rng.real() * height, rng.real() * Math.PI];
    const [cos, sin, thin, level] = [Math.cos(angle), Math.sin(angle), 0.4 + 0.6 * rng.real(), 40 + 110 * rng.real()];
    const colour = [0, 1, 2].map(() => level + 40 * rng.real());
    for (let y = Math.ceil(cy - 1.5 * size); y < cy + 1.5 * size; y++) {
      for (let x = Math.ceil(cx - 1.5 * size); x < cx + 1.5 * size; x++) {
        const along = size - Math.abs((x - cx) * cos + (y - cy) * sin);
        const inside = Math.min(along, thin * size - Math.abs((y - cy) * cos - (x - cx) * sin), 2) / 2;
        const at = 3 * (((y + height) % height) * width + ((x + width) % width));
        for (let channel = 0; inside > 0 && channel < 3; channel++)
          data[at + channel] += inside * (colour[channel] - data[at + channel]);
      }
    }
  }
  return { data, width, height, channels: 3 };
}

export const sphere = (circle: number, seed = 1): World =>
  worldOf(patches(circle, circle / 2, seed), circle / (2 * Math.PI));

export function picture(width: number, height: number, colourAt: World, channels = 3, depth: any = 'u8'): any {
  const mat: any = new Mat({ width, height, depth, channels: channels as 3 });
  const unit = depth === 'u16' ? 257 : 1;
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const [r, g, b, alpha = 255] = colourAt(x, y);
      const levels = channels > 2 ? [r, g, b, alpha] : [0.299 * r + 0.587 * g + 0.114 * b, alpha];
      for (let channel = 0; channel < channels; channel++)
        mat.data[at++] = Math.round(unit * Math.min(Math.max(levels[channel], 0), 255));
    }
  }
  return mat;
}

export const product = (a: number[][], b: number[][]) =>
  a.map((row) => b[0].map((_, x) => row.reduce((sum, each, k) => sum + each * b[k][x], 0)));

/** In degrees: to the right, up, and clockwise. */
export function rotationOf(yaw: number, pitch = 0, roll = 0) {
  const about = (degrees: number, from: number, to: number) => {
    const matrix = [0, 1, 2].map((row) => [0, 1, 2].map((column) => +(row === column)));
    matrix[from][from] = matrix[to][to] = Math.cos(degrees * DEGREE);
    matrix[from][to] = -(matrix[to][from] = Math.sin(degrees * DEGREE));
    return matrix;
  };
  return [about(yaw, 2, 0), about(pitch, 1, 2), about(roll, 0, 1)].reduce(product);
}

export interface Shot {
  yaw: number;
  pitch?: number;
  roll?: number;
  focal?: number;
  width?: number;
  height?: number;
  channels?: number;
  depth?: string;
  /** Changes what it sees at a pixel. */
  change?: (colour: number[], x: number, y: number) => number[];
}

/** Photographs of a sphere, and the layout that holds their cameras. */
export function shoot(world: World, shots: Shot[], usual: Partial<Shot> = {}) {
  const taken = shots.map((shot, index) => {
    const { yaw, pitch, roll, focal = 200, width = 160, height = 120, channels, depth, change } = { ...usual, ...shot };
    const [rotation, cx, cy] = [rotationOf(yaw, pitch, roll), (width - 1) / 2, (height - 1) / 2];
    const colourAt = (x: number, y: number) => {
      const [p, q, r] = rotation.map((row) => row[0] * (x - cx) + row[1] * (y - cy) + row[2] * focal);
      const colour = world(Math.atan2(p, r), Math.atan2(Math.sqrt(p * p + r * r), -q));
      return change ? change(colour, x, y) : colour;
    };
    const cameraMatrix = [
      [focal, 0, cx],
      [0, focal, cy],
      [0, 0, 1],
    ];
    return { image: picture(width, height, colourAt, channels, depth), place: { index, cameraMatrix, rotation } };
  });
  return { images: taken.map(({ image }) => image), layout: { placed: taken.map(({ place }) => place) } };
}

/** The transform of a scan whose corner is at `(x, y)`. */
export function sliding(x: number, y: number, degrees = 0, zoom = 1) {
  const [cos, sin] = [zoom * Math.cos(degrees * DEGREE), zoom * Math.sin(degrees * DEGREE)];
  return [
    [cos, -sin, x],
    [sin, cos, y],
  ];
}

export const scanOf = (world: World, [[a, b, c], [d, e, f]]: number[][], width: number, height: number, channels = 3) =>
  picture(width, height, (x, y) => world(a * x + b * y + c, d * x + e * y + f), channels);

export const layoutOf = (matrices: number[][][]) => ({ placed: matrices.map((matrix, index) => ({ index, matrix })) });

export const brighter = (gain: number) => (colour: number[]) => colour.map((level) => gain * level);

/** How a panorama differs from the world, in levels, once that has been given the one gain that fits best. */
export function compared({ panorama, mask, area, scale }: any, world: World, fitsGain = false) {
  const [found, expected, unit] = [[] as number[], [] as number[], panorama.depth === 'u16' ? 257 : 1];
  for (let at = 0; at < mask.data.length; at++) {
    if (mask.data[at] === 0) continue;
    const colour = world((area.x + (at % area.width)) / scale, (area.y + Math.floor(at / area.width)) / scale);
    for (let channel = 0; channel < 3; channel++)
      found.push(panorama.data[at * panorama.channels + (panorama.channels > 2 ? channel : 0)] / unit);
    expected.push(colour[0], colour[1], colour[2]);
  }
  const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
  const gain = fitsGain ? sum(found) / sum(expected) : 1;
  const misses = found.map((level, at) => Math.abs(level - gain * expected[at]));
  return { gain, mean: sum(misses) / misses.length, most: misses.reduce((a, b) => Math.max(a, b)) };
}
