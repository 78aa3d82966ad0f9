import type { MatDesc } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import { imagesAmong, type Graph } from '../../graph/graph.js';
import { Compiled } from '../compile/compiled.js';
import type { Settled } from '../compile/options.js';
import { inferOutputs } from '../compile/outputs.js';
import { ANY_INPUTS, descsOf, type InputDescs } from '../ports/inputs.js';
import type { Results } from '../ports/types.js';
import type { SlowBranch } from './slow-branch.js';
import type { splitGraph } from './split.js';
import type { FramePosition, StreamResult } from './types.js';

/** `desync` and networks link these in, so that a bundle without them lacks them. */
export const branching = {} as {
  splitGraph?: typeof splitGraph;
  SlowBranch: typeof SlowBranch;
  /** Nothing if no part of the graph can run a frame ahead. */
  lookAhead?: (...args: ConstructorParameters<typeof Runner>) => Runner | undefined;
};

/**
 * A stream's graph. It is compiled for the size of the first frame, and for any size once that changes. State that has images
 * belongs to one size anyway, so such a graph is compiled for each.
 */
export class Runner {
  /** Whether `prepare` does part of a frame's work, which need not wait for room. */
  declare readonly looksAhead?: boolean;
  readonly #whole: Graph;
  readonly #main: Graph;
  readonly #branches: readonly Graph[];
  readonly #options: Settled;
  readonly #fail: (error: unknown) => void;
  #key: string | undefined;
  #compiled: Compiled | undefined;
  #isOpen = false;
  #slow: SlowBranch[] = [];
  #last: Promise<unknown> = Promise.resolve();

  /** `fail` hears of a slow branch's failure, which belongs to no frame. */
  constructor(graph: Graph, options: Settled, fail: (error: unknown) => void) {
    ({ main: this.#main, branches: this.#branches } = branching.splitGraph?.(graph) ?? { main: graph, branches: [] });
    this.#whole = graph;
    this.#options = options;
    this.#fail = fail;
  }

  /** The outputs that every frame has. */
  get steadyOutputs(): string[] {
    const taps = this.#branches.flatMap((branch) => branch.inputs);
    return this.#main.outputs.map(({ name }) => name).filter((name) => !taps.some((tap) => tap.name === name));
  }

  /** Those of them that are images. */
  get steadyImages(): string[] {
    const images = imagesAmong(this.#main, 'outputs');
    return this.steadyOutputs.filter((name) => images.some((port) => port.name === name));
  }

  get hasBranches(): boolean {
    return this.#branches.length > 0;
  }

  /** If the output has a fixed size. */
  outputMat(name: string): Mat | undefined {
    const desc = this.#compiled?.outputs[name] as Partial<MatDesc> | undefined;
    return desc?.width && desc.height ? this.#compiled?.outputMat(name) : undefined;
  }

  /** Until `run` would start at once on these inputs. */
  async prepare(inputs: Results): Promise<void> {
    const descs = descsOf(this.#main.inputs, inputs);
    const key = JSON.stringify([...descs.values()]);
    if (key !== this.#key) {
      await this.#last;
      if (!this.#isOpen) await this.#compile(descs);
      for (const branch of this.#slow) branch.reset();
      this.#key = key;
    }
    await Compiled.internals(this.#compiled as Compiled).queue.whenFree();
  }

  async #compile(descs: InputDescs): Promise<void> {
    const isOpen = this.#compiled !== undefined && !Compiled.internals(this.#compiled).keepsImages;
    const policy = { promotes: true, rebuilds: false };
    this.#drop();
    if (this.hasBranches) inferOutputs(this.#whole, descs);
    this.#compiled = isOpen
      ? new Compiled(this.#main, ANY_INPUTS, this.#options, policy)
      : await Compiled.compile(this.#main, descs, this.#options, false);
    this.#slow = this.#branches.map((branch) => new branching.SlowBranch(branch, this.#options, this.#fail));
    this.#isOpen = isOpen;
  }

  /** The inputs have been read when it returns. */
  run(position: FramePosition, inputs: Results, into: unknown): Promise<StreamResult<Results>> {
    const result = (this.#compiled as Compiled)
      .run(inputs, { into })
      .then((outputs) => this.#withBranches(position, outputs));
    this.#last = result.catch(() => undefined);
    return result;
  }

  dispose(): void {
    this.#drop();
  }

  #drop(): void {
    for (const each of [this.#compiled, ...this.#slow.splice(0)]) each?.dispose();
    this.#compiled = this.#key = undefined;
    this.#isOpen = false;
  }

  #withBranches({ index, timestamp }: FramePosition, results: Results): StreamResult<Results> {
    if (this.#slow.length === 0) return { index, timestamp, outputs: results, desynced: {} };
    const finished = this.#slow.flatMap((branch) => branch.collect() ?? []);
    for (const branch of this.#slow) branch.offer({ index, timestamp }, results);
    const late = finished.flatMap(({ position, values }) =>
      Object.entries(values).map(([name, value]) => ({ name, value, position })),
    );
    return {
      index,
      timestamp,
      outputs: Object.fromEntries([
        ...this.steadyOutputs.map((name) => [name, results[name]] as const),
        ...late.map(({ name, value }) => [name, value] as const),
      ]),
      desynced: Object.fromEntries(late.map(({ name, position }) => [name, position])),
    };
  }
}
