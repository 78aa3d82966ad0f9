// A row of sums, minima or maxima over windows along one axis, at a cost that barely follows their length: running sums or van
// Herk's blocks down the image, and prefix sums or chunks of 4, 16, … elements across it.
import { times } from '../../../../core/collections.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { alignUp, minus, plus, product, type Extent } from '../../../../ir/extents.js';
import { isFloat } from '../../../../ir/forms.js';
import { identityOf } from '../../../../ir/semantics.js';
import type { WindowStage } from '../../../../ir/stage.js';
import { CHUNK_RADIX, chunksIn, windowOf } from '../../../../ir/windows.js';
import { ROW_ALIGNMENT } from '../../../cpu-storage.js';
import type { Code, Operand, Scope, Value } from '../../assembler/code.js';
import type { Bits } from '../../schedule/bits.js';
import { laneBytes } from '../../schedule/constants.js';
import { blockWidthFor } from '../loops/unroll.js';
import { BlockLowering } from '../vectors/block.js';
import { unlessReady, type Rows } from '../vectors/rows.js';
import { Shuffler } from '../vectors/shuffles.js';
import { shapeOf, signOf } from '../vectors/widths.js';

/** The place of one vector along a row. */
interface Place {
  /** The source at a constant offset, in the lanes of the result. */
  source(dx: number, dy?: number): Value;
  /** From a row of the result's type, `ahead` pixels further on. */
  load(row: Row, ahead?: number): Value;
  store(row: Row, value: Value): void;
}

interface Row {
  readonly start: Value;
  readonly offset: number;
}

export function windowRow(rows: Rows, stage: WindowStage): void {
  const loops = new RowLoops(rows, stage);
  const isExactSum = loops.window.reducer === 'add' && !isFloat(stage.body.type);
  if (stage.axis === 'y') (isExactSum ? runningSums : suffixesAndPrefix)(loops);
  else (isExactSum && loops.bits === 32 ? differencesOfPrefixes : levelsOfChunks)(loops);
}

/** Emits loops over whole rows. */
class RowLoops {
  readonly code: Code;
  readonly window: ReturnType<typeof windowOf>;
  readonly bits: Bits;
  readonly pixelBytes: number;
  readonly identity: Value;
  readonly result: Row;

  constructor(
    readonly rows: Rows,
    readonly stage: WindowStage,
  ) {
    const {
      id,
      domain,
      body: { type, range },
    } = stage;
    this.code = rows.code;
    this.window = windowOf(stage);
    this.bits = rows.layout.bitsOf(id);
    this.pixelBytes = (domain.channels * this.bits) / 8;
    const { reducer } = this.window;
    const identity =
      isFloat(type) || reducer === 'add' ? identityOf(reducer, type) : reducer === 'min' ? range.max : range.min;
    this.identity = new Shuffler(this.code).constant(
      laneBytes(
        times(128 / this.bits, () => identity),
        type,
        this.bits,
      ),
    );
    this.result = { start: rows.rowAddress(id, rows.ring, rows.y), offset: rows.paddingOf(rows.ring) };
  }

  join(vectors: readonly Value[]): Value {
    const { body } = this.stage;
    const { reducer } = this.window;
    const name = reducer === 'add' ? reducer : isFloat(body.type) ? `p${reducer}` : reducer + signOf([body], this.bits);
    return vectors.reduce((a, b) => this.code.op(`${shapeOf(this.bits, body.type)}.${name}`, [a, b]));
  }

  bytesFor(pixels: Extent): Extent {
    return product(alignUp(pixels, ROW_ALIGNMENT), this.pixelBytes);
  }

  reserve(pixels: Extent, count = 1): Row {
    const [start, offset] = this.rows.inWorkspace(this.rows.layout.reserveRows(product(this.bytesFor(pixels), count)));
    return { start, offset };
  }

  /** Visits each vector of the first `pixels`. The source is read `below` rows further down. */
  alongRow(
    scope: Scope,
    visit: (place: Place) => void,
    { pixels = this.stage.domain.width, below }: { pixels?: Extent; below?: Operand } = {},
  ): void {
    this.alongRowCarrying(
      scope,
      pixels,
      [],
      (places) => {
        places.forEach(visit);
        return [];
      },
      below,
    );
  }

  alongRowCarrying(
    scope: Scope,
    pixels: Extent,
    carried: readonly Value[],
    visit: (places: readonly Place[], carried: readonly Value[]) => readonly Value[],
    below?: Operand,
  ): void {
    const { code, bits, pixelBytes } = this;
    const { channels } = this.stage.domain;
    const step = blockWidthFor(channels);
    const [, tap] = this.stage.body.args;
    const tapAt = (...offsets: number[]): Expr => tap.withArgs(offsets.map((offset) => constant(offset, 'i32')));
    code.loop(scope, { from: 0, to: this.rows.operand(pixels), step, carried }, (x, before) => {
      const { lanes } = new BlockLowering(
        below === undefined ? this.rows : this.rows.below(below),
        x,
        step,
        [],
        channels,
      );
      const column = ({ start }: Row): Value => code.add(start, code.times(x, pixelBytes));
      const places = times(lanes.parts(bits), (part): Place => ({
        source: (dx, dy = 0) => lanes.vector(tapAt(dx, dy), bits, part),
        load: (row, ahead = 0) => code.op('v128.load', [column(row)], row.offset + ahead * pixelBytes + 16 * part),
        store(row, value) {
          code.effect(x.scope, 'v128.store', [column(row), value], row.offset + 16 * part);
        },
      }));
      return visit(places, before);
    });
  }

  /** Makes `row` the join of the window's rows from `from` up to `to`, which may be none. */
  gather(scope: Scope, row: Row, from: Operand, to: Operand): void {
    const { code } = this;
    this.alongRow(scope, (place) => {
      place.store(row, this.identity);
    });
    code.when(scope, code.op('i32.lt_s', [from, to]), (body) => {
      code.each(body, { from, to }, (below) => {
        this.alongRow(
          below.scope,
          (place) => {
            place.store(row, this.join([place.load(row), place.source(0, -this.window.before)]));
          },
          { below },
        );
      });
    });
  }
}

/** Down: one row enters the sums, and one leaves. */
function runningSums(loops: RowLoops): void {
  const { code, stage, bits, result } = loops;
  const { length, before } = loops.window;
  const sums = loops.reserve(stage.domain.width);
  unlessReady(loops.rows, (scope) => {
    loops.gather(scope, sums, 0, length - 1);
  });
  loops.alongRow(code.root, (place) => {
    const whole = loops.join([place.load(sums), place.source(0, length - 1 - before)]);
    place.store(result, whole);
    place.store(sums, code.op(`${shapeOf(bits)}.sub`, [whole, place.source(0, -before)]));
  });
}

/** Down, after van Herk: in blocks of a window's length, each window is the end of one block and the start of the next. */
function suffixesAndPrefix(loops: RowLoops): void {
  const { code, rows, stage, result } = loops;
  const { length, before } = loops.window;
  const { width } = stage.domain;
  const [suffixes, prefix] = [loops.reserve(width, length + 1), loops.reserve(width)];
  /** The join of a block's last `count` rows. */
  const suffix = (count: Operand): Row => ({
    ...suffixes,
    start: code.add(suffixes.start, code.times(code.value(count), rows.operand(loops.bytesFor(width)))),
  });
  const phase = code.op('i32.rem_u', [rows.y, length]);
  const inBlock = code.op('i32.sub', [length, phase]);

  unlessReady(
    loops.rows,
    (scope) => {
      loops.alongRow(scope, (place) => {
        place.store(suffix(0), loops.identity);
      });
      code.each(scope, { from: 0, to: inBlock }, (count) => {
        const longer = (place: Place): void => {
          place.store(suffix(code.add(count, 1)), loops.join([place.load(suffix(count)), place.source(0, -before)]));
        };
        loops.alongRow(count.scope, longer, { below: code.op('i32.sub', [code.add(inBlock, -1), count]) });
      });
      loops.gather(scope, prefix, inBlock, length - 1);
    },
    code.op('i32.eq', [phase, 0]),
  );

  code.when(code.root, code.op('i32.eq', [phase, 0]), (scope) => {
    loops.alongRow(scope, (place) => {
      place.store(result, place.load(suffix(length)));
    });
  });
  code.when(code.root, phase, (scope) => {
    loops.alongRow(scope, (place) => {
      const longer = loops.join([place.load(prefix), place.source(0, length - 1 - before)]);
      place.store(prefix, longer);
      place.store(result, loops.join([place.load(suffix(inBlock)), longer]));
    });
  });
}

/** Across: each level of chunks is a row, made from the level below. */
function levelsOfChunks(loops: RowLoops): void {
  const { code, stage, result } = loops;
  const { length, before, reducer } = loops.window;
  const chunks = chunksIn(length, reducer);
  const extent = plus(stage.domain.width, length);
  const levels = times(chunks[0].level, () => loops.reserve(plus(extent, ROW_ALIGNMENT)));
  const chunkAt = (place: Place, level: number, offset: number): Value =>
    level === 0 ? place.source(offset - before) : place.load(levels[level - 1], offset);
  const join = (level: number, vectors: Value[]): Value =>
    loops.join(level === 0 && isFloat(stage.body.type) && reducer !== 'add' ? [loops.identity, ...vectors] : vectors);
  levels.forEach((row, level) => {
    const size = CHUNK_RADIX ** level;
    const longer = (place: Place): void => {
      place.store(
        row,
        join(
          level,
          times(CHUNK_RADIX, (tap) => chunkAt(place, level, tap * size)),
        ),
      );
    };
    loops.alongRow(code.root, longer, { pixels: minus(extent, CHUNK_RADIX * size) });
  });
  loops.alongRow(code.root, (place) => {
    place.store(
      result,
      join(
        chunks[0].level,
        chunks.map(({ level, offset }) => chunkAt(place, level, offset)),
      ),
    );
  });
}

/** Across, for 32-bit integers, of which a vector holds four: sums that step four pixels at a time need no shuffles. */
function differencesOfPrefixes(loops: RowLoops): void {
  const { code, stage, result, identity } = loops;
  const { length, before } = loops.window;
  const { width, channels } = stage.domain;
  const rest = length % 4;
  const prefixes = loops.reserve(plus(width, length + ROW_ALIGNMENT));
  loops.alongRowCarrying(
    code.root,
    plus(width, length),
    times(channels, () => identity),
    (places, carried) => {
      const sums = [...carried];
      places.forEach((place, part) => {
        place.store(prefixes, sums[part % channels]);
        sums[part % channels] = loops.join([...times(4, (tap) => place.source(tap - before)), sums[part % channels]]);
      });
      return sums;
    },
  );
  loops.alongRow(code.root, (place) => {
    const fours = code.op('i32x4.sub', [place.load(prefixes, length - rest), place.load(prefixes)]);
    place.store(result, loops.join([fours, ...times(rest, (tap) => place.source(length - rest + tap - before))]));
  });
}
