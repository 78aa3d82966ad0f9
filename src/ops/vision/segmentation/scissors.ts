// Intelligent scissors, by Mortensen and Barrett: the cheapest path between two points clings to the edges between them.
import { times } from '../../../core/collections.js';
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import type { Mat } from '../../../core/mat.js';
import {
  flag,
  image,
  nonNegative,
  numeric,
  oneOf,
  optional,
  setting,
  uniform,
  withDefault,
} from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { PointOperand } from '../../../graph/geometry-args.js';
import { refOf } from '../../../graph/host-values.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GArray, GMat } from '../../../graph/values.js';
import { constant, type Expr } from '../../../ir/expr.js';
import { byChannel, type ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { addReduce } from '../../../stages/reduce.js';
import { fromAnyLayout } from '../../color/linear.js';
import { sobelSum } from '../../filters/derivatives.js';
import { cannyEdges, type CannyOptions } from '../../edges/canny.js';
import { sumOf } from '../../support/convolve.js';
import { checkImageChannels, checkImageDepth } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { checkPoint } from '../lists.js';
import { ANY_ROWS, BYTES, checkBytes } from '../marks.js';
import { upTo } from './bounded.js';
import { colorsIn, squaredLength } from './colors.js';
import { pathIn, searchPaths, type Weights } from './live-wire.js';

/** The options of {@link buildScissorsMap}. `apertureSize` and `l2Gradient` are for Canny's detector. */
export interface ScissorsOptions extends CannyOptions {
  /** With `cannyHigh`, has Canny's detector find the edges. By default they are where the Laplacian changes its sign. */
  readonly cannyLow?: NumberOperand;
  /** Canny's upper threshold. It has no default. */
  readonly cannyHigh?: NumberOperand;
  /** A change of the Laplacian's sign is no edge where the gradient is weaker than this. Default: 0. */
  readonly gradientMagnitudeMin?: NumberOperand;
  /** Gradients of this strength cost nothing. The default, 0, stands for the image's strongest. */
  readonly gradientMagnitudeMax?: NumberOperand;
  /** The cost of a pixel that is no edge. Default: 0.43. */
  readonly weightNonEdge?: NumberOperand;
  /** The weight of a step that does not run along the edges at its two ends. Default: 0.43. */
  readonly weightGradientDirection?: NumberOperand;
  /** The weight of a weak gradient. Default: 0.14. */
  readonly weightGradientMagnitude?: NumberOperand;
  /** Your own edges: one `u8` channel that is 0 on them. Default: those that are found in the image. */
  readonly nonEdge?: ImageOperand;
  /** Your own gradients: two `f32` channels of unit vectors. Default: those of the image. */
  readonly gradientDirection?: ImageOperand;
  /**
   * Your own cost of weak gradients: one `f32` channel from 0, for the strongest, to 1. Default: from the image's
   * gradients.
   */
  readonly gradientMagnitude?: ImageOperand;
}

/** The option of {@link getScissorsContour}. */
export interface ScissorsContourOptions {
  /** Whether the points run from the target to the source. Default: false. */
  readonly backward?: boolean;
}

/** A pointer's position need not be whole, and may leave the image. */
const pixel = setting(
  numeric(
    (subject, value): Point => {
      const { x, y } = checkPoint(subject, value);
      return { x: roundHalfEven(x) + 0, y: roundHalfEven(y) + 0 };
    },
    { x: 0, y: 0 },
  ),
);

const level = uniform((subject, value) => nonNegative.parse(subject, value) as number);

/** With it, the longest path's cost still fits an `f32`. */
const LARGEST_WEIGHT = 1e9;

const weight = setting(upTo(LARGEST_WEIGHT, nonNegative));

/** The neighbours that come after a pixel. */
const LATER = [
  [1, 0],
  [-1, 1],
  [0, 1],
  [1, 1],
] as const;

/**
 * Of two neighbours whose Laplacians differ in sign, the one that is nearer to 0, or else the earlier, is an edge. As in OpenCV,
 * 0 is positive in the earlier and has no sign in the later, and no pair starts in the last row or column.
 */
function isZeroCrossing(stages: StageBuilder, grey: ImageRef): Expr {
  const corners = [-1, 1].flatMap((dy) => [-1, 1].map((dx) => grey.at(dx, dy)));
  const laplacian = stages.map(grey.desc({ depth: 'i16' }), sumOf(corners).sub(grey.value.mul(4)));
  const own = laplacian.value;
  const crosses = (earlier: Expr, later: Expr): Expr => earlier.lt(0).select(later, later.mul(-1)).gt(0);
  const crossings = stages.map(grey, ({ x, y }) => {
    const tests = LATER.flatMap(([dx, dy]) => {
      const startsPair = (column: Expr, row: Expr): Expr =>
        row
          .min(column.add(Math.min(dx, 0)))
          .ge(0)
          .and(column.add(1).lt(grey.width))
          .and(row.add(1).lt(grey.height));
      const [later, earlier] = [1, -1].map((way) => laplacian.at(way * dx, way * dy, 'replicate'));
      return [
        startsPair(x, y).and(crosses(own, later)).and(own.abs().le(later.abs())),
        startsPair(x.sub(dx), y.sub(dy)).and(crosses(earlier, own)).and(own.abs().lt(earlier.abs())),
      ];
    });
    return tests.reduce((any, test) => any.or(test)).select(1, 0);
  });
  return crossings.value.ne(0);
}

/** A double as an `f32` would hold it. Doubles keep these stages off a GPU, whose rounding would choose other paths. */
const single = (value: Expr): Expr => value.to('f32').to('f64');

/** NaN becomes the lower end. */
const within = (value: Expr, least: number): Expr => value.gt(least).select(value.min(1), least);

/**
 * The cheapest paths from `source` to every pixel of a `u8` image, for {@link getScissorsContour} to read. Together they are
 * OpenCV's `IntelligentScissorsMB`, with its costs. Alpha is ignored, and a source outside the image has no paths.
 *
 * @opencv `IntelligentScissorsMB`, whose paths it has, but where costs tie.
 * @example buildScissorsMap(rgb, { x: 10, y: 10 })
 */
export const buildScissorsMap: <D extends Depth>(
  src: Matching<D, Channels, 'u8', Channels>,
  source: PointOperand,
  options?: ScissorsOptions,
) => GMat<'u8', 1> = defineOp({
  name: 'buildScissorsMap',
  links: [linkSampling],
  args: { src: image, source: pixel },
  options: {
    cannyLow: optional(level),
    cannyHigh: optional(level),
    apertureSize: withDefault(oneOf([3, 5, 7]), 3),
    l2Gradient: withDefault(flag, false),
    gradientMagnitudeMin: withDefault(level, 0),
    gradientMagnitudeMax: withDefault(level, 0),
    weightNonEdge: withDefault(weight, 0.43),
    weightGradientDirection: withDefault(weight, 0.43),
    weightGradientMagnitude: withDefault(weight, 0.14),
    nonEdge: optional(image),
    gradientDirection: optional(image),
    gradientMagnitude: optional(image),
  },
  format({ src, cannyLow, cannyHigh, nonEdge, gradientDirection, gradientMagnitude }) {
    checkImageDepth('src', src, ['u8']);
    if (!cannyLow !== !cannyHigh) throw new FuseError('invalid_argument', 'cannyLow and cannyHigh must come together');
    if (nonEdge) checkBytes('nonEdge', nonEdge);
    for (const [name, feature] of Object.entries({ gradientDirection, gradientMagnitude })) {
      if (!feature) continue;
      checkImageDepth(name, feature, ['f32']);
      checkImageChannels(name, feature, name === 'gradientDirection' ? 2 : 1);
    }
    return BYTES;
  },
  define(args, stages, result) {
    const { src, cannyLow: low, cannyHigh: high, nonEdge, gradientDirection, gradientMagnitude } = args;
    const grey = stages.map(result, fromAnyLayout(src.channels, 'gray').define(src, stages, result) as Expr);
    const slopes = [1, 0].map((dx) => {
      const sum = sobelSum(stages, grey, { dx, dy: 1 - dx, ksize: 3, border: grey.border('reflect_101') }, 'f32');
      return stages.map(grey.desc({ depth: 'i16' }), sum).value;
    });
    const strength = single(squaredLength(slopes).to('f64').sqrt());
    const toUnit = single(constant(1, 'f64').div(strength.max(1)));
    const limit = args.gradientMagnitudeMax.value;
    const strongest = single(addReduce(stages, 'max', grey, squaredLength(slopes)).value.sqrt());
    const full = limit.gt(0).select(limit, strongest);
    const weakness = full.gt(0).select(full.sub(strength.min(full)).div(full), 0);

    function isEdge(): Expr {
      if (nonEdge) return nonEdge.value.eq(0);
      if (!low || !high) return isZeroCrossing(stages, grey).and(strength.ge(args.gradientMagnitudeMin.value));
      const channels = colorsIn(src);
      const colors = stages.map(src.desc({ channels }), byChannel(times(channels, (channel) => src.channel(channel))));
      return (cannyEdges(stages, { ...args, src: colors, low, high }) as ImageRef).value.ne(0);
    }

    const parts = [
      ...slopes.map((slope, axis) =>
        gradientDirection ? within(gradientDirection.channel(axis), -1) : slope.to('f64').mul(toUnit),
      ),
      gradientMagnitude ? within(gradientMagnitude.value, 0) : weakness,
      isEdge().select(0, 1),
    ];
    const features = stages.map(
      src.desc({ depth: 'f32', channels: 4 }),
      byChannel(parts.map((part) => part.to('f32'))),
    );
    const { source, weightNonEdge, weightGradientDirection, weightGradientMagnitude } = args;
    const weights = settingsOf(stages, { weightNonEdge, weightGradientDirection, weightGradientMagnitude });
    return stages.host(result, [features, refOf(stages, source), weights], ([input, from, chosen], output) =>
      searchPaths(input as Mat<'f32'>, from as Point, chosen as Weights, output as Mat<'u8'>),
    );
  },
});

/**
 * The pixels of the cheapest path from the source of a {@link buildScissorsMap} to `target`. It is empty outside the image.
 *
 * @opencv `IntelligentScissorsMB`, whose paths it has, but where costs tie.
 * @example getScissorsContour(buildScissorsMap(rgb, { x: 10, y: 10 }), { x: 40, y: 30 })
 */
export const getScissorsContour: <D extends Depth, C extends Channels>(
  map: Matching<D, C, 'u8', 1>,
  target: PointOperand,
  options?: ScissorsContourOptions,
) => GArray<Point> = defineOp({
  name: 'getScissorsContour',
  args: { map: image, target: pixel },
  options: { backward: withDefault(flag, false) },
  returns: 'array',
  format: ({ map }) => checkBytes('map', map),
  define: ({ map, target, backward }, stages) =>
    stages.host(
      { kind: 'array' },
      [map, refOf(stages, target)],
      ([input, to]) => {
        const path = pathIn(input as Mat, to as Point);
        return backward ? path : path.reverse();
      },
      ANY_ROWS,
    ),
});
