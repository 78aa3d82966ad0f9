import type { Point } from '../../../core/desc.js';
import { copyPixels, type Mat } from '../../../core/mat.js';
import { image } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { SameFormat } from '../../support/types.js';
import { listArg, listRef, type ListOperand } from '../lists.js';
import { ANY_ROWS } from '../marks.js';
import { Brush } from './brush.js';
import { strokesOf } from './font.js';
import { mosaic, overlay, snappedRect } from './patches.js';
import { checkFit, checkPrimitives, type Checked, type Primitive } from './primitives.js';
import { arcOf, fill, plainCircle, snapped, stroke } from './raster.js';

type Shape = Exclude<Checked, { type: 'mosaic' | 'image' }>;

function arrowHead({ from, to, tipLength }: Checked<'arrow'>): Point[] {
  const [dx, dy] = [(from.x - to.x) * tipLength * Math.SQRT1_2, (from.y - to.y) * tipLength * Math.SQRT1_2];
  return [{ x: to.x + dx - dy, y: to.y + dy + dx }, to, { x: to.x + dx + dy, y: to.y + dy - dx }];
}

function paint(brush: Brush, shape: Shape): void {
  const outlined = (points: readonly Point[], isFilled: boolean, isClosed: boolean): void => {
    if (isFilled) fill(brush, [points], shape.antialias);
    else stroke(brush, points, isClosed, shape);
  };
  switch (shape.type) {
    case 'line':
    case 'arrow':
      stroke(brush, [shape.from, shape.to], false, shape);
      if (shape.type === 'arrow') stroke(brush, arrowHead(shape), false, shape);
      break;
    case 'rectangle': {
      const { x, y, width, height } = shape.antialias ? shape.rect : snappedRect(shape.rect);
      const [right, bottom] = [x + width - 1, y + height - 1];
      if (width > 0 && height > 0)
        outlined(
          [
            { x, y },
            { x: right, y },
            { x: right, y: bottom },
            { x, y: bottom },
          ],
          shape.filled,
          true,
        );
      break;
    }
    case 'circle':
      if (shape.antialias || (shape.thickness > 1 && !shape.filled))
        outlined(arcOf(shape.center, [shape.radius, shape.radius], 0, 0, 360), shape.filled, false);
      else plainCircle(brush, snapped(shape.center), Math.round(shape.radius), shape.filled);
      break;
    case 'ellipse': {
      const { center, size, angle, startAngle, endAngle, filled } = shape;
      const arc = arcOf(center, [size.width / 2, size.height / 2], angle, startAngle, endAngle);
      outlined(filled && Math.abs(endAngle - startAngle) < 360 ? [...arc, center] : arc, filled, false);
      break;
    }
    case 'polyline':
      stroke(brush, shape.points, shape.closed, shape);
      break;
    case 'polygon':
      fill(brush, [shape.points, ...shape.holes], shape.antialias);
      break;
    case 'text':
      for (const points of strokesOf(shape.text, shape.at, shape.height)) stroke(brush, points, false, shape);
  }
}

/**
 * A copy of an image with primitives drawn on it in order, clipped to its bounds. Without `antialias`, thin lines, rectangles and
 * circles have OpenCV's pixels.
 */
export const draw: SameFormat<[primitives: ListOperand<Primitive>]> = defineOp({
  name: 'draw',
  args: { src: image, primitives: listArg(checkPrimitives) },
  format: ({ src }) => src,
  define({ src, primitives }, stages, result) {
    let coverage = new Uint8Array();
    const constants = 'kind' in primitives ? undefined : checkFit(primitives, src);
    function run([input, list]: readonly unknown[], output: Mat | undefined): void {
      const [mat, all] = [output as Mat, constants ?? checkFit(checkPrimitives('primitives', list), src)];
      copyPixels(input as Mat, mat);
      if (coverage.length < mat.width * mat.height) coverage = new Uint8Array(mat.width * mat.height);
      const brush = new Brush(mat, coverage);
      for (const each of all) {
        if (each.type === 'mosaic') mosaic(mat, each);
        else if (each.type === 'image') overlay(mat, each);
        else {
          brush.dip(each.color as number[]);
          paint(brush, each);
          brush.blend();
        }
      }
    }
    return stages.host(result, [src, listRef(stages, primitives)], run, ANY_ROWS);
  },
});
