// The dispatches that carry out a kernel.
import type { Dispatch, DispatchGenerator } from './dispatch.js';
import { histogramDispatches } from './histogram.js';
import { mapDispatches } from './maps.js';
import { bundling, residentUniforms } from './preludes.js';
import { scanDispatches } from './scan.js';
import type { KernelContext } from './shader.js';
import { sourcesOf, type Sources } from './sources.js';
import { isPerPixel, resultsOf } from './tiles.js';
import { windowDispatches } from './window.js';

export const dispatchesOf: DispatchGenerator = (kernel, values, limits) => {
  const bare = { kernel, values, limits, sources: sourcesOf(kernel, values, limits) as Sources };
  const { resident, dispatches: computing } = residentUniforms(bare);
  const { bundle, dispatches: copying } = bundling(bare);
  return [...computing, ...copying, ...ownDispatches({ ...bare, resident, bundle })];
};

function ownDispatches(context: KernelContext): Dispatch[] {
  const [stage] = resultsOf(context.kernel);
  if (stage.kind === 'histogram') return histogramDispatches(context, stage);
  if (stage.kind === 'scan') return scanDispatches(context, stage);
  return stage.kind === 'window' && !isPerPixel(stage) ? windowDispatches(context, stage) : mapDispatches(context);
}
