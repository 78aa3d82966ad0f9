import { linkWindows } from '../backends/defaults.js';
import { times } from '../core/collections.js';
import type { Depth } from '../core/depth.js';
import { padded } from '../ir/coordinates.js';
import { constant, type Expr } from '../ir/expr.js';
import { plus } from '../ir/extents.js';
import { isFloat, type Reducer } from '../ir/forms.js';
import { loop, type ImageRef } from '../ir/language.js';
import { identityOf } from '../ir/semantics.js';
import { domainOf, type StageBuilder } from '../ir/stage-builder.js';
import { along, CHUNK_RADIX, chunksIn, type Window } from '../ir/windows.js';

/** The sum, minimum or maximum of a window along one axis. A sum is in the type of the elements, so integers may wrap. */
export function addWindow(stages: StageBuilder, reducer: Reducer, src: ImageRef, window: Window): ImageRef {
  const { axis, length, before, border } = window;
  const desc = src.desc({ depth: reducer === 'add' ? (src.value.type as Depth) : src.depth });
  if (stages.expands('window', src.value.type)) return windowInLevels(stages, reducer, src, window, desc.depth);
  const body = loop(reducer, length, (tap) => along(axis, src, tap.sub(before), border));
  linkWindows();
  return stages.image(desc, { kind: 'window', axis, domain: domainOf(src), body });
}

/** As maps, each level of chunks is an image. The chunks reach into the border, so that is made first. */
function windowInLevels(stages: StageBuilder, reducer: Reducer, src: ImageRef, window: Window, depth: Depth): ImageRef {
  const { axis, length, before, border } = window;
  const { type } = src.value;
  const start = isFloat(type) && reducer !== 'add' ? [constant(identityOf(reducer, type), type)] : [];
  const join = (terms: readonly Expr[]): Expr => [...start, ...terms].reduce((sum, term) => sum[reducer](term));
  const extent =
    axis === 'x'
      ? { x: -before, width: plus(src.width, length - 1) }
      : { y: -before, height: plus(src.height, length - 1) };
  const levels = [padded(stages, src, { x: 0, y: 0, width: src.width, height: src.height, ...extent }, border)];
  const chunks = chunksIn(length, reducer);
  for (let level = 0; level < chunks[0].level; level++) {
    const shorter = levels[level];
    const taps = times(CHUNK_RADIX, (tap) =>
      along(axis, shorter, tap * CHUNK_RADIX ** level, shorter.border('replicate')),
    );
    levels.push(stages.map(shorter.desc({ depth }), join(taps)));
  }
  return stages.map(src.desc({ depth }), ({ x, y }) =>
    join(
      chunks.map(({ level, offset }) =>
        axis === 'x' ? levels[level].sample(x.add(offset), y) : levels[level].sample(x, y.add(offset)),
      ),
    ),
  );
}
