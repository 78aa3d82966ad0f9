import { checkOptions } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import type { ImageOperand } from '../graph/operands.js';
import { aligned } from './align/align.js';
import { composed } from './compose/compose.js';
import { placesOf } from './compose/views.js';
import {
  ALIGN_OPTIONS,
  alignSettingsOf,
  COMPOSE_OPTIONS,
  composeSettingsOf,
  executionOf,
  executionOptions,
} from './options.js';
import { checkImages, photographsOf } from './photographs.js';
import type { Alignment, Panorama, PlacedScan, PlacedView, StitchOptions, Unplaced } from './types.js';

const WHY: Readonly<Record<Unplaced['reason'], string>> = {
  few_features: 'too plain or too small to match',
  no_overlap: 'no overlap with another',
  other_group: 'overlap only with others that are left out',
  inconsistent: 'matches that the mode cannot explain',
};

function failure(unplaced: readonly Unplaced[]): FuseError {
  const causes = Object.entries(WHY).flatMap(([reason, words]) => {
    const indices = unplaced.filter((each) => each.reason === reason).map(({ index }) => index);
    return indices.length > 0 ? `${words}: images[${indices.join(', ')}]` : [];
  });
  return new FuseError('invalid_data', `stitch: no two of the images could be joined (${causes.join('; ')})`);
}

/** Joins overlapping scans of a flat thing. */
export function stitch(
  images: readonly ImageOperand[],
  options: StitchOptions & { readonly mode: 'scans' },
): Promise<Panorama & Alignment<PlacedScan>>;
/**
 * Joins overlapping photographs, in any order, into a panorama, and says which it could not place. It is {@link estimateTransform} and
 * then {@link composePanorama}, and fails with `invalid_data` if no two can be joined. Leave the images alone until it settles.
 */
export function stitch(
  images: readonly ImageOperand[],
  options?: StitchOptions & { readonly mode?: 'panorama' },
): Promise<Panorama & Alignment<PlacedView>>;
/** Either, by `mode`. */
export function stitch(images: readonly ImageOperand[], options?: StitchOptions): Promise<Panorama & Alignment>;
export async function stitch(images: unknown, options?: unknown): Promise<Panorama & Alignment> {
  const name = 'stitch';
  const given = checkOptions(options, [...ALIGN_OPTIONS, ...COMPOSE_OPTIONS, ...executionOptions()]);
  const [aligning, execution] = [alignSettingsOf(name, given), executionOf(given)];
  const composing = composeSettingsOf(name, given, aligning.mode === 'scans');
  const photos = await photographsOf(name, checkImages(name, images, 2), execution);
  const alignment = await aligned(photos, aligning, execution);
  if (alignment.placed.length === 0) throw failure(alignment.unplaced);
  const { places, isScans } = placesOf(name, alignment, photos.length);
  const views = places.map((place) => ({ ...place, photo: photos[place.index] }));
  return { ...(await composed(name, views, isScans, composing, execution)), ...alignment };
}
