import { times } from '../../core/collections.js';
import { DEPTHS, isFloatDepth } from '../../core/depth.js';
import { lift, type Expr } from '../../ir/expr.js';
import type { ImageRef } from '../../ir/language.js';
import { areaOf } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { atChannel } from '../../ir/walk.js';
import { addReduce } from '../../stages/reduce.js';
import { sumOf } from './convolve.js';

/** Totals of an image under an optional mask, each a double for every channel. Those of integers are exact. */
export class Totals {
  constructor(
    readonly stages: StageBuilder,
    readonly src: ImageRef,
    readonly mask: ImageRef | undefined,
  ) {}

  /** The sum of any term over the pixels that count. */
  of(term: Expr): Expr {
    return addReduce(this.stages, 'add', this.src, this.masked(term, 0)).value;
  }

  count(): Expr {
    const { stages, src, mask } = this;
    return mask ? addReduce(stages, 'add', mask, mask.value.ne(0).select(1, 0)).value : lift(areaOf(src), 'f64');
  }

  /** 0 if no pixel counts. */
  averageOf(sum: Expr): Expr {
    return sum.div(this.count().max(1));
  }

  magnitudes(): Expr {
    const { value, depth } = this.src;
    // The magnitude of the least i32 fits only as a negative number.
    return depth === 'i32' ? this.of(value.min(value.mul(-1))).abs() : this.of(value.abs());
  }

  /** The sum of products. One that outgrows an i32 is summed in parts. */
  products(other: ImageRef): Expr {
    const { depth, value } = this.src;
    if (isFloatDepth(depth)) return this.of(this.widened(value).mul(this.widened(other.value)));
    const product = value.mul(other.value);
    if (depth === 'u16')
      return this.of(product.shru(16))
        .mul(2 ** 16)
        .add(this.of(product.and(0xffff)));
    if (depth !== 'i32') return this.of(product);
    const [a, b] = [value, other.value].map(halvesOf);
    const crossed = this.of(a.high.mul(b.low));
    const middle = other.id === this.src.id ? crossed.mul(2) : crossed.add(this.of(a.low.mul(b.high)));
    return this.of(a.high.mul(b.high))
      .mul(2 ** 16)
      .add(middle)
      .mul(2 ** 16)
      .add(this.of(a.low.mul(b.low)));
  }

  /** A float in the type that terms are computed in. */
  widened(value: Expr): Expr {
    return value.to(this.stages.accumulatorFor(this.src.depth));
  }

  /** The least and the greatest element of each channel, without NaN. If none counts, the least is the greater. */
  extremes(): [Expr, Expr] {
    const { stages, src } = this;
    const { min, max } = DEPTHS[src.depth];
    return [
      addReduce(stages, 'min', src, this.masked(src.value, max)).value,
      addReduce(stages, 'max', src, this.masked(src.value, min)).value,
    ];
  }

  /** Combines a per-channel value over the channels. */
  overChannels(value: Expr, combine: 'add' | 'min' | 'max'): Expr {
    const parts = times(this.src.channels, (channel) => atChannel(value, channel));
    return combine === 'add' ? sumOf(parts) : parts.reduce((best, part) => best[combine](part));
  }

  norm(kind: 'l1' | 'l2' | 'inf'): Expr {
    if (kind === 'l1') return this.overChannels(this.magnitudes(), 'add');
    if (kind === 'l2') return this.overChannels(this.products(this.src), 'add').sqrt();
    const { stages, src } = this;
    if (src.depth !== 'i32')
      return this.overChannels(addReduce(stages, 'max', src, this.masked(src.value.abs(), 0)).value, 'max').max(0);
    return this.overChannels(
      addReduce(stages, 'min', src, this.masked(src.value.min(src.value.mul(-1)), 0)).value.abs(),
      'max',
    );
  }

  /** `neutral` where the pixel does not count. */
  masked(term: Expr, neutral: number): Expr {
    return this.mask ? this.mask.value.ne(0).select(term, neutral) : term;
  }
}

/** Signed halves, so that a small number has no high half to cancel against its low one. */
function halvesOf(value: Expr): { high: Expr; low: Expr } {
  return { high: value.shr(16).add(value.shr(15).and(1)), low: value.shl(16).shr(16) };
}
