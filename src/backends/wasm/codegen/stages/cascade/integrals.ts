// The integral images under a row of windows, which slide down with it. What was summed before a band began cancels in every
// box, so they start from whatever the workspace holds. Each row is stored twice in a ring, which keeps a window's rows evenly
// spaced. Where windows lie two pixels apart, a row has its even columns first, so that neighbouring windows still share a vector.
import { times } from '../../../../../core/collections.js';
import { extentOf, plus, product, type Extent } from '../../../../../ir/extents.js';
import type { Load } from '../../../../../ir/forms.js';
import type { Cascade, CascadeNode, CascadeStage } from '../../../../../ir/stage.js';
import { usageOf } from '../../../../../ir/usage.js';
import type { Scope, Value } from '../../../assembler/code.js';
import { unlessReady, type Rows } from '../../vectors/rows.js';

export const Plane = { sums: 0, squares: 1, tilted: 2 } as const;

/** The bytes from a window's corner in the sums to a corner within it, in any plane. */
export type CornerOffset = (x: number, y: number, plane?: number) => number;

/** Widths share a few pitches, and so their tables of offsets. Rows are a cache line out of step. */
export const pitchFor = (width: Extent): Extent =>
  extentOf([width], (columns) => 4 * 2 ** Math.ceil(Math.log2(columns + 16)) + 64, [192, 2 ** 31]);

/** The bytes in an element of the ring. Sums may wrap, so two will do for local binary patterns whose cells' sums fit them. */
export function elementBytes({ classifiers }: Cascade): 2 | 4 {
  const isSmall = ({ test }: CascadeNode): boolean =>
    'cell' in test && 255 * test.cell.width * test.cell.height < 2 ** 16;
  return classifiers.every(({ nodes }) => nodes.every(isSmall)) ? 2 : 4;
}

export function cornerOffsets(cascade: Cascade, pitch: number, step: number): CornerOffset {
  const [rows, size] = [2 * (cascade.window.height + 1), elementBytes(cascade)];
  return (x, y, plane = Plane.sums) =>
    (rows * plane + y) * pitch + (step === 1 ? size * x : ((x & 1) * pitch) / 2 + size * (x >> 1));
}

function planesOf({ isHaar, classifiers }: Cascade): number {
  const isTilted = classifiers.some(({ nodes }) => nodes.some(({ test }) => 'isTilted' in test && test.isTilted));
  return isTilted ? 3 : isHaar ? 2 : 1;
}

/** Brings the integrals down to the row's windows, and gives the address of the first window's corner. */
export function slideIntegrals(rows: Rows, { domain, body, cascade, step }: CascadeStage): Value {
  const { code, layout } = rows;
  const [{ form, x: reach }] = usageOf(body).reads;
  const [depth, planes, pitch] = [cascade.window.height + 1, planesOf(cascade), pitchFor(domain.width)];
  const size = elementBytes(cascade);
  const reserve = (count: number): Value => code.add(...rows.inWorkspace(layout.reserveRows(product(pitch, count))));
  const rowAt = (first: Value, index: Value | number): Value =>
    code.add(first, code.times(code.value(index), rows.operand(pitch)));
  // The latest row of each plane with its columns in order. The tilted plane has two, and one of what the next row adds.
  const [latest, ring] = [code.add(reserve(6), 16), reserve(2 * depth * planes + 1)];
  const slotOf = (row: Value): Value => rowAt(ring, code.op('i32.rem_u', [row, depth]));
  const isSpaced = code.op('i32.eq', [rows.operand(step), 2]);
  const zero = code.op('v128.const', [], ...times(16, () => 0));
  const [add, sub] = ['add', 'sub'].map((op) => (a: Value, b: Value) => code.op(`i32x4.${op}`, [a, b]));
  const words = (a: Value, b: Value, from: (lane: number) => number): Value =>
    code.op('i8x16.shuffle', [a, b], ...times(16, (byte) => 4 * from(byte >> 2) + (byte & 3)));
  const widened = (vector: Value): Value[] =>
    ['low', 'high'].map((half) => code.op(`i32x4.extend_${half}_i16x8_u`, [vector]));

  /** Makes the integrals' row `y + index`, from the pixels above it. The first of a band may be anything. */
  function addRow(scope: Scope, index: Value): void {
    const row = code.add(rows.y, index);
    const { start, padding } = rows.below(code.most(code.add(index, -1), 0)).rowFor(form as Load, reach, 0);
    const parity = code.op('i32.and', [row, 1]);
    const [tilted, tiltedAbove] = [parity, code.op('i32.sub', [1, parity])].map((at) => rowAt(latest, code.add(at, 2)));

    function sweep(within: Scope, isSplit: boolean): void {
      const bounds = { from: 0, to: rows.operand(plus(domain.width, 1)), step: 8, carried: [zero, zero] };
      code.loop(within, bounds, (x, before) => {
        const at = (first: Value): Value => code.add(first, code.times(x, 4));
        const load = (first: Value, half: number): Value => code.op('v128.load', [at(first)], 16 * half);
        const store = (first: Value, vector: Value, half: number): Value => {
          code.effect(x.scope, 'v128.store', [at(first), vector], 16 * half);
          return vector;
        };
        const pixels = code.op('v128.load8x8_u', [code.add(start, x)], padding - 1);
        const totals = [...before];
        const upright = (plane: number): Value[] =>
          widened(plane === Plane.sums ? pixels : code.op('i16x8.mul', [pixels, pixels])).map((terms, half) => {
            const shifted = (vector: Value, by: number): Value => words(zero, vector, (lane) => lane + 4 - by);
            const own = [1, 2].reduce((vector, by) => add(vector, shifted(vector, by)), terms);
            const sums = add(own, totals[plane]);
            totals[plane] = words(sums, sums, () => 3);
            return store(rowAt(latest, plane), add(sums, load(rowAt(latest, plane), half)), half);
          });
        const turned = (): Value[] =>
          widened(pixels).map((terms, half) => {
            const [left, above, right] = [-4, 0, 4].map((side) => load(code.add(tiltedAbove, side), half));
            const sums = store(tilted, add(add(left, right), add(terms, load(rowAt(latest, 4), half))), half);
            store(rowAt(latest, 4), sub(terms, above), half);
            return sums;
          });
        for (let plane = 0; plane < planes; plane++) {
          const [low, high] = plane === Plane.tilted ? turned() : upright(plane);
          const halves = times(2, (half) => {
            const columnOf = (lane: number): number => (isSplit ? 2 * lane + half : 4 * half + lane);
            const bytes = times(16, (byte) => 4 * columnOf(Math.floor(byte / size) % 4) + (byte % size));
            return code.op('i8x16.shuffle', [low, high], ...bytes);
          });
          for (const copy of [0, 1]) {
            const first = rowAt(slotOf(row), depth * (2 * plane + copy));
            const second = code.add(first, isSplit ? code.op('i32.shr_u', [rows.operand(pitch), 1]) : 4 * size);
            [first, second].forEach((target, half) => {
              const operands = [code.add(target, code.times(x, isSplit ? size / 2 : size)), halves[half]];
              if (size === 4) code.effect(x.scope, 'v128.store', operands, 0);
              else code.effect(x.scope, 'v128.store64_lane', operands, 0, 0);
            });
          }
        }
        return totals;
      });
    }
    code.when(scope, isSpaced, (within) => sweep(within, true));
    code.when(scope, code.op('i32.eq', [isSpaced, 0]), (within) => sweep(within, false));
  }

  // One loop serves a band's first row, which makes all of the window's rows, and the others, which make only the last.
  const firstMissing = layout.reserve(4);
  code.effect(code.root, 'i32.store', [rows.workspace, depth - 1], firstMissing);
  unlessReady(rows, (scope) => code.effect(scope, 'i32.store', [rows.workspace, 0], firstMissing));
  const from = code.op('i32.load', [rows.workspace], firstMissing);
  code.each(code.root, { from, to: depth }, (index) => addRow(index.scope, index));
  return slotOf(rows.y);
}
