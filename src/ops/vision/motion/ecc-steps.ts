// The steps of Evangelidis and Psarakis's ECC, given the sums over the pixels. Each kind of motion says how the warped image
// changes with its parameters, in factors, so that equal products are summed once.
import { times, total } from '../../../core/collections.js';
import { solve } from '../../support/matrices.js';
import type { Matrix } from '../../support/window.js';

export const MOTION_TYPES = ['translation', 'euclidean', 'affine', 'homography'] as const;

/** What a warp may do: shift, shift and turn, any affine map, or any perspective one. */
export type MotionType = (typeof MOTION_TYPES)[number];

/**
 * A value at each pixel of the template. `dx` and `dy` are the slopes of the warped image, `turn` is its change with the
 * angle, and `depth` with the divisor of a homography. `inside` is 1 where a pixel counts; the others but `x` and `y` are
 * 0 elsewhere.
 */
export type Factor = 'inside' | 'template' | 'image' | 'dx' | 'dy' | 'turn' | 'depth' | 'x' | 'y';

export type Product = readonly Factor[];

const AFFINE: Product[] = [['dx', 'x'], ['dx', 'y'], ['dx'], ['dy', 'x'], ['dy', 'y'], ['dy']];

/** The columns of the Jacobian. The last two follow the matrix row by row. */
const COLUMNS: Readonly<Record<MotionType, readonly Product[]>> = {
  translation: [['dx'], ['dy']],
  euclidean: [['dx'], ['dy'], ['turn']],
  affine: AFFINE,
  homography: [...AFFINE, ['depth', 'x'], ['depth', 'y']],
};

const ORDER: Product = ['inside', 'template', 'image', 'dx', 'dy', 'turn', 'depth', 'x', 'y'];

function productOf(a: Product, b: Product): Product {
  const factors = [...a, ...b].filter((factor) => factor !== 'inside');
  return factors.length === 0 ? ['inside'] : factors.sort((p, q) => ORDER.indexOf(p) - ORDER.indexOf(q));
}

const IMAGES: Product[] = [['inside'], ['template'], ['image']];

/** The products to sum, and for each pair of the images and the columns, the place of its sum among them. */
export function productsFor(motion: MotionType): { products: Product[]; places: number[][] } {
  const vectors = [...IMAGES, ...COLUMNS[motion]];
  const names = vectors.map((a) => vectors.map((b) => productOf(a, b).join()));
  const distinct = [...new Set(names.flat())].sort();
  return {
    products: distinct.map((name) => name.split(',') as Factor[]),
    places: names.map((row) => row.map((name) => distinct.indexOf(name))),
  };
}

/** Keeps a direction that the image says nothing about, as along stripes, where it is. */
const DAMPING = 1e-7;

/** The sums are of `f32` terms, so a variance that is a smaller share of its sum of squares is rounding. */
const LEAST_VARIANCE = 1e-6;

function moved(warp: Matrix, motion: MotionType, change: readonly number[]): number[][] {
  if (motion === 'affine' || motion === 'homography')
    return warp.map((row, y) => row.map((value, x) => value + (change.at(3 * y + x) ?? 0)));
  const [[a, b, x], [c, d, y]] = warp;
  const angle = Math.atan2(c, a) + (change.at(2) ?? 0);
  const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
  return [
    [...(motion === 'euclidean' ? [cosine, 0 - sine] : [a, b]), x + change[0]],
    [...(motion === 'euclidean' ? [sine, cosine] : [c, d]), y + change[1]],
  ];
}

/**
 * The correlation under `warp` and a better warp, from the sums of all products of the images and the columns. There is
 * none for a flat image, or where a step would seek the least correlation.
 */
export function stepFrom(
  warp: Matrix,
  motion: MotionType,
  sums: Matrix,
): { correlation: number; warp: number[][] } | undefined {
  const [[count], , , ...columns] = sums;
  const centred = (a: number, b: number): number => sums[a][b] - (sums[0][a] * sums[0][b]) / count;
  const [templates, images, both] = [centred(1, 1), centred(2, 2), centred(1, 2)];
  const hasContrast = templates > LEAST_VARIANCE * sums[1][1] && images > LEAST_VARIANCE * sums[2][2];
  if (!hasContrast || !sums.flat().every(Number.isFinite)) return undefined;
  const hessian = columns.map((row, y) => row.slice(3).map((sum, x) => (x === y ? sum * (1 + DAMPING) || 1 : sum)));
  const projections = times(columns.length, (column) => [centred(1, 3 + column), centred(2, 3 + column)]);
  let solved: Matrix;
  try {
    solved = solve('the Hessian', hessian, projections);
  } catch {
    return undefined;
  }
  const explained = (which: number): number => total(solved.map((row, at) => row[1] * projections[at][which]));
  const agreement = both - explained(0);
  if (!(agreement > 0)) return undefined;
  const gain = (images - explained(1)) / agreement;
  const change = solved.map(([template, image]) => gain * template - image);
  return { correlation: Math.min(both / Math.sqrt(templates * images), 1), warp: moved(warp, motion, change) };
}
