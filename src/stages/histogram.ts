import { linkHistograms } from '../backends/defaults.js';
import type { Size } from '../core/desc.js';
import { mapped } from '../ir/coordinates.js';
import { countOf, languageError, type Expr } from '../ir/expr.js';
import { product, quotient, quotientUp } from '../ir/extents.js';
import { below } from '../ir/forms.js';
import { loop, type ImageRef } from '../ir/language.js';
import type { Shape } from '../ir/shapes.js';
import { pinned } from '../ir/sizes.js';
import { domainOf, type StageBuilder } from '../ir/stage-builder.js';

/** Counts each value below `bins` in one channel of integers that are never negative: a row of `i32` for each tile. */
export function addHistogram(
  stages: StageBuilder,
  indices: ImageRef,
  bins: number,
  { width, height }: Shape = indices,
): ImageRef {
  if (indices.channels !== 1 || indices.value.type !== 'i32')
    throw languageError('a histogram counts one channel of integers');
  const tile = { width, height };
  const across = pinned('the number of tiles across', quotientUp(indices.width, width));
  const down = pinned('the number of tiles down', quotientUp(indices.height, height));
  if (stages.expands('histogram')) return countBinByBin(stages, indices, bins, tile, { width: across, height: down });
  linkHistograms();
  return stages.image(
    { width: bins, height: across * down, depth: 'i32', channels: 1 },
    { kind: 'histogram', tile, across, domain: domainOf(indices), body: indices.value },
  );
}

/** As maps, every bin looks at every pixel: first along each row of a tile, and then down those counts. */
function countBinByBin(stages: StageBuilder, indices: ImageRef, bins: number, tile: Shape, tiles: Size): ImageRef {
  const { width: across, height: down } = tiles;
  const counts = { width: bins, depth: 'i32', channels: 1 } as const;
  const tierOf = (y: Expr): Expr =>
    mapped(y, (index) => Math.floor(index / across), below(quotient(countOf(y), across)));
  const remainder = (y: Expr): Expr => mapped(y, (index) => index % across, below(across));
  const ofRows = stages.map({ ...counts, height: product(indices.height, across) }, ({ x: bin, y }) =>
    loop('add', tile.width, (step) => {
      const column = remainder(y).mul(tile.width).add(step);
      return indices.sample(column, tierOf(y)).eq(bin).and(column.lt(indices.width)).select(1, 0);
    }),
  );
  return stages.map({ ...counts, height: across * down }, ({ x: bin, y }) =>
    loop('add', tile.height, (step) => {
      const row = tierOf(y).mul(tile.height).add(step);
      return row.lt(indices.height).select(ofRows.sample(bin, row.mul(across).add(remainder(y))), 0);
    }),
  );
}
