// Semi-global matching, with a pixel's labels in the lanes. Each path keeps its costs in the workspace and updates them in
// place: a path from above has a record for each line that it follows through the image, and one along the row has a single one.
import { times } from '../../../../core/collections.js';
import { DEPTHS } from '../../../../core/depth.js';
import { minus, plus, product, quotient } from '../../../../ir/extents.js';
import type { PathsStage, PathStep, WinnerStage } from '../../../../ir/stage.js';
import { usageOf } from '../../../../ir/usage.js';
import type { Code, Operand, Scope, Value } from '../../assembler/code.js';
import { laneBytes } from '../../schedule/constants.js';
import type { Rows } from '../vectors/rows.js';

const lanesOf = (code: Code, of: (lane: number) => number): Value =>
  code.op('v128.const', [], ...laneBytes(times(8, of), 'i32', 16));

/** The 16 bytes of two vectors from `start` on. */
const across = (code: Code, low: Value, high: Value, start: number): Value =>
  code.op('i8x16.shuffle', [low, high], ...times(16, (byte) => start + byte));

/** All eight lanes joined, in every lane. */
const joinedLanes = (code: Code, op: string, vector: Value): Value =>
  [8, 4, 2].reduce(
    (sofar, gap) => code.op(op, [sofar, code.op('i8x16.shuffle', [sofar, sofar], ...times(16, (byte) => byte ^ gap))]),
    vector,
  );

/** The vectors that one turn of a loop over the labels takes. */
const vectorsInTurn = (labels: number): number => (labels % 32 === 0 ? 4 : 2);

function sourceRow(rows: Rows, { body }: PathsStage | WinnerStage): Value {
  const [{ form, x }] = usageOf(body).reads;
  const line = rows.lineFor(form, x);
  return rows.code.add(rows.rowAddress(form.source, line, rows.y), rows.paddingOf(line));
}

const targetRow = (rows: Rows, id: number): Value =>
  rows.code.add(rows.rowAddress(id, rows.ring, rows.y), rows.paddingOf(rows.ring));

export function pathsRow(rows: Rows, stage: PathsStage): void {
  const { code, layout, y } = rows;
  const { labels, steps, domain } = stage;
  const pixels = quotient(domain.width, labels);
  const [source, target] = [sourceRow(rows, stage), targetRow(rows, stage.id)];
  const costBytes = layout.bitsOf(usageOf(stage.body).images[0]) / 8;
  const [zero, most, near, far] = [0, DEPTHS.i16.max, ...stage.penalties].map((value) => lanesOf(code, () => value));
  const op = (name: string, a: Value, b: Value): Value => code.op(`i16x8.${name}`, [a, b]);
  // A record is the costs, a vector that stands for the labels after them, and the least cost in every lane.
  const [bytes, recordBytes] = [2 * labels, 2 * labels + 32];

  function reset(scope: Scope, record: Value): void {
    code.each(scope, { from: record, to: code.add(record, recordBytes), step: 16 }, (at) => {
      code.effect(at.scope, 'v128.store', [at, zero], 0);
    });
    code.effect(scope, 'v128.store', [record, most], bytes);
  }

  /** Gives the record of a pixel, which is also that of the pixel before it on its path. */
  function recordsFor({ dx, dy }: PathStep): (x: Value) => Value {
    const count = dy === 0 ? 1 : plus(pixels, dx === 0 ? 0 : domain.height);
    const first = code.add(...rows.inWorkspace(layout.reserveRows(product(count, recordBytes))));
    if (dy === 0) {
      reset(code.root, first);
      return (x) => code.alias(first, x.scope);
    }
    code.when(code.root, code.op('i32.eq', [y, 0]), (scope) => {
      const to = code.add(first, rows.operand(product(count, recordBytes)));
      code.each(scope, { from: first, to, step: recordBytes }, (record) => reset(record.scope, record));
    });
    const shift = dx < 0 ? code.op('i32.sub', [rows.operand(domain.height), y]) : code.times(y, dx);
    return (x) => code.add(code.add(first, code.times(shift, recordBytes)), code.times(x, recordBytes));
  }

  /** Advances some paths by one pixel. Each carries the vector before the current one, that one, and its least new costs. */
  function advance(x: Value, records: readonly Value[], isFirst: boolean): void {
    const vectors = vectorsInTurn(labels);
    const [costs, sums] = [code.add(source, code.times(x, costBytes * labels)), code.add(target, code.times(x, bytes))];
    const leasts = records.map((record) => code.op('v128.load', [record], bytes + 16));
    const carried = records.flatMap((record) => [most, code.op('v128.load', [record], 0), most]);
    const last = code.loop(x.scope, { from: 0, to: bytes, step: 16 * vectors, carried }, (at, given) => {
      const state = [...given];
      for (let offset = 0; offset < 16 * vectors; offset += 16) {
        const cost =
          costBytes === 2
            ? code.op('v128.load', [code.add(costs, at)], offset)
            : code.op('v128.load8x8_u', [code.add(costs, code.op('i32.shr_u', [at, 1]))], offset / 2);
        const totals = records.map((record, path) => {
          const [before, own, least] = state.slice(3 * path);
          const after = code.op('v128.load', [code.add(record, at)], offset + 16);
          const beside = op('min_s', across(code, before, own, 14), across(code, own, after, 2));
          const way = op('min_s', op('sub', op('min_s', own, op('add_sat_s', beside, near)), leasts[path]), far);
          const total = op('add_sat_s', way, cost);
          code.effect(at.scope, 'v128.store', [code.add(record, at), total], offset);
          state.splice(3 * path, 3, own, after, op('min_s', least, total));
          return total;
        });
        if (!isFirst) totals.push(code.op('v128.load', [code.add(sums, at)], offset));
        const sum = totals.reduce((a, b) => op('add_sat_s', a, b));
        code.effect(at.scope, 'v128.store', [code.add(sums, at), sum], offset);
      }
      return state;
    });
    records.forEach((record, path) => {
      code.effect(x.scope, 'v128.store', [record, joinedLanes(code, 'i16x8.min_s', last[3 * path + 2])], bytes + 16);
    });
  }

  // A path along the row waits for its last pixel, so those from above share its sweeps and fill that time.
  const [along, down] = [0, -1].map((dy) => steps.filter((step) => step.dy === dy));
  const sweeps = Math.max(along.length, 1);
  for (let sweep = 0; sweep < sweeps; sweep++) {
    const own = [...along.slice(sweep, sweep + 1), ...down.filter((_, at) => at % sweeps === sweep)];
    const paths = own.map(recordsFor);
    code.each(code.root, { from: 0, to: rows.operand(pixels) }, (count) => {
      const x = own[0].dx > 0 ? code.op('i32.sub', [rows.operand(minus(pixels, 1)), count]) : count;
      const records = paths.map((recordAt) => recordAt(x));
      advance(x, records, sweep === 0);
    });
  }
}

export function winnerRow(rows: Rows, stage: WinnerStage): void {
  const { code } = rows;
  const { labels, used, margin } = stage;
  const [source, target, most] = [sourceRow(rows, stage), targetRow(rows, stage.id), DEPTHS.i16.max];
  const [vectors, all] = [vectorsInTurn(labels), (value: number): Value => lanesOf(code, () => value)];
  const int = (name: string, a: Operand, b: Operand): Value => code.op(`i32.${name}`, [a, b]);
  const firstLane = (vector: Value): Value => int('and', code.op('i32x4.extract_lane', [vector], 0), 0xffff);

  code.each(code.root, { from: 0, to: rows.operand(stage.domain.width) }, (x) => {
    const sums = code.add(source, code.times(x, 2 * labels));
    const fold = (carried: readonly Value[], step: (state: readonly Value[], costs: Value) => Value[]): Value[] =>
      code.loop(x.scope, { from: 0, to: 2 * labels, step: 16 * vectors, carried }, (at, state) =>
        times(vectors, (vector) => code.op('v128.load', [code.add(sums, at)], 16 * vector)).reduce(step, state),
      );
    const [leasts] = fold([all(most)], ([least], costs) => [code.op('i16x8.min_s', [least, costs])]);
    const lowest = joinedLanes(code, 'i16x8.min_s', leasts);
    const least = firstLane(lowest);
    // The most that a rival may cost.
    const limit = code.least(
      code.add(int('div_u', code.add(code.times(least, 100), 99 - margin), 100 - margin), -1),
      most,
    );
    const limits = code.op('i16x8.splat', [limit]);
    const [, found, counts] = fold([lanesOf(code, (lane) => lane), all(0), all(0)], ([label, last, count], costs) => [
      code.op('i16x8.add', [label, all(8)]),
      code.op('i16x8.max_s', [last, code.op('v128.and', [label, code.op('i16x8.eq', [costs, lowest])])]),
      margin > 0 ? code.op('i16x8.sub', [count, code.op('i16x8.le_s', [costs, limits])]) : count,
    ]);
    const best = code.least(firstLane(joinedLanes(code, 'i16x8.max_s', found)), used - 1);
    const [before, after] = [-2, 2].map((side) =>
      code.op('i32.load16_u', [code.add(code.add(sums, code.times(best, 2)), side)], 0),
    );
    const [hasBefore, hasAfter] = [int('lt_s', 0, best), int('lt_s', best, used - 1)];
    const isClose = (cost: Operand): Value => int('ge_s', limit, cost);
    const harmless = [
      isClose(least),
      int('and', hasBefore, isClose(before)),
      int('and', hasAfter, isClose(after)),
      code.times(isClose(most), labels - used),
    ].reduce((a, b) => code.add(a, b));
    const label =
      margin > 0 ? code.ifLess(harmless, firstLane(joinedLanes(code, 'i16x8.add', counts)), -1, best) : best;
    const beside = [before, after].map((cost) => code.times(cost, int('and', hasBefore, hasAfter)));
    [code.ifLess(least, most, label, -1), least, ...beside].forEach((value, channel) => {
      code.effect(x.scope, 'i32.store16', [code.add(target, code.times(x, 8)), value], 2 * channel);
    });
  });
}
