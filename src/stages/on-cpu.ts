import type { StageBuilder } from '../ir/stage-builder.js';

/** Keeps the stages that `add` makes on the CPU: those that no GPU has code for, and those whose results would cost more to fetch than to compute. */
export function onCpu<T>({ list: { stages } }: StageBuilder, reason: string, add: () => T): T {
  const first = stages.length;
  const made = add();
  for (let at = first; at < stages.length; at++) stages[at] = { ...stages[at], staysOnCpu: reason };
  return made;
}
