// What a camera has seen of a known object.
import { checkList, plural } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { FuseError, mismatch } from '../../core/errors.js';
import type { Matrix } from '../../ops/support/window.js';
import { coordinatesOf, type Vector } from '../camera.js';
import { ml } from '../operands.js';
import { spreadOf } from '../plane-map.js';
import { crossed } from '../products.js';

export interface Target {
  /** Three coordinates for each. */
  readonly points: Float64Array;
  readonly centre: Vector;
  /** As the rows of a rotation, the longest first. */
  readonly axes: Matrix;
  /** Its depth over its length. */
  readonly thickness: number;
  /** Two coordinates for each point, along the first two axes. */
  readonly flat: Float64Array;
}

export interface View {
  /** What errors call its pixels. */
  readonly subject: string;
  readonly target: Target;
  readonly pixels: Float64Array;
}

/** A spread this far below the largest is taken as none. Coordinates often come from floats. */
const NO_SPREAD = 1e-5;

export const degenerate = (message: string): FuseError => new FuseError('invalid_argument', message);

function distinctCount(points: Float64Array, enough: number): number {
  const firsts: number[] = [];
  for (let at = 0; at < points.length && firsts.length < enough; at += 3)
    if (!firsts.some((first) => [0, 1, 2].every((axis) => points[first + axis] === points[at + axis]))) firsts.push(at);
  return firsts.length;
}

export function targetOf(subject: string, value: unknown, least = 4): Target {
  const points = coordinatesOf(subject, value, 3);
  const [count, distinct] = [points.length / 3, distinctCount(points, least)];
  if (distinct < least)
    throw mismatch('invalid_argument', subject, `at least ${least} different points`, plural(distinct, 'point'));
  const centre = [0, 0, 0];
  for (let axis = 0; axis < 3; axis++) {
    let sum = 0;
    for (let at = axis; at < points.length; at += 3) sum += points[at];
    centre[axis] = sum / count;
  }
  const scatter = times(3, (i) =>
    times(3, (j) => {
      let sum = 0;
      for (let at = 0; at < points.length; at += 3) sum += (points[at + i] - centre[i]) * (points[at + j] - centre[j]);
      return sum;
    }),
  );
  const size = scatter[0][0] + scatter[1][1] + scatter[2][2];
  if (!(size > 0 && size < Infinity)) throw degenerate(`${subject} are too far apart, or too close, to compute with`);
  const { realEigenvalues: spreads, eigenvectorMatrix } = new ml.EigenvalueDecomposition(
    scatter.map((row) => row.map((each) => each / size)),
    { assumeSymmetric: true },
  );
  if (!(spreads[1] > NO_SPREAD ** 2)) throw degenerate(`${subject} lie in a line, which fixes no pose`);
  const [along, across] = [eigenvectorMatrix.getColumn(2), eigenvectorMatrix.getColumn(1)];
  const flat = new Float64Array(2 * count);
  for (let point = 0; point < count; point++) {
    const x = points[3 * point] - centre[0],
      y = points[3 * point + 1] - centre[1],
      z = points[3 * point + 2] - centre[2];
    flat[2 * point] = x * along[0] + y * along[1] + z * along[2];
    flat[2 * point + 1] = x * across[0] + y * across[1] + z * across[2];
  }
  const thickness = Math.sqrt(Math.max(spreads[0], 0) / spreads[2]);
  return { points, centre, axes: [along, across, crossed(along, across)], thickness, flat };
}

export function viewOf(subject: string, target: Target, value: unknown): View {
  const pixels = coordinatesOf(subject, value, 2);
  if (pixels.length !== target.flat.length) {
    const expected = `${plural(target.flat.length / 2, 'point')} like its objectPoints`;
    const actual = pixels.length > 0 ? plural(pixels.length / 2, 'point') : 'empty; leave out a view without a board';
    throw mismatch('size_mismatch', subject, expected, actual);
  }
  const { x, y, radius } = spreadOf(pixels);
  if (!(radius > 1e-9 * Math.hypot(x, y))) throw degenerate(`${subject} all lie in one place`);
  return { subject, target, pixels };
}

export function targetsOf(name: string, objectPoints: unknown): Target[] {
  const lists = checkList(`${name}: objectPoints`, objectPoints);
  if (lists.length === 0) throw degenerate(`${name}: there are no views`);
  const targets: Target[] = [];
  for (const [at, list] of lists.entries())
    targets.push(at > 0 && list === lists[at - 1] ? targets[at - 1] : targetOf(`${name}: objectPoints[${at}]`, list));
  return targets;
}

export function viewsOf(subject: string, targets: readonly Target[], imagePoints: unknown): View[] {
  const lists = checkList(subject, imagePoints);
  if (lists.length !== targets.length) {
    const expected = `${plural(targets.length, 'view')} like objectPoints`;
    throw mismatch('size_mismatch', subject, expected, plural(lists.length, 'view'));
  }
  return targets.map((target, at) => viewOf(`${subject}[${at}]`, target, lists[at]));
}

/** Refuses the worst of some views, if the root of its mean squared error is above a `share` of its own size. */
export function checkFits(views: readonly View[], errors: readonly number[], share: number, advice: string): void {
  const shares = views.map(({ pixels }, at) => errors[at] / spreadOf(pixels).radius);
  const worst = shares.reduce((most, each, at) => (each > shares[most] ? at : most), 0);
  if (shares[worst] <= share) return;
  const miss = Number.isFinite(errors[worst]) ? `are off by ${errors[worst].toPrecision(3)} pixels` : 'fit no pose';
  throw degenerate(`${views[worst].subject} ${miss}; ${advice}`);
}
