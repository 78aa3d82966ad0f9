import { checkNumbers, invalid, isObject, plural } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { checkSameDesc, type MatDesc } from '../core/desc.js';
import { mismatch } from '../core/errors.js';
import { checkMat, copyPixels, type Mat, type MatLike } from '../core/mat.js';
import { defineOp as define } from '../graph/define-op.js';
import type { Defined } from '../graph/graph.js';
import { isRef, ownValue } from '../graph/host-values.js';
import type { GArray, GMat, GOpaque, GScalar } from '../graph/values.js';
import { ScalarRef, type ValueRef } from '../ir/language.js';
import { boundDesc } from '../ir/shapes.js';
import type { Meta } from '../ir/stage.js';
import type { Body } from '../ir/stage-builder.js';
import { addState, carryState } from '../ir/states.js';
import { linkSampling, linkShortcuts } from '../stages/links.js';
import type { Holding } from './arg.js';
import { forUser, fromUser, plainDesc, type ImageRef } from './image-ref.js';
import { withInnerOps } from './inner-ops.js';
import {
  declared,
  type ArgList,
  type Declaration,
  type Format,
  type ImageOp,
  type Kinds,
  type Named,
  type OptionKinds,
  type Parameters,
} from './spec.js';
import { stagesFor, type Stages } from './stages.js';

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it has to add no names
type Nothing = {};

/** An op in the pixel language. */
export interface PixelOpSpec<A extends ArgList, O extends OptionKinds, F extends Format, Returns> extends Declaration<
  A,
  O,
  F,
  Returns
> {
  /**
   * Called when compiling. It gives the value of each element, which is then rounded and saturated; a function that makes that
   * value from the position; the last of the stages that it has added; or the result of other ops on its arguments.
   */
  readonly define: (
    args: Named<Kinds<A, O>, ImageRef, ScalarRef>,
    stages: Stages,
    result: MatDesc,
  ) => Body | ImageRef | ScalarRef | GMat | GScalar;
}

/** Makes an op as the built-in ones are made: it fuses with them, and runs on every backend. */
export function defineOp<
  const A extends ArgList,
  O extends OptionKinds = Nothing,
  const F extends Format = Nothing,
  Returns extends 'image' | 'scalar' = 'image',
>(
  spec: PixelOpSpec<A, O, F, Returns>,
): Returns extends 'image' ? ImageOp<A, O, F> : (...args: Parameters<A, O>) => GScalar {
  const declaration = declared('defineOp', spec, ['image', 'scalar'], ['define']);
  const { define: definition } = spec;
  return define({
    ...declaration,
    links: [linkSampling, linkShortcuts],
    define: (args, stages, result) =>
      withInnerOps(
        stages,
        () => fromUser(definition(mapValues(args, forUser) as never, stagesFor(stages), plainDesc(result))) as Defined,
      ),
  });
}

interface Results {
  image: MatLike;
  scalar: number | readonly number[];
  array: readonly unknown[];
  opaque: unknown;
}

type HostArgs<K> = {
  readonly [Name in keyof K]: Content<Named<K, Mat, number[]>[Name]>;
};

type Content<Seen> = Seen extends Holding<infer T> ? T : Seen;

/** An op in TypeScript. */
export interface HostOpSpec<
  A extends ArgList,
  O extends OptionKinds,
  F extends Format,
  Returns extends keyof Results,
  T extends Results[Returns],
  State,
> extends Declaration<A, O, F, Returns> {
  /** Makes what one node keeps from frame to frame. It is called on each first frame. */
  readonly state?: () => State;
  /** Called on every run, with contiguous Mats that are its own. `result` is the desc that an image must have. */
  readonly run: (
    args: HostArgs<Kinds<A, O>>,
    context: { readonly state: State; readonly result: MatDesc },
  ) => T | PromiseLike<T>;
}

/** Makes an op from a function, which may be async. It runs on the CPU, and nothing fuses across it. */
export function defineHostOp<
  const A extends ArgList,
  O extends OptionKinds = Nothing,
  const F extends Format = Nothing,
  Returns extends keyof Results = 'image',
  T extends Results[Returns] = Results[Returns],
  State = undefined,
>(
  spec: HostOpSpec<A, O, F, Returns, T, State>,
): Returns extends 'image'
  ? ImageOp<A, O, F>
  : (
      ...args: Parameters<A, O>
    ) => Returns extends 'scalar'
      ? GScalar
      : Returns extends 'array'
        ? GArray<T extends readonly (infer Item)[] ? Item : never>
        : GOpaque<T> {
  const declaration = declared('defineHostOp', spec, ['image', 'scalar', 'array', 'opaque'], ['run', 'state']);
  const { run, state } = spec;
  if (state !== undefined && typeof state !== 'function') throw invalid('defineHostOp: state', 'a function', state);
  return define({
    ...declaration,
    define(args, stages, result) {
      const names = Object.keys(args).filter((name) => isRef(args[name]));
      const box =
        state &&
        addState(
          stages,
          stages.host({ kind: 'opaque' }, [], () => ({})),
        );
      if (box) carryState(stages, box, box);
      const refs = [...names.map((name) => args[name] as ValueRef), ...(box ? [box] : [])];
      return stages.host(
        result,
        refs,
        (inputs, output, { sizes }) => {
          const kept = (inputs.at(names.length) ?? {}) as { state?: State };
          if (state && !('state' in kept)) kept.state = state();
          const given = mapValues(args, (value: unknown, name) =>
            names.includes(name) ? ownValue(value as ValueRef, inputs[names.indexOf(name)]) : value,
          );
          const returned: unknown = run(given as never, {
            state: kept.state as State,
            result: boundDesc(result, sizes),
          });
          const finish = (value: unknown): unknown => checkedResult(value, result, output);
          return isObject(returned) && typeof returned.then === 'function'
            ? Promise.resolve(returned).then(finish)
            : finish(returned);
        },
        { isAsync: true },
      );
    },
  });
}

function checkedResult(value: unknown, meta: Meta, output: Mat | undefined): unknown {
  if (output) {
    copyPixels(checkSameDesc('the result', checkMat('the result', value), output, 'as declared'), output);
    return;
  }
  if (meta.kind === 'array' && !Array.isArray(value)) throw invalid('the result', 'an array', value);
  if (meta.kind !== 'scalar') return value;
  const numbers =
    typeof value === 'number'
      ? [value]
      : Array.isArray(value) && value.every((each) => typeof each === 'number')
        ? [...value]
        : checkNumbers('the result', value);
  if (numbers.length === meta.channels) return numbers;
  throw mismatch(
    'type_mismatch',
    'the result',
    `${plural(meta.channels, 'number')} as declared`,
    plural(numbers.length, 'number'),
  );
}
