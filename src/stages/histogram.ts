import type { Size } from '../core/desc.js';
import { mapped } from '../ir/coordinates.js';
import { languageError, type Expr } from '../ir/expr.js';
import { loop, type ImageRef } from '../ir/language.js';
import { domainOf, type StageBuilder } from '../ir/stage-builder.js';

/** Counts each value below `bins` in one channel of integers that are never negative: a row of `i32` for each tile. */
export function addHistogram(
  stages: StageBuilder,
  indices: ImageRef,
  bins: number,
  { width, height }: Size = indices,
): ImageRef {
  if (indices.channels !== 1 || indices.value.type !== 'i32')
    throw languageError('a histogram counts one channel of integers');
  if (stages.expands('histogram')) return countBinByBin(stages, indices, bins, { width, height });
  const tiles = Math.ceil(indices.width / width) * Math.ceil(indices.height / height);
  return stages.image(
    { width: bins, height: tiles, depth: 'i32', channels: 1 },
    { kind: 'histogram', tile: { width, height }, domain: domainOf(indices), body: indices.value },
  );
}

/** As maps, every bin looks at every pixel: first along each row of a tile, and then down those counts. */
function countBinByBin(stages: StageBuilder, indices: ImageRef, bins: number, tile: Size): ImageRef {
  const [across, down] = [Math.ceil(indices.width / tile.width), Math.ceil(indices.height / tile.height)];
  const counts = { width: bins, depth: 'i32', channels: 1 } as const;
  const quotient = (y: Expr): Expr => mapped(y, (index) => Math.floor(index / across));
  const remainder = (y: Expr): Expr => mapped(y, (index) => index % across);
  const ofRows = stages.map({ ...counts, height: indices.height * across }, ({ x: bin, y }) =>
    loop('add', tile.width, (step) => {
      const column = remainder(y).mul(tile.width).add(step);
      return indices.sample(column, quotient(y)).eq(bin).and(column.lt(indices.width)).select(1, 0);
    }),
  );
  return stages.map({ ...counts, height: across * down }, ({ x: bin, y }) =>
    loop('add', tile.height, (step) => {
      const row = quotient(y).mul(tile.height).add(step);
      return row.lt(indices.height).select(ofRows.sample(bin, row.mul(across).add(remainder(y))), 0);
    }),
  );
}
