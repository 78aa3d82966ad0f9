// Adds the code for each kind of stage but maps. A bundle holds only the kinds that its ops ask for.
import { fillCascade } from './cascade.js';
import { fillCounts, fillRanks, fillScan, fillWindows, INTERPRETERS, reduce } from './interpret.js';
import { fillPaths, fillWinners } from './paths.js';

export function linkReductions(): void {
  INTERPRETERS.reduce = reduce;
}

export function linkHistograms(): void {
  INTERPRETERS.histogram = fillCounts;
}

export function linkRanks(): void {
  INTERPRETERS.rank = fillRanks;
}

export function linkScans(): void {
  INTERPRETERS.scan = fillScan;
}

export function linkWindows(): void {
  INTERPRETERS.window = fillWindows;
}

export function linkCascades(): void {
  INTERPRETERS.cascade = fillCascade;
}

export function linkPaths(): void {
  INTERPRETERS.paths = fillPaths;
  INTERPRETERS.winner = fillWinners;
}
