import type { Point } from '../../../core/desc.js';
import { image } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import { linkSampling } from '../../../stages/links.js';
import type { SameFormat } from '../../support/types.js';
import { listArg, type ListOperand } from '../lists.js';
import { chordsOf, type Arc } from './arc.js';
import { painted, type Brush } from './brush.js';
import { fill } from './fill.js';
import { markerStrokes } from './markers.js';
import { mosaic, overlay, snappedRect } from './patches.js';
import { checkFit, checkPrimitives, type Checked, type Primitive } from './primitives.js';
import { plainCircle, snapped, stroke, type Pen } from './raster.js';
import { paintText } from './text.js';

type Shape = Exclude<Checked, { type: 'mosaic' | 'image' }>;

/** A barb this long ends outside the image wherever it starts, and a longer one would lose its direction to rounding. */
const LONGEST_BARB = 2 ** 34;

function barbsOf({ from, to, tipLength, antialias }: Checked<'arrow'>): Point[] {
  const share = Math.min(tipLength, LONGEST_BARB / Math.hypot(from.x - to.x, from.y - to.y));
  const [dx, dy] = [(from.x - to.x) * share * Math.SQRT1_2, (from.y - to.y) * share * Math.SQRT1_2];
  return [
    { x: to.x + dx - dy, y: to.y + dy + dx },
    { x: to.x + dx + dy, y: to.y + dy - dx },
  ].map((end) => (antialias ? end : snapped(end)));
}

const tracing = ({ thickness, antialias }: Pen): Pen => ({ thickness, antialias, isTracing: true });

function paintArc(brush: Brush, arc: Arc, shape: Checked<'circle' | 'ellipse'>): void {
  const points = chordsOf(arc, brush, shape.filled ? 0 : shape.thickness / 2);
  if (!shape.filled) stroke(brush, points, false, tracing(shape));
  else fill(brush, [Math.abs(arc.endAngle - arc.startAngle) < 360 ? [...points, arc.center] : points], tracing(shape));
}

function paint(brush: Brush, shape: Shape): void {
  switch (shape.type) {
    case 'line':
    case 'arrow':
      for (const from of [shape.from, ...(shape.type === 'arrow' ? barbsOf(shape) : [])])
        stroke(brush, [from, shape.to], false, shape);
      break;
    case 'rectangle': {
      const { x, y, width, height } = shape.antialias ? shape.rect : snappedRect(shape.rect);
      const [right, bottom] = [x + width - 1, y + height - 1];
      if (width <= 0 || height <= 0) break;
      const corners = [
        { x, y },
        { x: right, y },
        { x: right, y: bottom },
        { x, y: bottom },
      ];
      if (shape.filled) fill(brush, [corners], shape);
      else stroke(brush, corners, true, shape);
      break;
    }
    case 'circle': {
      const { center, radius, filled } = shape;
      const size = { width: 2 * radius, height: 2 * radius };
      if (shape.antialias || (shape.thickness > 1 && !filled))
        paintArc(brush, { center, size, angle: 0, startAngle: 0, endAngle: 360 }, shape);
      else plainCircle(brush, snapped(center), Math.round(radius), filled);
      break;
    }
    case 'ellipse':
      paintArc(brush, shape, shape);
      break;
    case 'polyline':
      stroke(brush, shape.points, shape.closed, shape);
      break;
    case 'polygon':
      fill(brush, [shape.points, ...shape.holes], shape);
      break;
    case 'marker': {
      const reach = shape.antialias ? shape.markerSize / 2 : Math.floor(shape.markerSize / 2);
      for (const points of markerStrokes(shape.markerType, shape.at, reach)) stroke(brush, points, false, shape);
      break;
    }
    case 'text':
      paintText(brush, shape.text, shape.font, shape.at, shape.height, tracing(shape));
  }
}

/**
 * A copy of an image with primitives drawn on it in order, clipped to its bounds. Without `antialias`, thin lines, arrows, polylines,
 * markers, rectangles and circles have OpenCV's pixels.
 *
 * @opencv `gapi::wip::draw::render3ch`
 * @example draw(rgb, [{ type: 'circle', center: { x: 40, y: 30 }, radius: 20, color: [255, 0, 0] }])
 */
export const draw: SameFormat<[primitives: ListOperand<Primitive>]> = defineOp({
  name: 'draw',
  links: [linkSampling],
  args: { src: image, primitives: listArg(checkPrimitives) },
  format: ({ src }) => src,
  define({ src, primitives }, stages) {
    const constants = 'kind' in primitives ? undefined : checkFit(primitives, src);
    return painted(stages, src, [refOf(stages, primitives)], ([list]) => {
      const all = constants ?? checkFit(checkPrimitives('primitives', list), src);
      return (brush, mat) => {
        for (const each of all) {
          if (each.type === 'mosaic') mosaic(mat, each);
          else if (each.type === 'image') overlay(mat, each);
          else {
            brush.dip(each.color as number[]);
            paint(brush, each);
            brush.blend();
          }
        }
      };
    });
  },
});
