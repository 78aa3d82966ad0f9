// Tells a region from the surfaces of other backends without naming its class, so that only the interop bundles that.
import { tagOf } from '../../../core/check.js';
import { FuseError } from '../../../core/errors.js';
import type { GL } from './context.js';
import type { Region } from './region.js';

export const REGION_TAG = 'WebGLRegion';

export const isRegion = (surface: object): surface is Region => tagOf(surface) === REGION_TAG;

export function sameContext(subject: string, { gl }: Region, wanted: GL): GL {
  if (gl === wanted) return gl;
  throw new FuseError('invalid_argument', `${subject} is a GpuMat of another WebGL context`);
}
