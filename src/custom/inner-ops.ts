// Ops that are called within the `define` of another. Their stages are added to its own when it reads their results.
import { mapValues, postorder } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import { blaming } from '../graph/call-site.js';
import { expandCall } from '../graph/expand-call.js';
import { givenIn } from '../graph/given.js';
import { isLate, type NodeMeta } from '../graph/graph.js';
import { isRef } from '../graph/host-values.js';
import { definition, loopEndOf, recipeOf, type GValue } from '../graph/values.js';
import { ScalarRef } from '../ir/language.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import { forUser, fromUser } from './image-ref.js';

interface Expanded {
  readonly meta: NodeMeta;
  readonly ref: object;
}

/** Calls a user's definition, in which graph values can be read as images and scalars of `stages`. */
export function withInnerOps<T>(stages: StageBuilder, define: () => T): T {
  const known = new Map<GValue, Expanded>();
  const operandsOf = (value: GValue): GValue[] => {
    const recipe = recipeOf(value);
    return recipe.kind === 'op' && !known.has(value) ? Object.values(recipe.inputs) : [];
  };

  function expanded(value: GValue): Expanded {
    const recipe = recipeOf(value);
    const ref = recipe.kind === 'constant' ? ScalarRef.constant(recipe.values) : fromUser(givenIn(recipe));
    if (isRef(ref)) return { meta: ref, ref };
    if (recipe.kind !== 'op')
      throw new FuseError('invalid_argument', 'define cannot use a placeholder; make it an argument of the op');
    const { op, params, site } = recipe;
    const inputs = mapValues(recipe.inputs, (input) => known.get(input) as Expanded);
    return blaming(op.name, site, () => {
      if (isLate(recipe) || loopEndOf(value))
        throw new FuseError(
          'unsupported',
          'within define, sizes and settings are constants, and loops use stages.state',
        );
      const meta = op.infer({ ...params, ...mapValues(inputs, (input) => input.meta) });
      return { meta, ref: expandCall(op, { ...params, ...mapValues(inputs, (input) => input.ref) }, stages, meta) };
    });
  }

  const outer = definition.expand;
  definition.expand = (root) => {
    for (const value of postorder([root], operandsOf)) if (!known.has(value)) known.set(value, expanded(value));
    return forUser(known.get(root)?.ref) as object;
  };
  try {
    return define();
  } finally {
    definition.expand = outer;
  }
}
