// Bouguet's rectification: each camera turns halfway to the other, and then both turn until the baseline runs along an axis.
import { checkFinite, checkFlag, checkOptions, invalid } from '../../core/check.js';
import { joined, total } from '../../core/collections.js';
import { checkSize, type Rect, type Size } from '../../core/desc.js';
import type { DistortionCoefficients } from '../../ops/support/lens.js';
import { transpose } from '../../ops/support/matrices.js';
import type { MatrixLike } from '../../ops/support/types.js';
import { checkMatrix, type Matrix } from '../../ops/support/window.js';
import { applied, composed, dot, rotationOf, rotationVectorOf, scaled, type Vector } from '../camera.js';
import { doublesOf, vectorOf, type Doubles, type VectorLike } from '../operands.js';
import { spreadOf } from '../plane-map.js';
import { crossed } from '../products.js';
import { intrinsicsOf, Lens } from './lens.js';
import { degenerate } from './views.js';

/** The options of {@link stereoRectify}. */
export interface StereoRectifyOptions {
  /** With 0, every pixel of the results is valid, and with 1, every pixel of the sources is kept. Default: -1, for no zoom. */
  readonly alpha?: number;
  /** Whether both cameras get one principal point, so that what is far away has a disparity of 0. Default: true. */
  readonly zeroDisparity?: boolean;
  /** The size of the rectified images. Default: `imageSize`. */
  readonly newImageSize?: Size;
}

/** What {@link stereoRectify} gives. `writeStorage` takes it as it is. */
export interface Rectification {
  /** The first camera's `rotation` for `initUndistortRectifyMap`. */
  R1: Doubles;
  /** The second camera's. */
  R2: Doubles;
  /** The first camera's `newCameraMatrix`, a 3x4 projection. */
  P1: Doubles;
  /** The second camera's. It projects points of the first one's rectified frame. */
  P2: Doubles;
  /** The 4x4 matrix for `reprojectImageTo3D`. */
  Q: Doubles;
  /** The part of the first rectified image that has no gaps. */
  validPixROI1: Rect;
  /** That of the second. */
  validPixROI2: Rect;
}

/** Each side of an image is probed in this many steps. */
const STEPS = 8;

type Span = readonly [start: number, end: number];

/** Along x and y on the rectified plane at a depth of 1. */
interface Outline {
  /** What the image fills. */
  readonly inner: readonly Span[];
  /** What holds all of it. */
  readonly outer: readonly Span[];
}

/** Rays, as another camera in the same place has them. */
function turned(rays: Float64Array, [first, second, ahead]: Matrix): Float64Array {
  for (let at = 0; at < rays.length; at += 2) {
    const x = rays[at],
      y = rays[at + 1];
    const depth = ahead[0] * x + ahead[1] * y + ahead[2];
    if (!(depth > 0))
      throw degenerate('stereoRectify: one camera looks too nearly along the baseline for a plane to hold its image');
    rays[at] = (first[0] * x + first[1] * y + first[2]) / depth;
    rays[at + 1] = (second[0] * x + second[1] * y + second[2]) / depth;
  }
  return rays;
}

/** The mean of the image's corners. Any place near the middle would do, so it is OpenCV's to the last digits. */
function middleOf(lens: Lens, rotation: Matrix, { width, height }: Size): Vector {
  const corners = Float64Array.of(0, 0, width - 1, 0, 0, height - 1, width - 1, height - 1);
  const { x, y } = spreadOf(turned(lens.roughRaysOf(corners), rotation));
  return [x, y];
}

/** For each step, a point of the left, right, top and bottom side. */
function rimOf({ width, height }: Size): Float64Array {
  const pixels = new Float64Array(8 * (STEPS + 1));
  for (let step = 0, at = 0; step <= STEPS; step++) {
    for (let side = 0; side < 4; side++) {
      pixels[at++] = (width - 1) * (side < 2 ? side : step / STEPS);
      pixels[at++] = (height - 1) * (side < 2 ? step / STEPS : side - 2);
    }
  }
  return pixels;
}

function outlineOf(rays: Float64Array): Outline {
  const spanOf = (first: number, stride: number): Span => {
    let least = Infinity,
      most = -Infinity;
    for (let at = first; at < rays.length; at += stride) {
      least = Math.min(least, rays[at]);
      most = Math.max(most, rays[at]);
    }
    return [least, most];
  };
  return {
    inner: [0, 1].map((axis) => [spanOf(5 * axis, 8)[1], spanOf(5 * axis + 2, 8)[0]]),
    outer: [0, 1].map((axis) => spanOf(axis, 2)),
  };
}

function turnOf(subject: string, value: unknown): Vector {
  const isVector = Array.isArray(value) ? typeof value[0] === 'number' : ArrayBuffer.isView(value);
  const rows = isVector ? [] : checkMatrix(subject, value);
  if (rows.length !== 3 || rows[0].length !== 3) return rotationVectorOf(rotationOf(vectorOf(subject, value, 3)));
  const isOrthonormal = rows.every((a, i) => rows.every((b, j) => Math.abs(dot(a, b) - +(i === j)) < 0.01));
  if (!isOrthonormal || dot(rows[0], crossed(rows[1], rows[2])) < 0) throw invalid(subject, 'a rotation', rows);
  return rotationVectorOf(rows);
}

/** `axis` is that of the baseline, and `offset` the second camera's shift along it. */
function rotationsFor(turn: Vector, shift: Vector): { rotations: Matrix[]; axis: number; offset: number } {
  const half = rotationOf(scaled(turn, -0.5));
  const baseline = applied(half, shift);
  const axis = Math.abs(baseline[0]) > Math.abs(baseline[1]) ? 0 : 1;
  const sign = baseline[axis] > 0 ? 1 : -1;
  const normal = crossed(baseline, [sign * (1 - axis), sign * axis, 0]);
  const sine = Math.hypot(...normal);
  const level = rotationOf(scaled(normal, Math.atan2(sine, Math.abs(baseline[axis])) / (sine || 1)));
  const rotations = [composed(level, transpose(half)), composed(level, half)];
  return { rotations, axis, offset: sign * Math.hypot(...shift) };
}

/**
 * The rotations and projections with which a point lies on the same row of both images, or in the same column if one camera is above the
 * other. `R`, a matrix or a rotation vector, and `T` are those of {@link stereoCalibrate}.
 */
export function stereoRectify(
  cameraMatrix1: MatrixLike,
  distCoeffs1: DistortionCoefficients | null,
  cameraMatrix2: MatrixLike,
  distCoeffs2: DistortionCoefficients | null,
  imageSize: Size,
  R: VectorLike,
  T: VectorLike,
  options?: StereoRectifyOptions,
): Rectification {
  const [name, given] = ['stereoRectify', checkOptions(options, ['alpha', 'zeroDisparity', 'newImageSize'])];
  const alpha = checkFinite(`${name}: alpha`, given.alpha ?? -1);
  if (alpha !== -1 && (alpha < 0 || alpha > 1)) throw invalid(`${name}: alpha`, 'from 0 to 1, or -1', alpha);
  const isShared = checkFlag(`${name}: zeroDisparity`, given.zeroDisparity ?? true);
  const size = checkSize(`${name}: imageSize`, imageSize);
  const [sides, newSides] = [size, checkSize(`${name}: newImageSize`, given.newImageSize ?? size)].map(
    ({ width, height }) => [width, height],
  );
  const cameras = [
    intrinsicsOf(name, cameraMatrix1, distCoeffs1, '1'),
    intrinsicsOf(name, cameraMatrix2, distCoeffs2, '2'),
  ];
  const { rotations, axis, offset } = rotationsFor(turnOf(`${name}: R`, R), vectorOf(`${name}: T`, T, 3));
  if (offset === 0) throw degenerate(`${name}: T is 0, so the cameras have no baseline`);
  const lenses = cameras.map((camera) => new Lens(camera));
  const middles = lenses.map((lens, at) => middleOf(lens, rotations[at], size));
  const rim = rimOf(size);
  const outlines = lenses.map((lens, at) => outlineOf(turned(lens.raysOf(rim), rotations[at])));

  const plain = (total(cameras.map((camera) => camera[1 - axis])) / 2) * (newSides[1 - axis] / sides[1 - axis]);
  const centres = middles.map((middle) =>
    middle.map((own, each) => {
      const place = isShared || each !== axis ? (middles[0][each] + middles[1][each]) / 2 : own;
      return (((sides[each] - 1) / 2 - plain * place) * newSides[each]) / sides[each];
    }),
  );
  // The focal lengths that take each end of each span to the edge of the result.
  const reaching = (which: 'inner' | 'outer'): number[] =>
    joined(outlines, (outline, camera) =>
      joined(outline[which], ([start, end], each) => {
        const centre = centres[camera][each];
        return [-centre / start, (newSides[each] - 1 - centre) / end];
      }),
    );
  const focal =
    alpha < 0 ? plain : (1 - alpha) * Math.max(...reaching('inner')) + alpha * Math.min(...reaching('outer'));
  if (!(focal > 0 && focal < Infinity))
    throw degenerate(`${name}: no zoom meets this alpha, as the views overlap too little`);

  const [P1, P2] = centres.map(([x, y], camera) =>
    doublesOf([
      [focal, 0, x, axis === 0 && camera === 1 ? focal * offset : 0],
      [0, focal, y, axis === 1 && camera === 1 ? focal * offset : 0],
      [0, 0, 1, 0],
    ]),
  );
  const [validPixROI1, validPixROI2] = outlines.map(({ inner }, camera) => {
    const [[x, width], [y, height]] = inner.map(([start, end], each) => {
      const first = Math.max(Math.ceil(start * focal + centres[camera][each] - 1e-6), 0);
      const last = Math.min(Math.floor(end * focal + centres[camera][each] + 1e-6), newSides[each] - 1);
      return last < first ? [0, 0] : [first, last + 1 - first];
    });
    return { x, y, width, height };
  });
  const Q = doublesOf([
    [1, 0, 0, -centres[0][0]],
    [0, 1, 0, -centres[0][1]],
    [0, 0, 0, focal],
    [0, 0, -1 / offset, (centres[0][axis] - centres[1][axis]) / offset + 0],
  ]);
  return { R1: doublesOf(rotations[0]), R2: doublesOf(rotations[1]), P1, P2, Q, validPixROI1, validPixROI2 };
}
