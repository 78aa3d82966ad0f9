// Draws a graph with a box for each kernel. It reads the compiler's own plan, which knows each op by the place that called it.
import dagre from '@dagrejs/dagre';
import { postorder } from '../src/core/collections.js';
import { recipeOf } from '../src/graph/values.js';
import { Compiled } from '../src/runtime/compile/compiled.js';

function element(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** An op that spans several kernels goes with its last. */
function kernelsBySite(compiled) {
  const steps = Compiled.internals(compiled).plan.steps.filter(({ backend }) => backend);
  return new Map(
    steps.flatMap((step, index) => {
      const kernel = { id: `kernel ${index}`, title: step.kind === 'host' ? 'host' : step.backend };
      return (step.stages ?? [step.stage]).flatMap(({ origins }) => origins.map(({ site }) => [site, kernel]));
    }),
  );
}

function layoutOf({ result, sliders }, compiled) {
  const graph = new dagre.graphlib.Graph({ compound: true }).setGraph({
    ranksep: 28,
    nodesep: 14,
    marginx: 4,
    marginy: 4,
  });
  const inputsOf = (value) =>
    Object.values(recipeOf(value).inputs ?? {}).filter((input) => recipeOf(input).kind !== 'constant');
  const [kernels, ids] = [kernelsBySite(compiled), new Map()];
  for (const value of postorder([result], inputsOf)) {
    const { op, site } = recipeOf(value);
    // The parts of an op with several results share its site, and its node.
    if (!ids.has(site)) ids.set(site, `node ${ids.size}`);
    const id = ids.get(site);
    const name = op?.name ?? [...sliders].find(([, { scalar }]) => scalar === value)?.[0] ?? 'frame';
    graph.setNode(id, {
      name,
      width: 7 * name.length + 18,
      height: 24,
      image: value.kind === 'image' ? value : graph.node(id)?.image,
    });
    for (const from of inputsOf(value).map((input) => ids.get(recipeOf(input).site)))
      if (from !== id) graph.setEdge(from, id, {});
    const kernel = kernels.get(site);
    if (kernel) graph.setNode(kernel.id, graph.node(kernel.id) ?? { title: kernel.title }).setParent(id, kernel.id);
  }
  dagre.layout(graph);
  return graph;
}

/** `onPick` gets the image and the name of an op that was clicked. */
export function drawGraph(program, compiled, onPick) {
  const graph = layoutOf(program, compiled);
  const nodes = graph.nodes().map((id) => graph.node(id));
  const box = ({ x, y, width, height }) => element('rect', { x: x - width / 2, y: y - height / 2, width, height });
  const kernels = nodes
    .filter(({ title }) => title)
    .map((node) =>
      element(
        'g',
        { class: 'kernel' },
        box(node),
        element('text', { x: node.x - node.width / 2 + 7, y: node.y - node.height / 2 + 8 }, node.title),
      ),
    );
  const edges = graph.edges().map((edge) =>
    element('path', {
      d: `M${graph
        .edge(edge)
        .points.map(({ x, y }) => `${x},${y}`)
        .join('L')}`,
      'marker-end': 'url(#tip)',
    }),
  );
  const ops = nodes
    .filter(({ name }) => name)
    .map((node) => {
      const { name, image, x, y } = node;
      const group = element(
        'g',
        { class: `node${image === program.result ? ' shown' : ''}`, ...(image && { role: 'button', tabindex: 0 }) },
        box(node),
        element('text', { x, y }, name),
      );
      function pick() {
        for (const each of ops) each.classList.toggle('shown', each === group);
        onPick(image, name);
      }
      if (image)
        Object.assign(group, {
          onclick: pick,
          onkeydown: ({ key }) => ['Enter', ' '].includes(key) && (pick(), false),
        });
      return group;
    });
  const tip = element(
    'marker',
    { id: 'tip', viewBox: '0 0 6 6', refX: 6, refY: 3, markerWidth: 6, markerHeight: 6, orient: 'auto' },
    element('path', { d: 'M0,0L6,3L0,6z' }),
  );
  const { width, height } = graph.graph();
  return element(
    'svg',
    { width, viewBox: `0 0 ${width} ${height}`, 'aria-label': 'The graph' },
    tip,
    ...kernels,
    ...edges,
    ...ops,
  );
}
