// The dims that an image has as a network's input, and whether dims fit an input.
import { show } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { FuseError } from '../../core/errors.js';
import { product as productOf } from '../../core/mat-nd.js';
import { equal, isMultiple, quotient, type Extent } from '../../ir/extents.js';
import type { ImageDesc } from '../../ir/shapes.js';
import { hintOf, isValid } from '../../ir/sizes.js';
import type { BlobOutline } from '../blobs/blob.js';
import type { Layout } from '../blobs/planes.js';
import type { ModelPort } from '../models/network.js';
import { showDims } from '../tensor.js';

/** A length that is not known yet fits any. */
type Lengths = readonly (Extent | undefined)[];

/** Adds or drops leading axes of length 1, to get as many as the input has. */
export function inRankOf<T extends Extent | undefined>(
  { dims: { length: rank } }: ModelPort,
  dims: readonly T[],
): (T | 1)[] {
  const spare = rank === 0 ? 0 : dims.length - rank;
  if (spare < 0) return [...times(-spare, () => 1 as const), ...dims];
  return dims.slice(dims.slice(0, spare).every((length) => isValid(equal(length ?? 1, 1))) ? spare : 0);
}

const fits = ({ dims: wanted }: ModelPort, dims: Lengths): boolean =>
  wanted.length === 0 ||
  (wanted.length === dims.length &&
    wanted.every((length, axis) => {
      const own = dims[axis];
      return typeof length === 'string' || own === undefined || isValid(equal(own, length));
    }));

/** `noun` says what has these dims. */
export function checkFit(port: ModelPort, noun: string, dims: Lengths, advice = ''): void {
  if (fits(port, dims)) return;
  const shown = showDims(dims.map((length) => length && hintOf(length)));
  throw new FuseError(
    'size_mismatch',
    `input ${show(port.name)} of the model has the shape ${showDims(port.dims)}, but ${noun} has ${shown}${advice}`,
  );
}

/** Where the input has its channels, by the look of its shape. */
export function layoutOf({ dims }: Pick<ModelPort, 'dims'>): Layout {
  const isFew = (length: number | string | undefined): boolean => typeof length === 'number' && length <= 4;
  return dims.length >= 3 && isFew(dims.at(-1)) && !isFew(dims.at(-3)) ? 'nhwc' : 'nchw';
}

function checkedDims<T extends Extent | undefined>(
  port: ModelPort,
  layout: Layout,
  [channels, height, width]: readonly T[],
): (T | 1)[] {
  const inLayout = (each: Layout): (T | 1)[] =>
    inRankOf(port, each === 'nchw' ? [1, channels, height, width] : [1, height, width, channels]);
  const other = layout === 'nchw' ? 'nhwc' : 'nchw';
  const [own, turned] = [inLayout(layout), inLayout(other)];
  if (fits(port, own)) return own;
  // With one channel, both layouts have the same elements.
  if ((channels ?? 1) === 1 && fits(port, turned)) return turned;
  checkFit(port, 'the blob', own, fits(port, turned) ? `; give blobFromImage the layout "${other}"` : '');
  return own;
}

/** As far as that can be told before the graph is compiled. */
export function checkOutline(port: ModelPort, { layout, channels, height, width }: BlobOutline): void {
  checkedDims(port, layout, [channels, height, width]);
}

/** An image of one channel that is no known blob has as many planes as the input's leading axes ask for. */
export function dimsOfImage(port: ModelPort, { width, height, channels }: ImageDesc, outline?: BlobOutline): Extent[] {
  if (channels > 1 || outline?.layout === 'nhwc') return checkedDims(port, 'nhwc', [channels, height, width]);
  const planes = outline?.channels ?? (outline?.height && hintOf(height) / outline.height);
  if (planes) return checkedDims(port, 'nchw', [planes, quotient(height, planes), width]);
  const leading = port.dims.slice(0, -2).map((length) => (typeof length === 'number' ? length : 1));
  const count = productOf(leading);
  if (count <= 1 || layoutOf(port) === 'nhwc' || !isValid(isMultiple(height, count)))
    return checkedDims(port, 'nchw', [1, height, width]);
  const dims = [...leading, quotient(height, count), width];
  checkFit(port, 'the blob', dims);
  return dims;
}
