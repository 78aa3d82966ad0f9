// Groups stages into kernels, and orders all steps. Groups merge when their backend prices the whole no higher than the
// parts and no cycle results: first each producer with its consumers, then siblings that read the same image.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { total, unique } from '../core/collections.js';
import type { Expr } from '../ir/expr.js';
import type { ValueId } from '../ir/forms.js';
import type { Kernel, KernelBody, Step } from '../ir/plan.js';
import { isPixelStage, type PixelStage, type Stage } from '../ir/stage.js';
import { scalarsIn, usageOf } from '../ir/usage.js';
import { nodesOf } from '../ir/walk.js';
import { Groups, type Group } from './groups.js';
import { backendNamed, consumersOf, mayJoin, outputIdsOf, type Pass } from './pass.js';

/** Bounds the code and the ring buffers of one kernel, and the time that pricing takes. */
const MOST_STAGES = 48;

/** How many earlier siblings each one is tried with. */
const SIBLINGS_TRIED = 4;

export const fuse: Pass = {
  name: 'fuse',
  run(draft, state, settings) {
    const stages = Object.values(state.stages);
    const consumers = consumersOf(state);
    const outputs = outputIdsOf(state);
    const groups = new Groups(stages);
    const readersOf = (id: ValueId): Group[] => unique(consumers(id).map((reader) => groups.of(reader.id)));

    function bodyOf(members: readonly PixelStage[]): KernelBody {
      const inside = new Set<Stage>(members);
      const escapes = (id: ValueId): boolean => outputs.has(id) || consumers(id).some((reader) => !inside.has(reader));
      return { stages: members, outputs: members.map(({ id }) => id).filter(escapes) };
    }

    function tryMerge(parts: readonly Group[], floor: ValueId): boolean {
      if (parts.length < 2 || parts.length > MOST_STAGES) return false;
      const members = groups.stagesIn(...parts);
      if (members.length > MOST_STAGES || !members.every(isPixelStage) || !mayJoin(members, settings)) return false;
      const backend = state.places[members[0].id];
      // A reduction is complete only when its kernel has ended.
      const awaitsSum = ({ body }: PixelStage): boolean => members.some(({ id }) => usageOf(body).scalars.includes(id));
      if (members.some((stage) => state.places[stage.id] !== backend || awaitsSum(stage))) return false;
      const price = (kernel: readonly Stage[]): number =>
        backendNamed(settings, backend).cost(bodyOf(kernel as PixelStage[]), state.values);
      const together = price(members);
      if (together === Infinity || together > total(parts.map((part) => price(groups.stagesIn(part))))) return false;
      if (groups.wouldCycle(parts, floor)) return false;
      groups.merge(parts);
      return true;
    }

    const maps = stages
      .filter((stage) => isPixelStage(stage) && stage.kind !== 'reduce' && stage.kind !== 'histogram')
      .map(({ id }) => id);
    for (const id of [...maps].reverse()) {
      const readers = readersOf(id);
      if (tryMerge([groups.of(id), ...readers], id) || readers.length === 1) continue;
      for (const reader of readers) tryMerge([groups.of(id), reader], id);
    }
    for (const id of [
      ...state.inputs.flatMap((port) => port.planes ?? port.id),
      ...state.states.map(({ previous }) => previous),
      ...maps,
    ]) {
      let earlier: Group[] = [];
      for (const reader of state.values[id].kind === 'image' ? readersOf(id) : []) {
        const absorbed = earlier.find((sibling) => tryMerge([sibling, reader], 0));
        earlier = [reader, ...earlier.filter((sibling) => sibling !== absorbed)].slice(0, SIBLINGS_TRIED);
      }
    }

    const steps = groups.inOrder().flatMap((group): Step[] => {
      const members = groups.stagesIn(group);
      const first = members.at(0);
      if (!first || first.kind === 'constant') return [];
      if (first.kind === 'scalar') return [{ kind: 'scalar', stage: first }];
      const backend = state.places[first.id];
      if (first.kind === 'host') return [{ kind: 'host', backend, stage: first }];
      const body = bodyOf(members as PixelStage[]);
      const { computesUniforms, maxSources } = backendNamed(settings, backend);
      const scalars = unique(body.stages.flatMap((stage) => usageOf(stage.body).scalars));
      const resident = computesUniforms
        ? scalars.filter((id) => state.places[id] === backend && state.stages[id].kind === 'reduce')
        : [];
      return [{ kind: 'kernel', backend, ...body, ...uniformsOf(body, resident.slice(0, maxSources)) }];
    });
    draft.constants = castDraft(stages.filter((stage) => stage.kind === 'constant'));
    draft.steps = castDraft(steps);
    const kernels = steps.filter(({ kind }) => kind === 'kernel').length;
    return `grouped ${plural(stages.filter(isPixelStage).length, 'stage')} into ${plural(kernels, 'kernel')}`;
  },
};

/** A uniform that reads a `resident` scalar is the backend's to compute. The host supplies its other parts. */
function uniformsOf(
  { stages }: KernelBody,
  resident: readonly ValueId[],
): Pick<Kernel, 'uniforms' | 'residentUniforms'> {
  const all = unique(stages.flatMap(({ body }) => usageOf(body).uniforms));
  const isResident = (expr: Expr): boolean =>
    resident.length > 0 && scalarsIn(expr).some((id) => resident.includes(id));
  const parts = unique(all.flatMap((uniform) => nodesOf(uniform, isResident)));
  return {
    uniforms: parts.filter((part) => part.varies !== 0 && !isResident(part)),
    residentUniforms: all.filter(isResident),
  };
}
