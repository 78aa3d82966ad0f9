// Rosten and Drummond's segment test. Every pixel gets its score from minima and maxima of bytes, with no branch.
import { checkInteger } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { flag, image, oneOf, optional, uniform, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import type { GArray } from '../../../graph/values.js';
import type { Expr } from '../../../ir/expr.js';
import { minus } from '../../../ir/extents.js';
import type { ImageRef, ScalarRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkShortcuts } from '../../../stages/links.js';
import type { MaskOption, Matching } from '../../support/types.js';
import { marksIn } from '../marks.js';
import { detectorFormat, NO_ANGLE, type Keypoint } from './keypoint.js';

/** A quarter of each ring, as `[x, y]`. Turning it gives the rest. */
// prettier-ignore
const QUARTERS = {
  '9_16': [[3, 0], [3, 1], [2, 2], [1, 3]],
  '7_12': [[2, 0], [2, 1], [1, 2]],
  '5_8': [[1, 0], [1, 1]],
};

/** How many pixels in a row must differ from the centre, and how many the ring has. */
export type FastType = '9_16' | '7_12' | '5_8';

/** No corner is nearer to an edge, whatever its ring. */
export const FAST_MARGIN = 3;

/** The options of {@link fast}. */
export interface FastOptions<D extends Depth = 'u8', C extends Channels = 1> extends MaskOption<D, C> {
  /** The pixels of an arc are all brighter than the centre, or all darker, by more than this. Default: 10. */
  readonly threshold?: NumberOperand;
  /** Whether a corner must be stronger than its eight neighbours. Default: true. */
  readonly nonmaxSuppression?: boolean;
  /** The length of an arc, and of the ring that it lies on. Default: `'9_16'`. */
  readonly type?: FastType;
}

export const fastThreshold = uniform((subject, value) => checkInteger(subject, value, 0, 255));

type Extreme = 'min' | 'max';

const extremeOf = (values: readonly Expr[], extreme: Extreme): Expr => values.reduce((a, b) => a[extreme](b));

/** The `outer` extreme over all arcs of half the ring and one pixel, of the `inner` extreme of each. */
function overArcs(ring: readonly Expr[], inner: Extreme, outer: Extreme): Expr {
  const at = (index: number): Expr => ring[index % ring.length];
  // Neighbouring arcs share their halves, and so do those.
  const along = (start: number, length: number): Expr => {
    if (length === 1) return at(start);
    const head = 2 ** Math.ceil(Math.log2(length) - 1);
    return along(start, head)[inner](along(start + head, length - head));
  };
  const half = ring.length / 2;
  // Two arcs differ only in one end each.
  const pairs = times(half, (pair) => along(2 * pair + 1, half)[inner](at(2 * pair)[outer](at(2 * pair + half + 1))));
  return extremeOf(pairs, outer);
}

/** For each corner, the least difference along its best arc; elsewhere 0. */
export function cornerContrasts(stages: StageBuilder, src: ImageRef, threshold: ScalarRef, type: FastType): ImageRef {
  const quarter = QUARTERS[type];
  const ring = times(4, (turns) =>
    quarter.map(([x, y]) => {
      const sides = [x, y, -x, -y];
      return src.at(sides[(4 - turns) % 4] + 0, sides[(5 - turns) % 4] + 0, 'replicate');
    }),
  ).flat();
  const contrastOf = (bright: Expr, dark: Expr): Expr => bright.sub(src.value).max(0).max(src.value.sub(dark).max(0));
  const contrast = contrastOf(overArcs(ring, 'min', 'max'), overArcs(ring, 'max', 'min'));
  // An arc holds one of any two opposite pixels, which rules out most blocks of a smooth image.
  const opposites = (extreme: Extreme): Expr[] =>
    [0, quarter.length].map((index) => ring[index][extreme](ring[index + ring.length / 2]));
  const bound = contrastOf(extremeOf(opposites('max'), 'min'), extremeOf(opposites('min'), 'max'));
  const least = threshold.value.saturate('u8');
  return stages.map(src, ({ x, y }) => {
    const isInner = [x.ge(FAST_MARGIN), x.lt(minus(src.width, FAST_MARGIN))]
      .concat(y.ge(FAST_MARGIN), y.lt(minus(src.height, FAST_MARGIN)))
      .reduce((a, b) => a.and(b));
    return bound.le(least).select(0, isInner.select(contrast.le(least).select(0, contrast), 0));
  });
}

/** The contrasts that are above their neighbours'. A contrast of 1 has a response of 0, like no corner. */
export function peaksOf(contrasts: ImageRef): Expr {
  const around = [0, 1, 2, 3, 5, 6, 7, 8].map((at) => contrasts.at((at % 3) - 1, Math.floor(at / 3) - 1, 'replicate'));
  return contrasts.value.le(extremeOf(around, 'max').max(1)).select(0, contrasts.value);
}

function listed(contrasts: Mat): Keypoint[] {
  const { columns, starts } = marksIn(contrasts);
  const { data, stride, height } = contrasts;
  const corners: Keypoint[] = [];
  for (let y = 0; y < height; y++) {
    for (let at = starts[y]; at < starts[y + 1]; at++) {
      const x = columns[at];
      corners.push({ x, y, size: 2 * FAST_MARGIN + 1, angle: NO_ANGLE, response: data[y * stride + x] - 1, octave: 0 });
    }
  }
  return corners;
}

/**
 * The FAST corners of a grey image, row by row. A corner's `response` is the highest threshold that would find it.
 *
 * @opencv `FAST`, whose keypoints it has exactly with the ring of 16. OpenCV misses some corners of the smaller rings.
 * @example fast(gray, { threshold: 20 })
 */
export const fast: <D extends Depth, C extends Channels, MD extends Depth = 'u8', MC extends Channels = 1>(
  src: Matching<D, C, 'u8', 1>,
  options?: FastOptions<MD, MC>,
) => GArray<Keypoint> = defineOp({
  name: 'fast',
  links: [linkShortcuts],
  args: { src: image },
  options: {
    threshold: withDefault(fastThreshold, 10),
    nonmaxSuppression: withDefault(flag, true),
    type: withDefault(oneOf(['9_16', '7_12', '5_8']), '9_16'),
    mask: optional(image),
  },
  returns: 'array',
  format: detectorFormat,
  define({ src, threshold, nonmaxSuppression, type, mask }, stages) {
    const contrasts = cornerContrasts(stages, src, threshold, type);
    const kept = nonmaxSuppression ? peaksOf(contrasts) : contrasts.value;
    const corners = stages.map(src, mask ? mask.value.eq(0).select(0, kept) : kept);
    return stages.host({ kind: 'array' }, [corners], ([mat]) => listed(mat as Mat));
  },
});
