import { checkOptions } from '../core/check.js';
import { cached } from '../core/collections.js';
import { DISPOSE } from '../core/dispose.js';
import { captureGraph } from '../graph/capture.js';
import type { Graph } from '../graph/graph.js';
import { compile } from './compile/compile.js';
import { CompileCache } from './compile/compile-cache.js';
import { RUN_OPTIONS, type GCompiled } from './compile/compiled.js';
import { COMPILE_OPTIONS, settle, type CompileOptions } from './compile/options.js';
import { descsOf } from './ports/inputs.js';
import { Snapshot } from './ports/snapshot.js';
import type { Descs, Inputs, NamedValues, Outputs, RunOptions, Targets } from './ports/types.js';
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
  readonly #cache = new CompileCache();
  /** For the objects among the options. */
  readonly #numbers = new WeakMap<object, number>();
  #count = 0;

  /** `inputs` holds every placeholder that the outputs depend on. */
  constructor(inputs: I, outputs: O) {
    this.#graph = captureGraph(inputs, outputs);
    graphs.set(this, this.#graph);
  }

  /** Compiles for image inputs of the given descs. Scalars need none, and never cause a recompile. */
  async compile(descs: Descs<I>, options?: CompileOptions): Promise<GCompiled<I, O>> {
    const settled = settle(checkOptions(options, COMPILE_OPTIONS));
    return (await compile(this.#graph, descsOf(this.#graph.inputs, descs), settled)) as unknown as GCompiled<I, O>;
  }

  /** Compiles for these inputs, unless it recently has, and runs. It takes the options of both. Each call is a first frame. */
  async apply<Into extends Targets<O> = object>(
    inputs: Inputs<I>,
    options?: CompileOptions & RunOptions<Into>,
  ): Promise<Outputs<O, Into>> {
    const { into, signal, ...rest } = checkOptions(options, [...COMPILE_OPTIONS, ...RUN_OPTIONS]);
    const settled = settle(rest);
    const descs = descsOf(this.#graph.inputs, inputs);
    const { backend, gl, pool, kernels, rewrites, ...plain } = settled;
    const objects = [backend, pool, gl ?? pool, ...kernels, ...rewrites].map((each) =>
      typeof each === 'string' ? each : cached(this.#numbers, each, () => ++this.#count),
    );
    const key = JSON.stringify([[...descs.values()], plain, objects]);
    const snapshot = new Snapshot();
    try {
      const held = this.#cache.isReady(key) ? inputs : snapshot.copyInputs(inputs, descs, this.#graph.inputs);
      const results = this.#cache.use(
        key,
        () => compile(this.#graph, descs, settled),
        (compiled) => {
          compiled.reset();
          return compiled.run(held, { into, signal });
        },
      );
      return (await results) as Outputs<O, Into>;
    } finally {
      snapshot.release();
    }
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
