// Draws a graph with a box for each kernel.
import dagre from '@dagrejs/dagre';

function element(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function layoutOf({ nodes, kernels }) {
  const graph = new dagre.graphlib.Graph({ compound: true }).setGraph({
    ranksep: 28,
    nodesep: 14,
    marginx: 4,
    marginy: 4,
  });
  for (const [index, { name, from, kernel, isImage, outputs }] of nodes.entries()) {
    const id = `node ${index}`;
    graph.setNode(id, { name, index, isImage, outputs, width: 7 * name.length + 18, height: 24 });
    for (const operand of from) graph.setEdge(`node ${operand}`, id, {});
    if (kernel !== undefined)
      graph.setNode(`kernel ${kernel}`, { title: kernels[kernel].backend }).setParent(id, `kernel ${kernel}`);
  }
  dagre.layout(graph);
  return graph;
}

/**
 * `onPick` gets the index, the name and the outputs of a node that was clicked. `mark` highlights a node by its index, or by the
 * name of its output.
 */
export function drawGraph(plan, onPick) {
  const [graph, marks] = [layoutOf(plan), []];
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
      const { name, index, isImage, outputs, x, y } = node;
      const group = element(
        'g',
        { class: 'node', ...(isImage && { role: 'button', tabindex: 0 }) },
        box(node),
        element('text', { x, y }, name),
      );
      const pick = () => onPick(index, name, outputs);
      if (isImage)
        Object.assign(group, {
          onclick: pick,
          onkeydown: ({ key }) => !['Enter', ' '].includes(key) || (pick(), false),
        });
      marks.push((shown) => group.classList.toggle('shown', shown === index || outputs.includes(shown)));
      return group;
    });
  const tip = element(
    'marker',
    { id: 'tip', viewBox: '0 0 6 6', refX: 6, refY: 3, markerWidth: 6, markerHeight: 6, orient: 'auto' },
    element('path', { d: 'M0,0L6,3L0,6z' }),
  );
  const { width, height } = graph.graph();
  const svg = element(
    'svg',
    { width, viewBox: `0 0 ${width} ${height}`, 'aria-label': 'The graph' },
    tip,
    ...kernels,
    ...edges,
    ...ops,
  );
  return { svg, mark: (shown) => marks.forEach((mark) => mark(shown)) };
}
