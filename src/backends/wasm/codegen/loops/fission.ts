// Loop fission. From a column to the address of a scattered pixel is a long chain of latencies, and a loop that also blends
// the pixels is too long for a processor to overlap its turns. So a first loop stores the addresses, and what else comes of them.
// The same goes for the index into a table.
import { cached, joined, times, unique } from '../../../../core/collections.js';
import { constant, Expr } from '../../../../ir/expr.js';
import { lesser, minus, product, quotient, type Extent } from '../../../../ir/extents.js';
import { Varies, type Gather, type ValueId } from '../../../../ir/forms.js';
import { NO_BORDER } from '../../../../ir/language.js';
import { usageOf } from '../../../../ir/usage.js';
import { nodesOf } from '../../../../ir/walk.js';
import { isSameAlongRow } from '../../../positions.js';
import type { LoopBounds, Scope } from '../../assembler/code.js';
import { bitsToHold, type Bits } from '../../schedule/bits.js';
import { BlockLowering } from '../vectors/block.js';
import { lastOffsetIn, limited } from '../vectors/gather.js';
import type { Rows } from '../vectors/rows.js';
import { scatteredOffset, withoutConstant } from '../vectors/scattered.js';
import { prefetchRows } from './prefetch.js';

/** An address from fewer operations is there soon enough. */
const LEAST_WORK = 12;
const LEAST_INDEX_WORK = 6;
const MOST_ADDRESSES = 4;
const MOST_VALUES = 8;

export interface Remainder {
  /** What is left for the second loop. */
  readonly roots: readonly Expr[];
  /** The load that stands for each scattered offset. */
  readonly offsets?: ReadonlyMap<Expr, Expr>;
}

const isPlain = ({ varies, indices }: Expr): boolean => (varies & Varies.channel) === 0 && indices.length === 0;

/** Emits the loops before the last, if any pay. */
export function splitOffAddresses(rows: Rows, scope: Scope, roots: readonly Expr[], bounds: LoopBounds): Remainder {
  const rest = splitAtGathers(rows, scope, roots, bounds);
  return rest.offsets ? rest : splitAtLookups(rows, scope, roots, bounds, new Map());
}

/** An index that is in memory reaches a general register by a load, which is quicker than taking it out of a vector. */
function splitAtLookups(
  rows: Rows,
  scope: Scope,
  roots: readonly Expr[],
  bounds: LoopBounds,
  offsets: Map<Expr, Expr>,
): Remainder {
  const isLate = ({ op, args: [index] }: Expr): boolean =>
    op === 'lookup' &&
    (index.varies & Varies.pixels) !== 0 &&
    !isSameAlongRow(index) &&
    isPlain(index) &&
    usageOf(index).work >= LEAST_INDEX_WORK;
  const waits = somewhereIn(isLate);
  const lookups = unique(joined(roots, (root) => usageOf(root).nodes)).filter(
    (node) => isLate(node) && !waits(node.args[0]),
  );
  const limits = new Map<Expr, Extent>();
  for (const {
    form,
    args: [index],
  } of lookups) {
    const last = minus((form as Lookup).table.length, 1);
    limits.set(index, lesser(limits.get(index) ?? last, last));
  }
  const values = sharedWith([...limits.keys()], roots, (expr) => lookups.includes(expr));
  if (limits.size === 0 || limits.size + values.length > MOST_VALUES) return { roots, offsets };
  const loads = storeRows(rows, scope, bounds, limits, values, offsets);
  for (const index of limits.keys()) offsets.set(loads.get(index) as Expr, loads.get(index) as Expr);
  const reading = (expr: Expr): Expr => cached(loads, expr, () => expr.withArgs(expr.args.map(reading)));
  return splitAtLookups(rows, scope, roots.map(reading), bounds, offsets);
}

function splitAtGathers(rows: Rows, scope: Scope, roots: readonly Expr[], bounds: LoopBounds): Remainder {
  const { code, layout } = rows;
  const pixels = bounds.step as number;
  const gathers = unique(joined(roots, (root) => usageOf(root).nodes)).filter(({ op }) => op === 'gather');
  const offsetOf = new Map(gathers.map((gather) => [gather, scatteredOffset(layout, gather, pixels)]));
  const addresses = unique([...offsetOf.values()]).filter(
    (offset): offset is Expr => offset !== undefined && isPlain(offset) && usageOf(offset).work >= LEAST_WORK,
  );
  if (addresses.length === 0 || addresses.length > MOST_ADDRESSES) return { roots };
  const isSplitOff = (expr: Expr): boolean => addresses.includes(offsetOf.get(expr) as Expr);

  const values = sharedWith(addresses, roots, isSplitOff);
  if (values.length > MOST_VALUES) return { roots };

  const limitOf = (address: Expr): Extent =>
    gathers
      .filter((gather) => offsetOf.get(gather) === address)
      .map((gather) => lastOffsetIn(layout.descOf(sourceOf(gather))))
      .reduce(lesser);
  const loads = storeRows(rows, scope, bounds, new Map(addresses.map((each) => [each, limitOf(each)])), values);
  // In an inner scope, loads of fixed columns would be hoisted above the loop that stores them.
  const ahead =
    scope === code.root && bounds.from === 0 && bounds.to === rows.operand(rows.width)
      ? gathers.filter(isSplitOff)
      : [];
  for (const source of unique(ahead.map(sourceOf))) {
    const reads = ahead.filter((gather) => sourceOf(gather) === source);
    const row = rows.rowAddress(sourceOf(loads.get(offsetOf.get(reads[0]) as Expr) as Expr), undefined, rows.y);
    const samples = [0, quotient(rows.width, 2), minus(rows.width, 1)].map((x) =>
      code.op('i32.load', [code.add(row, rows.operand(product(x, 4)))], 0),
    );
    prefetchRows(rows, scope, source, samples, Math.max(...reads.map(({ args }) => withoutConstant(args[1])[1])));
  }
  const rest = new Map(values.map((value) => [value, loads.get(value) as Expr]));
  const reading = (expr: Expr): Expr =>
    cached(rest, expr, () => (isSplitOff(expr) ? expr : expr.withArgs(expr.args.map(reading))));
  return {
    roots: roots.map(reading),
    offsets: new Map(addresses.map((offset) => [offset, loads.get(offset) as Expr])),
  };
}

/** What the roots need besides the reads that are split off, and would otherwise compute again with their addresses. */
function sharedWith(addresses: readonly Expr[], roots: readonly Expr[], isSplitOff: (expr: Expr) => boolean): Expr[] {
  const ofAddresses = new Set(joined(addresses, (offset) => nodesOf(offset)));
  const [fetches, shares] = [isSplitOff, (expr: Expr) => ofAddresses.has(expr) && usageOf(expr).work > 2].map(
    somewhereIn,
  );
  const isEarly = (expr: Expr): boolean =>
    expr.type !== 'bool' && !isSameAlongRow(expr) && isPlain(expr) && !fetches(expr);
  return unique(
    joined(roots, (root) => nodesOf(root, (expr) => !isSplitOff(expr) && !isEarly(expr))).filter(
      (expr) => isEarly(expr) && shares(expr),
    ),
  );
}

/** Emits a loop that stores addresses, each within its limit, and other values. Gives the load for each. */
function storeRows(
  rows: Rows,
  scope: Scope,
  bounds: LoopBounds,
  limits: ReadonlyMap<Expr, Extent>,
  values: readonly Expr[],
  offsets?: Remainder['offsets'],
): Map<Expr, Expr> {
  const { code, layout } = rows;
  const stored = unique([...limits.keys(), ...values]);
  const loads = new Map<Expr, Expr>();
  code.each(scope, bounds, (x) => {
    const { planar } = new BlockLowering(rows, x, bounds.step as number, stored, 1, { offsets });
    for (const expr of stored) {
      const limit = limits.get(expr);
      const bits = Math.max(bitsToHold(expr), 16) as Bits;
      const size = { width: rows.width, height: 1 };
      const source = layout.reserveRow(size.width, bits);
      const column = code.add(rows.rowAddress(source, undefined, rows.y), code.times(x, bits / 8));
      const vectors = times(planar.parts(bits), (part) =>
        limit === undefined ? planar.vector(expr, bits, part) : limited(planar, expr, limit, bits, part),
      );
      vectors.forEach((vector, part) => code.effect(x.scope, 'v128.store', [column, vector], 16 * part));
      const form = { op: 'load', source, size, channel: 0, stored: expr.range, border: NO_BORDER } as const;
      loads.set(expr, Expr.of(form, expr.type, [constant(0, 'i32'), constant(0, 'i32')]));
    }
  });
  return loads;
}

type Lookup = Extract<Expr['form'], { op: 'lookup' }>;

const sourceOf = ({ form }: Expr): ValueId => (form as Gather).source;

function somewhereIn(test: (expr: Expr) => boolean): (root: Expr) => boolean {
  const known = new Map<Expr, boolean>();
  const holds = (expr: Expr): boolean => cached(known, expr, () => test(expr) || expr.args.some(holds));
  return holds;
}
