import { DEPTH_NAMES, type Channels, type Depth } from '../core/depth.js';
import { checkDesc, type MatDesc, type Size } from '../core/desc.js';
import { frameBytes, SUBSAMPLING, type YuvFormat, type YuvFrameLike } from '../core/frame.js';
import type { Mat } from '../core/mat.js';
import { fc, type Arbitrary } from './fast-check.js';
import { AWKWARD_HEIGHTS, AWKWARD_WIDTHS, randomMat } from './pixels.js';
import { printValue } from './print.js';

/** The choices for each field of a random desc. The first of each is what a failure shrinks to. */
export interface DescConstraints<D extends Depth = Depth, C extends Channels = Channels> {
  /** Default: widths from 1 to 65, around those of vectors and texels. */
  readonly widths?: readonly number[];
  /** Default: heights from 1 to 17. */
  readonly heights?: readonly number[];
  /** Default: all. */
  readonly depths?: readonly D[];
  /** Default: all. */
  readonly channels?: readonly C[];
}

/** Descs of small images. */
export function descArbitrary<D extends Depth = Depth, C extends Channels = Channels>(
  constraints: DescConstraints<D, C> = {},
): Arbitrary<MatDesc<D, C>> {
  const {
    widths = AWKWARD_WIDTHS,
    heights = AWKWARD_HEIGHTS,
    depths = DEPTH_NAMES,
    channels = [1, 2, 3, 4],
  } = constraints;
  // Unlike constantFrom, an index shrinks step by step.
  const among = <T>(items: readonly T[]): Arbitrary<T> =>
    fc.noBias(fc.nat(items.length - 1)).map((index) => items[index]);
  const fields = fc.tuple(among<number>(widths), among<number>(heights), among<Depth>(depths), among<number>(channels));
  return fields.map(
    ([width, height, depth, channels]) => checkDesc('desc', { width, height, depth, channels }) as MatDesc<D, C>,
  );
}

/** The options of {@link matArbitrary}. */
export interface MatArbitraryOptions {
  /** Whether floats may be NaN, infinite, `-0`, subnormal or huge. Default: false. */
  readonly specials?: boolean;
}

/** Mats of noise, smooth ramps, a few levels, or the extremes of their depth and ties for rounding. They print as code. */
export function matArbitrary<D extends Depth = Depth, C extends Channels = Channels>(
  desc: MatDesc<D, C> | Arbitrary<MatDesc<D, C>> = descArbitrary(),
  { specials = false }: MatArbitraryOptions = {},
): Arbitrary<Mat<D, C>> {
  const descs = desc instanceof fc.Arbitrary ? desc : fc.constant(desc);
  return fc.tuple(descs, fc.noBias(fc.nat())).map(([drawn, seed]) => {
    const mat = randomMat(drawn, seed, specials) as Mat<D, C>;
    return Object.defineProperty(mat, fc.toStringMethod, { value: () => printValue(mat) });
  });
}

/** YUV frames of one size, in every format, matrix and range. */
export function frameArbitrary({ width, height }: Size): Arbitrary<YuvFrameLike> {
  const colours = fc.record({
    format: fc.constantFrom(...(Object.keys(SUBSAMPLING) as YuvFormat[])),
    matrix: fc.constantFrom('bt601', 'bt709'),
    range: fc.constantFrom('limited', 'full'),
  });
  return fc.tuple(colours, fc.noBias(fc.nat())).map(([colour, seed]) => {
    const desc = { width, height, ...colour };
    return {
      ...desc,
      data: randomMat({ width: frameBytes(desc), height: 1, depth: 'u8', channels: 1 }, seed, false).data as Uint8Array,
    };
  });
}
