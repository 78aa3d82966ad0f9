// Tells whether a pipeline is the one that an earlier run had.
import { createHash, type Hash } from 'node:crypto';
import { isObject } from '../../core/check.js';
import { numberKey } from '../../core/collections.js';
import { givenIn } from '../../graph/given.js';
import type { Graph } from '../../graph/graph.js';
import { digestOf, digestOfFile } from '../digest.js';
import type { Pipeline } from './load.js';

/** Any value, with cycles too. Of a function it sees the text. */
function absorb(hash: Hash, root: unknown): void {
  const seen = new Map<object, number>();
  for (const stack = [root]; stack.length > 0;) {
    const value = stack.pop();
    if (!isObject(value)) {
      hash.update(JSON.stringify([typeof value, typeof value === 'number' ? numberKey(value) : String(value)]));
    } else if (seen.has(value)) {
      hash.update(`#${seen.get(value) as number};`);
    } else if (ArrayBuffer.isView(value)) {
      seen.set(value, seen.size);
      hash.update(`${value.constructor.name} ${value.byteLength};`);
      hash.update(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    } else {
      seen.set(value, seen.size);
      const entries = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value);
      hash.update(`{${entries.length};`);
      for (const entry of entries) stack.push(...(entry as unknown[]));
    }
  }
}

function digestOfGraph({ inputs, outputs, loops, nodes }: Graph): string {
  const hash = createHash('sha256');
  const recipes = Object.values(nodes).map((node) => {
    if (node.kind === 'op') return [node.op.name, node.inputs, node.params, givenIn(node)];
    return node.kind === 'constant' ? node.values : node.kind;
  });
  absorb(hash, [inputs, outputs, loops, recipes]);
  return hash.digest('hex');
}

/** The graph shows constants that came from anywhere, and the files show what its functions close over. */
export async function fingerprintOf({ graph, sources }: Pipeline): Promise<string> {
  const contents: string[] = [];
  for (const path of sources) contents.push(await digestOfFile(path));
  return digestOf(digestOfGraph(graph), contents.sort());
}
