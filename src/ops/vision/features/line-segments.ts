// The line segment detector. The backend scales the image and takes its gradients; regions then grow on the host.
import { checkFinite, invalid } from '../../../core/check.js';
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import {
  image,
  integer,
  nonNegative,
  number,
  numeric,
  oneOf,
  positive,
  setting,
  withDefault,
  type Arg,
} from '../../../graph/args.js';
import { defineOp, definitionOf } from '../../../graph/define-op.js';
import { expandCall } from '../../../graph/expand-call.js';
import type { OpDefinition } from '../../../graph/graph.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GArray } from '../../../graph/values.js';
import { mapped } from '../../../ir/coordinates.js';
import type { Expr } from '../../../ir/expr.js';
import { monotonic, plus, type Extent } from '../../../ir/extents.js';
import { below } from '../../../ir/forms.js';
import { byChannel, type ImageRef, type ScalarRef } from '../../../ir/language.js';
import { derived, type BySize } from '../../../ir/sizes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { gaussianBlur } from '../../filters/gaussian.js';
import { descale } from '../../support/convolve.js';
import type { Matching } from '../../support/types.js';
import { checkWindow } from '../../support/window.js';
import { partOf } from '../lists.js';
import { BYTES, checkBytes, marksIn } from '../marks.js';
import { bestCandidate } from './false-alarms.js';
import { LevelLines, Region } from './line-support.js';
import type { Segment } from './segments.js';

/** A straight edge. On the screen, the brighter side is to the left of the way from `from` to `to`. */
export interface LineSegment extends Segment {
  readonly width: number;
  /** The tolerance of its pixels' directions, as a share of half a turn. */
  readonly precision: number;
  /** With `refine: 'adv'`, `-log10` of how many such segments an image of noise would hold. Else -1. */
  readonly nfa: number;
}

/** The options of {@link lineSegmentDetector}. */
export interface LineSegmentOptions {
  /** `'std'`, the default, breaks arcs into straighter pieces. `'adv'` also drops the segments that noise could have made. */
  readonly refine?: 'none' | 'std' | 'adv';
  /** The image is scaled by this first, which smooths the stairs of edges. Default: 0.8. */
  readonly scale?: NumberOperand;
  /** The sigma of the blur before scaling, in pixels of the smaller image. Default: 0.6. */
  readonly sigmaScale?: NumberOperand;
  /** A bound on the gradient's error from rounding. Default: 2. */
  readonly quant?: NumberOperand;
  /** The tolerance of directions, in degrees. Default: 22.5. */
  readonly angTh?: NumberOperand;
  /** With `'adv'`, a segment's `nfa` must be above this. Default: 0. */
  readonly logEps?: NumberOperand;
  /** The least share of a segment's rectangle that its pixels fill. Default: 0.7. */
  readonly densityTh?: NumberOperand;
  /** The number of levels that gradients are ordered by. Default: 1024. */
  readonly nBins?: NumberOperand;
}

type Settings = Readonly<Record<'quant' | 'angTh' | 'logEps' | 'densityTh' | 'nBins', number>>;

const under = (limit: number, least: Arg<number>): Arg<number> =>
  numeric((subject, value) => {
    if (checkFinite(subject, value) >= limit) throw invalid(subject, `below ${limit}`, value);
    return least.parse(subject, value) as number;
  });

const WEIGHT_BITS = 8;

/** Between the two pixels around each centre, in 256ths, as OpenCV's exact linear resize has it. */
function blended(at: Expr, length: Extent, scale: number, read: (position: Expr) => Expr): Expr {
  const placed = <T>(pick: (position: number, last: number) => T): BySize<(index: number) => T> =>
    derived(
      [length],
      (count) => (index: number) => pick(Math.min(Math.max((index + 0.5) / scale - 0.5, 0), count - 1), count - 1),
    );
  const [first, second] = [0, 1].map((step) =>
    read(
      mapped(
        at,
        placed((position, last) => Math.min(Math.floor(position) + step, last)),
        below(length),
      ),
    ),
  );
  const weight = mapped(
    at,
    placed((position) => roundHalfEven((position % 1) * 2 ** WEIGHT_BITS)),
    below(2 ** WEIGHT_BITS + 1),
  );
  return first.shl(WEIGHT_BITS).add(second.sub(first).mul(weight));
}

function scaledCopy(stages: StageBuilder, src: ImageRef, scale: number, sigmaScale: number): ImageRef {
  const sigmaX = sigmaScale / Math.min(scale, 1);
  // Out to where the bell has fallen to a thousandth.
  const ksize = checkWindow(
    'the kernel size for this scale and sigmaScale',
    1 + 2 * Math.ceil(sigmaX * Math.sqrt(2 * Math.log(1000))),
  );
  const blur = { src, ksize, sigmaX, sigmaY: 0, border: 'reflect_101', borderValue: undefined };
  const smooth = expandCall(definitionOf(gaussianBlur) as OpDefinition, blur, stages, {
    kind: 'image',
    ...src.desc({}),
  }) as ImageRef;
  const [width, height] = [src.width, src.height].map((side) =>
    monotonic(`scaled by ${scale}`, [side], (length) => Math.max(roundHalfEven(length * scale), 1)),
  );
  const columns = stages.map(src.desc({ height, depth: 'u16' }), ({ x, y }) =>
    blended(y, src.height, scale, (row) => smooth.sample(x, row)),
  );
  return stages.map(src.desc({ width, height }), ({ x, y }) =>
    descale(
      blended(x, src.width, scale, (column) => columns.sample(column, y)),
      2 * WEIGHT_BITS,
    ),
  );
}

/** At each corner of pixels, twice the gradient, turned by a right angle. It is 0 on the outline, and where its square is at most `weak`. */
function levelLinesOf(stages: StageBuilder, src: ImageRef, weak: ScalarRef): ImageRef {
  const desc = { width: plus(src.width, 1), height: plus(src.height, 1), depth: 'i16', channels: 2 } as const;
  const framed = stages.map({ ...desc, ...BYTES }, ({ x, y }) => src.sample(x, y));
  const at = (dx: number, dy: number): Expr => framed.at(dx, dy, 'replicate');
  const [falling, rising] = [at(0, 0).sub(at(-1, -1)), at(0, -1).sub(at(-1, 0))];
  const [u, v] = [rising.sub(falling), rising.add(falling)];
  return stages.map(desc, ({ x, y }) => {
    const isInside = x.gt(0).and(y.gt(0)).and(x.lt(src.width)).and(y.lt(src.height));
    const counts = isInside.and(u.mul(u).add(v.mul(v)).gt(weak.value.to('i32')));
    return byChannel([counts.select(u, 0), counts.select(v, 0)]);
  });
}

/** The pixels that have a direction, by falling gradient, which a counting sort orders closely enough. */
function seedsIn(lines: LevelLines, mask: Mat, nBins: number): Int32Array {
  const { columns, starts } = marksIn(mask);
  const [lengths, seeds] = [new Float32Array(columns.length), new Int32Array(columns.length)];
  let most = 0;
  for (let y = 0; y < mask.height; y++) {
    for (let at = starts[y]; at < starts[y + 1]; at++) {
      lengths[at] = lines.lengthAt((columns[at] += y * lines.pitch));
      if (lengths[at] > most) most = lengths[at];
    }
  }
  const [firsts, perLength] = [new Int32Array(nBins + 1), (nBins - 1) / most];
  for (let at = 0; at < lengths.length; at++) firsts[nBins - ((lengths[at] * perLength) | 0)]++;
  for (let bin = 1; bin < nBins; bin++) firsts[bin] += firsts[bin - 1];
  for (let at = 0; at < lengths.length; at++)
    seeds[firsts[nBins - 1 - ((lengths[at] * perLength) | 0)]++] = columns[at];
  return seeds;
}

function segmentsIn(
  lines: LevelLines,
  mask: Mat,
  refine: LineSegmentOptions['refine'],
  scale: number,
  settings: Settings,
): LineSegment[] {
  const { angTh, logEps, densityTh, nBins } = settings;
  const seeds = seedsIn(lines, mask, nBins);
  const [region, precision, segments] = [new Region(lines, seeds), angTh / 180, [] as LineSegment[]];
  // A rectangle has two ends and a width, and is tried at 11 precisions.
  const logTests = 2.5 * Math.log10((lines.width - 1) * (lines.height - 1)) + Math.log10(11);
  const fewest = Math.max(Math.floor(-logTests / Math.log10(precision)), 2);
  // Neighbours at exactly the tolerance count.
  const cosine = Math.cos(Math.PI * precision) - 1e-12;
  for (let at = 0; at < seeds.length; at++) {
    if (!region.isFree(seeds[at])) continue;
    region.grow(seeds[at], cosine);
    if (region.size < fewest) continue;
    const found = refine === 'none' ? region.strip() : region.denseStrip(densityTh);
    if (!found) continue;
    const { strip, ...rating } =
      refine === 'adv'
        ? bestCandidate(lines, logTests, found, precision, logEps)
        : { strip: found, precision, nfa: -1 };
    if (refine === 'adv' && rating.nfa <= logEps) continue;
    const { x, y, dx, dy, shift } = strip;
    const pointAt = (along: number): Point => ({
      x: (x + along * dx - shift * dy) / scale - 0.5,
      y: (y + along * dy + shift * dx) / scale - 0.5,
    });
    segments.push({ from: pointAt(strip.start), to: pointAt(strip.end), width: strip.width / scale, ...rating });
  }
  return segments;
}

/**
 * The straight edges of a grey `u8` image, to a fraction of a pixel, with those of the strongest gradients first. It needs no threshold.
 *
 * @opencv `LineSegmentDetector`, against which about one segment in ten of a photograph has other ends.
 * @example lineSegmentDetector(gray)
 */
export const lineSegmentDetector: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 1>,
  options?: LineSegmentOptions,
) => GArray<LineSegment> = defineOp({
  name: 'lineSegmentDetector',
  links: [linkSampling],
  args: { src: image },
  options: {
    refine: withDefault(oneOf(['none', 'std', 'adv']), 'std'),
    scale: withDefault(positive, 0.8),
    sigmaScale: withDefault(positive, 0.6),
    quant: withDefault(setting(nonNegative), 2),
    angTh: withDefault(setting(under(180, positive)), 22.5),
    logEps: withDefault(setting(number), 0),
    densityTh: withDefault(setting(under(1, nonNegative)), 0.7),
    nBins: withDefault(setting(integer(1, 2 ** 20)), 1024),
  },
  returns: 'array',
  format: ({ src }) => checkBytes('src', src),
  define({ src, refine, scale, sigmaScale, ...rest }, stages) {
    const settings = settingsOf(stages, rest);
    // In a weaker gradient, rounding alone could turn the direction by more than the tolerance.
    const weak = partOf(stages, settings, 'scalar', ({ quant, angTh }: Settings) =>
      Math.min(Math.floor(((2 * quant) / Math.sin((angTh * Math.PI) / 180)) ** 2), 2 ** 30),
    );
    const lines = levelLinesOf(
      stages,
      scale === 1 ? src : scaledCopy(stages, src, scale, sigmaScale),
      weak as ScalarRef,
    );
    const mask = stages.map(lines.desc(BYTES), lines.channel(0).or(lines.channel(1)).eq(0).select(0, 1));
    return stages.host({ kind: 'array' }, [lines, mask, settings], ([field, marks, chosen]) =>
      segmentsIn(new LevelLines(field as Mat), marks as Mat, refine, scale, chosen as Settings),
    );
  },
});
