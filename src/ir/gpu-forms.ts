// Stages that carry state from pixel to pixel, as maps, which is all that a GPU has.
import { times } from '../core/collections.js';
import type { Depth } from '../core/depth.js';
import { padded } from './coordinates.js';
import { evaluateConstant } from './evaluate.js';
import { constant, type Expr, type Term } from './expr.js';
import { isFloat, type Border, type Reducer } from './forms.js';
import { loop, loopTogether, type ImageRef, type ScalarRef } from './language.js';
import { identityOf } from './semantics.js';
import type { StageBuilder } from './stage-builder.js';
import type { Sweep } from './stage.js';
import { RUN_RADIX, runsIn, type Window } from './windows.js';

const SCAN_RADIX = 8;

/** Up to this side, eight passes over the whole window read less than counting by columns does. */
const LARGEST_SEARCHED_SIDE = 21;

const along = (axis: 'x' | 'y', image: ImageRef, offset: number, border: Border): Expr =>
  axis === 'x' ? image.at(offset, 0, border) : image.at(0, offset, border);

/** After each pass, an element holds the sum of `SCAN_RADIX` times as many of those before it. */
export function scanInPasses(stages: StageBuilder, axis: 'x' | 'y', terms: ImageRef): ImageRef {
  const length = axis === 'x' ? terms.width : terms.height;
  let sums = terms;
  for (let stride = 1; stride < length; stride *= SCAN_RADIX) {
    const taps = times(Math.min(SCAN_RADIX, Math.ceil(length / stride)), (tap) =>
      along(axis, sums, -tap * stride, sums.border('constant')),
    );
    sums = stages.map(
      terms,
      taps.reduce((sum, tap) => sum.add(tap)),
    );
  }
  return sums;
}

/** Steps can be taken in any order, so each kind has passes of its own, which go `SCAN_RADIX` times as far each. */
export function sweepInPasses(stages: StageBuilder, start: ImageRef, { steps, far }: Sweep): ImageRef {
  let costs = start;
  for (const { dx, dy, cost } of steps) {
    const longest = Math.min(start.height / Math.abs(dy), start.width / Math.abs(dx), far / cost);
    for (let stride = 1; stride < longest; stride *= SCAN_RADIX) {
      const taps = times(Math.min(SCAN_RADIX, Math.ceil(longest / stride)), (tap) =>
        costs.at(dx * tap * stride, dy * tap * stride, costs.border('constant', [far])).add(cost * tap * stride),
      );
      costs = stages.map(
        start,
        taps.reduce((least, tap) => least.min(tap)),
      );
    }
  }
  return costs;
}

/** Each level of runs is an image. The runs reach into the border, so that is made first. */
export function windowInLevels(
  stages: StageBuilder,
  reducer: Reducer,
  src: ImageRef,
  window: Window,
  depth: Depth,
): ImageRef {
  const { axis, length, before, border } = window;
  const { type } = src.value;
  const start = isFloat(type) && reducer !== 'add' ? [constant(identityOf(reducer, type), type)] : [];
  const join = (terms: readonly Expr[]): Expr => [...start, ...terms].reduce((sum, term) => sum[reducer](term));
  const extent =
    axis === 'x' ? { x: -before, width: src.width + length - 1 } : { y: -before, height: src.height + length - 1 };
  const levels = [padded(stages, src, { x: 0, y: 0, width: src.width, height: src.height, ...extent }, border)];
  const runs = runsIn(length, reducer);
  for (let level = 0; level < runs[0].level; level++) {
    const shorter = levels[level];
    const taps = times(RUN_RADIX, (tap) => along(axis, shorter, tap * RUN_RADIX ** level, shorter.border('replicate')));
    levels.push(stages.map(shorter.desc({ depth }), join(taps)));
  }
  return stages.map(src.desc({ depth }), ({ x, y }) =>
    join(
      runs.map(({ level, offset }) =>
        axis === 'x' ? levels[level].sample(x.add(offset), y) : levels[level].sample(x, y.add(offset)),
      ),
    ),
  );
}

export function rankByCounting(
  stages: StageBuilder,
  src: ImageRef,
  reach: number,
  border: Border,
  rank: number,
): ImageRef {
  return (2 * reach + 1 > LARGEST_SEARCHED_SIDE ? rankByColumns : rankBitByBit)(stages, src, reach, border, rank);
}

/** A bit is set if no more than `rank` elements lie below the number that it makes. */
function rankBitByBit(stages: StageBuilder, src: ImageRef, reach: number, border: Border, rank: number): ImageRef {
  const side = 2 * reach + 1;
  let found: ImageRef | undefined;
  for (let bit = 128; bit >= 1; bit /= 2) {
    const known = found?.value ?? constant(0, 'i32');
    const trial = known.or(bit);
    const below = loop('add', side, (row) =>
      loop('add', side, (column) => src.at(column.sub(reach), row.sub(reach), border).lt(trial).select(1, 0)),
    );
    found = stages.map(src, below.le(rank).select(trial, known));
  }
  return found as ImageRef;
}

/**
 * The element is the number of levels that no more than `rank` elements reach down to. Such counts are separable, so the
 * cost follows the side. A word holds a column's counts for several levels, and is split in two for the window's.
 */
function rankByColumns(stages: StageBuilder, src: ImageRef, reach: number, border: Border, rank: number): ImageRef {
  const side = 2 * reach + 1;
  const [bits, evenFields] = side < 256 ? [8, 0x00ff00ff] : [16, 0xffff];
  const fields = 32 / bits;
  let found: ImageRef | undefined;
  for (let first = 0; first < 256; first += fields) {
    // As a run-time value, the level lets all rounds share their shaders.
    const level = (stages.host({ kind: 'scalar', channels: 1 }, [], () => [first]) as ScalarRef).value.to('i32');
    const marks = (value: Expr, from: Term = level): Expr =>
      times(fields, (field) =>
        value
          .sub(from)
          .le(field)
          .select(1 << (bits * field), 0),
      ).reduce((a, b) => a.or(b));
    const columns = stages.map(
      src.desc({ depth: 'i32' }),
      loop('add', side, (row) => marks(src.at(0, row.sub(reach), border))),
    );
    const outside = border.values
      .map((value) => marks(constant(value, 'i32'), first).mul(side))
      .map((word) => evaluateConstant(word, 1)[0]);
    const halves = loopTogether('add', side, (column) => {
      const word = columns.at(column.sub(reach), 0, columns.border(border.mode, outside));
      return [word.and(evenFields), word.shru(bits).and(evenFields)];
    });
    const counts = bits === 16 ? halves : halves.flatMap((half) => [half.and(0xffff), half.shru(16)]);
    found = stages.map(
      src,
      counts.reduce((sum, count) => sum.add(count.le(rank).select(1, 0)), found?.value ?? constant(0, 'i32')),
    );
  }
  return found as ImageRef;
}
