// Adds the code for each kind of stage but maps, and for sampling. A bundle holds only what its ops ask for.
import { placeGathered, texelsGathered } from './codegen/aligned-gathers.js';
import { cellsOf, histogramDraws } from './codegen/histogram.js';
import { reduceDraws } from './codegen/reduce.js';
import { linkedGathers } from './codegen/texel-code.js';
import { withUniformsDraw } from './codegen/uniforms.js';
import { linked } from './codegen/linked.js';
import { addPoints } from './runtime/points.js';

export function linkReductions(): void {
  linked.reduce = reduceDraws;
  linked.withUniformsDraw = withUniformsDraw;
}

export function linkHistograms(): void {
  linked.histogram = histogramDraws;
  linked.cellsOf = cellsOf;
  linked.addPoints = addPoints;
}

export function linkSampling(): void {
  Object.assign(linkedGathers, { placeGathered, texelsGathered });
}
