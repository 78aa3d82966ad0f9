// Gains that make photographs agree where they overlap. They are fitted as logarithms, so no gain gets cheaper by darkening all,
// and to medians, so that what has moved has no say.
import { cached, times, total } from '../../core/collections.js';
import { Mat } from '../../core/mat.js';
import type { ComposeSettings } from '../options.js';
import { medianOf } from '../vectors.js';
import { fitDifferences, type Difference } from './differences.js';
import { BLOCK, CELL, type Sketch } from './sketch.js';

const BLOCKS_ACROSS = CELL / BLOCK;

/** Darker blocks are mostly noise. */
const DARKEST = 8;

/** A logarithm of a ratio that is further from what is expected than this counts for less. */
const USUAL_SPREAD = 0.1;

/** How strongly a cell's gain follows its neighbours' and its photograph's, where a cell that is all overlap pulls with 1. */
const [SMOOTHNESS, RESTRAINT] = [0.5, 0.02];

/** A cell of one sketch. `node` numbers those of all. */
interface Cell {
  readonly sketch: number;
  readonly node: number;
  /** Of each block. NaN where it cannot be compared. */
  readonly logs: Float64Array;
}

const cellsAcross = ({ rect }: Sketch): number => rect.width / CELL;
const cellCountOf = (sketch: Sketch): number => (cellsAcross(sketch) * sketch.rect.height) / CELL;
const trustIn = (miss: number): number => 1 / (1 + (miss / USUAL_SPREAD) ** 2);

/** Of the channels' mean, if `channel` is absent. */
function logsOf({ data, stride }: Mat, column: number, row: number, channel: number | undefined): Float64Array {
  const logs = new Float64Array(BLOCKS_ACROSS ** 2);
  for (let block = 0; block < logs.length; block++) {
    const at =
      (row * BLOCKS_ACROSS + Math.floor(block / BLOCKS_ACROSS)) * stride +
      4 * (column * BLOCKS_ACROSS + (block % BLOCKS_ACROSS));
    const level = channel === undefined ? (data[at] + data[at + 1] + data[at + 2]) / 3 : data[at + channel];
    logs[block] = data[at + 3] === 1 && level >= DARKEST ? Math.log(level) : NaN;
  }
  return logs;
}

/** For each place on the surface, the cells that lie there. */
function stacksOf(sketches: readonly Sketch[], period: number, channel: number | undefined): Cell[][] {
  const stacks = new Map<string, Cell[]>();
  let node = 0;
  sketches.forEach((sketch, index) => {
    for (let at = 0; at < cellCountOf(sketch); at++, node++) {
      const [column, row] = [at % cellsAcross(sketch), Math.floor(at / cellsAcross(sketch))];
      const [x, y] = [sketch.rect.x + column * CELL, sketch.rect.y + row * CELL];
      const logs = logsOf(sketch.blocks, column, row, channel);
      if (logs.every(Number.isNaN)) continue;
      cached(stacks, `${period ? ((x % period) + period) % period : x} ${y}`, () => []).push({
        sketch: index,
        node,
        logs,
      });
    }
  });
  return [...stacks.values()];
}

/** By how much the gain of one cell must exceed that of the other. */
function differenceOf(a: Cell, b: Cell): Difference<Cell>[] {
  const gaps: number[] = [];
  for (let at = 0; at < a.logs.length; at++)
    if (!Number.isNaN(b.logs[at] - a.logs[at])) gaps.push(b.logs[at] - a.logs[at]);
  if (gaps.length === 0) return [];
  const gap = medianOf(gaps);
  return [{ a, b, gap, weight: total(gaps.map((each) => trustIn(each - gap))) / a.logs.length }];
}

/** One for each pair of sketches: the mean of their cells' differences around the median. */
function pooled(differences: readonly Difference<Cell>[]): Difference[] {
  const pairs = new Map<string, Difference<Cell>[]>();
  for (const each of differences) cached(pairs, `${each.a.sketch} ${each.b.sketch}`, () => []).push(each);
  return Array.from(pairs.values(), (cells) => {
    let rest = total(cells.map(({ weight }) => weight)) / 2;
    const middle = cells.sort((p, q) => p.gap - q.gap).find(({ weight }) => (rest -= weight) <= 0) ?? cells[0];
    const weights = cells.map(({ gap, weight }) => weight * trustIn(gap - middle.gap));
    const weight = total(weights);
    const gap = total(cells.map((cell, at) => cell.gap * weights[at])) / weight;
    return { a: middle.a.sketch, b: middle.b.sketch, gap, weight };
  });
}

function neighboursIn(sketches: readonly Sketch[]): Difference[] {
  const links: Difference[] = [];
  let node = 0;
  for (const sketch of sketches) {
    const across = cellsAcross(sketch);
    for (let at = 0; at < cellCountOf(sketch); at++, node++) {
      if (at % across > 0) links.push({ a: node, b: node - 1, gap: 0, weight: SMOOTHNESS });
      if (at >= across) links.push({ a: node, b: node - across, gap: 0, weight: SMOOTHNESS });
    }
  }
  return links;
}

/** For each cell of each sketch in turn. */
function logGainsOf(sketches: readonly Sketch[], period: number, varies: boolean, channel?: number): number[] {
  const differences = stacksOf(sketches, period, channel).flatMap((stack) =>
    stack.flatMap((a, at) => stack.slice(at + 1).flatMap((b) => differenceOf(a, b))),
  );
  // The faintest pull towards 0 makes that the mean.
  const whole = fitDifferences(sketches.length, pooled(differences), 1e-6);
  const logs = sketches.flatMap((sketch, index) => times(cellCountOf(sketch), () => whole[index]));
  if (!varies) return logs;
  const rest = differences.map(({ a, b, gap, weight }) => {
    const miss = gap - logs[a.node] + logs[b.node];
    return { a: a.node, b: b.node, gap: miss, weight: weight * trustIn(miss / 2) ** 2 };
  });
  const local = fitDifferences(logs.length, [...rest, ...neighboursIn(sketches)], RESTRAINT);
  return logs.map((log, node) => log + local[node]);
}

/** For each sketch, the gains of red, green and blue in each of its cells. */
export function gainsOf(
  sketches: readonly Sketch[],
  period: number,
  exposure: ComposeSettings['exposure'],
): Mat<'f32', 3>[] {
  const channels = exposure === 'no' ? [] : exposure.startsWith('channels') ? [0, 1, 2] : [undefined];
  const logs = channels.map((channel) => logGainsOf(sketches, period, exposure.endsWith('blocks'), channel));
  let node = 0;
  return sketches.map((sketch) => {
    const gains = new Mat({ width: cellsAcross(sketch), height: sketch.rect.height / CELL, depth: 'f32', channels: 3 });
    for (let at = 0; at < cellCountOf(sketch); at++, node++)
      gains.data.set(
        times(3, (channel) => (logs.length > 0 ? Math.exp(logs[channel % logs.length][node]) : 1)),
        3 * at,
      );
    return gains;
  });
}
