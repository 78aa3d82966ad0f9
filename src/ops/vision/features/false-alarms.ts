// How often noise would hold a rectangle with as many aligned pixels, which is LSD's test of a segment.
import type { LevelLines, Strip } from './line-support.js';

/** A rectangle, the chance that a pixel of noise counts as aligned with it, and `-log10` of its number of false alarms. */
export interface Candidate {
  readonly strip: Strip;
  readonly precision: number;
  readonly nfa: number;
}

/** By Stirling's series, from 16 on. */
function logFactorial(n: number): number {
  if (n < 16) return n < 2 ? 0 : Math.log(n) + logFactorial(n - 1);
  return n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + 1 / (12 * n) - 1 / (360 * n ** 3);
}

/** `log10` of the chance of at least `hits` in `count` tries. */
export function logTail(count: number, hits: number, chance: number): number {
  // Below the mean the terms would grow first, and their sum could overflow. The other tail is small there.
  if (hits <= count * chance)
    return hits === 0 ? 0 : Math.log10(1 - 10 ** logTail(count, count - hits + 1, 1 - chance));
  const ways = logFactorial(count) - logFactorial(hits) - logFactorial(count - hits);
  let sum = 1;
  for (let more = hits, term = 1; more < count && term > 1e-10 * sum; more++)
    sum += term *= ((count - more) / (more + 1)) * (chance / (1 - chance));
  return (ways + hits * Math.log(chance) + (count - hits) * Math.log1p(-chance) + Math.log(sum)) / Math.LN10;
}

/** Keeps the pixels on a rectangle's outline inside it. */
const MARGIN = 1e-6;

/** Narrows a range of x to where `slope * x` is from `low` to `high`. */
function narrow(range: Float64Array, slope: number, low: number, high: number): void {
  const [first, second] = [(low - MARGIN) / slope, (high + MARGIN) / slope];
  range[0] = Math.max(range[0], Math.min(first, second));
  range[1] = Math.min(range[1], Math.max(first, second));
}

function rated(lines: LevelLines, logTests: number, strip: Strip, precision: number): Candidate {
  const { data, pitch } = lines;
  const { x, y, dx, dy, start, end, shift, width } = strip;
  const cosine = Math.cos(Math.PI * precision);
  const reach = Math.abs(shift) + width / 2 + 1;
  const bottom = Math.min(y + Math.max(start * dy, end * dy) + reach, lines.height - 1);
  const range = new Float64Array(2);
  let count = 0;
  let hits = 0;
  for (let row = Math.max(Math.ceil(y + Math.min(start * dy, end * dy) - reach), 1); row <= bottom; row++) {
    range[0] = 1 - x;
    range[1] = lines.width - 1 - x;
    narrow(range, dx, start - (row - y) * dy, end - (row - y) * dy);
    narrow(range, -dy, shift - width / 2 - (row - y) * dx, shift + width / 2 - (row - y) * dx);
    for (let column = Math.ceil(x + range[0]), last = x + range[1]; column <= last; column++) {
      const pixel = row * pitch + column;
      count++;
      if (data[2 * pixel] * dx + data[2 * pixel + 1] * dy > cosine * lines.lengthAt(pixel)) hits++;
    }
  }
  return { strip, precision, nfa: -logTail(count, hits, precision) - logTests };
}

const STEPS = 5;
const NARROWING = 0.5;

/** Tries finer precisions and narrower rectangles, until one passes `logEps`. `logTests` counts the rectangles in an image. */
export function bestCandidate(
  lines: LevelLines,
  logTests: number,
  given: Strip,
  precision: number,
  logEps: number,
): Candidate {
  let best = rated(lines, logTests, given, precision);
  // Which way the middle line moves as the rectangle narrows. Without one, the precision is halved instead.
  for (const side of [undefined, 0, 1, -1, undefined]) {
    if (best.nfa > logEps) break;
    const { strip, precision: own } = best;
    for (let step = 1; step <= STEPS; step++) {
      const cut = side === undefined ? 0 : step * NARROWING;
      if (strip.width - cut < NARROWING) break;
      const narrower = { ...strip, width: strip.width - cut, shift: strip.shift + ((side ?? 0) * cut) / 2 };
      const next = rated(lines, logTests, narrower, side === undefined ? own / 2 ** step : own);
      if (next.nfa > best.nfa) best = next;
    }
  }
  return best;
}
