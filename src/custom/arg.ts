// The kinds of argument that users' ops can take.
import * as args from '../graph/args.js';
import type { Depth } from '../core/depth.js';
import type { Point, Size } from '../core/desc.js';
import type { Mat, MatLike } from '../core/mat.js';
import type { Arg } from '../graph/args.js';
import type { GArray, GMat, GOpaque, GScalar } from '../graph/values.js';
import type { HostRef, ScalarRef } from '../ir/language.js';
import type { ImageRef } from './image-ref.js';

declare const GIVEN: unique symbol;

/** An argument that a caller gives as `Given`, and that the op's definition sees as `Seen`. */
export interface ArgKind<Given, Seen> extends Arg<Seen> {
  readonly [GIVEN]?: [Given];
}

/** A `GMat`. */
export const image: ArgKind<GMat, ImageRef> = args.image as Arg<unknown> as Arg<ImageRef>;
/** One to four numbers, which may change on every run if they are a `GScalar`. */
export const scalar: ArgKind<GScalar | number | readonly number[], ScalarRef> = args.scalar;
/** A `GArray` or a `GOpaque`, which only a host op can read. */
export const value: ArgKind<GArray | GOpaque, HostRef> = args.hostValue;
/** A finite number that is fixed when the graph is built. */
export const number: ArgKind<number, number> = args.number;
/** True or false. */
export const flag: ArgKind<boolean, boolean> = args.flag;
/** The name of a depth. */
export const depth: ArgKind<Depth, Depth> = args.depth;
/** A width and a height. */
export const size: ArgKind<Size, Size> = args.size;
/** A column and a row. */
export const point: ArgKind<Point, Point> = args.point;
/** A Mat, which is copied. */
export const mat: ArgKind<MatLike, Mat> = args.mat;
/** A whole number between two bounds. */
export const integer: (least: number, most?: number) => ArgKind<number, number> = args.integer;
/** One of some values. */
export const oneOf: <const T>(choices: readonly T[]) => ArgKind<T, T> = args.oneOf;
/** It may be left out. */
export const optional: <Given, Seen>(kind: ArgKind<Given, Seen>) => ArgKind<Given | undefined, Seen | undefined> =
  args.optional;
/** It may be left out, and is then `fallback`. */
export const withDefault: <Given, Seen>(
  kind: ArgKind<Given, Seen>,
  fallback: NoInfer<Given>,
) => ArgKind<Given | undefined, Seen> = args.withDefault;
