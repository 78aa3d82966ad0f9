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
import { addSweep } from '../../../stages/scan.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { BYTES, runsOf, type Marks } from '../marks.js';
import { labelled, paint } from './components.js';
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
  const codes = ways.data as Uint8Array;
  for (let y = 0; y < height; y++) {
    let to = (sense > 0 ? y * stride : (height - 1 - y) * stride + width - 1) | 0;
    for (let from = (y * ways.stride) | 0, end = (from + width) | 0; from < end; from++, to = (to + sense) | 0)
      labels[to] = labels[(to + offsets[codes[from]]) | 0];
  }
}

function numberPixels({ columns, starts }: Marks, { data, stride, width, height }: Mat): void {
  for (let y = 0, count = 0; y < height; y++) {
    data.fill(0, y * stride, y * stride + width);
    for (let at = starts[y]; at < starts[y + 1]; at += 2)
      for (let to = y * stride + columns[at], end = y * stride + columns[at + 1]; to < end; to++) data[to] = ++count;
  }
}

/**
 * As `distanceTransform` with a 5x5 mask, and the label of the zero that is nearest to each pixel, equal to OpenCV's. Labels count
 * from 1 in reading order. Without a zero, they are 0.
 */
export const distanceTransformWithLabels: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  type: 'l1' | 'l2' | 'c',
  options?: DistanceLabelOptions,
) => { distances: GMat<'f32', 1>; labels: GMat<'i32', 1> } = defineMultiOp({
  name: 'distanceTransformWithLabels',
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
        if (labelType === 'pixel') numberPixels(runs as Marks, output as Mat);
        else paint(labelled(runs as Marks, 8, 1), output as Mat);
        copyAlong(down as Mat, output as Mat, 1);
        copyAlong(up as Mat, output as Mat, -1);
      }),
    };
  },
});
