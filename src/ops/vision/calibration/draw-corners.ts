import { plural } from '../../../core/check.js';
import { isFloatDepth } from '../../../core/depth.js';
import type { PixelFormat, Point, Size } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { flag, image, optional, setting, size } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { Computed } from '../../../graph/operands.js';
import type { SameFormat } from '../../support/types.js';
import { painted, type Brush } from '../drawing/brush.js';
import { checkPlace } from '../drawing/primitives.js';
import { stroke } from '../drawing/raster.js';
import { checkList, pointList, type ListOperand } from '../lists.js';

/** The options of {@link drawChessboardCorners}. */
export interface DrawChessboardOptions {
  /** With false, the corners are red and not joined. Default: whether there are as many as the pattern has. */
  readonly patternWasFound?: boolean;
}

/** One for each row, from red on. */
const RAINBOW = [
  [255, 0, 0],
  [255, 128, 0],
  [200, 200, 0],
  [0, 255, 0],
  [0, 200, 200],
  [0, 0, 255],
  [255, 0, 255],
];

const PEN = { thickness: 1, antialias: true, isTracing: true };
const RADIUS = 5;

function colorOf(row: number, { depth, channels }: PixelFormat): number[] {
  const unit = isFloatDepth(depth) ? 1 / 255 : depth === 'u16' ? 256 : 1;
  return (channels < 3 ? [200] : RAINBOW[row % RAINBOW.length]).map((level) => level * unit);
}

/** The pixels of a cross in a ring, with how much of each it covers. Stamping these takes a tenth of the time of stroking it. */
function markPixels(): (Point & { share: number })[] {
  const pixels = [];
  for (let y = -RADIUS; y <= RADIUS; y++) {
    for (let x = -RADIUS; x <= RADIUS; x++) {
      const fromCross =
        Math.max(Math.abs(x), Math.abs(y)) < RADIUS ? Math.abs(Math.abs(x) - Math.abs(y)) / Math.SQRT2 : 1;
      const share = 1 - Math.min(fromCross, Math.abs(Math.hypot(x, y) - RADIUS));
      if (share > 0.1) pixels.push({ x, y, share });
    }
  }
  return pixels;
}

let pixelsOfMark: ReturnType<typeof markPixels> | undefined;

function mark(brush: Brush, center: Point): void {
  for (const pixel of (pixelsOfMark ??= markPixels())) {
    const x = Math.round(center.x) + pixel.x,
      y = Math.round(center.y) + pixel.y;
    if (x >= 0 && y >= 0 && x < brush.width && y < brush.height) brush.cover(x | 0, y | 0, pixel.share);
  }
}

/**
 * A copy of an image with a cross in a ring at each corner. Those of a whole board are joined in their order, with a colour for each row.
 *
 * @opencv `drawChessboardCorners`, whose colours it has. The lines lie within a pixel of its own.
 * @example drawChessboardCorners(rgb, { width: 9, height: 6 }, findChessboardCorners(rgb, { width: 9, height: 6 }))
 */
export const drawChessboardCorners: SameFormat<
  [patternSize: Computed<Size>, corners: ListOperand<Point>, options?: DrawChessboardOptions]
> = defineOp({
  name: 'drawChessboardCorners',
  args: { src: image, patternSize: setting(size), corners: pointList },
  options: { patternWasFound: optional(flag) },
  format: ({ src }) => src,
  define: ({ src, patternSize, corners, patternWasFound }, stages) =>
    painted(stages, src, [refOf(stages, patternSize), refOf(stages, corners)], ([pattern, list]) => {
      const { width, height } = pattern as Size;
      const points = Array.from(checkList('corners', list), (each, at) => checkPlace(`corners[${at}]`, each));
      const isWhole = points.length === width * height;
      if (patternWasFound && !isWhole)
        throw mismatch('size_mismatch', 'corners', plural(width * height, 'point'), plural(points.length, 'point'));
      const isJoined = patternWasFound ?? isWhole;
      return (brush) => {
        for (let first = 0, length = isJoined ? width : points.length; first < points.length; first += length) {
          brush.dip(colorOf(first / length, src));
          if (isJoined) stroke(brush, points.slice(Math.max(first - 1, 0), first + length), false, PEN);
          for (const corner of points.slice(first, first + length)) mark(brush, corner);
          brush.blend();
        }
      };
    }),
});
