// GrabCut, by Rother, Kolmogorov and Blake: colour models and a minimum cut improve each other in turns.
import { checkInteger, invalid, isObject } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { MatDesc, Rect, Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { cloneMat, Mat } from '../../../core/mat.js';
import { Rng } from '../../../core/rng.js';
import { image, imageFrom, integer, numeric, setting, withDefault, type Arg } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { RectOperand } from '../../../graph/geometry-args.js';
import { refOf } from '../../../graph/host-values.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GMat } from '../../../graph/values.js';
import { byChannel, type HostRef, type ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { iterate } from '../../../stages/iterate.js';
import { linkSampling } from '../../../stages/links.js';
import { checkImageDepth } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { BYTES, checkBytes } from '../marks.js';
import { byteOf, colorsIn, gapsTo, packed, squaredLength } from './colors.js';
import { GridCut, WAYS } from './grid-cut.js';
import { imageIn } from './held-image.js';
import { clustered, COMPONENT_LENGTH, COMPONENTS, explained, Tally } from './mixture.js';

/** The options of {@link grabCut}. */
export interface GrabCutOptions {
  /** How often the colour models are fitted and the image is cut. Default: 5. */
  readonly iterations?: NumberOperand;
  /** For the first clusters of colours. The same seed gives the same result. Default: 0. */
  readonly seed?: NumberOperand;
}

/** The bits of a pixel's class. */
const [FOREGROUND, PROBABLE] = [1, 2];

/** What it costs to part two equal neighbours, and a pull that outweighs all eight. */
const [SMOOTHNESS, CERTAINTY] = [50, 450];

/** Costs are whole multiples of one over this. */
const UNIT = 2 ** 18;

/** A pixel's verdict has its densest component in each mixture in the low bits, and its pull to the foreground above those. */
const [COMPONENT_BITS, PULL_UNIT] = [3, 2 ** 15];

/** A row for the background, and one for the foreground. */
const MIXTURES: MatDesc = { width: COMPONENTS * COMPONENT_LENGTH, height: 2, depth: 'f32', channels: 1 };

function checkRect(subject: string, value: unknown): Rect {
  if (!isObject(value)) throw invalid(subject, 'a rect or a mask', value);
  const member = (key: keyof Rect, least: number): number => checkInteger(`${subject}.${key}`, value[key], least);
  const any = Number.MIN_SAFE_INTEGER;
  return { x: member('x', any), y: member('y', any), width: member('width', 0), height: member('height', 0) };
}

const anyRect = setting(numeric(checkRect));

const rectOrMask: Arg<ImageRef | HostRef | Rect> = {
  ...anyRect,
  parse: (subject, value, caller) => imageFrom(subject, value, caller) ?? anyRect.parse(subject, value, caller),
};

function firstClasses(given: Mat | Rect, { width, height }: Size): Mat {
  if (given instanceof Mat) {
    const classes = cloneMat(given);
    for (let at = 0; at < classes.data.length; at++) {
      if (classes.data[at] <= (PROBABLE | FOREGROUND)) continue;
      const place = `(${at % width}, ${Math.floor(at / width)})`;
      throw new FuseError(
        'invalid_data',
        `the mask must hold only 0, 1, 2 and 3, but is ${classes.data[at]} at ${place}`,
      );
    }
    return classes;
  }
  const classes = new Mat({ width, height, ...BYTES });
  const [left, right] = [given.x, given.x + given.width].map((x) => Math.min(Math.max(x, 0), width));
  for (let y = Math.max(given.y, 0); y < Math.min(given.y + given.height, height); y++)
    classes.data.fill(PROBABLE | FOREGROUND, y * width + left, y * width + right);
  return classes;
}

/** `contrasts` has the squared distance in colour to each earlier neighbour, and 0 where there is none. */
function linked({ data, stride, width, height }: Mat): GridCut {
  let [sum, most] = [0, 0];
  for (let y = 0; y < height; y++) {
    for (let at = y * stride, end = at + 4 * width; at < end; at++) {
      sum += data[at];
      most = Math.max(most, data[at]);
    }
  }
  const rate = sum > 0 ? (4 * width * height - 3 * (width + height) + 2) / (2 * sum) : 0;
  const costs = new Float64Array(most + 1).map((_, contrast) => UNIT * SMOOTHNESS * Math.exp(-rate * contrast));
  const grid = new GridCut(width, height);
  for (let channel = 0; channel < 4; channel++) {
    const [dx, dy] = WAYS[2 * channel];
    const nearness = 1 / Math.hypot(dx, dy);
    for (let y = -dy; y < height; y++)
      for (let x = Math.max(-dx, 0), end = width - Math.max(dx, 0); x < end; x++)
        grid.link(grid.nodeAt(x, y), 2 * channel, (costs[data[y * stride + 4 * x + channel]] * nearness + 0.5) | 0);
  }
  return grid;
}

function colorsOn(side: number, classes: Mat['data'], colors: Int32Array): Int32Array {
  const chosen = new Int32Array(colors.length);
  let count = 0;
  for (let at = 0; at < colors.length; at++) if ((classes[at] & FOREGROUND) === side) chosen[count++] = colors[at];
  return chosen.subarray(0, count);
}

/** Each pixel counts for the densest component on its own side. */
function tallied({ data: classes, width, height }: Mat, colors: Int32Array, { data, stride }: Mat): Tally[] {
  const tallies = [new Tally(), new Tally()];
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      const side = classes[at] & FOREGROUND;
      tallies[side].add((data[y * stride + x] >> (COMPONENT_BITS * side)) & (2 ** COMPONENT_BITS - 1), colors[at]);
    }
  }
  return tallies;
}

/** Gives the pixels that are only probable the side that the cut leaves them on. */
function recut({ data: classes, width, height }: Mat, grid: GridCut, { data, stride }: Mat): void {
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0, node = grid.nodeAt(0, y); x < width; x++, at++, node++) {
      if (classes[at] & PROBABLE) grid.pull(node, (data[y * stride + x] >> (2 * COMPONENT_BITS)) * (UNIT / PULL_UNIT));
      else grid.pull(node, (2 * classes[at] - 1) * CERTAINTY * UNIT);
    }
  }
  grid.cut();
  for (let y = 0, at = 0; y < height; y++)
    for (let x = 0, node = grid.nodeAt(0, y); x < width; x++, at++, node++)
      if (classes[at] & PROBABLE) classes[at] = grid.isWithSource(node) ? PROBABLE | FOREGROUND : PROBABLE;
}

const mixturesOf = (tallies: readonly Tally[]): Mat =>
  new Mat(MIXTURES, Float32Array.from(tallies.flatMap((tally) => tally.fitted())));

/** Yields mixtures, and is lent the verdicts of all pixels on them. */
function* segment([settings, given, words, contrasts]: readonly unknown[]): Generator<Mat, Mat, Mat> {
  const { iterations, seed } = settings as { iterations: number; seed: number };
  const classes = firstClasses(given as Mat | Rect, words as Mat);
  const colors = cloneMat(words as Mat).data as Int32Array;
  const sides = times(2, (side) => colorsOn(side, classes.data, colors));
  if (iterations === 0 || sides.some(({ length }) => length === 0)) return classes;
  const grid = linked(contrasts as Mat);
  // As after OpenCV's setRNGSeed.
  const rng = new Rng(seed || 0xffffffff, 0);
  let verdicts = yield mixturesOf(sides.map((side) => clustered(side, rng)));
  for (let round = 0; round < iterations; round++) {
    const tallies = tallied(classes, colors, verdicts);
    if (tallies.some(({ count }) => count === 0)) break;
    verdicts = yield mixturesOf(tallies);
    recut(classes, grid, verdicts);
  }
  return classes;
}

function verdictsOn(stages: StageBuilder, words: ImageRef, mixtures: ImageRef): ImageRef {
  const rgb = times(3, (channel) => byteOf(words.value, channel).to('f32'));
  const [back, fore] = times(2, (side) => explained(rgb, (index) => mixtures.sample(index, side), stages.isGpu));
  const pull = fore.fit.sub(back.fit).clamp(-CERTAINTY, CERTAINTY).mul(PULL_UNIT).to('i32');
  return stages.map(words, pull.shl(COMPONENT_BITS).or(fore.component).shl(COMPONENT_BITS).or(back.component));
}

function contrastsOf(stages: StageBuilder, src: ImageRef): ImageRef {
  return stages.map(src.desc({ depth: 'i32', channels: 4 }), ({ x, y }) =>
    byChannel(
      times(4, (channel) => {
        const [dx, dy] = WAYS[2 * channel];
        const isLinked = x.add(dx).min(y.add(dy)).ge(0).and(x.add(dx).lt(src.width));
        const squares = squaredLength(gapsTo(src, dx, dy));
        return isLinked.select(squares.mul(3 / colorsIn(src)), 0);
      }),
    ),
  );
}

/**
 * Separates an object from its background by their colours. It starts from a rect, outside which all is background, or from a
 * mask like the result: 0 for background, 1 for foreground, 2 for probable background and 3 for probable foreground. So the odd
 * values are the object. Only probable pixels change, and none does if all pixels start on one side. `src` is `u8`, and its
 * alpha is ignored. Costs are floats, so a pixel that could as well be on either side may differ from OpenCV's with the same seed.
 *
 * @opencv `grabCut`, whose mask it has after `setRNGSeed(seed)`, but for pixels that rounding decides.
 * @example bitwiseAnd(grabCut(rgb, { x: 8, y: 8, width: 80, height: 50 }, { iterations: 2 }), 1)
 */
export const grabCut: <D extends Depth, MD extends Depth = 'u8', MC extends Channels = 1>(
  src: Matching<D, Channels, 'u8', Channels>,
  rectOrMask: RectOperand | Matching<MD, MC, 'u8', 1>,
  options?: GrabCutOptions,
) => GMat<'u8', 1> = defineOp({
  name: 'grabCut',
  links: [linkSampling],
  args: { src: image, rectOrMask },
  options: {
    iterations: withDefault(setting(integer(0, 1000)), 5),
    seed: withDefault(setting(integer(0, 2 ** 32 - 1)), 0),
  },
  format({ src, rectOrMask }) {
    checkImageDepth('src', src, ['u8']);
    if ('depth' in rectOrMask) checkBytes('the mask', rectOrMask);
    return BYTES;
  },
  define({ src, rectOrMask, ...settings }, stages, result) {
    const bytes = times(3, (channel) => src.channel(channel % colorsIn(src)));
    const words = stages.map(src.desc({ depth: 'i32', channels: 1 }), packed(bytes));
    const refs = [settingsOf(stages, settings), refOf(stages, rectOrMask), words, contrastsOf(stages, src)];
    const classes = iterate(stages, MIXTURES, refs, (mixtures) => verdictsOn(stages, words, mixtures), segment);
    return imageIn(stages, result, classes);
  },
});
