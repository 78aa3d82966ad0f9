// What the generator gives the session.
import type { MatDesc, Size } from '../../../core/desc.js';
import type { Table, ValueId } from '../../../ir/forms.js';

/** A texture that exists only between the draws of one kernel. */
export interface Temporary {
  readonly desc: MatDesc;
}

/** The texture of a reduction's result has a texel for each channel, with the bits of a double. */
export type TextureId = ValueId | Temporary;

export interface Draw {
  readonly shader: string;
  /** Instead of covering the targets: clear them, and add up this many points from this vertex shader. */
  readonly scatter?: { readonly shader: string; readonly points: number };
  /** By texture unit. */
  readonly sources: readonly (TextureId | Table)[];
  /** By colour attachment. */
  readonly targets: readonly TextureId[];
  readonly size: Size;
}
