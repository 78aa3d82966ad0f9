// The levels of Farneback's pyramid. Each is resampled straight from the whole image, with its blur folded into the taps.
import { roundHalfEven } from '../../../core/depth.js';
import { getLimits } from '../../../core/limits.js';
import { positionInside } from '../../../ir/borders.js';
import { atMost, lesser, monotonic, plus, product, type Extent } from '../../../ir/extents.js';
import { below } from '../../../ir/forms.js';
import type { ImageRef } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import { derived } from '../../../ir/sizes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { gaussianWeights } from '../../filters/gaussian.js';
import { resampleAlong, type Resampling } from '../../support/resample.js';

/** A level with a shorter side than this is left out. */
const LEAST_SIDE = 32;

export interface Level extends Shape {
  readonly scale: number;
  /** 1 or 0. A build for open sizes has every level that some size needs, and an idle one is small and has no say. */
  readonly isUsed: Extent;
}

/** The whole image first, then at most `count` smaller ones. */
export function levelsOf({ width, height }: Shape, step: number, count: number): Level[] {
  const levels: Level[] = [{ width, height, scale: 1, isUsed: 1 }];
  const shorter = lesser(width, height);
  const leastScale = LEAST_SIDE / Math.sqrt(getLimits().pixels);
  for (let next = step; levels.length <= count && next >= leastScale; next *= step) {
    const scale = next;
    const isUsed = monotonic(`has level ${scale}`, [shorter], (side) => +(side * scale >= LEAST_SIDE));
    if (atMost(1, isUsed) === false) break;
    const scaled = (side: Extent): Extent =>
      monotonic(`level ${scale}`, [side], (length) => Math.max(roundHalfEven(length * scale), LEAST_SIDE));
    levels.push({ width: scaled(width), height: scaled(height), scale, isUsed });
  }
  return levels;
}

/**
 * How one axis is resampled. `spread` adds the weights of the result's pixel `at`, which lie in a run of `count` from
 * `first`.
 */
interface Filter {
  readonly count: number;
  readonly first: (at: number, step: number) => number;
  readonly spread: (at: number, step: number, length: number, add: (position: number, weight: number) => void) => void;
}

/** Linear interpolation after a blur by `kernel`, whose border reflects. */
function blending(kernel: readonly number[]): Filter {
  const [reach, framed] = [kernel.length >> 1, [0, ...kernel, 0]];
  const centreOf = (at: number, step: number): number => Math.max((at + 0.5) * step - 0.5, 0);
  return {
    count: kernel.length + 1,
    first: (at, step) => Math.floor(centreOf(at, step)) - reach,
    spread(at, step, length, add) {
      const centre = Math.min(centreOf(at, step), length - 1);
      const left = Math.floor(centre);
      for (let tap = 0; tap <= kernel.length; tap++) {
        const weight = framed[tap + 1] * (left + 1 - centre) + framed[tap] * (centre - left);
        if (weight > 0) add(positionInside(left - reach + tap, length, 'reflect_101'), weight);
      }
    },
  };
}

/** The mean of what each pixel covers. Rounding a side can make a step a little longer than `1 / scale`. */
function averaging(scale: number): Filter {
  const count = Math.ceil((1 + 1 / LEAST_SIDE) / scale) + 1;
  return {
    count,
    first: (at, step) => Math.floor(at * step),
    spread(at, step, length, add) {
      const [start, end] = [at * step, Math.min((at + 1) * step, length)];
      for (let position = Math.floor(start); position < end; position++)
        add(position, (Math.min(position + 1, end) - Math.max(position, start)) / step);
    },
  };
}

/** An idle level cuts a longer run of taps down to this, which is still a loop, and so the same code. */
const IDLE_TAPS = 9;

function resampling(
  from: Extent,
  to: Extent,
  { isUsed, scale }: Level,
  { first: firstOf, spread, ...filter }: Filter,
): Resampling {
  const spared = Math.max(filter.count - IDLE_TAPS, 0);
  const tapCount = plus(product(isUsed, spared), filter.count - spared);
  const taps = derived([from, to, tapCount, isUsed], (length, results, count, used) => {
    const [first, weights] = [new Array<number>(results), new Array<number>(count * results).fill(0)];
    // An idle level reads at the spacing of a used one, since a backend's code may depend on that.
    const step = used === 0 ? 1 / scale : length / results;
    for (let at = 0; at < results; at++) {
      // The run stays inside, so that it also holds the taps that the border reflects.
      first[at] = Math.max(Math.min(firstOf(at, step), length - count), 0);
      if (used === 0) continue;
      spread(at, step, length, (position, weight) => {
        weights[(position - first[at]) * results + at] += weight;
      });
    }
    return { first, weights };
  });
  return { count: tapCount, taps, bounds: below(from), range: [0, 1.01] };
}

/** Reading across is the costly part, so it gets the fewer rows. */
function resampled(stages: StageBuilder, src: ImageRef, size: Level, filter: Filter, axes: 'xy' | 'yx'): ImageRef {
  return (axes === 'xy' ? (['x', 'y'] as const) : (['y', 'x'] as const)).reduce((image, axis) => {
    const side = axis === 'x' ? 'width' : 'height';
    return stages.map(image.desc({ [side]: size[side], depth: 'f32' }), (position) =>
      resampleAlong(axis, image, position, resampling(image[side], size[side], size, filter), { type: 'f32' }),
    );
  }, src);
}

/** OpenCV's blur before an image is shrunk to `scale`. */
export function blurFor(scale: number): number[] {
  const sigma = (1 / scale - 1) / 2;
  return gaussianWeights(Math.max(roundHalfEven(5 * sigma) | 1, 3), sigma);
}

export const shrunkImage = (stages: StageBuilder, src: ImageRef, level: Level): ImageRef =>
  resampled(stages, src, level, blending(blurFor(level.scale)), 'yx');

/** Its vectors keep their lengths. */
export const shrunkFlow = (stages: StageBuilder, flow: ImageRef, level: Level): ImageRef =>
  level.scale === 1 ? flow : resampled(stages, flow, level, averaging(level.scale), 'yx');

/** Likewise. */
export const enlargedFlow = (stages: StageBuilder, flow: ImageRef, level: Level): ImageRef =>
  resampled(stages, flow, { ...level, isUsed: 1 }, blending([1]), 'xy');
