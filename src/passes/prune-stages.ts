// Removes the stages that no output needs any more.
import { plural } from '../core/check.js';
import { postorder } from '../core/collections.js';
import { inputsOf } from '../ir/usage.js';
import { outputIdsOf, type Pass } from './pass.js';

export const pruneStages: Pass = {
  name: 'prune stages',
  run(draft, state) {
    const live = new Set(postorder(outputIdsOf(state), (id) => (id in state.stages ? inputsOf(state.stages[id]) : [])));
    const dead = Object.values(state.stages).filter(({ id }) => !live.has(id));
    for (const { id } of dead) Reflect.deleteProperty(draft.stages, id);
    return `removed ${plural(dead.length, 'stage')}`;
  },
};
