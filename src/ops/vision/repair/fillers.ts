// How the two methods of inpainting weigh the known pixels around one, with OpenCV's constants. In the loops, `| 0` spares the
// engine its checks for overflow.
import { DEPTHS, isFloatDepth, saturate } from '../../../core/depth.js';
import { KNOWN, type Hole } from './hole.js';

/** A direction that is all but square to the one that counts still has this weight. */
const SQUARE = 0.01;
const LEAST_ALIGNMENT = 1e-6;

/** The pixels within the radius of the one that is being filled, with three entries for each. */
interface Disc {
  /** How far it is on the hole's grid, and in the image. */
  readonly offsets: Int32Array;
  /** What the method needs of its position. */
  readonly taps: Float64Array;
}

function discOf({ radius, pitch, image }: Hole, tapAt: (dx: number, dy: number, length: number) => number[]): Disc {
  const [offsets, taps]: number[][] = [[], []];
  for (let dy = -radius; dy <= radius; dy++) {
    for (let dx = -radius; dx <= radius; dx++) {
      const squared = dx * dx + dy * dy;
      if (squared === 0 || squared > radius * radius) continue;
      offsets.push(dy * pitch + dx, dy * image.stride + dx * image.channels, 0);
      taps.push(...tapAt(dx, dy, Math.sqrt(squared)));
    }
  }
  return { offsets: Int32Array.from(offsets), taps: Float64Array.from(taps) };
}

/** `step` if a neighbour is known, and else 0, so that a difference falls back on the pixel itself. */
const stepTo = (state: number, step: number): number => (0 - (state & KNOWN)) & step;

function slopeOfTime({ states, times }: Hole, pixel: number, step: number): number {
  const before = stepTo(states[pixel - step], step);
  const after = stepTo(states[pixel + step], step);
  return (times[pixel + after] - times[pixel - before]) * (before === after ? 0.5 : 1);
}

/** Adds up the weights, and for each channel the weighted values and how the slopes across and down would change them. */
function addByTelea(hole: Hole, { offsets, taps }: Disc, pixel: number, element: number, sums: Float64Array): void {
  const { times, states, pitch } = hole;
  const { data, stride, channels } = hole.image;
  const time = times[pixel];
  const normalAcross = slopeOfTime(hole, pixel, 1);
  const normalDown = slopeOfTime(hole, pixel, pitch);
  for (let tap = 0; tap < taps.length; tap += 3) {
    const other = (pixel + offsets[tap]) | 0;
    if ((states[other] & KNOWN) === 0) continue;
    const dx = taps[tap];
    const dy = taps[tap + 1];
    const alignment = Math.abs(dx * normalAcross + dy * normalDown);
    const lag = Math.abs(times[other] - time);
    const weight = (taps[tap + 2] * (alignment > SQUARE ? alignment : LEAST_ALIGNMENT)) / (1 + lag);
    const left = stepTo(states[other - 1], channels);
    const right = stepTo(states[other + 1], channels);
    const above = stepTo(states[other - pitch], stride);
    const below = stepTo(states[other + pitch], stride);
    const forRow = weight * dx * (left === right ? 2 : 1);
    const forColumn = weight * dy * (above === below ? 2 : 1);
    sums[0] += weight;
    for (let at = 1, from = (element + offsets[tap + 1]) | 0; at < sums.length; at += 3, from++) {
      sums[at] += weight * data[from];
      sums[at + 1] += forRow * (data[(from + right) | 0] - data[(from - left) | 0]);
      sums[at + 2] += forColumn * (data[(from + below) | 0] - data[(from - above) | 0]);
    }
  }
}

/** Telea's: near pixels count most, and those along the front's normal and at its own distance from the rim. */
export function fillByTelea(hole: Hole): void {
  const disc = discOf(hole, (dx, dy, length) => [dx, dy, length ** -3]);
  const { data, channels, depth } = hole.image;
  const sums = new Float64Array(1 + 3 * channels);
  // OpenCV follows the slopes by about one level, which would be noise in floats.
  const followsSlopes = !isFloatDepth(depth);
  hole.measureSurroundings();
  hole.fill((pixel, element) => {
    addByTelea(hole, disc, pixel, element, sums);
    for (let at = 1, to = element; at < sums.length; at += 3, to++) {
      const length = followsSlopes ? Math.sqrt(sums[at + 1] * sums[at + 1] + sums[at + 2] * sums[at + 2]) : 0;
      data[to] = saturate(sums[at] / sums[0] + (length > 0 ? (sums[at + 1] + sums[at + 2]) / length : 0), depth);
      sums[at] = sums[at + 1] = sums[at + 2] = 0;
    }
    sums[0] = 0;
  });
}

/** The disc, and one over the root of the first whole numbers, which most squared gradients are. */
interface Isophotes extends Disc {
  readonly scales: Float64Array;
  /** Whether to add up as OpenCV does, in `f32`. That is slower, but a mean of a few bytes is often a tie, which it decides. */
  readonly roundsSums: boolean;
}

const TABULATED_SQUARES = 4096;

/** Adds up, for each channel, the weighted values and the weights. */
function addByIsophotes(hole: Hole, disc: Isophotes, pixel: number, element: number, sums: Float64Array): void {
  const { offsets, taps, scales, roundsSums } = disc;
  const { states, pitch } = hole;
  const { data, stride, channels } = hole.image;
  for (let tap = 0; tap < taps.length; tap += 3) {
    const other = (pixel + offsets[tap]) | 0;
    if ((states[other] & KNOWN) === 0) continue;
    const left = stepTo(states[other - 1], channels);
    const right = stepTo(states[other + 1], channels);
    const above = stepTo(states[other - pitch], stride);
    const below = stepTo(states[other + pitch], stride);
    const forRow = left === right ? 1 : 2;
    const forColumn = above === below ? 1 : 2;
    const cosine = taps[tap];
    const sine = taps[tap + 1];
    const least = taps[tap + 2];
    for (let at = 0, from = (element + offsets[tap + 1]) | 0; at < sums.length; at += 2, from++) {
      const value = data[from];
      const inRow = forRow * (Math.abs(data[(from + right) | 0] - value) + Math.abs(data[(from - left) | 0] - value));
      const inColumn =
        forColumn * (Math.abs(data[(from + below) | 0] - value) + Math.abs(data[(from - above) | 0] - value));
      const squared = inRow * inRow + inColumn * inColumn;
      const scale = (squared & (TABULATED_SQUARES - 1)) === squared ? scales[squared] : 1 / Math.sqrt(squared);
      const aligned = Math.abs(sine * inRow - cosine * inColumn) * scale;
      const weight = roundsSums ? Math.fround(Math.max(aligned, least)) : aligned + least;
      sums[at] += roundsSums ? Math.fround(weight * value) : weight * value;
      sums[at + 1] += weight;
      if (!roundsSums) continue;
      sums[at] = Math.fround(sums[at]);
      sums[at + 1] = Math.fround(sums[at + 1]);
    }
  }
}

/** After Bertalmío, Bertozzi and Sapiro: near pixels count most, and those whose line of equal level points this way. */
export function fillByIsophotes(hole: Hole): void {
  const scales = new Float64Array(TABULATED_SQUARES);
  for (let squared = 1; squared < TABULATED_SQUARES; squared++) scales[squared] = 1 / Math.sqrt(squared);
  const { offsets, taps } = discOf(hole, (dx, dy, length) =>
    [dx / length, dy / length, LEAST_ALIGNMENT].map((part) => part / (length ** 4 + 1)),
  );
  const { data, channels, depth } = hole.image;
  const disc = { offsets, taps, scales, roundsSums: hole.radius === 1 && DEPTHS[depth].bytes <= 2 };
  const sums = new Float64Array(2 * channels);
  // Equal weights are common, and their mean should be a tie whatever their last bits are.
  const isSingle = depth !== 'i32' && depth !== 'f64';
  hole.fill((pixel, element) => {
    addByIsophotes(hole, disc, pixel, element, sums);
    for (let at = 0, to = element; at < sums.length; at += 2, to++) {
      const mean = sums[at] / sums[at + 1];
      data[to] = saturate(isSingle && !disc.roundsSums ? Math.fround(mean) : mean, depth);
      sums[at] = sums[at + 1] = 0;
    }
  });
}
