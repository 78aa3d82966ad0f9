// Adds the code for each kind of stage but maps. A bundle holds only the kinds that its ops ask for.
import { histogramDraws } from './codegen/histogram.js';
import { STAGE_DRAWS } from './codegen/kernel.js';
import { reduceDraws } from './codegen/reduce.js';

export function linkReductions(): void {
  STAGE_DRAWS.reduce = reduceDraws;
}

export function linkHistograms(): void {
  STAGE_DRAWS.histogram = histogramDraws;
}
