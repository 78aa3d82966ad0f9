// From a blob's coordinates to those of the image that it was made of.
import { checkOneOf, checkOptions, invalid, isObject } from '../../core/check.js';
import type { Point, Rect, Size } from '../../core/desc.js';
import { size, type Arg } from '../../graph/args.js';
import { hasValue } from '../../graph/composite.js';
import type { SizeOperand } from '../../graph/geometry-args.js';
import { isGValue, type GArray } from '../../graph/values.js';
import { FITS, target, type Target } from '../../ops/geometry/resize-size.js';
import { defineHostFunction, pointList, type ListOperand } from '../../ops/vision/lists.js';
import { boxList } from '../detections/boxes.js';
import { BLOB_OPTIONS, type BlobOptions } from './blob.js';
import { placementOf, type Placing } from './placement.js';

const checkBlobOptions = (value: unknown): Record<string, unknown> =>
  checkOptions(value, [...Object.keys(BLOB_OPTIONS), 'batchSize']);

/** The options of `blobFromImage`, so that one object serves both ways. All but two are passed over. */
export const placing: Arg<Placing> = {
  parse(subject, value) {
    if (value === undefined) throw invalid(subject, 'the options of blobFromImage', value);
    const { size: wanted, fit = 'fill' } = checkBlobOptions(value);
    return {
      size: wanted === undefined ? wanted : (target.parse(`${subject}.size`, wanted) as Target),
      fit: checkOneOf(`${subject}.fit`, fit, FITS),
    };
  },
  pins: (value) => isObject(value) && (isGValue(value) || hasValue(value.size)),
};

/** The size of a blob, and a function from its coordinates to the image's, where a pixel reaches from one integer to the next. */
export function wayBack(
  imageSize: Size,
  { size: wanted, fit }: Placing,
): { blob: Size; toImage: (point: Point) => Point } {
  const { blob, image: area } = placementOf(imageSize, wanted, fit) as { blob: Size; image: Rect };
  return {
    blob,
    toImage: ({ x, y }) => ({
      x: ((x - area.x) * imageSize.width) / area.width,
      y: ((y - area.y) * imageSize.height) / area.height,
    }),
  };
}

/**
 * Where rects of a blob lie in an image of `imageSize`, neither rounded nor clipped. `blob` is the options that made the blob.
 * Other members of a rect, such as a score, are kept.
 */
export const blobRectsToImageRects = /* @__PURE__ */ (() =>
  defineHostFunction({
    name: 'blobRectsToImageRects',
    args: { rects: boxList, imageSize: size, blob: placing },
    returns: 'array',
    compute({ rects, imageSize, blob }) {
      const { toImage } = wayBack(imageSize, blob);
      return rects.map((rect) => {
        const [{ x, y }, end] = [toImage(rect), toImage({ x: rect.x + rect.width, y: rect.y + rect.height })];
        return { ...rect, x, y, width: end.x - x, height: end.y - y };
      });
    },
  }))() as {
  <R extends Rect>(rects: readonly R[], imageSize: Size, blob: BlobOptions): R[];
  (rects: ListOperand<Rect>, imageSize: SizeOperand, blob: BlobOptions): GArray<Rect>;
};

/** As {@link blobRectsToImageRects}, for points such as landmarks. The corner of the image is (0, 0). */
export const blobPointsToImagePoints = /* @__PURE__ */ (() =>
  defineHostFunction({
    name: 'blobPointsToImagePoints',
    args: { points: pointList, imageSize: size, blob: placing },
    returns: 'array',
    compute({ points, imageSize, blob }) {
      const { toImage } = wayBack(imageSize, blob);
      return points.map((point) => ({ ...point, ...toImage(point) }));
    },
  }))() as {
  <P extends Point>(points: readonly P[], imageSize: Size, blob: BlobOptions): P[];
  (points: ListOperand<Point>, imageSize: SizeOperand, blob: BlobOptions): GArray<Point>;
};
