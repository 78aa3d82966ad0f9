import { everyMs } from '../../core/task.js';
import type { InputPort } from '../../graph/graph.js';
import type { Plan } from '../../ir/plan.js';
import { compile } from '../compile/compile.js';
import { Compiled } from '../compile/compiled.js';
import type { Settled } from '../compile/options.js';
import { descsOf } from '../ports/inputs.js';
import type { Results } from '../ports/types.js';
import type { Branch } from './split.js';
import type { FramePosition } from './types.js';

/** How long a branch works before the rest of the stream gets a turn. */
const SLICE_MS = 2;

interface Framed {
  readonly position: FramePosition;
  readonly values: Results;
}

/** Works on the latest frame that it was offered, in slices between the stream's other work. */
export class SlowBranch {
  readonly #taps: Branch['taps'];
  readonly #compiled: Compiled;
  readonly #fail: (error: unknown) => void;
  #offered: Framed | undefined;
  #finished: Framed | undefined;
  #isWorking = false;
  #isDisposed = false;

  private constructor(taps: Branch['taps'], compiled: Compiled, fail: (error: unknown) => void) {
    this.#taps = taps;
    this.#compiled = compiled;
    this.#fail = fail;
  }

  /** `main` is the plan that has the branch's inputs among its outputs. */
  static async compile(
    { taps, graph }: Branch,
    main: Plan,
    options: Settled,
    fail: (error: unknown) => void,
  ): Promise<SlowBranch> {
    const metas = taps.map(({ name }) => main.values[main.outputs.find((port) => port.name === name)?.id ?? -1]);
    const inputs = taps.map((tap, index): InputPort => ({ ...metas[index], ...tap }));
    const descs = descsOf(inputs, Object.fromEntries(inputs.map((port) => [port.name, port])));
    // The workers are the main path's.
    return new SlowBranch(taps, await compile({ ...graph, inputs }, descs, { ...options, threads: 1 }, false), fail);
  }

  offer(position: FramePosition, results: Results): void {
    this.#offered = { position, values: Object.fromEntries(this.#taps.map(({ name }) => [name, results[name]])) };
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
    const { runPaced } = Compiled.internals(this.#compiled);
    this.#isWorking = true;
    try {
      for (let frame = this.#offered; frame; frame = this.#offered) {
        this.#offered = undefined;
        this.#finished = { position: frame.position, values: await runPaced(frame.values, everyMs(SLICE_MS)) };
      }
      this.#isWorking = false;
    } catch (error) {
      if (!this.#isDisposed) this.#fail(error);
    }
  }
}
