import { everyMs } from '../../core/task.js';
import type { Graph } from '../../graph/graph.js';
import { Compiled } from '../compile/compiled.js';
import type { Settled } from '../compile/options.js';
import { acceptInputs, ANY_INPUTS } from '../ports/inputs.js';
import type { Results } from '../ports/types.js';
import type { FramePosition } from './types.js';

/** How long a branch works before the rest of the stream gets a turn. */
const SLICE_MS = 2;

interface Framed {
  readonly position: FramePosition;
  readonly values: Results;
}

/** Works on the latest frame that it was offered, in slices between the stream's other work. */
export class SlowBranch {
  readonly #graph: Graph;
  readonly #compiled: Compiled;
  readonly #fail: (error: unknown) => void;
  #offered: Framed | undefined;
  #finished: Framed | undefined;
  #isWorking = false;
  #isDisposed = false;

  constructor(graph: Graph, options: Settled, fail: (error: unknown) => void) {
    this.#graph = graph;
    // The workers are the main path's.
    this.#compiled = new Compiled(graph, ANY_INPUTS, { ...options, threads: 1 }, { promotes: false, rebuilds: false });
    this.#fail = fail;
  }

  /** The next frame that it takes is a first frame. */
  reset(): void {
    this.#compiled.reset();
  }

  offer(position: FramePosition, results: Results): void {
    this.#offered = {
      position,
      values: Object.fromEntries(this.#graph.inputs.map(({ name }) => [name, results[name]])),
    };
    if (!this.#isWorking) void this.#work();
  }

  /** What it finished last, once. */
  collect(): Framed | undefined {
    const finished = this.#finished;
    this.#finished = undefined;
    return finished;
  }

  dispose(): void {
    this.#isDisposed = true;
    this.#compiled.dispose();
  }

  async #work(): Promise<void> {
    const { start } = Compiled.internals(this.#compiled);
    this.#isWorking = true;
    try {
      for (let frame = this.#offered; frame; frame = this.#offered) {
        this.#offered = undefined;
        const inputs = acceptInputs(this.#graph.inputs, ANY_INPUTS, frame.values);
        this.#finished = { position: frame.position, values: await start(inputs, { borrow: true }, everyMs(SLICE_MS)) };
      }
      this.#isWorking = false;
    } catch (error) {
      if (!this.#isDisposed) this.#fail(error);
    }
  }
}
