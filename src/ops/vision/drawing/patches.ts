// The primitives that change a rectangle of pixels.
import { saturate } from '../../../core/depth.js';
import type { Rect } from '../../../core/desc.js';
import { checkMat, type Mat } from '../../../core/mat.js';
import type { Checked } from './primitives.js';
import { snapped } from './raster.js';

export const snappedRect = (rect: Rect): Rect => ({
  x: Math.round(rect.x),
  y: Math.round(rect.y),
  width: Math.round(rect.width),
  height: Math.round(rect.height),
});

export function mosaic({ data, stride, channels, depth, ...size }: Mat, { rect, cellSize }: Checked<'mosaic'>): void {
  const { x, y, width, height } = snappedRect(rect);
  const [right, bottom] = [Math.min(x + width, size.width), Math.min(y + height, size.height)];
  const firstCell = (start: number): number => (start < 0 ? start % cellSize : start);
  for (let top = firstCell(y); Math.max(top, 0) < bottom; top += cellSize) {
    const [firstRow, endRow] = [Math.max(top, 0), Math.min(top + cellSize, bottom)];
    for (let left = firstCell(x); Math.max(left, 0) < right; left += cellSize) {
      const [first, end] = [Math.max(left, 0), Math.min(left + cellSize, right)];
      for (let channel = 0; channel < channels; channel++) {
        let sum = 0;
        for (let row = firstRow; row < endRow; row++)
          for (let column = first; column < end; column++) sum += data[row * stride + column * channels + channel];
        const mean = saturate(sum / ((endRow - firstRow) * (end - first)), depth);
        for (let row = firstRow; row < endRow; row++)
          for (let column = first; column < end; column++) data[row * stride + column * channels + channel] = mean;
      }
    }
  }
}

export function overlay(target: Mat, primitive: Checked<'image'>): void {
  const [image, { x, y }] = [checkMat('image', primitive.image), snapped(primitive.at)];
  const alpha = typeof primitive.alpha === 'number' ? primitive.alpha : checkMat('alpha', primitive.alpha);
  const { data, stride, channels, depth } = target;
  for (let row = Math.max(-y, 0); row < image.height && y + row < target.height; row++) {
    for (let column = Math.max(-x, 0); column < image.width && x + column < target.width; column++) {
      const given =
        typeof alpha === 'number' ? alpha : alpha.data[row * alpha.stride + column] / (alpha.depth === 'u8' ? 255 : 1);
      const [from, to] = [row * image.stride + column * channels, (y + row) * stride + (x + column) * channels];
      for (let channel = 0; channel < channels && given > 0; channel++) {
        const [under, over] = [data[to + channel], image.data[from + channel]];
        data[to + channel] = given >= 1 ? over : saturate(under + (over - under) * given, depth);
      }
    }
  }
}
