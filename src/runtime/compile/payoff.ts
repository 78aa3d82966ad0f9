// Whether a GPU pays for a run: the work that it takes from the CPU, against its draws, transfers and waits.
import { isDeviceMat } from '../../backends/device-image.js';
import { tagOf } from '../../core/check.js';
import { total } from '../../core/collections.js';
import { pixelBytes } from '../../core/desc.js';
import { Drawable, isCanvas } from '../../io/canvas.js';
import { imageOf, type Plan } from '../../ir/plan.js';
import { areaOf, hintedDesc } from '../../ir/shapes.js';
import { hintOf } from '../../ir/sizes.js';
import { usageOf } from '../../ir/usage.js';
import { OnDevice } from '../ports/input-image.js';
import type { PictureDesc } from '../ports/run-inputs.js';
import type { Signature } from './signature.js';

// Estimates in nanoseconds, for an integrated GPU beside SIMD on the CPU.
const SAVED_BY_OPERATION = 0.04;
const BYTE = 0.3;
const DRAW = 2e4;
const WAIT = 1e6;

export type Payoff = (signature: Signature) => boolean;

/** A frame is taken to have two bytes a pixel. */
const costOf = (desc: PictureDesc): number =>
  BYTE * desc.width * desc.height * ('depth' in desc ? pixelBytes(desc) : 2);

const sizeOf = ({ inputs }: Signature): number => total(inputs.map(({ desc }) => (desc ? costOf(desc) : 0))) || 1;

/** A GPU takes canvases and video frames as they are. Other drawables pass through the CPU. */
const isResident = (image: unknown): boolean =>
  image instanceof OnDevice || (image instanceof Drawable && !tagOf(image.source).includes('Image'));

/** For a plan that was made for the GPU `name`, and for `first`. Other sizes are taken to scale it. */
export function payoffOf({ steps, values, buffers }: Plan, name: string, first: Signature): Payoff {
  const size = sizeOf(first);
  const results = buffers.filter(({ backend, role }) => backend === name && role === 'output');
  const readBack = BYTE * total(results.map(({ bytes }) => hintOf(bytes)));
  let [saved, fixed] = [0, 0];
  for (const step of steps) {
    if (step.kind === 'transfer') {
      saved -= costOf(hintedDesc(imageOf(values, step.image)));
      fixed += WAIT / 2;
    } else if (step.kind === 'scalar' || step.backend !== name) continue;
    // A user's shader was written for the GPU, and may have no other form.
    else if (step.kind === 'host') saved = Infinity;
    else {
      fixed += DRAW;
      for (const { body, domain } of step.stages)
        saved += SAVED_BY_OPERATION * usageOf(body).work * hintOf(areaOf(domain)) * domain.channels;
    }
  }
  return (signature) => {
    const stays = Object.values(signature.into ?? {}).some((target) => isCanvas(target) || isDeviceMat(target));
    let gain = ((saved + (stays ? readBack : -readBack)) * sizeOf(signature)) / size - fixed - (stays ? 0 : WAIT);
    // The CPU would have to fetch an image that is on the GPU, and would block while it waits.
    for (const { desc, value } of signature.inputs)
      if (desc) gain += [value].flat().some(isResident) ? costOf(desc) + 2 * WAIT : -costOf(desc);
    return gain > 0;
  };
}
