// The shape of a graph without the data in it. Calls of `evaluate` that have one outline share their builds.
import { cached, mapValues } from '../core/collections.js';
import type { Channels } from '../core/depth.js';
import { CallSite } from './call-site.js';
import { capture } from './capture.js';
import { Hole, mapLeaves } from './composite.js';
import { givenIn } from './given.js';
import { nodeEntries, type Graph, type GraphNode, type NodeId, type OpCall } from './graph.js';
import { positions } from './position.js';
import { addArgument, type Parsed } from './signature.js';
import { closeLoop, handleFor, typeOf, isGValue, type GValue, type ValueType } from './values.js';

/** A node, or the input that takes its place. `varying` has the parameters with holes in them. */
type Step =
  | Hole
  | Exclude<GraphNode, { kind: 'op' }>
  | (Omit<OpCall<NodeId>, 'site'> & { readonly type: ValueType; readonly varying: Record<string, unknown> });

export interface Outline extends Pick<Graph, 'outputs' | 'loops'> {
  readonly steps: readonly Step[];
  /** For each hole. */
  readonly ports: readonly { readonly name: string; readonly type: ValueType }[];
}

/** An outline, and by the names of its ports what was taken out. */
export interface Outlined {
  readonly outline: Outline;
  /** The images and the callbacks. */
  readonly inputs: Record<string, unknown>;
  readonly constants: Record<string, unknown>;
}

export function outlineOf(graph: Graph): Outlined {
  const ports: Outline['ports'][number][] = [];
  const [inputs, constants]: Record<string, unknown>[] = [{}, {}];
  const images = new Map<unknown, Hole>();
  function hole(type: ValueType, value: unknown): Hole {
    const name = `${type.kind} ${ports.length + 1}`;
    const isInput = type.kind === 'image' || type.kind === 'frame' || typeof value === 'function';
    (isInput ? inputs : constants)[name] = value;
    return new Hole(ports.push({ name, type }) - 1);
  }
  const standIn = (part: unknown): Hole =>
    hole(typeof part === 'number' ? { kind: 'scalar', channels: 1 } : { kind: 'opaque' }, part);

  const steps = nodeEntries(graph).map(([id, node]): Step => {
    const [type, image] = [typeOf(graph.handles[id]), givenIn(node)];
    if (image) return cached(images, image, () => hole(type, image));
    if (node.kind === 'constant' && !node.isSettled)
      return hole({ kind: 'scalar', channels: node.values.length as Channels }, node.values);
    if (node.kind !== 'op') return node;
    const [params, varying]: Record<string, unknown>[] = [{}, {}];
    for (const [name, value] of Object.entries(node.params)) {
      const vary = value === undefined ? undefined : node.op.args?.[name]?.vary;
      const isWhole = vary && !Object.keys(node.inputs).some((input) => input.startsWith(`${name}[`));
      if (isWhole) varying[name] = vary(value, standIn);
      else params[name] = value;
    }
    return { kind: 'op', op: node.op, inputs: node.inputs, params, varying, type };
  });
  return { outline: { steps, ports, outputs: graph.outputs, loops: graph.loops }, inputs, constants };
}

/** Stands for the line of a node, which differs from call to call. {@link withSites} puts that in. */
class SiteOfNode extends CallSite {
  constructor(readonly id: NodeId) {
    super(undefined);
  }

  override toString(): string {
    return `\0${this.id}\0`;
  }
}

/** The message of an error in an outline's graph, with the lines of the graph that was outlined. */
export function withSites(message: string, { nodes }: Graph): string {
  return message
    .split('\0')
    .map((piece, at) => (at % 2 === 0 ? piece : String((nodes[Number(piece)] as OpCall<NodeId> | undefined)?.site)))
    .join('');
}

/** A graph with a placeholder in each hole, but for those that `constants` fills. */
export function graphFrom({ steps, ports, outputs, loops }: Outline, constants: Outlined['constants'] = {}): Graph {
  const placeholders = ports.map(({ type }) => handleFor(type, { kind: 'input', site: new CallSite(undefined) }));
  const filled = (leaf: unknown): unknown =>
    leaf instanceof Hole ? (constants[ports[leaf.index].name] ?? placeholders[leaf.index]) : leaf;
  const handles: GValue[] = [];
  for (const step of steps) {
    if (step instanceof Hole) {
      const value = filled(step);
      handles.push(
        isGValue(value) ? value : handleFor(ports[step.index].type, { kind: 'constant', values: value as number[] }),
      );
    } else if (step.kind !== 'op') handles.push(handleFor({ kind: 'scalar', channels: undefined }, step));
    else {
      const { op, type, varying } = step;
      const caller = { name: op.name, site: new SiteOfNode(handles.length) };
      const parsed: Parsed = { inputs: mapValues(step.inputs, (id) => handles[id]), params: { ...step.params } };
      for (const [name, value] of Object.entries(varying))
        addArgument(parsed, name, op.args?.[name]?.parse(name, mapLeaves(value, filled), caller));
      handles.push(handleFor(type, { kind: 'op', op, ...parsed, site: caller.site }));
    }
  }
  for (const [start, end] of loops) closeLoop(handles[start], handles[end]);
  const graph = capture({
    inputs: ports.flatMap(({ name }, at) => (name in constants ? [] : [[name, placeholders[at]] as const])),
    outputs: outputs.map(({ name, id }) => [name, handles[id]]),
  });
  return positions.addPorts?.(graph) ?? graph;
}
