import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point, Size } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { image, integer, nonNegative, numeric, optional, setting, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import { settingsOf } from '../../../graph/settings.js';
import type { NumberOperand } from '../../../graph/operands.js';
import type { GArray } from '../../../graph/values.js';
import { responseFormat } from '../../edges/corners.js';
import type { KernelSizeOperand, Matching } from '../../support/types.js';
import { checkWindow, windowSize } from '../../support/window.js';
import { checkPoints, pointList, type ListOperand } from '../lists.js';

/** The options of {@link cornerSubPix}. */
export interface SubPixelOptions {
  /** How far a dead zone in the middle of the window reaches. Default: there is none. */
  readonly zeroZone?: KernelSizeOperand;
  /** The most steps. Default: 40. */
  readonly maxCount?: NumberOperand;
  /** A step of no more pixels than this is the last. Default: 0.001. */
  readonly epsilon?: NumberOperand;
}

interface Settings {
  readonly reach: Size;
  readonly zeroZone: Size | undefined;
  readonly maxCount: number;
  readonly epsilon: number;
}

/** At a corner, each gradient nearby is at right angles to the line from there. */
function refiner(
  { data, stride, width, height }: Mat,
  { reach, zeroZone, maxCount, epsilon }: Settings,
): (start: Point) => Point {
  const [across, down] = [2 * reach.width + 3, 2 * reach.height + 3];
  const patch = new Float64Array(across * down);
  const weights = Float64Array.from(
    times(patch.length, (at) => {
      const [dx, dy] = [(at % across) - reach.width - 1, Math.floor(at / across) - reach.height - 1];
      const isDead = zeroZone && Math.abs(dx) <= zeroZone.width && Math.abs(dy) <= zeroZone.height;
      return isDead ? 0 : Math.exp(-((dx / reach.width) ** 2) - (dy / reach.height) ** 2);
    }),
  );
  const isInside = ({ x, y }: Point): boolean => x >= 0 && y >= 0 && x < width && y < height;

  function readPatch({ x, y }: Point): void {
    const [left, top, shareX, shareY] = [
      Math.floor(x) - reach.width - 1,
      Math.floor(y) - reach.height - 1,
      x % 1,
      y % 1,
    ];
    for (let row = 0; row < down; row++) {
      const upper = Math.min(Math.max(top + row, 0), height - 1) * stride;
      const lower = Math.min(Math.max(top + row + 1, 0), height - 1) * stride;
      for (let column = 0, before = 0; column <= across; column++) {
        const at = Math.min(Math.max(left + column, 0), width - 1);
        const after = data[upper + at] + shareY * (data[lower + at] - data[upper + at]);
        if (column > 0) patch[row * across + column - 1] = before + shareX * (after - before);
        before = after;
      }
    }
  }

  function stepFrom(point: Point): Point {
    readPatch(point);
    let xx = 0,
      xy = 0,
      yy = 0,
      pullX = 0,
      pullY = 0;
    for (let dy = -reach.height; dy <= reach.height; dy++) {
      for (let dx = -reach.width, at = (dy + reach.height + 1) * across + 1; dx <= reach.width; dx++, at++) {
        const slopeX = patch[at + 1] - patch[at - 1];
        const slopeY = patch[at + across] - patch[at - across];
        const along = (slopeX * dx + slopeY * dy) * weights[at];
        xx += slopeX * slopeX * weights[at];
        xy += slopeX * slopeY * weights[at];
        yy += slopeY * slopeY * weights[at];
        pullX += slopeX * along;
        pullY += slopeY * along;
      }
    }
    const determinant = xx * yy - xy * xy;
    return {
      x: point.x + (yy * pullX - xy * pullY) / determinant,
      y: point.y + (xx * pullY - xy * pullX) / determinant,
    };
  }

  return ({ x, y }) => {
    let point = { x, y };
    for (let count = 0, step = Infinity; count < maxCount && step > epsilon && isInside(point); count++) {
      const next = stepFrom(point);
      if (!isInside(next)) break;
      [step, point] = [Math.hypot(next.x - point.x, next.y - point.y), next];
    }
    return Math.abs(point.x - x) > reach.width || Math.abs(point.y - y) > reach.height ? { x, y } : point;
  };
}

/**
 * Moves corners to a fraction of a pixel, by a window that reaches `winSize` to each side. A corner that lies outside the
 * image, or would leave its window, stays where it is.
 *
 * @opencv `cornerSubPix`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example cornerSubPix(gray, goodFeaturesToTrack(gray, 50, 0.01, 8), 5)
 */
export const cornerSubPix: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8' | 'f32', 1>,
  corners: ListOperand<Point>,
  winSize: KernelSizeOperand,
  options?: SubPixelOptions,
) => GArray<Point> = defineOp({
  name: 'cornerSubPix',
  args: { src: image, corners: pointList, winSize: setting(windowSize) },
  options: {
    zeroZone: optional(setting(numeric((subject, value) => checkWindow(subject, value, 0)))),
    maxCount: withDefault(setting(integer(1, 1000)), 40),
    epsilon: withDefault(setting(nonNegative), 0.001),
  },
  returns: 'array',
  format: ({ src }) => responseFormat({ src, borderValue: undefined }),
  define: ({ src, corners, winSize: reach, ...settings }, stages) =>
    stages.host(
      { kind: 'array' },
      [src, refOf(stages, corners), settingsOf(stages, { reach, ...settings })],
      ([mat, list, chosen]) => checkPoints('corners', list).map(refiner(mat as Mat, chosen as Settings)),
    ),
});
