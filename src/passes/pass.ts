import type { Draft } from 'immer';
import type { MatDesc } from '../core/desc.js';
import type { FrameDesc } from '../core/frame.js';
import type { Graph, NodeId, NodeMeta } from '../graph/graph.js';
import type { Replacement, Rewrite } from '../graph/substitutions.js';
import type { ValueId } from '../ir/forms.js';
import type { BackendId, BackendTraits, Plan } from '../ir/plan.js';
import type { Stage } from '../ir/stage.js';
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
  /** The desc of each image and frame among the inputs, by name. */
  readonly descs: ReadonlyMap<string, MatDesc | FrameDesc>;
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
