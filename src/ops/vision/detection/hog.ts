// Dalal and Triggs's histograms of oriented gradients, and their sliding linear detector.
import { checkFinite, invalid, plural } from '../../../core/check.js';
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import { showSize, type PixelFormat, type Rect, type Size } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { cloneMat, Mat } from '../../../core/mat.js';
import type { Task } from '../../../core/task.js';
import { image, integer, number, setting, tabular, withDefault, type Arg } from '../../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GArray, GMat } from '../../../graph/values.js';
import { atMost, product } from '../../../ir/extents.js';
import type { ValueRef } from '../../../ir/language.js';
import { boundDesc, showShape } from '../../../ir/shapes.js';
import { isValid, type Sizes } from '../../../ir/sizes.js';
import type { HostContext } from '../../../ir/stage.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { checkImageDepth } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { partOf, type ListOperand } from '../lists.js';
import { ANY_ROWS } from '../marks.js';
import { addFound, clipped, groupsOf, LIKENESS } from './group.js';
import { blocksOf, scoresOf } from './hog-blocks.js';
import { axesOf, descriptorLength, HOG_OPTIONS, type Hog, type HogAxes, type HogOptions } from './hog-layout.js';
import { levelRunner, scaledSize, scalesWhile, shrunk, type LevelRunner } from './levels.js';

const FLOATS = { depth: 'f32', channels: 1 } as const;

/** A descriptor runs down each column of its blocks. So each column of the grid is put in that order once, and copied from. */
function fillDescriptors(
  cells: readonly Mat[],
  pitch: number,
  bins: number,
  axes: HogAxes,
  sizes: Sizes,
  output: Mat,
): void {
  const [across, down] = axes;
  const [columns, rows, windows] = [across.places, down.places, across.windows].map((count) => sizes.of(count));
  const inBlock = cells.length * bins;
  const blocks = new Float32Array(columns * rows * inBlock);
  cells.forEach(({ data, stride }, cell) => {
    for (let y = 0; y < rows; y++) {
      for (let bin = 0; bin < bins; bin++) {
        const [from, to] = [y * stride + bin * pitch, y * inBlock + cell * bins + bin];
        for (let x = 0; x < columns; x++) blocks[to + x * rows * inBlock] = data[from + x];
      }
    }
  });
  const together = down.blockStride === 1 ? down.blocksInWindow : 1;
  for (let window = 0; window < output.height; window++) {
    const [left, top] = [(window % windows) * across.windowStride, Math.floor(window / windows) * down.windowStride];
    for (let x = 0, to = window * output.stride; x < across.blocksInWindow; x++) {
      for (let y = 0; y < down.blocksInWindow; y += together, to += together * inBlock) {
        const from = ((left + x * across.blockStride) * rows + top + y * down.blockStride) * inBlock;
        output.data.set(blocks.subarray(from, from + together * inBlock), to);
      }
    }
  }
}

function checkOperands({ src, weights, ...hog }: Hog & { src: ImageFormat; weights?: readonly number[] }): PixelFormat {
  checkImageDepth('src', src, ['u8']);
  const length = descriptorLength(hog);
  if (!weights || weights.length === length || weights.length === length + 1) return FLOATS;
  throw mismatch(
    'size_mismatch',
    'weights',
    `${length} numbers like a descriptor, or one more`,
    plural(weights.length, 'number'),
  );
}

/**
 * The HOG descriptor of each window of a `u8` image, in OpenCV's order. The result has a row for each window, from left to right
 * and then down.
 *
 * @opencv `HOGDescriptor.compute`, within 0.001, since its angles are approximate.
 * @example hogDescriptors(gray, { winSize: 32 })
 */
export const hogDescriptors: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', Channels>,
  options?: HogOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'hogDescriptors',
  links: [linkSampling],
  args: { src: image },
  options: HOG_OPTIONS,
  format: (args) => checkOperands(args),
  size({ src, ...hog }) {
    const axes = axesOf(src, hog);
    if (!axes.every(({ fitting }) => isValid(atMost(1, fitting))))
      throw mismatch(
        'size_mismatch',
        'src',
        `at least the window, ${showSize(hog.winSize)}, with its padding`,
        showShape(src),
      );
    return { width: descriptorLength(hog), height: product(axes[0].windows, axes[1].windows) };
  },
  define({ src, ...hog }, stages, result) {
    const axes = axesOf(src, hog);
    const { cells, pitch } = blocksOf(stages, src, axes, hog);
    return stages.host(
      result,
      cells,
      (all, output, { sizes }) => fillDescriptors(all as Mat[], sizes.of(pitch), hog.nbins, axes, sizes, output as Mat),
      ANY_ROWS,
    );
  },
});

/** Windows, and the score of each. */
interface Hits {
  readonly rects: Rect[];
  readonly scores: number[];
}

/** Adds the windows of an image of `size` that reach the threshold, enlarged by `scale`. */
function addHits(hits: Hits, { data, stride }: Mat, size: Size, hog: Hog, threshold: number, scale = 1): Hits {
  const [across, down] = axesOf(size, hog);
  const enlarged = (length: number): number => roundHalfEven(length * scale) + 0;
  for (let row = 0; row < (down.fitting as number); row++) {
    for (let column = 0; column < (across.fitting as number); column++) {
      if (!(data[row * stride + column] >= threshold)) continue;
      const x = enlarged(column * across.windowStride * across.step - across.padding);
      const y = enlarged(row * down.windowStride * down.step - down.padding);
      addFound(hits.rects, { x, y, ...scaledSize(hog.winSize, enlarged) });
      hits.scores.push(data[row * stride + column]);
    }
  }
  return hits;
}

const listsOf = (stages: StageBuilder, hits: ValueRef): Record<keyof Hits, ValueRef> => ({
  rects: partOf(stages, hits, 'array', ({ rects }: Hits) => rects),
  scores: partOf(stages, hits, 'array', ({ scores }: Hits) => scores),
});

const weights: Arg<readonly number[]> = tabular((subject, value) => {
  const isLine = value instanceof Mat && value.channels === 1 && (value.width === 1 || value.height === 1);
  const numbers: unknown = isLine ? cloneMat(value as Mat).data : value;
  if (!Array.isArray(numbers) && !(ArrayBuffer.isView(numbers) && 'length' in numbers))
    throw invalid(subject, 'a list of numbers, or a Mat of one row or column', value);
  return Array.from(numbers as ArrayLike<unknown>, (weight, at) =>
    Number.isFinite(weight) ? (weight as number) : checkFinite(`${subject}[${at}]`, weight),
  );
});

/** The options of {@link hogDetect}. */
export interface HogDetectOptions extends HogOptions {
  /** The least score of a window that is given. Default: 0. */
  readonly hitThreshold?: NumberOperand;
}

/** A detector whose `weights` are one for each number of a descriptor, and then a bias if it has one. */
type Detector<Options> = <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', Channels>,
  weights: ListOperand<number> | Float32Array | Float64Array | Mat | GMat,
  options?: Options,
) => { rects: GArray<Rect>; scores: GArray<number> };

const hitThreshold = setting(withDefault(number, 0));

/**
 * The windows whose score reaches a threshold. A score is the product of the window's {@link hogDescriptors} with `weights`,
 * which may end in a bias, as those of OpenCV's `setSVMDetector` do. With `padding`, rects may reach out of the image.
 *
 * @opencv `HOGDescriptor.detect`
 * @example hogDetect(gray, new Float32Array(324).fill(0.1), { winSize: 32, hitThreshold: 4.5 })
 */
export const hogDetect: Detector<HogDetectOptions> = defineMultiOp({
  name: 'hogDetect',
  links: [linkSampling],
  args: { src: image, weights },
  options: { ...HOG_OPTIONS, hitThreshold },
  returns: { rects: 'array', scores: 'array' },
  format: (args) => ({ scores: checkOperands(args) }),
  define({ src, weights, hitThreshold, ...hog }, stages) {
    const inputs = [scoresOf(stages, src, hog, weights), refOf(stages, hitThreshold)];
    const hits = stages.host({ kind: 'opaque' }, inputs, ([scores, threshold], _, { sizes }) =>
      addHits({ rects: [], scores: [] }, scores as Mat, boundDesc(src, sizes), hog, threshold as number),
    );
    return listsOf(stages, hits);
  },
});

/** The options of {@link hogDetectMultiScale}. */
export interface HogMultiScaleOptions extends HogDetectOptions {
  /** How much larger each window is than the last. With 1 or less, only the first is searched. Default: 1.05. */
  readonly scale?: NumberOperand;
  /** The most sizes of window. Default: 64. */
  readonly nlevels?: NumberOperand;
  /** An object needs more windows than this. With 0, every window is given. Default: 2. */
  readonly groupThreshold?: NumberOperand;
}

type Search = Readonly<Record<'hitThreshold' | 'scale' | 'nlevels' | 'groupThreshold', number>>;

function* detections(pixels: Mat, hog: Hog, search: Search, run: LevelRunner, context: HostContext): Task<Hits> {
  const sizeAt = (scale: number): Size => scaledSize(pixels, (side) => side / scale);
  const fits = ({ width, height }: Size): boolean => width >= hog.winSize.width && height >= hog.winSize.height;
  const levels = search.scale > 1 ? search.nlevels : 1;
  const hits: Hits = { rects: [], scores: [] };
  for (const scale of scalesWhile(search.scale, (own, level) => level === 0 || (level < levels && fits(sizeAt(own))))) {
    const scores = yield* run(pixels, { ...sizeAt(scale), step: 1 }, context);
    addHits(hits, scores, sizeAt(scale), hog, search.hitThreshold, scale);
  }
  const groups = clipped(groupsOf(hits.rects, search.groupThreshold, LIKENESS, 'f64'), pixels);
  return {
    rects: groups.map(({ rect }) => rect),
    scores: groups.map(({ members }) => members.reduce((best, at) => Math.max(best, hits.scores[at]), -Infinity)),
  };
}

/**
 * {@link hogDetect} at ever larger sizes, with the windows joined as in {@link groupRectangles}. An object has the best score of its windows.
 *
 * @opencv `HOGDescriptor.detectMultiScale`
 * @example hogDetectMultiScale(gray, new Float32Array(324).fill(0.1), { winSize: 32, scale: 1.2 })
 */
export const hogDetectMultiScale: Detector<HogMultiScaleOptions> = defineMultiOp({
  name: 'hogDetectMultiScale',
  links: [linkSampling],
  args: { src: image, weights },
  options: {
    ...HOG_OPTIONS,
    hitThreshold,
    scale: setting(withDefault(number, 1.05)),
    nlevels: setting(withDefault(integer(1), 64)),
    groupThreshold: setting(withDefault(integer(0), 2)),
  },
  returns: { rects: 'array', scores: 'array' },
  format: (args) => ({ scores: checkOperands(args) }),
  define({ src, weights, hitThreshold, scale, nlevels, groupThreshold, ...given }, stages) {
    const hog = { ...given, winStride: given.winStride ?? given.blockStride };
    const run = levelRunner('hogDetectMultiScale', src, {
      format: FLOATS,
      size(level) {
        const [width, height] = axesOf(level, hog).map(({ windows }) => windows);
        return { width, height };
      },
      define: (inner, whole, level) => scoresOf(inner, shrunk(inner, whole, level), hog, weights),
    });
    const hits = stages.host(
      { kind: 'opaque' },
      [src, settingsOf(stages, { hitThreshold, scale, nlevels, groupThreshold })],
      ([pixels, search], _, context) => detections(pixels as Mat, hog, search as Search, run, context),
      { isTask: true },
    );
    return listsOf(stages, hits);
  },
});
