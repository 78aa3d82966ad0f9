// Edge pixels vote for centres along their gradients, and each centre then looks for its radius.
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { checkPositive, image, integer, positive, setting, uniform, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf, type Settings } from '../../../graph/settings.js';
import type { GArray } from '../../../graph/values.js';
import { byChannel } from '../../../ir/language.js';
import { linkSampling } from '../../../stages/links.js';
import { sobelSum } from '../../filters/derivatives.js';
import { cannyEdges } from '../../edges/canny.js';
import type { Matching } from '../../support/types.js';
import { checkBytes, marksIn, type Marks } from '../marks.js';
import { spacer } from './good-features.js';
import { peaksIn, rounded } from './hough-space.js';

/** A circle, in pixels. */
export interface Circle {
  readonly center: Point;
  readonly radius: number;
}

/** A circle, and the number of edge pixels on it. */
export interface HoughCircle extends Circle {
  readonly votes: number;
}

/** The options of {@link houghCircles}. */
export interface HoughCirclesOptions {
  /** The higher level of Canny's detector. The lower is half of it. Default: 100. */
  readonly param1?: NumberOperand;
  /** A circle needs more votes than this. Default: 100. */
  readonly param2?: NumberOperand;
  /** The smallest radius to look for. Default: 0. */
  readonly minRadius?: NumberOperand;
  /** The largest radius to look for. Default: 0, which is the image's longer side. */
  readonly maxRadius?: NumberOperand;
}

interface Search {
  /** The pixels in one cell of the accumulator. */
  readonly cell: number;
  readonly least: number;
  readonly most: number;
}

const FRACTION_BITS = 10;
const BINS_PER_CELL = 10;

function centreVotes(
  { columns, starts }: Marks,
  slopes: Mat,
  { cell, least, most }: Search,
): { votes: Int32Array; stride: number } {
  const [width, height] = [Math.ceil(slopes.width / cell) | 0, Math.ceil(slopes.height / cell) | 0];
  const [stride, scale] = [width + 2, 2 ** FRACTION_BITS / cell];
  const votes = new Int32Array(stride * (height + 2));
  function cast(x: number, y: number, stepX: number, stepY: number): void {
    let [fineX, fineY] = [(x + least * stepX) | 0, (y + least * stepY) | 0];
    for (let left = (most - least) | 0; left >= 0; left--, fineX = (fineX + stepX) | 0, fineY = (fineY + stepY) | 0) {
      const column = fineX >> FRACTION_BITS;
      const row = fineY >> FRACTION_BITS;
      if ((column | row | (width - 1 - column) | (height - 1 - row)) < 0) break;
      votes[Math.imul(row, stride) + column]++;
    }
  }
  for (let y = 0; y < slopes.height; y++) {
    for (let mark = starts[y]; mark < starts[y + 1]; mark++) {
      const at = y * slopes.stride + 2 * columns[mark];
      const unit = scale / Math.sqrt(slopes.data[at] ** 2 + slopes.data[at + 1] ** 2);
      const [stepX, stepY] = [rounded(slopes.data[at] * unit), rounded(slopes.data[at + 1] * unit)];
      for (let sign = -1; sign <= 1; sign += 2)
        cast(rounded(columns[mark] * scale), rounded(y * scale), Math.imul(sign, stepX), Math.imul(sign, stepY));
    }
  }
  return { votes, stride };
}

/** The ring, one cell wide, whose edge pixels are densest. */
function bestRing(
  { columns, starts }: Marks,
  center: Point,
  { cell, least, most }: Search,
  bins: Int32Array,
): HoughCircle {
  bins.fill(0);
  const { x: centerX, y: centerY } = center;
  const [perPixel, lastBin, end] = [BINS_PER_CELL / cell, bins.length - 1, Math.min(centerY + most, starts.length - 2)];
  for (let y = Math.max(Math.ceil(centerY - most), 0) | 0; y <= end; y++) {
    const down = (y - centerY) * (y - centerY);
    const half = Math.sqrt(most * most - down);
    const [left, right] = [Math.ceil(centerX - half) | 0, Math.floor(centerX + half) | 0];
    let first = starts[y];
    for (let count = starts[y + 1] - first; count > 0; count >>= 1)
      first += ((columns[first + (count >> 1)] - left) >> 31) & ((count + 1) >> 1);
    for (let mark = first, last = starts[y + 1]; mark < last && columns[mark] <= right; mark++) {
      const across = columns[mark] - centerX;
      const beyond = Math.sqrt(across * across + down) - least;
      if (beyond >= 0) bins[Math.min(rounded(beyond * perPixel), lastBin)]++;
    }
  }
  let [radius, votes] = [0, 0];
  for (let bin = bins.length - 1; bin > 0; bin--) {
    if (bins[bin] === 0) continue;
    const outer = bin;
    let count = 0;
    while (bin > outer - BINS_PER_CELL && bin >= 0) count += bins[bin--];
    const middle = ((outer + bin) / 2 / BINS_PER_CELL) * cell + least;
    if (count * radius >= votes * middle) [radius, votes] = [middle, count];
  }
  return { center, radius, votes };
}

/**
 * The circles in a grey `u8` image, most votes first. Centres are found to `dp` pixels, and lie at least `minDist` apart.
 *
 * @opencv `HoughCircles`, whose circles it has on clean images, to a hundredth of a pixel.
 * @example houghCircles(gray, 1, 20, { param2: 30, minRadius: 5 })
 */
export const houghCircles: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 1>,
  dp: NumberOperand,
  minDist: NumberOperand,
  options?: HoughCirclesOptions,
) => GArray<HoughCircle> = defineOp({
  name: 'houghCircles',
  links: [linkSampling],
  args: { src: image, dp: setting(positive), minDist: setting(positive) },
  options: {
    param1: withDefault(uniform(checkPositive), 100),
    param2: withDefault(setting(positive), 100),
    minRadius: withDefault(setting(integer(0, 2 ** 19)), 0),
    maxRadius: withDefault(setting(integer(0, 2 ** 19)), 0),
  },
  returns: 'array',
  format: ({ src }) => checkBytes('src', src),
  define({ src, param1: high, ...settings }, stages) {
    const low = stages.scalar(1, high.value.mul(0.5).floor().max(1));
    const edges = cannyEdges(stages, { src, low, high, apertureSize: 3, l2Gradient: false });
    const slopes = [1, 0].map((dx) =>
      sobelSum(stages, src, { dx, dy: 1 - dx, ksize: 3, border: src.border('replicate') }, 'f32'),
    );
    const gradients = stages.map(src.desc({ depth: 'i16', channels: 2 }), byChannel(slopes));
    return stages.host(
      { kind: 'array' },
      [edges, gradients, settingsOf(stages, settings)],
      ([edgeMat, slopeMat, chosen]) => {
        const { dp, minDist, param2, minRadius: least, maxRadius } = chosen as Settings<typeof settings>;
        const { width, height } = edgeMat as Mat;
        const wanted = maxRadius || Math.max(width, height);
        const search = { cell: Math.max(dp, 1), least, most: wanted > least ? wanted : least + 2 };
        const marks = marksIn(edgeMat as Mat);
        const { votes, stride } = centreVotes(marks, slopeMat as Mat, search);
        const bins = new Int32Array(Math.max(rounded(((search.most - least) / search.cell) * BINS_PER_CELL), 1));
        const accepts = spacer(minDist);
        return peaksIn(votes, stride, param2)
          .map((at) => ({ x: ((at % stride) + 0.5) * search.cell, y: (Math.floor(at / stride) + 0.5) * search.cell }))
          .map((center) => bestRing(marks, center, search, bins))
          .filter((circle) => circle.votes > param2)
          .sort(
            (a, b) => b.votes - a.votes || b.radius - a.radius || a.center.x - b.center.x || a.center.y - b.center.y,
          )
          .filter(({ center }) => accepts(center));
      },
    );
  },
});
