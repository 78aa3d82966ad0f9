// From JSON to the arguments of a call.
import { show } from '../core/check.js';
import { cached } from '../core/collections.js';
import { DEPTH_NAMES, type Depth } from '../core/depth.js';
import { checkDesc } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { checkMat, type Mat } from '../core/mat.js';
import { readElements, specialNamed } from './elements.js';
import { isPlain, malformed, MOST_LEVELS, recordIn, textIn } from './format.js';

/** What the names in a file stand for. Each throws if it does not know one. */
export interface Names {
  readonly input: (subject: string, name: string) => unknown;
  readonly node: (subject: string, id: string, part: unknown) => unknown;
  readonly op: (name: string) => unknown;
  readonly ownOp: (name: string) => unknown;
}

/** About what a member of a list or an object takes, once an op has made its copy. */
const BYTES_PER_VALUE = 64;

const isTag = (key: string): boolean => key.startsWith('$') && !key.startsWith('$$');

export class ValueReader {
  readonly #names: Names;
  readonly #constants: Record<string, unknown>;
  readonly #read = new Map<string, { value: unknown; bytes: number }>();
  #isInConstant = false;
  /** Each use of a constant counts, since the op may copy it. So a short file cannot fill the memory. */
  #bytes = 0;

  constructor(names: Names, constants: Record<string, unknown>) {
    this.#names = names;
    this.#constants = constants;
  }

  read(subject: string, value: unknown, level = 1): unknown {
    this.#charge(BYTES_PER_VALUE);
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number') {
      // JSON.parse makes Infinity of 1e999.
      if (!Number.isFinite(value)) throw malformed(subject, 'a number that a double holds', value);
      return value;
    }
    if (level > MOST_LEVELS) throw new FuseError('invalid_data', `an argument nests deeper than ${MOST_LEVELS}`);
    if (Array.isArray(value)) return Array.from(value, (item, at) => this.read(`${subject}[${at}]`, item, level + 1));
    if (!isPlain(value)) throw malformed(subject, 'JSON', value);
    const tag = Object.keys(value).find(isTag);
    if (tag !== undefined) return this.#tagged(subject, tag, value);
    return Object.fromEntries(
      Object.entries(value).map(([key, member]) => [
        key.startsWith('$') ? key.slice(1) : key,
        this.read(`${subject}.${key}`, member, level + 1),
      ]),
    );
  }

  #charge(bytes: number): void {
    checkLimit('the size of the arguments so far, in bytes,', (this.#bytes += bytes), 'memory');
  }

  #tagged(whole: string, tag: string, record: Record<string, unknown>): unknown {
    const [subject, content] = [`${whole}.${tag}`, record[tag]];
    recordIn(whole, record, tag === '$node' ? [tag, 'part'] : [tag]);
    switch (tag) {
      case '$undefined':
        if (content !== true) throw malformed(subject, 'true', content);
        return undefined;
      case '$number':
        return specialNamed(subject, content);
      case '$mat':
        return this.#charged(readMat(subject, content), ({ data }) => data);
      case '$array': {
        const array = recordIn(subject, content, ['depth', 'data', 'base64']);
        return this.#charged(readElements(subject, depthIn(subject, array), array), (data) => data);
      }
      case '$input':
        return this.#names.input(whole, this.#name(subject, content));
      case '$node':
        return this.#names.node(whole, this.#name(subject, content), record.part);
      case '$op':
        return this.#names.op(this.#name(subject, content));
      case '$ownOp':
        return this.#names.ownOp(this.#name(subject, content));
      case '$constant':
        return this.#constant(whole, this.#name(subject, content));
    }
    throw new FuseError(
      'invalid_data',
      `${whole} has the unknown tag ${show(tag)}; a name that starts with $ takes two`,
    );
  }

  #charged<T>(value: T, dataOf: (value: T) => ArrayBufferView): T {
    this.#charge(dataOf(value).byteLength);
    return value;
  }

  #name(subject: string, value: unknown): string {
    if (this.#isInConstant)
      throw new FuseError('invalid_data', `${subject} is a reference, which a constant cannot hold`);
    return textIn(subject, value);
  }

  #constant(subject: string, name: string): unknown {
    if (!Object.hasOwn(this.#constants, name))
      throw new FuseError('invalid_data', `${subject} names the constant ${show(name)}, which the file lacks`);
    const before = this.#bytes;
    const { value, bytes } = cached(this.#read, name, () => {
      this.#isInConstant = true;
      const read = this.read(`constants.${name}`, this.#constants[name]);
      this.#isInConstant = false;
      return { value: read, bytes: this.#bytes - before };
    });
    this.#bytes = before;
    this.#charge(bytes);
    return value;
  }
}

function depthIn(subject: string, { depth }: Record<string, unknown>): Depth {
  if (DEPTH_NAMES.includes(depth as Depth)) return depth as Depth;
  throw malformed(`${subject}.depth`, `one of ${DEPTH_NAMES.join(', ')}`, depth);
}

function readMat(subject: string, content: unknown): Mat {
  const mat = recordIn(subject, content, ['width', 'height', 'depth', 'channels', 'data', 'base64']);
  const desc = checkDesc(subject, mat);
  return checkMat(subject, { ...desc, data: readElements(subject, desc.depth, mat) });
}
