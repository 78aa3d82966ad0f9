import { checkOptions, invalid, show } from '../core/check.js';
import { cached, mapValues, postorder } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import { blaming } from '../graph/call-site.js';
import { JOIN_PLANES } from '../graph/frame-output.js';
import { givenIn } from '../graph/given.js';
import { definitions, namedPorts, nodeEntries, type Graph, type InputPort, type OpCall } from '../graph/graph.js';
import type { PublicCall } from '../graph/public-call.js';
import { isGValue, loopEndOf, recipeOf, type GValue } from '../graph/values.js';
import { bodyOf } from '../ops/layout/map-regions.js';
import { graphOf, type GComputation } from '../runtime/computation.js';
import type { NamedValues } from '../runtime/ports/types.js';
import { callFor, isGiven, publicCallOf, type Call } from './calls.js';
import { FORMAT, VERSION, type Json, type JsonRecord } from './format.js';
import { inFunction } from './errors.js';
import { builtInOps, checkOwnOps, type Callable, type OwnOps } from './ops.js';
import { printGraph, printValue } from './print.js';
import { referencesIn, unsaveable, writeMat, writeValue } from './write-values.js';

/** The options of {@link saveGraph}. */
export interface SaveGraphOptions {
  /**
   * Names for the functions that the graph calls in each run, as in `derive`, `map` and `filter`, and other names for your own ops.
   * Pass the same to `loadGraph`.
   */
  readonly ops?: OwnOps;
}

/** The text of a longer constant goes to the end of the file, once, so that the nodes can be read. */
const LONGEST_INLINE = 400;

const siteOf = (value: GValue): OpCall<GValue>['site'] => (recipeOf(value) as OpCall<GValue>).site;

const resultsOf = ([, , result]: PublicCall): GValue[] =>
  isGValue(result) ? [result] : (Object.values(result as object) as GValue[]);

/** Runs `action`, and makes its errors name the call and its line. */
const about = <T>(call: PublicCall, action: () => T): T => blaming(call[0].name, siteOf(resultsOf(call)[0]), action);

function writeInput({ name, kind, depth, channels }: InputPort): Json {
  const type = { image: 'GMat', scalar: 'GScalar', array: 'GArray', opaque: 'GOpaque', frame: 'GFrame' }[kind];
  return { name, type, ...(depth && { depth }), ...(channels && { channels }) };
}

class GraphWriter {
  readonly #graph: Graph;
  readonly #inputs: ReadonlyMap<object, string>;
  /** The copies that the GComputation has of images that ops were passed. */
  readonly #images: ReadonlyMap<object, unknown>;
  readonly #writtenImages = new Map<unknown, Json>();
  readonly #ownOps: Map<string, Callable>;
  readonly #calls = new Map<PublicCall, Call>();
  readonly #ids = new Map<PublicCall, string>();
  readonly #counts = new Map<string, number>();
  /** By their text. */
  readonly #constants = new Map<string, readonly [name: string, value: Json]>();

  constructor(graph: Graph, ownOps: ReadonlyMap<string, Callable>) {
    this.#graph = graph;
    this.#inputs = new Map(namedPorts(graph.inputs).map(({ name, id }) => [graph.handles[id], name]));
    this.#images = new Map(nodeEntries(graph).map(([id, node]) => [graph.handles[id], givenIn(node)]));
    this.#ownOps = new Map(ownOps);
  }

  write(): JsonRecord {
    const { inputs, outputs, handles } = this.#graph;
    const results = outputs.map(({ name, id }) => {
      const recipe = recipeOf(handles[id] as GValue);
      return [
        name,
        recipe.kind === 'op' && recipe.op === JOIN_PLANES ? recipe.inputs.src : (handles[id] as GValue),
      ] as const;
    });
    const roots = this.#callsOf(results.map(([, value]) => value));
    // The next frame needs the end of a loop, even if no output does. The walk reaches the roots that it adds on the way.
    const order = postorder(roots, (call) => {
      roots.push(...this.#callsOf(resultsOf(call).flatMap((value) => loopEndOf(value) ?? [])));
      return about(call, () => this.#callsOf(this.#operandsOf(call)));
    });
    const nodes = order.map((call) => about(call, () => this.#writeNode(call)));
    return {
      format: FORMAT,
      version: VERSION,
      // A list, since tools sort the keys of objects, and `timestamp` goes by the first input that has one.
      inputs: namedPorts(inputs).map(writeInput),
      nodes,
      outputs: Object.fromEntries(results.map(([name, value]) => [name, this.#writeReference(value)])),
      ...(this.#constants.size > 0 && { constants: Object.fromEntries(this.#constants.values()) }),
    };
  }

  #callsOf(values: readonly GValue[]): PublicCall[] {
    return values
      .filter((value) => !this.#inputs.has(value) && !isGiven(value))
      .map((value) => {
        const [call, recipe] = [publicCallOf(value), recipeOf(value)];
        if (call) return call;
        // Networks are the only ops that note no call.
        if (recipe.kind === 'op')
          throw unsaveable(`a saved graph cannot hold the model of ${recipe.op.name} (at ${recipe.site.toString()})`);
        throw new FuseError('unbound_placeholder', `an argument holds ${show(value)} that is not among the inputs`);
      });
  }

  #operandsOf(record: PublicCall): GValue[] {
    const { args, options } = cached(this.#calls, record, () => callFor(record));
    const operands = [...args, ...Object.values(options)].flatMap((each) => referencesIn('an argument', each));
    // A loop within the body of `mapRegions` has to end before the body does.
    const body = bodyOf(recipeOf(resultsOf(record)[0]));
    return [...operands.filter(isGValue), ...(body?.loops.map(([, end]) => body.handles[end] as GValue) ?? [])];
  }

  #writeNode(record: PublicCall): Json {
    const { callee, isOwn, args, options } = this.#calls.get(record) as Call;
    const name = isOwn ? this.#ownName(callee as Callable) : callee.name;
    // The number stands apart from one that ends the name.
    const stem = name.replace(/\..*/s, '').replace(/[\d_]$/, '$&_');
    const count = (this.#counts.get(stem) ?? 0) + 1;
    this.#counts.set(stem, count);
    const id = `${stem}${count}`;
    this.#ids.set(record, id);
    const hasOptions = Object.keys(options).length > 0;
    const used = hasOptions ? args : args.slice(0, args.findLastIndex((each) => each !== undefined) + 1);
    return {
      id,
      [isOwn ? 'ownOp' : 'op']: name,
      args: used.map((each) => this.#writeArgument(each)),
      ...(hasOptions && { options: mapValues(options, (each) => this.#writeArgument(each)) }),
    };
  }

  /** The name that `ops` has for it. Failing that an op has its own, and a bare function has none. */
  #ownName(op: Callable): string {
    for (const [name, each] of this.#ownOps) if (each === op) return name;
    if (!definitions.has(op))
      throw unsaveable(
        'a saved graph cannot hold a function. Give it a name, as in saveGraph(pipeline, { ops: { name: fn } })',
      );
    if (this.#ownOps.has(op.name))
      throw unsaveable(
        'another op has the same name. Tell them apart, as in saveGraph(pipeline, { ops: { first, second } })',
      );
    this.#ownOps.set(op.name, op);
    return op.name;
  }

  #writeArgument(argument: unknown): Json {
    let references = 0;
    const written = writeValue(argument, (reference) => {
      references++;
      return this.#writeReference(reference);
    });
    return references > 0 ? written : this.#hoisted(written);
  }

  #hoisted(written: Json): Json {
    const text = printValue(written);
    if (text.length <= LONGEST_INLINE) return written;
    const [name] = cached(this.#constants, text, () => [`data${this.#constants.size + 1}`, written] as const);
    return { $constant: name };
  }

  #writeReference(reference: GValue | Callable): Json {
    if (typeof reference === 'function') {
      for (const [name, op] of builtInOps()) if (op === reference) return { $op: name };
      return { $ownOp: this.#ownName(reference) };
    }
    const input = this.#inputs.get(reference);
    if (input !== undefined) return { $input: input };
    if (isGiven(reference)) {
      const image = this.#images.get(reference) ?? givenIn(recipeOf(reference));
      return cached(this.#writtenImages, image, () => this.#hoisted(writeMat(image)));
    }
    const call = publicCallOf(reference) as PublicCall;
    const [$node, result] = [this.#ids.get(call) as string, call[2]];
    if (result === reference) return { $node };
    const part = Object.keys(result as object)[resultsOf(call).indexOf(reference)];
    return { $node, part: Array.isArray(result) ? Number(part) : part };
  }
}

/**
 * A graph as JSON text: its ops by their public names, with their arguments and the images that they were passed. The same graph
 * always gives the same text, and every later version of fusecv loads it. Your own ops are saved by name. A function, as in `derive`,
 * is refused unless `ops` names it.
 */
export function saveGraph<I extends NamedValues, O extends NamedValues>(
  pipeline: GComputation<I, O>,
  options?: SaveGraphOptions,
): string {
  return inFunction('saveGraph', () => {
    const graph = graphOf(pipeline);
    if (!graph) throw invalid('pipeline', 'a GComputation', pipeline);
    return printGraph(new GraphWriter(graph, checkOwnOps(checkOptions(options, ['ops']).ops)).write());
  });
}
