import { invalid } from '../../../core/check.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { Mat } from '../../../core/mat.js';
import { image, integer, nonNegative, number, positive, setting, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf, type Settings } from '../../../graph/settings.js';
import type { GArray } from '../../../graph/values.js';
import { extentOf, lesser, quotientUp, type Extent } from '../../../ir/extents.js';
import type { ImageRef } from '../../../ir/language.js';
import { areaOf, boundDesc, type ImageDesc, type Shape } from '../../../ir/shapes.js';
import { pinned } from '../../../ir/sizes.js';
import { addHistogram } from '../../../stages/histogram.js';
import { iterate } from '../../../stages/iterate.js';
import { linkSampling } from '../../../stages/links.js';
import type { Matching } from '../../support/types.js';
import { partOf } from '../lists.js';
import { checkBytes, marksIn, rowsOfMarks } from '../marks.js';
import { HoughSpace, peaksIn } from './hough-space.js';
import { PackedCells } from './packed-cells.js';
import { findSegments, type Segment } from './segments.js';

/** The points where `x cos(theta) + y sin(theta) = rho`. */
export interface HoughLine {
  readonly rho: number;
  readonly theta: number;
  readonly votes: number;
}

/** The options of {@link houghLines}: the angles to try, in radians. */
export interface HoughLinesOptions {
  /** The smallest angle to try, in radians. Default: 0. */
  readonly minTheta?: NumberOperand;
  /** The largest angle to try, in radians. Default: π. */
  readonly maxTheta?: NumberOperand;
}

/** The options of {@link houghLinesP}, in pixels along the axis that a line follows most. */
export interface HoughSegmentsOptions {
  /** Shorter segments are left out. Default: 0. */
  readonly minLineLength?: NumberOperand;
  /** The longest gap that does not end a segment. Default: 0. */
  readonly maxLineGap?: NumberOperand;
}

type Detector<Options, Found> = <D extends Depth, C extends Channels>(
  edges: Matching<D, C, 'u8', 1>,
  rho: NumberOperand,
  theta: NumberOperand,
  threshold: NumberOperand,
  options?: Options,
) => GArray<Found>;

const ARGS = { edges: image, rho: positive, theta: positive, threshold: setting(integer(1)) };

const FEWEST_BINS = 512;

/** The backend works out the cells of so many points at a time. */
const batchFor = (edges: Shape, most: number): ImageDesc => ({
  width: lesser(quotientUp(areaOf(edges), 16), most),
  height: 1,
  depth: 'f32',
  channels: 2,
});

/** A histogram has a fixed number of bins. Where the sizes are open it has some to spare, so that one build serves many. */
function binsFor(distances: Extent): number {
  if (typeof distances === 'number') return distances;
  const bins = extentOf([distances], (count) => 2 ** Math.ceil(Math.log2(Math.max(count, FEWEST_BINS))));
  return pinned('the number of bins for distances', bins);
}

/** `votes` has a frame of one cell. */
function addInside(votes: Int32Array, pitch: number, { data, stride, height }: Mat): void {
  const width = pitch - 2;
  for (let y = 0; y < height; y++)
    for (let from = y * stride, to = (y + 1) * pitch + 1, end = from + width; from < end;) votes[to++] += data[from++];
}

/**
 * The lines through more than `threshold` pixels that are not 0, most votes first, in steps of `rho` pixels and `theta` radians.
 *
 * @opencv `HoughLines`, whose lines it has, though a distance may differ by half a step.
 * @example houghLines(canny(gray, 50, 150), 1, Math.PI / 180, 40)
 */
export const houghLines: Detector<HoughLinesOptions, HoughLine> = defineOp({
  name: 'houghLines',
  links: [linkSampling],
  args: ARGS,
  options: { minTheta: withDefault(number, 0), maxTheta: withDefault(number, Math.PI) },
  returns: 'array',
  format({ edges, minTheta, maxTheta }) {
    if (maxTheta < minTheta) throw invalid('maxTheta', `at least minTheta, ${minTheta}`, maxTheta);
    return checkBytes('edges', edges);
  },
  define({ edges, rho, theta, threshold, minTheta, maxTheta }, stages) {
    let angle = 0;
    const step = Math.fround(theta);
    const space = new HoughSpace(
      edges,
      rho,
      step,
      maxTheta - minTheta,
      (row) => (angle = Math.fround(row === 0 ? minTheta : angle + step)),
    );
    const { angles, distances } = space;
    const batch = batchFor(edges, stages.isGpu ? 4096 : 32768);
    const count = (points: ImageRef): ImageRef => {
      const cells = stages.map({ ...batch, height: angles, depth: 'i32', channels: 1 }, ({ x, y }) =>
        points
          .sample(x, 0, 0)
          .lt(0)
          .select(
            distances,
            space.columnOf((channel) => points.sample(x, 0, channel), y),
          ),
      );
      return addHistogram(stages, cells, binsFor(distances), batch);
    };
    const lines = iterate(stages, batch, [edges, refOf(stages, threshold)], count, function* ([mat, least], sizes) {
      const [stride, origin, points] = [
        sizes.of(distances) + 2,
        sizes.of(space.origin),
        new Mat(boundDesc(batch, sizes)),
      ];
      const marks = marksIn(mat as Mat);
      const [rows, votes] = [rowsOfMarks(marks), new Int32Array(stride * (angles + 2))];
      for (let first = 0; first < rows.length; first += points.width) {
        for (let at = 0; at < points.width; at++) {
          points.data[2 * at] = first + at < rows.length ? marks.columns[first + at] : -1;
          points.data[2 * at + 1] = first + at < rows.length ? rows[first + at] : 0;
        }
        addInside(votes, stride, yield points);
      }
      return peaksIn(votes, stride, least as number).map((at): HoughLine => ({
        rho: ((at % stride) - 1 - origin) * rho,
        theta: minTheta + (Math.floor(at / stride) - 1) * theta,
        votes: votes[at],
      }));
    });
    return partOf(stages, lines, 'array', (list) => list);
  },
});

/**
 * Segments, by the progressive probabilistic Hough transform. Its order of pixels is random, but the same on every run.
 *
 * @opencv `HoughLinesP`, whose segments it has.
 * @example houghLinesP(canny(gray, 50, 150), 1, Math.PI / 180, 20, { minLineLength: 15, maxLineGap: 3 })
 */
export const houghLinesP: Detector<HoughSegmentsOptions, Segment> = defineOp({
  name: 'houghLinesP',
  links: [linkSampling],
  args: ARGS,
  options: { minLineLength: withDefault(setting(nonNegative), 0), maxLineGap: withDefault(setting(nonNegative), 0) },
  returns: 'array',
  format: ({ edges }) => checkBytes('edges', edges),
  define({ edges, rho, theta, ...settings }, stages) {
    const step = Math.fround(theta);
    const space = new HoughSpace(edges, rho, step, Math.PI, (row) => row * step);
    const layout = PackedCells.of(space, edges, rho);
    const batch = { ...batchFor(edges, 1), height: batchFor(edges, stages.isGpu ? 4096 : 512).width };
    const cellsOf = (points: ImageRef): ImageRef =>
      stages.map({ ...batch, width: space.angles, depth: 'i32', channels: 1 }, ({ x, y }) =>
        PackedCells.cellOf(space, layout, (channel) => points.sample(0, y, channel), x),
      );
    const segments = iterate(stages, batch, [edges, settingsOf(stages, settings)], cellsOf, ([mat, chosen], sizes) =>
      findSegments(mat as Mat, new Mat(boundDesc(batch, sizes)), sizes.of(layout), chosen as Settings<typeof settings>),
    );
    return partOf(stages, segments, 'array', (list) => list);
  },
});
