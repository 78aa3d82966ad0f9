// A row of a cascade's windows, four neighbours to a vector. Each classifier takes a list of the groups in which some window is
// still alive, and leaves a shorter one. So its loop always has the same length, and no branch depends on a single window.
import { joined, times } from '../../../../../core/collections.js';
import { extentOf, minus } from '../../../../../ir/extents.js';
import type { CascadeStage } from '../../../../../ir/stage.js';
import type { Operand, Scope, Value } from '../../../assembler/code.js';
import { laneBytes } from '../../../schedule/constants.js';
import type { Rows } from '../../vectors/rows.js';
import { cornerOffsets, elementBytes, pitchFor, Plane, slideIntegrals } from './integrals.js';
import { classifierTable, nodeTable, votesOf } from './nodes.js';

/** So many groups go through all classifiers together, while their integrals are in the nearest cache. */
const STRETCH = 64;

/** Groups are counted in the bytes of the arrays that hold a vector for each. */
const GROUP = 16;

/** For each group of a stretch: its norms, the windows that are tried, and those that are still alive. */
const Held = { norms: 0, tried: STRETCH * GROUP, alive: 2 * STRETCH * GROUP, list: 3 * STRETCH * GROUP } as const;

/**
 * For whether the first window of a group is passed over, and which of the four the first classifier turned down: a mask of
 * those that are not passed over, and where the table goes on for the next group.
 */
function passingTable(): number[] {
  return times(32, (index) => {
    let isPassed = index >= 16;
    const visited = times(4, (lane) => {
      const isVisited = !isPassed;
      isPassed = isVisited && ((index >> lane) & 1) === 1;
      return isVisited ? -1 : 0;
    });
    return [...visited, Number(isPassed) * 16 * 32, 0, 0, 0];
  }).flat();
}

/** The largest norm of a window whose standard deviation is above 10. */
function largestNorm(area: number): number {
  const norm = Float32Array.of(0.1 / area);
  if (area * norm[0] >= 0.1) new Int32Array(norm.buffer)[0]--;
  return norm[0];
}

export function cascadeRow(rows: Rows, stage: CascadeStage): void {
  const { code, layout, y } = rows;
  const { id, domain, cascade, step } = stage;
  const { window, isHaar } = cascade;
  const pitch = pitchFor(domain.width);
  const windows = extentOf([domain.width, step], (width, spacing) => Math.ceil((width - window.width + 1) / spacing));
  const target = code.add(rows.rowAddress(id, rows.ring, y), rows.paddingOf(rows.ring));
  const held = code.add(rows.workspace, layout.reserve(Held.list + 4 * STRETCH + 8, 64));
  const tableOf = (key: string, make: Parameters<typeof layout.constants.add>[1]): Value =>
    code.add(...rows.inConstants(layout.constants.add(`${key} ${id}`, make)));
  const nodes = tableOf('nodes', () => nodeTable(cascade, pitch, step));
  const classifiers = tableOf('classifiers', () => classifierTable(cascade));
  const passing = tableOf('passing', passingTable);
  const int = (name: string, a: Operand, b: Operand): Value => code.op(`i32.${name}`, [a, b]);
  const lanes = (type: 'i32' | 'f32' | 'f64', of: (lane: number) => number): Value =>
    code.op('v128.const', [], ...laneBytes(times(type === 'f64' ? 2 : 4, of), type, type === 'f64' ? 64 : 32));
  const and = (a: Value, b: Value): Value => code.op('v128.and', [a, b]);
  const read = (group: Value, array: number): Value => code.op('v128.load', [code.add(held, group)], array);
  const write = (scope: Scope, group: Value, array: number, vector: Value): void =>
    code.effect(scope, 'v128.store', [code.add(held, group), vector], array);
  const narrowing = elementBytes(cascade) === 2 ? 1 : 0;
  const movedBy = (corner: Value, groups: Value): Value => code.add(corner, int('shr_u', groups, narrowing));
  const entryAt = (at: Value): Value => code.op('i32.load', [code.add(held, at)], Held.list);

  /** Notes which of a group's windows are alive, and lists it if any is. Gives the list's new length in bytes. */
  function kept(scope: Scope, group: Value, alive: Value, length: Value): Value {
    write(scope, group, Held.alive, alive);
    code.effect(scope, 'i32.store', [code.add(held, length), group], Held.list);
    return code.add(length, int('shl', int('lt_u', 0, code.op('i8x16.bitmask', [alive])), 2));
  }

  /** `1 / sqrt(area * squares - sum * sum)` inside the rim of four windows. Sums of squares are unsigned. */
  function normsAt(corner: Value, area: number): Value {
    const [sums, squares] = [Plane.sums, Plane.squares].map((plane) => {
      const [a, b, c, d] = joined([1, window.height - 1], (row) =>
        [1, window.width - 1].map((column) => {
          const offset = extentOf([pitch, step], (...spacing) =>
            cornerOffsets(cascade, ...spacing)(column, row, plane),
          );
          return code.op('v128.load', [code.add(corner, rows.operand(offset))], 0);
        }),
      );
      return code.op('i32x4.sub', [code.op('i32x4.add', [a, d]), code.op('i32x4.add', [b, c])]);
    });
    const real = (name: string, ...args: Value[]): Value => code.op(`f64x2.${name}`, args);
    const [low, high] = [0, 8].map((start) => {
      const [sum, signed] = [sums, code.op('v128.xor', [squares, lanes('i32', () => 2 ** 31)])].map((all) =>
        real('convert_low_i32x4_s', code.op('i8x16.shuffle', [all, all], ...times(16, (byte) => byte ^ start))),
      );
      const [top, count, one] = [2 ** 31, area, 1].map((value) => lanes('f64', () => value));
      const spread = real('sub', real('mul', real('add', signed, top), count), real('mul', sum, sum));
      return code.op('f32x4.demote_f64x2_zero', [real('div', one, real('sqrt', spread))]);
    });
    return code.op('i8x16.shuffle', [low, high], ...times(16, (byte) => (byte < 8 ? byte : byte + 8)));
  }

  /** Lists the groups of a stretch that have a window to try. */
  function listAll(start: Value, corner: Value, bytes: Value): Value {
    const area = (window.width - 2) * (window.height - 2);
    return code.loop(start.scope, { from: 0, to: bytes, step: GROUP, carried: [code.value(0)] }, (group, [length]) => {
      const left = int('sub', rows.operand(windows), int('shr_u', code.add(start, group), 2));
      let tried = code.op('i32x4.lt_s', [lanes('i32', (lane) => lane), code.op('i32x4.splat', [left])]);
      if (isHaar) {
        const norms = normsAt(code.add(corner, group), area);
        write(group.scope, group, Held.norms, norms);
        tried = and(tried, code.op('f32x4.le', [norms, lanes('f32', () => largestNorm(area))]));
      }
      write(group.scope, group, Held.tried, tried);
      return [kept(group.scope, group, tried, length)];
    })[0];
  }

  /** Two groups at a time share the loads from the table, and an odd one comes last. */
  function classify(classifier: Value, corner: Value, length: Value): Value {
    const range = [0, 4].map((field) => code.add(nodes, code.op('i32.load', [classifier], field)));
    const threshold = code.op('v128.load32_splat', [classifier], 8);
    const paired = int('and', length, -8);
    const stretches = [
      { from: code.value(0), to: paired, count: 2 },
      { from: paired, to: length, count: 1 },
    ];
    return stretches.reduce((survivors, { from, to, count }) => {
      const bounds = { from, to, step: 4 * count, mayBeEmpty: true, carried: [survivors] };
      return code.loop(classifier.scope, bounds, (at, [sofar]) => {
        const listed = times(count, (index) => entryAt(code.add(at, 4 * index)));
        const groups = listed.map((group) => ({ corner: movedBy(corner, group), norms: read(group, Held.norms) }));
        const alive = votesOf(code, at.scope, cascade, range, groups).map((votes, index) =>
          and(read(listed[index], Held.alive), code.op('i32x4.le_s', [threshold, votes])),
        );
        return [listed.reduce((before, group, index) => kept(at.scope, group, alive[index], before), sofar)];
      })[0];
    }, code.value(0));
  }

  /** Drops the windows that are passed over, and lists the groups anew. Gives that length, and the place in the table. */
  function passOver(scope: Scope, bytes: Value, place: Value): Value[] {
    const bounds = { from: 0, to: bytes, step: GROUP, mayBeEmpty: true, carried: [code.value(0), place] };
    return code.loop(scope, bounds, (group, [length, before]) => {
      const alive = read(group, Held.alive);
      const failed = code.op('v128.andnot', [read(group, Held.tried), alive]);
      const firstBytes = code.op('i8x16.shuffle', [failed, failed], ...times(16, (byte) => 4 * (byte & 3)));
      const entry = code.add(
        code.add(passing, before),
        code.times(int('and', code.op('i8x16.bitmask', [firstBytes]), 15), 32),
      );
      return [
        kept(group.scope, group, and(alive, code.op('v128.load', [entry], 0)), length),
        code.op('i32.load', [entry], 16),
      ];
    });
  }

  function mark(start: Value, length: Value): void {
    code.each(start.scope, { from: 0, to: length, step: 4, mayBeEmpty: true }, (at) => {
      const group = entryAt(at);
      code.each(at.scope, { from: group, to: code.add(group, GROUP), step: 4 }, (lane) => {
        const x = code.times(int('shr_u', code.add(start, lane), 2), rows.operand(step));
        code.when(lane.scope, code.op('i32.load', [code.add(held, lane)], Held.alive), (scope) => {
          code.effect(scope, 'i32.store8', [code.add(target, x), 1], 0);
        });
      });
    });
  }

  code.each(code.root, { from: 0, to: rows.operand(domain.width), step: 16 }, (x) => {
    code.effect(x.scope, 'v128.store', [code.add(target, x), lanes('i32', () => 0)], 0);
  });
  const first = slideIntegrals(rows, stage);
  const fits = int('ge_s', rows.operand(minus(domain.height, window.height)), y);
  const isTried = int('and', fits, int('eq', int('and', y, rows.operand(minus(step, 1))), 0));
  const to = code.times(code.times(isTried, rows.operand(windows)), 4);
  const stretches = { from: 0, to, step: STRETCH * GROUP, mayBeEmpty: true, carried: [code.value(0)] };
  code.loop(code.root, stretches, (start, [place]) => {
    const [corner, bytes] = [movedBy(first, start), code.least(int('sub', to, start), STRETCH * GROUP)];
    const end = code.add(classifiers, 12 * cascade.classifiers.length);
    const carried = [code.value(1), listAll(start, corner, bytes), place];
    const [, length, next] = code.loop(
      start.scope,
      { from: classifiers, to: 'first accumulator is 0', step: 12, carried },
      (classifier, [, before, sofar]) => {
        const isFirst = int('eq', classifier, classifiers);
        const survivors = classify(classifier, corner, before);
        const [visited, after] = passOver(classifier.scope, code.times(isFirst, bytes), sofar);
        const left = code.op('select', [visited, survivors, isFirst]);
        return [code.times(int('lt_s', code.add(classifier, 12), end), left), left, after];
      },
    );
    mark(start, length);
    return [next];
  });
}
