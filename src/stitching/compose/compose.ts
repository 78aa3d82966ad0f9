// From placed photographs to a panorama: its surface and size, then gains and seams on small copies, and then the pixels.
import { roundUp } from '../../core/collections.js';
import type { Rect } from '../../core/desc.js';
import { MOST_BANDS, type ComposeSettings } from '../options.js';
import { factorFor } from '../photographs.js';
import { pause } from '../program.js';
import type { ExecutionOptions, Panorama } from '../types.js';
import { medianOf } from '../vectors.js';
import { checkCanvas, painted, type Layer } from './canvas.js';
import { gainsOf } from './exposure.js';
import { unionOf } from './rects.js';
import { sharesOf } from './seams.js';
import { CELL, sketchOf, type Sketch } from './sketch.js';
import { CIRCLE, extentsOf, opened, pixelsOf, type Extents, type Raster, type Warp } from './surface.js';
import { viewAtScale, type View } from './views.js';

/** By default, the coarsest band has about this many pixels along a photograph's shorter side. */
const COARSEST_SIDE = 16;

/** A full circle has a whole number of columns, which `step` divides. */
function rasterOf(warp: Warp, scale: number, isFullCircle: boolean, step: number): Raster {
  if (!isFullCircle) return { warp, scale, period: 0 };
  const period = roundUp(Math.max(CIRCLE * scale - step / 2, 1), step);
  return { warp, scale: period / CIRCLE, period };
}

function areaOf(rects: readonly Rect[], { period }: Raster): Rect {
  const all = unionOf(rects);
  return period > 0 ? { ...all, x: -period / 2, width: period } : all;
}

function bandsFor(rects: readonly Rect[]): number {
  const side = medianOf(rects.map(({ width, height }) => Math.min(width, height)));
  return Math.min(Math.max(Math.round(Math.log2(side / COARSEST_SIDE)), 1), MOST_BANDS);
}

/** From left to right, so that the order in which they came has no say. */
function arranged(
  name: string,
  views: readonly View[],
  warp: Warp,
  isScans: boolean,
): {
  parts: { view: View; extents: Extents }[];
  isFullCircle: boolean;
} {
  const found = views.map((view) => extentsOf(name, view, warp, isScans));
  const open = warp === 'plane' ? found : opened(found);
  const parts = (open ?? found).map((extents, at) => ({ view: views[at], extents }));
  parts.sort(({ extents: a }, { extents: b }) => a.left - b.left || a.top - b.top);
  return { parts, isFullCircle: !open };
}

export async function composed(
  name: string,
  views: readonly View[],
  isScans: boolean,
  settings: ComposeSettings,
  execution: ExecutionOptions,
): Promise<Panorama> {
  const { warp, interpolation } = settings;
  const { parts, isFullCircle } = arranged(name, views, warp, isScans);
  const natural = isScans ? 1 : medianOf(views.map(({ focal }) => focal));
  const largest = Math.max(...views.map(({ photo, focal }) => photo.width * photo.height * (natural / focal) ** 2));
  const raster = rasterOf(warp, natural * factorFor(largest, settings.compositingResol), isFullCircle, 2);
  const rects = parts.map(({ extents }) => pixelsOf(extents, raster.scale));
  const painting = { raster, area: areaOf(rects, raster), bands: settings.numBands ?? bandsFor(rects), interpolation };
  checkCanvas(name, painting);

  const smallScale = Math.min(natural * factorFor(largest, settings.seamEstimationResol), raster.scale);
  const small = rasterOf(warp, smallScale, isFullCircle, 2 * CELL);
  const sketches: Sketch[] = [];
  for (const { view, extents } of parts) sketches.push(await sketchOf(view, extents, small, execution));
  const gains = gainsOf(sketches, small.period, settings.exposure);
  // Blending hides a difference in exposure, so seams should not go out of their way for one.
  const evening = settings.exposure.endsWith('blocks') ? gains : gainsOf(sketches, small.period, 'gain_blocks');
  await pause(execution);
  const shares = await sharesOf(sketches, evening, small.period, settings.seams, execution);

  const layers: Layer[] = [];
  for (const [at, { view }] of parts.entries()) {
    const corner = sketches[at].rect;
    layers.push({
      view: await viewAtScale(view, raster.scale, execution),
      rect: rects[at],
      gains: gains[at],
      share: shares[at],
      inSketch: (position, axis) => (position * small.scale) / raster.scale - corner[axis],
    });
  }
  return { ...(await painted(layers, painting, execution)), area: painting.area, scale: raster.scale, isFullCircle };
}
