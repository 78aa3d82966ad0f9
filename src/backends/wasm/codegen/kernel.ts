// A kernel's module: a function for a row of each line buffer, and `run(workspace, firstRow, endRow, firstStep)`, which slides
// them down a band. It starts at that step of the schedule: 0 always works, and later ones skip what is not needed or already there.
// A kernel that walks down columns, as `gemm` and `transpose` do, works in tiles instead.
import { extentOf, maxOf, minOf, minus, quotientUp, type Extent } from '../../../ir/extents.js';
import { Varies } from '../../../ir/forms.js';
import type { Kernel, Metas } from '../../../ir/plan.js';
import { derived, hintOf } from '../../../ir/sizes.js';
import { usageOf, type Read } from '../../../ir/usage.js';
import { Code, type LoopBounds, type Value } from '../assembler/code.js';
import type { Func } from '../assembler/module.js';
import { Layout } from '../schedule/layout.js';
import type { Phase } from '../schedule/schedule.js';
import { rowFunction } from './row-function.js';
import { turnOf } from './vectors/gather.js';
import { Addresses } from './vectors/rows.js';

export interface GeneratedKernel {
  readonly functions: readonly Func[];
  readonly layout: Layout;
}

/** The columns in one tile. The rows that a tile reads then fit the cache, whichever way it walks. */
const TILE_WIDTH = 64;
/** Bounds the code of several rows that are computed together. */
const MOST_JAMMED_NODES = 320;
/** A band looks through this many phases of the schedule for its own. More get an index. */
const FEW_PHASES = 32;

/** Rows have functions of their own because engines optimise a function between calls, never during one. */
export function generateKernel(kernel: Kernel, values: Metas): GeneratedKernel {
  const layout = new Layout(kernel, values);
  const { all } = layout.lineBuffers;
  const [{ id, kind, domain, body }] = kernel.stages;
  const isTiled =
    all.length === 1 &&
    kind === 'map' &&
    maxOf(domain.width) > TILE_WIDTH &&
    usageOf(body).reads.some(walksDownColumns);
  const band = new Addresses(new Code(4), layout);
  if (!isTiled) {
    const functions = all.map((line) => rowFunction(layout, line));
    onSchedule(band);
    return { functions: [...functions, band.keep(band.emit('a band of rows'))], layout };
  }
  const { reads, nodes } = usageOf(body);
  const jammed = Math.max(...reads.map(({ form, args }) => turnOf(layout, form, args[0])?.rows ?? 1));
  const heights = jammed > 1 && jammed * nodes.length <= MOST_JAMMED_NODES ? [jammed, 1] : [1];
  const functions = heights.map((height) => rowFunction(layout, all[0], { width: TILE_WIDTH, height }));
  layout.leastBandRows = TILE_WIDTH;
  // In a single tile, the end of one row would run over into the next, which was computed with it.
  if (minOf(domain.width) <= TILE_WIDTH) layout.fixedPitches.add(id);
  inTiles(band, domain.width, heights);
  return { functions: [...functions, band.keep(band.emit('a band of rows'))], layout };
}

/** As a transposition does, and the second factor of a matrix product. Neighbouring rows then read the same cache lines. */
function walksDownColumns({ form, args: [x, y] }: Read): boolean {
  if (form.op !== 'gather') return false;
  const followsX = ({ varies }: typeof x): boolean => (varies & Varies.x) !== 0;
  return followsX(x) ? y.indices.length > 0 && y.varies === 0 : followsX(y);
}

/** Function `n` computes `heights[n]` rows. Tiles go from the right, since the last may run over into the next row. */
function inTiles(band: Addresses, width: Extent, heights: readonly number[]): void {
  const { code } = band;
  const [workspace, firstRow, endRow] = code.params;
  const tiles = quotientUp(width, TILE_WIDTH);
  code.each(code.root, { from: 0, to: band.operand(tiles) }, (tile) => {
    const x = code.times(code.op('i32.sub', [band.operand(minus(tiles, 1)), tile]), TILE_WIDTH);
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

/** Reads the schedule from a table: for each phase its first step, its repeats and the length of its entries, which follow. */
function onSchedule(band: Addresses): void {
  const { code, layout } = band;
  const [workspace, firstRow, endRow, firstStep] = code.params;
  const phases = derived([layout.schedule], (schedule) => schedule.phases);
  const tableOf = (key: string, make: (all: readonly Phase[]) => number[]): Value =>
    code.add(...band.inConstants(layout.constants.addIntegers(key, () => derived([phases], make))));
  const table = tableOf('schedule', wordsOf);
  const word = (address: Value, index: number): Value => code.op('i32.load', [address], 4 * index);

  const count = extentOf([phases], ({ length }) => length);
  let bounds: LoopBounds = { from: 0, to: band.operand(count), carried: [table] };
  if (hintOf(count) > FEW_PHASES) {
    const index = tableOf('steps', indexOfSteps);
    const [first, last] = [firstStep, code.add(endRow, -1)].map((step) => code.add(index, code.times(step, 8)));
    bounds = { from: word(first, 0), to: code.add(word(last, 0), 1), carried: [code.add(table, word(first, 1))] };
  }
  code.loop(code.root, bounds, ({ scope }, [phase]) => {
    const start = code.add(phase, 12);
    const end = code.add(start, word(phase, 2));
    const [skipped, wanted] = [firstStep, endRow].map((step) => code.op('i32.sub', [step, word(phase, 0)]));
    const [from, to] = [code.most(skipped, 0), code.least(wanted, word(phase, 1))];
    code.when(scope, code.op('i32.lt_s', [from, to]), (inBand) => {
      code.loop(inBand, { from, to }, (shift) =>
        code.loop(shift.scope, { from: start, to: end, step: 12 }, (entry) => {
          code.when(entry.scope, code.op('i32.ge_s', [code.add(word(entry, 2), shift), firstRow]), (needed) => {
            layout.lineBuffers.all.forEach((_, index) => {
              code.when(needed, code.op('i32.eq', [word(entry, 0), index]), (chosen) => {
                code.effect(chosen, 'call', [workspace, code.add(word(entry, 1), shift), endRow], index);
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

function wordsOf(phases: readonly Phase[]): number[] {
  const words: number[] = [];
  for (const { step, repeats, entries } of phases) {
    words.push(step, repeats, 12 * entries.length);
    for (const { line, row, last } of entries) words.push(line, row, last);
  }
  return words;
}

/** For each step, the number of its phase and where in the schedule's table that starts. */
function indexOfSteps(phases: readonly Phase[]): number[] {
  const index: number[] = [];
  let offset = 0;
  phases.forEach(({ repeats, entries }, number) => {
    for (let step = 0; step < repeats; step++) index.push(number, offset);
    offset += 12 + 12 * entries.length;
  });
  return index;
}
