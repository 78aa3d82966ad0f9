// Connected components, by joining runs of pixels.
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point, Rect, Size } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { image, oneOf, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import type { Computed } from '../../../graph/operands.js';
import type { GArray, GMat, GScalar } from '../../../graph/values.js';
import { boundDesc } from '../../../ir/shapes.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { partOf } from '../lists.js';
import { ANY_ROWS, runsOf, type Marks } from '../marks.js';

/** The bounds of a component, its number of pixels and their mean. All are 0 if it has none. */
export interface ComponentStats extends Rect {
  readonly area: number;
  readonly centroid: Point;
}

/** The option of ops that follow neighbours. */
export interface ConnectivityOptions {
  /** With 8, pixels that touch at a corner are neighbours. Default: 8, or 4 for `floodFill`. */
  readonly connectivity?: Computed<4 | 8>;
}

interface Labelled extends Marks {
  /** Of each run. */
  readonly labels: Int32Array;
  readonly count: number;
}

function rootOf(parents: Int32Array, run: number): number {
  while (parents[run] !== run) run = parents[run] = parents[parents[run]];
  return run;
}

function joinedRuns({ columns, starts }: Marks, slack: number): Int32Array {
  const parents = new Int32Array(columns.length / 2);
  for (let run = 0; run < parents.length; run++) parents[run] = run;
  for (let y = 1; y < starts.length - 1; y++) {
    for (let above = starts[y - 1], below = starts[y]; above < starts[y] && below < starts[y + 1];) {
      if (columns[above] < columns[below + 1] + slack && columns[below] < columns[above + 1] + slack) {
        const first = rootOf(parents, above >> 1);
        const second = rootOf(parents, below >> 1);
        parents[Math.max(first, second)] = Math.min(first, second);
      }
      if (columns[above + 1] < columns[below + 1]) above += 2;
      else below += 2;
    }
  }
  return parents;
}

/** Components are numbered as OpenCV meets them: row by row, or with corners counting, by a `step` of two rows. */
export function labelled(runs: Marks, connectivity: 4 | 8, step = connectivity / 4): Labelled {
  const { columns, starts } = runs;
  const parents = joinedRuns(runs, connectivity === 8 ? 1 : 0);
  const labels = new Int32Array(parents.length);
  const height = starts.length - 1;
  let count = 1;
  for (let y = 0; y < height; y += step) {
    const [middle, end] = [starts[y + 1], starts[Math.min(y + step, height)]];
    for (let upper = starts[y], lower = middle; upper < middle || lower < end;) {
      const isUpper = lower === end || (upper < middle && columns[upper] <= columns[lower]);
      const run = ((isUpper ? (upper += 2) : (lower += 2)) >> 1) - 1;
      labels[run] = labels[rootOf(parents, run)] ||= count++;
    }
  }
  return { ...runs, labels, count };
}

function paint({ columns, starts, labels }: Labelled, { data, stride, width, height }: Mat): void {
  for (let y = 0; y < height; y++) {
    data.fill(0, y * stride, y * stride + width);
    for (let at = starts[y]; at < starts[y + 1]; at += 2)
      for (let to = y * stride + columns[at], end = y * stride + columns[at + 1]; to < end; to++)
        data[to] = labels[at >> 1];
  }
}

function statsOf({ columns, starts, labels, count }: Labelled, { width, height }: Size): ComponentStats[] {
  const sums = times(count, () => ({ left: width, right: 0, top: height, bottom: 0, area: 0, x: 0, y: 0 }));
  function add(label: number, y: number, from: number, to: number): void {
    if (from === to) return;
    const sum = sums[label];
    sum.left = Math.min(sum.left, from);
    sum.right = Math.max(sum.right, to);
    sum.top = Math.min(sum.top, y);
    sum.bottom = y + 1;
    sum.area += to - from;
    sum.x += ((to - from) * (from + to - 1)) / 2;
    sum.y += (to - from) * y;
  }
  for (let y = 0; y < height; y++) {
    let end = 0;
    for (let at = starts[y]; at < starts[y + 1]; at += 2) {
      add(0, y, end, columns[at]);
      add(labels[at >> 1], y, columns[at], (end = columns[at + 1]));
    }
    add(0, y, end, width);
  }
  return sums.map(({ left, right, top, bottom, area, x, y }) =>
    area === 0
      ? { x: 0, y: 0, width: 0, height: 0, area, centroid: { x, y } }
      : { x: left, y: top, width: right - left, height: bottom - top, area, centroid: { x: x / area, y: y / area } },
  );
}

/**
 * Numbers the regions of pixels that are not 0, from 1, as OpenCV does. `count` and `stats` include the background, label 0.
 *
 * @opencv `connectedComponentsWithStats`, whose labels and statistics it has.
 * @example connectedComponents(binary).stats
 */
export const connectedComponents: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  options?: ConnectivityOptions,
) => { labels: GMat<'i32', 1>; count: GScalar; stats: GArray<ComponentStats> } = defineMultiOp({
  name: 'connectedComponents',
  args: { src: image },
  options: { connectivity: withDefault(oneOf([4, 8]), 8) },
  returns: { labels: 'image', count: 'scalar', stats: 'array' },
  format({ src }) {
    checkImageChannels('src', src, 1);
    return { labels: { depth: 'i32', channels: 1 }, count: { channels: 1 } };
  },
  define({ src, connectivity }, stages) {
    const found = partOf(stages, runsOf(stages, src), 'opaque', (runs: Marks) => labelled(runs, connectivity));
    return {
      labels: stages.host(
        { kind: 'image', ...src.desc({ depth: 'i32' }) },
        [found],
        ([all], output) => paint(all as Labelled, output as Mat),
        ANY_ROWS,
      ),
      count: partOf(stages, found, 'scalar', ({ count }: Labelled) => count),
      stats: stages.host({ kind: 'array' }, [found], ([all], _, { sizes }) =>
        statsOf(all as Labelled, boundDesc(src, sizes)),
      ),
    };
  },
});
