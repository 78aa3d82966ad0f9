// The TypeScript side of op signatures: how depth and channels flow from arguments to results.
import type { Channels, Depth } from '../../core/depth.js';
import type { Size } from '../../core/desc.js';
import type { MatLike } from '../../core/mat.js';
import type { Computed, ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GArray, GMat, GOpaque, GScalar } from '../../graph/values.js';
import type { BorderMode } from '../../ir/forms.js';
import type { ScalarRef } from '../../ir/language.js';

/** A run-time scalar, one number for every channel, or one number for each. */
export type ScalarOperand = NumberOperand | NumbersOperand | ScalarRef;

/** A list of numbers that is constant, or comes from the graph whole or in part. */
export type NumbersOperand = Computed<readonly number[]> | GArray<number> | GScalar;

/** A window's size. One number is a square. */
export type KernelSize = number | Size;

/** The same, where it may come from the graph. */
export type KernelSizeOperand = Computed<KernelSize>;

/** How a filter reads past the edges of its input. */
export interface BorderOptions {
  /** How pixels beyond the edges are made up. Default: `'reflect_101'`, except where an op says otherwise. */
  readonly border?: BorderMode;
  /** The value outside the image under a `'constant'` border. Default: 0. */
  readonly borderValue?: NumberOperand | NumbersOperand;
}

/** Rejects an argument only if it cannot be right, so that an image of any type passes. */
export type Overlaps<Actual, Wanted> = [Actual & Wanted] extends [never] ? never : unknown;

/** An image with depth `D` and `C` channels, which may be the same as `LikeD` and `LikeC`. */
export type Matching<D extends Depth, C extends Channels, LikeD, LikeC> = ImageOperand<D, C> &
  Overlaps<D, LikeD> &
  Overlaps<C, LikeC>;

/** A per-element op on two operands. Two images have one type; two scalars give a scalar. */
export interface BinaryOp<Options = never> {
  <D extends Depth, C extends Channels, D2 extends Depth = D, C2 extends Channels = C>(
    a: ImageOperand<D, C>,
    b: Matching<D2, C2, D, C> | ScalarOperand,
    options?: Options,
  ): GMat<D & D2, C & C2>;
  <D extends Depth, C extends Channels>(a: ScalarOperand, b: ImageOperand<D, C>, options?: Options): GMat<D, C>;
  (a: ScalarOperand, b: ScalarOperand, options?: Options): GScalar;
}

/** Chooses the depth of a result. */
export interface DepthOption<To extends Depth = Depth> {
  /** The depth of the result. Default: the input's, unless the op says otherwise. Inputs of different depths require it. */
  readonly depth: To;
}

/** A {@link BinaryOp} whose images may differ in depth if the result's is given. */
export interface ArithmeticOp<Options = unknown> extends BinaryOp<Options & { readonly depth?: undefined }> {
  <To extends Depth, C extends Channels, C2 extends Channels = C>(
    a: ImageOperand<Depth, C>,
    b: Matching<Depth, C2, Depth, C> | ScalarOperand,
    options: Options & DepthOption<To>,
  ): GMat<To, C & C2>;
  <To extends Depth, C extends Channels>(
    a: ScalarOperand,
    b: ImageOperand<Depth, C>,
    options: Options & DepthOption<To>,
  ): GMat<To, C>;
}

/** A per-element op on one image or scalar. */
export interface UnaryOp {
  <D extends Depth, C extends Channels>(a: ImageOperand<D, C>): GMat<D, C>;
  (a: ScalarOperand): GScalar;
}

/** Limits a reduction to some pixels. */
export interface MaskOption<D extends Depth = 'u8', C extends Channels = 1> {
  /** One `u8` channel of the input's size. Only pixels where it is not 0 count. Default: all pixels count. */
  readonly mask?: Matching<D, C, 'u8', 1>;
}

/**
 * A matrix of constants: its rows, a Mat of one channel, or `{ rows, cols, data }` with the elements row by row, as in ROS's
 * calibration files. It is copied when the node is built.
 */
export type MatrixLike =
  | readonly (readonly number[])[]
  | MatLike
  | { readonly rows: number; readonly cols: number; readonly data: ArrayLike<number> };

/** A matrix that is constant, or comes from the graph whole or element by element. */
export type MatrixOperand =
  MatrixLike | Computed<readonly (readonly number[])[]> | GOpaque<MatrixLike> | GArray<readonly number[]> | GMat;

/** An op whose result has the type of its one image. */
export type SameFormat<Rest extends readonly unknown[] = []> = <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  ...rest: Rest
) => GMat<D, C>;

/** The same, but for the depth, which an option may choose. */
export type WithDepth<Rest extends readonly unknown[], Options> = <
  D extends Depth,
  C extends Channels,
  To extends Depth = D,
>(
  src: ImageOperand<D, C>,
  ...rest: [...Rest, options?: Options & Partial<DepthOption<To>>]
) => GMat<NoInfer<To>, C>;

export type FloatDepth = 'f32' | 'f64';
