// Shows what the sandbox answers, and keeps which image the visitor wants to see.
import { drawGraph } from './graph.js';
import { byId, showKernels, showList, showPicture } from './panels.js';

export class Results {
  /** The name of an output, or the index of a node. */
  shown;
  #images = [];
  #plan;
  #graph;
  #compilations = 0;
  #onChoice;

  constructor(onChoice) {
    this.#onChoice = onChoice;
    byId('shown').onchange = ({ target }) => this.#choose(this.#images[target.selectedIndex]);
  }

  /** For a new program, with the names of its images. The pictures of the last one stay until it has run. */
  start(images) {
    this.#images = images;
    this.#graph = undefined;
    byId('graph').inert = true;
    this.#choose(images.includes(this.shown) ? this.shown : images[0]);
  }

  clear() {
    this.start([]);
    showPicture();
    showKernels([]);
    for (const id of ['graph', 'facts', 'values']) byId(id).replaceChildren();
  }

  show({ picture, values, milliseconds, backend, plan }) {
    if (plan) this.#showPlan(plan);
    const { kernels, scratchBytes, notes } = this.#plan;
    showPicture(picture ?? { caption: 'No output is an image.' });
    showList('values', values);
    showList('facts', [
      ['A frame', `${milliseconds.toFixed(2)} ms`],
      ['Backend', backend],
      ['Kernels', kernels.length],
      ['Scratch', `${Math.ceil(scratchBytes / 1024)} KiB`],
      ['Compilations', this.#compilations],
      ...(notes.length > 0 ? [['Note', notes.join('; ')]] : []),
    ]);
  }

  #showPlan(plan) {
    this.#plan = plan;
    this.#compilations++;
    showKernels(plan.kernels);
    this.#graph = drawGraph(plan, (index, name, outputs) =>
      this.#choose(outputs.find((output) => this.#images.includes(output)) ?? index, name),
    );
    this.#graph.mark(this.shown);
    Object.assign(byId('graph'), { inert: false }).replaceChildren(this.#graph.svg);
  }

  #choose(shown, op) {
    this.shown = shown;
    const options = this.#images.map((name) => new Option(name, name, false, name === shown));
    if (typeof shown === 'number')
      options.push(Object.assign(new Option(`after ${op}`, '', false, true), { disabled: true }));
    byId('shown').replaceChildren(...options);
    byId('shown').hidden = options.length === 0;
    this.#graph?.mark(shown);
    this.#onChoice();
  }
}
