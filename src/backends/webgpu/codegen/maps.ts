// The dispatch for maps and reductions: a loop over cells for each phase of its tiling, with a barrier between levels.
import type { ValueId } from '../../../ir/forms.js';
import type { PixelStage } from '../../../ir/stage.js';
import type { Work } from './bands.js';
import type { Dispatch } from './dispatch.js';
import { pixelBytesOf } from './layout.js';
import { Cell, type Memory, type WritableMemory } from './memory.js';
import { Reductions } from './reduce.js';
import { Shader, type KernelContext } from './shader.js';
import { cellLines, type Sink } from './sinks.js';
import { BARRIER, block, counting, scaled, sum } from './syntax.js';
import { resultsOf, THREADS, tilingOf, type Phase, type Tile, type Tiling } from './tiles.js';

export function mapDispatches(context: KernelContext): Dispatch[] {
  const shader = new Shader(context);
  const tiling = tilingOf(context.kernel, context.values) as Tiling;
  const { cell, columns, rows, phases } = tiling;
  const results = resultsOf(context.kernel);
  const [{ domain }] = results;
  const reductions = new Reductions(
    shader,
    results.filter((stage) => stage.kind === 'reduce'),
  );
  const words = Math.max(tiling.words, reductions.words);
  const scratch =
    words > 0 ? shader.declare('tiles', 0, (name) => `var<workgroup> ${name}: array<u32, ${words}>;`) : '';
  const stored = (stage: PixelStage, memory: WritableMemory, index: number): Sink => {
    const own = new Cell(`cell${index}`, shader.descOf(stage.id), cell);
    return {
      stage,
      start: own.declaration,
      take: (value, pixel, channel) => own.put(pixel, channel, value),
      end: own.store(memory),
    };
  };

  const main = [`let left = group.x * ${columns * cell};`, `let top = given.firstRow + group.y * ${rows};`];
  main.push(...reductions.start());
  const tiles = new Map<ValueId, WritableMemory>();
  phases.forEach((phase, at) => {
    if (at > 0 && phase.level > phases[at - 1].level) main.push(BARRIER);
    const isLast = at === phases.length - 1;
    const memoryOf = ({ id }: PixelStage): WritableMemory =>
      isLast
        ? shader.target(id, shader.descOf(id))
        : tileMemory(scratch, tiling.tiles.get(id) as Tile, (cell * pixelBytesOf(shader.descOf(id))) / 4, columns);
    const images = phase.stages.filter(({ kind }) => kind !== 'reduce');
    const memories = images.map(memoryOf);
    const sinks = images.map((stage, index) => stored(stage, memories[index], index));
    main.push(phaseLoop(shader, tiling, phase, tiles, isLast ? [...sinks, ...reductions.sinks()] : sinks));
    images.forEach(({ id }, index) => tiles.set(id, memories[index]));
  });

  const work: Work = {
    height: domain.height,
    operations: tiling.work * cell * columns * rows,
    grid: (sizes, { first, end }) => [
      Math.ceil(sizes.of(domain.width) / (columns * cell)),
      Math.ceil((end - first) / rows),
    ],
  };
  const { lines, dispatches } = reductions.finish(work, scratch);
  return [shader.finish(work, [...main, ...lines]), ...dispatches];
}

function tileMemory(
  scratch: string,
  { offset, stride, margins }: Tile,
  cellWords: number,
  columns: number,
): WritableMemory {
  const corner = offset + margins.y[0] * stride + margins.x[0] * cellWords;
  return {
    rowStart: (y) => sum(`(${y} - top) * ${stride} - group.x * ${columns * cellWords}`, corner),
    load: (index) => `${scratch}[${index}]`,
    store: (index, word) => `${scratch}[${index}] = ${word};`,
  };
}

function phaseLoop(
  shader: Shader,
  { cell, columns, rows }: Tiling,
  { stages, margins, isRolled }: Phase,
  tiles: ReadonlyMap<ValueId, Memory>,
  sinks: readonly Sink[],
): string {
  const [{ domain }] = stages;
  const [across, down] = [columns + margins.x[0] + margins.x[1], rows + margins.y[0] + margins.y[1]];
  const [width, height] = [shader.size('width', domain.width), shader.size('height', domain.height)];
  const end = margins.y[1] > 0 ? `min(given.endRow + ${margins.y[1]}, ${height})` : 'given.endRow';
  return counting(
    'at',
    ['thread', across * down, THREADS],
    [
      `let x = ${sum('left', scaled(`i32(u32(at) % ${across}u)`, cell), -margins.x[0] * cell)};`,
      `let y = ${sum('top', `i32(u32(at) / ${across}u)`, -margins.y[0])};`,
      block(`if ((u32(x) < u32(${width})) & (u32(y) < u32(${end})))`, cellLines(shader, cell, isRolled, tiles, sinks)),
    ],
  );
}
