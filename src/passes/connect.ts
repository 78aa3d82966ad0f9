// Adds a transfer wherever an island needs an image that another one made. Inputs and constants go straight to every island.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import type { Step } from '../ir/plan.js';
import { trafficOf } from '../ir/usage.js';
import type { Pass } from './pass.js';

export const connect: Pass = {
  name: 'connect islands',
  run(draft, { steps, places, values }) {
    const sent = new Set<string>();
    const connected = steps.flatMap((step): Step[] => {
      if ((step.kind !== 'kernel' && step.kind !== 'host') || !step.backend) return [step];
      const to = step.backend;
      const missing = trafficOf(step).reads.filter(
        (id) => values[id].kind === 'image' && id in places && places[id] !== to && !sent.has(`${id} ${to}`),
      );
      for (const id of missing) sent.add(`${id} ${to}`);
      return [...missing.map((image): Step => ({ kind: 'transfer', image, from: places[image], to })), step];
    });
    if (sent.size > 0) draft.steps = castDraft(connected);
    return `added ${plural(sent.size, 'transfer')}`;
  },
};
