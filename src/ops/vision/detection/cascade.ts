// Viola and Jones's cascades of boosted classifiers, with Lienhart's tilted features and Liao's local binary patterns.
import { checkInteger, invalid, isObject } from '../../../core/check.js';
import { times, total } from '../../../core/collections.js';
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import type { Rect, Size } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import type { Task } from '../../../core/task.js';
import { image, integer, numeric, setting, withDefault, type Arg } from '../../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../../graph/define-op.js';
import type { Computed, NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import { GOpaque, type GArray } from '../../../graph/values.js';
import type { Expr } from '../../../ir/expr.js';
import type { ImageRef, ValueRef } from '../../../ir/language.js';
import type { Branch, Cascade, CascadeNode, Classifier, HostContext } from '../../../ir/stage.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { addCascade } from '../../../stages/cascade.js';
import { gray } from '../../color/linear.js';
import { checkImageDepth } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { BYTES } from '../marks.js';
import { checkCascade, NODE_LENGTH, type CascadeFile } from './cascade-file.js';
import { addFound, clipped, groupsOf, LIKENESS, listsOfGroups, type Group } from './group.js';
import { levelRunner, scaledSize, scalesWhile, scaleStep, shrunk, type LevelRunner } from './levels.js';

const { fround } = Math;

/** Training sets a stage's threshold to the very sum of some sample, so OpenCV lowers it by this. */
const THRESHOLD_SLACK = fround(1e-5);

function testOf({ features }: CascadeFile, [index, ...rest]: readonly number[]): CascadeNode['test'] {
  const feature = features[index];
  const rectOf = ([x, y, width, height]: readonly number[]): Rect => ({ x, y, width, height });
  if ('rect' in feature) return { cell: rectOf(feature.rect), subset: rest.map((word) => word | 0) };
  const boxes = feature.rects.map((rect) => ({ ...rectOf(rect), weight: fround(rect[4]) }));
  return { boxes, isTilted: feature.tilted !== 0, threshold: fround(rest[0]) };
}

/** Votes become whole numbers of 29 bits in all, so that they can be added in any order. That is finer than the file's `f32`. */
function classifierOf(
  file: CascadeFile,
  { stageThreshold, weakClassifiers }: CascadeFile['stages'][number],
): Classifier {
  const length = NODE_LENGTH[file.featureType];
  const reach = total(
    weakClassifiers.map(({ leafValues }) => leafValues.reduce((most, leaf) => Math.max(most, Math.abs(leaf)), 0)),
  );
  const unit = 2 ** Math.max(Math.ceil(Math.log2(reach)) - 29, -200);
  const nodes: CascadeNode[] = [];
  for (const { internalNodes, leafValues } of weakClassifiers) {
    const [root, count] = [nodes.length, internalNodes.length / length];
    const branchTo = (child: number): Branch =>
      child > 0
        ? { vote: 0, next: root + child }
        : { vote: Math.round(fround(leafValues[-child]) / unit), next: root + count };
    for (let at = 0; at < internalNodes.length; at += length) {
      const [left, right, ...test] = internalNodes.slice(at, at + length);
      nodes.push({ test: testOf(file, test), left: branchTo(left), right: branchTo(right) });
    }
  }
  const threshold = Math.ceil(fround(fround(stageThreshold) - THRESHOLD_SLACK) / unit);
  return { nodes, threshold: Math.min(Math.max(threshold, -(2 ** 30)), 2 ** 30) };
}

const cascadeOf = (file: CascadeFile): Cascade => ({
  window: { width: file.width, height: file.height },
  isHaar: file.featureType === 'HAAR',
  classifiers: file.stages.map((stage) => classifierOf(file, stage)),
});

/** The options of {@link detectMultiScale}. */
export interface CascadeOptions {
  /** How much larger each window is than the last: above 1. Default: 1.1. */
  readonly scaleFactor?: NumberOperand;
  /** An object needs more windows than this. With 0, every window is given. Default: 3. */
  readonly minNeighbors?: NumberOperand;
  /** The smallest window. If none is within the two sizes, the one nearest to this is searched, as in OpenCV. Default: no limit. */
  readonly minSize?: Computed<Size>;
  /** The largest window. Default, and with a side of 0: no limit. */
  readonly maxSize?: Computed<Size>;
}

interface Search {
  readonly scaleFactor: number;
  readonly minNeighbors: number;
  readonly minSize: Size;
  readonly maxSize: Size;
}

/** OpenCV keeps its scales as `f32`, which shows in how sizes and positions round. */
function scalesFor(size: Size, window: Size, { scaleFactor, minSize, maxSize }: Search): number[] {
  const isWithin = (own: Size, limit: Size): boolean => own.width <= limit.width && own.height <= limit.height;
  const all = scalesWhile(scaleFactor, (scale) =>
    isWithin(
      scaledSize(window, (side) => side * scale),
      size,
    ),
  ).map(fround);
  const windows = all.map((scale) => scaledSize(window, (side) => fround(side * scale)));
  const largest = maxSize.width > 0 && maxSize.height > 0 ? maxSize : size;
  const wanted = all.filter((_, at) => isWithin(minSize, windows[at]) && isWithin(windows[at], largest));
  if (wanted.length > 0 || all.length === 0) return wanted;
  const gaps = windows.map(({ width, height }) => (width - minSize.width) ** 2 + (height - minSize.height) ** 2);
  return [all[gaps.indexOf(Math.min(...gaps))]];
}

function* detections(pixels: Mat, window: Size, search: Search, run: LevelRunner, context: HostContext): Task<Group[]> {
  const found: Rect[] = [];
  for (const scale of scalesFor(pixels, window, search)) {
    const level = scaledSize(pixels, (side) => fround(side / scale));
    if (level.width < window.width || level.height < window.height) continue;
    const { data, stride } = yield* run(pixels, { ...level, step: scale < 2 ? 2 : 1 }, context);
    const enlarged = (length: number): number => roundHalfEven(fround(length * scale));
    for (let at = data.indexOf(1); at >= 0; at = data.indexOf(1, at + 1))
      addFound(found, {
        x: enlarged(at % stride),
        y: enlarged(Math.floor(at / stride)),
        ...scaledSize(window, enlarged),
      });
  }
  return clipped(groupsOf(found, search.minNeighbors, LIKENESS, 'f32'), pixels);
}

const sizeLimit: Arg<Size> = withDefault(
  numeric((subject, value) => {
    if (!isObject(value)) throw invalid(subject, 'an object with width and height', value);
    const [width, height] = ['width', 'height'].map((side) => checkInteger(`${subject}.${side}`, value[side], 0));
    return { width, height };
  }),
  { width: 0, height: 0 },
);

/** It may come from the graph as a whole. */
const cascadeFile: Arg<CascadeFile> = { parse: checkCascade, pins: (value) => value instanceof GOpaque };

const SIGNATURE = {
  args: { src: image, cascade: cascadeFile },
  options: {
    scaleFactor: setting(withDefault(scaleStep, 1.1)),
    minNeighbors: setting(withDefault(integer(0), 3)),
    minSize: setting(sizeLimit),
    maxSize: setting(sizeLimit),
  },
  format({ src }: { src: ImageFormat }): Record<string, never> {
    checkImageDepth('src', src, ['u8']);
    return {};
  },
};

function detected(
  name: string,
  { src, cascade: file, ...search }: { src: ImageRef; cascade: CascadeFile },
  stages: StageBuilder,
): Record<'rects' | 'counts', ValueRef> {
  const cascade = cascadeOf(file);
  const luma = (): Expr =>
    src.channels === 2
      ? src.channel(0)
      : gray(
          src,
          times(3, (channel) => src.channel(channel)),
        );
  const grey = src.channels === 1 ? src : stages.map(src.desc(BYTES), luma());
  const run = levelRunner(name, BYTES, {
    format: BYTES,
    size: (level) => level,
    define: (inner, whole, level) => addCascade(inner, cascade, level.step, () => shrunk(inner, whole, level)),
  });
  const groups = stages.host(
    { kind: 'opaque' },
    [grey, settingsOf(stages, search)],
    ([pixels, settings], _, context) => detections(pixels as Mat, cascade.window, settings as Search, run, context),
    { isTask: true },
  );
  return listsOfGroups(stages, groups);
}

type Detector<Result> = <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', Channels>,
  cascade: object,
  options?: CascadeOptions,
) => Result;

/**
 * Finds objects of any size with a Haar or LBP cascade, in either of OpenCV's formats, as `readStorage` of `fusecv/storage`
 * gives it. It takes `u8`, and makes colour grey. The rects come from the smallest up. It runs on the CPU.
 *
 * @opencv `CascadeClassifier.detectMultiScale`, whose rects it has.
 * @example detectMultiScale(gray, {
 *   // A cascade that takes any window whose lower half is brighter. A trained one comes from readStorage.
 *   featureType: 'HAAR',
 *   width: 12,
 *   height: 12,
 *   features: [{ rects: [[0, 0, 12, 12, -1], [0, 6, 12, 6, 2]] }],
 *   stages: [{ stageThreshold: 0, weakClassifiers: [{ internalNodes: [0, -1, 0, 0.5], leafValues: [-1, 1] }] }],
 * })
 */
export const detectMultiScale: Detector<GArray<Rect>> = defineOp({
  ...SIGNATURE,
  name: 'detectMultiScale',
  returns: 'array',
  define: (args, stages) => detected('detectMultiScale', args, stages).rects,
});

/**
 * As {@link detectMultiScale}, with the number of windows that found each object, which tells how sure it is.
 *
 * @opencv `CascadeClassifier.detectMultiScale2`
 * @example detectMultiScale2(gray, {
 *   // A cascade that takes any window whose lower half is brighter. A trained one comes from readStorage.
 *   featureType: 'HAAR',
 *   width: 12,
 *   height: 12,
 *   features: [{ rects: [[0, 0, 12, 12, -1], [0, 6, 12, 6, 2]] }],
 *   stages: [{ stageThreshold: 0, weakClassifiers: [{ internalNodes: [0, -1, 0, 0.5], leafValues: [-1, 1] }] }],
 * })
 */
export const detectMultiScale2: Detector<{ rects: GArray<Rect>; counts: GArray<number> }> = defineMultiOp({
  ...SIGNATURE,
  name: 'detectMultiScale2',
  returns: { rects: 'array', counts: 'array' },
  define: (args, stages) => detected('detectMultiScale2', args, stages),
});
