import { checkOneOf, checkOptions, plural } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { mismatch } from '../../core/errors.js';
import { checkShape, multiply, transpose } from '../../ops/support/matrices.js';
import type { MatrixLike } from '../../ops/support/types.js';
import type { Matrix } from '../../ops/support/window.js';
import { degenerate } from '../calibration/views.js';
import { applied, pointsOf, type Points, type Vector } from '../camera.js';
import { factorsOf } from '../decompositions.js';
import { nullSpace } from '../elimination.js';
import { doublesOf, ml, type Doubles } from '../operands.js';
import { planeMapOf, spreadOf, type Spread } from '../plane-map.js';
import { realRoots } from '../polynomials.js';
import {
  equationsOf,
  fillDistances,
  linearFit,
  normalised,
  pixelsOf,
  rowsOf,
  subsetOf,
  type Measure,
  type Pairs,
} from './pairs.js';
import {
  agreementOf,
  epipolarOptions,
  maskOf,
  ON_ONE_PLANE,
  robustFit,
  searchOf,
  transferErrors,
  type EpipolarOptions,
} from './robust.js';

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

/** Of `a + share * b`. */
function determinantOf(a: Vector, b: Vector, share: number): number {
  const m = a.map((each, at) => each + share * b[at]);
  return m[0] * (m[4] * m[8] - m[5] * m[7]) - m[1] * (m[3] * m[8] - m[5] * m[6]) + m[2] * (m[3] * m[7] - m[4] * m[6]);
}

const room = new Float64Array(7 * 9);

/** Seven pairs leave a pencil of matrices, of which up to three are singular. */
function sevenPointModels(pairs: Pairs, sample: readonly number[]): Vector[] {
  const basis = nullSpace(equationsOf(pairs, sample, room), 9);
  if (basis.length === 0) return [];
  const [a, b] = basis;
  const [first, last] = [determinantOf(a, b, 0), determinantOf(b, a, 0)];
  const [ahead, back] = [determinantOf(a, b, 1), determinantOf(a, b, -1)];
  const cubic = [last, (ahead + back) / 2 - first, (ahead - back) / 2 - last, first];
  // With six of the points in a plane, all of them are.
  if (!cubic.some((each) => Math.abs(each) > 1e-12)) return [];
  return realRoots(cubic).map((share) => a.map((each, at) => each + share * b[at]));
}

function singular(model: Vector): Vector {
  const rows = rowsOf(model);
  const least = factorsOf(new ml.Matrix(rows)).v.getColumn(2);
  const along = applied(rows, least);
  return model.map((each, at) => each - along[Math.floor(at / 3)] * least[at % 3]);
}

function costOf(pairs: Pairs, model: Vector, by = measure): number {
  return agreementOf(pairs, by, model, 0).errors.reduce((sum, error) => sum + error, 0);
}

/** Making the linear fit singular can spoil it. */
function refit(model: Vector, pairs: Pairs): Vector {
  const fitted = pairs.count < 8 ? model : singular(linearFit(pairs).model);
  return costOf(pairs, fitted) < costOf(pairs, model) ? fitted : model;
}

const isAmbiguous = ({ errors }: { errors: Vector }): boolean => !(errors[1] > 1e-14 * errors[8]);

/** Whether one homography takes all the points to within a pixel, or less if they are close together. */
function isFlat(pairs: Pairs): boolean {
  const homography = planeMapOf(pairs.first, pairs.second);
  return (
    !homography ||
    Math.sqrt(costOf(pairs, homography.flat(), transferErrors) / pairs.count) < Math.min(1, pairs.scale / 100)
  );
}

function trustingModels(pairs: Pairs, method: '7point' | '8point', allowDegenerate: boolean): Vector[] {
  if (method === '7point') {
    if (pairs.count !== 7)
      throw mismatch('invalid_argument', `${NAME}: points1`, "7 points for '7point'", plural(pairs.count, 'point'));
    return !allowDegenerate && isFlat(pairs) ? [] : sevenPointModels(pairs, times(7, Number));
  }
  const fit = linearFit(pairs);
  if (allowDegenerate) return [singular(fit.model)];
  if (isAmbiguous(fit) || isFlat(pairs)) return [];
  if (fit.errors[1] < 3 * fit.errors[0])
    throw degenerate(
      `${NAME}: no one matrix fits all pairs; some are wrong, which 'ransac' allows for, or ${ON_ONE_PLANE}`,
    );
  return [singular(fit.model)];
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
    for (let at = 0; at < list.length; at++) list[at] = (list[at] - (at % 2 === 0 ? x : y)) / scale;
  });
  const pairs: Pairs = { count: lists[0].length / 2, first: lists[0], second: lists[1], scale };

  let [models, inliers] = [[] as Vector[], new Array<boolean>(pairs.count).fill(true)];
  if (method === '7point' || method === '8point') {
    models = trustingModels(pairs, method, search.allowDegenerate);
  } else {
    const guess = (sample: readonly number[]): Vector[] => sevenPointModels(pairs, sample);
    const { model, members, plane } = robustFit(NAME, pairs, { sampleSize: 7, guess, measure, refit }, search);
    if (search.allowDegenerate || !(plane ?? isAmbiguous(linearFit(subsetOf(pairs, members))))) models = [model];
    inliers = maskOf(pairs.count, members);
  }
  if (models.length === 0) throw degenerate(`${NAME}: many matrices fit these pairs, as when ${ON_ONE_PLANE}`);
  const [from, to] = spreads.map((spread) => frameOf(spread, scale));
  const inPixels = (model: Vector): Matrix => normalised(multiply(multiply(transpose(to), rowsOf(model)), from));
  return { F: doublesOf(models.flatMap(inPixels)), inliers };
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
