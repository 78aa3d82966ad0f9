// OpenCV's model of a lens.
import { invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { tabular, type Arg } from '../../graph/args.js';
import { checkShape, inverse, multiply } from './matrices.js';
import type { MatrixOperand, NumbersOperand } from './types.js';
import { isRosMatrix, vector, type Matrix } from './window.js';

/** OpenCV's order: k1, k2, p1, p2, then optionally k3; k4, k5, k6; s1 to s4; and the sensor's two tilts. */
export type DistortionCoefficients = NumbersOperand | MatrixOperand;

export const distortion: Arg<readonly number[]> = tabular(
  (subject, value) => {
    const coefficients = vector.parse(subject, value) as number[];
    if (![4, 5, 8, 12, 14].includes(coefficients.length))
      throw invalid(subject, '4, 5, 8, 12 or 14 numbers', coefficients);
    return coefficients;
  },
  [0, 0, 0, 0],
);

/** The projection onto a sensor that is tilted about x and then y. */
export function tiltOf(tiltX: number, tiltY: number): Matrix {
  const [cosX, sinX, cosY, sinY] = [Math.cos(tiltX), Math.sin(tiltX), Math.cos(tiltY), Math.sin(tiltY)];
  const turn = multiply(
    [
      [cosY, 0, -sinY],
      [0, 1, 0],
      [sinY, 0, cosY],
    ],
    [
      [1, 0, 0],
      [0, cosX, sinX],
      [0, -sinX, cosX],
    ],
  );
  return multiply(
    [
      [turn[2][2], 0, -turn[0][2]],
      [0, turn[2][2], -turn[1][2]],
      [0, 0, 1],
    ],
    turn,
  );
}

type Vector = readonly number[];

/** A point under a homography. */
export function mapped(matrix: Matrix, [x, y]: Vector): Vector {
  const [u, v, w] = matrix.map((row) => row[0] * x + row[1] * y + row[2]);
  return [u / w, v / w];
}

const NEWTON_STEPS = 30;
const ROUGH_STEPS = 5;

export class Camera {
  readonly #lens: Vector;
  readonly #toPixels: Matrix;
  readonly #fromPixels: Matrix;

  constructor(name: string, cameraMatrix: unknown, distCoeffs: unknown) {
    const [[fx, , cx], [, fy, cy]] = checkShape(`${name}: cameraMatrix`, cameraMatrix, 3, 3);
    const listed = isRosMatrix(distCoeffs) && distCoeffs.cols === 0 ? distCoeffs.data : (distCoeffs ?? []);
    const isIdeal = Array.isArray(listed) && listed.length === 0;
    const given = isIdeal ? [] : (distortion.parse(`${name}: distCoeffs`, distCoeffs) as Vector);
    this.#lens = times(14, (at) => given[at] ?? 0);
    this.#toPixels = multiply(
      [
        [fx, 0, cx],
        [0, fy, cy],
        [0, 0, 1],
      ],
      tiltOf(this.#lens[12], this.#lens[13]),
    );
    this.#fromPixels = inverse(`${name}: cameraMatrix`, this.#toPixels);
  }

  /** Of a point in the camera's own frame. */
  pixelOf([x, y, z]: Vector): Vector {
    return mapped(this.#toPixels, this.#bent(x / (z || 1), y / (z || 1)));
  }

  /** Where a pixel's ray meets the plane at a depth of 1, by Newton's method. It is NaN if no ray is bent to that pixel. */
  rayOf(pixel: Vector): Vector {
    const [u, v] = mapped(this.#fromPixels, pixel);
    let [x, y] = [u, v];
    for (let count = 0; count < NEWTON_STEPS; count++) {
      const here = this.#bent(x, y);
      const [missX, missY, step] = [u - here[0], v - here[1], 1e-7];
      if (Math.hypot(missX, missY) < 1e-13 * (1 + Math.hypot(u, v))) return [x, y];
      const [[a, c], [b, d]] = [this.#bent(x + step, y), this.#bent(x, y + step)].map((there) =>
        there.map((each, axis) => (each - here[axis]) / step),
      );
      // Past the fold of the lens, a solution would be a ghost.
      if (!(a * d - b * c > 0)) break;
      x += (d * missX - b * missY) / (a * d - b * c);
      y += (a * missY - c * missX) / (a * d - b * c);
    }
    return [NaN, NaN];
  }

  /** The same by OpenCV's few rounds of substitution. They fall short under a strong lens, but give an answer past its fold too. */
  roughRayOf(pixel: Vector): Vector {
    const [u, v] = mapped(this.#fromPixels, pixel);
    let [x, y] = [u, v];
    for (let count = 0; count < ROUGH_STEPS; count++) {
      const [radial, [bentX, bentY]] = [this.#radial(x * x + y * y), this.#bent(x, y)];
      if (!(radial > 0)) return [u, v];
      x += (u - bentX) / radial;
      y += (v - bentY) / radial;
    }
    return [x, y];
  }

  #radial(r2: number): number {
    const [k1, k2, , , k3, k4, k5, k6] = this.#lens;
    return (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
  }

  #bent(x: number, y: number): Vector {
    const [, , p1, p2, , , , , s1, s2, s3, s4] = this.#lens;
    const r2 = x * x + y * y;
    const radial = this.#radial(r2);
    return [
      x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2),
      y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + r2 * (s3 + r2 * s4),
    ];
  }
}
