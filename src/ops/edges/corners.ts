// Corner responses of one `u8` or `f32` channel. They agree with OpenCV's to 1e-3 of the largest.
import { times } from '../../core/collections.js';
import { INT_MAX, type Channels, type Depth } from '../../core/depth.js';
import type { PixelFormat } from '../../core/desc.js';
import { image, integer, uniform, withDefault } from '../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import type { BorderMode } from '../../ir/forms.js';
import { byChannel, type ImageRef, type ScalarRef } from '../../ir/language.js';
import { magnitudeOf } from '../../ir/range.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { aperture, SCHARR, sobelSum, sobelWeights } from '../filters/derivatives.js';
import { sumOf } from '../support/convolve.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import { overRectangle } from '../support/rectangle.js';
import type { BorderOptions, Matching } from '../support/types.js';
import { anchorIn, borderOptions, filterFormat, oddNumber } from '../support/window.js';

type Source<D extends Depth, C extends Channels> = Matching<D, C, 'u8' | 'f32', 1>;

/** The options of {@link cornerMinEigenVal} and {@link cornerEigenValsAndVecs}. */
export interface CornerOptions extends BorderOptions {
  /** The size of the Sobel kernel, or -1 for Scharr's. Default: 3. */
  readonly ksize?: NumberOperand;
}

interface Settings {
  readonly src: ImageRef;
  readonly ksize: number;
  readonly border: BorderMode;
  readonly borderValue: readonly number[] | undefined;
}

const blockSize = integer(1, 4095);

export function responseFormat(args: { src: ImageFormat; borderValue: readonly number[] | undefined }): PixelFormat {
  checkImageDepth('src', args.src, ['u8', 'f32']);
  checkImageChannels('src', args.src, 1);
  filterFormat(args);
  return { depth: 'f32', channels: 1 };
}

/** What a derivative is divided by, so that responses depend on neither the kernel nor the depth. */
const gainOf = ({ src, ksize }: Settings): number =>
  (ksize === SCHARR ? 8 : 2 ** (ksize - 1)) * (src.depth === 'u8' ? 255 : 1);

function derivative(stages: StageBuilder, { src, ksize, border, borderValue }: Settings, dx: number, dy: number): Expr {
  return sobelSum(stages, src, { dx, dy, ksize, border: src.border(border, borderValue) }, 'f32');
}

const MOST_ROWS_MULTIPLIED = 3;

/** The block's means of dx², dx·dy and dy². They are summed as integers where that cannot overflow. */
export function structureTensor(stages: StageBuilder, settings: Settings & { readonly blockSize: number }): Expr[] {
  const { src, ksize, blockSize: side } = settings;
  const steepest = [0, 1].reduce(
    (gain, order) => gain * sobelWeights(order, ksize).reduce((sum, weight) => sum + Math.abs(weight), 0),
    magnitudeOf(src.value.range),
  );
  const depth = (steepest * side) ** 2 <= INT_MAX ? 'i32' : 'f32';
  const [dx, dy] = [1, 0].map((order) =>
    stages.map(src.desc({ depth }), derivative(stages, settings, order, 1 - order)),
  );
  const anchor = anchorIn({ width: side, height: side }, undefined);
  // Integer products are summed in pairs, sooner than they are stored.
  const rows = depth === 'i32' && side <= MOST_ROWS_MULTIPLIED && !stages.isGpu ? side : 1;
  return [
    [dx, dx],
    [dx, dy],
    [dy, dy],
  ].map(([a, b]) => {
    const productAt = (row: number): Expr => a.at(0, row, settings.border).mul(b.at(0, row, settings.border));
    const products = stages.map(src.desc({ depth }), sumOf(times(rows, (row) => productAt(row - (rows >> 1)))));
    const sum = overRectangle(stages, products, 'add', {
      width: side,
      ...(rows > 1 ? { height: 1, anchor: { ...anchor, y: 0 } } : { height: side, anchor }),
      border: products.border(settings.border),
    });
    return sum.to('f32').mul(1 / (gainOf(settings) * side) ** 2);
  });
}

/** The larger first. */
export function eigenvalues([xx, xy, yy]: readonly Expr[]): Expr[] {
  const [middle, half] = [xx.add(yy).mul(0.5), xx.sub(yy).mul(0.5)];
  const reach = half.mul(half).add(xy.mul(xy)).sqrt();
  return [middle.add(reach), middle.sub(reach)];
}

export const harris = ([xx, xy, yy]: readonly Expr[], k: ScalarRef): Expr =>
  xx
    .mul(yy)
    .sub(xy.mul(xy))
    .sub(xx.add(yy).mul(xx.add(yy)).mul(k.value.to('f32')));

/**
 * Harris's response `det M - k (trace M)²`, where M is the gradients' covariance over a block.
 *
 * @opencv `cornerHarris`, with which it agrees to rounding.
 * @example cornerHarris(gray, 2, 3, 0.04)
 */
export const cornerHarris: <D extends Depth, C extends Channels>(
  src: Source<D, C>,
  blockSize: NumberOperand,
  ksize: NumberOperand,
  k: NumberOperand,
  options?: BorderOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'cornerHarris',
  args: { src: image, blockSize, ksize: aperture, k: uniform() },
  options: borderOptions(),
  format: (args) => responseFormat(args),
  define: (args, stages) => harris(structureTensor(stages, args), args.k),
});

/**
 * Shi and Tomasi's response: the smaller eigenvalue of the gradients' covariance over a block.
 *
 * @opencv `cornerMinEigenVal`, with which it agrees to rounding.
 * @example cornerMinEigenVal(gray, 3)
 */
export const cornerMinEigenVal: <D extends Depth, C extends Channels>(
  src: Source<D, C>,
  blockSize: NumberOperand,
  options?: CornerOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'cornerMinEigenVal',
  args: { src: image, blockSize },
  options: { ksize: withDefault(aperture, 3), ...borderOptions() },
  format: (args) => responseFormat(args),
  define: (args, stages) => eigenvalues(structureTensor(stages, args))[1],
});

/**
 * Both eigenvalues of the gradients' covariance, the larger first, and their unit eigenvectors as `x1, y1, x2, y2`.
 *
 * @opencv `cornerEigenValsAndVecs`, with which it agrees to rounding.
 * @example cornerEigenValsAndVecs(gray, 3).values
 */
export const cornerEigenValsAndVecs: <D extends Depth, C extends Channels>(
  src: Source<D, C>,
  blockSize: NumberOperand,
  options?: CornerOptions,
) => { values: GMat<'f32', 2>; vectors: GMat<'f32', 4> } = defineMultiOp({
  name: 'cornerEigenValsAndVecs',
  args: { src: image, blockSize },
  options: { ksize: withDefault(aperture, 3), ...borderOptions() },
  returns: { values: 'image', vectors: 'image' },
  format: (args) => ({ values: { ...responseFormat(args), channels: 2 }, vectors: { depth: 'f32', channels: 4 } }),
  define(args, stages) {
    const [xx, xy, yy] = structureTensor(stages, args).map(
      (element) => stages.map(args.src.desc({ depth: 'f32' }), element).value,
    );
    const values = eigenvalues([xx, xy, yy]);
    // Either row of `M - λ` gives the vector; the one without cancellation is taken.
    const isWide = xx.ge(yy);
    const [x, y] = [isWide.select(values[0].sub(yy), xy), isWide.select(xy, values[0].sub(xx))];
    const length = x.mul(x).add(y.mul(y)).sqrt();
    const [cosine, sine] = [length.gt(0).select(x.div(length), 1), length.gt(0).select(y.div(length), 0)];
    return { values: byChannel(values), vectors: byChannel([cosine, sine, constant(0, 'f32').sub(sine), cosine]) };
  },
});

/**
 * `dx² dyy + dy² dxx - 2 dx dy dxy`, whose extremes are corners.
 *
 * @opencv `preCornerDetect`, with which it agrees to rounding.
 * @example preCornerDetect(gray, 3)
 */
export const preCornerDetect: <D extends Depth, C extends Channels>(
  src: Source<D, C>,
  ksize: NumberOperand,
  options?: BorderOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'preCornerDetect',
  args: { src: image, ksize: oddNumber(1, 31) },
  options: borderOptions(),
  format: (args) => responseFormat(args),
  define(args, stages) {
    const [x, y, xx, yy, xy] = [
      [1, 0],
      [0, 1],
      [2, 0],
      [0, 2],
      [1, 1],
    ].map(([dx, dy]) =>
      derivative(stages, args, dx, dy)
        .to('f32')
        .mul(1 / gainOf(args)),
    );
    return x.mul(x).mul(yy).add(y.mul(y).mul(xx)).sub(x.mul(y).mul(xy).mul(2));
  },
});
