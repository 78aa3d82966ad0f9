// Sizes, rects and points that come from graph values. Each member becomes a scalar node of its own, which checks it in the run.
import { checkFinite, checkInteger, invalid, isObject, plural } from '../core/check.js';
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
import type { Caller, OpDefinition } from './graph.js';
import { derive, GOpaque, GScalar, isGValue, recipeOf, type GMat, type GValue } from './values.js';

/** A size that may come from the graph, whole or side by side. A side from a `GScalar` is rounded. */
export type SizeOperand = GOpaque<Size> | { readonly width: number | GScalar; readonly height: number | GScalar };

/** A point whose coordinates may change at run time. */
export interface MovingPoint {
  readonly x: Point['x'] | GScalar;
  readonly y: Point['y'] | GScalar;
}

/** A point that may come from the graph, whole or by its coordinates. */
export type PointOperand = MovingPoint | GOpaque<Point>;

/** A rectangle whose position and size may change at run time. */
export interface MovingRect extends MovingPoint {
  readonly width: number | GScalar;
  readonly height: number | GScalar;
}

/** A rectangle that may come from the graph, whole or member by member. */
export type RectOperand = MovingRect | GOpaque<Rect>;

/** The size of an image, which itself is not computed. Ops take it as a size, and then follow that image's. */
export const size: (src: GMat) => GOpaque<Size> = /* @__PURE__ */ defineOp({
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

function numberFrom(value: GValue, caller: Caller, op: Omit<OpDefinition, 'name'>): ScalarRef {
  const { name, site } = caller;
  const node = derive(NUMBER, { kind: 'op', op: { name, ...op }, inputs: { value }, params: {}, site });
  return node as unknown as ScalarRef;
}

/** The member of an opaque value, or the one number of a scalar. */
function memberOf(subject: string, key: string, { kind }: ValueRef, value: unknown): number {
  if (kind === 'opaque' && !isObject(value)) throw invalid(subject, `an object with ${key}`, value);
  return checkFinite(`${subject}.${key}`, (value as Record<string, unknown>)[kind === 'opaque' ? key : 0]);
}

function coordinateOf(subject: string, key: string, whole: GOpaque, caller: Caller): ScalarRef {
  return numberFrom(whole, caller, {
    infer: () => NUMBER,
    define: ({ value }, stages) =>
      stages.host(NUMBER, [value as ValueRef], ([given]) => [memberOf(subject, key, value as ValueRef, given)]),
  });
}

function checkSide(subject: string, side: number): number {
  const rounded = roundHalfEven(side);
  if (rounded >= 1) return checkInteger(subject, rounded, 1, 2 ** 28);
  throw new FuseError('size_mismatch', `${subject} is ${side} in this run, but an image cannot be empty`);
}

function sideOf(subject: string, key: keyof Size, source: GValue, caller: Caller): ScalarRef {
  const recipe = recipeOf(source);
  if (recipe.kind === 'op' && recipe.op === definitionOf(size)) {
    return numberFrom(recipe.inputs.src, caller, {
      side: 'inferred',
      infer: ({ value }) => ({ ...NUMBER, extent: (value as ImageMeta)[key] }),
      define: ({ value }, stages) => stages.scalar(1, lift((value as ImageRef)[key], 'f64')),
    });
  }
  return numberFrom(source, caller, {
    side: 'late',
    infer({ value }) {
      const meta = value as Meta;
      if (meta.kind !== 'scalar' || meta.channels === 1) return meta.kind === 'scalar' ? meta : NUMBER;
      throw mismatch('type_mismatch', `${subject}.${key}`, 'one number', plural(meta.channels, 'number'));
    },
    define: ({ value }, stages) =>
      stages.host(NUMBER, [value as ValueRef], ([given]) => [
        checkSide(`${subject}.${key}`, memberOf(subject, key, value as ValueRef, given)),
      ]),
  });
}

/** A side as an op's definition sees it. The result's desc has its extent. */
export type Side = number | ScalarRef;

/** One side of `value`, which is a size in any form. */
export function parseSide(subject: string, value: unknown, key: keyof Size, caller?: Caller): Side {
  const given = value instanceof GOpaque ? (value as GOpaque) : (value as Record<string, unknown>)[key];
  return caller && (given instanceof GScalar || given === value)
    ? sideOf(subject, key, given as GValue, caller)
    : checkInteger(`${subject}.${key}`, given, 1);
}

export const movingSize: Arg<Readonly<Record<keyof Size, Side>>> = {
  parse(subject, value, caller) {
    if (isGValue(value) && value.kind !== 'opaque')
      throw invalid(subject, `a size${value.kind === 'image' ? ' (see size)' : ''}`, value);
    const isConstant = !isObject(value) || ![value, value.width, value.height].some(isGValue);
    if (isConstant) return checkSize(subject, value);
    return { width: parseSide(subject, value, 'width', caller), height: parseSide(subject, value, 'height', caller) };
  },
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
  const [x, y] = ['x', 'y'].map((key) =>
    caller && value instanceof GOpaque
      ? coordinateOf(subject, key, value as GOpaque, caller)
      : parse(`${subject}.${key}`, value[key]),
  );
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
};
