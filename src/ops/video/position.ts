// A frame's timestamp and index as values of the graph. They enter through a hidden input, as a slider would.
import { invalid } from '../../core/check.js';
import { postorder } from '../../core/collections.js';
import { FuseError } from '../../core/errors.js';
import type { YuvFrameLike } from '../../core/frame.js';
import { DEFAULT_FPS, timestampOf } from '../../core/video.js';
import { frame, imageFrom } from '../../graph/args.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import {
  hiddenPrefix,
  inputIdsOf,
  nodeEntries,
  type Arguments,
  type Graph,
  type InputPort,
  type OpDefinition,
} from '../../graph/graph.js';
import type { ImageOperand } from '../../graph/operands.js';
import { positions, STREAM_POSITION, type RunPosition } from '../../graph/position.js';
import { recorded } from '../../graph/public-call.js';
import { handleFor, isGValue, recipeOf, type GScalar, type GValue } from '../../graph/values.js';
import { ScalarRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { addState, carryState } from '../../ir/states.js';

/** What the hidden input holds. The index is -1 outside a stream. */
type Told = [index: number, hasTimestamp: number, timestamp: number];

const TOLD = { kind: 'scalar', channels: 3 } as const;
const NUMBER = { kind: 'scalar', channels: 1 } as const;

/** Stands for the hidden input until the graph is whole. Its operands are the inputs that it asks about. */
const pending = (name: string): OpDefinition => ({
  name,
  infer() {
    throw new FuseError('unsupported', 'it needs a value of the whole graph, not one within mapRegions or another op');
  },
  define: () => ScalarRef.constant([0]),
});

const PENDING = { timestamp: pending('timestamp'), seqId: pending('seqId') };

/** `own` and `all` name inputs in the graph's order. */
function tell(given: Arguments, own: readonly string[], all: readonly string[]): Told {
  const run = (given as { [STREAM_POSITION]?: RunPosition })[STREAM_POSITION];
  const sourceOf = (name: string): RunPosition['held'][number] | undefined =>
    run?.held.find(({ names }) => names.includes(name));
  const firstTime = (names: readonly string[]): number | undefined =>
    names.map((name) => sourceOf(name)?.timestamp ?? timestampOf(given[name])).find((time) => time !== undefined);
  const time = firstTime(own) ?? run?.timestamp ?? firstTime(all);
  return [(own.map(sourceOf).find(Boolean) ?? run)?.index ?? -1, Number(time !== undefined), time ?? 0];
}

function addPorts(graph: Graph): Graph {
  const prefix = hiddenPrefix(graph, 'position');
  const all = graph.inputs.map(({ name }) => name);
  const nodes = { ...graph.nodes };
  const ports = nodeEntries(graph).flatMap(([id, node]): InputPort[] => {
    if (node.kind !== 'op' || !Object.values(PENDING).includes(node.op)) return [];
    const own = graph.inputs.filter((port) => inputIdsOf(node).includes(port.id)).map(({ name }) => name);
    nodes[id] = { kind: 'input', site: node.site };
    return [{ ...TOLD, name: `${prefix}${id}`, id, read: (given) => tell(given, own, all) }];
  });
  return ports.length === 0 ? graph : { ...graph, nodes, inputs: [...graph.inputs, ...ports] };
}

/** Outside a stream, the runs since a first frame are counted. */
function indexOf(stages: StageBuilder, told: ScalarRef): ScalarRef {
  const previous = addState(stages, ScalarRef.constant([-1]));
  const index = stages.host(NUMBER, [told, previous], ([values, before]) => {
    const [own] = values as Told;
    return [own < 0 ? (before as number[])[0] + 1 : own];
  }) as ScalarRef;
  carryState(stages, previous, index);
  return index;
}

const SEQ_ID: OpDefinition = {
  name: 'seqId',
  infer: () => NUMBER,
  define: ({ told }, stages) => indexOf(stages, told as ScalarRef),
};

const TIMESTAMP: OpDefinition = {
  name: 'timestamp',
  infer: () => NUMBER,
  define: ({ told }, stages) =>
    stages.host(NUMBER, [told as ScalarRef, indexOf(stages, told as ScalarRef)], ([values, index]) => {
      const [, hasTimestamp, time] = values as Told;
      return [hasTimestamp ? time : Math.round(((index as number[])[0] * 1e6) / DEFAULT_FPS)];
    }),
};

function operandsOf(value: GValue): GValue[] {
  const recipe = recipeOf(value);
  return recipe.kind === 'op' ? Object.values(recipe.inputs) : [];
}

function positionOf(op: OpDefinition, site: CallSite, src: unknown): GScalar {
  const caller = { name: op.name, site };
  const value = blaming(op.name, site, () => {
    if (isGValue(src)) return src;
    const image = imageFrom('src', src, caller);
    if (image ?? (src instanceof Object && 'format' in src))
      return image ?? (frame.parse('src', src, caller) as GValue);
    throw invalid('src', 'a value of the graph, an image or a frame', src);
  });
  positions.addPorts = addPorts;
  const before = postorder([value], operandsOf).map((each) => ({ each, recipe: recipeOf(each) }));
  const named = (values: typeof before): Record<string, GValue> =>
    Object.fromEntries(values.map(({ each }, at) => [at, each]));
  const leaves = before.filter(({ each, recipe }) => recipe.kind !== 'constant' && operandsOf(each).length === 0);
  // It reads nothing of `src`, so that it parts no ops that fuse, but it has to lag with it.
  const branches = before.filter(({ recipe }) => recipe.kind === 'op' && recipe.op.startsBranch);
  const asked = PENDING[op.name as keyof typeof PENDING];
  const told = handleFor(TOLD, { kind: 'op', op: asked, inputs: named(leaves), params: {}, site });
  const inputs = { ...named(branches), told };
  return recorded(op, [value], handleFor(NUMBER, { kind: 'op', op, inputs, params: {}, site }) as GScalar);
}

/**
 * The time in microseconds of the frame that `src` is computed from: the `timestamp` of the first input behind `src` that has
 * one. Failing that it is the one of any other input, or else `seqId` at 30 frames a second. After a `desync` it lags with `src`.
 *
 * @opencv `gapi::streaming::timestamp`
 * @example timestamp(rgb)
 */
export function timestamp(src: GValue | ImageOperand | YuvFrameLike): GScalar {
  return positionOf(TIMESTAMP, new CallSite(new Error()), src);
}

/**
 * The index of the frame that `src` is computed from, starting at 0. In a stream it is its place in its source, so dropped frames
 * leave gaps. The runs of a compiled graph count up from each first frame, and in `apply` and `evaluate` it is 0. After a
 * `desync` it lags with `src`.
 *
 * @opencv `gapi::streaming::seq_id`
 * @example seqId(rgb)
 */
export function seqId(src: GValue | ImageOperand | YuvFrameLike): GScalar {
  return positionOf(SEQ_ID, new CallSite(new Error()), src);
}
