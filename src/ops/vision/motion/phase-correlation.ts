import { times } from '../../../core/collections.js';
import { INT_MAX, type Channels, type Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { flag, image, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import type { ImageOperand } from '../../../graph/operands.js';
import type { GOpaque, GScalar } from '../../../graph/values.js';
import { mapped, padded } from '../../../ir/coordinates.js';
import { constant, type Expr } from '../../../ir/expr.js';
import { extentOf, type Extent } from '../../../ir/extents.js';
import { below } from '../../../ir/forms.js';
import { byChannel, tableOf, type ImageRef } from '../../../ir/language.js';
import { derived, pinned } from '../../../ir/sizes.js';
import { linkSampling } from '../../../stages/links.js';
import { addReduce } from '../../../stages/reduce.js';
import { alongBothAxes, fft } from '../../support/fft.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { partOf } from '../lists.js';

/** The options of {@link phaseCorrelate}. */
export interface PhaseCorrelationOptions {
  /** Whether to fade both images towards their edges by a Hann window, which helps unless they repeat. Default: false. */
  readonly window?: boolean;
}

/** The peak is weighed over a square of this side. */
const SIDE = 5;

/** The next length with no prime factor above 5. */
function smoothLength(least: number): number {
  let rest = least;
  for (const prime of [2, 3, 5]) while (rest % prime === 0) rest /= prime;
  return rest === 1 ? least : smoothLength(least + 1);
}

function hann(length: Extent, position: Expr): Expr {
  const weights = derived([length], (count) =>
    times(count, (at) => (count < 3 ? 1 : Math.fround(Math.sin((Math.PI * at) / (count - 1))))),
  );
  // The last angle may round to just beyond half a turn.
  return tableOf(weights, 'f32', { length, bounds: { min: -1, max: 1 } })(position);
}

/**
 * How far `b` is shifted against `a`, to a fraction of a pixel. `response` is near 1 for a pure shift, and near 0 for none.
 *
 * @opencv `phaseCorrelate`, whose shift it has to a thousandth of a pixel.
 * @example phaseCorrelate(gray, nextGray, { window: true }).shift
 */
export const phaseCorrelate: <D extends Depth, C extends Channels>(
  a: Matching<D, C, Depth, 1>,
  b: ImageOperand<D, C>,
  options?: PhaseCorrelationOptions,
) => { shift: GOpaque<Point>; response: GScalar } = defineMultiOp({
  name: 'phaseCorrelate',
  links: [linkSampling],
  args: { a: image, b: image },
  options: { window: withDefault(flag, false) },
  returns: { shift: 'opaque', response: 'scalar' },
  format({ a, b }) {
    checkImageChannels('a', a, 1);
    checkImageChannels('b', b, 1);
    return { response: { channels: 1 } };
  },
  define({ a, b, window }, stages) {
    const width = pinned('the length of its transform across', extentOf([a.width], smoothLength));
    const height = pinned('the length of its transform down', extentOf([a.height], smoothLength));
    const transformed = (src: ImageRef, sign: 1 | -1): ImageRef =>
      alongBothAxes(stages, src, (axis, each) => fft(axis, each, sign));
    const [p, q] = [a, b].map((src) => {
      const complex = stages.map(src.desc({ depth: 'f32', channels: 2 }), ({ x, y }) => {
        const value = src.value.to('f32');
        const faded = window ? value.mul(hann(a.width, x)).mul(hann(a.height, y)) : value;
        return byChannel([faded, constant(0, 'f32')]);
      });
      return transformed(padded(stages, complex, { x: 0, y: 0, width, height }, complex.border('constant')), -1);
    });
    // Scaled first, so that the squares stay finite.
    const [[pr, pi], [qr, qi]] = [p, q].map((each) =>
      [0, 1].map((part) => each.channel(part).mul(1 / (width * height))),
    );
    const cross = [qr.mul(pr).add(qi.mul(pi)), qi.mul(pr).sub(qr.mul(pi))];
    const length = cross[0].mul(cross[0]).add(cross[1].mul(cross[1])).sqrt();
    const peaks = transformed(
      stages.map(p, byChannel(cross.map((part) => length.gt(0).select(part.div(length), 0)))),
      1,
    );

    const desc = peaks.desc({ channels: 1 });
    const highest = addReduce(stages, 'max', desc, peaks.channel(0)).value.to('f32');
    const first = addReduce(stages, 'min', desc, ({ x, y }) =>
      peaks.channel(0).eq(highest).select(y.mul(width).add(x), INT_MAX),
    );
    const index = first.value.lt(INT_MAX).select(first.value, 0);
    const row = index.div(width).floor();
    const place = [index.sub(row.mul(width)), row];
    const around = stages.map({ ...desc, width: SIDE, height: SIDE }, ({ x, y }) => {
      const [column, line] = [width, height].map((count, axis) => {
        const at = place[axis]
          .to('i32')
          .add(mapped([x, y][axis], (step) => (step + SIDE * count - (SIDE >> 1)) % count, below(count)));
        return at.lt(count).select(at, at.sub(count));
      });
      return peaks.sample(column, line, 0);
    });
    const found = stages.host({ kind: 'opaque' }, [around, stages.scalar(2, byChannel(place))], ([mat, at]) =>
      centroidOf(mat as Mat, at as number[], [width, height]),
    );
    type Found = ReturnType<typeof centroidOf>;
    return {
      shift: partOf(stages, found, 'opaque', ({ shift }: Found) => shift),
      response: partOf(stages, found, 'scalar', ({ response }: Found) => response),
    };
  },
});

function centroidOf(
  { data, stride }: Mat,
  peak: readonly number[],
  lengths: readonly number[],
): { shift: Point; response: number } {
  const [reachX, reachY] = lengths.map((length) => Math.min(SIDE >> 1, (length - 1) >> 1));
  const moments = [0, 0];
  let mass = 0;
  for (let dy = -reachY; dy <= reachY; dy++) {
    for (let dx = -reachX; dx <= reachX; dx++) {
      const value = data[(dy + (SIDE >> 1)) * stride + dx + (SIDE >> 1)];
      mass += value;
      moments[0] += dx * value;
      moments[1] += dy * value;
    }
  }
  const [x, y] = lengths.map(
    (length, axis) => peak[axis] - (2 * peak[axis] > length ? length : 0) + (mass > 0 ? moments[axis] / mass : 0),
  );
  return { shift: { x, y }, response: mass / (lengths[0] * lengths[1]) };
}
