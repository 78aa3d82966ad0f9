// OpenCV's cascade files, as `fusecv/storage` gives them. Both formats become a checked copy in the newer one.
import { checkFinite, checkInteger, checkList, invalid, isObject, show } from '../../../core/check.js';
import { sameItems } from '../../../core/collections.js';
import { FuseError } from '../../../core/errors.js';

/** A node has its left and right child and its feature, and then a threshold or a set of patterns. A child of 0 or less is a leaf. */
export interface Tree {
  readonly internalNodes: readonly number[];
  readonly leafValues: readonly number[];
}

/** Each rect is its corner, its sides and its weight. */
export interface HaarFeature {
  readonly rects: readonly (readonly number[])[];
  readonly tilted: number;
}

export interface CascadeFile {
  readonly featureType: 'HAAR' | 'LBP';
  readonly width: number;
  readonly height: number;
  readonly stages: readonly { readonly stageThreshold: number; readonly weakClassifiers: readonly Tree[] }[];
  readonly features: readonly (HaarFeature | { readonly rect: readonly number[] })[];
}

type Fields = Record<string, unknown>;

export const NODE_LENGTH = { HAAR: 4, LBP: 11 } as const;

const LONGEST_SIDE = 1024;
/** The sum of a window's squares has to fit 32 bits. */
const LARGEST_HAAR_AREA = 2 ** 16;

function checkMap(subject: string, value: unknown): Fields {
  if (!isObject(value) || Array.isArray(value)) throw invalid(subject, 'a map', value);
  return value;
}

function checkItems(subject: string, value: unknown): unknown[] {
  const items = checkList(subject, value);
  if (items.length === 0) throw invalid(subject, 'a list with something in it', value);
  return [...items];
}

/** They are kept as `f32`. A large cascade has tens of thousands, so only one that is wrong gets a name. */
function checkFloats(subject: string, value: unknown, length?: number): number[] {
  const numbers = checkItems(subject, value) as number[];
  if (length !== undefined && numbers.length !== length) throw invalid(subject, `${length} numbers`, value);
  const bad = numbers.findIndex((number) => typeof number !== 'number' || !Number.isFinite(Math.fround(number)));
  if (bad >= 0) throw invalid(`${subject}[${bad}]`, 'a finite f32', numbers[bad]);
  return numbers;
}

function checkTree(subject: string, value: unknown, type: CascadeFile['featureType'], features: number): Tree {
  const tree = checkMap(subject, value);
  const [name, length] = [`${subject}.internalNodes`, NODE_LENGTH[type]];
  const internalNodes = checkFloats(name, tree.internalNodes);
  const count = internalNodes.length / length;
  if (!Number.isInteger(count)) throw invalid(name, `${length} numbers for each node`, tree.internalNodes);
  internalNodes.forEach((number, at) => {
    const field = at % length;
    const isWithin = (least: number, most: number): boolean =>
      Number.isInteger(number) && number >= least && number <= most;
    if (field < 2 && !isWithin(-count, 0) && !isWithin(Math.floor(at / length) + 1, count - 1))
      throw invalid(`${name}[${at}]`, 'a leaf or a later node of its tree', number);
    if (field === 2 && !isWithin(0, features - 1))
      throw invalid(`${name}[${at}]`, `one of ${features} features`, number);
    if (field > 2 && type === 'LBP' && !isWithin(-(2 ** 31), 2 ** 32 - 1))
      throw invalid(`${name}[${at}]`, '32 bits', number);
  });
  return { internalNodes, leafValues: checkFloats(`${subject}.leafValues`, tree.leafValues, count + 1) };
}

function checkFeature(
  subject: string,
  value: unknown,
  { featureType, width, height }: Pick<CascadeFile, 'featureType' | 'width' | 'height'>,
): CascadeFile['features'][number] {
  const feature = checkMap(subject, value);
  const isTilted = featureType === 'HAAR' && checkFinite(`${subject}.tilted`, feature.tilted ?? 0) !== 0;
  function checkRect(name: string, given: unknown): number[] {
    const rect = checkFloats(name, given, featureType === 'HAAR' ? 5 : 4);
    const [x, y] = rect;
    const [right, down] = featureType === 'HAAR' ? [rect[2], rect[3]] : [3 * rect[2], 3 * rect[3]];
    const isWhole = rect.every((number, at) => at === 4 || (Number.isInteger(number) && number >= 0));
    if (isWhole && x + right <= width && y + down + (isTilted ? right : 0) <= height && (!isTilted || x >= down))
      return rect;
    throw invalid(name, `whole pixels inside the ${width}x${height} window`, rect.join(' '));
  }
  if (featureType === 'LBP') return { rect: checkRect(`${subject}.rect`, feature.rect) };
  const rects = checkItems(`${subject}.rects`, feature.rects);
  if (rects.length > 3) throw invalid(`${subject}.rects`, 'at most 3 rects', rects);
  return { rects: rects.map((rect, at) => checkRect(`${subject}.rects[${at}]`, rect)), tilted: Number(isTilted) };
}

/** In the old format, each node holds its feature, and names each child as a node or as a value. */
function fromOldFormat(subject: string, { size, stages }: Fields): Fields {
  const [width, height] = checkFloats(`${subject}.size`, size, 2);
  const features: unknown[] = [];
  function converted(name: string, tree: unknown): Fields {
    const leafValues: unknown[] = [];
    const internalNodes = checkItems(name, tree).flatMap((given, at) => {
      const node = checkMap(`${name}[${at}]`, given);
      const children = ['left', 'right'].map((side) =>
        `${side}_node` in node
          ? checkInteger(`${name}[${at}].${side}_node`, node[`${side}_node`], 1)
          : 1 - leafValues.push(checkFinite(`${name}[${at}].${side}_val`, node[`${side}_val`])),
      );
      return [...children, features.push(node.feature) - 1, checkFinite(`${name}[${at}].threshold`, node.threshold)];
    });
    return { internalNodes, leafValues };
  }
  return {
    featureType: 'HAAR',
    width,
    height,
    features,
    stages: checkItems(`${subject}.stages`, stages).map((given, at) => {
      const name = `${subject}.stages[${at}]`;
      const stage = checkMap(name, given);
      return {
        stageThreshold: checkFinite(`${name}.stage_threshold`, stage.stage_threshold),
        weakClassifiers: checkItems(`${name}.trees`, stage.trees).map((tree, index) =>
          converted(`${name}.trees[${index}]`, tree),
        ),
      };
    }),
  };
}

/** `evaluate` finds its build by comparing arguments, which for a new copy of a large cascade takes as long as a small search. */
const lastCopies = new WeakMap<object, CascadeFile>();

function isSame(a: CascadeFile, b: CascadeFile): boolean {
  const inPairs = <T>(first: readonly T[], second: readonly T[], match: (own: T, other: T) => boolean): boolean =>
    first.length === second.length && first.every((own, at) => match(own, second[at]));
  const isSameTree = (own: Tree, other: Tree): boolean =>
    sameItems(own.internalNodes, other.internalNodes) && sameItems(own.leafValues, other.leafValues);
  return (
    sameItems([a.featureType, a.width, a.height], [b.featureType, b.width, b.height]) &&
    inPairs(
      a.stages,
      b.stages,
      (own, other) =>
        own.stageThreshold === other.stageThreshold && inPairs(own.weakClassifiers, other.weakClassifiers, isSameTree),
    ) &&
    inPairs(a.features, b.features, (own, other) =>
      'rect' in own
        ? 'rect' in other && sameItems(own.rect, other.rect)
        : 'rects' in other && own.tilted === other.tilted && inPairs(own.rects, other.rects, sameItems),
    )
  );
}

/** Takes a whole file, whose cascade may have any name, or the cascade itself. */
export function checkCascade(subject: string, value: unknown): CascadeFile {
  const found = (isObject(value) && !ArrayBuffer.isView(value) ? [value, ...Object.values(value)] : []).find(
    (each): each is Fields => isObject(each) && 'stages' in each,
  );
  if (!found) throw invalid(subject, 'a cascade, as readStorage or parseStorage of fusecv/storage gives it', value);
  const file = 'size' in found && !('featureType' in found) ? fromOldFormat(subject, found) : found;
  const { featureType, stageType = 'BOOST' } = file;
  if ((featureType !== 'HAAR' && featureType !== 'LBP') || stageType !== 'BOOST') {
    const actual = stageType === 'BOOST' ? `featureType is ${show(featureType)}` : `stageType is ${show(stageType)}`;
    throw new FuseError('unsupported', `${subject} must be boosted HAAR or LBP features, but its ${actual}`);
  }
  const [width, height] = ['width', 'height'].map((side) =>
    checkInteger(`${subject}.${side}`, file[side], 3, LONGEST_SIDE),
  );
  if (featureType === 'HAAR' && width * height > LARGEST_HAAR_AREA)
    throw invalid(`the window of ${subject}`, `at most ${LARGEST_HAAR_AREA} pixels`, `${width}x${height}`);
  const features = checkItems(`${subject}.features`, file.features).map((feature, at) =>
    checkFeature(`${subject}.features[${at}]`, feature, { featureType, width, height }),
  );
  const stages = checkItems(`${subject}.stages`, file.stages).map((given, at) => {
    const name = `${subject}.stages[${at}]`;
    const stage = checkMap(name, given);
    return {
      stageThreshold: checkFinite(`${name}.stageThreshold`, stage.stageThreshold),
      weakClassifiers: checkItems(`${name}.weakClassifiers`, stage.weakClassifiers).map((tree, index) =>
        checkTree(`${name}.weakClassifiers[${index}]`, tree, featureType, features.length),
      ),
    };
  });
  const copy: CascadeFile = { featureType, width, height, stages, features };
  const last = lastCopies.get(found);
  if (last && isSame(last, copy)) return last;
  lastCopies.set(found, copy);
  return copy;
}
