// How a kernel's sources fit the bindings of one dispatch. An image above the binding limit is bound a band of rows at a time, or in
// several pieces at once if it is read anywhere. Where there are too many images, the smallest are first copied into one buffer.
import { total } from '../../../core/collections.js';
import { atMost, plus, product, quotientUp, type Extent } from '../../../ir/extents.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type KernelBody, type Metas } from '../../../ir/plan.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import { hintOf, holds, pinned } from '../../../ir/sizes.js';
import { kernelInputs, usageOf } from '../../../ir/usage.js';
import type { DeviceLimits } from './dispatch.js';
import { bytesOf, rowBytesOf } from './layout.js';
import { marginsOf, resultsOf, type Margins } from './tiles.js';

/** WebGPU's default limits on storage buffers. */
export const MOST_BINDINGS = 8;
export const OFFSET_ALIGNMENT = 256;

export interface Source {
  /** How many rows past a band are read. `Infinity` if the whole image is bound. */
  readonly reach: number;
  readonly pieces: number;
}

export interface Sources {
  readonly images: ReadonlyMap<ValueId, Source>;
  /** Those that share a buffer. */
  readonly bundled: readonly ValueId[];
}

export const pieceBytesOf = ({ bindingBytes }: DeviceLimits): number =>
  bindingBytes - (bindingBytes % OFFSET_ALIGNMENT);

export const fitsBinding = (bytes: Extent, limits: DeviceLimits): boolean =>
  holds("an image fits one of the device's bindings", atMost(bytes, pieceBytesOf(limits)));

/** Whether a binding holds a row with `reach` more on each side. */
export function fitsInBands(desc: ImageDesc, reach: number, limits: DeviceLimits): boolean {
  const bytes = plus(product(rowBytesOf(desc), 2 * reach + 1), OFFSET_ALIGNMENT);
  return (
    holds("a band of rows fits one of the device's bindings", atMost(bytes, limits.bindingBytes)) ||
    fitsBinding(bytesOf(desc), limits)
  );
}

/** Nothing if they cannot fit. */
export function sourcesOf(kernel: KernelBody, values: Metas, limits: DeviceLimits): Sources | undefined {
  const margins = marginsOf(kernel);
  const bytesIn = (image: ValueId): Extent => bytesOf(imageOf(values, image));
  const inputs = kernelInputs(kernel);
  const images = new Map(
    inputs.map((image): [ValueId, Source] => {
      const reach = Math.max(...(margins.get(image) as Margins).y);
      if (reach < Infinity && fitsInBands(imageOf(values, image), reach, limits)) return [image, { reach, pieces: 1 }];
      const pieces = fitsBinding(bytesIn(image), limits)
        ? 1
        : pinned('the number of bindings that an image takes', quotientUp(bytesIn(image), pieceBytesOf(limits)));
      return [image, { reach: Infinity, pieces }];
    }),
  );
  // All tables share a binding, and so do the partial totals of all reductions.
  const results = resultsOf(kernel);
  const written = results.filter(({ kind }) => kind !== 'reduce').length;
  const hasTables = kernel.stages.some(({ body }) => usageOf(body).nodes.some(({ op }) => op === 'lookup'));
  const others = written + Number(written < results.length) + Number(hasTables);
  const excess = others + total([...images.values()].map(({ pieces }) => pieces)) - MOST_BINDINGS;
  if (excess <= 0) return { images, bundled: [] };
  const bundled = inputs.sort((a, b) => hintOf(bytesIn(a)) - hintOf(bytesIn(b))).slice(0, excess + 1);
  const fits = bundled.length > excess && fitsBinding(bundled.map(bytesIn).reduce(plus), limits);
  return fits ? { images, bundled } : undefined;
}
