// A cascade's nodes as a table, and the code that takes groups of four neighbouring windows through one of them. The code is the
// same few hundred instructions however long the cascade is.
import { cached, joined, times } from '../../../../../core/collections.js';
import type { Extent } from '../../../../../ir/extents.js';
import { derived, type BySize } from '../../../../../ir/sizes.js';
import type { Cascade, CascadeNode, Classifier, HaarTest, LbpTest } from '../../../../../ir/stage.js';
import type { Code, Scope, Value } from '../../../assembler/code.js';
import { shapeOf } from '../../vectors/widths.js';
import { cornerOffsets, elementBytes, Plane, type CornerOffset } from './integrals.js';

/**
 * The words of a node. The left branch is what it has more than the right one. A Haar test then has the corners of three boxes,
 * and a local binary pattern its 16 corners and its set of patterns.
 */
const Word = { vote: 0, jump: 2, corners: 4, weights: 16, threshold: 19, hasThird: 20, subset: 20, count: 28 } as const;

export const NODE_BYTES = 4 * Word.count;

/** Whether every tree is one node. The order of the nodes is then free, and none needs to be passed over. */
export const hasOnlyStumps = ({ classifiers }: Cascade): boolean =>
  classifiers.every(({ nodes }) => nodes.every(({ left, right }, at) => left.next === at + 1 && right.next === at + 1));

/** For each classifier: where its nodes start and end, and the least sum that it accepts. Stumps leave out their right votes. */
export function classifierTable(cascade: Cascade): number[] {
  const isFlat = hasOnlyStumps(cascade);
  let end = 0;
  return joined(cascade.classifiers, ({ nodes, threshold }: Classifier) => [
    end,
    (end += NODE_BYTES * nodes.length),
    isFlat ? nodes.reduce((least, { right }) => least - right.vote, threshold) : threshold,
  ]);
}

function writeHaar(words: Int32Array, { boxes, isTilted, threshold }: HaarTest, offsetOf: CornerOffset): void {
  const floats = new Float32Array(words.buffer, words.byteOffset, words.length);
  boxes.forEach(({ x, y, width, height, weight }, box) => {
    const corner = (right: number, down: number): number =>
      isTilted ? offsetOf(x + right - down, y + right + down, Plane.tilted) : offsetOf(x + right, y + down);
    words.set([corner(0, 0), corner(width, 0), corner(0, height), corner(width, height)], Word.corners + 4 * box);
    floats[Word.weights + box] = weight;
  });
  floats[Word.threshold] = threshold;
  words[Word.hasThird] = Number(boxes.length > 2);
}

/** The code counts the cells that are darker than the middle one, so the set is stored for the opposite patterns. */
function writeLbp(words: Int32Array, { cell, subset }: LbpTest, offsetOf: CornerOffset): void {
  for (let corner = 0; corner < 16; corner++)
    words[Word.corners + corner] = offsetOf(cell.x + (corner & 3) * cell.width, cell.y + (corner >> 2) * cell.height);
  for (let bit = 0; bit < 256; bit++)
    words[Word.subset + (bit >> 5)] |= ((subset[7 - (bit >> 5)] >> (~bit & 31)) & 1) << (bit & 31);
}

const boxesIn = ({ test }: CascadeNode): number => ('boxes' in test ? test.boxes.length : 0);

export function nodeTable(cascade: Cascade, pitch: Extent, step: Extent): BySize<Uint8Array> {
  const isFlat = hasOnlyStumps(cascade);
  // With those of three boxes together, the processor foresees which have a third.
  const all = joined(cascade.classifiers, ({ nodes }) =>
    (isFlat ? nodes.toSorted((a, b) => boxesIn(a) - boxesIn(b)) : nodes).map((node, at) => ({ ...node, at })),
  );
  function tableFor(offsetOf: CornerOffset): Uint8Array {
    const table = new Int32Array(Word.count * all.length);
    all.forEach(({ test, left, right, at }, index) => {
      const words = table.subarray(Word.count * index, Word.count * (index + 1));
      words.set([left.vote - right.vote, right.vote, left.next - right.next, right.next - at]);
      if ('boxes' in test) writeHaar(words, test, offsetOf);
      else writeLbp(words, test, offsetOf);
    });
    return new Uint8Array(table.buffer);
  }
  const made = new Map<number, Uint8Array>();
  return derived([pitch, step], (bytes, spacing) =>
    cached(made, bytes + spacing, () => tableFor(cornerOffsets(cascade, bytes, spacing))),
  );
}

/** Four neighbouring windows. */
export interface Group {
  /** The address of the first one's corner. */
  readonly corner: Value;
  /** What their Haar features are multiplied by. */
  readonly norms: Value;
}

const splat = (code: Code, node: Value, word: number): Value => code.op('v128.load32_splat', [node], 4 * word);

const addressOf = (code: Code, node: Value, { corner }: Group, index: number): Value =>
  code.add(corner, code.op('i32.load', [node], 4 * (Word.corners + index)));

const cornerOf = (code: Code, node: Value, group: Group, index: number): Value =>
  code.op('v128.load', [addressOf(code, node, group, index)], 0);

function haarOutcomes(code: Code, node: Value, groups: readonly Group[]): Value[] {
  const weighted = (at: Value, group: Group, box: number): Value => {
    const [a, b, c, d] = times(4, (index) => cornerOf(code, at, group, 4 * box + index));
    const sum = code.op('i32x4.sub', [code.op('i32x4.add', [a, d]), code.op('i32x4.add', [b, c])]);
    return code.op('f32x4.mul', [code.op('f32x4.convert_i32x4_s', [sum]), splat(code, at, Word.weights + box)]);
  };
  const carried = groups.map((group) => code.op('f32x4.add', [weighted(node, group, 0), weighted(node, group, 1)]));
  const to = code.add(node, code.op('i32.load', [node], 4 * Word.hasThird));
  return code
    .loop(node.scope, { from: node, to, mayBeEmpty: true, carried }, (at, sums) =>
      groups.map((group, index) => code.op('f32x4.add', [sums[index], weighted(at, group, 2)])),
    )
    .map((sum, index) =>
      code.op('f32x4.lt', [code.op('f32x4.mul', [sum, groups[index].norms]), splat(code, node, Word.threshold)]),
    );
}

/** The top left corners of the cells around the middle one, from the pattern's highest bit down. */
const RING = [0, 1, 2, 6, 10, 9, 8, 4];

/** The outcomes of one group in lanes of 4 bytes, or of up to two in lanes of 2. */
function patternOutcomes(code: Code, node: Value, groups: readonly Group[], size: 2 | 4): Value {
  const [first, second] = [groups[0], groups.at(1)];
  const lanes = (op: string, a: Value, b: Value): Value => code.op(`${shapeOf(8 * size)}.${op}`, [a, b]);
  const bytes = (of: (byte: number) => number): Value => code.op('v128.const', [], ...times(16, of));
  const corner = (at: number): Value => {
    if (size === 4) return cornerOf(code, node, first, at);
    const own = code.op('v128.load64_zero', [addressOf(code, node, first, at)], 0);
    return second ? code.op('v128.load64_lane', [addressOf(code, node, second, at), own], 0, 1) : own;
  };
  const edge = (at: number): Value => lanes('sub', corner(at + 1), corner(at));
  // Each cell takes one edge from an odd row. Moving those by half the range lets sums be compared as signed numbers.
  const topBits = bytes((at) => (at % size === size - 1 ? 128 : 0));
  const moved = (at: number): Value => (size === 2 && at & 4 ? code.op('v128.xor', [edge(at), topBits]) : edge(at));
  const cell = (at: number): Value => lanes('sub', moved(at + 4), moved(at));
  const zero = bytes(() => 0);
  // A comparison gives -1.
  const [byte, bit] = [RING.slice(0, 5), RING.slice(5)].map((cells) =>
    cells
      .map((at) => lanes('lt_s', cell(at), cell(5)))
      .reduce((bits, isDarker) => lanes('sub', bits === zero ? zero : lanes('add', bits, bits), isDarker), zero),
  );
  const [low, high] = [0, 1].map((half) =>
    code.op('i8x16.swizzle', [
      code.op('v128.load', [node], 4 * Word.subset + 16 * half),
      half === 0 ? byte : code.op('v128.xor', [byte, bytes(() => 16)]),
    ]),
  );
  const mask = code.op('v128.and', [
    code.op('i8x16.swizzle', [bytes((at) => 1 << (at & 7)), bit]),
    bytes((at) => (at % size === 0 ? 255 : 0)),
  ]);
  return lanes('eq', code.op('v128.and', [code.op('v128.or', [low, high]), mask]), mask);
}

function lbpOutcomes(code: Code, node: Value, groups: readonly Group[], size: 2 | 4): Value[] {
  if (size === 4) return groups.map((group) => patternOutcomes(code, node, [group], size));
  return groups.map((_, at) => {
    const both = patternOutcomes(code, node, groups.slice(at & ~1, (at & ~1) + 2), size);
    return code.op(`i32x4.extend_${at % 2 === 0 ? 'low' : 'high'}_i16x8_s`, [both]);
  });
}

/** The sums of the votes of each group, from the nodes between two addresses. */
export function votesOf(
  code: Code,
  scope: Scope,
  cascade: Cascade,
  [from, to]: readonly Value[],
  groups: readonly Group[],
): Value[] {
  const isFlat = hasOnlyStumps(cascade);
  const zero = code.op('v128.const', [], ...times(16, () => 0));
  const [add, and] = ['i32x4.add', 'v128.and'].map((op) => (a: Value, b: Value) => code.op(op, [a, b]));
  // In trees, each window also carries the number of nodes that it has yet to pass over.
  const carried = times(groups.length * (isFlat ? 1 : 2), () => zero);
  return code
    .loop(scope, { from, to, step: NODE_BYTES, carried }, (node, state) => {
      const outcomes = cascade.isHaar
        ? haarOutcomes(code, node, groups)
        : lbpOutcomes(code, node, groups, elementBytes(cascade));
      if (isFlat) return outcomes.map((isLeft, at) => add(state[at], and(isLeft, splat(code, node, Word.vote))));
      const taken = (word: number, at: number): Value =>
        and(
          code.op('i32x4.eq', [state[groups.length + at], zero]),
          add(and(outcomes[at], splat(code, node, word)), splat(code, node, word + 1)),
        );
      const minusOne = code.op('v128.const', [], ...times(16, () => 255));
      return [
        ...groups.map((_, at) => add(state[at], taken(Word.vote, at))),
        ...groups.map((_, at) => add(add(state[groups.length + at], minusOne), taken(Word.jump, at))),
      ];
    })
    .slice(0, groups.length);
}
