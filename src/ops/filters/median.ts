import { times } from '../../core/collections.js';
import { image } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import type { Expr } from '../../ir/expr.js';
import { addRank } from '../../stages/rank.js';
import { checkImageDepth } from '../support/formats.js';
import type { SameFormat } from '../support/types.js';
import { oddNumber } from '../support/window.js';

const LARGEST_NETWORK = 7;

const ordered = (a: Expr, b: Expr): Expr[] => [a.min(b), a.max(b)];

/** Batcher's odd-even merge of two sorted lists. */
function merged(a: readonly Expr[], b: readonly Expr[]): Expr[] {
  if (a.length === 0 || b.length === 0) return [...a, ...b];
  if (a.length + b.length === 2) return ordered(a[0], b[0]);
  const [evens, odds] = [0, 1].map((parity) =>
    merged(
      a.filter((_, at) => at % 2 === parity),
      b.filter((_, at) => at % 2 === parity),
    ),
  );
  const pairs = odds.flatMap((odd, at) => (at + 1 < evens.length ? ordered(odd, evens[at + 1]) : [odd]));
  // The largest needs none of the other comparisons.
  return [...[evens[0], ...pairs, ...evens.slice(odds.length + 1)].slice(0, -1), a[a.length - 1].max(b[b.length - 1])];
}

function mergedAll(lists: readonly (readonly Expr[])[]): readonly Expr[] {
  const half = lists.length >> 1;
  return half === 0 ? lists[0] : merged(mergedAll(lists.slice(0, half)), mergedAll(lists.slice(half)));
}

/** A sorting network. Comparisons that a result does not need are simply not part of its expression. */
function sorted(values: readonly Expr[]): readonly Expr[] {
  return mergedAll(values.map((value) => [value]));
}

/**
 * Of a square whose rows are each sorted. Once its columns are too, an element is known to be above all to its upper left and
 * below all to its lower right. That rules most out, equally many on each side.
 */
function medianOf(sortedRows: readonly (readonly Expr[])[]): Expr {
  const side = sortedRows.length;
  const half = (side * side + 1) / 2;
  const columns = times(side, (x) => sorted(sortedRows.map((row) => row[x])));
  const candidates = columns.map((column, x) =>
    column.filter((_, y) => (x + 1) * (y + 1) <= half && (side - x) * (side - y) <= half),
  );
  const middle = mergedAll(candidates);
  return middle[middle.length >> 1];
}

/**
 * The median over an odd square, with a replicated border. Up to 7 it is a sorting network for any depth. Larger windows
 * take `u8`. Their cost is constant on wasm, and follows the side on a GPU.
 *
 * @opencv `medianBlur`, which it equals bit for bit.
 * @example medianBlur(rgb, 5)
 */
export const medianBlur: SameFormat<[ksize: NumberOperand]> = defineOp({
  name: 'medianBlur',
  args: { src: image, ksize: oddNumber(1) },
  format({ src, ksize }) {
    if (ksize > LARGEST_NETWORK) checkImageDepth('src', src, ['u8'], ` for a ksize above ${LARGEST_NETWORK}`);
    return src;
  },
  define({ src, ksize }, stages) {
    const [reach, border] = [ksize >> 1, src.border('replicate')];
    if (ksize > LARGEST_NETWORK) return addRank(stages, src, reach, border, (ksize * ksize) >> 1);
    const rowAt = (dy: number): readonly Expr[] => sorted(times(ksize, (x) => src.at(x - reach, dy, border)));
    if (stages.isGpu || ksize <= 3) return medianOf(times(ksize, (y) => rowAt(y - reach)));
    // A sorted row serves every window that holds it. Three pixels are sorted again sooner than they are stored.
    const ranks = rowAt(0).map((rank) => stages.map(src, rank));
    return medianOf(times(ksize, (y) => ranks.map((rank) => rank.at(0, y - reach, border))));
  },
});
