// Adds the code for each kind of stage but maps, and the optimisations that serve only some ops. A bundle holds only what its ops
// ask for.
import { linkedKernels } from './codegen/kernel.js';
import { splitOffAddresses } from './codegen/loops/fission.js';
import { branchOn, shortcutIn, withGuards } from './codegen/loops/skip.js';
import { STAGE_ROWS } from './codegen/row-function.js';
import { cascadeRow } from './codegen/stages/cascade/row.js';
import { histogramRow } from './codegen/stages/histogram.js';
import { linkedLoops } from './codegen/stages/map.js';
import { pathsRow, winnerRow } from './codegen/stages/paths.js';
import { rankRow } from './codegen/stages/rank.js';
import { reduceRow } from './codegen/stages/reduce.js';
import { scanRow } from './codegen/stages/scan.js';
import { windowRow } from './codegen/stages/window.js';
import { inTiles } from './codegen/tiles.js';
import { linkedGathers } from './codegen/vectors/gather.js';
import { pairedSamples } from './codegen/vectors/paired-samples.js';
import { byNeighbours } from './codegen/vectors/scattered.js';
import { bySquares } from './codegen/vectors/squares.js';
import { bySwizzles } from './codegen/vectors/swizzles.js';
import { linkedLoaders } from './load.js';
import { copierOf } from './runtime/copy-rows.js';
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

export function linkCascades(): void {
  STAGE_ROWS.cascade = cascadeRow;
}

export function linkPaths(): void {
  STAGE_ROWS.paths = pathsRow;
  STAGE_ROWS.winner = winnerRow;
}

export function linkSampling(): void {
  Object.assign(linkedGathers, { bySquares, bySwizzles, byNeighbours, paired: pairedSamples });
  linkedLoops.splitOffAddresses = splitOffAddresses;
  linkedKernels.inTiles = inTiles;
  linkedLoaders.copierOf = copierOf;
}

export function linkShortcuts(): void {
  Object.assign(linkedLoops, { shortcutIn, branchOn });
  linkedKernels.withGuards = withGuards;
}
