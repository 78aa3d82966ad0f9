import type { Draft } from 'immer';
import { blaming } from '../graph/call-site.js';
import type { Graph, NodeId, NodeMeta, OpCall } from '../graph/graph.js';
import type { Replacement, Rewrite } from '../graph/substitutions.js';
import type { ValueId } from '../ir/forms.js';
import type { BackendId, BackendTraits, Plan } from '../ir/plan.js';
import type { SizeScope } from '../ir/sizes.js';
import type { Meta, Stage } from '../ir/stage.js';
import { inputsOf } from '../ir/usage.js';

/** The frozen state that each pass revises, from the user's graph to a {@link Plan}. */
export interface Compilation extends Plan {
  readonly graph: Graph;
  readonly metas: Readonly<Record<NodeId, NodeMeta>>;
  /** By ascending id, which is a topological order. */
  readonly stages: Readonly<Record<ValueId, Stage>>;
  /** Where each stage runs. A stage that touches no image runs in the executor, and a constant nowhere. */
  readonly places: Readonly<Record<ValueId, BackendId>>;
}

export interface Settings {
  /** What is known of each input, by name. */
  readonly inputs: ReadonlyMap<string, Meta>;
  /** Of the sizes among those that are open, if any are. */
  readonly scope?: SizeScope;
  /** The backend that was asked for, then its fallback if it needs one. The last runs on the CPU and refuses nothing. */
  readonly backends: readonly BackendTraits[];
  readonly fuse: boolean;
  readonly fallback: boolean;
  readonly rewrites?: readonly Rewrite[];
  readonly kernels?: readonly Replacement[];
}

export interface Pass {
  readonly name: string;
  /** Optimisations are skipped for the reference backend, which is what they are checked against. */
  readonly isOptimisation?: boolean;
  /** Reads `state`, writes `draft`, and returns what it did in a few words. */
  run(draft: Draft<Compilation>, state: Compilation, settings: Settings): string;
}

/** The passes that only some programs need. */
export const linked: { substitute?: Pass['run']; relocate?: Pass['run'] } = {};

export function backendNamed({ backends }: Settings, name: BackendId): BackendTraits {
  return backends.find((backend) => backend.name === name) as BackendTraits;
}

/** The stages that read each value. */
export function consumersOf({ stages }: Compilation): (id: ValueId) => readonly Stage[] {
  const consumers: (Stage[] | undefined)[] = [];
  for (const stage of Object.values(stages)) {
    for (const input of inputsOf(stage)) (consumers[input] ??= []).push(stage);
  }
  return (id) => consumers[id] ?? [];
}

/** What a run must leave behind: its results, and the next one's state. */
export function outputIdsOf({ outputs, states }: Plan): Set<ValueId> {
  return new Set([...outputs.map(({ id }) => id), ...states.map(({ next }) => next)]);
}

/** With fusion off, stages still join within an op, but every op stores its result. */
export function mayJoin(stages: readonly Stage[], { fuse }: Settings): boolean {
  const ownerOf = ({ origins }: Stage): number => origins[0].node;
  return fuse || stages.every((stage) => ownerOf(stage) === ownerOf(stages[0]));
}

/** Runs an op's own code. Its errors and guards then name the op. */
export function onBehalfOf<T>({ op, site }: OpCall<unknown>, { scope }: Pick<Settings, 'scope'>, action: () => T): T {
  if (scope) scope.op = op.name;
  try {
    return blaming(op.name, site, action);
  } finally {
    if (scope) scope.op = undefined;
  }
}
