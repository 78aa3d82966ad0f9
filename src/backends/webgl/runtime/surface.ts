// What the backend needs of a region. It names no class, so that only the interop bundles the code that copies.
import { tagOf } from '../../../core/check.js';
import type { MatDesc } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import type { GL } from './context.js';
import type { Texture } from './textures.js';

export const REGION_TAG = 'WebGLRegion';

export interface Copyable {
  readonly gl: GL;
  copyTo(texture: Texture, desc: MatDesc): void;
  copyFrom(texture: Texture, desc: MatDesc): void;
}

export const isRegion = (surface: object): surface is Copyable => tagOf(surface) === REGION_TAG;

export function sameContext(subject: string, { gl }: Copyable, wanted: GL): GL {
  if (gl === wanted) return gl;
  throw new FuseError('invalid_argument', `${subject} is a GpuMat of another WebGL context`);
}
