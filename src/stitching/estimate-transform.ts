import { checkOptions } from '../core/check.js';
import type { ImageOperand } from '../graph/operands.js';
import { aligned } from './align/align.js';
import { ALIGN_OPTIONS, alignSettingsOf, executionOf, executionOptions } from './options.js';
import { checkImages, photographsOf } from './photographs.js';
import type { Alignment, EstimateTransformOptions, PlacedScan, PlacedView } from './types.js';

/** Finds where overlapping scans lie, in the pixels of the first that is placed. */
export function estimateTransform(
  images: readonly ImageOperand[],
  options: EstimateTransformOptions & { readonly mode: 'scans' },
): Promise<Alignment<PlacedScan>>;
/**
 * Finds the rotation and the focal length of each photograph of a turning camera, and says which it could not place. They may come
 * in any order. Leave the images alone until it settles.
 */
export function estimateTransform(
  images: readonly ImageOperand[],
  options?: EstimateTransformOptions & { readonly mode?: 'panorama' },
): Promise<Alignment<PlacedView>>;
/** Either, by `mode`. */
export function estimateTransform(
  images: readonly ImageOperand[],
  options?: EstimateTransformOptions,
): Promise<Alignment>;
export async function estimateTransform(images: unknown, options?: unknown): Promise<Alignment> {
  const name = 'estimateTransform';
  const given = checkOptions(options, [...ALIGN_OPTIONS, ...executionOptions()]);
  const [settings, execution] = [alignSettingsOf(name, given), executionOf(given)];
  return aligned(await photographsOf(name, checkImages(name, images, 2), execution), settings, execution);
}
