// Lists as the arguments and results of ops.
import { checkFinite, checkList, checkOptions, invalid, isObject } from '../../core/check.js';
import { mapValues } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import { setting, type Arg } from '../../graph/args.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import { composite, hasValue } from '../../graph/composite.js';
import { defineOp } from '../../graph/define-op.js';
import { formatOfImage } from '../../graph/given.js';
import { definitions, type OpDefinition } from '../../graph/graph.js';
import { ANY_VALUE } from '../../graph/host-values.js';
import type { Computed } from '../../graph/operands.js';
import { settingsOf } from '../../graph/settings.js';
import { parseCall, type Signature } from '../../graph/signature.js';
import { GArray, isGValue } from '../../graph/values.js';
import type { HostRef, ValueRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';

/** A list that is constant, or comes from the graph. */
export type ListOperand<T> = GArray<T> | Computed<readonly T[]>;

export function checkPoint(subject: string, value: unknown): Point {
  if (!isObject(value)) throw invalid(subject, 'an object with x and y', value);
  return { x: checkFinite(`${subject}.x`, value.x), y: checkFinite(`${subject}.y`, value.y) };
}

export { checkList };

/** The points themselves are not copied. */
export function checkPoints(subject: string, value: unknown): Point[] {
  const points = checkList(subject, value) as (Point | undefined)[];
  const bad = points.findIndex((point) => !(Number.isFinite(point?.x) && Number.isFinite(point?.y)));
  if (bad >= 0) checkPoint(`${subject}[${bad}]`, points[bad]);
  return points as Point[];
}

/** A list from the graph, one with graph values in it, or a constant that `copy` checks now. The op checks the others in each run. */
export function listArg<T>(copy: (subject: string, value: unknown) => readonly T[]): Arg<HostRef | readonly T[]> {
  return {
    parse(subject, value, caller) {
      if (isGValue(value) && (value.kind === 'array' || value.kind === 'opaque')) return value;
      const isMixed = caller && Array.isArray(value) && hasValue(value);
      return isMixed ? composite({ kind: 'array' }, checkList, subject, value, caller) : copy(subject, value);
    },
    vary: ANY_VALUE.vary,
  };
}

/** An argument of {@link defineHostFunction} that `check` takes whenever it is used, with no need for a copy. */
export interface CheckedArg<T> extends Arg<HostRef | T> {
  readonly check: (subject: string, value: unknown) => T;
}

export const pointList: CheckedArg<readonly Point[]> = {
  ...listArg((subject, value) => checkPoints(subject, value).map(({ x, y }) => ({ x, y }))),
  check: checkPoints,
};

/** One of several results that a host stage has made together. A scalar is one number. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller says what the stage made
export function partOf<Whole>(
  stages: StageBuilder,
  whole: ValueRef,
  kind: 'scalar' | 'array' | 'opaque',
  pick: (whole: Whole) => unknown,
): ValueRef {
  const meta = kind === 'scalar' ? ({ kind, channels: 1 } as const) : { kind };
  return stages.host(meta, [whole], ([value]) => (kind === 'scalar' ? [pick(value as Whole)] : pick(value as Whole)));
}

/** Whether an argument is meant as an image, rather than as a list. */
export const isImage = (value: unknown): boolean =>
  isGValue(value) ? value.kind === 'image' : !Array.isArray(value) && formatOfImage('src', value) !== undefined;

type Callable = (...args: unknown[]) => unknown;

/** Stands for `op`, but gives the result at once where `isPlain`. A trace costs more than most such calls, so only errors get one. */
export function plainOr(
  op: Callable,
  isPlain: (args: unknown[]) => boolean,
  atOnce: (args: unknown[]) => unknown,
): unknown {
  function call(...args: unknown[]): unknown {
    let action: () => unknown;
    try {
      if (isPlain(args)) return atOnce(args);
      action = () => op(...args);
    } catch (error) {
      return blaming(op.name, new CallSite(new Error()), () => {
        throw error;
      });
    }
    return CallSite.within(new Error(), action);
  }
  definitions.set(call, definitions.get(op) as OpDefinition);
  return Object.defineProperty(call, 'name', { value: op.name });
}

/** An op that also takes a plain list as its first argument, and then gives its result at once. */
export function alsoPlain(
  op: Callable,
  { args = {}, options = {} }: { name: string; args?: Signature; options?: Signature },
  compute: (list: unknown, rest: never) => unknown,
): unknown {
  return plainOr(
    op,
    ([first, ...rest]) => !(isGValue(first) || isImage(first) || hasValue(rest)),
    ([first, ...rest]) => compute(first, parseCall(args, options, rest).params as never),
  );
}

/** Whether a record holds no objects but records, `levels` deep. */
function isFlat(record: Record<string, unknown>, levels: number): boolean {
  for (const key in record) {
    const member = record[key];
    if (isObject(member) && !(levels > 1 && member.constructor === Object && isFlat(member, levels - 1))) return false;
  }
  return true;
}

/** Whether an argument needs no graph. Points, rectangles and options are told at a glance. */
export function isConstant(value: unknown): boolean {
  if (!isObject(value)) return true;
  if (!Array.isArray(value))
    return value.constructor === Object && !('depth' in value)
      ? isFlat(value, 2) || !hasValue(value)
      : !hasValue(value) && !isImage(value);
  for (const item of value as (Partial<Record<'x' | 'y' | 'z', unknown>> | undefined)[]) {
    const isPoint = typeof item?.x === 'number' && typeof item.y === 'number' && typeof item.z !== 'object';
    if (!isPoint && hasValue(item)) return false;
  }
  return true;
}

type Parsed<S> = { readonly [Name in keyof S]: S[Name] extends Arg<infer T> ? Exclude<T, HostRef> : never };

const asSetting = (arg: Arg<unknown>): Arg<unknown> => (arg.pins ? setting(arg) : arg);

interface HostFunctionSpec<A, O> {
  readonly name: string;
  readonly args: A;
  readonly options?: O;
  readonly returns: 'scalar' | 'array' | 'opaque';
}

/** A function of lists and constants. It is an op if an argument comes from the graph or is an image, and else gives its result at once. */
export function defineHostFunction<A extends Signature, O extends Signature>(
  spec: HostFunctionSpec<A, O> & { readonly compute: (args: Parsed<A & O>) => unknown },
): unknown {
  const { name, returns, args, options = {} }: HostFunctionSpec<Signature, Signature> = spec;
  const all: (readonly [string, Arg<unknown> & Partial<CheckedArg<unknown>>])[] = Object.entries({
    ...args,
    ...options,
  });
  const [count, optionNames] = [Object.keys(args).length, Object.keys(options)];
  const op: Callable = defineOp({
    name,
    args: mapValues(args, asSetting),
    options: mapValues(options, asSetting),
    returns,
    format: () => ({ channels: 1 }),
    define(given, stages) {
      const result = partOf(stages, settingsOf(stages, given), 'opaque', (values: Record<string, unknown>) => {
        const checked = all.map(([key, { check }]) => [key, check ? check(key, values[key]) : values[key]] as const);
        return spec.compute(Object.fromEntries(checked) as never);
      });
      return partOf(stages, result, returns, (whole) => whole);
    },
  });
  return plainOr(
    op,
    // The op has the error for too many arguments.
    (given) => given.length <= count + 1 && given.every(isConstant),
    (given) => {
      const [chosen, values] = [checkOptions(given[count], optionNames), {} as Record<string, unknown>];
      all.forEach(
        ([key, { parse, check = parse }], at) => (values[key] = check(key, at < count ? given[at] : chosen[key])),
      );
      return spec.compute(values as never);
    },
  );
}

/** A function of a list of points and of constants, as an op and at once. */
export function definePointsOp<A extends Signature, O extends Signature>(
  spec: Omit<HostFunctionSpec<A, O>, 'args'> & {
    readonly args?: A;
    readonly compute: (points: readonly Point[], rest: Parsed<A & O>) => unknown;
  },
): unknown {
  return defineHostFunction({
    ...spec,
    args: { points: pointList, ...spec.args },
    compute: (values) => spec.compute(values.points as readonly Point[], values as never),
  });
}
