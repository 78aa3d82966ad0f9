// What can be said of a graph's outputs before it has run.
import { FuseError } from '../../core/errors.js';
import { isLate, nodeEntries, type Graph, type NodeMeta } from '../../graph/graph.js';
import type { GValue } from '../../graph/values.js';
import { extentOf } from '../../ir/extents.js';
import { EXACT, SizeScope } from '../../ir/sizes.js';
import type { ScalarMeta } from '../../ir/stage.js';
import { metasOf } from '../../passes/infer.js';
import type { InputDescs } from '../ports/inputs.js';
import { premisesOf, typicalSignature } from './signature.js';

/** A side that most ops take, in place of one that only a run can tell. */
const SOME_SIDE = 32;

/** Whether an error may be due to a size that was only a guess. */
export const isAboutSize = (error: unknown): boolean =>
  error instanceof FuseError && ['size_mismatch', 'limit_exceeded', 'invalid_argument'].includes(error.code);

/** Checks the whole graph as far as the descs allow. Beyond that, the handles say what is known. */
export function inferOutputs(graph: Graph, descs: InputDescs): (NodeMeta | GValue)[] {
  const isOpen = Object.values(graph.nodes).some(
    (node) => node.kind === 'op' && isLate(node) && node.op.binds !== 'side',
  );
  const signature = isOpen ? undefined : typicalSignature(graph, descs);
  const premises = signature && premisesOf(graph, signature, ({ name }) => descs.get(name)?.isOpen !== false);
  const scope = premises?.scope ?? new SizeScope(EXACT);
  const late = nodeEntries(graph).flatMap(([id, node]) => {
    if (node.kind !== 'op' || node.op.binds !== 'side') return [];
    const extent = extentOf([scope.sizes], () => SOME_SIDE, [1, 2 ** 28]);
    const infer: typeof node.op.infer = (args) => ({ ...(node.op.infer(args) as ScalarMeta), extent });
    return [[id, { ...node, op: { ...node.op, infer } }] as const];
  });
  try {
    const metas = premises && metasOf({ ...graph, nodes: { ...graph.nodes, ...Object.fromEntries(late) } }, premises);
    if (metas) return graph.outputs.map(({ id }) => metas[id]);
  } catch (error) {
    if (!isAboutSize(error) || (late.length === 0 && !premises?.scope)) throw error;
  }
  return graph.outputs.map(({ id }) => graph.handles[id] as GValue);
}

/** The members that are known. */
export function publicDesc(meta: NodeMeta | GValue): object {
  const members = Object.entries(meta).filter(([key]) => ['width', 'height', 'depth', 'channels'].includes(key));
  return Object.freeze(
    Object.fromEntries(members.filter(([, value]) => typeof value === 'number' || typeof value === 'string')) as object,
  );
}
