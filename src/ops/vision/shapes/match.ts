import { checkOptions } from '../../../core/check.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import { oneOf } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { GScalar } from '../../../graph/values.js';
import { linkSampling } from '../../../stages/links.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { checkPoints, isConstant, plainOr, type ListOperand } from '../lists.js';
import { imageOrPoints, invariantsOf, invariantsOfPolygon, momentsOf } from './moments.js';

/** How {@link matchShapes} compares the logarithms of the invariants. */
export type ShapeMatchMethod = 'i1' | 'i2' | 'i3';

const METHOD = oneOf(['i1', 'i2', 'i3']);

/** A smaller invariant is mostly noise, which its logarithm would magnify. */
const NEGLIGIBLE = 1e-5;

function unlikeness(first: readonly number[], second: readonly number[], method: ShapeMatchMethod): number {
  if (first.some(Boolean) !== second.some(Boolean)) return Infinity;
  return first.reduce((sum, own, at) => {
    if (Math.min(Math.abs(own), Math.abs(second[at])) <= NEGLIGIBLE) return sum;
    const [a, b] = [own, second[at]].map((value) => Math.sign(value) * Math.log10(Math.abs(value)));
    if (a === b) return sum;
    return method === 'i3'
      ? Math.max(sum, Math.abs((a - b) / a))
      : sum + Math.abs(method === 'i1' ? 1 / a - 1 / b : a - b);
  }, 0);
}

/**
 * How unlike two shapes are, whatever their place, size and angle. Each is an outline or an image of one channel. With `a` and `b`
 * for the signed logarithms of their Hu moments, `'i1'` sums `|1/a - 1/b|`, `'i2'` sums `|a - b|`, and `'i3'` is the largest
 * `|a - b| / |a|`. It is Infinity if just one shape has no area.
 *
 * @opencv `matchShapes`, with which it agrees to rounding.
 * @example matchShapes(points, movedPoints, 'i1')
 */
export const matchShapes = plainOr(
  defineOp({
    name: 'matchShapes',
    links: [linkSampling],
    args: { a: imageOrPoints, b: imageOrPoints, method: METHOD },
    returns: 'scalar',
    format({ a, b }) {
      if (a.kind === 'image') checkImageChannels('a', a, 1);
      if (b.kind === 'image') checkImageChannels('b', b, 1);
      return { channels: 1 };
    },
    size: () => ({ width: 1, height: 1 }),
    define: ({ a, b, method }, stages) =>
      stages.host(
        { kind: 'scalar', channels: 1 },
        [momentsOf(stages, 'a', a), momentsOf(stages, 'b', b)],
        ([first, second]) => [unlikeness(invariantsOf(first), invariantsOf(second), method)],
      ),
  }),
  (args) => args.length <= 4 && args.every(isConstant),
  ([a, b, method, options]) => {
    checkOptions(options, []);
    const chosen = METHOD.parse('method', method) as ShapeMatchMethod;
    return unlikeness(invariantsOfPolygon(checkPoints('a', a)), invariantsOfPolygon(checkPoints('b', b)), chosen);
  },
) as {
  (a: readonly Point[], b: readonly Point[], method: ShapeMatchMethod): number;
  <D extends Depth, C extends Channels, E extends Depth, K extends Channels>(
    a: ListOperand<Point> | Matching<D, C, Depth, 1>,
    b: ListOperand<Point> | Matching<E, K, Depth, 1>,
    method: ShapeMatchMethod,
  ): GScalar;
};
