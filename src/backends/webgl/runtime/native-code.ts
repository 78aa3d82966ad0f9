// Users' own shaders, as the session sees them. The interop makes them, so a program without any bundles none of their code.
import type { ValueId } from '../../../ir/forms.js';
import type { Metas } from '../../../ir/plan.js';
import type { HostStage, NativeCode } from '../../../ir/stage.js';
import type { GL } from './context.js';
import type { Resources } from './resources.js';
import type { Texture } from './textures.js';

export interface WebGlCode extends NativeCode {
  readonly backend: 'webgl';
  /** Whether it draws into textures of real floats, which takes an extension. */
  readonly drawsFloats: boolean;
  /** All images of the stage are `f32` with four channels. */
  prepare(gl: GL, resources: Resources, stage: HostStage, values: Metas): PreparedCode;
}

export interface PreparedCode {
  readonly source: string;
  /** Gets the textures of the stage's images, and the values of its scalars. */
  call(textureOf: (image: ValueId) => Texture, scalarOf: (scalar: ValueId) => readonly number[]): void;
}
