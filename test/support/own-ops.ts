import { arg, defineOp, gaussianBlur, px, threshold } from '../../src/index.js';
import { gpuKernel } from '../../src/gpujs.js';

export const vignette = defineOp({
  name: 'vignette',
  args: [
    ['src', arg.image],
    ['strength', arg.scalar],
  ],
  define:
    ({ src, strength }) =>
    ({ x, y }) => {
      const dx = x.to('f32').div(src.width).sub(0.5);
      const dy = y.to('f32').div(src.height).sub(0.5);
      const fade = dx.mul(dx).add(dy.mul(dy)).mul(strength.value.to('f32'));
      return src.value.to('f32').mul(px.constant(1, 'f32').sub(fade));
    },
});

/** Each pixel less half the one above it, plus its row: wrong as soon as the rows run the other way. */
export const relief = gpuKernel(
  `function (src, gain) {
    const row = Math.max(this.thread.y - 1, 0);
    const above = src[row][this.thread.x];
    return (src[this.thread.y][this.thread.x] - above * 0.5) * gain + this.thread.y;
  }`,
  { name: 'relief', depth: 'u8' },
);

export const mixedGraph = (image: any, between = (each: any) => each) =>
  threshold(between(relief(gaussianBlur(image, 3), 2)), 200, 255, 'trunc');

export function mapPixels(mat: any, value: (x: number, y: number, channel: number) => number) {
  const { width, height, channels } = mat;
  return Array.from({ length: width * height * channels }, (_, at) =>
    value(Math.floor(at / channels) % width, Math.floor(at / channels / width), at % channels),
  );
}

/** Reads with the position clamped. */
export const reader =
  ({ width, height, channels, stride, data }: any) =>
  (x: number, y: number, channel = 0): number =>
    data[Math.min(Math.max(y, 0), height - 1) * stride + Math.min(Math.max(x, 0), width - 1) * channels + channel];

export const toByte = (value: number) => Uint8ClampedArray.of(value)[0];

/** What `mixedGraph` gives without a node in between, from the blurred image. */
export function mixedPixels(blurred: any) {
  const at = reader(blurred);
  return mapPixels(blurred, (x, y) => Math.min(toByte((at(x, y) - at(x, y - 1) / 2) * 2 + y), 200));
}
