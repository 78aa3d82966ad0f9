import { checkOptions, show } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import type { PixelFormat } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { CallSite } from '../graph/call-site.js';
import { GArray, GFrame, GMat, GOpaque, GScalar, isGValue, type GValue } from '../graph/values.js';
import { GComputation } from '../runtime/computation.js';
import type { NamedValues } from '../runtime/ports/types.js';
import { allArguments } from './calls.js';
import { inFunction } from './errors.js';
import { FORMAT, isPlain, listIn, malformed, recordIn, textIn, VERSION } from './format.js';
import { Forms } from './forms.js';
import { builtInOps, checkOwnOps, type Callable, type OwnOps } from './ops.js';
import { parseSaved } from './parse.js';
import { ValueReader } from './read-values.js';

/** The options of {@link loadGraph}. */
export interface LoadGraphOptions {
  /** The ops and functions of your own that the graph names. */
  readonly ops?: OwnOps;
}

/** These look at all that comes before them, so many of them in a long graph would take quadratic time. */
const WALKING_OPS: readonly string[] = ['timestamp', 'seqId', 'mapRegions.end'];

/** How often a graph of the largest size may be walked. */
const MOST_WALKS = 20;

/** Makes `place` the line that errors name, now and when the graph is compiled or run. */
const at = <T>(place: string, action: () => T): T => CallSite.within({ place: `${place} of the saved graph` }, action);

type InputType = readonly [members: readonly string[], make: (format: Partial<PixelFormat>) => GValue];

const INPUT_TYPES: Readonly<Record<string, InputType>> = {
  GMat: [['depth', 'channels'], ({ depth, channels }) => new GMat(depth, channels)],
  GScalar: [['channels'], ({ channels }) => new GScalar({ channels })],
  GArray: [[], () => new GArray()],
  GOpaque: [[], () => new GOpaque()],
  GFrame: [[], () => new GFrame()],
};

function readInputs(inputs: readonly unknown[]): Map<string, GValue> {
  const named = new Map<string, GValue>();
  for (const [index, value] of inputs.entries()) {
    const subject = `inputs[${index}]`;
    const input = recordIn(subject, value);
    const [name, type] = [textIn(`${subject}.name`, input.name), textIn(`${subject}.type`, input.type)];
    if (named.has(name))
      throw new FuseError('invalid_data', `${subject} has the name ${show(name)} of an earlier input`);
    if (!Object.hasOwn(INPUT_TYPES, type))
      throw malformed(`${subject}.type`, `one of ${Object.keys(INPUT_TYPES).join(', ')}`, type);
    const [members, make] = INPUT_TYPES[type];
    const format = recordIn(subject, input, ['name', 'type', ...members]);
    named.set(
      name,
      at(`input ${show(name)}`, () => make(format)),
    );
  }
  return named;
}

function checkHeader(json: unknown): Record<string, unknown> {
  if (!isPlain(json) || json.format !== FORMAT)
    throw new FuseError('invalid_data', `this is not a saved graph, which is an object with "format": "${FORMAT}"`);
  const { version } = json;
  if (typeof version !== 'number' || !Number.isInteger(version) || version < 1)
    throw malformed('version', 'an integer of at least 1', version);
  if (version > VERSION)
    throw new FuseError(
      'unsupported',
      `the file is of version ${version}, and this fusecv reads up to ${VERSION}; update fusecv`,
    );
  return recordIn('the file', json, ['format', 'version', 'inputs', 'nodes', 'outputs', 'constants']);
}

class GraphReader {
  readonly #file: Record<string, unknown>;
  readonly #ownOps: ReadonlyMap<string, Callable>;
  readonly #inputs: ReadonlyMap<string, GValue>;
  readonly #values: ValueReader;
  readonly #results = new Map<string, unknown>();
  readonly #forms = new Forms();
  #walked = 0;

  constructor(file: Record<string, unknown>, ownOps: ReadonlyMap<string, Callable>) {
    this.#file = file;
    this.#ownOps = ownOps;
    const inputs = listIn('inputs', file.inputs);
    checkLimit('the number of nodes', inputs.length + listIn('nodes', file.nodes).length, 'nodes');
    this.#inputs = readInputs(inputs);
    this.#values = new ValueReader(
      {
        input: (subject, name) => this.#input(subject, name),
        node: (subject, id, part) => this.#result(subject, id, part),
        op: builtInOp,
        ownOp: (name) => this.#ownOp(name),
      },
      file.constants === undefined ? {} : recordIn('constants', file.constants),
    );
  }

  read(): GComputation {
    for (const [index, node] of (this.#file.nodes as unknown[]).entries()) this.#readNode(`nodes[${index}]`, node);
    this.#forms.checkEnded();
    const outputs = mapValues(recordIn('outputs', this.#file.outputs), (saved, name) => {
      const value = this.#values.read(`outputs.${name}`, saved);
      if (!isGValue(value)) throw malformed(`outputs.${name}`, 'a reference to a node or an input', saved);
      return value;
    });
    return new GComputation(Object.fromEntries(this.#inputs), outputs);
  }

  #readNode(subject: string, value: unknown): void {
    const node = recordIn(subject, value, ['id', 'op', 'ownOp', 'args', 'options']);
    const id = textIn(`${subject}.id`, node.id);
    if (this.#results.has(id))
      throw new FuseError('invalid_data', `${subject} has the id ${show(id)} of an earlier node`);
    if ((node.op === undefined) === (node.ownOp === undefined))
      throw new FuseError('invalid_data', `${subject} must have either op or ownOp`);
    const place = `node ${show(id)}`;
    const [op, args] = inFunction(place, () => {
      const read = (name: string, saved: unknown): unknown => this.#values.read(name, saved);
      const options = node.options === undefined ? {} : recordIn('options', node.options);
      return [
        node.op === undefined ? this.#ownOp(textIn('ownOp', node.ownOp)) : this.#op(textIn('op', node.op)),
        allArguments(
          Array.from(listIn('args', node.args), (each, index) => read(`args[${index}]`, each)),
          mapValues(options, (each, name) => read(`options.${name}`, each)),
        ),
      ] as const;
    });
    const result = at(place, () => op(...args));
    const parts = Array.isArray(result) || isPlain(result) ? Object.values(result) : [result];
    if (parts.length === 0 || !parts.every(isGValue))
      throw new FuseError('invalid_data', `${place} gives no value of the graph, since none is among its arguments`);
    this.#results.set(id, result);
  }

  #op(name: string): Callable {
    if (WALKING_OPS.includes(name)) {
      this.#walked += this.#results.size;
      checkLimit(
        `the nodes before each ${WALKING_OPS.join(', ')}, over ${MOST_WALKS},`,
        Math.floor(this.#walked / MOST_WALKS),
        'nodes',
      );
    }
    return this.#forms.named(name) ?? builtInOp(name);
  }

  #ownOp(name: string): Callable {
    const op = this.#ownOps.get(name);
    if (op) return op;
    throw new FuseError('invalid_argument', `the graph needs your own op ${show(name)}; pass it to loadGraph in ops`);
  }

  #input(subject: string, name: string): GValue {
    const input = this.#inputs.get(name);
    if (input) return input;
    throw new FuseError('invalid_data', `${subject} names the input ${show(name)}, which the file lacks`);
  }

  #result(subject: string, id: string, part: unknown): unknown {
    const result = this.#results.get(id);
    if (result === undefined)
      throw new FuseError('invalid_data', `${subject} names the node ${show(id)}, but no earlier node has that id`);
    if (isGValue(result)) {
      if (part !== undefined) throw malformed(`${subject}.part`, `left out, since ${show(id)} has one result`, part);
      return result;
    }
    const parts = Object.keys(result as object).map((key) => (Array.isArray(result) ? Number(key) : key));
    if (parts.includes(part as string)) return (result as Record<string, unknown>)[part as string];
    throw malformed(`${subject}.part`, `one of ${parts.map((each) => show(each)).join(', ')}`, part);
  }
}

function builtInOp(name: string): Callable {
  const op = builtInOps().get(name);
  if (op) return op;
  throw new FuseError('unsupported', `fusecv has no op ${show(name)}; a later version may have saved the graph`);
}

/**
 * The graph that {@link saveGraph} saved. `saved` is its text, the bytes of its file, or its parsed JSON. It runs no code from the
 * file: each node is a call of a built-in op or of one in `ops`, and is checked as any call is. The type arguments are taken on trust.
 */
export function loadGraph<I extends NamedValues = NamedValues, O extends NamedValues = NamedValues>(
  saved: string | ArrayBufferView | ArrayBuffer | object,
  options?: LoadGraphOptions,
): GComputation<I, O> {
  return inFunction('loadGraph', () => {
    const ownOps = checkOwnOps(checkOptions(options, ['ops']).ops);
    return new GraphReader(checkHeader(parseSaved(saved)), ownOps).read() as unknown as GComputation<I, O>;
  });
}
