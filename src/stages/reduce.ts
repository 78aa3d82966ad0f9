import { linkReductions } from '../backends/defaults.js';
import { isFloat, type Reducer } from '../ir/forms.js';
import { ScalarRef } from '../ir/language.js';
import type { Domain } from '../ir/stage.js';
import { domainOf, type Body, type StageBuilder } from '../ir/stage-builder.js';

/** `body` over all pixels, for each channel. `min` and `max` pass over NaN, and give the far end of the type's range if there is nothing else. */
export function addReduce(stages: StageBuilder, reducer: Reducer, over: Domain, body: Body): ScalarRef {
  const domain = domainOf(over);
  const { channels } = domain;
  const value = stages.checked(body, domain);
  // Adding 0 turns -0 into 0, so that the order of comparisons cannot show.
  const term = reducer !== 'add' && isFloat(value.type) ? value.add(0) : value;
  linkReductions();
  const id = stages.add({ kind: 'scalar', channels }, { kind: 'reduce', reducer, domain, body: term });
  return ScalarRef.variable(id, channels);
}
