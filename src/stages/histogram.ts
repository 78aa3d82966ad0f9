import type { Lowering } from '../backends/lowering.js';
import { fillCounts } from '../backends/reference/interpret.js';
import { histogramRow } from '../backends/wasm/histogram-row.js';
import { histogramDraws } from '../backends/webgl/histogram.js';
import type { Size } from '../core/desc.js';
import { languageError } from '../ir/expr.js';
import type { ImageRef } from '../ir/language.js';
import { domainOf, type StageBuilder } from '../ir/stage-builder.js';
import type { HistogramStage } from '../ir/stage.js';

const lowering: Lowering<HistogramStage> = { reference: fillCounts, wasm: histogramRow, webgl: histogramDraws };

/** Counts each value below `bins` in one channel of integers that are never negative: a row of `i32` for each tile. */
export function addHistogram(
  stages: StageBuilder,
  indices: ImageRef,
  bins: number,
  { width, height }: Size = indices,
): ImageRef {
  if (indices.channels !== 1 || indices.value.type !== 'i32')
    throw languageError('a histogram counts one channel of integers');
  const tiles = Math.ceil(indices.width / width) * Math.ceil(indices.height / height);
  return stages.image(
    { width: bins, height: tiles, depth: 'i32', channels: 1 },
    { kind: 'histogram', lowering, tile: { width, height }, domain: domainOf(indices), body: indices.value },
  );
}
