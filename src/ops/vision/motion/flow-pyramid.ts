// The pyramids that Lucas-Kanade reads: made from an image, or given as a list.
import { checkList, invalid, isObject } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { sameSize, showFormat, showSize, type Size } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { checkMat, cloneMat, Mat } from '../../../core/mat.js';
import { flag, image, integer, numeric, withDefault, type Arg } from '../../../graph/args.js';
import { defineMultiOp, type ImageFormat } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { isGValue, type GArray, type GOpaque, type GScalar } from '../../../graph/values.js';
import { positionInside } from '../../../ir/borders.js';
import { padded } from '../../../ir/coordinates.js';
import { maxOf, monotonic, plus, type Extent } from '../../../ir/extents.js';
import type { BorderMode } from '../../../ir/forms.js';
import { byChannel, ImageRef, type HostRef, type ValueRef } from '../../../ir/language.js';
import { pinned } from '../../../ir/sizes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { SCHARR, sobelSum } from '../../filters/derivatives.js';
import { reduced } from '../../filters/pyramids.js';
import type { KernelSizeOperand, Matching } from '../../support/types.js';
import { checkWindow } from '../../support/window.js';
import { listArg, partOf } from '../lists.js';
import { checkBytes } from '../marks.js';

/** What {@link buildOpticalFlowPyramid} gives: from the graph, or from an earlier run. */
export type FlowPyramid = GArray<Mat> | GOpaque<readonly Mat[]> | readonly Mat[];

export const flowWindow: Arg<Size> = numeric((subject, value) => checkWindow(subject, value, 3), 3);

/** How many of an image and its halvings are larger than the window. The image itself always counts. */
function levelsIn({ width, height }: Size, window: Size, maxLevel: number): number {
  const fits = (level: number): boolean =>
    Math.ceil(width / 2 ** level) > window.width && Math.ceil(height / 2 ** level) > window.height;
  let count = 1;
  while (count <= maxLevel && fits(count)) count++;
  return count;
}

const levelCount = (src: ImageRef, window: Size, maxLevel: number): Extent =>
  monotonic(`levels ${window.width} ${window.height} ${maxLevel}`, [src.width, src.height], (width, height) =>
    levelsIn({ width, height }, window, maxLevel),
  );

function halvings(stages: StageBuilder, src: ImageRef, count: number): ImageRef[] {
  const levels = [src];
  while (levels.length < count) levels.push(reduced(stages, levels[levels.length - 1]));
  return levels;
}

/** The image and its halvings that are larger than the window. */
export const pyramidFor = (stages: StageBuilder, src: ImageRef, window: Size, maxLevel: number): ImageRef[] =>
  halvings(stages, src, pinned('the number of levels', levelCount(src, window, maxLevel)));

function gradientsOf(stages: StageBuilder, src: ImageRef): ImageRef {
  const border = src.border('reflect_101');
  const slopes = [1, 0].map((dx) => sobelSum(stages, src, { dx, dy: 1 - dx, ksize: SCHARR, border }, 'f32'));
  return stages.map(src.desc({ depth: 'i16', channels: 2 }), byChannel(slopes));
}

/**
 * The levels that {@link calcOpticalFlowPyrLK} would make of a grey `u8` image, which it takes in that image's place.
 * `pyramid` has each level, followed by its two Scharr derivatives in `i16` unless `withDerivatives` is false. `maxLevel`
 * is the last level that is larger than the window. All equal OpenCV's bit for bit.
 *
 * @opencv `buildOpticalFlowPyramid`
 * @example buildOpticalFlowPyramid(gray, 21, 3).pyramid
 */
export const buildOpticalFlowPyramid: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 1>,
  winSize: KernelSizeOperand,
  maxLevel: NumberOperand,
  options?: {
    /** Whether each level is followed by its derivatives. Default: true. */
    readonly withDerivatives?: boolean;
  },
) => { pyramid: GArray<Mat>; maxLevel: GScalar } = defineMultiOp({
  name: 'buildOpticalFlowPyramid',
  links: [linkSampling],
  args: { src: image, winSize: flowWindow, maxLevel: integer(0, 16) },
  options: { withDerivatives: withDefault(flag, true) },
  returns: { pyramid: 'array', maxLevel: 'scalar' },
  format({ src }) {
    checkBytes('src', src);
    return { maxLevel: { channels: 1 } };
  },
  define({ src, winSize, maxLevel, withDerivatives }, stages) {
    const count = levelCount(src, winSize, maxLevel);
    const perLevel = withDerivatives ? 2 : 1;
    // The levels that a size does not need are smaller than the window, and cost less than another build.
    const images = halvings(stages, src, maxOf(count)).flatMap((level) =>
      withDerivatives ? [level, gradientsOf(stages, level)] : [level],
    );
    const pyramid = stages.host({ kind: 'array' }, images, (mats, _, { sizes }) =>
      mats.slice(0, perLevel * sizes.of(count)).map((mat) => cloneMat(mat as Mat)),
    );
    return { pyramid, maxLevel: partOf(stages, pyramid, 'scalar', ({ length }: Mat[]) => length / perLevel - 1) };
  },
});

interface Level {
  readonly image: Mat;
  readonly gradients?: Mat;
}

function checkPyramid(subject: string, value: unknown): Level[] {
  const mats = checkList(subject, value).map((mat, index) => checkMat(`${subject}[${index}]`, mat));
  if (mats.length === 0) throw invalid(subject, 'an image, or a pyramid of at least one level', value);
  const perLevel = mats.at(1)?.depth === 'i16' && mats.length % 2 === 0 ? 2 : 1;
  mats.forEach((mat, index) => {
    const name = `${subject}[${index}]`;
    const format = index % perLevel === 0 ? 'u8x1' : 'i16x2';
    if (showFormat(mat) !== format) throw mismatch('type_mismatch', name, format, showFormat(mat));
    const side = (length: number): number => Math.ceil(length / 2 ** Math.floor(index / perLevel));
    const size = { width: side(mats[0].width), height: side(mats[0].height) };
    if (!sameSize(mat, size)) throw mismatch('size_mismatch', name, showSize(size), showSize(mat));
  });
  return times(mats.length / perLevel, (level) => ({
    image: mats[perLevel * level],
    gradients: perLevel === 2 ? mats[2 * level + 1] : undefined,
  }));
}

type Side = ImageRef | HostRef | readonly Mat[];

const pyramidList = listArg((subject, value) =>
  checkPyramid(subject, value).flatMap((level) => [level.image, level.gradients ?? []].flat().map(cloneMat)),
);

export const imageOrPyramid: Arg<Side> = {
  parse(subject, value, caller) {
    const isList = isGValue(value) ? value.kind === 'array' || value.kind === 'opaque' : Array.isArray(value);
    return (isList ? pyramidList : image).parse(subject, value, caller);
  },
  vary: pyramidList.vary,
};

export function checkIfImage(name: string, side: unknown): void {
  if (isObject(side) && side.kind === 'image') checkBytes(name, side as unknown as ImageFormat);
}

/** A copy with a frame as wide as the window, of zeros or reflected. */
function framedMat(src: Mat, window: Size, mode: 'constant' | 'reflect_101'): Mat {
  const { width, height, depth, channels } = src;
  const framed = new Mat({ width: width + 2 * window.width, height: height + 2 * window.height, depth, channels });
  const { data, stride } = framed;
  const margin = mode === 'constant' ? 0 : window.height;
  const beside = times(mode === 'constant' ? 0 : window.width, (at) => [-1 - at, width + at]).flat();
  const sources = beside.map((x) => positionInside(x, width, mode));
  for (let y = -margin; y < height + margin; y++) {
    const from = positionInside(y, height, mode) * src.stride;
    const to = (y + window.height) * stride + window.width * channels;
    data.set(src.data.subarray(from, from + width * channels), to);
    for (let at = 0; at < beside.length; at++) data[to + beside[at]] = data[to + sources[at]];
  }
  return framed;
}

/** The derivatives of a framed image whose pyramid came without them, framed by zeros. */
function scharrOfFramed({ data, width, height, stride }: Mat, window: Size): Mat {
  const gradients = new Mat({ width, height, depth: 'i16', channels: 2 });
  const slopes = gradients.data;
  const slope = (at: number, along: number, across: number): number =>
    10 * (data[at + along] - data[at - along]) +
    3 * (data[at + along - across] - data[at - along - across] + data[at + along + across] - data[at - along + across]);
  for (let y = window.height; y < height - window.height; y++) {
    for (let x = window.width; x < width - window.width; x++) {
      slopes[2 * (y * width + x)] = slope(y * stride + x, 1, stride);
      slopes[2 * (y * width + x) + 1] = slope(y * stride + x, stride, 1);
    }
  }
  return gradients;
}

/** The inputs of a host stage, and how it makes Mats of their values. */
interface Reader<T> {
  readonly refs: readonly ValueRef[];
  readonly read: (values: readonly unknown[]) => T;
}

/** For each level, the framed image, and its framed gradients too if `hasGradients`. */
function framedSide(
  stages: StageBuilder,
  [name, side]: readonly [string, Side],
  window: Size,
  maxLevel: number,
  hasGradients: boolean,
): Reader<Mat[][]> {
  if (side instanceof ImageRef) {
    const { width, height } = window;
    const framed = (src: ImageRef, mode: BorderMode): ImageRef => {
      const area = { x: -width, y: -height, width: plus(src.width, 2 * width), height: plus(src.height, 2 * height) };
      return padded(stages, src, area, src.border(mode));
    };
    const levels = pyramidFor(stages, side, window, maxLevel).map((src) => [
      framed(src, 'reflect_101'),
      ...(hasGradients ? [framed(gradientsOf(stages, src), 'constant')] : []),
    ]);
    return {
      refs: levels.flat(),
      read: (mats) => levels.map(({ length }, level) => mats.slice(length * level, length * (level + 1)) as Mat[]),
    };
  }
  return {
    refs: [refOf(stages, side)],
    read([list]) {
      const levels = checkPyramid(name, list);
      return levels.slice(0, levelsIn(levels[0].image, window, maxLevel)).map(({ image: src, gradients }) => {
        const framed = framedMat(src, window, 'reflect_101');
        if (!hasGradients) return [framed];
        return [framed, gradients ? framedMat(gradients, window, 'constant') : scharrOfFramed(framed, window)];
      });
    },
  };
}

/** What a `Tracker` reads, for as many levels as both sides have. */
export function framedLevels(
  stages: StageBuilder,
  previous: Side,
  next: Side,
  window: Size,
  maxLevel: number,
): Reader<Mat[]> {
  const first = framedSide(stages, ['previous', previous], window, maxLevel, true);
  const second = framedSide(stages, ['next', next], window, maxLevel, false);
  return {
    refs: [...first.refs, ...second.refs],
    read(values) {
      const { length } = first.refs;
      const [before, after] = [first.read(values.slice(0, length)), second.read(values.slice(length))];
      const [wanted, given] = [before, after].map(([[{ width, height }]]) =>
        showSize({ width: width - 2 * window.width, height: height - 2 * window.height }),
      );
      if (given !== wanted) throw mismatch('size_mismatch', 'next', `${wanted} like previous`, given);
      return before.slice(0, after.length).flatMap((mats, level) => [...mats, ...after[level]]);
    },
  };
}
