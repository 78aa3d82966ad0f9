// Lists as the arguments and results of ops.
import { checkFinite, checkList, invalid, isObject } from '../../core/check.js';
import { mapValues } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import { setting, type Arg } from '../../graph/args.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import { composite, hasValue } from '../../graph/composite.js';
import { aliasOp, defineOp } from '../../graph/define-op.js';
import { formatOfImage } from '../../graph/given.js';
import { settingsOf } from '../../graph/settings.js';
import { ANY_VALUE, refOf } from '../../graph/host-values.js';
import type { Computed } from '../../graph/operands.js';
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

export const pointList: Arg<HostRef | readonly Point[]> = listArg((subject, value) =>
  checkPoints(subject, value).map(({ x, y }) => ({ x, y })),
);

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

/** An op that also takes a plain list as its first argument, and then gives its result at once. */
export function alsoPlain(
  op: (...args: unknown[]) => unknown,
  { name, args = {}, options = {} }: { name: string; args?: Signature; options?: Signature },
  compute: (list: unknown, rest: never) => unknown,
): unknown {
  return aliasOp(op, (first, ...rest) =>
    isGValue(first) || isImage(first) || hasValue(rest)
      ? op(first, ...rest)
      : blaming(name, new CallSite(new Error()), () => compute(first, parseCall(args, options, rest).params as never)),
  );
}

type Parsed<S> = { readonly [Name in keyof S]: S[Name] extends Arg<infer T> ? T : never };

const asSetting = (arg: Arg<unknown>): Arg<unknown> => (arg.pins ? setting(arg) : arg);

/** A function of a list of points and of constants, as an op and at once. */
export function definePointsOp<A extends Signature, O extends Signature>(spec: {
  readonly name: string;
  readonly args?: A;
  readonly options?: O;
  readonly returns: 'scalar' | 'array' | 'opaque';
  readonly compute: (points: readonly Point[], rest: Parsed<A & O>) => unknown;
}): unknown {
  const {
    name,
    returns,
    args,
    options,
  }: { name: string; returns: typeof spec.returns; args?: Signature; options?: Signature } = spec;
  const compute = (list: unknown, rest: never): unknown => spec.compute(checkPoints('points', list), rest);
  const op: (...args: unknown[]) => unknown = defineOp({
    name,
    args: { points: pointList, ...mapValues(args ?? {}, asSetting) },
    options: mapValues(options ?? {}, asSetting),
    returns,
    format: () => ({ channels: 1 }),
    define({ points, ...rest }, stages) {
      const inputs = [refOf(stages, points), settingsOf(stages, rest)];
      const result = stages.host({ kind: 'opaque' }, inputs, ([list, chosen]) => compute(list, chosen as never));
      return partOf(stages, result, returns, (whole) => whole);
    },
  });
  return alsoPlain(op, spec, compute);
}
