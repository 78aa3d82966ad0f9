// Pieces of format rules.
import { plural } from '../../core/check.js';
import { isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import { showFormat } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import type { ImageFormat } from '../../graph/define-op.js';
import type { ImageRef, ScalarRef } from '../../ir/language.js';
import type { ScalarMeta } from '../../ir/stage.js';

export type Operand = ImageRef | ScalarRef;
export type OperandFormat = ImageFormat | ScalarMeta;

export function checkImageChannels(name: string, image: ImageFormat, channels: number, reason = ''): void {
  if (image.channels === channels) return;
  const actual = `${showFormat(image)}, with ${image.channels}`;
  throw mismatch('type_mismatch', name, `an image of ${plural(channels, 'channel')}${reason}`, actual);
}

export function checkImageDepth(name: string, image: ImageFormat, depths: readonly Depth[], reason = ''): void {
  if (depths.includes(image.depth)) return;
  throw mismatch('type_mismatch', name, `of depth ${depths.join(' or ')}${reason}`, showFormat(image));
}

/** One number serves every channel; otherwise there must be one for each. */
export function checkCount(name: string, count: number, channels: number): void {
  if (count === 1 || count === channels) return;
  const expected = channels === 1 ? 'one number' : `one number, or ${channels} (one for each channel)`;
  throw mismatch('type_mismatch', name, expected, plural(count, 'number'));
}

export function checkMask(mask: ImageFormat | undefined): void {
  if (!mask || (mask.depth === 'u8' && mask.channels === 1)) return;
  throw mismatch('type_mismatch', 'mask', 'u8x1', showFormat(mask));
}

/** The format of a per-element result. Images agree in channels, and in depth unless `depth` chooses it. */
export function elementwise(
  operands: Readonly<Record<string, OperandFormat>>,
  depth?: Depth,
): { depth?: Depth; channels: Channels } {
  const entries = Object.entries(operands);
  const first = entries.find((entry): entry is [string, ImageFormat] => entry[1].kind === 'image');
  if (!first && depth)
    throw new FuseError('invalid_argument', 'depth applies to images, but every operand is a scalar');
  const channels = first?.[1].channels ?? (Math.max(...entries.map(([, { channels }]) => channels)) as Channels);
  for (const [name, operand] of entries) {
    if (operand.kind === 'scalar') {
      checkCount(name, operand.channels, channels);
    } else if (first) {
      checkImageChannels(name, operand, channels, ` like ${first[0]}`);
      if (!depth) checkImageDepth(name, operand, [first[1].depth], ` like ${first[0]}`);
    }
  }
  return { depth: depth ?? first?.[1].depth, channels };
}

export function checkIntegers(operands: Readonly<Record<string, OperandFormat>>): void {
  for (const [name, operand] of Object.entries(operands)) {
    if (operand.kind === 'image' && isFloatDepth(operand.depth)) {
      throw mismatch('type_mismatch', name, 'of an integer depth', showFormat(operand));
    }
  }
}

/** The float type to compute in: f32, unless it cannot hold the values of some image. Scalars alone are doubles. */
export function floatFor(...values: readonly { readonly kind: string; readonly depth?: Depth }[]): 'f32' | 'f64' {
  const depths = values.flatMap(({ depth }) => depth ?? []);
  return depths.length === 0 || depths.includes('i32') || depths.includes('f64') ? 'f64' : 'f32';
}

/** The items of an array argument under the names that errors use. */
export function indexed<T>(name: string, items: readonly T[]): Record<string, T> {
  return Object.fromEntries(items.map((item, index) => [`${name}[${index}]`, item]));
}

/** A float image with one of the given numbers of channels. */
export function checkFloats(name: string, image: ImageFormat, channels: readonly number[]): void {
  checkImageDepth(name, image, ['f32', 'f64'], ' (see convertTo)');
  if (!channels.includes(image.channels))
    throw mismatch('type_mismatch', name, `an image of ${channels.join(' or ')} channels`, showFormat(image));
}
