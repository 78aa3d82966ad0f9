// Small copies of the photographs on the surface, from which gains and seams are found.
import { times } from '../../core/collections.js';
import type { Rect } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import { defineMultiOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { quotientUp } from '../../ir/extents.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import type { Shape } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { sumOf } from '../../ops/support/convolve.js';
import { overRectangle } from '../../ops/support/rectangle.js';
import { GComputation } from '../../runtime/computation.js';
import { linkSampling } from '../../stages/links.js';
import { program } from '../program.js';
import type { ExecutionOptions } from '../types.js';
import { projected, PROJECTION, projectionPorts } from './project.js';
import { widened } from './rects.js';
import { pixelsOf, projectionOf, type Extents, type Raster } from './surface.js';
import { viewAtScale, type View } from './views.js';

/** The side of a block, whose means are compared, and of a cell, which has a gain of its own. */
export const [BLOCK, CELL] = [4, 32];

/** Within this many pixels of its edge, a photograph gives way to others. */
const RIM = 2;

/** Brighter pixels may have been clipped, and so tell nothing of the exposure. */
const BRIGHTEST = 250;

export interface Sketch {
  /** On the small surface, in whole cells. */
  readonly rect: Rect;
  /** RGB, and how well the photograph sees a pixel: 0 for not at all, below 1 in its rim, and from 1 to 2 towards its centre. */
  readonly pixels: Mat<'f32', 4>;
  /** The mean RGB of each block, and the share of its pixels that are there and not clipped. */
  readonly blocks: Mat<'f32', 4>;
}

/** The sum or the greatest of the square around each pixel, with zeros outside. */
export function overSquare(stages: StageBuilder, src: ImageRef, reducer: 'add' | 'max', reach: number): Expr {
  const [side, anchor] = [2 * reach + 1, { x: reach, y: reach }];
  return overRectangle(stages, src, reducer, { width: side, height: side, anchor, border: src.border('constant') });
}

const shapeOf = ({ columns, rows }: Readonly<Record<'columns' | 'rows', Shape>>): Shape => ({
  width: columns.width,
  height: rows.height,
});

const inBlocks = ({ width, height }: Shape): Shape => ({
  width: quotientUp(width, BLOCK),
  height: quotientUp(height, BLOCK),
});

const FLOATS = { depth: 'f32', channels: 4 } as const;

const sketchOp: (...args: unknown[]) => Record<'pixels' | 'blocks', GMat<'f32', 4>> = defineMultiOp({
  name: 'sketchPhotograph',
  links: [linkSampling],
  args: PROJECTION,
  returns: { pixels: 'image', blocks: 'image' },
  format: () => ({ pixels: FLOATS, blocks: FLOATS }),
  size: (args, part) => (part === 'pixels' ? shapeOf(args) : inBlocks(shapeOf(args))),
  define(args, stages) {
    const desc = { ...shapeOf(args), ...FLOATS };
    const { colour, isCovered, centrality } = projected(stages, args, desc, 'linear');
    const colours = times(3, colour);
    const covered = stages.map({ ...desc, depth: 'u8', channels: 1 }, isCovered.select(1, 0));
    const [near, all] = [overSquare(stages, covered, 'add', RIM), (2 * RIM + 1) ** 2];
    const sight = near.eq(all).select(centrality.add(1), near.to('f32').mul(1 / all));
    const pixels = stages.map(desc, byChannel([...colours, sight].map((each) => covered.value.eq(1).select(each, 0))));

    const isUsable = pixels
      .channel(3)
      .gt(0)
      .and(pixels.channel(0).max(pixels.channel(1)).max(pixels.channel(2)).lt(BRIGHTEST));
    const terms = stages.map(
      desc,
      byChannel([...times(3, (at) => pixels.channel(at)), isUsable.select(constant(1, 'f32'), 0)]),
    );
    const small = inBlocks(desc);
    const columns = stages.map(terms.desc({ height: small.height }), ({ x, y }) =>
      sumOf(times(BLOCK, (dy) => terms.sample(x, y.mul(BLOCK).add(dy)))),
    );
    const blocks = stages.map(terms.desc(small), ({ x, y }) =>
      sumOf(times(BLOCK, (dx) => columns.sample(x.mul(BLOCK).add(dx), y))).mul(1 / BLOCK ** 2),
    );
    return { pixels, blocks };
  },
});

const sketching = program(() => {
  const ports = projectionPorts();
  return new GComputation(ports, sketchOp(...Object.values(ports)));
});

export async function sketchOf(
  view: View,
  extents: Extents,
  raster: Raster,
  execution: ExecutionOptions,
): Promise<Sketch> {
  const { scale, period } = raster;
  const wide = widened(pixelsOf(extents, scale), 1, CELL);
  const rect = period > 0 && wide.width > period ? { ...wide, x: wide.x + CELL, width: period } : wide;
  const small = await viewAtScale(view, scale, execution);
  return { rect, ...(await sketching(projectionOf(small, raster, rect), execution)) };
}
