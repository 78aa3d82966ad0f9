// The immutable graph that the passes work on.
import { numberKey } from '../core/collections.js';
import type { Channels, Depth } from '../core/depth.js';
import { Mat } from '../core/mat.js';
import type { ValueRef } from '../ir/language.js';
import type { Port } from '../ir/plan.js';
import type { Meta, TupleMeta } from '../ir/stage.js';
import type { Body, StageBuilder } from '../ir/stage-builder.js';
import type { CallSite } from './call-site.js';

export type NodeId = number;

/** An op's arguments by name: its constant parameters, and something that stands for each graph input. */
export type Arguments = Readonly<Record<string, unknown>>;

export type NodeMeta = Meta | TupleMeta;

/** An expression is short for one last stage that computes the result. */
export type Defined = Body | ValueRef;

/**
 * What a value decides: a width or a height that inference knows, or one that it does not; its own format; or a constant
 * parameter. All but the first are known only in a run, and cut the graph into phases.
 */
export type Binding = 'extent' | 'side' | 'format' | 'constant';

/** What a run has for a constant parameter. */
export class Pinned {
  constructor(readonly value: unknown) {}
}

/** A kind of argument, as `evaluate` sees it. */
export interface Varying {
  readonly parse: (subject: string, value: unknown, caller?: Caller) => unknown;
  /** Gives a parsed constant with stand-ins for the parts that `parse` takes as graph values, to the same effect. */
  readonly vary?: (parsed: unknown, standIn: (part: unknown) => unknown) => unknown;
}

/** An op as the passes see it. A node points at this, so there is no registry, and unused ops drop out of a bundle. */
export interface OpDefinition {
  readonly links?: readonly (() => void)[] | undefined;
  readonly name: string;
  /** Whether a stream may let all that follows from the result lag behind. */
  readonly startsBranch?: boolean;
  /** Whether it starts work off this thread, which its readers wait for. A stream may compute it a frame ahead. */
  readonly startsWork?: boolean;
  /** Set if the result has a say in how what reads it is built. */
  readonly binds?: Binding;
  /** By name, for `evaluate` to find the constants that may change from call to call. */
  readonly args?: Readonly<Record<string, Varying | undefined>>;
  /** Checks every operand and gives the result's metadata. */
  infer(args: Arguments): NodeMeta;
  /** Adds the op's stages. */
  define(args: Arguments, stages: StageBuilder, result: NodeMeta): Defined | Readonly<Record<string, Defined>>;
}

/** By the functions that users call. */
export const definitions = new WeakMap<object, OpDefinition>();

export interface OpCall<Input> {
  readonly kind: 'op';
  readonly op: OpDefinition;
  readonly inputs: Readonly<Record<string, Input>>;
  readonly params: Arguments;
  readonly site: CallSite;
}

/** How a value comes about. */
export type Recipe<Input> =
  | { readonly kind: 'input'; readonly site: CallSite }
  | { readonly kind: 'constant'; readonly values: readonly number[]; isSettled?: boolean }
  | OpCall<Input>;

export type GraphNode = Recipe<NodeId>;

/** What a placeholder accepts. */
export interface InputPort extends Port {
  readonly kind: Meta['kind'];
  readonly depth?: Depth;
  readonly channels?: Channels;
  /** Set if an earlier phase has found it, for this one to be built or bound by. */
  readonly binds?: Binding;
  /** What to call it, if the user has not named it. */
  readonly label?: string;
  /** Set if the caller does not name it: it makes its value from the inputs that were given. */
  readonly read?: (given: Arguments) => unknown;
}

export interface Graph {
  readonly inputs: readonly InputPort[];
  readonly outputs: readonly Port[];
  /** The nodes that start and end each `feedback`. The next frame needs the end. */
  readonly loops: readonly (readonly [start: NodeId, end: NodeId])[];
  /** A node's inputs have smaller ids, so iteration is in topological order. */
  readonly nodes: Readonly<Record<NodeId, GraphNode>>;
  /** By node, the `GMat` or other value that the user holds for it. */
  readonly handles: readonly object[];
}

/** The call of an op that an argument belongs to. */
export interface Caller {
  readonly name: string;
  readonly site: CallSite;
}

/** Whether what reads it can be built or bound only when a run has computed it. */
export const isLate = (node: Recipe<unknown>): boolean =>
  node.kind === 'op' && (node.op.binds ?? 'extent') !== 'extent';

export function inputIdsOf(node: GraphNode): NodeId[] {
  return node.kind === 'op' ? Object.values(node.inputs) : [];
}

export function nodeEntries({ nodes }: Graph): [NodeId, GraphNode][] {
  return Object.entries(nodes).map(([id, node]) => [Number(id), node]);
}

/** A text that is equal for equal parameters. Pixels and functions are not compared, so `id` keeps them apart. */
export function keyOf(identity: unknown, id: NodeId): string {
  return JSON.stringify(identity, (_, value: unknown) =>
    typeof value === 'number'
      ? numberKey(value)
      : value instanceof Mat || typeof value === 'function'
        ? `own ${id}`
        : value,
  );
}

/** A prefix for the names of hidden ports, which no name of the user's starts with. */
export function hiddenPrefix({ inputs, outputs }: Graph, word: string): string {
  let prefix = `${word} `;
  while ([...inputs, ...outputs].some(({ name }) => name.startsWith(prefix))) prefix += ' ';
  return prefix;
}

/** The ports that a caller has to give. */
export const namedPorts = <P extends Pick<InputPort, 'name' | 'read'>>(ports: readonly P[]): P[] =>
  ports.filter(({ read }) => !read);

export const kindOf = ({ handles }: Graph, id: NodeId): Meta['kind'] => (handles[id] as Pick<Meta, 'kind'>).kind;

export function imagesAmong(graph: Graph, side: 'inputs' | 'outputs'): Port[] {
  return (graph[side] as readonly Port[]).filter(({ id }) => kindOf(graph, id) === 'image');
}
