// Compiles and runs a program, and tells of its plan in plain data.
import { GComputation } from '../../src/index.js';
import { webgpu } from '../../src/webgpu.js';
import { pictureOf, summaryOf } from './pictures.js';

/** The time shown is the median of the latest runs. */
const TIMED_RUNS = 31;

/** A node for each input and call, and the image that each gives. `from` and `kernel` are indices. */
function nodesOf({ inputs, outputs }, { calls }) {
  const used = new Set(calls.flatMap((call) => call.inputs));
  const steps = [
    ...Object.entries(inputs)
      .filter(([name, value]) => used.has(value) || name === 'frame')
      .map(([op, value]) => ({ op, inputs: [], results: [value] })),
    ...calls,
  ];
  const indices = new Map(steps.flatMap(({ results }, index) => results.map((value) => [value, index])));
  const images = steps.map(({ results }) => results.findLast(({ kind }) => kind === 'image'));
  const nodes = steps.map(({ op, inputs: operands, results, kernel }, index) => ({
    name: op,
    from: operands.flatMap((value) => indices.get(value) ?? []),
    kernel,
    isImage: images[index] !== undefined,
    outputs: Object.keys(outputs).filter((name) => results.includes(outputs[name])),
  }));
  return { nodes, images };
}

export class Runner {
  #program;
  #build;
  #probe;

  constructor(program) {
    this.#program = program;
  }

  /** `shown` is the name of an output, or the index of a node. The answer has a `plan` if this run had to compile. */
  async run(inputs, { backend, fuse, shown }) {
    const { frame } = inputs;
    const key = JSON.stringify([frame.width, frame.height, frame.channels, backend, fuse]);
    const images = Object.entries(inputs).filter(([name]) =>
      ['image', 'frame'].includes(this.#program.inputs[name].kind),
    );
    const compile = (computation) =>
      computation.compile(Object.fromEntries(images), { backend: backend === 'webgpu' ? webgpu() : backend, fuse });
    if (this.#build?.key !== key) {
      this.dispose();
      this.#build = { key, compiled: await compile(this.#program.computation), times: [] };
    }
    const { compiled, times } = this.#build;
    const start = performance.now();
    const results = await compiled.run(inputs);
    if (times.push(performance.now() - start) > TIMED_RUNS) times.shift();

    const image = typeof shown === 'number' ? await this.#probed(shown, inputs, compile) : results[shown];
    const others = Object.entries(this.#program.outputs).filter(([, { kind }]) => kind !== 'image');
    return {
      picture: image && (await pictureOf(image)),
      values: others.map(([name, output]) => [name, summaryOf(output, results[name])]),
      milliseconds: times.toSorted((a, b) => a - b)[times.length >> 1],
      backend: compiled.backend,
      plan: this.#newPlan(),
    };
  }

  dispose() {
    for (const each of [this.#build, this.#probe]) each?.compiled.dispose();
    this.#build = this.#probe = undefined;
  }

  /** After a run, since some code is generated only once the scalars are known. */
  #newPlan() {
    if (this.#build.isExplained) return undefined;
    const explanation = this.#build.compiled.explain();
    const { kernels, scratchBytes, notes } = explanation;
    this.#build.isExplained = true;
    return { kernels, scratchBytes, notes, nodes: nodesOf(this.#program, explanation).nodes };
  }

  /** The pipeline stays compiled beside the image that was picked, so that the time and the plan remain its own. */
  async #probed(index, inputs, compile) {
    if (this.#probe?.index !== index) {
      const image = nodesOf(this.#program, this.#build.compiled.explain()).images[index];
      const compiled = await compile(new GComputation(this.#program.inputs, { image }));
      this.#probe?.compiled.dispose();
      this.#probe = { index, compiled };
    }
    return (await this.#probe.compiled.run(inputs)).image;
  }
}
