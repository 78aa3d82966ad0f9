// How far the pixels of a view are from where a camera would put them, as a term of a descent.
import { times } from '../../core/collections.js';
import type { Term } from '../least-squares.js';
import { SLOT, SLOTS, type Lens } from './lens.js';
import type { View } from './views.js';

/** One of a camera's numbers is `factor` times one of the descent's parameters. */
export interface Link {
  readonly slot: number;
  readonly parameter: number;
  readonly factor: number;
}

/** A pose is a rotation vector and then a shift. */
export const POSE = 6;

/** The matrix `1 + a K + b K²`, where `K` takes the cross product with the vector at `x[at]`. */
function fillSeries(matrix: Float64Array, x: Float64Array, at: number, a: number, b: number): void {
  for (let i = 0; i < 3; i++) {
    const j = (i + 1) % 3,
      k = (i + 2) % 3;
    matrix[4 * i] = 1 - b * (x[at + j] ** 2 + x[at + k] ** 2);
    matrix[3 * i + j] = b * x[at + i] * x[at + j] - a * x[at + k];
    matrix[3 * j + i] = b * x[at + i] * x[at + j] + a * x[at + k];
  }
}

/** The pose at some place among the parameters. */
class Motion {
  readonly #rotation = new Float64Array(9);
  /** From a change of the rotation vector to the small turn that it adds. */
  readonly #turn = new Float64Array(9);
  readonly #shift = new Float64Array(3);
  /** The last point, rotated but not shifted. */
  readonly #arm = new Float64Array(3);

  constructor(readonly first: number) {}

  read(x: Float64Array): void {
    const at = this.first;
    const angle = Math.sqrt(x[at] ** 2 + x[at + 1] ** 2 + x[at + 2] ** 2) || 1e-30;
    const sine = Math.sin(angle) / angle,
      versine = 2 * (Math.sin(angle / 2) / angle) ** 2;
    fillSeries(this.#rotation, x, at, sine, versine);
    fillSeries(this.#turn, x, at, versine, (1 - sine) / angle ** 2);
    for (let axis = 0; axis < 3; axis++) this.#shift[axis] = x[at + 3 + axis];
  }

  move(point: Float64Array): void {
    const r = this.#rotation,
      x = point[0],
      y = point[1],
      z = point[2];
    for (let axis = 0; axis < 3; axis++)
      point[axis] = (this.#arm[axis] = r[3 * axis] * x + r[3 * axis + 1] * y + r[3 * axis + 2] * z) + this.#shift[axis];
  }

  /** From a residual's slopes along the moved point, writes those along the pose, and leaves those along the point before. */
  pullBack(along: Float64Array, slopes: Float64Array, at: number, step: number): void {
    const r = this.#rotation,
      turn = this.#turn,
      arm = this.#arm,
      x = along[0],
      y = along[1],
      z = along[2];
    const aboutX = arm[1] * z - arm[2] * y,
      aboutY = arm[2] * x - arm[0] * z,
      aboutZ = arm[0] * y - arm[1] * x;
    for (let axis = 0; axis < 3; axis++) {
      slopes[at + axis * step] = aboutX * turn[axis] + aboutY * turn[3 + axis] + aboutZ * turn[6 + axis];
      slopes[at + (3 + axis) * step] = along[axis];
      along[axis] = x * r[axis] + y * r[3 + axis] + z * r[6 + axis];
    }
  }
}

const point = new Float64Array(3);
const lensSlopes = new Float64Array(2 * SLOTS);

/** `poses` are the first parameters of those that take the target to the camera, one after the other. */
export function reprojection(
  { target: { points }, pixels }: View,
  poses: readonly number[],
  lens: Lens,
  links: readonly Link[] = [],
): Term {
  const motions = poses.map((first) => new Motion(first));
  const parameters = [
    ...poses.flatMap((first) => times(POSE, (at) => first + at)),
    ...new Set(links.map(({ parameter }) => parameter)),
  ];
  const count = pixels.length;
  const starts = links.map(({ parameter }) => count * parameters.indexOf(parameter));
  const isTiltFitted = links.some(({ slot }) => slot === SLOT.tauX);

  function evaluate(x: Float64Array, residuals: Float64Array, slopes?: Float64Array): void {
    for (const { slot, parameter, factor } of links) lens.values[slot] = factor * x[parameter];
    if (isTiltFitted) lens.retilt(true);
    for (const motion of motions) motion.read(x);
    slopes?.fill(0, count * POSE * motions.length, count * parameters.length);
    for (let row = 0; row < count; row += 2) {
      for (let axis = 0; axis < 3; axis++) point[axis] = points[3 * (row >> 1) + axis];
      for (let at = 0; at < motions.length; at++) motions[at].move(point);
      // What is behind the camera rules the pose out.
      const nearness = point[2] > 0 ? 1 / point[2] : NaN;
      const rayX = point[0] * nearness,
        rayY = point[1] * nearness;
      lens.project(rayX, rayY, slopes && links.length > 0 ? lensSlopes : undefined);
      residuals[row] = lens.u - pixels[row];
      residuals[row + 1] = lens.v - pixels[row + 1];
      for (let axis = 0; slopes && axis < 2; axis++) {
        point[0] = (axis === 0 ? lens.ux : lens.vx) * nearness;
        point[1] = (axis === 0 ? lens.uy : lens.vy) * nearness;
        point[2] = -point[0] * rayX - point[1] * rayY;
        for (let at = motions.length - 1; at >= 0; at--)
          motions[at].pullBack(point, slopes, count * POSE * at + row + axis, count);
        for (let at = 0; at < links.length; at++)
          slopes[starts[at] + row + axis] += links[at].factor * lensSlopes[axis * SLOTS + links[at].slot];
      }
    }
  }
  return { parameters, count, hasSlopes: true, evaluate };
}

/** The root of the mean squared distance. */
export function errorOf({ count, evaluate }: Term, x: ArrayLike<number>): number {
  const residuals = new Float64Array(count);
  evaluate(x instanceof Float64Array ? x : Float64Array.from(x), residuals);
  let sum = 0;
  for (let at = 0; at < count; at++) sum += residuals[at] * residuals[at];
  return Number.isNaN(sum) ? Infinity : Math.sqrt((2 * sum) / count);
}
