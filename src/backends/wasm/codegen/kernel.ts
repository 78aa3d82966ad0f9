// A kernel's module: a function for a row of each line buffer, and `run(workspace, firstRow, endRow, firstStep)`, which slides
// them down a band. It starts at that step of the schedule: 0 always works, and later ones skip what is not needed or already there.
// A kernel that walks down columns, as `gemm` and `transpose` do, works in tiles instead.
import { extentOf, maxOf, minOf, minus, quotientUp, type Extent } from '../../../ir/extents.js';
import { Varies } from '../../../ir/forms.js';
import type { Kernel, Metas } from '../../../ir/plan.js';
import { derived, hintOf } from '../../../ir/sizes.js';
import { usageOf, type Read } from '../../../ir/usage.js';
import { Code, type LoopBounds, type Operand, type Value } from '../assembler/code.js';
import type { Func } from '../assembler/module.js';
import { Layout } from '../schedule/layout.js';
import { EntryWord, PhaseWord, type Schedule } from '../schedule/schedule.js';
import { GROUP_ROWS, rowsOfGroup } from './loops/row-groups.js';
import { withGuards } from './loops/skip.js';
import { rowFunction } from './row-function.js';
import { turnOf } from './vectors/gather.js';
import { Addresses } from './vectors/rows.js';

export interface GeneratedKernel {
  readonly functions: readonly Func[];
  readonly layout: Layout;
}

/** The columns in one tile. The rows that a tile reads then fit the cache, whichever way it walks. */
const TILE_WIDTH = 64;

/** For rows that come in groups, which gain nothing from narrow tiles. */
const WIDE_TILE = 2 ** 14;
/** Bounds the code of several rows that are computed together. */
const MOST_JAMMED_NODES = 320;
/** A band looks through this many phases of the schedule for its own. More get an index. */
const FEW_PHASES = 32;

/** Rows have functions of their own because engines optimise a function between calls, never during one. */
export function generateKernel(kernel: Kernel, values: Metas): GeneratedKernel {
  const layout = new Layout(withGuards(kernel), values);
  const { all } = layout.lineBuffers;
  const [{ id, kind, domain, body }] = kernel.stages;
  const isTiled =
    all.length === 1 &&
    kind === 'map' &&
    maxOf(domain.width) > TILE_WIDTH &&
    usageOf(body).reads.some(walksDownColumns);
  const band = new Addresses(new Code(4), layout);
  const group = all.length === 1 && kind === 'map' ? rowsOfGroup(kernel.stages[0], layout.uniformSlots) : undefined;
  if (!isTiled && !group) {
    const functions = all.map((line) => rowFunction(layout, line));
    onSchedule(band);
    return { functions: [...functions, band.keep(band.emit('a band of rows'))], layout };
  }
  const { reads, nodes } = usageOf(body);
  const jammed = Math.max(...reads.map(({ form, args }) => turnOf(layout, form, args[0])?.rows ?? 1));
  const heights = group ? [GROUP_ROWS] : jammed > 1 && jammed * nodes.length <= MOST_JAMMED_NODES ? [jammed, 1] : [1];
  const width = isTiled ? TILE_WIDTH : WIDE_TILE;
  const functions = heights.map((height) => rowFunction(layout, all[0], { width, height, group }));
  layout.bandRows = isTiled ? TILE_WIDTH : GROUP_ROWS;
  // In a single tile, the end of one row would run over into the next, which was computed with it.
  if (minOf(domain.width) <= width) layout.fixedPitches.add(id);
  inTiles(band, domain.width, width, heights);
  return { functions: [...functions, band.keep(band.emit('a band of rows'))], layout };
}

/** As a transposition does, and the second factor of a matrix product. Neighbouring rows then read the same cache lines. */
function walksDownColumns({ form, args: [x, y] }: Read): boolean {
  if (form.op !== 'gather') return false;
  const followsX = ({ varies }: typeof x): boolean => (varies & Varies.x) !== 0;
  return followsX(x) ? y.indices.length > 0 && y.varies === 0 : followsX(y);
}

/** Function `n` computes `heights[n]` rows. Tiles go from the right, since the last may run over into the next row. */
function inTiles(band: Addresses, width: Extent, tileWidth: number, heights: readonly number[]): void {
  const { code } = band;
  const [workspace, firstRow, endRow] = code.params;
  const tiles = quotientUp(width, tileWidth);
  code.each(code.root, { from: 0, to: band.operand(tiles) }, (tile) => {
    const x = code.times(code.op('i32.sub', [band.operand(minus(tiles, 1)), tile]), tileWidth);
    heights.reduce((from, height, index) => {
      const to = code.add(from, code.op('i32.and', [code.op('i32.sub', [endRow, from]), -height]));
      code.when(tile.scope, code.op('i32.lt_s', [from, to]), (scope) => {
        code.each(scope, { from, to, step: height }, (y) => {
          code.effect(y.scope, 'call', [workspace, y, x], index);
        });
      });
      return to;
    }, firstRow);
  });
}

/** Reads the schedule from its table. Phases after the middle step move down by the steps that it is repeated. */
function onSchedule(band: Addresses): void {
  const { code, layout } = band;
  const [workspace, firstRow, endRow, firstStep] = code.params;
  const tableOf = (key: string, make: (schedule: Schedule) => readonly number[]): Value =>
    code.add(...band.inConstants(layout.constants.add(key, () => derived([layout.schedule], make))));
  const table = tableOf('schedule', ({ order }) => order.table);
  const word = (address: Value, index: number): Value => code.op('i32.load', [address], 4 * index);
  const { middle } = hintOf(layout.schedule).order;
  const repeated = middle === Infinity ? 0 : band.operand(extentOf([layout.schedule], ({ skipped }) => skipped));
  const shiftOf = (step: Value): Operand => (repeated === 0 ? 0 : code.ifLess(middle, step, repeated, 0));

  const count = extentOf([layout.schedule], ({ order }) => order.starts.length);
  let bounds: LoopBounds = { from: 0, to: band.operand(count), carried: [table] };
  if (hintOf(count) > FEW_PHASES && middle === Infinity) {
    const index = tableOf('steps', indexOfSteps);
    const [first, last] = [firstStep, code.add(endRow, -1)].map((step) => code.add(index, code.times(step, 8)));
    bounds = { from: word(first, 0), to: code.add(word(last, 0), 1), carried: [code.add(table, word(first, 1))] };
  }
  code.loop(code.root, bounds, ({ scope }, [phase]) => {
    const start = code.add(phase, 4 * PhaseWord.count);
    const end = code.add(start, word(phase, PhaseWord.bytes));
    const [step, repeats] = [word(phase, PhaseWord.step), word(phase, PhaseWord.repeats)];
    const [passed, wanted] = [firstStep, endRow].map((each) => code.op('i32.sub', [each, step]));
    const from = code.most(passed, shiftOf(step));
    const to = code.least(wanted, code.add(repeats, shiftOf(code.add(step, repeats))));
    code.when(scope, code.op('i32.lt_s', [from, to]), (inBand) => {
      code.loop(inBand, { from, to }, (shift) =>
        code.loop(shift.scope, { from: start, to: end, step: 4 * EntryWord.count }, (entry) => {
          const [row, last] = [EntryWord.row, EntryWord.last].map((index) => code.add(word(entry, index), shift));
          code.when(entry.scope, code.op('i32.ge_s', [last, firstRow]), (needed) => {
            layout.lineBuffers.all.forEach((_, index) => {
              code.when(needed, code.op('i32.eq', [word(entry, EntryWord.line), index]), (chosen) => {
                code.effect(chosen, 'call', [workspace, row, endRow], index);
              });
            });
          });
          return [];
        }),
      );
    });
    return [end];
  });
}

/** For each step, the number of its phase and where in the schedule's table that starts. */
function indexOfSteps({ order: { steps, starts } }: Schedule): number[] {
  const index: number[] = [];
  for (let phase = 0; phase < starts.length; phase++)
    for (let step = steps[phase]; step < steps[phase + 1]; step++) index.push(phase, 4 * starts[phase]);
  return index;
}
