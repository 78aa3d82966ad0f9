// The kinds of argument that users' ops can take.
import * as args from '../graph/args.js';
import type { Depth } from '../core/depth.js';
import type { Point, Size } from '../core/desc.js';
import type { Mat, MatLike } from '../core/mat.js';
import type { Arg } from '../graph/args.js';
import type { Computed, ImageOperand, NumberOperand } from '../graph/operands.js';
import type { GArray, GMat, GOpaque } from '../graph/values.js';
import type { HostRef, ScalarRef } from '../ir/language.js';
import type { ScalarOperand } from '../ops/support/types.js';
import { checkList, listArg, type ListOperand } from '../ops/vision/lists.js';
import type { ImageRef } from './image-ref.js';

declare const GIVEN: unique symbol;

/** An argument that a caller gives as `Given`, and that the op's definition sees as `Seen`. */
export interface ArgKind<Given, Seen> extends Arg<Seen> {
  readonly [GIVEN]?: [Given];
}

declare const CONTENT: unique symbol;

/** A value that a host op gets as a `T`. */
export interface Holding<T> extends HostRef {
  readonly [CONTENT]?: [T];
}

/** A `GMat`, or an image that exists. */
export const image: ArgKind<ImageOperand, ImageRef> = args.image as Arg<unknown> as Arg<ImageRef>;
/** One to four numbers, which may change on every run if they are a `GScalar`. */
export const scalar: ArgKind<ScalarOperand, ScalarRef> = args.scalar;
/** A `GArray` or a `GOpaque`, which only a host op can read. `arg.value<T>()` is one that holds a `T`. */
export const value: ArgKind<GArray | GOpaque, Holding<unknown>> &
  (<T>() => ArgKind<GOpaque<T> | (T extends readonly (infer Item)[] ? GArray<Item> : never), Holding<T>>) =
  /* @__PURE__ */ Object.assign(() => args.hostValue, args.hostValue);
/** A list of `T`, from the graph or constant, which only a host op can read. */
export function list<T>(): ArgKind<ListOperand<T>, Holding<T[]>> {
  return listArg((subject, given) => [...checkList(subject, given)]) as Arg<HostRef>;
}
/** A finite number that the definition sees as it is. Each value that a `GScalar` gives it takes a build. */
export const number: ArgKind<NumberOperand, number> = args.number;
/** True or false. */
export const flag: ArgKind<boolean, boolean> = args.flag;
/** The name of a depth. */
export const depth: ArgKind<Depth, Depth> = args.depth;
/** A width and a height. */
export const size: ArgKind<Computed<Size>, Size> = args.size;
/** A column and a row. */
export const point: ArgKind<Computed<Point>, Point> = args.point;
/** A Mat, which is copied. */
export const mat: ArgKind<MatLike | GOpaque<MatLike> | GMat, Mat> = args.mat;
/** A whole number between two bounds. */
export const integer: (least: number, most?: number) => ArgKind<NumberOperand, number> = args.integer;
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
