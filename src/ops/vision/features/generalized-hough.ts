// The generalised Hough transforms, which find a template of any shape by its edges.
import { invalid } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';
import { checkLimit } from '../../../core/limits.js';
import {
  checkPositive,
  integer,
  nonNegative,
  number,
  numeric,
  optional,
  positive,
  setting,
  uniform,
  withDefault,
} from '../../../graph/args.js';
import { defineOp, type ImageFormat } from '../../../graph/define-op.js';
import type { Computed, ImageOperand, NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { Signature } from '../../../graph/signature.js';
import type { GArray } from '../../../graph/values.js';
import type { Shape } from '../../../ir/shapes.js';
import { linkSampling } from '../../../stages/links.js';
import { checkPoint } from '../lists.js';
import { spacer } from './good-features.js';
import { guilMatches, type GuilMatch, type GuilSettings } from './guil.js';
import { rounded } from './hough-space.js';
import {
  Ballot,
  checkEdgeFormats,
  checkEdgeSizes,
  greyOrEdges,
  orientedEdgesOf,
  type EdgeImages,
  type OrientedEdges,
} from './oriented-edges.js';

/** The options of both generalised Hough transforms. */
export interface GeneralizedHoughOptions {
  /** The point of the template whose place is reported. Default: half its width and height, rounded down. */
  readonly templCenter?: Computed<Point>;
  /** The lower level of Canny's detector. Default: 50. */
  readonly cannyLowThresh?: NumberOperand;
  /** The higher level. Default: 100. */
  readonly cannyHighThresh?: NumberOperand;
  /** Above 1, a match that is nearer than this to a better one is dropped. Default: 1. */
  readonly minDist?: NumberOperand;
  /** Centres are found to so many pixels. Default: 1. */
  readonly dp?: NumberOperand;
  /** The number of directions that are told apart. Default: 360. */
  readonly levels?: NumberOperand;
}

/** The options of {@link generalizedHoughBallard}. */
export interface BallardOptions extends GeneralizedHoughOptions {
  /** A match needs more votes than this. Default: 100. */
  readonly votesThreshold?: NumberOperand;
}

/** The options of {@link generalizedHoughGuil}. Angles are in degrees. */
export interface GuilOptions extends GeneralizedHoughOptions {
  /** The angle between the gradients of two edge pixels that make a pair. Default: 90. */
  readonly xi?: NumberOperand;
  /** The width of the range of angles that count as equal. Default: 1. */
  readonly angleEpsilon?: NumberOperand;
  /** The most pairs that each level keeps, from the top of the image down. A busy image needs more. Default: 1000. */
  readonly maxBufferSize?: NumberOperand;
  /** The smallest angle to try, in degrees. It may be negative. Default: 0. */
  readonly minAngle?: NumberOperand;
  /** The largest angle to try, in degrees. Default: 360. */
  readonly maxAngle?: NumberOperand;
  /** The step between the angles that are tried, in degrees. Default: 1. */
  readonly angleStep?: NumberOperand;
  /** The votes that an angle needs. Default: 15000. */
  readonly angleThresh?: NumberOperand;
  /** The smallest scale to try. Default: 0.5. */
  readonly minScale?: NumberOperand;
  /** The largest scale to try. Default: 2. */
  readonly maxScale?: NumberOperand;
  /** The step between the scales that are tried. Default: 0.05. */
  readonly scaleStep?: NumberOperand;
  /** The votes that a scale needs. Default: 1000. */
  readonly scaleThresh?: NumberOperand;
  /** A centre needs more votes than this. Default: 100. */
  readonly posThresh?: NumberOperand;
}

/** Where a template's centre is in an image, and how many pairs of their edge pixels say so. */
export interface BallardMatch {
  readonly center: Point;
  readonly votes: number;
}

type Finder<Options, Found> = (
  src: ImageOperand | EdgeImages,
  template: ImageOperand | EdgeImages,
  options?: Options,
) => GArray<Found>;

type Search = (image: OrientedEdges, template: OrientedEdges, center: Point, settings: never) => BallardMatch[];

type Both<Image> = Readonly<Record<'src' | 'template', Image | EdgeImages<Image>>>;

function defineFinder<Options, Found>(name: string, options: Signature, search: Search): Finder<Options, Found> {
  return defineOp({
    name,
    links: [linkSampling],
    args: { src: greyOrEdges, template: greyOrEdges },
    options: {
      templCenter: setting(optional(numeric(checkPoint))),
      cannyLowThresh: withDefault(uniform(checkPositive), 50),
      cannyHighThresh: withDefault(uniform(checkPositive), 100),
      minDist: withDefault(setting(nonNegative), 1),
      dp: withDefault(setting(positive), 1),
      levels: withDefault(setting(integer(1, 2 ** 16)), 360),
      ...options,
    },
    returns: 'array',
    format(args) {
      for (const key of ['src', 'template'] as const) checkEdgeFormats(key, (args as Both<ImageFormat>)[key]);
      return {};
    },
    size: (args) => (['src', 'template'] as const).map((key) => checkEdgeSizes(key, (args as Both<Shape>)[key]))[0],
    define({ src, template, cannyLowThresh, cannyHighThresh, ...settings }, stages) {
      const edges = [src, template].map((each) => orientedEdgesOf(stages, each, cannyLowThresh, cannyHighThresh));
      return stages.host({ kind: 'array' }, [...edges, settingsOf(stages, settings)], ([seen, own, chosen]) => {
        const { width, height } = own as OrientedEdges;
        const { templCenter = { x: width >> 1, y: height >> 1 }, minDist } = chosen as {
          templCenter?: Point;
          minDist: number;
        };
        const accepts = spacer(minDist > 1 ? minDist : 0);
        return search(seen as OrientedEdges, own as OrientedEdges, templCenter, chosen as never)
          .sort((a, b) => b.votes - a.votes)
          .filter(({ center }) => accepts(center));
      });
    },
  });
}

function ballardMatches(
  image: OrientedEdges,
  template: OrientedEdges,
  center: Point,
  { dp, levels, votesThreshold }: Readonly<Record<'dp' | 'levels' | 'votesThreshold', number>>,
): BallardMatch[] {
  const levelOf = (angle: number): number => rounded((angle * levels) / 360) % levels;
  const table = times(levels, (): number[] => []);
  template.angles.forEach((angle, at) => {
    const [dx, dy] = [center.x - template.xs[at], center.y - template.ys[at]];
    if (Math.abs(dx) <= image.width + dp && Math.abs(dy) <= image.height + dp) table[levelOf(angle)].push(dx, dy);
  });
  const ways = table.map((offsets) => Float64Array.from(offsets));
  const [ballot, perPixel] = [new Ballot(image, dp, votesThreshold), 1 / dp];
  image.angles.forEach((angle, edge) => {
    const x = image.xs[edge];
    const y = image.ys[edge];
    for (let at = 0, offsets = ways[levelOf(angle)]; at < offsets.length; at += 2)
      ballot.vote(rounded((x + offsets[at]) * perPixel), rounded((y + offsets[at + 1]) * perPixel));
  });
  return ballot.winners();
}

/**
 * Where a template is in an image, at its own size and angle, most votes first. Each is a grey `u8` image, or its edges.
 *
 * @opencv `GeneralizedHoughBallard`, whose votes are near these, but not equal.
 * @example generalizedHoughBallard(gray, crop(gray, { x: 8, y: 8, width: 32, height: 24 }), { votesThreshold: 30 })
 */
export const generalizedHoughBallard: Finder<BallardOptions, BallardMatch> = defineFinder(
  'generalizedHoughBallard',
  { votesThreshold: withDefault(setting(integer(1)), 100) },
  ballardMatches,
);

/** About what a pair of edge pixels takes. */
const PAIR_BYTES = 100;

/**
 * Where a template is in an image, at any angle and scale, most votes first. Each is a grey `u8` image, or its edges.
 *
 * @opencv `GeneralizedHoughGuil`, whose votes are near these, but not equal.
 * @example generalizedHoughGuil(gray, crop(gray, { x: 8, y: 8, width: 32, height: 24 }), { maxBufferSize: 100 })
 */
export const generalizedHoughGuil: Finder<GuilOptions, GuilMatch> = defineFinder(
  'generalizedHoughGuil',
  {
    xi: withDefault(setting(number), 90),
    angleEpsilon: withDefault(setting(nonNegative), 1),
    maxBufferSize: withDefault(setting(integer(1)), 1000),
    minAngle: withDefault(setting(number), 0),
    maxAngle: withDefault(setting(number), 360),
    angleStep: withDefault(setting(positive), 1),
    angleThresh: withDefault(setting(integer(1)), 15000),
    minScale: withDefault(setting(positive), 0.5),
    maxScale: withDefault(setting(positive), 2),
    scaleStep: withDefault(setting(positive), 0.05),
    scaleThresh: withDefault(setting(integer(1)), 1000),
    posThresh: withDefault(setting(integer(1)), 100),
  },
  (image, template, center, settings: GuilSettings) => {
    const { minAngle, maxAngle, minScale, maxScale, levels, maxBufferSize } = settings;
    if (maxAngle < minAngle) throw invalid('maxAngle', `at least minAngle, ${minAngle}`, maxAngle);
    if (maxScale < minScale) throw invalid('maxScale', `at least minScale, ${minScale}`, maxScale);
    checkLimit(
      'the memory for levels times maxBufferSize pairs, in bytes,',
      2 * levels * maxBufferSize * PAIR_BYTES,
      'memory',
    );
    return guilMatches(image, template, center, settings);
  },
);
