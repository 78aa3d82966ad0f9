import { Graph } from '@dagrejs/graphlib';
import { postorder } from '../core/collections.js';
import type { ValueId } from '../ir/forms.js';
import type { Stage } from '../ir/stage.js';
import { inputsOf } from '../ir/usage.js';

/** The name of a group: the id of one of its values. */
export type Group = string;

/**
 * The dependencies between groups of stages, as groups merge. An input is a group without stages.
 * graphlib's own walks recurse, which a long chain would overflow, so these use `postorder`.
 */
export class Groups {
  readonly #graph = new Graph<unknown, readonly Stage[]>();
  readonly #groupOf = new Map<ValueId, Group>();

  constructor(stages: readonly Stage[]) {
    this.#graph.setDefaultNodeLabel(() => []);
    for (const stage of stages) {
      this.#graph.setNode(String(stage.id), [stage]);
      for (const input of inputsOf(stage)) this.#graph.setEdge(String(input), String(stage.id));
    }
  }

  of(id: ValueId): Group {
    return this.#groupOf.get(id) ?? String(id);
  }

  /** The stages of all `groups`, producers first. */
  stagesIn(...groups: readonly Group[]): Stage[] {
    return groups
      .flatMap((group) => (this.#graph.hasNode(group) ? this.#graph.node(group) : []))
      .sort((a, b) => a.id - b.id);
  }

  /**
   * Whether merging would close a cycle, through a path that leaves the groups and comes back.
   * Values below `floor` must still be alone, and so cannot lie on such a path.
   */
  wouldCycle(groups: readonly Group[], floor: ValueId): boolean {
    const before = (group: Group): Group[] => this.#before(group).filter((other) => Number(other) >= floor);
    const outside = groups.flatMap(before).filter((other) => !groups.includes(other));
    return postorder(outside, before).some((other) => groups.includes(other));
  }

  merge(groups: readonly Group[]): void {
    const kept = groups[groups.length - 1];
    const stages = this.stagesIn(...groups);
    const isOutside = (other: Group): boolean => !groups.includes(other);
    for (const group of groups.slice(0, -1)) {
      for (const other of this.#before(group).filter(isOutside)) this.#graph.setEdge(other, kept);
      for (const other of (this.#graph.successors(group) ?? []).filter(isOutside)) this.#graph.setEdge(kept, other);
      this.#graph.removeNode(group);
    }
    this.#graph.setNode(kept, stages);
    for (const { id } of stages) this.#groupOf.set(id, kept);
  }

  /** Depth first, which finishes one branch before starting another and so keeps few images alive. */
  inOrder(): Group[] {
    return postorder(this.#graph.sinks(), (group) => this.#before(group));
  }

  #before(group: Group): Group[] {
    return this.#graph.predecessors(group) ?? [];
  }
}
