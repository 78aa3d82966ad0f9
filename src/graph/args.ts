// The kinds of argument that an op's signature is made of.
import { checkFinite, checkInteger, checkNumbers, checkOneOf, invalid, isObject } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkDepth, checkSize, type Point, type Rect, type Size } from '../core/desc.js';
import { checkMat, cloneMat, type Mat } from '../core/mat.js';
import type { FrameRef, HostRef, ImageRef, ScalarRef } from '../ir/language.js';
import type { Caller } from './graph.js';
import { derive, GArray, GFrame, GMat, GOpaque, GScalar, type GValue } from './values.js';

/**
 * Checks what the user passed and copies it. A graph value that it returns becomes an input of the node, which the
 * op's definition sees as `T`; anything else is a constant parameter.
 */
export interface Arg<T> {
  readonly parse: (subject: string, value: unknown, caller?: Caller) => T | GValue | readonly GValue[];
}

export const image: Arg<ImageRef> = {
  parse(subject, value) {
    if (value instanceof GMat) return value as GMat;
    throw invalid(subject, value instanceof GFrame ? 'a GMat (see fromFrame)' : 'a GMat', value);
  },
};

export const frame: Arg<FrameRef> = {
  parse(subject, value) {
    if (value instanceof GFrame) return value;
    throw invalid(subject, 'a GFrame', value);
  },
};

/** A `GScalar`, a number or a list of numbers. */
export const scalar: Arg<ScalarRef> = {
  parse(subject, value) {
    if (value instanceof GScalar) return value;
    if (typeof value !== 'number' && !Array.isArray(value)) {
      throw invalid(subject, 'a GScalar, a number or a list of numbers', value);
    }
    const values = checkNumbers(subject, value);
    return derive({ kind: 'scalar', channels: values.length as Channels }, { kind: 'constant', values });
  },
};

/** An image or a scalar. */
export const operand: Arg<ImageRef | ScalarRef> = {
  parse(subject, value) {
    if (value instanceof GMat) return value as GMat;
    if (value instanceof GScalar || typeof value === 'number' || Array.isArray(value))
      return scalar.parse(subject, value);
    throw invalid(subject, 'a GMat, a GScalar, a number or a list of numbers', value);
  },
};

/** A `GArray` or a `GOpaque`, for a host stage to read. */
export const hostValue: Arg<HostRef> = {
  parse(subject, value) {
    if (value instanceof GArray || value instanceof GOpaque) return value as GValue;
    throw invalid(subject, 'a GArray or a GOpaque', value);
  },
};

export const number: Arg<number> = { parse: checkFinite };
export const numbers: Arg<readonly number[]> = { parse: checkNumbers };
export const depth: Arg<Depth> = { parse: checkDepth };
export const flag: Arg<boolean> = { parse: (subject, value) => checkOneOf(subject, value, [true, false]) };

/** A copy of a Mat, which the user may change afterwards. */
export const mat: Arg<Mat> = { parse: (subject, value) => cloneMat(checkMat(subject, value)) };

export const rect: Arg<Rect> = {
  parse: (subject, value) => ({ ...checkSize(subject, value), ...(point.parse(subject, value) as Point) }),
};

export const size: Arg<Size> = { parse: checkSize };

export const positive: Arg<number> = {
  parse(subject, value) {
    if (checkFinite(subject, value) <= 0) throw invalid(subject, 'positive', value);
    return value as number;
  },
};

export const nonNegative: Arg<number> = {
  parse(subject, value) {
    if (checkFinite(subject, value) < 0) throw invalid(subject, 'at least 0', value);
    return value as number;
  },
};

export const point: Arg<Point> = {
  parse(subject, value) {
    if (!isObject(value)) throw invalid(subject, 'an object with x and y', value);
    return { x: checkInteger(`${subject}.x`, value.x, 0), y: checkInteger(`${subject}.y`, value.y, 0) };
  },
};

export function integer(least: number, most?: number): Arg<number> {
  return { parse: (subject, value) => checkInteger(subject, value, least, most) };
}

export function oneOf<const T>(choices: readonly T[]): Arg<T> {
  return { parse: (subject, value) => checkOneOf(subject, value, choices) };
}

/** An array of graph values. */
export function listOf<T>(arg: Arg<T>, least: number, most: number): Arg<readonly T[]> {
  return {
    parse(subject, value) {
      if (!Array.isArray(value) || value.length < least || value.length > most)
        throw invalid(subject, `an array of ${least} to ${most} items`, value);
      return Array.from(value, (item, index) => arg.parse(`${subject}[${index}]`, item)) as T[];
    },
  };
}

export function optional<T>(arg: Arg<T>): Arg<T | undefined> {
  return { parse: (subject, value) => (value === undefined ? undefined : arg.parse(subject, value)) };
}

/** `fallback` is checked and converted as if the user had passed it. */
export function withDefault<T>(arg: Arg<T>, fallback: unknown): Arg<T> {
  return { parse: (subject, value) => arg.parse(subject, value === undefined ? fallback : value) };
}
