// Loops in a plan. A host stage that ends one can ask for all that follows from the loop's start to run again.
import type { Step } from './plan.js';
import type { Stage } from './stage.js';
import { inputsOf } from './usage.js';

/** What the end of a loop returns until it has its result. */
export const AGAIN = Symbol('again');

/** For each step that ends a loop, the steps of one round, itself the last. A kernel may also redo work that it was fused with. */
export function repeatsIn(steps: readonly Step[]): Map<Step, Step[]> {
  const repeats = new Map<Step, Step[]>();
  for (const [index, end] of steps.entries()) {
    if (end.kind !== 'host' || end.stage.repeatsFrom === undefined) continue;
    const changing = new Set([end.stage.repeatsFrom]);
    const changes = (stage: Stage): boolean => {
      if (inputsOf(stage).some((id) => changing.has(id))) changing.add(stage.id);
      return changing.has(stage.id);
    };
    const isRepeated = (step: Step): boolean =>
      step.kind === 'transfer'
        ? changing.has(step.image)
        : step.kind === 'kernel'
          ? step.stages.filter(changes).length > 0
          : changes(step.stage);
    repeats.set(end, steps.slice(0, index + 1).filter(isRepeated));
  }
  return repeats;
}
