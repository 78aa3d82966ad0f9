import type { Lowering } from '../backends/lowering.js';
import { reduce } from '../backends/reference/interpret.js';
import { reduceRow } from '../backends/wasm/reduce-row.js';
import { reduceDraws } from '../backends/webgl/reduce.js';
import { isFloat, type Reducer } from '../ir/forms.js';
import { ScalarRef } from '../ir/language.js';
import { domainOf, type Body, type StageBuilder } from '../ir/stage-builder.js';
import type { Domain, ReduceStage } from '../ir/stage.js';

const lowering: Lowering<ReduceStage> = { reference: reduce, wasm: reduceRow, webgl: reduceDraws };

/** `body` over all pixels, for each channel. `min` and `max` pass over NaN, and give the far end of the type's range if there is nothing else. */
export function addReduce(stages: StageBuilder, reducer: Reducer, over: Domain, body: Body): ScalarRef {
  const domain = domainOf(over);
  const { channels } = domain;
  const value = stages.checked(body, domain);
  // Adding 0 turns -0 into 0, so that the order of comparisons cannot show.
  const term = reducer !== 'add' && isFloat(value.type) ? value.add(0) : value;
  const id = stages.add({ kind: 'scalar', channels }, { kind: 'reduce', lowering, reducer, domain, body: term });
  return ScalarRef.variable(id, channels);
}
