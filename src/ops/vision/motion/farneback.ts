// Farneback's flow. A quadratic is fitted around each pixel of both images. A shift changes only a quadratic's linear part,
// so each pixel gives two equations for its shift, and those of a window are solved together by least squares.
import { checkFinite, invalid } from '../../../core/check.js';
import { times, total } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { FuseError } from '../../../core/errors.js';
import { flag, image, integer, nonNegative, numeric, optional, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import type { GMat } from '../../../graph/values.js';
import { constant, lift, type Expr } from '../../../ir/expr.js';
import { minus, type Extent } from '../../../ir/extents.js';
import { byChannel, positionIn, type ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { gaussianWeights } from '../../filters/gaussian.js';
import { convolveSeparable, weightedSum } from '../../support/convolve.js';
import { checkImageChannels, checkImageDepth } from '../../support/formats.js';
import { overRectangle } from '../../support/rectangle.js';
import type { Matching } from '../../support/types.js';
import { between } from './between.js';
import { blurFor, enlargedFlow, levelsOf, shrunkFlow, shrunkImage } from './flow-levels.js';

/** The options of {@link calcOpticalFlowFarneback}, with the defaults of OpenCV's `FarnebackOpticalFlow`. */
export interface FarnebackOptions {
  /** The size of each level against the one below, between 0 and 1. Default: 0.5. */
  readonly pyrScale?: NumberOperand;
  /** How often the images are shrunk, while their sides stay at least 32. Default: 5. */
  readonly levels?: NumberOperand;
  /** The side of the window whose pixels share a flow. Default: 13. */
  readonly winSize?: NumberOperand;
  /** The steps on each level. Default: 10. */
  readonly iterations?: NumberOperand;
  /** How far from a pixel its quadratic is fitted. Default: 5. */
  readonly polyN?: NumberOperand;
  /** The spread of the weights of that fit, or 0 for 0.3 times `polyN`. Default: 1.1. */
  readonly polySigma?: NumberOperand;
  /** Whether the window has Gaussian weights, instead of equal ones. Default: false. */
  readonly gaussian?: boolean;
  /** A flow to start from, such as the previous frame's. Default: none. */
  readonly initial?: ImageOperand<'f32', 2> | GMat;
}

/** Every step on every level is code of its own. */
const MOST_STEPS = 512;

/** Below this, a pixel's neighbours have next to no weight, and no quadratic can be fitted. */
const LEAST_SIGMA = 0.2;

/** The quadratic around each pixel. An image has at most four channels, so the fifth coefficient is apart. */
interface Quadratics {
  /** The coefficients of x, y, x² and y². */
  readonly main: ImageRef;
  /** That of xy. */
  readonly cross: ImageRef;
}

/**
 * Under separable weights, 1, x, y, x² less its mean, y² less its mean, and xy are orthogonal. So each coefficient is one
 * filter.
 */
function fitted(stages: StageBuilder, src: ImageRef, reach: number, sigma: number): Quadratics {
  const bell = gaussianWeights(2 * reach + 1, sigma);
  const moment = (power: number): number => total(bell.map((weight, at) => weight * (at - reach) ** power));
  const slope = bell.map((weight, at) => (weight * (at - reach)) / moment(2));
  const bend = bell.map((weight, at) => (weight * ((at - reach) ** 2 - moment(2))) / (moment(4) - moment(2) ** 2));
  const [level, sloped, bent] = [bell, slope, bend].map((weights) =>
    stages.map(
      src,
      weightedSum(weights, 'f32', (dy) => src.at(0, dy, 'replicate')),
    ),
  );
  const across = (columns: ImageRef, weights: readonly number[]): Expr =>
    weightedSum(weights, 'f32', (dx) => columns.at(dx, 0, 'replicate'));
  const main = [across(level, slope), across(sloped, bell), across(level, bend), across(bent, bell)];
  return {
    main: stages.map(src.desc({ channels: 4 }), byChannel(main)),
    cross: stages.map(src, across(sloped, slope)),
  };
}

/** Quadratics near an edge are fitted to repeated pixels, and count for less, by OpenCV's figures. */
function trustAt(position: Expr, length: Extent): Expr {
  const by = (gap: Expr): Expr => gap.lt(2).select(0.14, gap.lt(5).select(0.4472, constant(1, 'f32')));
  return by(position).mul(by(lift(minus(length, 1), 'i32').sub(position)));
}

/**
 * For each pixel, `A'A` and `A'b` of its equations `A flow = b`: the diagonal and `A'b` in one image, and the rest in
 * another.
 */
function normalEquations(
  stages: StageBuilder,
  [first, second]: readonly Quadratics[],
  [u, v]: readonly Expr[],
  trust: Expr,
): ImageRef[] {
  const { width, height } = first.main;
  const { x, y } = positionIn(first.main);
  const target = [x.to('f32').add(u), y.to('f32').add(v)];
  const isInside = [width, height]
    .map((length, axis) => target[axis].ge(0).and(target[axis].lt(minus(length, 1))))
    .reduce((a, b) => a.and(b));
  const mean = (own: Expr, other: Expr): Expr => isInside.select(own.add(other).mul(0.5), own);
  const cross = stages.map(first.cross, mean(first.cross.value, between(second.cross, target, 'f32')).mul(0.5)).value;
  const [own, other] = [
    times(4, (channel) => first.main.channel(channel)),
    times(4, (channel) => between(second.main, target, 'f32', channel)),
  ];
  const [xx, yy] = [2, 3].map((channel) => mean(own[channel], other[channel]));
  const [p, q] = [xx.mul(u).add(cross.mul(v)), cross.mul(u).add(yy.mul(v))].map((known, axis) =>
    own[axis].sub(isInside.select(other[axis], 0)).mul(0.5).add(known),
  );
  const system = stages.map(first.main, byChannel([xx, yy, p, q].map((term) => term.mul(trust))));
  const [a, c, bx, by] = times(4, (channel) => system.channel(channel));
  const b = cross.mul(trust);
  const dot = (...[f, g, h, k]: Expr[]): Expr => f.mul(g).add(h.mul(k));
  return [
    stages.map(first.main, byChannel([dot(a, a, b, b), dot(c, c, b, b), dot(a, bx, b, by), dot(b, bx, c, by)])),
    stages.map(first.cross, a.add(c).mul(b)),
  ];
}

/** OpenCV adds this to the determinant of a window's means, so that a flat window has no flow. */
const DAMPING = 1e-3;

function solved(stages: StageBuilder, equations: readonly ImageRef[], winSize: number, isGaussian: boolean): ImageRef {
  const reach = winSize >> 1;
  const side = 2 * reach + 1;
  const bell = gaussianWeights(side, 0.3 * reach);
  const [main, cross] = equations.map((terms) => {
    const border = terms.border('replicate');
    return stages.map(
      terms,
      isGaussian
        ? convolveSeparable(stages, terms, { horizontal: bell, vertical: bell, border, type: 'f32' })
        : overRectangle(stages, terms, 'add', { width: side, height: side, anchor: { x: reach, y: reach }, border }),
    );
  });
  const [[a, c, p, q], b] = [times(4, (channel) => main.channel(channel)), cross.value];
  // Along a straight edge the products cancel, and what is left of them is rounding.
  const determinant = a
    .mul(c)
    .sub(b.mul(b))
    .max(a.mul(c).mul(2 ** -22));
  const scale = constant(1, 'f32').div(determinant.add(DAMPING * (isGaussian ? 1 : winSize ** 4)));
  return stages.map(
    main.desc({ channels: 2 }),
    byChannel([c.mul(p).sub(b.mul(q)).mul(scale), a.mul(q).sub(b.mul(p)).mul(scale)]),
  );
}

/**
 * The flow from one grey image to the next at every pixel, by Farneback's polynomial expansion: how far each pixel of
 * `previous` moves across and down. Levels are on the scale of bytes, whatever the depth. On photographs, 99% of the
 * vectors are within 0.01 pixels of OpenCV's.
 *
 * @opencv `calcOpticalFlowFarneback`
 * @example calcOpticalFlowFarneback(gray, nextGray, { levels: 1, iterations: 3 })
 */
export const calcOpticalFlowFarneback: <D extends Depth, C extends Channels>(
  previous: Matching<D, C, Depth, 1>,
  next: ImageOperand<D, C>,
  options?: FarnebackOptions,
) => GMat<'f32', 2> = defineOp({
  name: 'calcOpticalFlowFarneback',
  links: [linkSampling],
  args: { previous: image, next: image },
  options: {
    pyrScale: withDefault(
      numeric((subject, value) => {
        const scale = checkFinite(subject, value);
        if (scale <= 0 || scale >= 1) throw invalid(subject, 'between 0 and 1', value);
        return scale;
      }, 0.5),
      0.5,
    ),
    levels: withDefault(integer(0, MOST_STEPS), 5),
    winSize: withDefault(integer(1, 1023), 13),
    iterations: withDefault(integer(1, MOST_STEPS), 10),
    polyN: withDefault(integer(1, 32), 5),
    polySigma: withDefault(nonNegative, 1.1),
    gaussian: withDefault(flag, false),
    initial: optional(image),
  },
  format({ previous, next, initial, polySigma }) {
    checkImageChannels('previous', previous, 1);
    checkImageChannels('next', next, 1);
    checkImageDepth('next', next, [previous.depth], ' like previous');
    if (initial) {
      checkImageChannels('initial', initial, 2);
      checkImageDepth('initial', initial, ['f32']);
    }
    if (polySigma > 0 && polySigma < LEAST_SIGMA) throw invalid('polySigma', `0 or at least ${LEAST_SIGMA}`, polySigma);
    return { depth: 'f32', channels: 2 };
  },
  define({ previous, next, pyrScale, winSize, iterations, polyN, polySigma, gaussian, initial, ...rest }, stages) {
    const levels = levelsOf(previous, pyrScale, rest.levels);
    if (levels.length * iterations > MOST_STEPS) {
      const work = `${iterations} iterations on each of ${levels.length} levels`;
      throw new FuseError('limit_exceeded', `${work} are more than ${MOST_STEPS} steps`);
    }
    let flow: ImageRef | undefined;
    for (let index = levels.length - 1; index >= 0; index--) {
      const level = levels[index];
      const desc = previous.desc({ width: level.width, height: level.height, depth: 'f32' });
      const quadratics = [previous, next].map((src) => {
        const [kernel, border] = [blurFor(1), src.border('reflect_101')];
        const smooth =
          index === 0
            ? stages.map(
                desc,
                convolveSeparable(stages, src, { horizontal: kernel, vertical: kernel, border, type: 'f32' }),
              )
            : shrunkImage(stages, src, level);
        return fitted(stages, smooth, polyN, polySigma || 0.3 * polyN);
      });
      const trust = stages.map(desc, ({ x, y }) => trustAt(y, level.height).mul(trustAt(x, level.width))).value;
      const given = (): Expr =>
        initial ? shrunkFlow(stages, initial, level).value.mul(level.scale) : constant(0, 'f32');
      const carried = flow && enlargedFlow(stages, flow, level).value.mul(1 / pyrScale);
      const isCarried = levels.at(index + 1)?.isUsed ?? 0;
      const start = !carried
        ? given()
        : isCarried === 1
          ? carried
          : lift(isCarried, 'i32').eq(1).select(carried, given());
      flow = stages.map({ ...desc, channels: 2 }, start);
      for (let step = 0; step < iterations; step++) {
        const equations = normalEquations(stages, quadratics, [flow.channel(0), flow.channel(1)], trust);
        flow = solved(stages, equations, winSize, gaussian);
      }
    }
    return flow as ImageRef;
  },
});
