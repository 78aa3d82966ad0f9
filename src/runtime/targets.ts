// Checks the Mats and canvases that a caller wants results in.
import { checkRecord, invalid, show, tagOf } from '../core/check.js';
import { checkSameDesc, descOf } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { checkMat, copyPixels, isPlainMat, type Mat } from '../core/mat.js';
import { browserDesc, canvasWriter, isCanvas } from '../io/canvas.js';
import type { Plan } from '../ir/plan.js';
import type { Meta } from '../ir/stage.js';
import { bindImage, checkNames } from './bind.js';
import { partOf, write as writeTo } from './device/views.js';
import { OnDevice, pixelsOf } from './resident.js';

/** Where a result goes. */
export interface Writer {
  /** What the caller gets as the result. */
  readonly result: unknown;
  /** The pixels of a target that has its own. */
  readonly mat?: Mat;
  /** What a GPU can fill directly, as of now. */
  readonly surface?: () => object;
  /** Fills the target with pixels that are on loan. */
  readonly write: (pixels: Mat) => void;
}

/** A writer for each output that `into` names. */
export function bindTargets(
  { outputs, values }: Plan,
  into: unknown,
  gl: WebGL2RenderingContext | undefined,
): Map<string, Writer> {
  const given = into === undefined ? {} : checkRecord('into', into);
  checkNames('unknown_output', 'output', given, outputs);
  const writers = new Map<string, Writer>();
  for (const { name, id } of outputs)
    if (Object.hasOwn(given, name) && given[name] !== undefined)
      writers.set(name, bindTarget(name, given[name], values[id], gl));
  return writers;
}

const subjectOf = (name: string): string => `into ${show(name)}`;

/** Checks again, since the Mat's buffer may have been transferred while the run waited. */
function fill(name: string, mat: Mat, pixels: Mat): void {
  copyPixels(pixels, checkSameDesc(subjectOf(name), checkMat(subjectOf(name), mat), pixels, 'as compiled'));
}

function bindTarget(name: string, target: unknown, meta: Meta, gl: WebGL2RenderingContext | undefined): Writer {
  if (meta.kind === 'image' && isPlainMat(target, meta))
    return { result: target, mat: target, write: (pixels) => fill(name, target, pixels) };
  const subject = subjectOf(name);
  if (meta.kind !== 'image') throw new FuseError('invalid_argument', `${subject}: only an image output can be filled`);
  const draw = isCanvas(target) ? canvasWriter(subject, target, descOf(meta), target === gl?.canvas) : undefined;
  if (!draw && tagOf(target) !== 'ImageData' && browserDesc(subject, target))
    throw invalid(subject, 'a Mat, a GpuMat or a canvas', target);
  const image = draw ? undefined : bindImage(subject, target, meta, gl);
  if (image instanceof OnDevice)
    return {
      result: target,
      surface: () => partOf(subject, image.image),
      write: (pixels) => writeTo(image.image, subject, pixels),
    };
  const mat = image && pixelsOf(image);
  const write = (pixels: Mat): void => {
    if (mat) fill(name, mat, pixels);
    draw?.(pixels);
  };
  return { result: target, mat, surface: draw && (() => target as object), write };
}
