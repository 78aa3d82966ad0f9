// How the stages of a kernel share a dispatch. A workgroup computes one tile of the results, and a thread one cell of it at a time.
//
// A stage that others read at small offsets is computed first, for the tile and a margin around it, into workgroup memory. One that
// they read only at the same pixel is part of their code. One that they read anywhere is a function, and so is all that it reads.
// Tiles hold only pixels inside the image: a reader applies the border, which never moves a read further than its offset.
import { cached, roundUp, total, unique } from '../../../core/collections.js';
import { maxOf } from '../../../ir/extents.js';
import { Varies, type Range, type ValueId } from '../../../ir/forms.js';
import { imageOf, type KernelBody, type Metas } from '../../../ir/plan.js';
import { magnitudeOf } from '../../../ir/range.js';
import type { PixelStage } from '../../../ir/stage.js';
import { isPointwise, kernelInputs, usageOf, type Read } from '../../../ir/usage.js';
import { windowOf } from '../../../ir/windows.js';
import { emulationIn } from '../../emulation.js';
import { cellOf, pixelBytesOf } from './layout.js';

/** WebGPU's default limits. */
export const THREADS = 256;
export const WORKGROUP_WORDS = 4096;

/** Up to this length, a window is cheapest as a loop over a tile. */
const LONGEST_LOOPED_WINDOW = 32;
/** Beyond this much code for a cell, its pixels take turns in a loop. */
const MOST_UNROLLED = 1000;
/** What a read takes besides its own operation, and what a turn of a cell takes. */
const READ_WORK = 3;
const CELL_WORK = 12;

/** How much slower a workgroup is that takes all its memory, since fewer then run side by side. */
const CROWDING = 0.25;
/** With fewer workgroups, part of a device is idle. */
const FEWEST_GROUPS = 32;

/** Cells across and rows down. */
type TileSize = readonly [columns: number, rows: number];
const TILE_SIZES: readonly TileSize[] = [
  [32, 32],
  [16, 64],
  [32, 24],
  [16, 48],
  [32, 16],
  [16, 32],
  [8, 64],
  [16, 16],
  [8, 32],
];

/** How far past a tile something is needed, before it and after it. */
type Margin = readonly [before: number, after: number];

export interface Margins {
  readonly x: Margin;
  readonly y: Margin;
}

/** Stages that one loop over cells computes. */
export interface Phase {
  /** It reads the tiles of lower levels. */
  readonly level: number;
  readonly stages: PixelStage[];
  /** In cells and rows. */
  readonly margins: Margins;
  readonly isRolled: boolean;
}

/** The place of a stage in workgroup memory. */
export interface Tile {
  readonly offset: number;
  readonly stride: number;
  readonly margins: Margins;
}

export interface Tiling {
  /** The pixels in a cell. */
  readonly cell: number;
  readonly columns: number;
  readonly rows: number;
  /** By level. The last one computes the results. */
  readonly phases: readonly Phase[];
  readonly tiles: ReadonlyMap<ValueId, Tile>;
  /** The workgroup memory that the tiles take. */
  readonly words: number;
  /** Operations for a pixel of the results, and in the shader's text. */
  readonly work: number;
  readonly code: number;
}

export const resultsOf = ({ stages, outputs }: KernelBody): PixelStage[] =>
  stages.filter(({ id }) => outputs.includes(id));

/** Whether evaluating its body at each pixel is the way to compute it. A window adds floats in an order of its own. */
export function isPerPixel(stage: PixelStage): boolean {
  if (stage.kind !== 'window') return stage.kind === 'map' || stage.kind === 'reduce';
  const { length, reducer } = windowOf(stage);
  return length <= LONGEST_LOOPED_WINDOW && (reducer !== 'add' || stage.body.type === 'i32');
}

const ANYWHERE: Margin = [Infinity, Infinity];
const NO_MARGINS: Margins = { x: [0, 0], y: [0, 0] };

function widened([before, after]: Margin, { form }: Read, offsets: Range): Margin {
  const reach = magnitudeOf(offsets);
  if (form.op === 'gather' || (form.border.mode === 'wrap' && reach > 0)) return ANYWHERE;
  if (form.border.mode.startsWith('reflect')) return [before + reach, after + reach];
  return [before + Math.max(-offsets.min, 0), after + Math.max(offsets.max, 0)];
}

const wider = (a: Margin, b: Margin): Margin => [Math.max(a[0], b[0]), Math.max(a[1], b[1])];

const isBounded = ({ x, y }: Margins): boolean => x[0] + y[0] < Infinity;

/** How far past a tile of the results each stage and each source is read, in pixels. */
export function marginsOf({ stages }: KernelBody): Map<ValueId, Margins> {
  const margins = new Map<ValueId, Margins>();
  for (const { id, body } of [...stages].reverse()) {
    const own = cached(margins, id, () => NO_MARGINS);
    const from = isBounded(own) ? own : { x: ANYWHERE, y: ANYWHERE };
    for (const read of usageOf(body).reads) {
      const known = margins.get(read.form.source) ?? NO_MARGINS;
      margins.set(read.form.source, {
        x: wider(known.x, widened(from.x, read, read.x)),
        y: wider(known.y, widened(from.y, read, read.y)),
      });
    }
  }
  return margins;
}

/** Nothing if the tiles cannot fit workgroup memory. */
export function tilingOf(kernel: KernelBody, values: Metas): Tiling | undefined {
  const margins = marginsOf(kernel);
  const marginsFor = ({ id }: PixelStage): Margins => margins.get(id) as Margins;
  const reads = kernel.stages.flatMap(({ body }) => usageOf(body).reads);
  const shifted = new Set(reads.filter((read) => !isPointwise(read)).map(({ form }) => form.source));
  const tiled = kernel.stages.filter((stage) => shifted.has(stage.id) && isBounded(marginsFor(stage)));
  const results = resultsOf(kernel);
  const stored = [...tiled, ...results].filter(({ kind }) => kind !== 'reduce' && kind !== 'histogram');
  const packed = stored.length > 0 ? stored.map(({ id }) => id) : kernelInputs(kernel);
  const cell = Math.max(1, ...packed.map((id) => cellOf(imageOf(values, id))));

  const code = new KernelCode(kernel, tiled);
  const groups = new Map<string, { level: number; stages: PixelStage[]; margins: Margins }>();
  for (const stage of tiled) {
    const { x, y } = marginsFor(stage);
    const inCells: Margins = { x: [Math.ceil(x[0] / cell), Math.ceil(x[1] / cell)], y };
    const level = code.levelOf(stage);
    cached(groups, JSON.stringify([level, inCells]), () => ({ level, stages: [], margins: inCells })).stages.push(
      stage,
    );
  }
  const early = [...groups.values()].sort((a, b) => a.level - b.level);
  const last = { level: (early.at(-1)?.level ?? -1) + 1, stages: results, margins: NO_MARGINS };
  const phases = [...early, last].map((phase) => {
    const computed = phase === last ? results.filter((stage) => !tiled.includes(stage)) : phase.stages;
    const { work, size, emulates, sources } = code.measure(computed);
    const isRolled = cell > 1 && (emulates || size * cell > MOST_UNROLLED);
    const reads = phase === last ? [...sources, ...kernel.outputs] : sources;
    return { ...phase, isRolled, reads, work: work + CELL_WORK / cell, size: isRolled ? size : size * cell };
  });

  const [{ domain }] = results;
  const [mostColumns, mostRows] = [Math.ceil(maxOf(domain.width) / cell), maxOf(domain.height)];
  const sizes = tiled.length > 0 ? TILE_SIZES : [plainTileFor(results, cell)];
  const room = WORKGROUP_WORDS - atomicWordsOf(results);
  const options = sizes
    .map(([columns, rows]) => {
      const cellsIn = ({ x, y }: Margins): number => (columns + x[0] + x[1]) * (rows + y[0] + y[1]);
      const layout = allocate(phases, [columns, rows], (id) => (cell * pixelBytesOf(imageOf(values, id))) / 4);
      const work = total(phases.map((phase) => phase.work * cellsIn(phase.margins))) / (columns * rows);
      const groups = Math.ceil(mostColumns / columns) * Math.ceil(mostRows / rows);
      const time = work * (1 + (CROWDING * layout.words) / WORKGROUP_WORDS) * Math.max(FEWEST_GROUPS / groups, 1);
      return { columns, rows, ...layout, work, time };
    })
    .filter(({ words }) => words <= room);
  const best = options.sort((a, b) => a.time - b.time).at(0);
  const work = Math.min(...options.map((option) => option.work));
  return best && { ...best, work, cell, phases, code: total(phases.map(({ size }) => size)) };
}

/** The workgroup memory in which reductions meet: two words for each channel. */
export const atomicWordsOf = (results: readonly PixelStage[]): number =>
  roundUp(2 * total(results.map(({ kind, domain }) => (kind === 'reduce' ? domain.channels : 0))), 4);

/** With nothing in workgroup memory, a thread has one cell, or a few where it adds them up. */
function plainTileFor(results: readonly PixelStage[], cell: number): TileSize {
  const [{ domain }] = results;
  const cells = results.some(({ kind }) => kind === 'reduce') ? 4 * THREADS : THREADS;
  const columns = maxOf(domain.height) <= 2 ? cells : maxOf(domain.width) <= 4 * cell ? 4 : 32;
  return [columns, cells / columns];
}

/** Gives each tile the first gap that is free from its own level to that of its last reader. */
function allocate(
  phases: readonly (Phase & { readonly reads: readonly ValueId[] })[],
  [columns, rows]: TileSize,
  cellWordsOf: (image: ValueId) => number,
): Pick<Tiling, 'tiles' | 'words'> {
  const tiles = new Map<ValueId, Tile>();
  const taken: { start: number; end: number; lastLevel: number }[] = [];
  for (const { level, stages, margins } of phases.slice(0, -1)) {
    for (const { id } of stages) {
      const cellWords = cellWordsOf(id);
      const stride = (columns + margins.x[0] + margins.x[1]) * cellWords;
      // The pixels of a cell that nothing needs read up to a cell further out.
      const words = stride * (rows + margins.y[0] + margins.y[1]) + 2 * cellWords;
      let start = 0;
      for (const other of taken.filter(({ lastLevel }) => lastLevel >= level).sort((a, b) => a.start - b.start))
        if (other.start < start + words) start = Math.max(start, other.end);
      const lastLevel = phases.findLast(({ reads }) => reads.includes(id))?.level ?? level;
      taken.push({ start, end: start + words, lastLevel });
      tiles.set(id, { offset: start + cellWords, stride, margins });
    }
  }
  return { tiles, words: Math.max(0, ...taken.map(({ end }) => end)) };
}

/** For one pixel. */
interface Measure {
  readonly work: number;
  /** Drivers inline every call, so a function counts each time. */
  readonly size: number;
  readonly emulates: boolean;
  /** The images that are read from tiles or buffers. */
  readonly sources: readonly ValueId[];
}

/** What the code for some stages consists of. */
class KernelCode {
  readonly #tiled: ReadonlyMap<ValueId, PixelStage>;
  readonly #computed: ReadonlyMap<ValueId, PixelStage>;
  readonly #levels = new Map<PixelStage, number>();
  readonly #calls = new Map<PixelStage, Measure>();

  constructor({ stages }: KernelBody, tiled: readonly PixelStage[]) {
    this.#tiled = new Map(tiled.map((stage) => [stage.id, stage]));
    this.#computed = new Map(stages.filter((stage) => !tiled.includes(stage)).map((stage) => [stage.id, stage]));
  }

  levelOf(stage: PixelStage): number {
    return cached(this.#levels, stage, () => {
      const tiles = this.#measureOne(stage).sources.flatMap((id) => this.#tiled.get(id) ?? []);
      return Math.max(-1, ...tiles.map((tile) => this.levelOf(tile))) + 1;
    });
  }

  measure(roots: readonly PixelStage[]): Measure {
    const stages = new Set(roots);
    const calls = new Map<string, { callee: PixelStage; repeats: number }>();
    const sources: ValueId[] = [];
    let [work, size, emulates] = [0, 0, false];
    for (const { body, domain } of stages) {
      const usage = usageOf(body);
      const emulation = emulationIn(body);
      work += domain.channels * (usage.work + emulation + READ_WORK * total(usage.reads.map(({ repeats }) => repeats)));
      size += domain.channels * usage.nodes.length + emulation;
      emulates ||= emulation > 0;
      for (const read of usage.reads) {
        const callee = this.#computed.get(read.form.source);
        if (!callee) sources.push(read.form.source);
        else if (isPointwise(read)) stages.add(callee);
        else {
          const followsChannel = read.args.some(({ varies }) => varies & Varies.channel);
          for (let channel = 0; channel < (followsChannel ? domain.channels : 1); channel++)
            calls.set([callee.id, channel, ...read.args.map(({ id }) => id)].join(), { callee, repeats: read.repeats });
        }
      }
    }
    for (const { callee, repeats } of calls.values()) {
      const call = this.#measureOne(callee);
      work += repeats * call.work;
      size += call.size;
      emulates ||= call.emulates;
    }
    return { work, size, emulates, sources: unique(sources) };
  }

  #measureOne(stage: PixelStage): Measure {
    return cached(this.#calls, stage, () => this.measure([stage]));
  }
}
