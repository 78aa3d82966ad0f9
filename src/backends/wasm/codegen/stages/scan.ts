// Running sums and sweeps along a row.
import { times } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import { product } from '../../../../ir/extents.js';
import type { ScanStage, Sweep } from '../../../../ir/stage.js';
import { ROW_ALIGNMENT } from '../../../cpu-storage.js';
import type { Value } from '../../assembler/code.js';
import { laneBytes } from '../../schedule/constants.js';
import { BlockLowering } from '../vectors/block.js';
import type { Rows } from '../vectors/rows.js';
import { bytesOf, ZERO } from '../vectors/shuffles.js';
import { shapeOf } from '../vectors/widths.js';
import { mapRow, type Finish } from './map.js';

export function scanRow(rows: Rows, stage: ScanStage, interleaved: number): void {
  if (stage.axis === 'x' && stage.sweep) sweepAlongRow(rows, stage, stage.sweep);
  else if (stage.axis === 'x' && stage.domain.channels === 1) scanOneChannel(rows, stage);
  else {
    mapRow(rows, stage, interleaved, undefined, stage.axis === 'y' ? joinWithAbove(rows, stage) : undefined);
    if (stage.axis === 'x') scanAlongRow(rows, stage);
  }
}

function joinWithAbove(rows: Rows, { id, body, sweep }: ScanStage): Finish {
  const { code, layout } = rows;
  const bits = layout.bitsOf(id);
  const shape = shapeOf(bits, body.type);
  const values = times(layout.descOf(id).channels, () => sweep?.far ?? 0);
  const rowsAbove = (sweep?.steps ?? [{ dy: -1 }]).map(({ dy }) =>
    rows.bordered({ source: id, border: { mode: 'constant', values } }, rows.ring, code.add(rows.y, dy), dy),
  );
  return ({ lanes, shuffler }, vector, column, offset) => {
    const load = (step: number, dx: number): Value =>
      code.op('v128.load', [code.add(rowsAbove[step], column)], offset + (dx * bits) / 8);
    if (!sweep) return lanes.op(`${shape}.add`, load(0, 0), vector);
    return sweep.steps.reduce((least, { dx, cost }, step) => {
      const costs = shuffler.constant(
        laneBytes(
          times(128 / bits, () => cost),
          'i32',
          bits,
        ),
      );
      return lanes.op(`${shape}.min_s`, least, lanes.op(`${shape}.add`, load(step, dx), costs));
    }, vector);
  };
}

/** One channel is summed in registers as it is computed. The running total is in every lane. */
function scanOneChannel(rows: Rows, { id, domain, body }: ScanStage): void {
  const { code, layout, ring } = rows;
  const bits = layout.bitsOf(id);
  const size = bits / 8;
  const add = (a: Value, b: Value): Value => code.op(`${shapeOf(bits, body.type)}.add`, [a, b]);
  const shuffle = (a: Value, b: Value, from: (byte: number) => number): Value =>
    code.op('i8x16.shuffle', [a, b], ...times(16, from));
  const spread = (vector: Value, lane: number): Value => shuffle(vector, vector, (byte) => lane * size + (byte % size));
  const blended = (low: Value, high: Value): Value => shuffle(low, high, (byte) => (byte < 8 ? byte : 16 + byte));
  const zero = code.op('v128.const', [], ...times(16, () => 0));

  code.loop(
    code.root,
    { from: 0, to: rows.operand(domain.width), step: ROW_ALIGNMENT, carried: [zero] },
    (x, [start]) => {
      const { lanes, shuffler } = new BlockLowering(rows, x, ROW_ALIGNMENT, [body]);
      const shifted = (vector: Value, bytes: number): Value =>
        shuffler.build([...times(bytes, () => ZERO), ...bytesOf(vector, 0, 16 - bytes)]);
      const negativeZeros = shuffler.constant(
        laneBytes(
          times(16 / size, () => -0),
          body.type,
          bits,
        ),
      );
      let before = start;
      for (let part = 0; part < lanes.parts(bits); part++) {
        const terms = lanes.vector(body, bits, part);
        let sums: Value;
        if (body.type === 'i32') {
          // Integers may be summed in any order, so four go at once.
          const own = [4, 8].reduce((vector, bytes) => add(vector, shifted(vector, bytes)), terms);
          [sums, before] = [add(own, before), add(before, spread(own, 3))];
        } else if (size === 8) {
          // A swap and a blend are one instruction each, and a shift across two vectors is three.
          const swapped = shuffle(terms, terms, (byte) => byte ^ 8);
          const after = add(before, add(terms, swapped));
          [sums, before] = [blended(add(before, terms), after), after];
        } else {
          const pairs = add(
            terms,
            shuffle(terms, negativeZeros, (byte) => (byte % (2 * size) < size ? 16 + byte : byte - size)),
          );
          const middle = add(before, spread(pairs, 1));
          sums = add(pairs, blended(before, middle));
          before = add(middle, spread(pairs, 3));
        }
        const column = code.add(rows.rowAddress(id, ring, rows.y), code.times(x, size));
        code.effect(x.scope, 'v128.store', [column, sums], rows.paddingOf(ring) + 16 * part);
      }
      return [before];
    },
  );
}

/** Steps of 1, 2 and 4 lanes settle a vector, and one more joins it to the last. */
function sweepAlongRow(rows: Rows, { id, domain, body }: ScanStage, { steps: [{ cost }], far }: Sweep): void {
  const { code, layout, ring } = rows;
  const bits = layout.bitsOf(id);
  const [size, count, shape] = [bits / 8, 128 / bits, shapeOf(bits, 'i32')];
  const constant = (of: (lane: number) => number): Value =>
    code.op('v128.const', [], ...laneBytes(times(count, of), 'i32', bits));
  const shuffle = (vector: Value, from: (lane: number) => number): Value =>
    code.op(
      'i8x16.shuffle',
      [vector, vector],
      ...times(16, (byte) => from(Math.floor(byte / size)) * size + (byte % size)),
    );
  const stepped = (own: Value, start: Value, length: (lane: number) => number): Value =>
    code.op(`${shape}.min_s`, [own, code.op(`${shape}.add`, [start, constant((lane) => cost * length(lane))])]);

  code.loop(
    code.root,
    { from: 0, to: rows.operand(domain.width), step: ROW_ALIGNMENT, carried: [constant(() => far)] },
    (x, [start]) => {
      const { lanes } = new BlockLowering(rows, x, ROW_ALIGNMENT, [body]);
      const column = code.add(rows.rowAddress(id, ring, rows.y), code.times(x, size));
      let before = start;
      for (let part = 0; part < lanes.parts(bits); part++) {
        let own = lanes.vector(body, bits, part);
        for (let stride = 1; stride < count; stride *= 2) {
          const from = (lane: number): number => Math.max(lane - stride, 0);
          own = stepped(own, shuffle(own, from), (lane) => lane - from(lane));
        }
        const least = stepped(own, before, (lane) => lane + 1);
        code.effect(x.scope, 'v128.store', [column, least], rows.paddingOf(ring) + 16 * part);
        before = stepped(
          shuffle(own, () => count - 1),
          before,
          () => count,
        );
      }
      return [before];
    },
  );
}

/** Replaces the stored terms by their running sums. */
function scanAlongRow(rows: Rows, { id, domain, body }: ScanStage): void {
  const { code, layout, ring } = rows;
  const bits = layout.bitsOf(id);
  const size = pixelBytes(layout.descOf(id));
  const start = code.add(rows.rowAddress(id, ring, rows.y), rows.paddingOf(ring));
  // Whole pixels go at once where they fill a vector or half of one.
  const piece = size % 16 === 0 ? 128 : size === 8 ? 64 : bits;
  const zeros = times((8 * size) / piece, () => code.op('v128.const', [], ...times(16, () => 0)));
  code.loop(
    code.root,
    { from: start, to: code.add(start, rows.operand(product(domain.width, size))), step: 2 * size, carried: zeros },
    (pixel, sums) =>
      sums.map((sum, index) => {
        const offset = (index * piece) / 8;
        const add = (a: Value, b: Value): Value => code.op(`${shapeOf(bits, body.type)}.add`, [a, b]);
        const [even, odd] = [0, size].map((at) =>
          code.op(piece === 128 ? 'v128.load' : `v128.load${piece}_zero`, [pixel], offset + at),
        );
        const next = [add(sum, even), add(sum, add(even, odd))];
        // The second goes first, since both read the first's term.
        for (const at of [1, 0]) {
          if (piece === 128) code.effect(pixel.scope, 'v128.store', [pixel, next[at]], offset + at * size);
          else code.effect(pixel.scope, `v128.store${piece}_lane`, [pixel, next[at]], offset + at * size, 0);
        }
        return next[1];
      }),
  );
}
