// Two-dimensional transforms, as one-dimensional ones along each axis.
import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { flag, image, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import { constant } from '../../ir/expr.js';
import { extentOf } from '../../ir/extents.js';
import { byChannel, lookup, type ImageRef } from '../../ir/language.js';
import { areaOf } from '../../ir/shapes.js';
import { alongBothAxes, fft, rotation, type Axis } from '../support/fft.js';
import { checkFloats } from '../support/formats.js';
import type { FloatDepth, Matching } from '../support/types.js';

/** The options of {@link dft}. */
export interface DftOptions {
  /** Default: false. */
  readonly inverse?: boolean;
  /** Whether to divide by the number of pixels. Default: false. */
  readonly scale?: boolean;
}

/** The Fourier transform of a real (one channel) or complex (two) float image of any size. The result is complex. */
export const dft: <D extends Depth, C extends Channels>(
  src: Matching<D, C, FloatDepth, 1 | 2>,
  options?: DftOptions,
) => GMat<D, 2> = defineOp({
  name: 'dft',
  args: { src: image },
  options: { inverse: withDefault(flag, false), scale: withDefault(flag, false) },
  format({ src }) {
    checkFloats('src', src, [1, 2]);
    return { depth: src.depth, channels: 2 };
  },
  define({ src, inverse, scale }, stages, result) {
    const complex = src.channels === 2 ? src : stages.map(result, byChannel([src.value, constant(0, src.value.type)]));
    const spectrum = alongBothAxes(stages, complex, (axis, image) => fft(axis, image, inverse ? 1 : -1));
    return scale ? spectrum.value.mul(extentOf([areaOf(src)], (area) => 1 / area)) : spectrum;
  },
});

/** Makhoul's method: the even samples, then the odd ones backwards, have a Fourier transform that is the DCT's, rotated. */
function cosineTransform(axis: Axis, src: ImageRef, isInverse: boolean): ImageRef {
  const length = axis.lengthOf(src);
  const [real, complex] = [
    { length, channels: 1 },
    { length, channels: 2 },
  ] as const;
  const turn = rotation(
    src.depth as FloatDepth,
    length,
    (k) => k / (2 * length),
    (k) => Math.sqrt((k === 0 ? 1 : 2) / length),
  );
  if (isInverse) {
    const rotated = axis.map(src, complex, (k, read) => byChannel(turn(k)).mul(read(src, k)(0)));
    const samples = fft(axis, rotated, 1);
    const places = times(length, (index) => (index % 2 === 0 ? index / 2 : length - 1 - (index >> 1)));
    return axis.map(src, real, (index, read) => read(samples, lookup(places, 'i32', index))(0));
  }
  const order = times(length, (index) => (2 * index < length ? 2 * index : 2 * (length - index) - 1));
  const samples = axis.map(src, complex, (index, read) =>
    byChannel([read(src, lookup(order, 'i32', index))(0), constant(0, src.value.type)]),
  );
  const spectrum = fft(axis, samples, -1);
  return axis.map(src, real, (k, read) => {
    const [cosine, sine] = turn(k);
    return read(spectrum, k)(0).mul(cosine).add(read(spectrum, k)(1).mul(sine));
  });
}

/** The orthonormal cosine transform (DCT-II) of one float channel, or its inverse. Unlike OpenCV's, it takes odd sizes. */
export const dct: <D extends Depth, C extends Channels>(
  src: Matching<D, C, FloatDepth, 1>,
  options?: Pick<DftOptions, 'inverse'>,
) => GMat<D, 1> = defineOp({
  name: 'dct',
  args: { src: image },
  options: { inverse: withDefault(flag, false) },
  format({ src }) {
    checkFloats('src', src, [1]);
    return src;
  },
  define: ({ src, inverse }, stages) =>
    alongBothAxes(stages, src, (axis, image) => cosineTransform(axis, image, inverse)),
});
