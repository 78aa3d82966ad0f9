import type { HostLowering } from '../backends/lowering.js';
import { prepareUserStage } from '../backends/webgl/user-shader.js';
import type { ImageRef, ValueRef } from '../ir/language.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import type { HostStage, ImageMeta } from '../ir/stage.js';

const lowering: HostLowering = { webgl: prepareUserStage };

/** An image from a user's shader, or from the same in TypeScript where there is no GPU. */
export function addShader(
  stages: StageBuilder,
  result: ImageMeta,
  refs: readonly ValueRef[],
  { run, gpu }: Partial<Pick<HostStage, 'run' | 'gpu'>>,
): ImageRef {
  return stages.host(result, refs, run, { gpu, lowering }) as ImageRef;
}
