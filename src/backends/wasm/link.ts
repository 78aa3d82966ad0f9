// Adds the code for each kind of stage but maps. A bundle holds only the kinds that its ops ask for.
import { STAGE_ROWS } from './codegen/row-function.js';
import { histogramRow } from './codegen/stages/histogram.js';
import { rankRow } from './codegen/stages/rank.js';
import { reduceRow } from './codegen/stages/reduce.js';
import { scanRow } from './codegen/stages/scan.js';
import { windowRow } from './codegen/stages/window.js';
import { linked, totalsOf } from './schedule/totals.js';

export function linkReductions(): void {
  STAGE_ROWS.reduce = reduceRow;
  linked.totalsOf = totalsOf;
}

export function linkHistograms(): void {
  STAGE_ROWS.histogram = histogramRow;
  linked.totalsOf = totalsOf;
}

export function linkRanks(): void {
  STAGE_ROWS.rank = rankRow;
}

export function linkScans(): void {
  STAGE_ROWS.scan = scanRow;
}

export function linkWindows(): void {
  STAGE_ROWS.window = windowRow;
}
