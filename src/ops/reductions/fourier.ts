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
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { alongBothAxes, alongRows, Axis, fft, rotation } from '../support/fft.js';
import { checkFloats, checkImageChannels } from '../support/formats.js';
import { halfLength, inverseRealFft, mirrored, packed, realFft, unpacked } from '../support/real-fft.js';
import type { FloatDepth, Matching } from '../support/types.js';

/** The options of {@link dft}. */
export interface DftOptions {
  /** Whether to go from the spectrum back to the image. Default: false. */
  readonly inverse?: boolean;
  /** Whether to divide by the number of pixels, or under `rows` by the width. Default: false. */
  readonly scale?: boolean;
  /** Whether to transform each row on its own. Default: false. */
  readonly rows?: boolean;
}

/** Makes the result of {@link dft} one channel. */
export interface RealOutputOption<Real extends boolean = boolean> {
  /**
   * Whether the result is one channel. An inverse transform then takes the spectrum to be that of a real image, and reads its
   * left half. One channel of spectrum, in or out, is in OpenCV's packed (CCS) layout. Default: false.
   */
  readonly realOutput?: Real;
}

type Direction = Required<Pick<DftOptions, 'inverse' | 'rows'>>;

function toComplex(stages: StageBuilder, src: ImageRef, { inverse, rows }: Direction): ImageRef {
  if (rows && !inverse && src.channels === 1)
    return alongRows(stages, src, (axis, image) => mirrored(axis, realFft(axis, image), axis.lengthOf(image)));
  const complex =
    src.channels === 2
      ? src
      : stages.map(src.desc({ channels: 2 }), byChannel([src.value, constant(0, src.value.type)]));
  return (rows ? alongRows : alongBothAxes)(stages, complex, (axis, image) => fft(axis, image, inverse ? 1 : -1));
}

function toReal(stages: StageBuilder, src: ImageRef, { inverse, rows }: Direction): ImageRef {
  const width = new Axis(stages, 'x').lengthOf(src);
  const down = new Axis(stages, 'y');
  if (!inverse) {
    const half = alongRows(stages, src, realFft);
    return packed(stages, rows ? half : fft(down, half, -1), width, rows);
  }
  // As in OpenCV, a single column is a signal of its own.
  if (width === 1 && !rows && src.channels === 2) return inverseRealFft(down, src, down.lengthOf(src));
  const half =
    src.channels === 1
      ? unpacked(stages, src, width, rows)
      : stages.map(src.desc({ width: halfLength(width) }), ({ x, y }) => src.sample(x, y));
  return alongRows(stages, rows ? half : fft(down, half, 1), (axis, image) => inverseRealFft(axis, image, width));
}

const OPTIONS = { inverse: withDefault(flag, false), rows: withDefault(flag, false) };

/**
 * The Fourier transform of a real (one channel) or complex (two) float image of any size. The result is complex, unless
 * `realOutput` is set.
 *
 * @opencv `dft`, with which it agrees to rounding.
 * @example magnitude(dft(floats))
 */
export const dft: <D extends Depth, C extends Channels, Real extends boolean = false>(
  src: Matching<D, C, FloatDepth, 1 | 2>,
  options?: DftOptions & RealOutputOption<Real>,
) => GMat<D, NoInfer<Real> extends true ? 1 : 2> = defineOp({
  name: 'dft',
  links: [linkSampling],
  args: { src: image },
  options: { ...OPTIONS, scale: withDefault(flag, false), realOutput: withDefault(flag, false) },
  format({ src, inverse, realOutput }) {
    checkFloats('src', src, [1, 2]);
    if (realOutput && !inverse) checkImageChannels('src', src, 1, ' for a forward transform with realOutput');
    return { depth: src.depth, channels: realOutput ? 1 : 2 };
  },
  define(args, stages) {
    const { src, scale, rows, realOutput } = args;
    const result = (realOutput ? toReal : toComplex)(stages, src, args);
    return scale ? result.value.mul(extentOf([rows ? src.width : areaOf(src)], (count) => 1 / count)) : result;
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

/**
 * The orthonormal cosine transform (DCT-II) of one float channel, or its inverse. Unlike OpenCV's, it takes odd sizes.
 *
 * @opencv `dct`, with which it agrees to rounding.
 * @example dct(floats)
 */
export const dct: <D extends Depth, C extends Channels>(
  src: Matching<D, C, FloatDepth, 1>,
  options?: Pick<DftOptions, 'inverse' | 'rows'>,
) => GMat<D, 1> = defineOp({
  name: 'dct',
  links: [linkSampling],
  args: { src: image },
  options: OPTIONS,
  format({ src }) {
    checkFloats('src', src, [1]);
    return src;
  },
  define: ({ src, inverse, rows }, stages) =>
    (rows ? alongRows : alongBothAxes)(stages, src, (axis, image) => cosineTransform(axis, image, inverse)),
});
