// The kinds of argument that an op's signature is made of.
import { checkFinite, checkInteger, checkNumbers, checkOneOf, invalid, isObject, tagOf } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkDepth, checkSize, type Point, type Rect, type Size } from '../core/desc.js';
import { checkMat, cloneMat, type Mat } from '../core/mat.js';
import { ScalarRef, type FrameRef, type HostRef, type ImageRef } from '../ir/language.js';
import { composite, hasValue } from './composite.js';
import { formatOfImage, given } from './given.js';
import type { Caller, Varying } from './graph.js';
import { ANY_VALUE } from './host-values.js';
import {
  GArray,
  GFrame,
  GMat,
  GOpaque,
  GScalar,
  handleFor,
  isGValue,
  linkFrames,
  recipeOf,
  type GValue,
} from './values.js';

/**
 * Checks what the user passed and copies it. A graph value that it returns becomes an input of the node, which the
 * op's definition sees as `T`; anything else is a constant parameter.
 */
export interface Arg<T> {
  readonly parse: (subject: string, value: unknown, caller?: Caller) => T | GValue | readonly GValue[];
  /** Whether graph values stand for a constant here. `parse` then gets what a run has, and each result takes a build. @internal */
  readonly pins?: (value: unknown) => boolean;
  /** A constant with which the op's result has the format that it has with any other. @internal */
  readonly typical?: unknown;
  /** @internal */
  readonly vary?: Varying['vary'];
  /** The default, as a user would pass it. A saved graph spells it out. @internal */
  readonly fallback?: unknown;
}

type Check<T> = (subject: string, value: unknown) => T;

const isNumeric = ({ kind }: GValue): boolean => kind === 'scalar' || kind === 'opaque';

/** A constant that is made of a few numbers. */
export function numeric<T>(parse: Check<T>, typical: unknown = 1): Arg<T> {
  return { parse, typical, pins: (value) => hasValue(value, isNumeric) };
}

/** A constant matrix or table, which an image or a list can hold too. */
export function tabular<T>(parse: Check<T>, typical?: unknown): Arg<T> {
  return { parse, typical, pins: (value) => hasValue(value, ({ kind }) => kind !== 'frame') };
}

/** The same argument, where only host stages read it. It may then change from run to run at no cost. See `settingsOf`. */
export function setting<T>(arg: Arg<T>): Arg<T | HostRef> {
  const { parse, pins } = arg;
  return {
    parse: (subject, value, caller) =>
      caller && pins?.(value) ? composite({ kind: 'opaque' }, parse, subject, value, caller) : parse(subject, value),
    vary: ANY_VALUE.vary,
    fallback: arg.fallback,
  };
}

/** An image in any form; nothing for other values. */
export function imageFrom(subject: string, value: unknown, caller?: Caller): GMat | undefined {
  if (isGValue(value)) return value instanceof GMat ? value : undefined;
  const format = caller && formatOfImage(subject, value);
  return (
    format && (given({ kind: 'image', depth: format.depth, channels: format.channels }, value, caller.site) as GMat)
  );
}

export const image: Arg<ImageRef> = {
  parse(subject, value, caller) {
    const found = imageFrom(subject, value, caller);
    if (found) return found;
    throw invalid(subject, tagOf(value) === 'GFrame' ? 'a GMat (see fromFrame)' : 'a GMat or an image', value);
  },
};

export const frame: Arg<FrameRef> = {
  parse(subject, value, caller) {
    if (value instanceof GFrame) return value;
    const isFrame = isObject(value) && !isGValue(value) && ('format' in value || formatOfImage(subject, value));
    linkFrames();
    if (caller && isFrame) return given({ kind: 'frame' }, value, caller.site);
    throw invalid(subject, 'a GFrame or a frame', value);
  },
};

function scalarFrom(subject: string, value: unknown, caller?: Caller): GValue | undefined {
  if (value instanceof GScalar) return value;
  if (caller && value instanceof ScalarRef)
    return given({ kind: 'scalar', channels: value.channels }, value, caller.site);
  // How many numbers these hold is known only in a run.
  if (caller && (value instanceof GOpaque || value instanceof GArray))
    return composite({ kind: 'scalar', channels: undefined }, checkNumbers, subject, value, caller, 'format');
  if (typeof value !== 'number' && !Array.isArray(value)) return undefined;
  const isMixed = caller && hasValue(value, isNumeric);
  const values = checkNumbers(
    subject,
    isMixed ? (value as unknown[]).map((item) => (isGValue(item) ? 0 : item)) : value,
  );
  const type = { kind: 'scalar', channels: values.length as Channels } as const;
  return isMixed
    ? composite(type, checkNumbers, subject, value, caller)
    : handleFor(type, { kind: 'constant', values });
}

/** A `GScalar`, a number or a list of numbers. */
export const scalar: Arg<ScalarRef> = {
  parse(subject, value, caller) {
    const found = scalarFrom(subject, value, caller);
    if (found) return found;
    throw invalid(subject, 'a GScalar, a number or a list of numbers', value);
  },
};

/** One number, which generated code reads as a uniform. `check` gets it in each run, if it is not constant. */
export function uniform(check: Check<number> = checkFinite): Arg<ScalarRef> {
  const parse: Check<number[]> = (subject, value) => [check(subject, value)];
  const type = { kind: 'scalar', channels: 1 } as const;
  return {
    parse: (subject, value, caller) =>
      caller && isGValue(value) && isNumeric(value)
        ? composite(type, parse, subject, value, caller)
        : handleFor(type, { kind: 'constant', values: parse(subject, value) }),
  };
}

/** An image or a scalar. */
export const operand: Arg<ImageRef | ScalarRef> = {
  parse(subject, value, caller) {
    const found = imageFrom(subject, value, caller) ?? scalarFrom(subject, value, caller);
    if (found) return found;
    throw invalid(subject, 'a GMat, an image, a GScalar, a number or a list of numbers', value);
  },
};

/** A `GArray` or a `GOpaque`, for a host stage to read. */
export const hostValue: Arg<HostRef> = {
  parse(subject, value) {
    if (value instanceof GArray || value instanceof GOpaque) return value as GValue;
    throw invalid(subject, 'a GArray or a GOpaque', value);
  },
};

export const number: Arg<number> = /* @__PURE__ */ numeric(checkFinite);
export const numbers: Arg<readonly number[]> = /* @__PURE__ */ tabular(checkNumbers, 0);
export const depth: Arg<Depth> = { parse: checkDepth };
export const flag: Arg<boolean> = { parse: (subject, value) => checkOneOf(subject, value, [true, false]) };

/** A copy of a Mat, which the user may change afterwards. */
export const mat: Arg<Mat> = /* @__PURE__ */ tabular((subject, value) => cloneMat(checkMat(subject, value)));

const UNIT: Rect = { x: 0, y: 0, width: 1, height: 1 };

export const rect: Arg<Rect> = /* @__PURE__ */ numeric(
  (subject, value) => ({ ...checkSize(subject, value), ...(point.parse(subject, value) as Point) }),
  UNIT,
);

export const size: Arg<Size> = /* @__PURE__ */ numeric(checkSize, UNIT);

export function checkPositive(subject: string, value: unknown): number {
  if (checkFinite(subject, value) <= 0) throw invalid(subject, 'positive', value);
  return value as number;
}

export const positive: Arg<number> = /* @__PURE__ */ numeric(checkPositive);

export const nonNegative: Arg<number> = /* @__PURE__ */ numeric((subject, value) => {
  if (checkFinite(subject, value) < 0) throw invalid(subject, 'at least 0', value);
  return value as number;
});

export const point: Arg<Point> = /* @__PURE__ */ numeric((subject, value) => {
  if (!isObject(value)) throw invalid(subject, 'an object with x and y', value);
  return { x: checkInteger(`${subject}.x`, value.x, 0), y: checkInteger(`${subject}.y`, value.y, 0) };
}, UNIT);

export function integer(least: number, most?: number): Arg<number> {
  return numeric((subject, value) => checkInteger(subject, value, least, most), Math.max(least, 1));
}

export function oneOf<const T>(choices: readonly T[]): Arg<T> {
  const parse: Check<T> = (subject, value) => checkOneOf(subject, value, choices);
  return typeof choices[0] === 'number' ? numeric(parse, choices[0]) : { parse };
}

/** An array of graph values, or of constants. */
export function listOf<T>(arg: Arg<T>, least: number, most: number): Arg<readonly T[]> {
  return {
    parse(subject, value, caller) {
      if (!Array.isArray(value) || value.length < least || value.length > most)
        throw invalid(subject, `an array of ${least} to ${most} items`, value);
      return Array.from(value, (item, index) => arg.parse(`${subject}[${index}]`, item, caller)) as T[];
    },
    pins: arg.pins && numbers.pins,
  };
}

export function optional<T>(arg: Arg<T>): Arg<T | undefined> {
  return {
    ...arg,
    parse: (subject, value, caller) => (value === undefined ? undefined : arg.parse(subject, value, caller)),
    typical: undefined,
  };
}

/** Keeps a constant scalar in the code even in `evaluate`, which would make an input of it. */
export function settled<T>(parsed: T): T {
  const recipe = isGValue(parsed) && recipeOf(parsed);
  if (recipe && recipe.kind === 'constant') recipe.isSettled = true;
  return parsed;
}

/** `fallback` is checked and converted as if the user had passed it. */
export function withDefault<T>(arg: Arg<T>, fallback: unknown): Arg<T> {
  return {
    ...arg,
    fallback,
    parse: (subject, value, caller) =>
      value === undefined ? settled(arg.parse(subject, fallback)) : arg.parse(subject, value, caller),
  };
}
