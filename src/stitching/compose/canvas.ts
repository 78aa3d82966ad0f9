// Paints the panorama, a photograph at a time. Only the canvas and its bands are ever whole.
import { checkInteger } from '../../core/check.js';
import { times } from '../../core/collections.js';
import type { Channels } from '../../core/depth.js';
import type { Rect } from '../../core/desc.js';
import { checkLimit } from '../../core/limits.js';
import { Mat } from '../../core/mat.js';
import type { WarpInterpolation } from '../../ops/support/interpolate.js';
import { coloursOf, hasAlpha } from '../photographs.js';
import { LEAST_SIDE } from '../program.js';
import type { ExecutionOptions, Panorama } from '../types.js';
import { Bands } from './bands.js';
import { bounding, comparing, correcting, delivering, laying } from './paint.js';

import { atLeast, moved, overlapOf, piecesOf, widened } from './rects.js';
import { projectionOf, type Raster } from './surface.js';
import type { View } from './views.js';

/** A photograph with all that its sketch has told. */
export interface Layer {
  readonly view: View;
  /** On the surface. */
  readonly rect: Rect;
  readonly gains: Mat<'f32', 3>;
  readonly share: Mat<'u8', 1>;
  /** Takes a position on the surface to one in `share`. */
  readonly inSketch: (position: number, axis: 'x' | 'y') => number;
}

export interface Painting {
  readonly raster: Raster;
  readonly area: Rect;
  readonly bands: number;
  readonly interpolation: WarpInterpolation;
}

/** A part of a layer on the canvas. In a full circle, one can be at both ends. */
interface Tile {
  readonly layer: Layer;
  /** Its number from 1, and those of its layer's first and last. */
  readonly tile: readonly number[];
  /** The columns by which it has been moved. */
  readonly shift: number;
  readonly rect: Rect;
}

/** Larger parts are cut up, which bounds the memory of a run. */
const LONGEST_SIDE = 4096;

/** How far the coarsest band reaches past a seam. */
const reachOf = (bands: number): number => 2 * 2 ** bands;

/** A full circle goes on past both ends, so that they are blended alike. Tiles may grow to the right and down. */
function canvasRectOf({ area, raster, bands }: Painting): { shown: Rect; whole: Rect } {
  const beyond = raster.period > 0 ? 2 * reachOf(bands) : 0;
  const shown = { ...area, x: area.x - beyond, width: area.width + 2 * beyond };
  const room = reachOf(bands) + 2 ** bands + 2 * LEAST_SIDE;
  return { shown, whole: { ...shown, width: shown.width + room, height: shown.height + room } };
}

/** Beyond this, doubles lose fractions of a pixel. */
const FARTHEST = 2 ** 40;

/** Before anything is allocated. */
export function checkCanvas(name: string, painting: Painting): void {
  const { whole } = canvasRectOf(painting);
  checkLimit(`${name}: the area of the panorama, which compositingResol lowers,`, whole.width * whole.height, 'pixels');
  for (const axis of ['x', 'y'] as const)
    checkInteger(`${name}: the panorama's ${axis}`, whole[axis], -FARTHEST, FARTHEST);
}

function tilesOf(layers: readonly Layer[], shown: Rect, period: number): Tile[] {
  const turns = period && Math.ceil(shown.width / period);
  return layers
    .flatMap((layer) =>
      times(2 * turns + 1, (turn) => (turn - turns) * period).flatMap((shift) => {
        const part = overlapOf(moved(layer.rect, { x: shift, y: 0 }), shown);
        const pieces = part ? piecesOf(moved(part, shown, -1), LONGEST_SIDE) : [];
        return pieces.map((piece) => ({ layer, shift, rect: atLeast(piece, LEAST_SIDE) }));
      }),
    )
    .map((each, at, all) => {
      const isKin = ({ layer }: Pick<Tile, 'layer'>): boolean => layer === each.layer;
      return { ...each, tile: [at + 1, all.findIndex(isKin) + 1, all.findLastIndex(isKin) + 1] };
    });
}

export async function painted(
  layers: readonly Layer[],
  painting: Painting,
  execution: ExecutionOptions,
): Promise<Pick<Panorama, 'panorama' | 'mask'>> {
  const { raster, area, bands: count, interpolation } = painting;
  const { shown, whole } = canvasRectOf(painting);
  const photos = layers.map(({ view }) => view.photo);
  const depth = photos.some((photo) => photo.depth === 'u16') ? 'u16' : 'u8';
  const canvas = new Mat({ ...whole, depth, channels: photos.some((photo) => coloursOf(photo) === 3) ? 3 : 1 });
  const claims = new Mat({ ...whole, depth: 'i32', channels: 1 });
  const partOf = (rect: Rect): Record<'canvas' | 'claims', Mat> => ({
    canvas: canvas.roi(rect),
    claims: claims.roi(rect),
  });
  const inputsOf = ({ layer, tile, shift }: Tile, rect: Rect): Parameters<ReturnType<typeof comparing>>[0] => ({
    ...projectionOf(layer.view, raster, moved(rect, { x: whole.x - shift, y: whole.y }), layer.inSketch),
    ...partOf(rect),
    gains: layer.gains,
    tile,
  });

  const tiles = tilesOf(layers, shown, raster.period);
  for (const each of tiles)
    await laying(interpolation)(
      { ...inputsOf(each, each.rect), share: each.layer.share },
      execution,
      partOf(each.rect),
    );

  const bands = new Bands(whole, canvas.channels, count, execution);
  const blends: { tile: Tile['tile']; rect: Rect; own: Mat }[] = [];
  for (const each of count > 0 && tiles.length > 1 ? tiles : []) {
    const { tile } = each;
    const kept = (await bounding({ claims: claims.roi(each.rect), tile }, execution)).own;
    if (kept.width === 0) continue;
    const near = widened(moved(kept, each.rect), reachOf(count), 2 ** count);
    const rect = atLeast(overlapOf(near, { ...whole, x: 0, y: 0 }) as Rect, LEAST_SIDE);
    const own = await bands.add(rect, (into) => comparing(interpolation)(inputsOf(each, rect), execution, into));
    blends.push({ tile, rect, own });
  }
  for (const { tile, rect, own } of blends) {
    const part = partOf(rect);
    await correcting({ ...part, tile, own, blended: await bands.collapse(rect) }, execution, { canvas: part.canvas });
  }
  const withAlpha = photos.some(hasAlpha);
  const panorama = new Mat({ ...area, depth, channels: (canvas.channels + +withAlpha) as Channels });
  const mask = new Mat({ ...area, depth: 'u8', channels: 1 });
  for (const piece of piecesOf({ ...area, x: 0, y: 0 }, LONGEST_SIDE)) {
    const into = { panorama: panorama.roi(piece), mask: mask.roi(piece) };
    await delivering(withAlpha)(partOf({ ...piece, x: piece.x + area.x - whole.x }), execution, into);
  }
  return { panorama, mask };
}
