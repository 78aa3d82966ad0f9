import { copyPixels, type Mat } from '../../../core/mat.js';
import type { ImageRef, ValueRef } from '../../../ir/language.js';
import { imageDescOf, type ImageDesc } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { ANY_ROWS } from '../marks.js';

/** The Mat in an opaque value, such as the result of a loop, as an image that stages can read. */
export function imageIn(stages: StageBuilder, desc: ImageDesc, held: ValueRef): ImageRef {
  const meta = { kind: 'image', ...imageDescOf(desc) } as const;
  return stages.host(meta, [held], ([mat], output) => copyPixels(mat as Mat, output as Mat), ANY_ROWS) as ImageRef;
}
