import { invalid } from '../../core/check.js';
import { cached, mapValues } from '../../core/collections.js';
import type { MatDesc } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import { blaming } from '../../graph/call-site.js';
import { givenIn } from '../../graph/given.js';
import { kindOf, type Graph } from '../../graph/graph.js';
import { browserDesc } from '../../io/canvas.js';
import { ownPixelsOf } from './input-image.js';
import { acceptImage } from './inputs.js';

/** The graph with copies of the images that its ops were given in place of GMats. */
export function withCopies(graph: Graph): Graph {
  const copies = new Map<unknown, Mat>();
  const nodes = mapValues(graph.nodes, (node, id) => {
    const image = givenIn(node);
    if (!image || node.kind !== 'op') return node;
    return blaming('GComputation', node.site, () => {
      if (kindOf(graph, Number(id)) === 'frame') throw invalid('a frame', 'a GFrame among the inputs', image);
      const desc = browserDesc('an image', image) ?? (image as MatDesc);
      const copy = cached(copies, image, () => ownPixelsOf(acceptImage('an image', image, desc)));
      return { ...node, params: { read: () => copy } };
    });
  });
  return { ...graph, nodes };
}
