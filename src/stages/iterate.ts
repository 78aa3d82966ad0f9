import { copyPixels, type Mat } from '../core/mat.js';
import type { ImageRef, ValueRef } from '../ir/language.js';
import { AGAIN } from '../ir/repeats.js';
import { imageDescOf, type ImageDesc } from '../ir/shapes.js';
import type { Sizes } from '../ir/sizes.js';
import type { StageBuilder } from '../ir/stage-builder.js';

/**
 * A loop whose length is decided at run time. `driver` gets the values of `refs`, on loan until its first yield. For each
 * image of `desc` that it yields, it is lent what `round` makes of that. What it returns is the result.
 */
export function iterate(
  stages: StageBuilder,
  desc: ImageDesc,
  refs: readonly ValueRef[],
  round: (current: ImageRef) => ImageRef,
  driver: (inputs: readonly unknown[], sizes: Sizes) => Generator<Mat, unknown, Mat>,
): ValueRef {
  interface Progress {
    readonly rounds: Generator<Mat, unknown, Mat>;
    last: IteratorResult<Mat, unknown>;
  }
  const progress = stages.host({ kind: 'opaque' }, refs, (inputs, _, { sizes }): Progress => {
    const rounds = driver(inputs, sizes);
    return { rounds, last: rounds.next() };
  });
  const start = stages.host({ kind: 'image', ...imageDescOf(desc) }, [progress], ([own], output) => {
    const { last } = own as Progress;
    if (!last.done) copyPixels(last.value, output as Mat);
  }) as ImageRef;
  const advance = ([own, made]: readonly unknown[]): unknown => {
    const state = own as Progress;
    if (!state.last.done) state.last = state.rounds.next(made as Mat);
    return state.last.done ? state.last.value : AGAIN;
  };
  // The end depends on the start even if a round is simplified until it does not.
  return stages.host({ kind: 'opaque' }, [progress, round(start), start], advance, { repeatsFrom: start.id });
}
