// Speckles: small patches of a disparity map that differ from all around them. Dense stages find where runs start and touch,
// and the host joins the runs.
import { isFloatDepth, type Channels, type Depth } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { image, integer, nonNegative, setting, uniform, type Arg } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GMat } from '../../../graph/values.js';
import type { Expr } from '../../../ir/expr.js';
import { positionIn, type HostRef, type ImageRef, type ScalarRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { checkImageChannels, floatFor } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { BYTES, marksIn, type Marks } from '../marks.js';

export const largestStep: Arg<ScalarRef> = uniform((subject, value) => nonNegative.parse(subject, value) as number);

function rootOf(parents: Int32Array, run: number): number {
  while (parents[run] !== run) run = parents[run] = parents[parents[run]];
  return run;
}

/** The first run of the patch of each run. Runs cover each row, and `links` has pixels that join the one above them. */
function patchesOf({ columns, starts }: Marks, links: Marks): Int32Array {
  const parents = new Int32Array(columns.length);
  for (let run = 0; run < parents.length; run++) parents[run] = run;
  for (let y = 1; y < starts.length - 1; y++) {
    let above = starts[y - 1];
    let below = starts[y];
    for (let link = links.starts[y]; link < links.starts[y + 1]; link++) {
      const x = links.columns[link];
      while (above + 1 < starts[y] && columns[above + 1] <= x) above++;
      while (below + 1 < starts[y + 1] && columns[below + 1] <= x) below++;
      const first = rootOf(parents, above);
      const second = rootOf(parents, below);
      parents[Math.max(first, second)] = Math.min(first, second);
    }
  }
  for (let run = 0; run < parents.length; run++) parents[run] = parents[parents[run]];
  return parents;
}

function markSmallPatches(runs: Marks, links: Marks, largest: number, { data, width, height, stride }: Mat): void {
  const { columns, starts } = runs;
  const patches = patchesOf(runs, links);
  const areas = new Int32Array(patches.length);
  const endOf = (run: number, y: number): number => (run + 1 < starts[y + 1] ? columns[run + 1] : width);
  for (let y = 0; y < height; y++) {
    for (let run = starts[y]; run < starts[y + 1]; run++) areas[patches[run]] += endOf(run, y) - columns[run];
  }
  data.fill(0);
  for (let y = 0; y < height; y++) {
    for (let run = starts[y]; run < starts[y + 1]; run++) {
      if (areas[patches[run]] > largest) continue;
      for (let x = columns[run], end = endOf(run, y); x < end; x++) data[y * stride + x] = 1;
    }
  }
}

export function withoutSpeckles(
  stages: StageBuilder,
  src: ImageRef,
  newVal: Expr,
  maxSpeckleSize: number | HostRef,
  maxDiff: Expr,
): Expr {
  const [type, unknown] = [floatFor(src), newVal.saturate(src.depth)];
  // As in OpenCV, the step between integers is rounded.
  const step = (isFloatDepth(src.depth) ? maxDiff : maxDiff.to('i32')).to(type);
  // Unknown pixels join each other, which keeps the runs few.
  const joins = (dx: number, dy: number, [x, y] = [0, 0]): Expr => {
    const [a, b] = [src.at(x, y, 'replicate'), src.at(x + dx, y + dy, 'replicate')];
    const isClose = a.to(type).sub(b.to(type)).abs().le(step);
    return a.eq(b).or(isClose.and(a.ne(unknown)).and(b.ne(unknown)));
  };
  const continues = positionIn(src).x.gt(0).and(joins(-1, 0));
  const isLinkedAlready = continues.and(joins(-1, 0, [0, -1])).and(joins(0, -1, [-1, 0]));
  const marks = [continues.not(), joins(0, -1).and(isLinkedAlready.not())].map((mark) =>
    stages.map(src.desc(BYTES), mark.select(1, 0)),
  );
  const speckles = stages.host(
    { kind: 'image', ...src.desc(BYTES) },
    [...marks, settingsOf(stages, { maxSpeckleSize })],
    ([runs, links, settings], output) => {
      const largest = (settings as { maxSpeckleSize: number }).maxSpeckleSize;
      markSmallPatches(marksIn(runs as Mat), marksIn(links as Mat), largest, output as Mat);
    },
  ) as ImageRef;
  return speckles.value.eq(0).select(src.value, unknown);
}

/**
 * Sets to `newVal` each patch of at most `maxSpeckleSize` pixels. A patch is joined by steps of at most `maxDiff` across or
 * down, and has no pixel that is `newVal` already. It takes one channel of any depth, and equals OpenCV bit for bit.
 *
 * @opencv `filterSpeckles`
 * @example filterSpeckles(binary, 0, 20, 0)
 */
export const filterSpeckles: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  newVal: NumberOperand,
  maxSpeckleSize: NumberOperand,
  maxDiff: NumberOperand,
) => GMat<D, 1> = defineOp({
  name: 'filterSpeckles',
  args: { src: image, newVal: uniform(), maxSpeckleSize: setting(integer(0)), maxDiff: largestStep },
  format({ src }) {
    checkImageChannels('src', src, 1);
    return src;
  },
  define: ({ src, newVal, maxSpeckleSize, maxDiff }, stages) =>
    withoutSpeckles(stages, src, newVal.value, maxSpeckleSize, maxDiff.value),
});
