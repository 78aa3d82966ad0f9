import { checkOptions } from '../core/check.js';
import type { ImageOperand } from '../graph/operands.js';
import { composed } from './compose/compose.js';
import { placesOf, type View } from './compose/views.js';
import { COMPOSE_OPTIONS, composeSettingsOf, executionOf, executionOptions } from './options.js';
import { checkImages, photographOf } from './photographs.js';
import type { ComposePanoramaOptions, Layout, Panorama } from './types.js';

/**
 * Joins photographs whose places are known: warps them, evens out their exposures, lays seams where they agree and blends across
 * those. Images that `layout` does not name are left out. Leave the images alone until it settles.
 */
export async function composePanorama(
  images: readonly ImageOperand[],
  layout: Layout,
  options?: ComposePanoramaOptions,
): Promise<Panorama> {
  const name = 'composePanorama';
  const given = checkOptions(options, [...COMPOSE_OPTIONS, ...executionOptions()]);
  const list = checkImages(name, images, 1);
  const { places, isScans } = placesOf(name, layout, list.length);
  const [settings, execution] = [composeSettingsOf(name, given, isScans), executionOf(given)];
  const views: View[] = [];
  for (const place of places)
    views.push({
      ...place,
      photo: await photographOf(`${name}: images[${place.index}]`, list[place.index], execution),
    });
  return composed(name, views, isScans, settings, execution);
}
