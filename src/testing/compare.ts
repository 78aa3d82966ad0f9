import { numberKey } from '../core/collections.js';
import { showDesc } from '../core/desc.js';
import { cloneMat, Mat } from '../core/mat.js';

/** How far a result may be from the reference's. All zeros asks for the same bits, with every NaN counted as one. */
export interface Tolerance {
  /** Default: 0. */
  readonly absolute?: number;
  /** A share of the largest finite magnitude in the reference's result. Default: 0. */
  readonly relative?: number;
  /** The share of elements that may be further off, for pipelines in which rounding decides a threshold. Default: 0. */
  readonly misses?: number;
}

/** Says where `actual` first strays from `expected`, if it does. */
export function firstDifference(actual: unknown, expected: unknown, tolerance: Tolerance): string | undefined {
  if (expected instanceof Mat && actual instanceof Mat) {
    const [got, wanted] = [actual as Mat, expected as Mat];
    if (showDesc(got) !== showDesc(wanted)) return `is ${showDesc(got)}, not ${showDesc(wanted)}`;
    const { width, channels } = wanted;
    const place = (index: number): string => {
      const pixel = Math.floor(index / channels);
      return `pixel (${pixel % width}, ${Math.floor(pixel / width)}), channel ${index % channels}`;
    };
    return compareNumbers(got.data, wanted.data, tolerance, place);
  }
  if (isNumbers(expected) && isNumbers(actual) && actual.length === expected.length) {
    return compareNumbers(actual, expected, tolerance, (index) => `channel ${index}`);
  }
  if (actual === expected) return undefined;
  const [got, wanted] = [actual, expected].map(flattened);
  if (got.shape !== wanted.shape) return `is ${JSON.stringify(actual)}, not ${JSON.stringify(expected)}`;
  return compareNumbers(got.numbers, wanted.numbers, tolerance, (index) => `its number ${index}`);
}

/** The numbers in lists and objects, and all else about them. */
function flattened(value: unknown): { numbers: number[]; shape: string } {
  const numbers: number[] = [];
  const shape = JSON.stringify(value, (_, item: unknown) => {
    if (!(item instanceof Mat)) return typeof item === 'number' ? numbers.push(item) : item;
    for (const element of cloneMat(item as Mat).data) numbers.push(element);
    return showDesc(item as Mat);
  });
  return { numbers, shape };
}

function isNumbers(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'number');
}

function compareNumbers(
  actual: ArrayLike<number>,
  expected: ArrayLike<number> & Iterable<number>,
  { absolute = 0, relative = 0, misses = 0 }: Tolerance,
  place: (index: number) => string,
): string | undefined {
  let largest = 0;
  for (const value of expected) if (Number.isFinite(value)) largest = Math.max(largest, Math.abs(value));
  const allowed = absolute + relative * largest;
  const isExact = absolute === 0 && relative === 0;
  let [first, count] = [-1, 0];
  for (let index = 0; index < expected.length; index++) {
    if (Object.is(actual[index], expected[index]) || (!isExact && Math.abs(actual[index] - expected[index]) <= allowed))
      continue;
    if (count++ === 0) first = index;
  }
  if (count <= Math.ceil(misses * expected.length)) return undefined;
  const values = `is ${numberKey(actual[first])}, not ${numberKey(expected[first])}`;
  return `at ${place(first)} ${values} (${count} of ${expected.length} elements differ${isExact ? '' : ` by more than ${allowed}`})`;
}
