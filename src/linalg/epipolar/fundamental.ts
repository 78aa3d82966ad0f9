import { checkOneOf, checkOptions, plural } from '../../core/check.js';
import { joined, times } from '../../core/collections.js';
import { mismatch } from '../../core/errors.js';
import { checkShape, transpose } from '../../ops/support/matrices.js';
import type { MatrixLike } from '../../ops/support/types.js';
import type { Matrix } from '../../ops/support/window.js';
import { degenerate } from '../calibration/views.js';
import { applied, composed, pointsOf, type Points, type Vector } from '../camera.js';
import { leastEigenpair, nullSpace } from '../elimination.js';
import { doublesOf, type Doubles } from '../operands.js';
import { planeMapOf, spreadOf, type Spread } from '../plane-map.js';
import { realRoots } from '../polynomials.js';
import { maskOf, someOf } from './agreement.js';
import { isBentPlane } from './bent-plane.js';
import {
  equationsOf,
  fillDistances,
  linearFit,
  modelOf,
  normalised,
  pixelsOf,
  rowsOf,
  spreadIndices,
  subsetOf,
  type Measure,
  type Pairs,
} from './pairs.js';
import { transferErrors } from './planes.js';
import { epipolarOptions, ON_ONE_PLANE, robustFit, searchOf, type EpipolarOptions } from './robust.js';

/** The options of {@link findFundamentalMat}. By default `threshold` is 3, `confidence` 0.99 and `maxIters` 1000. */
export interface FundamentalOptions extends EpipolarOptions {
  /**
   * `'ransac'` is the default. `'lmeds'` needs no threshold, but half of the pairs to be right. `'8point'` trusts every pair. `'7point'`
   * takes exactly seven, and gives one matrix or three, one below the other.
   */
  readonly method?: 'ransac' | 'lmeds' | '8point' | '7point';
}

const NAME = 'findFundamentalMat';

const measure: Measure = (pairs, model, errors) => fillDistances(pairs, model, errors, 'farther');

/** Of the matrix with the rows of `a`, `b` and `c` that are its first, second and third. */
const determinantOf = (a: Vector, b: Vector, c: Vector): number =>
  a[0] * (b[4] * c[8] - b[5] * c[7]) - a[1] * (b[3] * c[8] - b[5] * c[6]) + a[2] * (b[3] * c[7] - b[4] * c[6]);

const room = new Float64Array(7 * 9);

/** Seven pairs leave a pencil of matrices, of which up to three are singular. */
function sevenPointModels(pairs: Pairs, sample: readonly number[]): Vector[] {
  const basis = nullSpace(equationsOf(pairs, sample, room), 9);
  if (basis.length === 0) return [];
  const [a, b] = basis;
  const mixed = (p: Vector, q: Vector): number =>
    determinantOf(p, q, q) + determinantOf(q, p, q) + determinantOf(q, q, p);
  const cubic = [determinantOf(b, b, b), mixed(a, b), mixed(b, a), determinantOf(a, a, a)];
  // With six of the points in a plane, all of them are.
  if (!cubic.some((each) => Math.abs(each) > 1e-12)) return [];
  return realRoots(cubic).map((share) => a.map((each, at) => each + share * b[at]));
}

const square = new Float64Array(9);

function singular(model: Vector): Vector {
  for (let i = 0; i < 3; i++)
    for (let j = 0; j <= i; j++)
      square[3 * i + j] = model[i] * model[j] + model[3 + i] * model[3 + j] + model[6 + i] * model[6 + j];
  const least = leastEigenpair(square, 3).vector;
  return model.map((each, at) => {
    const row = at - (at % 3);
    return each - (model[row] * least[0] + model[row + 1] * least[1] + model[row + 2] * least[2]) * least[at % 3];
  });
}

/** The most pairs by which a fit is judged. */
const PROBES = 128;
const probed = new Float64Array(PROBES);

function costOf(pairs: Pairs, model: Vector, by = measure): number {
  const errors = pairs.count <= PROBES ? probed : new Float64Array(pairs.count);
  by(pairs, model, errors);
  let sum = 0;
  for (let pair = 0; pair < pairs.count; pair++) sum += errors[pair];
  return sum;
}

/** Making the linear fit singular can spoil it. */
function refit(model: Vector, pairs: Pairs, members: readonly number[]): Vector {
  if (members.length < 8) return model;
  const [fitted, probes] = [singular(linearFit(pairs, members).vector), subsetOf(pairs, someOf(members, PROBES))];
  return costOf(probes, fitted) < costOf(probes, model) ? fitted : model;
}

/** The second best model of a linear fit is no worse than rounding makes it. */
const isAmbiguous = (nextValue: number): boolean => !(nextValue > 1e-14);

/** Whether one homography takes all the points to within a pixel, or less if they are close together. */
function isFlat(pairs: Pairs): boolean {
  const allowed = pairs.count * Math.min(1, pairs.scale / 100) ** 2;
  const isWithin = (some: Pairs): boolean => {
    const homography = planeMapOf(some.first, some.second);
    return !homography || costOf(some, modelOf(homography), transferErrors) < allowed;
  };
  // In most scenes a few of the points miss by more than all may.
  return (pairs.count <= PROBES || isWithin(subsetOf(pairs, spreadIndices(pairs.count, 32)))) && isWithin(pairs);
}

/** How far some pairs are from the lines of their linear fit. It is not made singular, which could spoil it. */
function noiseOf(pairs: Pairs): number {
  const { vector } = linearFit(pairs, times(pairs.count, Number));
  return Math.sqrt(costOf(pairs, vector) / (pairs.count - 8));
}

function trustingModels(pairs: Pairs, method: '7point' | '8point', allowDegenerate: boolean): Vector[] {
  const all = times(pairs.count, (pair) => pair);
  if (method === '7point') {
    if (pairs.count !== 7)
      throw mismatch('invalid_argument', `${NAME}: points1`, "7 points for '7point'", plural(pairs.count, 'point'));
    return !allowDegenerate && isFlat(pairs) ? [] : sevenPointModels(pairs, all);
  }
  const fit = linearFit(pairs, all);
  if (allowDegenerate) return [singular(fit.vector)];
  const next = fit.nextValue();
  if (isAmbiguous(next) || isFlat(pairs)) return [];
  if (next < 3 * fit.value)
    throw degenerate(
      `${NAME}: no one matrix fits all pairs; some are wrong, which 'ransac' allows for, or ${ON_ONE_PLANE}`,
    );
  return isBentPlane(pairs, all, noiseOf) ? [] : [singular(fit.vector)];
}

/** Hartley's change of frame. */
const frameOf = ({ x, y }: Spread, scale: number): Matrix => [
  [1 / scale, 0, -x / scale],
  [0, 1 / scale, -y / scale],
  [0, 0, 1],
];

/**
 * The matrix with `[x2, y2, 1] · F · [x1, y1, 1] = 0` for the same points in two images, and which pairs lie within `threshold` pixels of
 * its lines. It needs eight pairs. Points in one plane, or a camera that has only turned, fix no such matrix and are an error.
 */
export function findFundamentalMat(
  points1: Points,
  points2: Points,
  options?: FundamentalOptions,
): { F: Doubles; inliers: boolean[] } {
  const given = checkOptions(options, epipolarOptions());
  const method = checkOneOf(`${NAME}: method`, given.method ?? 'ransac', ['ransac', 'lmeds', '8point', '7point']);
  const search = searchOf(NAME, given, 3, 0.99);
  const lists = pixelsOf(NAME, points1, points2, method === '7point' ? 7 : 8);
  const spreads = lists.map(spreadOf);
  const scale = Math.sqrt((spreads[0].radius * spreads[1].radius) / 2);
  if (!(scale > 0 && scale < Infinity)) throw degenerate(`${NAME}: the points of one image all lie in one place`);
  lists.forEach((list, which) => {
    const { x, y } = spreads[which];
    for (let at = 0, factor = 1 / scale; at < list.length; at += 2) {
      list[at] = (list[at] - x) * factor;
      list[at + 1] = (list[at + 1] - y) * factor;
    }
  });
  const pairs: Pairs = { count: lists[0].length / 2, first: lists[0], second: lists[1], scale };

  let [models, inliers] = [[] as Vector[], new Array<boolean>(pairs.count).fill(true)];
  if (method === '7point' || method === '8point') {
    models = trustingModels(pairs, method, search.allowDegenerate);
  } else {
    const guess = (sample: readonly number[]): Vector[] => sevenPointModels(pairs, sample);
    const { model, members, plane } = robustFit(NAME, pairs, { sampleSize: 7, guess, measure, refit }, search);
    // What some of the pairs fix, all do.
    const isOpen = (some: readonly number[]): boolean => isAmbiguous(linearFit(pairs, some).nextValue());
    const isFixed = (): boolean =>
      !plane && !(isOpen(someOf(members, 16)) && isOpen(members)) && !isBentPlane(pairs, members, noiseOf);
    if (search.allowDegenerate || isFixed()) models = [model];
    inliers = maskOf(pairs.count, members);
  }
  if (models.length === 0) throw degenerate(`${NAME}: many matrices fit these pairs, as when ${ON_ONE_PLANE}`);
  const [from, to] = spreads.map((spread) => frameOf(spread, scale));
  const inPixels = (model: Vector): Matrix => normalised(composed(composed(transpose(to), rowsOf(model)), from));
  return { F: doublesOf(joined(models, inPixels)), inliers };
}

/** For each point of image 1 or 2, the line `a x + b y + c = 0` of the other on which it is seen. `a` and `b` are a unit vector. */
export function computeCorrespondEpilines(
  points: Points,
  whichImage: 1 | 2,
  F: MatrixLike,
): [a: number, b: number, c: number][] {
  const name = 'computeCorrespondEpilines';
  const given = checkShape(`${name}: F`, F, 3, 3);
  const matrix = checkOneOf(`${name}: whichImage`, whichImage, [1, 2]) === 1 ? given : transpose(given);
  return pointsOf(`${name}: points`, points, 2).map(([x, y]) => {
    const [a, b, c] = applied(matrix, [x, y, 1]);
    const length = Math.hypot(a, b) || 1;
    return [a / length, b / length, c / length];
  });
}
