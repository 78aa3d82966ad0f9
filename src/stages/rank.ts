import { linkRanks } from '../backends/defaults.js';
import { times } from '../core/collections.js';
import { evaluateConstant } from '../ir/evaluate.js';
import { constant, languageError, type Expr, type Term } from '../ir/expr.js';
import type { Border } from '../ir/forms.js';
import { loop, loopTogether, type ImageRef, type ScalarRef } from '../ir/language.js';
import { domainOf, type StageBuilder } from '../ir/stage-builder.js';

/** As maps, up to this side, eight maps over the whole window read less than counting by columns does. */
const LARGEST_SEARCHED_SIDE = 21;

/** The element of `rank`, from 0, among the bytes up to `reach` pixels away along each axis. */
export function addRank(stages: StageBuilder, src: ImageRef, reach: number, border: Border, rank: number): ImageRef {
  if (src.depth !== 'u8') throw languageError(`a rank is taken of u8, but got ${src.depth}`);
  if (stages.expands('rank'))
    return (2 * reach + 1 > LARGEST_SEARCHED_SIDE ? rankByColumns : rankBitByBit)(stages, src, reach, border, rank);
  const body = src.at(-reach, -reach, border).min(src.at(reach, reach, border));
  linkRanks();
  return stages.image(src, { kind: 'rank', rank, domain: domainOf(src), body });
}

/** A bit is set if no more than `rank` elements lie below the number that it makes. */
function rankBitByBit(stages: StageBuilder, src: ImageRef, reach: number, border: Border, rank: number): ImageRef {
  const side = 2 * reach + 1;
  let found: ImageRef | undefined;
  for (let bit = 128; bit >= 1; bit /= 2) {
    const known = found?.value ?? constant(0, 'i32');
    const trial = known.or(bit);
    const below = loop('add', side, (row) =>
      loop('add', side, (column) => src.at(column.sub(reach), row.sub(reach), border).lt(trial).select(1, 0)),
    );
    found = stages.map(src, below.le(rank).select(trial, known));
  }
  return found as ImageRef;
}

/**
 * The element is the number of levels that no more than `rank` elements reach down to. Such counts are separable, so the
 * cost follows the side. A word holds a column's counts for several levels, and is split in two for the window's.
 */
function rankByColumns(stages: StageBuilder, src: ImageRef, reach: number, border: Border, rank: number): ImageRef {
  const side = 2 * reach + 1;
  const [bits, evenFields] = side < 256 ? [8, 0x00ff00ff] : [16, 0xffff];
  const fields = 32 / bits;
  let found: ImageRef | undefined;
  for (let first = 0; first < 256; first += fields) {
    // As a run-time value, the level lets all rounds share their shaders.
    const level = (stages.host({ kind: 'scalar', channels: 1 }, [], () => [first]) as ScalarRef).value.to('i32');
    const marks = (value: Expr, from: Term = level): Expr =>
      times(fields, (field) =>
        value
          .sub(from)
          .le(field)
          .select(1 << (bits * field), 0),
      ).reduce((a, b) => a.or(b));
    const columns = stages.map(
      src.desc({ depth: 'i32' }),
      loop('add', side, (row) => marks(src.at(0, row.sub(reach), border))),
    );
    const outside = border.values
      .map((value) => marks(constant(value, 'i32'), first).mul(side))
      .map((word) => evaluateConstant(word, 1)[0]);
    const halves = loopTogether('add', side, (column) => {
      const word = columns.at(column.sub(reach), 0, columns.border(border.mode, outside));
      return [word.and(evenFields), word.shru(bits).and(evenFields)];
    });
    const counts = bits === 16 ? halves : halves.flatMap((half) => [half.and(0xffff), half.shru(16)]);
    found = stages.map(
      src,
      counts.reduce((sum, count) => sum.add(count.le(rank).select(1, 0)), found?.value ?? constant(0, 'i32')),
    );
  }
  return found as ImageRef;
}
