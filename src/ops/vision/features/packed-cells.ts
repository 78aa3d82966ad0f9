// A layout of the Hough space for pixels that vote in random order, which is bound by memory. It holds only the distances
// that the image reaches, counted from its centre. Neighbouring angles then have near columns, and share cache lines.
import { roundUp } from '../../../core/collections.js';
import { INT_MAX, INT_MIN } from '../../../core/depth.js';
import type { Size } from '../../../core/desc.js';
import type { Expr } from '../../../ir/expr.js';
import { tableOf } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import { derived, type BySize } from '../../../ir/sizes.js';
import { rounded, type HoughSpace } from './hough-space.js';

/** The angles whose cells alternate. */
const GROUP = 8;

/** More than floats round a distance by, in the units of `withdraw`. */
const FLOAT_ERROR = 256;

/** The layout for one size of image. */
export class PackedCells {
  readonly count: number;
  /** Where column 0 of each angle would be. */
  readonly #starts: Int32Array;
  /** How far a distance in fixed point can be from that in floats. */
  readonly #doubt: number;

  private constructor(
    readonly space: HoughSpace,
    readonly distances: number,
    readonly origin: number,
    { width, height }: Size,
    rho: number,
  ) {
    const reach = Math.ceil(Math.hypot(width, height) / 2 / rho) + 2;
    const columns = 2 * reach + 1;
    this.count = roundUp(space.angles, GROUP) * columns;
    this.#starts = Int32Array.from(space.cosines, (cosine, angle) => {
      const centre = origin + Math.round((width * cosine + height * space.sines[angle]) / 2);
      return (Math.floor(angle / GROUP) * columns + reach - centre) * GROUP + (angle % GROUP);
    });
    this.#doubt = ((width + height) >> 1) + FLOAT_ERROR;
  }

  static of(space: HoughSpace, image: Shape, rho: number): BySize<PackedCells> {
    return derived(
      [space.distances, space.origin, image.width, image.height],
      (distances, origin, width, height) => new PackedCells(space, distances, origin, { width, height }, rho),
    );
  }

  /** The cell of `layout` that a point votes for. */
  static cellOf(space: HoughSpace, layout: BySize<PackedCells>, point: (channel: number) => Expr, angle: Expr): Expr {
    const starts = derived([layout], (cells) => [...cells.#starts]);
    const startOf = tableOf(starts, 'i32', { length: space.angles, bounds: { min: INT_MIN, max: INT_MAX } });
    return space.columnOf(point, angle).mul(GROUP).add(startOf(angle));
  }

  /** Takes the votes of some pixels back. Rounding as floats do is slow here, and matters only near a tie. */
  withdraw(votes: Int16Array | Int32Array, columns: Int32Array, rows: Int32Array): void {
    const { angles, cosines, sines } = this.space;
    const { distances, origin } = this;
    const bits = Math.max(30 - Math.ceil(Math.log2(distances)), 0) | 0;
    const unit = 1 << bits;
    const doubt = this.#doubt;
    const offset = ((origin + 0.5) * unit + doubt) | 0;
    for (let angle = 0; angle < angles; angle++) {
      const start = this.#starts[angle];
      const across = rounded(cosines[angle] * unit);
      const down = rounded(sines[angle] * unit);
      for (let at = 0; at < columns.length; at++) {
        const x = columns[at];
        const y = rows[at];
        const fine = (Math.imul(x, across) + Math.imul(y, down) + offset) | 0;
        const column =
          (fine & (unit - 1)) > 2 * doubt
            ? fine >> bits
            : origin + rounded(Math.fround(Math.fround(x * cosines[angle]) + Math.fround(y * sines[angle])));
        votes[(start + Math.imul(column, GROUP)) | 0]--;
      }
    }
  }
}
