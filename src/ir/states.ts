// Values that an op keeps from one frame to the next.
import { cached } from '../core/collections.js';
import { languageError, type Expr } from './expr.js';
import type { ValueId } from './forms.js';
import { ImageRef, ScalarRef, type ValueRef } from './language.js';
import { metasMatch, showMeta, type MapStage, type Meta } from './stage.js';
import { refTo, type StageBuilder } from './stage-builder.js';

/** For each op, the scalar that tells whether its states start anew. */
const firstFlags = /* @__PURE__ */ new WeakMap<StageBuilder, ValueId>();

/** A value that is `initial` on the first frame, and afterwards what {@link carryState} was given on the frame before. */
export function addState<T extends ValueRef>(stages: StageBuilder, initial: T): T {
  const { values, loops } = stages.list;
  const meta: Meta = initial.kind === 'scalar' ? { kind: 'scalar', channels: initial.channels } : values[initial.id];
  const first = cached(firstFlags, stages, () => stages.declare({ kind: 'scalar', channels: 1 }));
  const [flag, previous] = [ScalarRef.variable(first, 1), refTo(stages.declare(meta), meta)];
  const chosen = (): Expr => flag.value.eq(1).select((initial as ImageRef).value, (previous as ImageRef).value);
  const current =
    meta.kind === 'image'
      ? stages.map(meta, chosen)
      : meta.kind === 'scalar'
        ? stages.scalar(meta.channels, chosen())
        : stages.host(meta, [flag, initial, previous], ([isFirst, start, kept]) =>
            (isFirst as number[])[0] ? start : kept,
          );
  loops.set(stages.idOf(current), { previous: stages.idOf(previous), first });
  return current as T;
}

/** An image from {@link addState} as the frame before left it. That saves a copy, but on a first frame it holds anything. */
export function carriedOver({ list }: StageBuilder, state: ImageRef): ImageRef {
  return new ImageRef(list.loops.get(state.id)?.previous ?? state.id, state);
}

/** Sets what a value from {@link addState} is on the next frame. */
export function carryState<T extends ValueRef>(stages: StageBuilder, state: T, next: T): void {
  const { loops, states, stages: added, values } = stages.list;
  const loop = loops.get(stages.idOf(state));
  if (!loop || states.some(({ previous }) => previous === loop.previous))
    throw languageError('carry takes each value from state once');
  const id = stages.idOf(next.kind === 'image' ? stages.map(next, next.value) : next);
  if (!metasMatch(values[id], values[loop.previous]))
    throw languageError(`a state of ${showMeta(values[loop.previous])} cannot become ${showMeta(values[id])}`);
  if (next.kind === 'image') added.push({ ...(added.pop() as MapStage), becomes: loop.previous });
  states.push({ ...loop, next: id });
}
