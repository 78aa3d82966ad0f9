import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import type { PixelFormat } from '../../core/desc.js';
import { flag, image, oneOf, scalar, withDefault } from '../../graph/args.js';
import { aliasOp, defineOp } from '../../graph/define-op.js';
import type { Computed } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef, ScalarRef, ValueRef } from '../../ir/language.js';
import type { ScalarMeta } from '../../ir/stage.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { sobelSum } from '../filters/derivatives.js';
import { checkCount, checkImageDepth, elementwise } from '../support/formats.js';
import type { Matching, ScalarOperand } from '../support/types.js';
import { isImage } from '../vision/lists.js';
import { Mark, traceEdges } from './hysteresis.js';

/** The options of {@link canny}. */
export interface CannyOptions {
  /** The size of the Sobel kernel. Default: 3. */
  readonly apertureSize?: Computed<3 | 5 | 7>;
  /** Whether to measure gradients by their true length instead of `|dx| + |dy|`. Default: false. */
  readonly l2Gradient?: boolean;
}

/** tan(22.5°) in 32768ths. tan(67.5°) is 2 more. */
const TAN_22_5 = 13573;

interface Gradient {
  readonly dx: Expr;
  readonly dy: Expr;
  /** The length, or its square under `l2Gradient`. */
  readonly strength: Expr;
}

/** The gradient of the first channel in which it is strongest. */
function strongestGradient(dx: ImageRef, dy: ImageRef, isL2: boolean): Gradient {
  const measure = (slope: Expr): Expr => (isL2 ? slope.mul(slope) : slope.abs());
  const gradients = times(dx.channels, (channel): Gradient => {
    const [across, down] = [dx.channel(channel), dy.channel(channel)];
    return { dx: across, dy: down, strength: measure(across).add(measure(down)) };
  });
  return gradients.reduce((best, next) => {
    const wins = next.strength.gt(best.strength);
    return {
      dx: wins.select(next.dx, best.dx),
      dy: wins.select(next.dy, best.dy),
      strength: best.strength.max(next.strength),
    };
  });
}

/** Whether the strength peaks here along the gradient, taken to the nearest 45°. On an axis, a plateau peaks at its start. */
function isRidge({ dx, dy }: Gradient, strengths: ImageRef): Expr {
  const at = (x: number, y: number): Expr => strengths.at(x, y, strengths.border('constant'));
  const here = strengths.value;
  const shallow = dx.abs().mul(TAN_22_5).shr(15);
  const isAcross = dy.abs().le(shallow);
  const isDown = dy.abs().gt(shallow.add(dx.abs().mul(2)));
  const diagonal = dx
    .xor(dy)
    .lt(0)
    .select(at(1, -1).max(at(-1, 1)), at(-1, -1).max(at(1, 1)));
  const rival = isAcross.select(
    at(-1, 0).max(at(1, 0).sub(1)),
    isDown.select(at(0, -1).max(at(0, 1).sub(1)), diagonal),
  );
  return here.gt(rival);
}

interface Levels {
  readonly low: ScalarRef;
  readonly high: ScalarRef;
  readonly l2Gradient: boolean;
}

export function cannyEdges(
  stages: StageBuilder,
  { src, apertureSize: ksize, ...levels }: Levels & { src: ImageRef; apertureSize: number },
): ValueRef {
  // OpenCV keeps slopes in 16 bits, so it scales down those of the widest aperture, and the levels with them.
  const scale = ksize === 7 ? 1 / 16 : 1;
  const slope = (dx: number, dy: number): ImageRef => {
    const sum = sobelSum(stages, src, { dx, dy, ksize, border: src.border('replicate') }, 'f32');
    return stages.map(src.desc({ depth: 'i16' }), scale === 1 ? sum : sum.to('f32').mul(scale));
  };
  return edgesOfSlopes(stages, slope(1, 0), slope(0, 1), levels, scale, levels.l2Gradient ? 2 ** 30 : 32767);
}

/** The levels are multiplied by `scale`, and count as `highest` if they exceed that strength. */
function edgesOfSlopes(
  stages: StageBuilder,
  dx: ImageRef,
  dy: ImageRef,
  { low, high, l2Gradient }: Levels,
  scale: number,
  highest: number,
): ValueRef {
  const result = { kind: 'image', ...dx.desc({ depth: 'u8', channels: 1 }) } as const;
  const gradient = strongestGradient(dx, dy, l2Gradient);
  const strengths = stages.map({ ...result, depth: 'i32' }, gradient.strength);

  const exceeds = (level: Expr): Expr => {
    const scaled = level.mul(scale);
    const measured = l2Gradient ? scaled.gt(0).select(scaled.mul(scaled), scaled) : scaled;
    return strengths.value.gt(measured.floor().to('i32').clamp(-1, highest));
  };
  const isCandidate = exceeds(low.value.min(high.value)).and(isRidge(gradient, strengths));
  const kind = exceeds(low.value.max(high.value)).select(Mark.strong, Mark.weak);
  return traceEdges(stages, stages.map(result, isCandidate.select(kind, 0)));
}

function formatOfEdges({ low, high }: { low: ScalarMeta; high: ScalarMeta }): PixelFormat {
  checkCount('low', low.channels, 1);
  checkCount('high', high.channels, 1);
  return { depth: 'u8', channels: 1 };
}

const ofImage: (...args: unknown[]) => unknown = defineOp({
  name: 'canny',
  links: [linkSampling],
  args: { src: image, low: scalar, high: scalar },
  options: { apertureSize: withDefault(oneOf([3, 5, 7]), 3), l2Gradient: withDefault(flag, false) },
  format(args) {
    checkImageDepth('src', args.src, ['u8']);
    return formatOfEdges(args);
  },
  define: (args, stages) => cannyEdges(stages, args),
});

const ofDerivatives: (...args: unknown[]) => unknown = defineOp({
  name: 'canny',
  links: [linkSampling],
  args: { dx: image, dy: image, low: scalar, high: scalar },
  options: { l2Gradient: withDefault(flag, false) },
  format({ dx, dy, ...levels }) {
    checkImageDepth('dx', dx, ['i16'], ' for edges from derivatives');
    elementwise({ dx, dy });
    return formatOfEdges(levels);
  },
  define({ dx, dy, ...levels }, stages) {
    if (!levels.l2Gradient) return edgesOfSlopes(stages, dx, dy, levels, 1, 2 ** 16);
    // Two squares of the least i16 would outgrow an i32. OpenCV limits the levels to the greatest.
    return edgesOfSlopes(stages, dx, stages.map(dy, dy.value.max(-32767)), levels, 1, 32767 ** 2);
  },
});

/**
 * Canny's edge detector on a `u8` image, or on its two `i16` derivatives: 255 at edges, else 0, equal to OpenCV bit for bit.
 * Ridges of the gradient above `high` are edges, and so are those above `low` that connect to one. That last search runs on
 * the CPU.
 *
 * @opencv `Canny`
 * @example canny(gray, 50, 150)
 */
export const canny = aliasOp(ofImage, (...args) =>
  (args.length > 3 && isImage(args[1]) ? ofDerivatives : ofImage)(...args),
) as {
  <D extends Depth>(
    dx: Matching<D, Channels, 'i16', Channels>,
    dy: Matching<D, Channels, 'i16', Channels>,
    low: ScalarOperand,
    high: ScalarOperand,
    options?: Pick<CannyOptions, 'l2Gradient'>,
  ): GMat<'u8', 1>;
  <D extends Depth>(
    src: Matching<D, Channels, 'u8', Channels>,
    low: ScalarOperand,
    high: ScalarOperand,
    options?: CannyOptions,
  ): GMat<'u8', 1>;
};
