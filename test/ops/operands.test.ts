// Every op gives the same results whether its arguments are constants, graph values or images that exist.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DEPTH_NAMES } from '../../src/core/depth.js';
import * as fusecv from '../../src/index.js';
import { choicesArbitrary, sample, SAMPLERS } from '../../src/testing/random-graph.js';
import { mapLeaves, Named, Sketch } from '../../src/testing/sketch.js';
import { IS_LONG, sampled, SEED } from '../support/helpers.js';

const cv: any = fusecv;
const OPTIONS = { backend: 'wasm', threads: 1 } as const;

/** Replaces the constants in a call's arguments by what `input` makes of them. */
type Loosen = (op: string, args: unknown[], input: (placeholder: object, value: unknown) => object) => unknown[];

/** The number of results is fixed when the graph is built, `pow` has a shorter way for some constants, and a cascade comes whole. */
const staysConstant = (op: string, at: number) =>
  at === 1 && ['buildPyramid', 'pow', 'detectMultiScale', 'detectMultiScale2'].includes(op);

const asScalars: Loosen = (op, args, input) =>
  args.map((arg, at) =>
    staysConstant(op, at)
      ? arg
      : mapLeaves(arg, (leaf) => (typeof leaf === 'number' ? input(new cv.GScalar(), leaf) : leaf)),
  );

const asOpaques: Loosen = (op, args, input) => {
  const isConstant = (value: unknown) => {
    const leaves: unknown[] = [];
    mapLeaves(value, (leaf) => leaves.push(leaf));
    return leaves.length > 0 && leaves.every((leaf) => typeof leaf === 'number' || leaf instanceof cv.Mat);
  };
  // Options, weights and sizes in part come member by member.
  const isWhole = (value: any) =>
    !(op === 'affineCombination' && Array.isArray(value)) &&
    (value.constructor !== Object || ('width' in value && 'height' in value) || 'x' in value);
  const loosen = (value: any): unknown => {
    if (isConstant(value) && isWhole(value)) return input(new cv.GOpaque(), value);
    if (Array.isArray(value)) return value.map(loosen);
    return value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, loosen(member)]))
      : value;
  };
  return args.map((arg, at) => (staysConstant(op, at) || op === 'constant' ? arg : loosen(arg)));
};

function drawn(op: string, choices: number[]) {
  const sketch = new Sketch({ depths: DEPTH_NAMES, specials: false, isolated: true });
  sample(sketch, op, choices);
  return sketch;
}

/** Makes the sketch's calls again, and gives the last one's results. */
function replay(sketch: Sketch, inputOf: (named: Named) => unknown, change = (_: string, args: unknown[]) => args) {
  const made = new Map<Named, unknown>([...sketch.inputs.keys()].map((named) => [named, inputOf(named)]));
  let results: object[] = [];
  for (const call of sketch.calls) {
    const args = change(call.op, [...call.args]);
    const returned = cv[call.op](...(mapLeaves(args, (leaf) => (leaf instanceof Named ? made.get(leaf) : leaf)) as []));
    results = 'kind' in returned ? [returned] : Object.values(returned);
    call.results.forEach((named, at) => made.set(named, results[at]));
  }
  return results;
}

async function applied(sketch: Sketch, loosen?: Loosen) {
  const [placeholders, values]: any[] = [{}, {}];
  const input = (placeholder: object, value: unknown) => {
    const name = `in${Object.keys(values).length}`;
    values[name] = value;
    return (placeholders[name] = placeholder);
  };
  const results = replay(
    sketch,
    (named) => input(named.handle, sketch.inputs.get(named)),
    (op, args) => loosen?.(op, args, input) ?? args,
  );
  using pipeline = new cv.GComputation(placeholders, { ...results });
  return Object.values(await pipeline.apply(values, OPTIONS));
}

const cases = (op: string) =>
  fc.sample(choicesArbitrary(), { seed: SEED, numRuns: IS_LONG ? 2 : 1 }).map((choices) => drawn(op, choices));

/** These take graph values only. */
const OF_FRAMES = ['delay', 'desync', 'feedback'];

describe.each(
  sampled(
    6,
    Object.keys(SAMPLERS).filter((op) => !OF_FRAMES.includes(op)),
  ),
)('%s', (op) => {
  test('takes graph values for its constants, and images for its GMats', async () => {
    for (const sketch of cases(op)) {
      const expected = await applied(sketch);
      expect(await applied(sketch, asScalars), 'with GScalars').toEqual(expected);
      expect(await applied(sketch, asOpaques), 'with GOpaques').toEqual(expected);
      const existing = (named: Named) => {
        const value = sketch.inputs.get(named);
        return named.meta.kind === 'scalar' ? cv.max(value, value) : value;
      };
      expect(await cv.evaluate(replay(sketch, existing), OPTIONS), 'by evaluate').toEqual(expected);
    }
  });
});
