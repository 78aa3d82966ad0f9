// The discrete Fourier transform along one axis, in O(n log n) for every length. Complex numbers are two channels.
import { times } from '../../core/collections.js';
import { transposed } from '../../ir/coordinates.js';
import { constant, type Expr, type Term } from '../../ir/expr.js';
import type { ChannelChoice } from '../../ir/forms.js';
import { byChannel, tableOf, type ImageRef, type Position } from '../../ir/language.js';
import type { Shape } from '../../ir/shapes.js';
import { hintOf, pinned } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { sumOf } from './convolve.js';

/** Reads a complex number: one part, or the part being computed. */
export type Complex = (channel: ChannelChoice) => Expr;

/** Written so that both parts do the same arithmetic, side by side in a vector. */
export function complexProduct(a: Complex, real: Expr, imaginary: Expr): Expr {
  const signs = byChannel([-1, 1].map((sign) => constant(sign, real.type)));
  return a('same')
    .mul(real)
    .add(byChannel([a(1), a(0)]).mul(imaginary.mul(signs)));
}

export const TRANSFORM_LENGTH = 'the length of a Fourier transform';

/** An axis of images, and stages that work along it. */
export class Axis {
  constructor(
    readonly stages: StageBuilder,
    readonly name: 'x' | 'y',
  ) {}

  /** The factors of a length decide the passes, so each length takes a build. */
  lengthOf({ width, height }: Shape): number {
    return pinned(TRANSFORM_LENGTH, this.name === 'x' ? width : height);
  }

  /** An image like `like`, but `length` long. `body` gets the index along the axis, and a reader at any such index. */
  map(
    like: ImageRef,
    shape: { length: number; channels: 1 | 2 },
    body: (index: Expr, read: (image: ImageRef, at: Term) => Complex) => Expr,
  ): ImageRef {
    const desc = like.desc({ [this.name === 'x' ? 'width' : 'height']: shape.length, channels: shape.channels });
    return this.stages.map(desc, ({ x, y }: Position) =>
      body(
        this.name === 'x' ? x : y,
        (image, at) => (channel) => (this.name === 'x' ? image.sample(at, y, channel) : image.sample(x, at, channel)),
      ),
    );
  }
}

/** The cosine and the sine of `angleAt(position)` half turns, from tables. */
export function rotation(
  type: 'f32' | 'f64',
  count: number,
  angleAt: (position: number) => number,
  scaleAt: (position: number) => number = () => 1,
): (position: Expr) => [Expr, Expr] {
  const [cosines, sines] = [Math.cos, Math.sin].map((part) =>
    tableOf(
      times(count, (position) => scaleAt(position) * part(Math.PI * angleAt(position))),
      type,
    ),
  );
  return (position) => [cosines(position), sines(position)];
}

/** Larger primes go through a convolution of a smooth length. */
const RADICES = [4, 2, 3, 5, 7, 11, 13];

function radicesOf(length: number): number[] | undefined {
  if (length === 1) return [];
  const radix = RADICES.find((each) => length % each === 0);
  const rest = radix && radicesOf(length / radix);
  return rest ? [radix, ...rest] : undefined;
}

/** The shortest length of at least `least` that has only small factors. */
export function smoothLength(least: number): number {
  return Math.min(...[1, 3, 5, 9, 15].map((odd) => odd * 2 ** Math.max(Math.ceil(Math.log2(least / odd)), 0)));
}

/** The unscaled transform of a complex image. `sign` is -1 forwards and 1 backwards. */
export function fft(axis: Axis, src: ImageRef, sign: number): ImageRef {
  const length = axis.lengthOf(src);
  const radices = radicesOf(length);
  if (!radices) return byConvolution(axis, src, sign);
  let partial: Transforms = { image: src, done: 1, places: times(length, (index) => index) };
  radices.forEach((radix, pass) => {
    partial =
      radix === 4 && pass < radices.length - 1
        ? butterflies(axis, partial, sign)
        : stockhamPass(axis, partial, radix, sign);
  });
  return partial.image;
}

/** Transforms of length `done`, one after another. */
interface Transforms {
  readonly image: ImageRef;
  readonly done: number;
  /** Where along the axis each of their elements is stored. */
  readonly places: readonly number[];
}

/** Joins `radix` transforms into one. Each element is computed on its own, already in its final order. */
function stockhamPass(axis: Axis, { image: src, done, places }: Transforms, radix: number, sign: number): Transforms {
  const { length } = places;
  const joined = done * radix;
  const twiddle = rotation(
    src.depth as 'f32',
    radix * length,
    (at) => (2 * sign * ((Math.floor(at / length) * (at % length)) % joined)) / joined,
  );
  const sourceAt = tableOf(
    times(radix * length, (at) => {
      const [part, index] = [Math.floor(at / length), at % length];
      return places[Math.floor(index / joined) * done + (index % done) + (part * length) / radix];
    }),
    'i32',
  );
  const image = axis.map(src, { length, channels: 2 }, (index, read) =>
    sumOf(
      times(radix, (part) => {
        const at = index.add(part * length);
        return part === 0 ? read(src, sourceAt(at))('same') : complexProduct(read(src, sourceAt(at)), ...twiddle(at));
      }),
    ),
  );
  return { image, done: joined, places: times(length, (index) => index) };
}

/** Joins four transforms into one. The four elements that come of the same four lie together, so that they can share their work. */
function butterflies(axis: Axis, { image: src, done, places }: Transforms, sign: number): Transforms {
  const { length } = places;
  const [joined, count] = [4 * done, length / 4];
  const angleAt = (at: number): number => (2 * sign * Math.floor(at / count) * (at % done)) / joined;
  const [twiddle, sourceAt] = [rotation(src.depth as 'f32', length, angleAt), tableOf(places, 'i32')];
  const image = axis.map(src, { length, channels: 2 }, (index, read) => {
    /** A part times its twiddle, and times a quarter turn if `turn` is 1 or -1. */
    const term = (part: number, turn = 0): Expr => {
      const at = index.shr(2).add(part * count);
      const [value, [cosine, sine]] = [read(src, sourceAt(at)), twiddle(at)];
      if (part === 0) return value('same');
      return turn === 0
        ? complexProduct(value, cosine, sine)
        : complexProduct(value, sine.mul(-turn), cosine.mul(turn));
    };
    const [even, odd] = [term(0).add(term(2)), term(0).sub(term(2))];
    const [sum, turned] = [term(1).add(term(3)), term(1, sign).add(term(3, -sign))];
    return [even.add(sum), odd.add(turned), even.sub(sum), odd.sub(turned)].reduce((others, own, place) =>
      index.and(3).eq(place).select(own, others),
    );
  });
  const placeOf = (index: number): number =>
    4 * (Math.floor(index / joined) * done + (index % done)) + Math.floor((index % joined) / done);
  return { image, done: joined, places: times(length, placeOf) };
}

/** Bluestein's algorithm: `jk = (j² + k² - (k - j)²) / 2` makes the transform a convolution with a chirp. */
function byConvolution(axis: Axis, src: ImageRef, sign: number): ImageRef {
  const length = axis.lengthOf(src);
  const type = src.depth as 'f32';
  const padded = smoothLength(2 * length - 1);
  const chirpAt = (index: number): number => (sign * Number(BigInt(index) ** 2n % BigInt(2 * length))) / length;
  const chirp = rotation(type, padded, chirpAt, (index) => +(index < length));
  const distance = (index: number): number => Math.min(index, padded - index);
  const kernel = rotation(
    type,
    padded,
    (index) => -chirpAt(distance(index)),
    (index) => +(distance(index) < length) / padded,
  );

  const long = { length: padded, channels: 2 } as const;
  const signal = axis.map(src, long, (index, read) =>
    index.lt(length).select(complexProduct(read(src, index), ...chirp(index)), 0),
  );
  // One line serves all, since sampling clamps the other coordinate.
  const line = axis.stages.map(
    src.desc({ width: 1, height: 1, [axis.name === 'x' ? 'width' : 'height']: padded }),
    (position) => byChannel(kernel(position[axis.name])),
  );
  const [spectrum, response] = [signal, line].map((image) => fft(axis, image, -1));
  const product = axis.map(src, long, (index, read) =>
    complexProduct(read(spectrum, index), read(response, index)(0), read(response, index)(1)),
  );
  const convolved = fft(axis, product, 1);
  return axis.map(src, { length, channels: 2 }, (index, read) =>
    complexProduct(read(convolved, index), ...chirp(index)),
  );
}

/** With fewer rows than this, transposing them would leave most lanes empty. */
const FEWEST_ROWS_TRANSPOSED = 8;

type Transform = (axis: Axis, image: ImageRef) => ImageRef;

/**
 * Down columns, neighbouring pixels do the same work on neighbouring memory. So rows are turned into columns first. Both ways
 * give the same values, so the size in hand may choose.
 */
export function alongRows(stages: StageBuilder, src: ImageRef, transform: Transform): ImageRef {
  return hintOf(src.height) < FEWEST_ROWS_TRANSPOSED
    ? transform(new Axis(stages, 'x'), src)
    : transposed(stages, transform(new Axis(stages, 'y'), transposed(stages, src)));
}

export function alongBothAxes(stages: StageBuilder, src: ImageRef, transform: Transform): ImageRef {
  return transform(new Axis(stages, 'y'), alongRows(stages, src, transform));
}
