// Principal component analysis.
import type { Matrix } from 'ml-matrix';
import { checkFinite, checkInteger, checkOneOf, checkOptions, checkRecord, invalid, isObject } from '../core/check.js';
import { total } from '../core/collections.js';
import type { Point } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import type { MatrixLike } from '../ops/support/types.js';
import { pointsOf, type Point3 } from './camera.js';
import { factorsOf } from './decompositions.js';
import { columnOf, matOf, matrixOf, ml, shaped, vectorOf, type Doubles, type VectorLike } from './operands.js';

/** A matrix, one sample as a flat list, or points such as a contour's. */
export type Samples = VectorLike | readonly Point[] | readonly Point3[];

/** The options of {@link pcaCompute}. */
export interface PcaOptions {
  /** Where each sample lies in a matrix. Default: `'rows'`. */
  readonly samples?: 'rows' | 'cols';
  /** Default: that of the samples. */
  readonly mean?: VectorLike;
  /** How many components to keep. Default: 0, for all. */
  readonly maxComponents?: number;
  /** Keeps the fewest components that have this share of the variance, above 0 and up to 1. */
  readonly retainedVariance?: number;
}

/** What {@link pcaCompute} finds. */
export interface Pca {
  /** Shaped like a sample. */
  readonly mean: Doubles;
  /** A column with the variance along each component, the largest first. */
  readonly eigenvalues: Doubles;
  /** A row with the unit vector of each component. Its element of the largest magnitude is positive. */
  readonly eigenvectors: Doubles;
  /** As in the options. */
  readonly samples: 'rows' | 'cols';
}

/** What projecting needs of a {@link Pca}, which may have come from a file. */
export interface PcaBasis {
  readonly mean: VectorLike;
  readonly eigenvectors: MatrixLike;
  /** Default: `'rows'`. */
  readonly samples?: 'rows' | 'cols';
}

const layoutOf = (name: string, value: unknown = 'rows'): Pca['samples'] =>
  checkOneOf(`${name}: samples`, value, ['rows', 'cols']);

/** With a sample in each row. */
function samplesOf(name: string, data: unknown, layout: Pca['samples']): Matrix {
  const [subject, first] = [`${name}: data`, Array.isArray(data) ? (data[0] as unknown) : undefined];
  if (isObject(first) && 'x' in first) return new ml.Matrix(pointsOf(subject, data, 'z' in first ? 3 : 2));
  const isFlat = typeof first === 'number' || ArrayBuffer.isView(data);
  return isFlat || layout === 'cols' ? matrixOf(subject, data).transpose() : matrixOf(subject, data);
}

const laidOut = (rows: Matrix, layout: Pca['samples']): Doubles => matOf(layout === 'rows' ? rows : rows.transpose());

/** The smaller of the two matrices that have the components is decomposed. */
function componentsOf(offsets: Matrix): { sums: readonly number[]; vectors: Matrix } {
  const isTall = offsets.rows > offsets.columns;
  const { w, v } = factorsOf(isTall ? offsets.transpose().mmul(offsets) : offsets);
  return { sums: isTall ? w : w.map((value) => value * value), vectors: v };
}

function countFor(variances: readonly number[], { maxComponents, retainedVariance }: Record<string, unknown>): number {
  if (retainedVariance === undefined)
    return Math.min(checkInteger('pcaCompute: maxComponents', maxComponents ?? 0, 0) || Infinity, variances.length);
  if (maxComponents !== undefined)
    throw new FuseError('invalid_argument', 'pcaCompute: give maxComponents or retainedVariance, but not both');
  const share = checkFinite('pcaCompute: retainedVariance', retainedVariance);
  if (share <= 0 || share > 1) throw invalid('pcaCompute: retainedVariance', 'above 0 and at most 1', share);
  let [count, missing] = [0, total(variances) * (share - 1e-12)];
  do missing -= variances[count++];
  while (missing > 0 && count < variances.length);
  return count;
}

/** The directions in which samples vary most. As in OpenCV, variances are those of the population. */
export function pcaCompute(data: Samples, options?: PcaOptions): Pca {
  const given = checkOptions(options, ['samples', 'mean', 'maxComponents', 'retainedVariance']);
  const samples = layoutOf('pcaCompute', given.samples);
  const rows = samplesOf('pcaCompute', data, samples);
  const mean = given.mean === undefined ? rows.mean('column') : vectorOf('pcaCompute: mean', given.mean, rows.columns);
  if (!Number.isFinite(rows.subRowVector(mean).norm()))
    throw new FuseError('invalid_argument', 'pcaCompute: the variance of data is too large for a double');
  const { sums, vectors } = componentsOf(rows);
  const variances = sums.map((sum) => sum / rows.rows);
  const kept = variances.slice(0, countFor(variances, given));
  const directions = kept.map((_, at) => {
    const vector = vectors.getColumn(at);
    const sign = Math.sign(vector.reduce((most, each) => (Math.abs(each) > Math.abs(most) * (1 + 1e-9) ? each : most)));
    return vector.map((each) => each * sign + 0);
  });
  return {
    mean: laidOut(ml.Matrix.rowVector(mean), samples),
    eigenvalues: columnOf(kept),
    eigenvectors: matOf(new ml.Matrix(directions)),
    samples,
  };
}

function operandsOf(name: string, data: unknown, pca: unknown): [Matrix, number[], Matrix, Pca['samples']] {
  const { mean, eigenvectors, samples } = checkRecord(`${name}: pca`, pca);
  const [basis, layout] = [matrixOf(`${name}: eigenvectors`, eigenvectors), layoutOf(name, samples)];
  return [samplesOf(name, data, layout), vectorOf(`${name}: mean`, mean, basis.columns), basis, layout];
}

/** The coordinates of samples along the components. */
export function pcaProject(data: Samples, pca: PcaBasis): Doubles {
  const [rows, mean, basis, layout] = operandsOf('pcaProject', data, pca);
  shaped('pcaProject: data, with a sample in each row,', rows, undefined, basis.columns);
  return laidOut(rows.subRowVector(mean).mmul(basis.transpose()), layout);
}

/** The samples that have some coordinates along the components. */
export function pcaBackProject(data: Samples, pca: PcaBasis): Doubles {
  const [rows, mean, basis, layout] = operandsOf('pcaBackProject', data, pca);
  shaped('pcaBackProject: data, with a sample in each row,', rows, undefined, basis.rows);
  return laidOut(rows.mmul(basis).addRowVector(mean), layout);
}
