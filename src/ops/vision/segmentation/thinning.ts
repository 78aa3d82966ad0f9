// Thinning peels pixels off in alternating passes. A pixel can become removable only when a neighbour goes, so each pass looks
// at a list of such pixels, and the work follows the area of the shapes, not their thickness times the image's area.
import { times, total } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { copyPixels, type Mat } from '../../../core/mat.js';
import { image, oneOf, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { GMat } from '../../../graph/values.js';
import { minus } from '../../../ir/extents.js';
import { checkImageChannels } from '../../support/formats.js';
import { overRectangle } from '../../support/rectangle.js';
import type { Matching } from '../../support/types.js';
import { BYTES, doubled } from '../marks.js';

/** The options of {@link thinning}. */
export interface ThinningOptions {
  /** Zhang and Suen's rule, which is the default, or Guo and Hall's. */
  readonly thinningType?: 'zhangsuen' | 'guohall';
}

/** Whether a pass removes a pixel. `ring` has its neighbours as 0 or 1, clockwise from the one above. */
type Rule = (ring: readonly number[], pass: number) => boolean;

const zhangSuen: Rule = (ring, pass) => {
  const [north, , east, , south, , west] = ring;
  const rises = ring.filter((bit, at) => bit < ring[(at + 1) % 8]).length;
  const isSheltered = pass === 0 ? east & south & (north | west) : north & west & (east | south);
  return rises === 1 && total(ring) >= 2 && total(ring) <= 6 && !isSheltered;
};

const guoHall: Rule = (ring, pass) => {
  const bit = (at: number): number => ring[at & 7];
  const overSides = (term: (side: number) => number): number => total([0, 2, 4, 6].map(term));
  const parts = overSides((side) => (1 - bit(side)) & (bit(side + 1) | bit(side + 2)));
  const pairs = Math.min(...[-1, 1].map((turn) => overSides((side) => bit(side) | bit(side + turn))));
  const side = pass === 0 ? 6 : 2;
  const isSheltered = bit(side) & (bit(side - 2) | bit(side - 1) | (1 - bit(side + 1)));
  return parts === 1 && pairs >= 2 && pairs <= 3 && !isSheltered;
};

/** The bits of a pixel. A listed one has at least one of the two passes still to come since its neighbours last changed. */
const [SET, FIXED, DUE_TWICE, DUE_ONCE] = [1, 2, 4, 8];

/** `verdicts` has a bit for each pass, for each ring of neighbours. */
function peel({ data: pixels, width, height, stride }: Mat, verdicts: Uint8Array): void {
  const ring = Int32Array.of(-stride, 1 - stride, 1, stride + 1, stride, stride - 1, -1, -stride - 1);
  let [list, gone] = [new Int32Array(1024), new Int32Array(1024)];
  let count = 0;
  for (let y = 1; y < height - 1; y++) {
    for (let pixel = y * stride + 1, end = pixel + width - 2; pixel < end; pixel++) {
      if ((pixels[pixel] & DUE_TWICE) === 0) continue;
      if (count === list.length) list = doubled(list);
      list[count++] = pixel;
    }
  }
  for (let pass = 1; count > 0; pass ^= 3) {
    while (gone.length < count) gone = doubled(gone);
    let [kept, removed] = [0, 0];
    for (let at = 0; at < count; at++) {
      const pixel = list[at];
      let bits = 0;
      for (let way = 0; way < 8; way++) bits |= (pixels[pixel + ring[way]] & SET) << way;
      if (verdicts[bits] & pass) gone[removed++] = pixel;
      else if (pixels[pixel] & DUE_TWICE) pixels[(list[kept++] = pixel)] = SET | DUE_ONCE;
      else pixels[pixel] = SET;
    }
    count = kept;
    for (let at = 0; at < removed; at++) pixels[gone[at]] = 0;
    for (let at = 0; at < removed; at++) {
      if (count + 8 > list.length) list = doubled(list);
      for (let way = 0; way < 8; way++) {
        const pixel = gone[at] + ring[way];
        if (pixels[pixel] === SET) list[count++] = pixel;
        if ((pixels[pixel] & (SET | FIXED)) === SET) pixels[pixel] = SET | DUE_TWICE;
      }
    }
  }
}

/**
 * Thins the shapes of pixels that are not 0 to lines one pixel wide, which are 255. The image's outermost pixels are never
 * removed. On images of 0 and 255 it equals the function of OpenCV's ximgproc module bit for bit.
 *
 * @opencv `ximgproc::thinning`
 * @example thinning(binary)
 */
export const thinning: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  options?: ThinningOptions,
) => GMat<'u8', 1> = defineOp({
  name: 'thinning',
  args: { src: image },
  options: { thinningType: withDefault(oneOf(['zhangsuen', 'guohall']), 'zhangsuen') },
  format({ src }) {
    checkImageChannels('src', src, 1);
    return BYTES;
  },
  define({ src, thinningType }, stages, result) {
    const removes = thinningType === 'zhangsuen' ? zhangSuen : guoHall;
    const verdicts = Uint8Array.from({ length: 256 }, (_, bits) => {
      const ring = times(8, (way) => (bits >> way) & 1);
      return Number(removes(ring, 0)) + 2 * Number(removes(ring, 1));
    });
    const shapes = stages.map(result, src.value.ne(0).select(SET, 0));
    const window = { width: 3, height: 3, anchor: { x: 1, y: 1 }, border: shapes.border('replicate') };
    const isBuried = overRectangle(stages, shapes, 'min', window).eq(SET);
    const start = stages.map(result, ({ x, y }) => {
      const isInside = x
        .min(y)
        .gt(0)
        .and(x.lt(minus(src.width, 1)).and(y.lt(minus(src.height, 1))));
      return shapes.value.eq(0).select(0, isInside.select(isBuried.select(SET, SET | DUE_TWICE), SET | FIXED));
    });
    const thin = stages.host(result, [start], ([input], output) => {
      copyPixels(input as Mat, output as Mat);
      peel(output as Mat, verdicts);
    }) as typeof start;
    return thin.value.ne(0).select(255, 0);
  },
});
