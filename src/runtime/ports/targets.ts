// Checks the Mats and canvases that a caller wants results in.
import type { Device, DeviceMemory } from '../../backends/backend.js';
import { deviceImageOf } from '../../backends/device-image.js';
import { invalid, show, tagOf } from '../../core/check.js';
import { checkSameDesc, type MatDesc } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { checkMat, copyPixels, isPlainMat, type Mat } from '../../core/mat.js';
import { frames } from '../../graph/values.js';
import { browserDesc, canvasWriter, isCanvas } from '../../io/canvas.js';
import type { ValueId } from '../../ir/forms.js';
import type { Plan } from '../../ir/plan.js';
import { boundDesc } from '../../ir/shapes.js';
import type { Sizes } from '../../ir/sizes.js';
import { OnDevice, pixelsOf } from './input-image.js';
import { acceptImage } from './inputs.js';

/** Where a result goes. */
export interface Writer {
  /** What the caller gets as the result. */
  readonly result: unknown;
  /** The pixels of a target that has its own. */
  readonly mat?: Mat;
  /** Fills the target without the pixels passing the CPU, if it can. */
  readonly fillFrom?: (memory: DeviceMemory, image: ValueId) => boolean;
  /** Fills the target with pixels that are on loan. */
  readonly write: (pixels: Mat) => void;
}

export const NO_WRITERS: ReadonlyMap<string, Writer> = /* @__PURE__ */ new Map();

/** A writer for each output that `into` names. */
export function acceptTargets(
  { outputs, values }: Plan,
  sizes: Sizes,
  given: Readonly<Record<string, unknown>>,
  device: Device | undefined,
): Map<string, Writer> {
  const writers = new Map<string, Writer>();
  for (const { name, id } of outputs) {
    if (!Object.hasOwn(given, name) || given[name] === undefined) continue;
    const meta = values[id];
    const writer =
      meta.kind === 'image'
        ? acceptTarget(name, given[name], boundDesc(meta, sizes), device)
        : frames.writerFor?.(subjectOf(name), given[name], meta, sizes);
    if (!writer) throw new FuseError('invalid_argument', `${subjectOf(name)}: only an image output can be filled`);
    writers.set(name, writer);
  }
  return writers;
}

const subjectOf = (name: string): string => `into ${show(name)}`;

/** Checks again, since the Mat's buffer may have been transferred while the run waited. */
function fill(name: string, mat: Mat, pixels: Mat): void {
  copyPixels(pixels, checkSameDesc(subjectOf(name), checkMat(subjectOf(name), mat), pixels, 'as compiled'));
}

function acceptTarget(name: string, target: unknown, desc: MatDesc, device: Device | undefined): Writer {
  if (isPlainMat(target, desc)) return { result: target, mat: target, write: (pixels) => fill(name, target, pixels) };
  const subject = subjectOf(name);
  const draw = isCanvas(target) ? canvasWriter(subject, target, desc, device?.ownsCanvas(target)) : undefined;
  if (!draw && tagOf(target) !== 'ImageData' && browserDesc(subject, target))
    throw invalid(subject, 'a Mat, a GpuMat or a canvas', target);
  const image = draw ? undefined : acceptImage(subject, target, desc, device);
  if (image instanceof OnDevice)
    return {
      result: target,
      fillFrom: (memory, id) => memory.copyTo(id, image.surface),
      write: (pixels) => deviceImageOf(image.image).write(subject, pixels),
    };
  const mat = image && pixelsOf(image);
  const write = (pixels: Mat): void => {
    if (mat) fill(name, mat, pixels);
    draw?.(pixels);
  };
  return { result: target, mat, fillFrom: draw && ((memory, id) => memory.present(id, target as object)), write };
}
