import { isObject, show } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { mismatch } from '../core/errors.js';
import { Expr } from '../ir/expr.js';
import type { ValueRef } from '../ir/language.js';
import { metasMatch, showMeta, type Meta } from '../ir/stage.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import type { Arguments, Defined, NodeMeta, OpDefinition } from './graph.js';

/** Adds the stages of one call, and gives its result, or its results by name. */
export function expandCall(op: OpDefinition, args: Arguments, stages: StageBuilder, meta: NodeMeta): object {
  const defined = op.define(args, stages, meta);
  if (meta.kind !== 'tuple') return withExtent(complete(defined as Defined, stages, meta), meta);
  return mapValues(meta.parts, (part, key) => complete((defined as Record<string, Defined>)[key], stages, part));
}

export function withExtent(ref: ValueRef, meta: Meta): ValueRef {
  return ref.kind === 'scalar' && meta.kind === 'scalar' && meta.extent !== undefined ? ref.asSide(meta.extent) : ref;
}

/** Adds the stage that an expression is short for, and holds any other result to its metadata. */
function complete(defined: Defined, stages: StageBuilder, meta: Meta): ValueRef {
  if ((defined instanceof Expr || typeof defined === 'function') && meta.kind === 'image')
    return stages.map(meta, defined);
  if (defined instanceof Expr && meta.kind === 'scalar') return stages.scalar(meta.channels, defined);
  const actual =
    defined instanceof Expr
      ? 'an expression'
      : isObject(defined) && 'kind' in defined
        ? showMeta(defined as ValueRef)
        : show(defined);
  if (actual !== showMeta(meta) || !metasMatch(defined as ValueRef, meta))
    throw mismatch('type_mismatch', 'the result', `${showMeta(meta)} as inferred`, actual);
  return defined as ValueRef;
}
