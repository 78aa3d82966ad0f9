// Converts frames for Y4M, which is read and written without ffmpeg.
import { sameSize, type Size } from '../../../core/desc.js';
import { SUBSAMPLING, YuvFrame } from '../../../core/frame.js';
import { copyPixels, type Mat } from '../../../core/mat.js';
import { GFrame, GMat } from '../../../graph/values.js';
import { resize } from '../../../ops/geometry/resize.js';
import { mixChannels, toPlanar } from '../../../ops/layout/channels.js';
import { fromFrame } from '../../../ops/video/frames.js';
import { transform } from '../../../ops/elementwise/transform.js';
import { GComputation } from '../../../runtime/computation.js';
import type { VideoFormat } from './request.js';

/** BT.601 in limited range. */
const RGB_TO_YUV = [
  [0.256788, 0.504129, 0.097906, 16],
  [-0.148223, -0.290993, 0.439216, 128],
  [0.439216, -0.367788, -0.071427, 128],
];

/** For the frames of one file. */
export class Converter {
  #pipeline: GComputation | undefined;
  readonly #resizers: GComputation[] = [];

  async stretched(frame: YuvFrame, size: Size): Promise<YuvFrame> {
    if (sameSize(frame, size)) return frame;
    const result = new YuvFrame({ ...size, format: frame.format, matrix: frame.matrix, range: frame.range });
    for (const [index, plane] of result.planes.entries()) {
      const input = new GMat('u8', 1);
      const output = resize(input, { width: plane.width, height: plane.height }, { interpolation: 'cubic' });
      this.#resizers[index] ??= new GComputation({ input }, { output }) as GComputation;
      copyPixels((await this.#resizers[index].apply({ input: frame.planes[index] })).output as Mat, plane);
    }
    return result;
  }

  async decoded(frame: YuvFrame, format: VideoFormat): Promise<Mat | YuvFrame> {
    if (format === 'nv12' || format === 'i420') return withFormat(frame, format);
    const input = new GFrame();
    this.#pipeline ??= new GComputation({ input }, { output: fromFrame(input, format) }) as GComputation;
    return (await this.#pipeline.apply({ input: frame })).output as Mat;
  }

  /** The planes, one after another. RGB keeps all its chroma, and loses its alpha. */
  async encoded(image: Mat | YuvFrame): Promise<Uint8Array> {
    if (image instanceof YuvFrame) return (image.format === 'nv12' ? withFormat(image, 'i420') : image).data;
    if (image.channels === 1) return image.data as Uint8Array;
    const input = new GMat('u8', image.channels);
    this.#pipeline ??= new GComputation(
      { input },
      { output: toPlanar(transform(mixChannels(input, [0, 1, 2]), RGB_TO_YUV)) },
    ) as GComputation;
    return ((await this.#pipeline.apply({ input: image })).output as Mat<'u8'>).data;
  }

  dispose(): void {
    for (const pipeline of [this.#pipeline, ...this.#resizers]) pipeline?.dispose();
  }
}

/** Chroma that has to shrink is averaged. */
function withFormat(frame: YuvFrame, format: 'nv12' | 'i420'): YuvFrame {
  if (frame.format === format) return frame;
  const { width, height, matrix, range } = frame;
  const result = new YuvFrame({ width, height, format, matrix, range });
  copyPixels(frame.planes[0], result.planes[0]);
  const [across, down] = SUBSAMPLING[frame.format].map((halvings) => 1 - halvings);
  for (const which of [0, 1]) {
    const [from, to] = [frame, result].map(({ planes }) => planes.at(1 + which) ?? planes[1]);
    const [fromChannel, toChannel] = [from, to].map(({ channels }) => (channels === 2 ? which : 0));
    const at = (x: number, y: number): number =>
      from.data[Math.min(y, from.height - 1) * from.stride + Math.min(x, from.width - 1) * from.channels + fromChannel];
    for (let y = 0; y < to.height; y++) {
      for (let x = 0; x < to.width; x++) {
        const left = x << across;
        const top = y << down;
        const sum = at(left, top) + at(left + across, top) + at(left, top + down) + at(left + across, top + down);
        to.data[y * to.stride + x * to.channels + toChannel] = (sum + 2) >> 2;
      }
    }
  }
  return result;
}
