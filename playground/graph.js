// Draws a graph with a box for each kernel.
import dagre from '@dagrejs/dagre';

function element(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function layoutOf({ inputs }, { calls, kernels }) {
  const graph = new dagre.graphlib.Graph({ compound: true }).setGraph({
    ranksep: 28,
    nodesep: 14,
    marginx: 4,
    marginy: 4,
  });
  const ids = new Map();
  function addNode(name, values) {
    const id = `node ${ids.size}`;
    for (const value of values) ids.set(value, id);
    const image = values.findLast(({ kind }) => kind === 'image');
    graph.setNode(id, { name, width: 7 * name.length + 18, height: 24, image });
    return id;
  }
  const used = new Set(calls.flatMap((call) => call.inputs));
  for (const [name, value] of Object.entries(inputs)) if (used.has(value) || name === 'frame') addNode(name, [value]);
  for (const { op, inputs: operands, results, kernel } of calls) {
    const id = addNode(op, results);
    for (const operand of operands) graph.setEdge(ids.get(operand), id, {});
    if (kernel !== undefined)
      graph.setNode(`kernel ${kernel}`, { title: kernels[kernel].backend }).setParent(id, `kernel ${kernel}`);
  }
  dagre.layout(graph);
  return graph;
}

/** `onPick` gets the image and the name of an op that was clicked. */
export function drawGraph(program, plan, onPick) {
  const graph = layoutOf(program, plan);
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
