import type { Expr } from '../../../ir/expr.js';
import { greater, minus } from '../../../ir/extents.js';
import type { ImageRef } from '../../../ir/language.js';

/** Bilinear, with the edges repeated. A position that is NaN reads the first row or column. */
export function between(src: ImageRef, position: readonly Expr[], type: 'f32' | 'f64', channel?: number): Expr {
  const [[left, across], [top, down]] = [src.width, src.height].map((length, axis) => {
    const inside = position[axis].gt(0).select(position[axis].min(minus(length, 1)), 0);
    const whole = inside
      .floor()
      .to('i32')
      .clamp(0, greater(minus(length, 2), 0));
    return [whole, inside.sub(whole.to('f32')).to(type)];
  });
  const mix = (at: (step: number) => Expr, share: Expr): Expr => at(1).sub(at(0)).mul(share).add(at(0));
  return mix((dy) => mix((dx) => src.sample(left.add(dx), top.add(dy), channel).to(type), across), down);
}
