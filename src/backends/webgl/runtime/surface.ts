// What the backend needs of a region. It names no class, so that only the interop bundles the code that copies.
import { tagOf } from '../../../core/check.js';
import type { MatDesc } from '../../../core/desc.js';
import type { GL } from './context.js';
import type { Texture } from './textures.js';

export const REGION_TAG = 'WebGLRegion';

export interface Copyable {
  /** Throws unless it is of this context. */
  checkContext(subject: string, gl: GL): void;
  copyTo(texture: Texture, desc: MatDesc): true;
  copyFrom(texture: Texture, desc: MatDesc): true;
}

export const isRegion = (surface: object): surface is Copyable => tagOf(surface) === REGION_TAG;
