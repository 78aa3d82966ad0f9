// What the generator gives the session.
import type { Dim, Extent } from '../../../ir/extents.js';
import type { Table, Type, ValueId } from '../../../ir/forms.js';
import type { ImageDesc } from '../../../ir/shapes.js';

/** A texture that exists only between the draws of one kernel. */
export interface Temporary {
  readonly desc: ImageDesc;
}

/** The texture of a reduction's result has a texel for each channel, with the bits of a double. */
export type TextureId = ValueId | Temporary;

export interface TypedDim {
  readonly dim: Dim;
  readonly type: Type;
}

export interface Draw {
  readonly shader: string;
  /** Instead of covering the targets: clear them, and add up this many points from this vertex shader. */
  readonly scatter?: { readonly shader: string; readonly points: Extent };
  /** By texture unit. */
  readonly sources: readonly (TextureId | Table)[];
  /** By colour attachment. */
  readonly targets: readonly TextureId[];
  /** The numbers that follow the kernel's uniforms among its scalars. */
  readonly dims: readonly TypedDim[];
}
