// Goes through a scale space octave by octave, and through a large octave strip by strip, so that its layers are never all in memory.
import { roundUp, total } from '../../../../core/collections.js';
import { descOf } from '../../../../core/desc.js';
import { blankMat, copyPixels, type Mat } from '../../../../core/mat.js';
import type { Task } from '../../../../core/task.js';
import type { HostContext } from '../../../../ir/stage.js';
import { EDGE } from './extrema.js';
import { descriptorReach } from './histograms.js';
import { bellsOf, visitOctave, type Octave, type OctaveChoice } from './scale-space.js';

/** A strip has about this many pixels of its own, and at least this many times as many rows as it shares with the next. */
const STRIP = { pixels: 2 ** 22, margins: 8 };

export interface Strip extends Octave {
  /** From 0, for the doubled image. */
  readonly octave: number;
  /** The row of the octave that its images start at. */
  readonly top: number;
  /** Whether a row of its images is its own, rather than a neighbour's. What lies beyond the octave is the nearest strip's. */
  readonly owns: (row: number) => boolean;
}

/** Those that have room for a keypoint, and always the first. */
export function octaveCount({ width, height }: Mat): number {
  let count = 1;
  while (Math.min(width, height) >> count > 2 * EDGE) count++;
  return count;
}

/** The rows beyond a strip that its keypoints depend on. */
function marginFor(choice: OctaveChoice): number {
  const { sigma, nOctaveLayers } = choice;
  const reaches = bellsOf(choice).map(({ length }) => length >> 1);
  const described = total(reaches.slice(0, nOctaveLayers)) + descriptorReach(sigma * 2 ** (1 + 0.5 / nOctaveLayers));
  return roundUp(Math.max(total(reaches), described) + 2 * EDGE, 2);
}

export function* visitStrips(
  context: HostContext,
  first: Mat,
  octaves: number,
  choice: OctaveChoice,
  visit: (strip: Strip) => void,
): Task<void> {
  const margin = marginFor(choice);
  for (let octave = 0, layer = first; octave < octaves; octave++) {
    const { width, height } = layer;
    const next = octave + 1 < octaves && blankMat({ ...descOf(layer), width: width >> 1, height: height >> 1 });
    const count = Math.ceil(height / Math.max(STRIP.pixels / width, STRIP.margins * margin));
    for (let start = 0, rows = roundUp(height / count, 2); start < height; start += rows) {
      const end = Math.min(start + rows, height);
      const [top, bottom] = [Math.max(start - margin, 0), Math.min(end + margin, height)];
      const owns = (row: number): boolean => (start === 0 || row + top >= start) && (end === height || row + top < end);
      yield* visitOctave(context, layer.roi({ x: 0, y: top, width, height: bottom - top }), choice, (images) => {
        visit({ ...images, octave, top, owns });
        const part = { x: 0, y: start / 2, width: width >> 1, height: (end - start) >> 1 };
        if (next && part.height > 0) copyPixels(images.half.roi({ ...part, y: (start - top) / 2 }), next.roi(part));
      });
    }
    if (next) layer = next;
  }
}
