// SIFT's dense work: the blurred layers of an octave, the extrema of their differences, and their gradients. Layers are 16-bit
// fixed point, which takes half the memory and time of floats, and gives every backend the same keypoints.
import { times, total } from '../../../../core/collections.js';
import { roundHalfEven } from '../../../../core/depth.js';
import type { Mat } from '../../../../core/mat.js';
import type { Task } from '../../../../core/task.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { greater, product, quotient } from '../../../../ir/extents.js';
import { byChannel, type ImageRef } from '../../../../ir/language.js';
import { checkShape } from '../../../../ir/shapes.js';
import type { StageBuilder } from '../../../../ir/stage-builder.js';
import type { HostContext } from '../../../../ir/stage.js';
import { linkSampling } from '../../../../stages/links.js';
import { gaussianWeights } from '../../../filters/gaussian.js';
import { descale, sumOf, weightedSum } from '../../../support/convolve.js';
import { BYTES } from '../../marks.js';
import { innerGraph } from '../inner-graph.js';

/** One grey level in a layer. Layers are centred on 0, so that the sum of two elements still fits 16 bits. */
export const LEVEL = 128;
const MIDDLE = (255 * LEVEL) / 2;

/** A whole turn, in the angles of gradients. */
export const TURN = 2 ** 16;

const WEIGHT_BITS = 15;

/** The blur that a photograph is taken to have, in the pixels of its doubled copy. */
const CAMERA_SIGMA = 1;

export interface Scales {
  readonly sigma: number;
  readonly nOctaveLayers: number;
}

/** Whole weights out to four sigmas, which add up to one. */
function bellOf(sigma: number): number[] {
  const weights = gaussianWeights(Math.max(roundHalfEven(8 * sigma + 1) | 1, 3), sigma);
  const side = weights.slice(0, weights.length >> 1).map((weight) => Math.round(weight * 2 ** WEIGHT_BITS));
  return [...side, 2 ** WEIGHT_BITS - 2 * total(side), ...side.toReversed()];
}

/** Longer bells are loops. */
const MOST_UNROLLED = 33;

function blurred(stages: StageBuilder, src: ImageRef, weights: readonly number[]): ImageRef {
  const reach = weights.length >> 1;
  const along = (source: ImageRef, axis: 'x' | 'y'): ImageRef => {
    const tap = (offset: Parameters<ImageRef['at']>[0]): Expr =>
      axis === 'x' ? source.at(offset, 0) : source.at(0, offset);
    const sum =
      weights.length > MOST_UNROLLED
        ? weightedSum(weights, 'i32', tap)
        : sumOf(times(reach + 1, (at) => (at === 0 ? tap(0) : tap(-at).add(tap(at))).mul(weights[reach + at])));
    return stages.map(src, descale(sum, WEIGHT_BITS));
  };
  return along(along(src, 'y'), 'x');
}

/** What takes each layer to the next. */
export const bellsOf = ({ sigma, nOctaveLayers }: Scales): number[][] =>
  times(nOctaveLayers + 2, (layer) =>
    bellOf(sigma * 2 ** (layer / nOctaveLayers) * Math.sqrt(2 ** (2 / nOctaveLayers) - 1)),
  );

/** The first layer of all, at twice the image's size. Unless `isPrecise`, it lies a quarter of a pixel off, as a resize does. */
export function firstLayer(stages: StageBuilder, src: ImageRef, sigma: number, isPrecise: boolean): ImageRef {
  const { width, height } = checkShape('the doubled image', {
    width: product(src.width, 2),
    height: product(src.height, 2),
  });
  // In quarters.
  const blend = (at: Expr, read: (position: Expr) => Expr): Expr =>
    isPrecise
      ? read(at.shr(1))
          .add(read(at.add(1).shr(1)))
          .mul(2)
      : read(at.shr(1))
          .mul(2)
          .add(read(at.sub(1).shr(1)))
          .add(read(at.add(1).shr(1)));
  const rows = stages.map(src.desc({ width, depth: 'i16' }), ({ x, y }) => blend(x, (column) => src.sample(column, y)));
  const doubled = stages.map(rows.desc({ height }), ({ x, y }) =>
    blend(y, (row) => rows.sample(x, row))
      .mul(LEVEL / 16)
      .sub(MIDDLE),
  );
  return blurred(stages, doubled, bellOf(Math.sqrt(Math.max(sigma ** 2 - CAMERA_SIGMA ** 2, 0.01))));
}

/** Marks where the middle one of three differences is beyond `threshold`, and beyond all its 26 neighbours or level with them. */
function extremaOf(stages: StageBuilder, differences: readonly Expr[], like: ImageRef, threshold: number): ImageRef {
  const [high, low] = (['max', 'min'] as const).map((extreme) => {
    const extremeOf = (values: readonly Expr[]): Expr => values.reduce((a, b) => a[extreme](b));
    const through = stages.map(like, extremeOf(differences));
    return extremeOf(times(9, (at) => through.at((at % 3) - 1, Math.floor(at / 3) - 1, 'replicate')));
  });
  const [, own] = differences;
  const isExtreme = own.ge(high.max(threshold + 1)).or(own.le(low.min(-threshold - 1)));
  return stages.map(like.desc(BYTES), isExtreme.select(255, 0));
}

/** The arctangent from 0 to 1 is nearly this odd polynomial, within 0.005 degrees. */
const ARCTANGENT = [0.999214, -0.321175, 0.146264, -0.038986];

/** The magnitude, and the angle clockwise on the screen. */
function gradientsOf(stages: StageBuilder, layer: ImageRef): ImageRef {
  const [dx, dy] = [layer.at(1, 0).sub(layer.at(-1, 0)), layer.at(0, 1).sub(layer.at(0, -1))];
  const [across, down] = [dx.abs(), dy.abs()];
  const [short, long] = [across.min(down).to('f32'), across.max(down).max(1).to('f32')];
  const tangent = short.div(long);
  const square = tangent.mul(tangent);
  const inOctant = ARCTANGENT.map((factor) => constant((factor * TURN) / (2 * Math.PI), 'f32'))
    .reduceRight((sum, factor) => sum.mul(square).add(factor))
    .mul(tangent)
    .clamp(0, TURN / 8)
    .to('i32');
  const mirrored = (angle: Expr, isMirrored: Expr, about: number): Expr =>
    isMirrored.select(constant(about, 'i32').sub(angle), angle);
  // The last mirror is a unit short, which keeps the angle within 16 bits.
  const angle = mirrored(
    mirrored(mirrored(inOctant, down.gt(across), TURN / 4), dx.lt(0), TURN / 2),
    dy.lt(0),
    TURN - 1,
  );
  const magnitude = dx.mul(dx).add(dy.mul(dy)).to('f32').sqrt().to('i32');
  return stages.map(layer.desc({ depth: 'u16', channels: 2 }), byChannel([magnitude, angle]));
}

/** The images of one octave, or of a strip of it. */
export interface Octave<Image = Mat> {
  /** The first layer of the next octave. */
  readonly half: Image;
  /** For the layers from 1 to `nOctaveLayers`. */
  readonly gradients: readonly Image[];
  /** For the same layers. There are none without a threshold, and no `layers` either. */
  readonly extrema: readonly Image[];
  readonly layers: readonly Image[];
}

export interface OctaveChoice extends Scales {
  /** In grey levels. It is left out where no keypoints are looked for. */
  readonly threshold?: number;
}

function octaveOf(stages: StageBuilder, [first]: readonly ImageRef[], choice: OctaveChoice): ImageRef[] {
  const { nOctaveLayers, threshold } = choice;
  const layers = [stages.map(first, first.value.clamp(-MIDDLE, MIDDLE))];
  for (const bell of bellsOf(choice)) layers.push(blurred(stages, layers[layers.length - 1], bell));
  const [width, height] = [first.width, first.height].map((side) => greater(quotient(side, 2), 1));
  const half = stages.map(first.desc({ width, height }), ({ x, y }) =>
    layers[nOctaveLayers].sample(x.mul(2), y.mul(2)),
  );
  const gradients = times(nOctaveLayers, (at) => gradientsOf(stages, layers[at + 1]));
  if (threshold === undefined) return [half, ...gradients];
  const differences = times(nOctaveLayers + 2, (at) => layers[at + 1].value.sub(layers[at].value));
  const extrema = times(nOctaveLayers, (at) =>
    extremaOf(stages, differences.slice(at, at + 3), first, threshold * LEVEL),
  );
  return [half, ...gradients, ...extrema, ...layers];
}

const runOctave = innerGraph({ name: 'sift', links: [linkSampling], define: octaveOf });

/** Lends `visit` what follows from the first layer of an octave. */
export function visitOctave(
  context: HostContext,
  first: Mat,
  choice: OctaveChoice,
  visit: (octave: Octave) => void,
): Task<unknown> {
  const count = choice.nOctaveLayers;
  return runOctave(context, [first], choice, ([half, ...rest]) =>
    visit({
      half,
      gradients: rest.slice(0, count),
      extrema: rest.slice(count, 2 * count),
      layers: rest.slice(2 * count),
    }),
  );
}
