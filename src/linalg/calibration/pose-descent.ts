// The descent for one pose through a known lens. With six unknowns the normal equations are summed in the pass that projects the points,
// which is several times faster than `leastSquares`.
import type { Matrix } from '../../ops/support/window.js';
import { composed, dot, rotationOf, rotationVectorOf, type Vector } from '../camera.js';
import { solveDefinite } from '../elimination.js';
import type { Lens } from './lens.js';
import type { View } from './views.js';

export interface Located {
  readonly pose: Vector;
  /** The root of the mean squared distance. */
  readonly error: number;
}

/** The lower half of the normal matrix of a small turn and a shift, then the gradient. */
type Equations = readonly number[];

const normal = new Float64Array(36);

/** The sum of the squared distances, which is infinite if a point is behind the camera. It stops at `most`. */
function costOf(
  { target: { points }, pixels }: View,
  lens: Lens,
  rotation: Matrix,
  shift: Vector,
  most: number,
): number {
  const [[a, b, c], [d, e, f], [g, h, i]] = rotation;
  let cost = 0;
  for (let at = 0, row = 0; row < pixels.length && cost <= most; at += 3, row += 2) {
    const depth = g * points[at] + h * points[at + 1] + i * points[at + 2] + shift[2];
    if (!(depth > 0)) return Infinity;
    lens.aim(
      (a * points[at] + b * points[at + 1] + c * points[at + 2] + shift[0]) / depth,
      (d * points[at] + e * points[at + 1] + f * points[at + 2] + shift[1]) / depth,
    );
    cost += (lens.u - pixels[row]) ** 2 + (lens.v - pixels[row + 1]) ** 2;
  }
  return cost <= most ? cost : Infinity;
}

// prettier-ignore
function equationsOf({ target: { points }, pixels }: View, lens: Lens, rotation: Matrix, shift: Vector): Equations {
  const [first, second, third] = rotation;
  // The slopes along the turn are a, b and c, and those along the shift d, e and f.
  let aa = 0, ba = 0, bb = 0, ca = 0, cb = 0, cc = 0, da = 0, db = 0, dc = 0, dd = 0, ea = 0, eb = 0, ec = 0, ed = 0, ee = 0,
    fa = 0, fb = 0, fc = 0, fd = 0, fe = 0, ff = 0, am = 0, bm = 0, cm = 0, dm = 0, em = 0, fm = 0;
  for (let at = 0, row = 0; row < pixels.length; at += 3, row += 2) {
    const x = first[0] * points[at] + first[1] * points[at + 1] + first[2] * points[at + 2],
      y = second[0] * points[at] + second[1] * points[at + 1] + second[2] * points[at + 2],
      z = third[0] * points[at] + third[1] * points[at + 1] + third[2] * points[at + 2];
    const nearness = 1 / (z + shift[2]), rayX = (x + shift[0]) * nearness, rayY = (y + shift[1]) * nearness;
    lens.aim(rayX, rayY);
    for (let axis = 0; axis < 2; axis++) {
      const miss = (axis === 0 ? lens.u : lens.v) - pixels[row + axis];
      const d = (axis === 0 ? lens.ux : lens.vx) * nearness, e = (axis === 0 ? lens.uy : lens.vy) * nearness;
      const f = -d * rayX - e * rayY, a = y * f - z * e, b = z * d - x * f, c = x * e - y * d;
      aa += a * a;
      ba += b * a; bb += b * b;
      ca += c * a; cb += c * b; cc += c * c;
      da += d * a; db += d * b; dc += d * c; dd += d * d;
      ea += e * a; eb += e * b; ec += e * c; ed += e * d; ee += e * e;
      fa += f * a; fb += f * b; fc += f * c; fd += f * d; fe += f * e; ff += f * f;
      am += a * miss; bm += b * miss; cm += c * miss; dm += d * miss; em += e * miss; fm += f * miss;
    }
  }
  return [aa, ba, bb, ca, cb, cc, da, db, dc, dd, ea, eb, ec, ed, ee, fa, fb, fc, fd, fe, ff, am, bm, cm, dm, em, fm];
}

function stepFor(equations: Equations, damping: number): Vector {
  for (let row = 0, at = 0; row < 6; row++)
    for (let column = 0; column <= row; column++)
      normal[6 * row + column] = equations[at++] * (row === column ? 1 + damping : 1);
  return solveDefinite(normal, equations.slice(-6));
}

/** The error is infinite for a pose that is ruled out, or is worse than `most`. */
export function rated(view: View, lens: Lens, pose: Vector, most = Infinity): Located {
  const count = view.pixels.length / 2;
  const cost = costOf(view, lens, rotationOf(pose.slice(0, 3)), pose.slice(3), count * most * most);
  return { pose, error: Math.sqrt(cost / count) };
}

/** The nearest minimum, by Levenberg and Marquardt's method. */
export function refined(view: View, lens: Lens, { pose, error }: Located): Located {
  const count = view.pixels.length / 2;
  let [rotation, shift, cost] = [rotationOf(pose.slice(0, 3)), pose.slice(3), count * error * error];
  let equations: Equations | undefined;
  for (let round = 0, damping = 1e-6; round < 200 && damping < 1e12; round++) {
    equations ??= equationsOf(view, lens, rotation, shift);
    const step = stepFor(equations, damping);
    const promised = dot(step, equations.slice(-6));
    const turned = composed(rotationOf([-step[0], -step[1], -step[2]]), rotation);
    const moved = shift.map((each, axis) => each - step[3 + axis]);
    const after = costOf(view, lens, turned, moved, cost);
    const gain = (cost - after) / promised;
    const isLast = promised <= 1e-10 * cost + 1e-22;
    if (after < cost) [rotation, shift, cost, equations] = [turned, moved, after, undefined];
    if (isLast) break;
    damping = Math.max(damping * (gain > 0.75 ? 0.03 : gain > 0.25 ? 0.5 : gain > 0 ? 2 : 10), 1e-14);
  }
  return { pose: [...rotationVectorOf(rotation), ...shift], error: Math.sqrt(cost / count) };
}
