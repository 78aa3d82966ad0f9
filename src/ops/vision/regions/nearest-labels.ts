// The distance transform with labels. The backend sweeps the distances, and notes for each pixel the step that its own came by. The
// host then only copies labels along those steps, once forwards and once backwards.
import type { Channels, Depth } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { image, oneOf, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import type { GMat } from '../../../graph/values.js';
import { constant } from '../../../ir/expr.js';
import type { ImageRef } from '../../../ir/language.js';
import type { Body, StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { addSweep } from '../../../stages/scan.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { BYTES, runsOf, type Marks } from '../marks.js';
import { labelled } from './components.js';
import { inPixels, reversed, scaleFor, STEP_COSTS, stepsDown, type Scale } from './distance.js';

/** The options of {@link distanceTransformWithLabels}. */
export interface DistanceLabelOptions {
  /** What has a label of its own: each region of zeros, in which corners connect, or each zero. Default: `'ccomp'`. */
  readonly labelType?: 'ccomp' | 'pixel';
}

const COSTS = { l1: [1, 2, 3], c: [1, 1, 2], l2: STEP_COSTS[5] };

/** To the neighbours that come before a pixel, in reading order, with the kind of each step. The first of equally cheap ones wins. */
const STEPS = [
  [-1, -2, 2],
  [1, -2, 2],
  [-2, -1, 2],
  [-1, -1, 1],
  [0, -1, 0],
  [1, -1, 1],
  [2, -1, 2],
  [-1, 0, 0],
];

/** `ways` is 0 where the pass has changed nothing, and else one more than the index of a step. */
function pass(stages: StageBuilder, start: Body, { desc, far, costs }: Scale): { distances: ImageRef; ways: ImageRef } {
  const given = stages.map(desc, start);
  const fromAbove = addSweep(stages, desc, given.value, stepsDown(costs), far);
  const distances = addSweep(stages, desc, fromAbove.value, [{ dx: -1, dy: 0, cost: costs[0] }], far);
  const beyond = distances.border('constant', [far]);
  const way = STEPS.reduceRight(
    (later, [dx, dy, kind], index) =>
      distances
        .at(dx, dy, beyond)
        .add(costs[kind])
        .eq(distances.value)
        .select(index + 1, later),
    constant(0, 'i32'),
  );
  return { distances, ways: stages.map(distances.desc(BYTES), distances.value.lt(given.value).select(way, 0)) };
}

/** With a `sense` of -1, `ways` is of the image turned upside down. */
function copyAlong(ways: Mat, { data: labels, stride, width, height }: Mat, sense: 1 | -1): void {
  const offsets = Int32Array.from([0, ...STEPS.map(([dx, dy]) => sense * (dx + dy * stride))]);
  const { buffer, byteOffset, length } = ways.data as Uint8Array;
  const words = new Int32Array(buffer, byteOffset, length >> 2);
  for (let y = 0; y < height; y++) {
    const start = (sense > 0 ? y * stride : (height - 1 - y) * stride + width - 1) | 0;
    for (let x = 0, at = (y * ways.stride) >> 2; x < width; x += 4, at++) {
      // Four codes are read at once, and the last of a row may be padding.
      let word = width - x < 4 ? words[at] & ((1 << (8 * (width - x))) - 1) : words[at];
      for (let to = (start + Math.imul(x, sense)) | 0; word !== 0; word >>= 8, to = (to + sense) | 0)
        labels[to] = labels[(to + offsets[word & 255]) | 0];
    }
  }
}

/** Each zero gets the label of its run, or without those its own. The other pixels will all copy one. */
function labelZeros({ columns, starts }: Marks, labels: Int32Array | undefined, { data, stride, height }: Mat): void {
  if (columns.length === 0) data.fill(0);
  for (let y = 0, count = 0; y < height; y++) {
    for (let at = starts[y]; at < starts[y + 1]; at += 2) {
      const [first, end] = [y * stride + columns[at], y * stride + columns[at + 1]];
      if (labels) data.fill(labels[at >> 1], first, end);
      else for (let to = first; to < end; to++) data[to] = ++count;
    }
  }
}

/**
 * As `distanceTransform` with a 5x5 mask, and the label of the zero that is nearest to each pixel, equal to OpenCV's. Labels count
 * from 1 in reading order. Without a zero, they are 0.
 *
 * @opencv `distanceTransform`
 * @example distanceTransformWithLabels(binary, 'l2').labels
 */
export const distanceTransformWithLabels: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  type: 'l1' | 'l2' | 'c',
  options?: DistanceLabelOptions,
) => { distances: GMat<'f32', 1>; labels: GMat<'i32', 1> } = defineMultiOp({
  name: 'distanceTransformWithLabels',
  links: [linkSampling],
  args: { src: image, type: oneOf(['l1', 'l2', 'c']) },
  options: { labelType: withDefault(oneOf(['ccomp', 'pixel']), 'ccomp') },
  returns: { distances: 'image', labels: 'image' },
  format({ src }) {
    checkImageChannels('src', src, 1);
    return { distances: { depth: 'f32', channels: 1 }, labels: { depth: 'i32', channels: 1 } };
  },
  define({ src, type, labelType }, stages) {
    const scale = scaleFor(src, COSTS[type]);
    const forwards = pass(stages, src.value.eq(0).select(0, scale.far), scale);
    const backwards = pass(stages, ({ x, y }) => forwards.distances.sample(reversed(x), reversed(y)), scale);
    const zeros = runsOf(stages, stages.map(src.desc(BYTES), src.value.eq(0).select(1, 0)));
    const result = { kind: 'image', ...src.desc({ depth: 'i32' }) } as const;
    return {
      distances: ({ x, y }) => inPixels(backwards.distances.sample(reversed(x), reversed(y)), scale),
      labels: stages.host(result, [zeros, forwards.ways, backwards.ways], ([runs, down, up], output) => {
        labelZeros(
          runs as Marks,
          labelType === 'ccomp' ? labelled(runs as Marks, 8, 1).labels : undefined,
          output as Mat,
        );
        copyAlong(down as Mat, output as Mat, 1);
        copyAlong(up as Mat, output as Mat, -1);
      }),
    };
  },
});
