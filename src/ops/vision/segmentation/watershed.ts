// Meyer's flooding from markers.
import type { Channels, Depth } from '../../../core/depth.js';
import { copyPixels, type Mat } from '../../../core/mat.js';
import { image } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { GMat } from '../../../graph/values.js';
import { minus } from '../../../ir/extents.js';
import { checkImageChannels, checkImageDepth, checkIntegers } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { byteOf, gapsTo, packed } from './colors.js';

/** In the order in which they join the queue. */
const NEIGHBOURS = [
  [-1, 0],
  [1, 0],
  [0, -1],
  [0, 1],
] as const;

const RIDGE = -1;
const LEVELS = 256;

/** A pixel that waits holds this, less the next pixel of its queue. Before the flood it holds this less its level. */
const WAITING = -2;

/** All bits if the value is a label, and else none. */
const ifLabel = (value: number): number => (0 - value) >> 31;

const lower = (a: number, b: number): number => b + ((a - b) & ((a - b) >> 31));

/** `ends` has the first and the last pixel of each level's queue. Pixel 0 is a corner and never waits, so it stands for none. */
function enqueue(labels: Int32Array, ends: Int32Array, pixel: number, level: number): number {
  labels[pixel] = WAITING;
  if (ends[2 * level] === 0) ends[2 * level] = pixel;
  else labels[ends[2 * level + 1]] = WAITING - pixel;
  ends[2 * level + 1] = pixel;
  return level;
}

/** `gaps` has a byte for each of the neighbours. */
function flood(labels: Int32Array, gaps: Int32Array, { width, height, stride }: Mat): void {
  const ends = new Int32Array(2 * LEVELS);
  for (let y = 1; y < height - 1; y++)
    for (let pixel = y * stride + 1, end = pixel + width - 2; pixel < end; pixel++)
      if (labels[pixel] <= WAITING) enqueue(labels, ends, pixel, WAITING - labels[pixel]);

  for (let level = 0; level < LEVELS;) {
    const pixel = ends[2 * level];
    if (pixel === 0) {
      level++;
      continue;
    }
    ends[2 * level] = WAITING - labels[pixel];
    const own = gaps[pixel];
    const left = labels[pixel - 1];
    const right = labels[pixel + 1];
    const above = labels[pixel - stride];
    const below = labels[pixel + stride];
    // Which neighbours have labels is unpredictable, so they are compared without branches.
    const hasLeft = ifLabel(left);
    const hasRight = ifLabel(right);
    const hasAbove = ifLabel(above);
    const hasBelow = ifLabel(below);
    const label = (left & hasLeft) | (right & hasRight) | (above & hasAbove) | (below & hasBelow);
    const across = ((left ^ label) & hasLeft) | ((right ^ label) & hasRight);
    if ((across | ((above ^ label) & hasAbove) | ((below ^ label) & hasBelow)) !== 0) {
      labels[pixel] = RIDGE;
      continue;
    }
    labels[pixel] = label;
    if (left === 0) level = lower(level, enqueue(labels, ends, pixel - 1, own & 255));
    if (right === 0) level = lower(level, enqueue(labels, ends, pixel + 1, (own >> 8) & 255));
    if (above === 0) level = lower(level, enqueue(labels, ends, pixel - stride, (own >> 16) & 255));
    if (below === 0) level = lower(level, enqueue(labels, ends, pixel + stride, own >>> 24));
  }
}

/**
 * Grows the regions that have positive labels in `markers` until they meet, across the smallest changes of colour first. The
 * ridges between regions and the outermost pixels are -1, and what no region reaches is 0. It equals OpenCV bit for bit.
 * `src` is `u8`, and its alpha is ignored.
 *
 * @opencv `watershed`
 * @example watershed(rgb, connectedComponents(binary).labels)
 */
export const watershed: <D extends Depth, MD extends Depth, MC extends Channels>(
  src: Matching<D, Channels, 'u8', Channels>,
  markers: Matching<MD, MC, Exclude<Depth, 'f32' | 'f64'>, 1>,
) => GMat<'i32', 1> = defineOp({
  name: 'watershed',
  args: { src: image, markers: image },
  format({ src, markers }) {
    checkImageDepth('src', src, ['u8']);
    checkImageChannels('markers', markers, 1);
    checkIntegers({ markers });
    return { depth: 'i32', channels: 1 };
  },
  define({ src, markers }, stages, result) {
    const bytes = NEIGHBOURS.map(([dx, dy]) => gapsTo(src, dx, dy).reduce((most, gap) => most.max(gap)));
    const gaps = stages.map(result, packed(bytes));
    const seeds = stages.map(result, ({ x, y }) => {
      const [across, down] = [x.gt(0).and(x.lt(minus(src.width, 1))), y.gt(0).and(y.lt(minus(src.height, 1)))];
      return across.and(down).select(markers.value.max(0), RIDGE);
    });
    const level = NEIGHBOURS.map(([dx, dy], way) =>
      seeds.at(dx, dy, 'replicate').gt(0).select(byteOf(gaps.value, way), LEVELS),
    ).reduce((least, each) => least.min(each));
    const waits = seeds.value.eq(0).and(level.lt(LEVELS));
    const start = stages.map(result, waits.select(level.mul(-1).add(WAITING), seeds.value));
    return stages.host(result, [start, gaps], ([first, steps], output) => {
      const labels = output as Mat<'i32'>;
      copyPixels(first as Mat, labels);
      flood(labels.data, (steps as Mat<'i32'>).data, labels);
    });
  },
});
