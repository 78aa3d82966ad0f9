import type { Channels } from '../core/depth.js';
import type { MatDesc, Size } from '../core/desc.js';
import type { Mat } from '../core/mat.js';
import type { GMat, GScalar } from '../graph/values.js';
import type { Expr } from '../ir/expr.js';
import type { Reducer } from '../ir/forms.js';
import type { HostRef, ScalarRef } from '../ir/language.js';
import type { Body, StageBuilder } from '../ir/stage-builder.js';
import { addState, carryState } from '../ir/states.js';
import type { Window } from '../ir/windows.js';
import { addHistogram } from '../stages/histogram.js';
import { addReduce } from '../stages/reduce.js';
import { addScan } from '../stages/scan.js';
import { addWindow } from '../stages/window.js';
import { forUser, fromUser, type ImageRef } from './image-ref.js';

/** The elements that a body is evaluated for. */
export interface Domain extends Size {
  readonly channels: Channels;
}

type ValueRef = ImageRef | ScalarRef | HostRef;

/** What an op's definition adds its stages with. */
export interface Stages {
  /** The result of other ops, as an image of this definition. */
  of(image: GMat): ImageRef;
  /** The same for a scalar. */
  of(scalar: GScalar): ScalarRef;
  /** An image whose every element is `body`, rounded and saturated to the depth. */
  map(desc: MatDesc, body: Body): ImageRef;
  /** The sum of `body` over all pixels, for each channel. */
  sum(over: Domain, body: Body): ScalarRef;
  /** `min` and `max` pass over NaN, and give the far end of the type's range if there is nothing else. */
  reduce(reducer: Reducer, over: Domain, body: Body): ScalarRef;
  /** The running sums of `body` along an axis, in its own type. */
  scan(axis: 'x' | 'y', over: Domain, body: Body): ImageRef;
  /**
   * The sum, minimum or maximum of a window along one axis, at a cost that barely follows its length. A sum is in the type
   * of the elements, so integers may wrap. `min` and `max` pass over NaN.
   */
  window(reducer: Reducer, src: ImageRef | GMat, window: Window): ImageRef;
  /** Counts each value below `bins` in one channel of integers that are never negative: a row of `i32` for each tile. */
  histogram(indices: ImageRef | GMat, bins: number, tile?: Size): ImageRef;
  /** An image that is known now. `pixels` must not change afterwards. */
  constant(pixels: Mat): ImageRef;
  /** A scalar computed from other scalars. */
  scalar(channels: Channels, body: Expr): ScalarRef;
  /** A value that is `initial` on the first frame, and afterwards what `carry` was given on the frame before. */
  state<T extends ValueRef>(initial: T): T;
  /** Sets what a value from `state` is on the next frame. */
  carry<T extends ValueRef>(state: T, next: T): void;
}

export function stagesFor(builder: StageBuilder): Stages {
  const own =
    (add: (...args: never[]) => unknown) =>
    (...args: unknown[]): never =>
      forUser(add(...(args.map(fromUser) as never[]))) as never;
  return {
    of: own((ref) => ref),
    map: own(builder.map.bind(builder)),
    sum: own(addReduce.bind(undefined, builder, 'add')),
    reduce: own(addReduce.bind(undefined, builder)),
    scan: own(addScan.bind(undefined, builder)),
    window: own(addWindow.bind(undefined, builder)),
    histogram: own(addHistogram.bind(undefined, builder)),
    constant: own(builder.constant.bind(builder)),
    scalar: own(builder.scalar.bind(builder)),
    state: own(addState.bind(undefined, builder)),
    carry: own(carryState.bind(undefined, builder)),
  };
}
