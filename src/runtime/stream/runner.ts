import type { Mat } from '../../core/mat.js';
import type { Graph } from '../../graph/graph.js';
import { compile } from '../compile/compile.js';
import { Compiled } from '../compile/compiled.js';
import type { Settled } from '../compile/options.js';
import { descsOf } from '../ports/inputs.js';
import type { Results } from '../ports/types.js';
import { SlowBranch } from './slow-branch.js';
import { splitGraph, type Branch } from './split.js';
import type { FramePosition, StreamResult } from './types.js';

/** A stream's graph, compiled for the frames that come now. Compiling anew is what resets its state. */
export class Runner {
  readonly #main: Graph;
  readonly #branches: readonly Branch[];
  readonly #options: Settled;
  readonly #fail: (error: unknown) => void;
  #key: string | undefined;
  #compiled: Compiled | undefined;
  #slow: SlowBranch[] = [];
  #last: Promise<unknown> = Promise.resolve();

  /** `fail` hears of a slow branch's failure, which belongs to no frame. */
  constructor(graph: Graph, options: Settled, fail: (error: unknown) => void) {
    ({ main: this.#main, branches: this.#branches } = splitGraph(graph));
    this.#options = options;
    this.#fail = fail;
  }

  /** The outputs that every frame has. */
  get steadyOutputs(): string[] {
    const taps = this.#branches.flatMap((branch) => branch.taps);
    return this.#main.outputs.map(({ name }) => name).filter((name) => !taps.some((tap) => tap.name === name));
  }

  /** Those of them that are images, once it is prepared. */
  get steadyImages(): string[] {
    return this.steadyOutputs.filter((name) => 'width' in (this.#compiled?.outputs[name] as object));
  }

  get hasBranches(): boolean {
    return this.#branches.length > 0;
  }

  outputMat(name: string): Mat {
    return (this.#compiled as Compiled).outputMat(name);
  }

  /** Until `run` would start at once on these inputs. */
  async prepare(inputs: Results): Promise<void> {
    const descs = descsOf(this.#main.inputs, inputs);
    const key = JSON.stringify([...descs.values()]);
    if (key !== this.#key) {
      await this.#last;
      this.dispose();
      this.#compiled = await compile(this.#main, descs, this.#options, false);
      const { plan } = Compiled.internals(this.#compiled);
      for (const branch of this.#branches)
        this.#slow.push(await SlowBranch.compile(branch, plan, this.#options, this.#fail));
      this.#key = key;
    }
    await Compiled.internals(this.#compiled as Compiled).whenFree();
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
    for (const each of [this.#compiled, ...this.#slow.splice(0)]) each?.dispose();
    this.#compiled = this.#key = undefined;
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
