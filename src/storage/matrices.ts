// Matrices, from and to the maps that a file has for them.
import { show } from '../core/check.js';
import { DEPTHS, isFloatDepth, type Channels } from '../core/depth.js';
import { checkLimit } from '../core/limits.js';
import { cloneMat, Mat } from '../core/mat.js';
import { MatND, product } from '../core/mat-nd.js';
import { checkExact, ELEMENTS, lettersOf, NARROWINGS } from './elements.js';
import { malformed, type StorageMap, type StorageValue } from './values.js';

export const MATRIX = 'opencv-matrix';
export const ND_MATRIX = 'opencv-nd-matrix';

const listOf = (value: StorageValue | undefined): unknown[] => (Array.isArray(value) ? value : [value]);

const MOST_AXES = 32;
const BOOLEANS = new Map<unknown, number>(Object.entries({ true: 1, false: 0 }));

function matrixOf(map: StorageMap, tag: string, line: number): StorageValue {
  if (Object.keys(map).length === 0 || (!('data' in map) && (map.rows === 0 || map.cols === 0))) return null;
  // OpenCV goes by the members, whichever of the two tags it finds.
  const isND = tag === ND_MATRIX ? 'sizes' in map || !('rows' in map) : 'sizes' in map && !('rows' in map);
  const missing = [...(isND ? ['sizes'] : ['rows', 'cols']), 'dt', 'data'].find((key) => !Object.hasOwn(map, key));
  if (missing) throw malformed(line, `a matrix lacks "${missing}"`);
  const stated = isND ? listOf(map.sizes) : [map.rows, map.cols];
  // With no axes, OpenCV 5 has one element or none.
  const sizes = stated.length > 0 ? stated : [Math.min(listOf(map.data).length, 1)];
  if (sizes.length > MOST_AXES || !sizes.every((size): size is number => Number.isInteger(size) && Number(size) >= 0))
    throw malformed(line, `a matrix has the size ${show(sizes)}`);
  const [letters, given] = [lettersOf(map.dt, line), listOf(map.data)];
  const numbers = letters.startsWith('b') ? given.map((value) => BOOLEANS.get(value) ?? value) : given;
  if (new Set(letters).size > 1) throw malformed(line, `a matrix has elements of mixed types, ${show(map.dt)}`);
  const needed = product(sizes) * letters.length;
  if (numbers.length !== needed)
    throw malformed(
      line,
      `a matrix of ${sizes.join('x')} with dt ${show(map.dt)} needs ${needed} numbers, but has ${numbers.length}`,
    );
  if (needed === 0) return null;
  const { depth } = ELEMENTS[letters[0]];
  const { min, max, array } = DEPTHS[depth];
  const fits = (value: unknown): boolean =>
    typeof value === 'number' && (isFloatDepth(depth) || (Number.isInteger(value) && value >= min && value <= max));
  const odd = numbers.findIndex((value) => !fits(value));
  if (odd >= 0) throw malformed(line, `element ${odd} of a matrix of ${depth} is ${show(numbers[odd])}`);
  for (const value of numbers) checkExact(letters[0], value as number, line);
  const data = new array(needed);
  const narrow = NARROWINGS[letters[0]];
  data.set(narrow ? (numbers as number[]).map(narrow) : (numbers as number[]));
  // Channels that an image cannot have become one more axis.
  const [shape, channels] =
    letters.length > 4 ? [[...sizes, letters.length], 1 as const] : [sizes, letters.length as Channels];
  checkLimit('the size of a matrix', product(shape), 'pixels');
  if (shape.length > 2 || (isND && tag === ND_MATRIX && shape.length === 2))
    return new MatND({ shape, depth, channels }, data);
  return new Mat({ height: shape[0], width: shape.at(1) ?? 1, depth, channels }, data);
}

/** A map as it is, or the matrix that its tag says it is. */
export function tagged(map: StorageMap, tag: unknown, line: number): StorageValue {
  return tag === MATRIX || tag === ND_MATRIX ? matrixOf(map, tag, line) : map;
}

/** The reverse. `data` is still a typed array. */
export function membersOf(matrix: Mat | MatND | null): { tag: string; members: Record<string, unknown> } {
  if (matrix === null) return { tag: MATRIX, members: { rows: 0, cols: 0, dt: 'u', data: new Uint8Array() } };
  const letter = Object.keys(ELEMENTS).find((key) => ELEMENTS[key].depth === matrix.depth) as string;
  const dt = matrix.channels > 1 ? `${matrix.channels}${letter}` : letter;
  if (matrix instanceof MatND)
    return { tag: ND_MATRIX, members: { sizes: Int32Array.from(matrix.shape), dt, data: matrix.clone().data } };
  return { tag: MATRIX, members: { rows: matrix.height, cols: matrix.width, dt, data: cloneMat(matrix).data } };
}
