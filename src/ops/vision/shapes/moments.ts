import { checkFinite, checkRecord } from '../../../core/check.js';
import { DEPTHS, type Channels, type Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { flag, hostValue, imageFrom, withDefault, type Arg } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { GArray, GOpaque } from '../../../graph/values.js';
import { minus, quotientUp } from '../../../ir/extents.js';
import { byChannel, loopTogether, type HostRef, type ImageRef, type ValueRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { alsoPlain, checkPoints, partOf, pointList } from '../lists.js';
import { inUnits, slackOf, turnOf } from './plane.js';

type Higher = '20' | '11' | '02' | '30' | '21' | '12' | '03';

/** Spatial (`m`), central (`mu`) and normalised (`nu`) moments. The digits are the powers of x and of y. */
export type Moments = Readonly<Record<`m${'00' | '10' | '01' | Higher}` | `${'mu' | 'nu'}${Higher}`, number>>;

export const imageOrPoints: Arg<ImageRef | HostRef> = {
  parse: (subject, value, caller) =>
    imageFrom(subject, value, caller) ?? (pointList.parse(subject, value, caller) as HostRef),
  vary: pointList.vary,
};

/** `sums[4 * p + q]` is the moment of `x^p y^q`. */
type Sums = Float64Array;

const ORDERS = [
  [0, 0],
  [1, 0],
  [0, 1],
  [2, 0],
  [1, 1],
  [0, 2],
  [3, 0],
  [2, 1],
  [1, 2],
  [0, 3],
];
const BINOMIALS = [[1], [1, 1], [1, 2, 1], [1, 3, 3, 1]];

/** The moments of the same shape after a move by `(dx, dy)`. */
function moved(sums: Sums, dx: number, dy: number, into = new Float64Array(16)): Sums {
  const across = [1, dx, dx * dx, dx * dx * dx];
  const down = [1, dy, dy * dy, dy * dy * dy];
  for (let p = 0; p < 4; p++)
    for (let q = 0; p + q < 4; q++)
      for (let i = 0; i <= p; i++)
        for (let j = 0; j <= q; j++)
          into[4 * p + q] += BINOMIALS[p][i] * BINOMIALS[q][j] * across[p - i] * down[q - j] * sums[4 * i + j];
  return into;
}

/** The central moments, and the seven normalised ones. */
function centred(sums: Sums): { central: Sums; normalised: number[] } {
  const perMass = sums[0] === 0 ? 0 : 1 / sums[0];
  const central = moved(sums, -sums[4] * perMass, -sums[1] * perMass);
  const [scale, root] = [perMass * perMass, Math.sqrt(Math.abs(perMass))];
  return {
    central,
    normalised: [8, 5, 2, 12, 9, 6, 3].map((at, index) => central[at] * scale * (index < 3 ? 1 : root)),
  };
}

const NAMES = ['m', 'mu', 'nu'].flatMap((prefix) =>
  ORDERS.slice(prefix === 'm' ? 0 : 3).map(([p, q]) => `${prefix}${p}${q}`),
);

/** `local` holds the same shape's moments about a point near it, where fewer digits cancel. Lengths are multiples of `unit`. */
function completed(sums: Sums, local = sums, unit = 1): Moments {
  const { central, normalised } = centred(local);
  const inPixels = (moments: Sums, [p, q]: readonly number[]): number =>
    moments[4 * p + q] && moments[4 * p + q] * unit ** (p + q + 2);
  const values = [
    ...ORDERS.map((order) => inPixels(sums, order)),
    ...ORDERS.slice(3).map((order) => inPixels(central, order)),
    ...normalised,
  ];
  return Object.fromEntries(NAMES.map((name, at) => [name, values[at] + 0])) as Moments;
}

/** This many times any moment of a polygon with whole corners is whole. */
const DENOMINATOR = 120;

/** By Green's theorem: the sum over the triangles from the first corner to each edge. */
function sumsOfPolygon(given: readonly Point[]): { sums: Sums; origin: Point; unit: number } {
  const { points, unit } = inUnits(given);
  const origin = points.at(0) ?? { x: 0, y: 0 };
  const sums = new Float64Array(16);
  let perimeter = 0;
  for (let index = 0; index < points.length; index++) {
    const to = points[index];
    const from = points[(index || points.length) - 1];
    const u = from.x - origin.x,
      v = from.y - origin.y,
      x = to.x - origin.x,
      y = to.y - origin.y;
    const area = turnOf(origin, from, to);
    perimeter += Math.abs(x - u) + Math.abs(y - v);
    sums[0] += 60 * area;
    sums[4] += 20 * area * (u + x);
    sums[1] += 20 * area * (v + y);
    sums[8] += 10 * area * (u * u + u * x + x * x);
    sums[2] += 10 * area * (v * v + v * y + y * y);
    sums[5] += 5 * area * (u * (2 * v + y) + x * (v + 2 * y));
    sums[12] += 6 * area * (u + x) * (u * u + x * x);
    sums[3] += 6 * area * (v + y) * (v * v + y * y);
    sums[9] += 2 * area * (u * u * (3 * v + y) + 2 * u * x * (v + y) + x * x * (v + 3 * y));
    sums[6] += 2 * area * (v * v * (3 * u + x) + 2 * v * y * (u + x) + y * y * (u + 3 * x));
  }
  // An area that rounding alone could have made is none: the normalised moments would magnify it without bound.
  const sign = Math.abs(sums[0]) > DENOMINATOR * slackOf(points) * perimeter ? Math.sign(sums[0]) : 0;
  return { sums: sums.map((sum) => sum * sign), origin, unit };
}

function ofPolygon(points: readonly Point[]): Moments {
  const { sums, origin, unit } = sumsOfPolygon(points);
  const [whole, local] = [moved(sums, origin.x, origin.y), sums].map((each) => each.map((sum) => sum / DENOMINATOR));
  return completed(whole, local, unit);
}

/** As `huMoments(moments(points))`, without the names in between. */
export const invariantsOfPolygon = (points: readonly Point[]): number[] =>
  invariantsFrom(centred(sumsOfPolygon(points).sums.map((sum) => sum / DENOMINATOR)).normalised);

/** The backend sums strips of rows, exactly for small integers. What is left for doubles is little. */
function ofImage(stages: StageBuilder, src: ImageRef, isBinary: boolean): ValueRef {
  const type = isBinary || DEPTHS[src.depth].bytes <= 2 ? 'i32' : stages.accumulatorFor(src.depth);
  const rows = isBinary || src.depth === 'u8' ? 32 : 16;
  const desc = src.desc({ height: quotientUp(src.height, rows), depth: type, channels: 4 });
  const strips = stages.map(desc, ({ x, y }) =>
    byChannel(
      loopTogether('add', rows, (dy) => {
        const row = y.mul(rows).add(dy);
        // Clamped here, so that a height of whole strips takes no build of its own.
        const pixel = src.sample(x, row.min(minus(src.height, 1)));
        const value = isBinary ? pixel.eq(0).select(0, 1) : pixel.to(type);
        const powers = [dy, dy.mul(dy), dy.mul(dy).mul(dy)];
        const inside = row.lt(src.height).select(value, 0);
        return [inside, ...powers.map((power) => inside.mul(power.to(type)))];
      }),
    ),
  );
  return partOf(stages, strips, 'opaque', ({ data, stride, width, height }: Mat) => {
    const [total, sums] = [new Float64Array(16), new Float64Array(16)];
    for (let strip = 0; strip < height; strip++) {
      for (let q = 0; q < 4; q++) {
        let m0 = 0,
          m1 = 0,
          m2 = 0,
          m3 = 0;
        for (let x = 0; x < width; x++) {
          const value = data[strip * stride + 4 * x + q];
          m0 += value;
          m1 += value * x;
          m2 += value * x * x;
          m3 += value * x * x * x;
        }
        [sums[q], sums[4 + q], sums[8 + q], sums[12 + q]] = [m0, m1, m2, m3];
      }
      moved(sums, 0, strip * rows, total);
    }
    return completed(total);
  });
}

/** The moments of an argument that is `imageOrPoints`, in a graph. */
export const momentsOf = (
  stages: StageBuilder,
  subject: string,
  src: ImageRef | HostRef,
  isBinary = false,
): ValueRef =>
  src.kind === 'image'
    ? ofImage(stages, src, isBinary)
    : partOf(stages, refOf(stages, src), 'opaque', (list) => ofPolygon(checkPoints(subject, list)));

const MOMENTS = { name: 'moments', options: { binary: withDefault(flag, false) } };

/**
 * The moments of a polygon, or of one channel. With `binary`, every pixel that is not 0 counts as 1.
 *
 * @opencv `moments`, with which it agrees to rounding.
 * @example moments(binary, { binary: true })
 */
export const moments = alsoPlain(
  defineOp({
    links: [linkSampling],
    ...MOMENTS,
    args: { src: imageOrPoints },
    returns: 'opaque',
    format({ src }) {
      if (src.kind === 'image') checkImageChannels('src', src, 1);
      return {};
    },
    define: ({ src, binary }, stages) => momentsOf(stages, 'src', src, binary),
  }),
  MOMENTS,
  (list) => ofPolygon(checkPoints('src', list)),
) as {
  (src: readonly Point[]): Moments;
  (src: GArray<Point>): GOpaque<Moments>;
  <D extends Depth, C extends Channels>(
    src: Matching<D, C, Depth, 1>,
    options?: {
      /** Whether every pixel that is not 0 counts as 1. Default: false. */
      readonly binary?: boolean;
    },
  ): GOpaque<Moments>;
};

export function invariantsOf(value: unknown): number[] {
  const given = checkRecord('moments', value);
  return invariantsFrom(NAMES.slice(-7).map((key) => checkFinite(`moments.${key}`, given[key])));
}

function invariantsFrom([n20, n11, n02, n30, n21, n12, n03]: readonly number[]): number[] {
  const [a, b, c, d] = [n30 + n12, n21 + n03, n30 - 3 * n12, 3 * n21 - n03];
  const [p, q] = [a * (a * a - 3 * b * b), b * (3 * a * a - b * b)];
  return [
    n20 + n02,
    (n20 - n02) ** 2 + 4 * n11 * n11,
    c * c + d * d,
    a * a + b * b,
    c * p + d * q,
    (n20 - n02) * (a * a - b * b) + 4 * n11 * a * b,
    d * p - c * q,
  ];
}

/**
 * Hu's seven numbers, which moving, scaling and turning a shape do not change.
 *
 * @opencv `HuMoments`, with which it agrees to rounding.
 * @example huMoments(moments(points))
 */
export const huMoments = alsoPlain(
  defineOp({
    name: 'huMoments',
    args: { moments: hostValue },
    returns: 'array',
    format: () => ({}),
    define: ({ moments: given }, stages) => partOf(stages, given, 'array', invariantsOf),
  }),
  { name: 'huMoments' },
  invariantsOf,
) as { (moments: Moments): number[]; (moments: GOpaque<Moments>): GArray<number> };
