import { times } from '../../../../core/collections.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { isMultiple } from '../../../../ir/extents.js';
import type { Form } from '../../../../ir/forms.js';
import type { PixelStage } from '../../../../ir/stage.js';
import { usageOf } from '../../../../ir/usage.js';
import { specialised } from './partition.js';
// A stage whose rows come in fours, as the butterflies of a Fourier transform do, makes each four together, and what they share once.

/** The rows in a group. */
export const GROUP_ROWS = 4;

/** The body of each row of a group, if it follows `y` only by its place in the group and by the group's number. */
export function rowsOfGroup({ body, domain }: PixelStage, uniforms: ReadonlyMap<Expr, unknown>): Expr[] | undefined {
  const { nodes } = usageOf(body);
  const uses = nodes.filter(({ args }) => args.some(({ op }) => op === 'y'));
  const isBy =
    (name: Form['op'], by: number) =>
    ({ op, args }: Expr) =>
      op === name && args[1].constant === by;
  const place = uses.find(isBy('and', GROUP_ROWS - 1));
  const isGrouped =
    place &&
    uses.every((use) => use === place || isBy('shr', Math.log2(GROUP_ROWS))(use)) &&
    nodes.every(({ op }) => op !== 'load') &&
    isMultiple(domain.height, GROUP_ROWS) === true;
  if (!isGrouped) return undefined;
  const bodies = times(GROUP_ROWS, (row) => specialised(body, new Map([[place, constant(row, 'i32')]]), uniforms));
  return bodies.every((each) => each !== undefined) ? bodies : undefined;
}
