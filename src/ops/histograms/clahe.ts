import { times } from '../../core/collections.js';
import { DEPTHS, roundHalfEven, type Channels, type Depth } from '../../core/depth.js';
import type { Size } from '../../core/desc.js';
import { checkLimit } from '../../core/limits.js';
import type { Mat } from '../../core/mat.js';
import { image, number, setting, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import { refOf } from '../../graph/host-values.js';
import type { NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { mapped, padded } from '../../ir/coordinates.js';
import { countOf, type Expr } from '../../ir/expr.js';
import { extentOf, greater, plus, product, quotient, type Extent } from '../../ir/extents.js';
import { below } from '../../ir/forms.js';
import { byChannel, positionIn, tableOf, type ImageRef } from '../../ir/language.js';
import { areaOf } from '../../ir/shapes.js';
import { derived, hintOf } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { addHistogram } from '../../stages/histogram.js';
import { linkSampling } from '../../stages/links.js';
import { sumOf } from '../support/convolve.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import type { KernelSizeOperand, Matching } from '../support/types.js';
import { windowSize } from '../support/window.js';

/** The options of {@link clahe}. */
export interface ClaheOptions {
  /** The most that a bin may hold, in multiples of the mean; 0 for no limit. Default: 40. */
  readonly clipLimit?: NumberOperand;
  /** How many tiles there are across and down. Default: 8. */
  readonly tiles?: KernelSizeOperand;
}

/** Clips a tile's histogram, shares the excess out evenly, and writes the running total as a table of levels. */
function fillTable(counts: Mat, tables: Mat, tile: number, area: number, clipLimit: number): void {
  const { width: bins } = tables;
  const own = counts.data.subarray(tile * counts.stride, tile * counts.stride + bins);
  const limit = clipLimit > 0 ? Math.max(Math.floor((clipLimit * area) / bins), 1) : area;
  let excess = 0;
  for (let bin = 0; bin < bins; bin++) excess += Math.max(own[bin] - limit, 0);
  const [share, leftover] = [Math.floor(excess / bins), excess % bins];
  const spacing = Math.floor(bins / Math.max(leftover, 1));
  const scale = Math.fround((bins - 1) / area);
  for (let bin = 0, sum = 0; bin < bins; bin++) {
    sum += Math.min(own[bin], limit) + share + Number(bin % spacing === 0 && bin < spacing * leftover);
    tables.data[tile * tables.stride + bin] = Math.min(roundHalfEven(Math.fround(sum * scale)), bins - 1);
  }
}

/** Cell `n` lies between the centres of tiles `n - 1` and `n`. Gives each position's cell, and the weights of those tiles. */
function neighbours(at: Expr, tileLength: Extent, tiles: number): { cell: Expr; weights: Expr[] } {
  const length = countOf(at);
  const places = derived([length, tileLength], (count, each) => {
    const step = Math.fround(1 / each);
    return times(count, (index) => Math.fround(Math.fround(index * step) - 0.5));
  });
  const weights = [0, 1].map((side) => {
    const shares = derived([places], (all) =>
      all.map((place) => Math.fround(side === 1 ? place - Math.floor(place) : 1 - (place - Math.floor(place)))),
    );
    return tableOf(shares, 'f32', { length, bounds: { min: 0, max: 1 } })(at);
  });
  const cellAt = derived([places], (all) => (index: number) => Math.floor(all[index]) + 1);
  return { cell: mapped(at, cellAt, below(tiles + 1)), weights };
}

/** Reads what the table at one corner of a cell makes of a pixel. Where tables are small, a cell's four are stored as channels, and one fetch serves. */
function cornerReader(
  stages: StageBuilder,
  tables: ImageRef,
  tiles: Size,
  src: ImageRef,
  cell: readonly Expr[],
): (corner: number) => Expr {
  const read = (level: Expr, [column, row]: readonly Expr[], corner: number): Expr => {
    const across = column.add((corner & 1) - 1).clamp(0, tiles.width - 1);
    const down = row.add((corner >> 1) - 1).clamp(0, tiles.height - 1);
    return tables.sample(level, down.mul(tiles.width).add(across));
  };
  const [across, down] = [tiles.width + 1, tiles.height + 1];
  // Both ways read the same values, so the sizes in hand may choose.
  if (4 * across * down * hintOf(tables.width) > hintOf(areaOf(src))) return (corner) => read(src.value, cell, corner);
  const together = stages.map(tables.desc({ height: across * down, channels: 4 }), ({ x, y }) => {
    const own = [
      mapped(y, (index) => index % across, below(across)),
      mapped(y, (index) => Math.floor(index / across), below(down)),
    ];
    return byChannel(times(4, (corner) => read(x, own, corner)));
  });
  return (corner) => together.sample(src.value, cell[1].mul(across).add(cell[0]), corner);
}

/**
 * Equalises one `u8` or `u16` channel tile by tile, with a limit on contrast. Results are within 1 of OpenCV's. The tiles'
 * tables are made on the CPU.
 *
 * @opencv `CLAHE`
 * @example clahe(gray, { clipLimit: 2, tiles: 8 })
 */
export const clahe: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8' | 'u16', 1>,
  options?: ClaheOptions,
) => GMat<D, 1> = defineOp({
  name: 'clahe',
  links: [linkSampling],
  args: { src: image },
  options: { clipLimit: withDefault(setting(number), 40), tiles: withDefault(windowSize, 8) },
  format({ src, tiles }) {
    checkImageDepth('src', src, ['u8', 'u16']);
    checkImageChannels('src', src, 1);
    checkLimit('the number of bins in all tiles', tiles.width * tiles.height * (DEPTHS[src.depth].max + 1), 'pixels');
    return src;
  },
  define({ src, clipLimit, tiles }, stages) {
    // If either side does not divide evenly, OpenCV lengthens the tiles along both.
    const extra = extentOf(
      [src.width, src.height],
      (width, height) => Number(width % tiles.width !== 0 || height % tiles.height !== 0),
      [0, 1],
    );
    const tileSide = (length: Extent, count: number): Extent => greater(plus(quotient(length, count), extra), 1);
    const tile = { width: tileSide(src.width, tiles.width), height: tileSide(src.height, tiles.height) };
    const area = areaOf(tile);
    // An open size is always padded, if only by nothing, so that one build serves both cases.
    const whole =
      extra !== 0
        ? padded(
            stages,
            src,
            { x: 0, y: 0, width: product(tile.width, tiles.width), height: product(tile.height, tiles.height) },
            src.border('reflect_101'),
          )
        : src;
    const counts = addHistogram(stages, whole, DEPTHS[src.depth].max + 1, tile);
    const tables = stages.host(
      { kind: 'image', ...counts.desc({ depth: src.depth }) },
      [counts, refOf(stages, clipLimit)],
      ([input, limit], output, { sizes }) => {
        for (let index = 0; index < tiles.width * tiles.height; index++)
          fillTable(input as Mat, output as Mat, index, sizes.of(area), limit as number);
      },
    ) as ImageRef;

    const { x, y } = positionIn(src);
    const columns = neighbours(x, tile.width, tiles.width);
    const rows = neighbours(y, tile.height, tiles.height);
    const levelAt = cornerReader(stages, tables, tiles, src, [columns.cell, rows.cell]);
    const blendRow = (down: number): Expr =>
      sumOf(
        columns.weights.map((weight, right) =>
          levelAt(2 * down + right)
            .to('f32')
            .mul(weight),
        ),
      );
    return sumOf(rows.weights.map((weight, down) => blendRow(down).mul(weight)));
  },
});
