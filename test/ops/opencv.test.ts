// The definitions against OpenCV. The equivalence properties then hold the other backends to the reference.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEPTH_NAMES } from '../../src/core/depth.js';
import { GComputation } from '../../src/index.js';
import { firstDifference } from '../../src/testing/compare.js';
import { printSketch } from '../../src/testing/print.js';
import { choicesArbitrary, sample, SAMPLERS } from '../../src/testing/random-graph.js';
import { CALIBRATION_SAMPLERS } from '../../src/testing/samplers/calibration.js';
import { DETECTION_SAMPLERS } from '../../src/testing/samplers/detection.js';
import { KEYPOINT_SAMPLERS } from '../../src/testing/samplers/keypoints.js';
import { MOTION_SAMPLERS } from '../../src/testing/samplers/motion.js';
import { SEGMENTATION_SAMPLERS } from '../../src/testing/samplers/segmentation.js';
import { VISION_SAMPLERS } from '../../src/testing/samplers/vision.js';
import { mapLeaves, Named, Sketch } from '../../src/testing/sketch.js';
import { runs } from '../support/helpers.js';
import { ARRAYS_ORACLES } from './arrays/oracles.js';
import { COLOR_ORACLES } from './color/oracles.js';
import { ELEMENTWISE_ORACLES } from './elementwise/oracles.js';
import { FILTER_ORACLES } from './filters/oracles.js';
import { GEOMETRY_ORACLES } from './geometry/oracles.js';
import { LAYOUT_ORACLES } from './layout/oracles.js';
import { REDUCTION_ORACLES } from './reductions/oracles.js';
import { STATE_ORACLES } from './video/oracles.js';

const ORACLES = {
  ...ELEMENTWISE_ORACLES,
  ...LAYOUT_ORACLES,
  ...REDUCTION_ORACLES,
  ...FILTER_ORACLES,
  ...COLOR_ORACLES,
  ...GEOMETRY_ORACLES,
  ...STATE_ORACLES,
  ...ARRAYS_ORACLES,
};

const ON_SCENES = [
  'stereoBM',
  'stereoSGBM',
  ...Object.keys({
    ...VISION_SAMPLERS,
    ...MOTION_SAMPLERS,
    ...SEGMENTATION_SAMPLERS,
    ...KEYPOINT_SAMPLERS,
    ...DETECTION_SAMPLERS,
    ...CALIBRATION_SAMPLERS,
  }),
];

function callOf(op: string) {
  return choicesArbitrary().map((choices) => {
    const sketch = new Sketch({ depths: DEPTH_NAMES, specials: /^is(NaN|Inf)$/.test(op), isolated: true });
    const call = sample(sketch, op, choices);
    return { sketch, call, toString: () => printSketch(sketch, call.results) };
  });
}

// The vision ops need scenes rather than noise, and meet their oracles in vision/.
test.each(Object.keys(SAMPLERS).filter((op) => !ON_SCENES.includes(op)))('%s agrees with its oracle', (op) =>
  fc.assert(
    fc.asyncProperty(callOf(op), async ({ sketch, call }) => {
      const handles = (values: Iterable<Named>) =>
        Object.fromEntries([...values].map(({ name, handle }) => [name, handle]));
      const pipeline = new GComputation(handles(sketch.inputs.keys()), handles(call.results));
      const inputs: any = Object.fromEntries([...sketch.inputs].map(([{ name }, value]) => [name, value]));
      const args = mapLeaves(call.args, (leaf) =>
        leaf instanceof Named ? sketch.inputs.get(leaf) : leaf,
      ) as unknown[];
      // An oracle may first bring its inputs into the range that the op is meant for.
      const { value, own = 0, judge, ...tolerance } = ORACLES[op](...args);
      const expected = call.results[0].name === call.name ? [value] : Object.values(value);

      const actual = Object.values(await pipeline.apply(inputs, { backend: 'reference' }));
      expect(actual).toHaveLength(expected.length);
      (actual as any[]).forEach(({ data }, part) => {
        const wanted = expected[part].data;
        data?.forEach((element: number, index: number) => {
          if (Math.abs(element - wanted[index]) <= own * Math.abs(wanted[index])) data[index] = wanted[index];
        });
      });
      judge?.(actual, expected);
      // OpenCV promises nothing about the sign of a zero.
      const loose = { ...tolerance, absolute: tolerance.absolute || Number.MIN_VALUE };
      actual.forEach((result, index) => expect(firstDifference(result, expected[index], loose)).toBeUndefined());
    }),
    runs(100),
  ),
);
