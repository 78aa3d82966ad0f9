// OpenCV's camera once more, with the slopes that a descent needs, and without an array for each point.
import { invalid } from '../../core/check.js';
import { distortion, tiltOf } from '../../ops/support/lens.js';
import { checkShape } from '../../ops/support/matrices.js';
import { isRosMatrix, type Matrix } from '../../ops/support/window.js';
import type { Vector } from '../camera.js';

/** A camera's numbers, in the order of OpenCV's `stdDeviationsIntrinsics`. */
// prettier-ignore
export const SLOT = { fx: 0, fy: 1, cx: 2, cy: 3, k1: 4, k2: 5, p1: 6, p2: 7, k3: 8, k4: 9, k5: 10, k6: 11, s1: 12, tauX: 16, tauY: 17 };
export const SLOTS = 18;

/** None stand for an ideal lens. */
export function coefficientsOf(subject: string, value: unknown): Vector {
  const isEmpty = (Array.isArray(value) && value.length === 0) || (isRosMatrix(value) && value.cols === 0);
  return value === undefined || value === null || isEmpty ? [] : (distortion.parse(subject, value) as Vector);
}

/** `which` tells the cameras of a pair apart in errors. */
export function intrinsicsOf(name: string, cameraMatrix: unknown, distCoeffs: unknown, which = ''): number[] {
  const subject = `${name}: cameraMatrix${which}`;
  const [[fx, , cx], [, fy, cy]] = checkShape(subject, cameraMatrix, 3, 3);
  if (!(fx > 0 && fy > 0)) throw invalid(subject, 'a matrix with positive focal lengths', [fx, fy]);
  return [fx, fy, cx, cy, ...coefficientsOf(`${name}: distCoeffs${which}`, distCoeffs)];
}

export const cameraMatrixOf = ([fx, fy, cx, cy]: Vector): Matrix => [
  [fx, 0, cx],
  [0, fy, cy],
  [0, 0, 1],
];

const TILT_STEP = 1e-6;

export class Lens {
  readonly values = new Float64Array(SLOTS);
  /** The last pixel. */
  u = 0.5;
  v = 0.5;
  /** Its slopes along the plane at a depth of 1. */
  ux = 0.5;
  uy = 0.5;
  vx = 0.5;
  vy = 0.5;
  #radial = 0.5;
  #isBent = true;
  /** The homography of a tilted sensor, and its slopes along both angles. */
  #tilt: readonly Vector[] | undefined;

  constructor(values: Vector) {
    this.values.set(values);
    this.retilt(false);
    this.#isBent = values.some((each, slot) => slot >= SLOT.k1 && each !== 0);
  }

  /** To be called when the angles have changed. */
  retilt(isFitted: boolean): void {
    const [x, y] = [this.values[SLOT.tauX], this.values[SLOT.tauY]];
    const slopeAlong = (dx: number, dy: number): Vector => {
      const before = tiltOf(x - dx, y - dy).flat();
      return tiltOf(x + dx, y + dy)
        .flat()
        .map((after, at) => (after - before[at]) / (2 * TILT_STEP));
    };
    const isTilted = isFitted || x !== 0 || y !== 0;
    this.#tilt = isTilted ? [tiltOf(x, y).flat(), slopeAlong(TILT_STEP, 0), slopeAlong(0, TILT_STEP)] : undefined;
  }

  /** As `project`, for a lens whose numbers have not changed. */
  aim(x: number, y: number): void {
    if (this.#isBent) {
      this.project(x, y);
      return;
    }
    this.u = (this.ux = this.values[SLOT.fx]) * x + this.values[SLOT.cx];
    this.v = (this.vy = this.values[SLOT.fy]) * y + this.values[SLOT.cy];
    this.uy = this.vx = 0;
  }

  /** From the plane at a depth of 1. `slopes` gets those of `u` along each of the camera's numbers, and then those of `v`. */
  project(x: number, y: number, slopes?: Float64Array): void {
    const k = this.values;
    const r2 = x * x + y * y,
      xy = 2 * x * y;
    const below = 1 / (1 + r2 * (k[9] + r2 * (k[10] + r2 * k[11])));
    const radial = (1 + r2 * (k[4] + r2 * (k[5] + r2 * k[8]))) * below;
    const rise = (k[4] + r2 * (2 * k[5] + 3 * r2 * k[8]) - radial * (k[9] + r2 * (2 * k[10] + 3 * r2 * k[11]))) * below;
    const bentX = x * radial + k[6] * xy + k[7] * (r2 + 2 * x * x) + r2 * (k[12] + r2 * k[13]),
      bentY = y * radial + k[6] * (r2 + 2 * y * y) + k[7] * xy + r2 * (k[14] + r2 * k[15]);
    // Twice the slopes along r2.
    const outX = 2 * (x * rise + k[7] + k[12] + 2 * r2 * k[13]),
      outY = 2 * (y * rise + k[6] + k[14] + 2 * r2 * k[15]);
    const xByX = radial + x * (outX + 4 * k[7]) + 2 * k[6] * y,
      xByY = y * outX + 2 * k[6] * x,
      yByX = x * outY + 2 * k[7] * y,
      yByY = radial + y * (outY + 4 * k[6]) + 2 * k[7] * x;

    // The place on the sensor, and the pixel's slopes along the bent point.
    let sensorX = bentX,
      sensorY = bentY,
      a = k[0],
      b = 0,
      c = 0,
      d = k[1];
    if (this.#tilt) {
      const h = this.#tilt[0];
      const scale = 1 / (h[6] * bentX + h[7] * bentY + h[8]);
      sensorX = (h[0] * bentX + h[1] * bentY + h[2]) * scale;
      sensorY = (h[3] * bentX + h[4] * bentY + h[5]) * scale;
      a = k[0] * (h[0] - sensorX * h[6]) * scale;
      b = k[0] * (h[1] - sensorX * h[7]) * scale;
      c = k[1] * (h[3] - sensorY * h[6]) * scale;
      d = k[1] * (h[4] - sensorY * h[7]) * scale;
      for (let angle = 0; slopes && angle < 2; angle++) {
        const g = this.#tilt[1 + angle];
        const last = g[6] * bentX + g[7] * bentY + g[8];
        slopes[SLOT.tauX + angle] = k[0] * (g[0] * bentX + g[1] * bentY + g[2] - sensorX * last) * scale;
        slopes[SLOTS + SLOT.tauX + angle] = k[1] * (g[3] * bentX + g[4] * bentY + g[5] - sensorY * last) * scale;
      }
    }
    this.#radial = radial;
    this.u = k[0] * sensorX + k[2];
    this.v = k[1] * sensorY + k[3];
    this.ux = a * xByX + b * yByX;
    this.uy = a * xByY + b * yByY;
    this.vx = c * xByX + d * yByX;
    this.vy = c * xByY + d * yByY;
    if (!slopes) return;

    slopes[SLOT.fx] = sensorX;
    slopes[SLOTS + SLOT.fy] = sensorY;
    slopes[SLOT.cx] = slopes[SLOTS + SLOT.cy] = 1;
    for (let at = 0; at <= SLOTS; at += SLOTS) {
      const alongX = at === 0 ? a : c,
        alongY = at === 0 ? b : d;
      const outward = (alongX * x + alongY * y) * r2 * below;
      slopes[at + 4] = outward;
      slopes[at + 5] = outward * r2;
      slopes[at + 6] = alongX * xy + alongY * (r2 + 2 * y * y);
      slopes[at + 7] = alongX * (r2 + 2 * x * x) + alongY * xy;
      slopes[at + 8] = outward * r2 * r2;
      slopes[at + 9] = -outward * radial;
      slopes[at + 10] = -outward * radial * r2;
      slopes[at + 11] = -outward * radial * r2 * r2;
      slopes[at + 12] = alongX * r2;
      slopes[at + 13] = alongX * r2 * r2;
      slopes[at + 14] = alongY * r2;
      slopes[at + 15] = alongY * r2 * r2;
    }
  }

  /** Where the rays of pixels meet the plane at a depth of 1, by Newton's method. Past the lens's fold, it is the nearest that was met. */
  raysOf(pixels: Float64Array): Float64Array {
    const [fx, fy, cx, cy] = this.values;
    const rays = new Float64Array(pixels.length);
    const rounds = this.#isBent ? 20 : 0;
    for (let at = 0; at < pixels.length; at += 2) {
      let x = (rays[at] = (pixels[at] - cx) / fx),
        y = (rays[at + 1] = (pixels[at + 1] - cy) / fy);
      for (let round = 0, least = Infinity; round < rounds; round++) {
        this.project(x, y);
        const missU = pixels[at] - this.u,
          missV = pixels[at + 1] - this.v,
          area = this.ux * this.vy - this.uy * this.vx;
        if (!(area > 0 && missU * missU + missV * missV < least)) break;
        least = missU * missU + missV * missV;
        const stepX = (this.vy * missU - this.uy * missV) / area,
          stepY = (this.ux * missV - this.vx * missU) / area;
        // A step this short leaves about its square, so it needs no check.
        const isLast = stepX * stepX + stepY * stepY < 1e-12;
        rays[at] = isLast ? x + stepX : x;
        rays[at + 1] = isLast ? y + stepY : y;
        if (isLast) break;
        x += stepX;
        y += stepY;
      }
    }
    return rays;
  }

  /** The same by OpenCV's five rounds of substitution, which fall a little short under a strong lens. */
  roughRaysOf(pixels: Float64Array): Float64Array {
    const [fx, fy, cx, cy] = this.values;
    const rays = pixels.map((place, at) => (at % 2 === 0 ? (place - cx) / fx : (place - cy) / fy));
    for (let at = 0; at < pixels.length; at += 2) {
      let x = rays[at],
        y = rays[at + 1],
        round = 0;
      for (; round < 5; round++) {
        this.project(x, y);
        if (!(this.#radial > 0)) break;
        x += (pixels[at] - this.u) / (fx * this.#radial);
        y += (pixels[at + 1] - this.v) / (fy * this.#radial);
      }
      if (round < 5) continue;
      rays[at] = x;
      rays[at + 1] = y;
    }
    return rays;
  }
}
