// Users' own shaders, as the session sees them. The interop makes them, so a program without any bundles none of their code.
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type Metas } from '../../../ir/plan.js';
import type { HostStage, NativeCode } from '../../../ir/stage.js';
import { excessOf, type DeviceLimits } from './limits.js';
import type { GL } from './context.js';
import type { Resources } from './resources.js';
import type { Texture } from './textures.js';

export interface WebGlCode extends NativeCode {
  readonly backend: 'webgl';
  refuses(stage: HostStage, values: Metas, limits: DeviceLimits): string | undefined;
  /** All images of the stage are `f32` with four channels. */
  prepare(gl: GL, resources: Resources, stage: HostStage, values: Metas): PreparedCode;
}

export interface PreparedCode {
  readonly source: string;
  /** Gets the textures of the stage's images, and the values of its scalars. */
  call(textureOf: (image: ValueId) => Texture, scalarOf: (scalar: ValueId) => readonly number[]): void;
}

/** Why the images of a user's shader are too much for the device. */
export function nativeExcess({ id, inputs }: HostStage, values: Metas, limits: DeviceLimits): string | undefined {
  const images = [...inputs, id].filter((each) => values[each].kind === 'image').map((each) => imageOf(values, each));
  return excessOf(images, images.length - 1, limits);
}
