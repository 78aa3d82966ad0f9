// Sizes, rects and points that come from graph values. Each member becomes a scalar node of its own, which checks it in the run.
import { checkFinite, checkInteger, invalid, isObject, plural } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { roundHalfEven } from '../core/depth.js';
import { checkSize, type Point, type Rect, type Size } from '../core/desc.js';
import { FuseError, mismatch } from '../core/errors.js';
import { lift } from '../ir/expr.js';
import type { Extent } from '../ir/extents.js';
import type { ImageRef, ScalarRef, ValueRef } from '../ir/language.js';
import type { Shape } from '../ir/shapes.js';
import type { ImageMeta, Meta, ScalarMeta } from '../ir/stage.js';
import { image, scalar, type Arg } from './args.js';
import { defineOp, definitionOf } from './define-op.js';
import type { Arguments, Caller, OpDefinition, Varying } from './graph.js';
import { handleFor, GOpaque, GScalar, isGValue, recipeOf, type GValue } from './values.js';
import type { ImageOperand, NumberOperand } from './operands.js';

/** A size that may come from the graph, whole or side by side. A side from a `GScalar` is rounded. */
export type SizeOperand = GOpaque<Size> | { readonly width: NumberOperand; readonly height: NumberOperand };

/** A point whose coordinates may change at run time. */
export interface MovingPoint {
  readonly x: NumberOperand;
  readonly y: NumberOperand;
}

/** A point that may come from the graph, whole or by its coordinates. */
export type PointOperand = MovingPoint | GOpaque<Point>;

/** A rectangle whose position and size may change at run time. */
export interface MovingRect extends MovingPoint {
  readonly width: NumberOperand;
  readonly height: NumberOperand;
}

/** A rectangle that may come from the graph, whole or member by member. */
export type RectOperand = MovingRect | GOpaque<Rect>;

/**
 * The size of an image, which itself is not computed. Ops take it as a size, and then follow that image's.
 *
 * @opencv `gapi::streaming::size`
 * @example resize(pyrDown(rgb), size(rgb))
 */
export const size: (src: ImageOperand) => GOpaque<Size> = /* @__PURE__ */ defineOp({
  name: 'size',
  args: { src: image },
  returns: 'opaque',
  format: () => ({}),
  define: ({ src }, stages) =>
    stages.host({ kind: 'opaque' }, [], (_, __, { sizes }) => ({
      width: sizes.of(src.width),
      height: sizes.of(src.height),
    })),
});

const NUMBER: ScalarMeta = { kind: 'scalar', channels: 1 };

/** Where a number comes from. `key` is set if it is a member of `value`, rather than all of it. */
interface Source {
  readonly subject: string;
  readonly key?: string;
  readonly value: GValue;
}

function sourceOf(subject: string, whole: unknown, key: string): Source | undefined {
  if (whole instanceof GOpaque) return { subject, key, value: whole as GOpaque };
  const value = (whole as Record<string, unknown>)[key];
  return value instanceof GScalar || value instanceof GOpaque
    ? { subject: `${subject}.${key}`, value: value as GValue }
    : undefined;
}

function numberFrom({ value, ...params }: Source, { name, site }: Caller, op: Omit<OpDefinition, 'name'>): ScalarRef {
  return handleFor(NUMBER, {
    kind: 'op',
    op: { name, ...op },
    inputs: { value },
    params,
    site,
  }) as unknown as ScalarRef;
}

/** Reads a source's number in each run. */
function reading(check: (subject: string, value: number) => number): Pick<OpDefinition, 'infer' | 'define'> {
  return {
    infer({ subject, value }) {
      const meta = value as Meta;
      if (meta.kind !== 'scalar' || meta.channels === 1) return meta.kind === 'scalar' ? meta : NUMBER;
      throw mismatch('type_mismatch', subject as string, 'one number', plural(meta.channels, 'number'));
    },
    define(args, stages) {
      const { subject, key, value } = args as Omit<Source, 'value'> & Arguments & { value: ValueRef };
      const name = key ? `${subject}.${key}` : subject;
      return stages.host(NUMBER, [value], ([given]) => {
        if (key && !isObject(given)) throw invalid(subject, `an object with ${key}`, given);
        const member = key ?? (value.kind === 'scalar' ? 0 : undefined);
        return [check(name, checkFinite(name, member === undefined ? given : (given as Arguments)[member]))];
      });
    },
  };
}

const COORDINATE = /* @__PURE__ */ reading((_, value) => value);

const SIDE = /* @__PURE__ */ reading((subject, side) => {
  const rounded = roundHalfEven(side);
  if (rounded >= 1) return checkInteger(subject, rounded, 1, 2 ** 28);
  throw new FuseError('size_mismatch', `${subject} is ${side} in this run, but an image cannot be empty`);
});

const SIDE_OF_IMAGE: Omit<OpDefinition, 'name'> = {
  binds: 'extent',
  infer: ({ value, key }) => ({ ...NUMBER, extent: (value as ImageMeta)[key as keyof Size] }),
  define: ({ value, key }, stages) => stages.scalar(1, lift((value as ImageRef)[key as keyof Size], 'f64')),
};

function sideOf(source: Source, caller: Caller): ScalarRef {
  const recipe = recipeOf(source.value);
  return source.key && recipe.kind === 'op' && recipe.op === definitionOf(size)
    ? numberFrom({ ...source, value: recipe.inputs.src }, caller, SIDE_OF_IMAGE)
    : numberFrom(source, caller, { ...SIDE, binds: 'side' });
}

/** A side as an op's definition sees it. The result's desc has its extent. */
export type Side = number | ScalarRef;

/** One side of `value`, which is a size in any form. */
export function parseSide(subject: string, value: unknown, key: keyof Size, caller?: Caller): Side {
  const source = sourceOf(subject, value, key);
  return caller && source ? sideOf(source, caller) : checkInteger(`${subject}.${key}`, (value as Arguments)[key], 1);
}

/** Each number of a size or a rect can come from the graph. */
export const eachMember: NonNullable<Varying['vary']> = (parsed, standIn) => mapValues(parsed as Arguments, standIn);

export const movingSize: Arg<Readonly<Record<keyof Size, Side>>> = {
  parse(subject, value, caller) {
    if (isGValue(value) && value.kind !== 'opaque')
      throw invalid(subject, `a size${value.kind === 'image' ? ' (see size)' : ''}`, value);
    const isConstant = !isGValue(value) && !(isObject(value) && [value.width, value.height].some(isGValue));
    if (isConstant) return checkSize(subject, value);
    return { width: parseSide(subject, value, 'width', caller), height: parseSide(subject, value, 'height', caller) };
  },
  vary: eachMember,
};

/** What a size rule makes of a side. */
export function extentOfSide(side: number | ScalarMeta | ScalarRef): Extent {
  const extent = typeof side === 'number' ? side : side.extent;
  if (extent !== undefined) return extent;
  throw new FuseError('unsupported', 'a substitute cannot bring in a size that only a run can tell');
}

export function shapeOfSides({ width, height }: Readonly<Record<keyof Size, Side>>): Shape {
  return { width: extentOfSide(width), height: extentOfSide(height) };
}

type Coordinates<T> = Readonly<Record<keyof Point, T>>;

function coordinates<T>(
  subject: string,
  value: unknown,
  caller: Caller | undefined,
  parse: (subject: string, member: unknown) => T,
): Coordinates<T | ScalarRef> {
  if (!isObject(value)) throw invalid(subject, 'an object with x and y', value);
  const [x, y] = ['x', 'y'].map((key) => {
    const source = sourceOf(subject, value, key);
    return caller && source?.value.kind === 'opaque'
      ? numberFrom(source, caller, COORDINATE)
      : parse(`${subject}.${key}`, value[key]);
  });
  return { x, y };
}

export const movingPoint: Arg<Coordinates<ScalarRef>> = {
  parse: (subject, value, caller) => coordinates(subject, value, caller, scalar.parse) as Coordinates<ScalarRef>,
};

/** A constant corner is whole and not negative. */
export const movingRect: Arg<Readonly<Record<keyof Rect, Side>>> = {
  parse: (subject, value, caller) => ({
    ...(movingSize.parse(subject, value, caller) as Record<keyof Size, Side>),
    ...coordinates(subject, value, caller, (name, member) =>
      member instanceof GScalar ? (member as unknown as ScalarRef) : checkInteger(name, member, 0),
    ),
  }),
  vary: eachMember,
};
