// Where each GpuMat's pixels are. It is apart from the class, so that a program without GpuMats does not bundle that.
import { allocatorOf } from '../../backends/pool.js';
import { Region } from '../../backends/webgl/region.js';
import { preserving } from '../../backends/webgl/state.js';
import { downloadFrom, uploadTo } from '../../backends/webgl/transfers.js';
import { descOf } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { copyPixels, type Mat } from '../../core/mat.js';
import { blockOn } from '../../core/task.js';
import type { GpuMat } from './gpu-mat.js';
import type { Storage } from './storage.js';

export interface View {
  readonly storage: Storage;
  readonly x: number;
  readonly y: number;
}

export const views = new WeakMap<object, View>();

export const isGpuMat = (value: unknown): value is GpuMat => views.has(value as object);

/** Where the pixels are now. */
export function partOf(subject: string, image: GpuMat): Region | Mat {
  const { storage, x, y } = views.get(image) as View;
  return storage.partAt(subject, { ...descOf(image), x, y });
}

export const storageOf = (image: GpuMat): Storage => (views.get(image) as View).storage;

export function sameContext(subject: string, { gl }: Region, wanted: WebGL2RenderingContext): WebGL2RenderingContext {
  if (gl === wanted) return gl;
  throw new FuseError('invalid_argument', `${subject} is a GpuMat of another WebGL context`);
}

/** Blocks until the GPU has given them. */
export function pixelsIn(image: GpuMat, subject: string): Mat {
  const part = partOf(subject, image);
  return part instanceof Region ? preserving(part.gl, () => blockOn(downloadFrom(part, storageOf(image).pool))) : part;
}

export function write(image: GpuMat, subject: string, pixels: Mat): void {
  const part = partOf(subject, image);
  if (part instanceof Region) preserving(part.gl, () => uploadTo(part, pixels, allocatorOf()));
  else copyPixels(pixels, part);
}
