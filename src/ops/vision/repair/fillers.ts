// How the two methods of inpainting weigh the known pixels around one, with OpenCV's constants.
import { isFloatDepth, saturate } from '../../../core/depth.js';
import { Disc, RECORD, type Slope } from './disc.js';
import { KNOWN, type Hole } from './hole.js';

/** A direction that is all but square to the one that counts still has this weight. */
const SQUARE = 0.01;
const LEAST_ALIGNMENT = 1e-6;

const signedSlope: Slope = (before, after, hasBoth) => (before + after) * (1 + Number(hasBoth));
const steepness: Slope = (before, after, hasBoth) => (Math.abs(before) + Math.abs(after)) * (2 - Number(hasBoth));

function slopeOfTime({ states, times }: Hole, pixel: number, step: number): number {
  const before = (states[pixel - step] & KNOWN) * step;
  const after = (states[pixel + step] & KNOWN) * step;
  return (times[pixel + after] - times[pixel - before]) * (before === after ? 0.5 : 1);
}

/** Telea's: near pixels count most, and those along the front's normal and at its own distance from the rim. */
export function fillByTelea(hole: Hole): void {
  const disc = new Disc(hole, signedSlope, false);
  const nearness = disc.byDistance((squared) => 1 / (squared * Math.sqrt(squared)));
  const weights = new Float64Array(nearness.length);
  // OpenCV follows the slopes by about one level, which would be noise in floats.
  const followsSlopes = !isFloatDepth(hole.image.depth);
  hole.measureSurroundings();
  hole.fill((pixel, element) => {
    const count = disc.gather(pixel, element);
    const { across, down, steps, known, starts, records } = disc;
    const { times, pitch, image } = hole;
    const time = times[pixel];
    const normalAcross = slopeOfTime(hole, pixel, 1);
    const normalDown = slopeOfTime(hole, pixel, pitch);
    let total = 0;
    for (let at = 0; at < count; at++) {
      const tap = known[at];
      const alignment = Math.abs(across[tap] * normalAcross + down[tap] * normalDown);
      const lag = Math.abs(times[pixel + steps[tap]] - time);
      total += weights[at] = (nearness[tap] * (alignment > SQUARE ? alignment : LEAST_ALIGNMENT)) / (1 + lag);
    }
    for (let channel = 0; channel < image.channels; channel++) {
      let sum = 0;
      let inRow = 0;
      let inColumn = 0;
      for (let at = 0; at < count; at++) {
        const tap = known[at];
        const weight = weights[at];
        const from = starts[at] + RECORD * channel;
        sum += weight * records[from];
        inRow += weight * across[tap] * records[from + 1];
        inColumn += weight * down[tap] * records[from + 2];
      }
      const length = followsSlopes ? Math.sqrt(inRow * inRow + inColumn * inColumn) : 0;
      image.data[element + channel] = saturate(
        sum / total + (length > 0 ? (inRow + inColumn) / length : 0),
        image.depth,
      );
    }
    disc.filled(pixel, element);
  });
}

/** `taps` has three numbers for each: its direction's sine and cosine, and the least alignment, all times its nearness. */
function isophoteMean({ known, starts, records }: Disc, count: number, channel: number, taps: Float64Array): number {
  const offset = RECORD * channel;
  let sum = 0;
  let total = 0;
  for (let at = 0; at < count; at++) {
    const tap = (3 * known[at]) | 0;
    const from = (starts[at] + offset) | 0;
    const weight = Math.abs(taps[tap] * records[from + 1] - taps[tap + 1] * records[from + 2]) + taps[tap + 2];
    sum += weight * records[from];
    total += weight;
  }
  return sum / total;
}

/** After Bertalmío, Bertozzi and Sapiro: near pixels count most, and those whose line of equal level points this way. */
export function fillByIsophotes(hole: Hole): void {
  const disc = new Disc(hole, steepness, true);
  const taps = Float64Array.from(
    [...disc.across].flatMap((dx, tap) => {
      const dy = disc.down[tap];
      const nearness = 1 / ((dx * dx + dy * dy) ** 2 + 1);
      return [dy / Math.hypot(dx, dy), dx / Math.hypot(dx, dy), LEAST_ALIGNMENT].map((part) => nearness * part);
    }),
  );
  hole.fill((pixel, element) => {
    const count = disc.gather(pixel, element);
    const { data, channels, depth } = hole.image;
    for (let channel = 0; channel < channels; channel++)
      data[element + channel] = saturate(isophoteMean(disc, count, channel, taps), depth);
    disc.filled(pixel, element);
  });
}
