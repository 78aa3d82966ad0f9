// A kernel's module: a function for a row of each line buffer, and `run(workspace, firstRow, endRow, firstStep)`, which slides
// them down a band. It starts at that step of the schedule: 0 always works, and later ones skip what is not needed or already there.
import { extentOf } from '../../../ir/extents.js';
import type { Kernel, Metas } from '../../../ir/plan.js';
import { derived, hintOf } from '../../../ir/sizes.js';
import { Code, type LoopBounds, type Operand, type Value } from '../assembler/code.js';
import type { Func } from '../assembler/module.js';
import { Layout } from '../schedule/layout.js';
import { EntryWord, PhaseWord, type Schedule } from '../schedule/schedule.js';
import { rowFunction } from './row-function.js';
import { Addresses } from './vectors/rows.js';

export interface GeneratedKernel {
  readonly functions: readonly Func[];
  readonly layout: Layout;
}

/** A band looks through this many phases of the schedule for its own. More get an index. */
const FEW_PHASES = 32;

/** Code that only some programs need. Without it, a kernel gives the same results more slowly. */
export const linkedKernels: {
  withGuards?: (kernel: Kernel) => Kernel;
  /** The functions of rows, if it makes `band` work in tiles. */
  inTiles?: (band: Addresses) => Func[] | undefined;
} = {};

/** Rows have functions of their own because engines optimise a function between calls, never during one. */
export function generateKernel(kernel: Kernel, values: Metas): GeneratedKernel {
  const layout = new Layout(linkedKernels.withGuards?.(kernel) ?? kernel, values);
  const band = new Addresses(new Code(4), layout);
  const tiled = linkedKernels.inTiles?.(band);
  const functions = tiled ?? layout.lineBuffers.all.map((line) => rowFunction(layout, line));
  if (!tiled) onSchedule(band);
  return { functions: [...functions, band.keep(band.emit('a band of rows'))], layout };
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
