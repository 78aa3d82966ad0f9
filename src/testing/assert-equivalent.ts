import { BackendPlugin } from '../backends/plugin.js';
import {
  checkChoices,
  checkFinite,
  checkInteger,
  checkOneOf,
  checkOptions,
  checkRecord,
  invalid,
} from '../core/check.js';
import { mapValues, times } from '../core/collections.js';
import type { MatDesc, PixelFormat, Size } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import type { Graph, InputPort } from '../graph/graph.js';
import { availableBackends, BACKEND_NAMES, type BackendName } from '../backends/defaults.js';
import { graphOf, type GComputation } from '../runtime/computation.js';
import type { InputFor, NamedValues } from '../runtime/ports/types.js';
import { descArbitrary, frameArbitrary, matArbitrary } from './arbitraries.js';
import type { Tolerance } from './compare.js';
import { findDisagreement, type Variant } from './equivalence.js';
import { fc, type Arbitrary } from './fast-check.js';
import { printValue } from './print.js';

/** The options of {@link assertEquivalent}. */
export interface EquivalenceOptions<I extends NamedValues = NamedValues> {
  /** A value or an arbitrary for some inputs. Other images and scalars are drawn at random. */
  readonly inputs?: { readonly [Name in keyof I]?: InputFor<I[Name]> | Arbitrary<InputFor<I[Name]>> };
  /** The desc, or part of it, of some random images. By default they share one small size, which varies. */
  readonly descs?: { readonly [Name in keyof I]?: Partial<Size & PixelFormat> };
  /** What to hold against the reference, fused and unfused, such as `webgpu()`. Default: each of wasm and WebGL that the platform has. */
  readonly backends?: readonly (BackendName | BackendPlugin)[];
  /** Default: the numeric promises, which are exact but for float sums, and for floats on a GPU. */
  readonly tolerance?: Tolerance;
  /** Whether random floats may be NaN, infinite, `-0`, subnormal or huge. Default: false. */
  readonly specials?: boolean;
  /** How many sets of inputs to try. Default: 25, or 1 if `inputs` has a value for each. */
  readonly numRuns?: number;
  /** Default: 1, so that a test gives the same result every time. */
  readonly seed?: number;
}

const OPTIONS = ['inputs', 'descs', 'backends', 'tolerance', 'specials', 'numRuns', 'seed'];

/**
 * Resolves if every backend gives the reference's results, fused and unfused. Otherwise it shrinks the inputs and rejects
 * with a `FuseError` of code `not_equivalent`, which names the first node that differs, the pixel and both values.
 */
export async function assertEquivalent<I extends NamedValues, O extends NamedValues>(
  pipeline: GComputation<I, O>,
  options?: EquivalenceOptions<NoInfer<I>>,
): Promise<void> {
  const graph = graphOf(pipeline);
  if (!graph) throw invalid('assertEquivalent: pipeline', 'a GComputation', pipeline);
  const given = checkOptions(options, OPTIONS);
  const inputs = checkRecord('inputs', given.inputs ?? {});
  const tolerance =
    options?.tolerance &&
    mapValues(checkOptions(given.tolerance, ['absolute', 'relative', 'misses']), (value, name) =>
      checkFinite(`tolerance.${name}`, value),
    );
  const variants = await variantsFor(given.backends);
  const isFixed = graph.inputs.every(
    ({ name }) => Object.hasOwn(inputs, name) && !(inputs[name] instanceof fc.Arbitrary),
  );
  const numRuns = checkInteger('numRuns', given.numRuns ?? (isFixed ? 1 : 25), 1);
  const seed = checkInteger('seed', given.seed ?? 1, -(2 ** 31));
  const arbitrary = inputsArbitrary(
    graph,
    inputs,
    checkRecord('descs', given.descs ?? {}),
    checkOneOf('specials', given.specials ?? false, [true, false]),
  );

  const property = fc.asyncProperty(arbitrary, async (drawn) => {
    const disagreement = await findDisagreement(graph, drawn, variants, tolerance);
    if (disagreement)
      throw new FuseError(
        'not_equivalent',
        disagreement + (isFixed ? '' : `\nSeed ${seed}; inputs: ${printValue(drawn)}`),
      );
  });
  const outcome = await fc.check(property, { numRuns, seed });
  if (outcome.failed) throw outcome.errorInstance;
}

async function variantsFor(backends: unknown): Promise<Variant[]> {
  const names: unknown = backends ?? (await availableBackends()).filter((name) => name !== 'reference');
  const plugins = Array.isArray(names) ? names.filter((each) => each instanceof BackendPlugin) : [];
  return checkChoices<BackendName | BackendPlugin>('backends', names, [...BACKEND_NAMES, ...plugins]).flatMap(
    (backend) => [true, false].map((fuse) => ({ backend, fuse })),
  );
}

function inputsArbitrary(
  { inputs: ports }: Graph,
  given: Record<string, unknown>,
  descs: Record<string, unknown>,
  specials: boolean,
): Arbitrary<Record<string, unknown>> {
  const unknown = Object.keys({ ...given, ...descs }).find((name) => !ports.some((port) => port.name === name));
  if (unknown !== undefined) throw new FuseError('unknown_input', `there is no input ${JSON.stringify(unknown)}`);

  function arbitraryFor({ name, kind, depth, channels }: InputPort, common: MatDesc): Arbitrary<unknown> {
    if (Object.hasOwn(given, name)) return given[name] instanceof fc.Arbitrary ? given[name] : fc.constant(given[name]);
    if (kind === 'scalar')
      return fc.tuple(
        ...times(channels ?? 1, () => fc.integer({ min: -40, max: 1060 }).map((quarters) => quarters / 4)),
      );
    if (kind === 'frame')
      return frameArbitrary({ ...common, ...(Object.hasOwn(descs, name) ? (descs[name] as object) : {}) });
    if (kind !== 'image')
      throw new FuseError(
        'missing_input',
        `input ${JSON.stringify(name)} cannot be drawn at random; give it in inputs`,
      );
    const format: PixelFormat = { depth: depth ?? common.depth, channels: channels ?? common.channels };
    return matArbitrary(
      { ...common, ...format, ...(Object.hasOwn(descs, name) ? (descs[name] as object) : {}) },
      { specials },
    );
  }
  return descArbitrary().chain((common) =>
    fc
      .tuple(...ports.map((port) => arbitraryFor(port, common)))
      .map((values) => Object.fromEntries(ports.map(({ name }, index) => [name, values[index]]))),
  );
}
