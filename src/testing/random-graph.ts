import { checkChoices, checkInteger, checkOptions } from '../core/check.js';
import { DEPTH_NAMES, type Depth } from '../core/depth.js';
import { GComputation } from '../runtime/computation.js';
import type { Inputs, NamedValues } from '../runtime/ports/types.js';
import { fc, type Arbitrary } from './fast-check.js';
import { printSketch } from './print.js';
import { Choices } from './random.js';
import { ARRAYS_SAMPLERS } from './samplers/arrays.js';
import { CALIBRATION_SAMPLERS } from './samplers/calibration.js';
import { COLOR_SAMPLERS } from './samplers/color.js';
import { DETECTION_SAMPLERS } from './samplers/detection.js';
import { ELEMENTWISE_SAMPLERS } from './samplers/elementwise.js';
import { FILTER_SAMPLERS } from './samplers/filters.js';
import { GEOMETRY_SAMPLERS } from './samplers/geometry.js';
import { KEYPOINT_SAMPLERS } from './samplers/keypoints.js';
import { LAYOUT_SAMPLERS } from './samplers/layout.js';
import { MOTION_SAMPLERS } from './samplers/motion.js';
import { REDUCTION_SAMPLERS } from './samplers/reductions.js';
import type { Sampler } from './samplers/sampler.js';
import { SEGMENTATION_SAMPLERS } from './samplers/segmentation.js';
import { STATE_SAMPLERS } from './samplers/state.js';
import { STEREO_SAMPLERS } from './samplers/stereo.js';
import { VISION_SAMPLERS } from './samplers/vision.js';
import { mapLeaves, Sketch, type Call, type Named } from './sketch.js';

export const SAMPLERS: Readonly<Record<string, Sampler>> = {
  ...ELEMENTWISE_SAMPLERS,
  ...LAYOUT_SAMPLERS,
  ...REDUCTION_SAMPLERS,
  ...FILTER_SAMPLERS,
  ...COLOR_SAMPLERS,
  ...GEOMETRY_SAMPLERS,
  ...STATE_SAMPLERS,
  ...ARRAYS_SAMPLERS,
  ...VISION_SAMPLERS,
  ...MOTION_SAMPLERS,
  ...SEGMENTATION_SAMPLERS,
  ...STEREO_SAMPLERS,
  ...CALIBRATION_SAMPLERS,
  ...DETECTION_SAMPLERS,
  ...KEYPOINT_SAMPLERS,
};

/** The options of {@link graphArbitrary}. */
export interface GraphArbitraryOptions {
  /** The names of the ops to draw from. Conversions are added where an op needs them. Default: all. */
  readonly ops?: readonly string[];
  /** Default: 8. */
  readonly maxOps?: number;
  /** The depths to draw from, where an op allows a choice. Default: all. */
  readonly depths?: readonly Depth[];
  /** Whether floats may be NaN, infinite, `-0`, subnormal or huge, on which GPUs need not agree. Default: false. */
  readonly specials?: boolean;
}

/** A pipeline and inputs for it. */
export interface RandomGraph {
  readonly pipeline: GComputation;
  readonly inputs: Inputs<NamedValues>;
  /** A module that builds and runs it. fast-check prints this for a failure. */
  toString(): string;
}

interface Step {
  readonly op: string;
  readonly choices: readonly number[];
  readonly isOutput: boolean;
}

/** Enough for the hungriest sampler. */
const CHOICES_PER_STEP = 96;

export const choicesArbitrary = (): Arbitrary<number[]> =>
  fc.array(fc.noBias(fc.nat(2 ** 30)), { minLength: CHOICES_PER_STEP, maxLength: CHOICES_PER_STEP });

/**
 * Well-typed graphs of built-in ops, with branches that rejoin, several outputs and run-time scalars. Any list of choices
 * gives a valid graph, so a failing one shrinks freely: to fewer ops, smaller images and default options.
 */
export function graphArbitrary(options: GraphArbitraryOptions = {}): Arbitrary<RandomGraph> {
  checkOptions(options, ['ops', 'maxOps', 'depths', 'specials']);
  const { ops = Object.keys(SAMPLERS), maxOps = 8, depths = DEPTH_NAMES, specials = false } = options;
  checkInteger('maxOps', maxOps, 1);
  checkChoices('ops', ops, Object.keys(SAMPLERS));
  checkChoices('depths', depths, DEPTH_NAMES);
  const step = fc.record({
    op: fc.noBias(fc.constantFrom(...ops)),
    choices: choicesArbitrary(),
    isOutput: fc.nat(3).map((roll) => roll === 3),
  });
  return fc
    .array(step, { minLength: 1, maxLength: maxOps, size: 'max' })
    .map((steps) => build(new Sketch({ depths, specials }), steps));
}

/** Adds one call of `op` to the sketch. */
export function sample(sketch: Sketch, op: string, choices: readonly number[]): Call {
  sketch.choose = new Choices(choices);
  sketch.isSummingFloats = false;
  const call = sketch.call(op, ...SAMPLERS[op](sketch));
  for (const result of call.results) result.isApproximate = sketch.isSummingFloats;
  return call;
}

function build(sketch: Sketch, steps: readonly Step[]): RandomGraph {
  const chosen = new Set(
    steps.flatMap(({ op, choices, isOutput }) => sample(sketch, op, choices).results.filter(() => isOutput)),
  );
  const used = new Set<unknown>();
  for (const { args } of sketch.calls) mapLeaves(args, (leaf) => used.add(leaf));
  const outputs = sketch.calls
    .flatMap(({ results }) => results)
    .filter((result) => chosen.has(result) || !used.has(result));
  const handles = (values: Iterable<Named>): NamedValues =>
    Object.fromEntries([...values].map(({ name, handle }) => [name, handle]));
  return {
    pipeline: new GComputation(handles(sketch.inputs.keys()), handles(outputs)),
    inputs: Object.fromEntries([...sketch.inputs].map(([{ name }, value]) => [name, value])),
    toString: () => printSketch(sketch, outputs),
  };
}
