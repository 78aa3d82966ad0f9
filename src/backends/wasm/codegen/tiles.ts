// A kernel of one map that walks down columns, as `gemm` and `transpose` do, or whose rows come in groups, works in tiles.
import { maxOf, minOf, minus, quotientUp, type Extent } from '../../../ir/extents.js';
import { Varies } from '../../../ir/forms.js';
import { usageOf, type Read } from '../../../ir/usage.js';
import type { Func } from '../assembler/module.js';
import { GROUP_ROWS, rowsOfGroup } from './loops/row-groups.js';
import { rowFunction } from './row-function.js';
import type { Addresses } from './vectors/rows.js';
import { turnOf } from './vectors/squares.js';

/** The columns in one tile. The rows that a tile reads then fit the cache, whichever way it walks. */
const TILE_WIDTH = 64;

/** For rows that come in groups, which gain nothing from narrow tiles. */
const WIDE_TILE = 2 ** 14;

/** Bounds the code of several rows that are computed together. */
const MOST_JAMMED_NODES = 320;

/** If the kernel is such a one, fills in its band and gives the functions for its rows. */
export function inTiles(band: Addresses): Func[] | undefined {
  const { layout } = band;
  const [line, ...others] = layout.lineBuffers.all;
  if (others.length > 0 || line.stage?.kind !== 'map') return undefined;
  const { id, domain, body } = line.stage;
  const { reads, nodes } = usageOf(body);
  const isNarrow = maxOf(domain.width) > TILE_WIDTH && reads.some(walksDownColumns);
  const group = rowsOfGroup(line.stage, layout.uniformSlots);
  if (!isNarrow && !group) return undefined;
  const jammed = Math.max(...reads.map(({ form, args }) => turnOf(layout, form, args[0])?.rows ?? 1));
  const heights = group ? [GROUP_ROWS] : jammed > 1 && jammed * nodes.length <= MOST_JAMMED_NODES ? [jammed, 1] : [1];
  const width = isNarrow ? TILE_WIDTH : WIDE_TILE;
  const functions = heights.map((height) => rowFunction(layout, line, { width, height, group }));
  layout.bandRows = isNarrow ? TILE_WIDTH : GROUP_ROWS;
  // In a single tile, the end of one row would run over into the next, which was computed with it.
  if (minOf(domain.width) <= width) layout.fixedPitches.add(id);
  eachTile(band, domain.width, width, heights);
  return functions;
}

/** As a transposition does, and the second factor of a matrix product. Neighbouring rows then read the same cache lines. */
function walksDownColumns({ form, args: [x, y] }: Read): boolean {
  if (form.op !== 'gather') return false;
  const followsX = ({ varies }: typeof x): boolean => (varies & Varies.x) !== 0;
  return followsX(x) ? y.indices.length > 0 && y.varies === 0 : followsX(y);
}

/** Function `n` computes `heights[n]` rows. Tiles go from the right, since the last may run over into the next row. */
function eachTile(band: Addresses, width: Extent, tileWidth: number, heights: readonly number[]): void {
  const { code } = band;
  const [workspace, firstRow, endRow] = code.params;
  const tiles = quotientUp(width, tileWidth);
  code.each(code.root, { from: 0, to: band.operand(tiles) }, (tile) => {
    const x = code.times(code.op('i32.sub', [band.operand(minus(tiles, 1)), tile]), tileWidth);
    heights.reduce((from, height, index) => {
      const to = code.add(from, code.op('i32.and', [code.op('i32.sub', [endRow, from]), -height]));
      code.when(tile.scope, code.op('i32.lt_s', [from, to]), (scope) => {
        code.each(scope, { from, to, step: height }, (y) => {
          code.effect(y.scope, 'call', [workspace, y, x], index);
        });
      });
      return to;
    }, firstRow);
  });
}
