// Arguments that filters share: window sizes, constant matrices and borders.
import { checkFinite, checkInteger, invalid, isObject } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { showSize, type PixelFormat, type Point, type Size } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { checkLimit } from '../../core/limits.js';
import { checkMat } from '../../core/mat.js';
import { numbers, numeric, oneOf, optional, tabular, withDefault, type Arg } from '../../graph/args.js';
import type { ImageFormat } from '../../graph/define-op.js';
import { BORDER_MODES, type BorderMode } from '../../ir/forms.js';
import { checkCount } from './formats.js';

export type Matrix = readonly (readonly number[])[];

/** A number or a size, whose sides are at least `least`. */
export function checkWindow(subject: string, value: unknown, least = 1): Size {
  const side = (name: string, length: unknown): number => {
    const checked = checkInteger(name, length, least);
    checkLimit(name, checked, 'kernelSize');
    return checked;
  };
  if (isObject(value)) {
    return { width: side(`${subject}.width`, value.width), height: side(`${subject}.height`, value.height) };
  }
  const length = side(subject, value);
  return { width: length, height: length };
}

/** Whether a value is meant as `{ rows, cols, data }`, the form in ROS's calibration files. */
export const isRosMatrix = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && !('depth' in value) && ('rows' in value || 'cols' in value);

/** Copies nested arrays, a one-channel Mat or `{ rows, cols, data }`. */
export function checkMatrix(subject: string, value: unknown): Matrix {
  const rows: unknown = isRosMatrix(value)
    ? rowsOfRos(subject, value)
    : isObject(value) && 'data' in value
      ? rowsOfMat(subject, value)
      : value;
  if (!Array.isArray(rows) || !Array.isArray(rows[0]) || rows[0].length === 0) {
    throw invalid(subject, 'a matrix with at least one element, as nested arrays or a Mat', value);
  }
  const width = rows[0].length;
  return Array.from(rows, (row: unknown, y) => {
    if (!Array.isArray(row) || row.length !== width)
      throw invalid(`${subject}[${y}]`, `a row of ${width} numbers`, row);
    return Array.from(row, (item, x) => checkFinite(`${subject}[${y}][${x}]`, item));
  });
}

export const windowSize: Arg<Size> = numeric((subject, value) => checkWindow(subject, value));

export function oddNumber(least: number, most?: number): Arg<number> {
  return numeric(
    (subject, value) => {
      const { width } = checkWindow(subject, checkInteger(subject, value, least, most));
      if (width % 2 === 0) throw invalid(subject, 'odd', value);
      return width;
    },
    Math.max(least, 3),
  );
}

/** A list of numbers, or a matrix of one row or one column. */
export const vector: Arg<readonly number[]> = tabular(
  (subject, value) => {
    const isFlat = (Array.isArray(value) && !Array.isArray(value[0])) || ArrayBuffer.isView(value);
    const rows = checkMatrix(subject, isFlat ? [Array.from(value as ArrayLike<unknown>)] : value);
    if (rows.length > 1 && rows[0].length > 1) throw invalid(subject, 'one row or one column of numbers', value);
    checkLimit(`the length of ${subject}`, rows.flat().length, 'kernelSize');
    return rows.flat();
  },
  [1],
);

export const matrix: Arg<Matrix> = tabular(checkMatrix);

function rowsOfRos(subject: string, value: Record<string, unknown>): unknown[][] {
  const [rows, cols] = ['rows', 'cols'].map((side) => checkInteger(`${subject}.${side}`, value[side], 1));
  // XML cannot tell a list of one number from that number.
  const data = (typeof value.data === 'number' ? [value.data] : value.data) as ArrayLike<unknown>;
  if (!isObject(data) || data.length !== rows * cols)
    throw invalid(`${subject}.data`, `a list of ${rows} by ${cols} numbers`, data);
  return times(rows, (y) => times(cols, (x) => data[y * cols + x]));
}

function rowsOfMat(subject: string, value: unknown): number[][] {
  const { width, height, channels, data, stride } = checkMat(subject, value);
  if (channels !== 1) throw mismatch('type_mismatch', subject, 'a Mat of 1 channel', `one of ${channels}`);
  return times(height, (y) => times(width, (x) => data[y * stride + x]));
}

/** The given anchor, which must lie in the window, or else its centre. */
export function anchorIn(window: Size, anchor: Point | undefined): Point {
  if (!anchor) return { x: window.width >> 1, y: window.height >> 1 };
  if (anchor.x < window.width && anchor.y < window.height) return anchor;
  throw mismatch('invalid_argument', 'anchor', `inside the ${showSize(window)} kernel`, `(${anchor.x}, ${anchor.y})`);
}

export function borderOptions(fallback: BorderMode = 'reflect_101'): {
  border: Arg<BorderMode>;
  borderValue: Arg<readonly number[] | undefined>;
} {
  return { border: withDefault(oneOf(BORDER_MODES), fallback), borderValue: optional(numbers) };
}

/** The format rule of a filter that keeps its input's type. */
export function filterFormat({ src, borderValue }: { src: ImageFormat; borderValue?: readonly number[] }): PixelFormat {
  if (borderValue) checkCount('borderValue', borderValue.length, src.channels);
  return src;
}
