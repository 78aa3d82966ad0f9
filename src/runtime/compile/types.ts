import type {
  BatchInputs,
  BatchOutputs,
  BatchTargets,
  ImageNames,
  Inputs,
  NamedValues,
  OutputDescs,
  OutputFor,
  Outputs,
  RunOptions,
  Targets,
} from '../ports/types.js';
import type { BackendName } from '../../backends/defaults.js';
import type { Explanation } from './explain.js';

/** A graph compiled for inputs of one size, or of any. */
export interface GCompiled<
  I extends NamedValues = NamedValues,
  O extends NamedValues = NamedValues,
  Known = OutputDescs<O>,
> extends Disposable {
  /** The backend that was chosen. `explain()` tells which kernels run elsewhere. It may change after a lost context. */
  readonly backend: BackendName;
  /** The desc of each image output, and the channels of each scalar. What differs from run to run is left out. */
  readonly outputs: Known;
  /**
   * Runs the graph. Calls may overlap, and the inputs may be changed as soon as it returns.
   * Each run is the next frame for the graph's state, or a first frame if an input has changed its size or format.
   */
  run<Into extends Targets<O> = object>(inputs: Inputs<I>, options?: RunOptions<Into>): Promise<Outputs<O, Into>>;
  /** As `run`, for callers that cannot await. On WebGL it blocks until the GPU is done. */
  runSync<Into extends Targets<O> = object>(inputs: Inputs<I>, options?: RunOptions<Into>): Outputs<O, Into>;
  /**
   * A Mat in the backend's own memory for an image input. Fill it and pass it as that input, and nothing is copied. It is
   * the same Mat each time, and its rows may be padded. On WebGL it is an ordinary Mat. It needs a fixed size.
   */
  inputMat<Name extends ImageNames<I>>(name: Name): OutputFor<I[Name]>;
  /** The same for an image output, to pass in `into`. Any run may overwrite it. */
  outputMat<Name extends ImageNames<O>>(name: Name): OutputFor<O[Name]>;
  /**
   * Runs the graph on each plane of the inputs that are a `MatND` or a `GpuMatND`, reading them as it goes. Other inputs serve
   * every plane. An image output is a stack of the same axes, and any other a list.
   */
  runBatch<Into extends BatchTargets<O> = object>(
    inputs: BatchInputs<I>,
    options?: RunOptions<Into>,
  ): Promise<BatchOutputs<O, Into>>;
  /** Makes the next run a first frame again, for `delay`, `feedback` and the ops that are built on them. */
  reset(): void;
  /** What each pass did, the code of each kernel, the scratch memory and what the build is specialised on, as of the last run. */
  explain(): Explanation;
  /** Frees the graph's memory, and rejects the runs that have not finished. Without it, garbage collection frees it. */
  dispose(): void;
}
