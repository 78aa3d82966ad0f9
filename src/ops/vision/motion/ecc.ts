// Alignment by the enhanced correlation coefficient. The warp and the sums of each round are in the pixel language.
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { mismatch } from '../../../core/errors.js';
import { Mat } from '../../../core/mat.js';
import { image, integer, number, oneOf, optional, setting, tabular, withDefault } from '../../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GOpaque, GScalar } from '../../../graph/values.js';
import { constant, type Expr } from '../../../ir/expr.js';
import { minus } from '../../../ir/extents.js';
import { byChannel, positionIn, type ImageRef, type ScalarRef } from '../../../ir/language.js';
import { shapesMatch, showShape } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { iterate } from '../../../stages/iterate.js';
import { linkSampling } from '../../../stages/links.js';
import { addReduce } from '../../../stages/reduce.js';
import { gaussianWeights } from '../../filters/gaussian.js';
import { convolveSeparable } from '../../support/convolve.js';
import { checkImageChannels, checkMask, elementwise } from '../../support/formats.js';
import { checkShape, identity } from '../../support/matrices.js';
import { applied } from '../../support/projection.js';
import { Totals } from '../../support/totals.js';
import type { MaskOption, Matching, MatrixOperand } from '../../support/types.js';
import { checkMatrix, oddNumber, type Matrix } from '../../support/window.js';
import { partOf } from '../lists.js';
import { between } from './between.js';
import { MOTION_TYPES, productsFor, stepFrom, type Factor, type MotionType, type Product } from './ecc-steps.js';

/** The options of {@link findTransformECC}. The mask has the size of `input`. */
export interface EccOptions<D extends Depth = 'u8', C extends Channels = 1> extends MaskOption<D, C> {
  /** The kind of warp to look for. Default: `'affine'`. */
  readonly motionType?: MotionType;
  /** The warp to start from: 2 by 3, or 3 by 3 for a homography. Default: the identity. */
  readonly initial?: MatrixOperand;
  /** The most steps. Default: 50. */
  readonly maxCount?: NumberOperand;
  /** It ends when a step changes the correlation by less than this. Default: 0.001. */
  readonly epsilon?: NumberOperand;
  /** The side of the Gaussian that blurs both images first, or 1 for none. Default: 5. */
  readonly gaussFiltSize?: NumberOperand;
}

function checkPair({ template, input, mask }: { template: ImageFormat; input: ImageFormat; mask?: ImageFormat }): void {
  checkImageChannels('template', template, 1);
  elementwise({ template, input });
  checkMask(mask);
}

/**
 * The correlation of two grey images about their means, from -1 to 1, which changes of brightness and contrast leave
 * alone. It is 0 if either is flat, or the mask is empty.
 *
 * @opencv `computeECC`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example computeECC(gray, nextGray)
 */
export const computeECC: <D extends Depth, C extends Channels, MD extends Depth = 'u8', MC extends Channels = 1>(
  template: Matching<D, C, Depth, 1>,
  input: ImageOperand<D, C>,
  options?: MaskOption<MD, MC>,
) => GScalar = defineOp({
  name: 'computeECC',
  args: { template: image, input: image },
  options: { mask: optional(image) },
  returns: 'scalar',
  format(args) {
    checkPair(args);
    return { channels: 1 };
  },
  define({ template, input, mask }, stages) {
    const [first, second] = [template, input].map((src) => new Totals(stages, src, mask));
    let sums: Expr[];
    if (template.value.type === 'i32' && template.depth !== 'i32') {
      // These sums are exact, so one pass will do.
      const [p, q] = [first, second].map((totals) => totals.of(totals.src.value));
      const centred = (sum: Expr, a: Expr, b: Expr): Expr => sum.sub(first.averageOf(a).mul(b));
      sums = [
        centred(first.products(input), p, q),
        centred(first.products(template), p, p),
        centred(second.products(input), q, q),
      ];
    } else {
      const type = template.depth === 'f32' ? 'f32' : 'f64';
      const [p, q] = [template, input].map(({ value }) =>
        first.widened(value.to(type).sub(first.averageOf(first.of(value)).to(type))),
      );
      // The rounded means leave a little of themselves.
      const centred = (a: Expr, b: Expr): Expr => first.of(a.mul(b)).sub(first.averageOf(first.of(a)).mul(first.of(b)));
      sums = [centred(p, q), centred(p, p), centred(q, q)];
    }
    const [both, templates, inputs] = sums;
    return templates
      .le(0)
      .or(inputs.le(0))
      .select(0, both.div(templates.sqrt().mul(inputs.sqrt())).clamp(-1, 1));
  },
});

function blurred(stages: StageBuilder, src: ImageRef, side: number): ImageRef {
  const [bell, border] = [gaussianWeights(side, 0), src.border('reflect_101')];
  return stages.map(
    src.desc({ depth: 'f32' }),
    convolveSeparable(stages, src, { horizontal: bell, vertical: bell, border, type: 'f32' }),
  );
}

/** Blurred, and about its mean under the mask, so that the sums of a round do not cancel. */
function prepared(stages: StageBuilder, src: ImageRef, side: number, mask?: ImageRef): ImageRef {
  const totals = new Totals(stages, src, mask);
  const smooth = blurred(stages, src, side);
  return stages.map(smooth, smooth.value.sub(totals.averageOf(totals.of(src.value)).to('f32')));
}

/** As in OpenCV, a pixel counts if the mask holds this much of its blur. */
const LEAST_COVER = 0.95;

function coverOf(stages: StageBuilder, mask: ImageRef, side: number): ImageRef {
  const share = blurred(stages, stages.map(mask, mask.value.min(1)), side);
  return stages.map(mask, share.value.gt(LEAST_COVER).select(1, 0));
}

interface Scene {
  readonly template: ImageRef;
  /** The input and its two slopes. The fourth channel is idle, and makes a pixel one vector. */
  readonly input: ImageRef;
  readonly cover: ImageRef | undefined;
}

function factorsUnder(stages: StageBuilder, { template, input, cover }: Scene, rows: Expr[][]): Record<Factor, Expr> {
  const { x: column, y: row } = positionIn(template);
  const [x, y] = [column.to('f32'), row.to('f32')];
  const [across, down, divisor] = applied(rows, [x, y]);
  const scale = rows.length === 3 ? constant(1, 'f32').div(divisor) : undefined;
  const scaled = (value: Expr): Expr => (scale ? value.mul(scale) : value);
  const [u, v] = [scaled(across), scaled(down)];
  const isInside = [
    ...[u.ge(-0.5), v.ge(-0.5), u.lt(minus(input.width, 0.5)), v.lt(minus(input.height, 0.5))],
    ...(scale ? [scale.gt(0)] : []),
    ...(cover ? [cover.sample(u.to('i32'), v.to('i32')).ne(0)] : []),
  ].reduce((all, test) => all.and(test));
  const [level, ...slopes] = times(3, (channel) => between(input, [u, v], 'f32', channel));
  const warped = stages.map(
    template.desc({ channels: 4 }),
    byChannel([level, ...slopes.map(scaled), constant(1, 'f32')].map((value) => isInside.select(value, 0))),
  );
  const plane = (value: Expr): Expr => stages.map(template, value).value;
  const [seen, dx, dy, inside] = times(4, (channel) => plane(warped.channel(channel)));
  const ifInside = (value: Expr): Expr => plane(inside.gt(0).select(value, 0));
  const [[, , shiftX], [, , shiftY]] = rows;
  return {
    inside,
    template: ifInside(template.value),
    image: seen,
    dx,
    dy,
    turn: ifInside(dy.mul(u.sub(shiftX.to('f32'))).sub(dx.mul(v.sub(shiftY.to('f32'))))),
    depth: ifInside(dx.mul(u).add(dy.mul(v)).mul(-1)),
    x,
    y,
  };
}

/** The sum of each product, as one row of doubles. */
function summed(stages: StageBuilder, scene: Scene, warp: ImageRef, products: readonly Product[]): ImageRef {
  const rows = times(warp.height as number, (row) => {
    const own = stages.host({ kind: 'scalar', channels: 3 }, [warp], ([mat]) =>
      times(3, (x) => (mat as Mat).at(row, x)),
    );
    return [...(own as ScalarRef).parts];
  });
  const factors = factorsUnder(stages, scene, rows);
  const terms = products.map((names) => names.map((name) => factors[name]).reduce((a, b) => a.mul(b)));
  // Four to a stage, since a GPU takes as long for one channel as for four.
  const sums = times(Math.ceil(terms.length / 4), (group) => {
    const own = terms.slice(4 * group, 4 * (group + 1));
    return addReduce(stages, 'add', scene.template.desc({ channels: own.length as Channels }), byChannel(own));
  });
  const desc = warp.desc({ width: products.length, height: 1 });
  return stages.host({ kind: 'image', ...desc }, sums, (values, output) => {
    (output as Mat).data.set((values as number[][]).flat());
  }) as ImageRef;
}

interface Alignment {
  readonly matrix: Matrix;
  readonly correlation: number;
  readonly found: boolean;
}

interface Settings {
  readonly initial?: Matrix;
  readonly maxCount: number;
  readonly epsilon: number;
}

const rowsFor = (motion: MotionType): number => (motion === 'homography' ? 3 : 2);

function startOf(motion: MotionType, initial: unknown): Matrix {
  const rows = rowsFor(motion);
  return initial === undefined ? identity(3).slice(0, rows) : checkShape('initial', initial, rows, 3);
}

function* aligned(motion: MotionType, places: Matrix, settings: Settings): Generator<Mat, Alignment, Mat> {
  const start = startOf(motion, settings.initial);
  let best = { warp: start, correlation: -1 };
  for (let round = 0, change = Infinity; round < settings.maxCount && change >= settings.epsilon; round++) {
    const desc = { width: 3, height: start.length, depth: 'f64', channels: 1 } as const;
    const { data } = yield new Mat(desc, Float64Array.from(best.warp.flat()));
    const sums = places.map((row) => row.map((place) => data[place]));
    const next = stepFrom(best.warp, motion, sums);
    if (!next) return { matrix: start.map((row) => [...row]), correlation: 0, found: false };
    [change, best] = [Math.abs(next.correlation - best.correlation), next];
  }
  return { matrix: best.warp, correlation: best.correlation, found: true };
}

/**
 * The warp that takes positions in `template` to those in `input` where the two agree best, by their enhanced correlation.
 * It must start within a few pixels of the answer. Warping `input` by `matrix` with `inverse: true` lays it on `template`.
 * `found` is false where the images are flat, unrelated or apart; `matrix` is then the start, and `correlation` is 0. On
 * photographs, positions are within 0.05 pixels of OpenCV's.
 *
 * @opencv `findTransformECC`, whose warp it has to about a twentieth of a pixel.
 * @example findTransformECC(gray, nextGray, { motionType: 'translation' }).matrix
 */
export const findTransformECC: <D extends Depth, C extends Channels, MD extends Depth = 'u8', MC extends Channels = 1>(
  template: Matching<D, C, Depth, 1>,
  input: ImageOperand<D, C>,
  options?: EccOptions<MD, MC>,
) => { matrix: GOpaque<number[][]>; correlation: GScalar; found: GOpaque<boolean> } = defineMultiOp({
  name: 'findTransformECC',
  links: [linkSampling],
  args: { template: image, input: image },
  options: {
    motionType: withDefault(oneOf(MOTION_TYPES), 'affine'),
    initial: optional(setting(tabular(checkMatrix))),
    maxCount: withDefault(setting(integer(1, 100_000)), 50),
    epsilon: withDefault(setting(number), 0.001),
    gaussFiltSize: withDefault(oddNumber(1), 5),
    mask: optional(image),
  },
  returns: { matrix: 'opaque', correlation: 'scalar', found: 'opaque' },
  format(args) {
    checkPair(args);
    if (Array.isArray(args.initial)) startOf(args.motionType, args.initial);
    return { correlation: { channels: 1 } };
  },
  size({ input, mask }) {
    if (!mask || shapesMatch(input, mask)) return input;
    throw mismatch('size_mismatch', 'mask', `${showShape(input)} like input`, showShape(mask));
  },
  define({ template, input, mask, motionType, gaussFiltSize, ...settings }, stages) {
    const smooth = prepared(stages, input, gaussFiltSize, mask);
    const cover = mask && coverOf(stages, mask, gaussFiltSize);
    const slopes = [1, 0].map((dx) => {
      const slope = smooth
        .at(dx, 1 - dx)
        .sub(smooth.at(-dx, dx - 1))
        .mul(0.5);
      return cover ? cover.value.ne(0).select(slope, 0) : slope;
    });
    const scene = {
      template: prepared(stages, template, gaussFiltSize),
      input: stages.map(smooth.desc({ channels: 4 }), byChannel([smooth.value, ...slopes, constant(0, 'f32')])),
      cover,
    };
    const { products, places } = productsFor(motionType);
    const result = iterate(
      stages,
      { width: 3, height: rowsFor(motionType), depth: 'f64', channels: 1 },
      [settingsOf(stages, settings)],
      (warp) => summed(stages, scene, warp, products),
      ([chosen]) => aligned(motionType, places, chosen as Settings),
    );
    return {
      matrix: partOf(stages, result, 'opaque', ({ matrix }: Alignment) => matrix),
      correlation: partOf(stages, result, 'scalar', ({ correlation }: Alignment) => correlation),
      found: partOf(stages, result, 'opaque', ({ found }: Alignment) => found),
    };
  },
});
