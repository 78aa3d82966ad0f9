// Checks the Mats and canvases that a caller wants results in.
import { checkRecord, invalid, show, tagOf } from '../core/check.js';
import { descOf } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { checkMat, copyPixels, type Mat } from '../core/mat.js';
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
  const named = outputs.filter(({ name }) => Object.hasOwn(given, name) && given[name] !== undefined);
  return new Map(named.map(({ name, id }) => [name, bindTarget(`into ${show(name)}`, given[name], values[id], gl)]));
}

function bindTarget(subject: string, target: unknown, meta: Meta, gl: WebGL2RenderingContext | undefined): Writer {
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
    // Its buffer may have been transferred while the run waited.
    if (mat) copyPixels(pixels, checkMat(subject, mat));
    draw?.(pixels);
  };
  return { result: target, mat, surface: draw && (() => target as object), write };
}
