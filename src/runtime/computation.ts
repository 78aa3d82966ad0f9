import { checkOptions } from '../core/check.js';
import { DISPOSE } from '../core/dispose.js';
import { captureGraph } from '../graph/capture.js';
import type { Graph } from '../graph/graph.js';
import { positions } from '../graph/position.js';
import { ApplyCache } from './compile/apply-cache.js';
import { Compiled } from './compile/compiled.js';
import { withCopies } from './ports/given-images.js';
import { COMPILE_OPTIONS, settle, type CompileOptions } from './compile/options.js';
import type { GCompiled } from './compile/types.js';
import { descsOf } from './ports/inputs.js';
import type {
  Descs,
  Inputs,
  NamedValues,
  OpenDescs,
  OpenOutputDescs,
  Outputs,
  RunOptions,
  Targets,
} from './ports/types.js';
import { FrameStream } from './stream/stream.js';
import { transformStream } from './stream/transform.js';
import type { Chunk, GStream, GTransformStream, StreamInputs, StreamOptions } from './stream/types.js';

const graphs = new WeakMap<object, Graph>();

/** The graph inside a computation, for the testing tools. */
export function graphOf(computation: unknown): Graph | undefined {
  return graphs.get(computation as object);
}

/** A graph with named inputs and outputs. Building one runs nothing. */
export class GComputation<I extends NamedValues = NamedValues, O extends NamedValues = NamedValues> {
  readonly #graph: Graph;
  readonly #cache: ApplyCache;

  /** `inputs` holds every placeholder that the outputs depend on. Images that ops were given directly are copied now. */
  constructor(inputs: I, outputs: O) {
    const graph = withCopies(captureGraph(inputs, outputs));
    this.#graph = positions.addPorts?.(graph) ?? graph;
    this.#cache = new ApplyCache(this.#graph);
    graphs.set(this, this.#graph);
  }

  /** Compiles for image inputs of the given descs. Scalars need none, and never cause a recompile. */
  compile(descs: Descs<I>, options?: CompileOptions): Promise<GCompiled<I, O>>;
  /** An input whose desc has no size, such as `{}`, may have any size in each run. */
  compile(descs: OpenDescs<I>, options?: CompileOptions): Promise<GCompiled<I, O, OpenOutputDescs<O>>>;
  async compile(descs: unknown, options?: CompileOptions): Promise<unknown> {
    const settled = settle(checkOptions(options, COMPILE_OPTIONS));
    return Compiled.compile(this.#graph, descsOf(this.#graph.inputs, descs), settled);
  }

  /**
   * Runs the graph on inputs of any size, and builds what it lacks for that. It takes the options of `compile` and of `run`.
   * Each call is a first frame.
   */
  apply<Into extends Targets<O> = object>(
    inputs: Inputs<I>,
    options?: CompileOptions & RunOptions<Into>,
  ): Promise<Outputs<O, Into>> {
    return this.#cache.apply(inputs, options) as Promise<Outputs<O, Into>>;
  }

  /**
   * Runs the graph on frame after frame. An input is a source of frames, a function that is called for each frame, or a
   * constant. Nothing is read until the first result is asked for.
   */
  stream<Into extends Targets<O> = object>(
    inputs: StreamInputs<I>,
    options?: StreamOptions<Into>,
  ): GStream<Outputs<O, Into>> {
    return new FrameStream(this.#graph, inputs, options) as GStream<Outputs<O, Into>>;
  }

  /** As `stream`. What is written to it goes to the one input that `inputs` leaves out, or by name to several. */
  transformStream<Given extends Partial<StreamInputs<I>> = object, Into extends Targets<O> = object>(
    inputs?: Given,
    options?: StreamOptions<Into>,
  ): GTransformStream<Chunk<Omit<I, keyof Given>>, Outputs<O, Into>> {
    return transformStream(this.#graph, inputs, options) as GTransformStream<unknown, Outputs<O, Into>>;
  }

  /** Frees what `apply` has compiled. The graph stays usable. */
  dispose(): void {
    this.#cache.clear();
  }

  /** The same as `dispose`, for `using`. */
  [DISPOSE](): void {
    this.dispose();
  }
}
