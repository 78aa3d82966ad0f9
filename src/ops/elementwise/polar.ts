// Vectors and complex numbers: lengths, angles and products.
import type { Channels, Depth } from '../../core/depth.js';
import { flag, image, optional, uniform, withDefault } from '../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { NO_BORDER, powerOfTwo, type ImageRef } from '../../ir/language.js';
import { angleOf, cosineAndSine } from '../support/elementary.js';
import { complexProduct } from '../support/fft.js';
import { checkFloats, checkImageChannels, elementwise, floatFor } from '../support/formats.js';
import type { FloatDepth, Matching } from '../support/types.js';

/** The unit of angles. */
export interface DegreesOption {
  /** Whether angles are in degrees. Default: false, for radians. */
  readonly degrees?: boolean;
}

/** The signature of {@link magnitude} and {@link magnitudeSqr}. */
export interface MagnitudeOp {
  <D extends Depth, C extends Channels>(x: ImageOperand<D, C>, y: ImageOperand<D, C>): GMat<D, C>;
  <D extends Depth, C extends Channels>(xy: Matching<D, C, Depth, 2>): GMat<D, 1>;
}

const floatsOf = (...images: readonly ImageRef[]): Expr[] => images.map((each) => each.value.to(floatFor(each)));
const squaredLength = ([x, y]: readonly Expr[]): Expr => x.mul(x).add(y.mul(y));
const angle = ([x, y]: readonly Expr[], degrees: boolean): Expr => angleOf(x, y, degrees ? 360 : 2 * Math.PI);

function lengthOp(name: string, finish: (square: Expr) => Expr): MagnitudeOp {
  return defineOp({
    name,
    args: { x: image, y: optional(image) },
    format({ x, y }) {
      if (y) return elementwise({ x, y });
      checkImageChannels('x', x, 2, ' where there is no y');
      return { depth: x.depth, channels: 1 };
    },
    define: ({ x, y }) =>
      finish(squaredLength(y ? floatsOf(x, y) : [0, 1].map((channel) => x.channel(channel).to(floatFor(x))))),
  });
}

/**
 * `sqrt(x² + y²)`, of two images or of the two channels of one.
 *
 * @opencv `magnitude`, with which it agrees to rounding.
 * @example magnitude(sobel(floats, 1, 0), sobel(floats, 0, 1))
 */
export const magnitude: MagnitudeOp = lengthOp('magnitude', (square) => square.sqrt());

/**
 * `x² + y²`, of two images or of the two channels of one.
 *
 * @opencv `cuda::magnitudeSqr`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example magnitudeSqr(dft(floats))
 */
export const magnitudeSqr: MagnitudeOp = lengthOp('magnitudeSqr', (square) => square);

/**
 * The angle of `(x, y)`, from 0 to a full turn. It is accurate to rounding; OpenCV's is only within 0.3°.
 *
 * @opencv `phase`
 * @example phase(sobel(floats, 1, 0), sobel(floats, 0, 1), { degrees: true })
 */
export const phase: <D extends Depth, C extends Channels>(
  x: ImageOperand<D, C>,
  y: ImageOperand<D, C>,
  options?: DegreesOption,
) => GMat<D, C> = defineOp({
  name: 'phase',
  args: { x: image, y: image },
  options: { degrees: withDefault(flag, false) },
  format: ({ x, y }) => elementwise({ x, y }),
  define: ({ x, y, degrees }) => angle(floatsOf(x, y), degrees),
});

/**
 * {@link magnitude} and {@link phase} together.
 *
 * @opencv `cartToPolar`, with the tolerances of those two.
 * @example cartToPolar(sobel(floats, 1, 0), sobel(floats, 0, 1), { degrees: true })
 */
export const cartToPolar: <D extends Depth, C extends Channels>(
  x: ImageOperand<D, C>,
  y: ImageOperand<D, C>,
  options?: DegreesOption,
) => { magnitude: GMat<D, C>; angle: GMat<D, C> } = defineMultiOp({
  name: 'cartToPolar',
  args: { x: image, y: image },
  options: { degrees: withDefault(flag, false) },
  returns: { magnitude: 'image', angle: 'image' },
  format: ({ x, y }) => ({ magnitude: elementwise({ x, y }), angle: x }),
  define: ({ x, y, degrees }) => ({
    magnitude: squaredLength(floatsOf(x, y)).sqrt(),
    angle: angle(floatsOf(x, y), degrees),
  }),
});

/**
 * The vector of a length and an angle. In `f32`, angles beyond a few thousand turns lose accuracy.
 *
 * @opencv `polarToCart`, with which it agrees to rounding.
 * @example polarToCart(floats, mul(floats, Math.PI))
 */
export const polarToCart: <D extends Depth, C extends Channels>(
  magnitude: ImageOperand<D, C>,
  angle: ImageOperand<D, C>,
  options?: DegreesOption,
) => { x: GMat<D, C>; y: GMat<D, C> } = defineMultiOp({
  name: 'polarToCart',
  args: { magnitude: image, angle: image },
  options: { degrees: withDefault(flag, false) },
  returns: { x: 'image', y: 'image' },
  format: ({ magnitude, angle }) => ({ x: elementwise({ magnitude, angle }), y: magnitude }),
  define({ magnitude, angle, degrees }, stages) {
    const [length, direction] = floatsOf(magnitude, angle);
    const shared = (value: Expr): Expr => stages.map(angle.desc({ depth: value.type as Depth }), value).value;
    const [x, y] = cosineAndSine(direction, degrees, shared).map((part) => part.mul(length));
    return { x, y };
  },
});

function spectra({ a, b }: { a: ImageFormat; b: ImageFormat }): ReturnType<typeof elementwise> {
  checkFloats('a', a, [2]);
  return elementwise({ a, b });
}

/** The options of {@link mulSpectrums}. */
export interface MulSpectrumsOptions {
  /** Whether to conjugate `b` first, which correlates instead of convolving. Default: false. */
  readonly conjB?: boolean;
  /** Multiplies the result. Default: 1. */
  readonly scale?: NumberOperand;
}

/**
 * The product of two complex images, such as {@link dft} gives.
 *
 * @opencv `mulSpectrums`, with which it agrees to rounding.
 * @example mulSpectrums(dft(floats), dft(sqr(floats)), { conjB: true })
 */
export const mulSpectrums: <D extends Depth, C extends Channels>(
  a: Matching<D, C, FloatDepth, 2>,
  b: ImageOperand<D, C>,
  options?: MulSpectrumsOptions,
) => GMat<D, 2> = defineOp({
  name: 'mulSpectrums',
  args: { a: image, b: image },
  options: { conjB: withDefault(flag, false), scale: withDefault(uniform(), 1) },
  format: spectra,
  define: ({ a, b, conjB, scale }) =>
    complexProduct((channel) => a.at(0, 0, NO_BORDER, channel), b.channel(0), b.channel(1).mul(conjB ? -1 : 1)).mul(
      scale.value.to(floatFor(a)),
    ),
});

/**
 * The quotient of two complex images, or with `conjB` that by the conjugate of `b`. As in OpenCV, the depth's epsilon is added to
 * `|b|²`, so a division by 0 gives 0. It agrees with OpenCV's to the rounding of the quotient's magnitude.
 *
 * @opencv `divSpectrums`
 * @example divSpectrums(dft(floats), dft(sqr(floats)))
 */
export const divSpectrums: <D extends Depth, C extends Channels>(
  a: Matching<D, C, FloatDepth, 2>,
  b: ImageOperand<D, C>,
  options?: {
    /** Whether to divide by the conjugate of `b`. Default: false. */
    readonly conjB?: boolean;
  },
) => GMat<D, 2> = defineOp({
  name: 'divSpectrums',
  args: { a: image, b: image },
  options: { conjB: withDefault(flag, false) },
  format: spectra,
  define({ a, b, conjB }) {
    const type = floatFor(a);
    // A large divisor is scaled down first, so that its square stays finite.
    const scale = powerOfTwo(b.channel(0).abs().max(b.channel(1).abs()).max(1).exponent().mul(-1), type);
    const [real, imaginary] = [0, 1].map((part) => b.channel(part).mul(scale));
    const square = squaredLength([real, imaginary]).add(scale.mul(scale).mul(type === 'f32' ? 2 ** -23 : 2 ** -52));
    return complexProduct((channel) => a.at(0, 0, NO_BORDER, channel), real, imaginary.mul(conjB ? 1 : -1))
      .mul(scale)
      .div(square);
  },
});
