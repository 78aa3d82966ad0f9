import { roundHalfEven } from '../../core/depth.js';
import { showSize, type Rect, type Size } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { image } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import { movingRect, shapeOfSides, type RectOperand } from '../../graph/geometry-args.js';
import type { Expr } from '../../ir/expr.js';
import { atMost, minus, plus, type Extent } from '../../ir/extents.js';
import { ScalarRef } from '../../ir/language.js';
import { boundDesc, hintedSize } from '../../ir/shapes.js';
import { isValid } from '../../ir/sizes.js';
import type { HostFunction } from '../../ir/stage.js';
import { linkSampling } from '../../stages/links.js';
import { checkCount } from '../support/formats.js';
import type { SameFormat } from '../support/types.js';

export function checkInside(subject: string, src: Size, rect: Rect): void {
  const { x, y, width, height } = rect;
  if (x >= 0 && y >= 0 && x + width <= src.width && y + height <= src.height) return;
  throw mismatch('size_mismatch', subject, `inside the ${showSize(src)} image`, `${showSize(rect)} at (${x}, ${y})`);
}

/**
 * The part of an image inside `rect`, which is a whole image to the ops that follow. What comes from the graph is rounded,
 * and fails the run if it makes the rectangle empty or puts it outside.
 *
 * @opencv `Mat(image, rect)`, which it equals bit for bit.
 * @example crop(rgb, { x: 10, y: 10, width: 40, height: 30 })
 */
export const crop: SameFormat<[rect: RectOperand]> = defineOp({
  name: 'crop',
  links: [linkSampling],
  args: { src: image, rect: movingRect },
  format({ src, rect }) {
    for (const key of ['x', 'y'] as const)
      if (typeof rect[key] !== 'number') checkCount(`rect.${key}`, rect[key].channels, 1);
    return src;
  },
  size({ src, rect }) {
    const shape = shapeOfSides(rect);
    const [x, y] = [rect.x, rect.y].map((at) => (typeof at === 'number' ? at : 0));
    const fits = isValid(atMost(plus(shape.width, x), src.width)) && isValid(atMost(plus(shape.height, y), src.height));
    if (!fits) checkInside('rect', hintedSize(src), { ...hintedSize(shape), x, y });
    return shape;
  },
  define({ src, rect }, stages, result) {
    if (typeof rect.x === 'number' && typeof rect.y === 'number') {
      const [left, top] = [rect.x, rect.y];
      return stages.map(result, ({ x, y }) => src.sample(x.add(left), y.add(top)));
    }
    const corner = [rect.x, rect.y].map((at) => (typeof at === 'number' ? ScalarRef.constant([at]) : at));
    const checked: HostFunction = (values, _, { sizes }) => {
      const [x, y] = (values as number[][]).map(([at]) => roundHalfEven(at));
      checkInside('rect', boundDesc(src, sizes), { ...boundDesc(result, sizes), x, y });
      return [x, y];
    };
    const [left, top] = (stages.host({ kind: 'scalar', channels: 2 }, corner, checked) as ScalarRef).parts;
    const moved = (at: Expr, by: Expr, room: Extent): Expr => at.add(by.to('i32').clamp(0, room));
    return stages.map(result, ({ x, y }) =>
      src.sample(moved(x, left, minus(src.width, result.width)), moved(y, top, minus(src.height, result.height))),
    );
  },
});
