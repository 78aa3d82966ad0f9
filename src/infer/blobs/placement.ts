// Where an image lies in its blob.
import type { Size } from '../../core/desc.js';
import { oneOf, optional, withDefault } from '../../graph/args.js';
import { minus, quotient, type Extent } from '../../ir/extents.js';
import type { Area, Shape } from '../../ir/shapes.js';
import { FITS, shapesFor, target, type Fit, type Target } from '../../ops/geometry/resize-size.js';

/** What decides where an image lies in its blob. */
export interface Placing {
  readonly size: Target | undefined;
  readonly fit: Fit;
}

/** The same as options. A network has few sizes, so `evaluate` keeps a constant one in the code. */
export const PLACING = {
  size: /* @__PURE__ */ optional<Target>({ ...target, vary: undefined }),
  fit: /* @__PURE__ */ withDefault(/* @__PURE__ */ oneOf(FITS), 'fill'),
};

export interface Placement {
  readonly blob: Shape;
  /** The whole image after scaling, in the blob's coordinates. Under `'cover'` it starts before the blob does. */
  readonly image: Area;
}

/** As `resize` puts it. */
export function placementOf(image: Shape, size: Target | undefined, fit: Fit): Placement {
  const { scaled, result } = size ? shapesFor(image, size, fit) : { scaled: image, result: image };
  const startOf = (side: keyof Size): Extent => quotient(minus(result[side], scaled[side]), 2);
  const { width, height } = scaled;
  return { blob: result, image: { x: startOf('width'), y: startOf('height'), width, height } };
}
