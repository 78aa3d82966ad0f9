import { checkNumbers, checkOptions, invalid } from '../core/check.js';
import { isFloatDepth, saturate, type Channels, type Depth } from '../core/depth.js';
import { checkDesc, type MatDesc } from '../core/desc.js';
import { Mat } from '../core/mat.js';
import { Rng } from '../core/rng.js';
import { checkCount } from '../ops/support/formats.js';

/** The option of all that is random here. */
export interface SeedOption {
  /** The same seed gives the same result. Default: 0. */
  readonly seed?: number;
}

/** One number for every channel, or one for each. */
type PerChannel = number | readonly number[];

function filled(
  name: string,
  desc: unknown,
  parameters: Record<string, unknown>,
  options: unknown,
  drawer: (a: number, b: number, depth: Depth) => (rng: Rng) => number,
): Mat {
  const mat = new Mat(checkDesc(`${name}: desc`, desc));
  const { data, channels, depth } = mat;
  const [first, second] = Object.entries(parameters).map(([key, value]) => {
    const numbers = checkNumbers(`${name}: ${key}`, value);
    checkCount(`${name}: ${key}`, numbers.length, channels);
    return numbers;
  });
  const draws = Array.from({ length: channels }, (_, channel) =>
    drawer(first[channel % first.length], second[channel % second.length], depth),
  );
  const rng = Rng.seeded(checkOptions(options, ['seed']).seed ?? 0);
  for (let at = 0; at < data.length; at++) data[at] = saturate(draws[at % channels](rng), depth);
  return mat;
}

/** A Mat of numbers that are uniform from `low` up to, but not including, `high`. */
export function randu<D extends Depth, C extends Channels>(
  desc: MatDesc<D, C>,
  low: PerChannel,
  high: PerChannel,
  options?: SeedOption,
): Mat<D, C> {
  return filled('randu', desc, { low, high }, options, (from, to, depth) => {
    if (to < from) throw invalid('randu: high', `at least low, ${from}`, to);
    if (!isFloatDepth(depth))
      return (rng) => Math.ceil(from) + Math.floor(rng.real() * (Math.ceil(to) - Math.ceil(from)));
    return (rng) => {
      const value = from + rng.real() * (to - from);
      return saturate(value, depth) < to ? value : from;
    };
  }) as Mat<D, C>;
}

/** A Mat of normally distributed numbers, rounded and saturated. */
export function randn<D extends Depth, C extends Channels>(
  desc: MatDesc<D, C>,
  mean: PerChannel,
  stddev: PerChannel,
  options?: SeedOption,
): Mat<D, C> {
  return filled('randn', desc, { mean, stddev }, options, (middle, spread) => {
    if (spread < 0) throw invalid('randn: stddev', 'at least 0', spread);
    return (rng) => middle + spread * Math.sqrt(-2 * Math.log(1 - rng.real())) * Math.cos(2 * Math.PI * rng.real());
  }) as Mat<D, C>;
}
