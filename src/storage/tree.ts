// Checks a value that is to be written, and spells its leaves.
import { checkRecord, invalid, isObject, show, tagOf } from '../core/check.js';
import { INT_MAX } from '../core/depth.js';
import { FuseError } from '../core/errors.js';
import { checkMat, type Mat } from '../core/mat.js';
import { MatND } from '../core/mat-nd.js';
import { BASE64_PREFIX, binaryText } from './elements.js';
import { MATRIX, membersOf, ND_MATRIX } from './matrices.js';
import { checkBound, DEFAULT_LIMITS, type StorageFormat } from './values.js';

export type Tree =
  | { readonly kind: 'number' | 'string' | 'binary'; readonly text: string }
  | { readonly kind: 'numbers'; readonly words: readonly string[] }
  | { readonly kind: 'sequence'; readonly items: readonly Tree[] }
  | MapTree;

export interface MapTree {
  readonly kind: 'map';
  readonly tag?: string;
  readonly entries: readonly (readonly [string, Tree])[];
}

/** OpenCV reads no longer string or key. */
const MOST_STRING_BYTES = 4000;

/** The shortest text that reads back as the same number, in a form that OpenCV takes for a real. */
function realOf(value: number, isSingle = false): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? '.Nan' : value > 0 ? '.Inf' : '-.Inf';
  const shorter = isSingle ? [7, 8, 9].map((digits) => Number(value.toPrecision(digits))) : [];
  const text = Object.is(value, -0) ? '-0' : String(shorter.find((each) => Math.fround(each) === value) ?? value);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

const wordOf = (value: number): string =>
  Number.isInteger(value) && Math.abs(value) <= INT_MAX && !Object.is(value, -0) ? String(value) : realOf(value);

function checkText(subject: string, text: string): string {
  // eslint-disable-next-line no-control-regex -- they are what it looks for
  const odd = /[\0-\x08\v\f\x0e-\x1f\p{Surrogate}\ufffe\uffff]/u.exec(text);
  if (odd) throw new FuseError('invalid_argument', `${subject} holds ${show(odd[0])}, which FileStorage cannot store`);
  if (new TextEncoder().encode(text).length > MOST_STRING_BYTES)
    throw new FuseError(
      'limit_exceeded',
      `${subject} is longer than ${MOST_STRING_BYTES} bytes, which OpenCV could not read`,
    );
  return text;
}

export function treeOf(root: unknown, format: StorageFormat, isBase64: boolean): MapTree {
  function matrixTree(matrix: Mat | MatND | null): Tree {
    const { tag, members } = membersOf(matrix);
    const memberTree = (name: string, value: unknown): Tree => {
      if (!ArrayBuffer.isView(value))
        return { kind: typeof value === 'number' ? 'number' : 'string', text: String(value) };
      const data = value as Mat['data'];
      if (isBase64 && name === 'data' && data.length > 0)
        return { kind: 'binary', text: binaryText(data, members.dt as string) };
      const type = tagOf(data);
      return {
        kind: 'numbers',
        words: Array.from(data, (each) =>
          type.startsWith('Float') ? realOf(each, type === 'Float32Array') : String(each),
        ),
      };
    };
    return {
      kind: 'map',
      tag,
      entries: Object.entries(members).map(([name, value]) => [name, memberTree(name, value)]),
    };
  }

  function mapTree(path: string, map: Record<string, unknown>, depth: number): MapTree {
    if (format === 'json' && (map.type_id === MATRIX || map.type_id === ND_MATRIX))
      throw new FuseError('invalid_argument', `${path} would be read as a matrix, because of its type_id; give a Mat`);
    const entries = Object.entries(map).map(([key, value]): [string, Tree] => {
      if (
        key === '_' ||
        !(format === 'xml' ? /^[a-z_][\w-]*$/i : /^[a-z_]([\w -]*[\w-])?$/i).test(key) ||
        key.length > 1000
      )
        throw invalid(`a key of ${path}`, 'a letter or _, and then letters, digits, _ or -, as OpenCV needs', key);
      return [key, visit(`${path}.${key}`, value, depth + 1)];
    });
    return { kind: 'map', entries };
  }

  function visit(path: string, value: unknown, depth: number): Tree {
    checkBound('the nesting, or a value that holds itself,', depth + 1, DEFAULT_LIMITS, 'maxDepth');
    if (typeof value === 'number' || typeof value === 'boolean') return { kind: 'number', text: wordOf(Number(value)) };
    if (typeof value === 'string') {
      if (format === 'json' && value.startsWith(BASE64_PREFIX))
        throw invalid(path, `text that does not start with ${BASE64_PREFIX}`, value);
      return { kind: 'string', text: checkText(path, value) };
    }
    if (value === null || value instanceof MatND) return matrixTree(value as MatND | null);
    if (isObject(value) && ArrayBuffer.isView(value.data) && 'depth' in value) return matrixTree(checkMat(path, value));
    if (Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value)) {
      const items = Array.from(value as unknown[]);
      if (items.length > 1 && items.every((item) => typeof item === 'number'))
        return { kind: 'numbers', words: items.map(wordOf) };
      return { kind: 'sequence', items: items.map((item, index) => visit(`${path}[${index}]`, item, depth + 1)) };
    }
    if (tagOf(value) === 'Object') return mapTree(path, value as Record<string, unknown>, depth);
    throw invalid(path, 'a number, a string, a list, an object or a matrix', value);
  }

  return mapTree('the value', checkRecord('the value', root), 0);
}
