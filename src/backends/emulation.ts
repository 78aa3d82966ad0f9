// Doubles on a GPU, which emulates them in integers.
import { total } from '../core/collections.js';
import type { Expr } from '../ir/expr.js';
import { imageOf, type Metas } from '../ir/plan.js';
import type { PixelStage } from '../ir/stage.js';
import { repeatsOf, usageOf } from '../ir/usage.js';

/** Beyond this much for an element, the CPU's doubles are worth a transfer. */
const MOST_EMULATION = 4000;

/** Whether a node is arithmetic on doubles that is done for each element. */
export const isEmulated = ({ type, args, isUniform }: Expr): boolean =>
  !isUniform && args.length > 0 && (type === 'f64' || args[0].type === 'f64');

/** Roughly how many native operations each takes. */
export function emulationCost(op: string): number {
  return { div: 1500, sqrt: 1500, mul: 250, add: 150, sub: 150, floor: 100, cast: 80 }[op] ?? 15;
}

/** The work of the doubles that a body computes for each element. */
export function emulationIn(body: Expr): number {
  return total(
    usageOf(body)
      .nodes.filter(isEmulated)
      .map((node) => emulationCost(node.op) * repeatsOf(node)),
  );
}

/** Whether a stage is one for the CPU. */
export function needsRealDoubles({ body }: PixelStage, values: Metas): boolean {
  const readsDoubles = usageOf(body).images.some((image) => imageOf(values, image).depth === 'f64');
  return body.type === 'f64' || readsDoubles || emulationIn(body) > MOST_EMULATION;
}
