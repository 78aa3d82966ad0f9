// Maps for `remap`: for each pixel of a result, where in the source it comes from. They fuse with the remap that reads them.
import type { Rect, Size } from '../../core/desc.js';
import {
  flag,
  image,
  integer,
  numeric,
  optional,
  positive,
  size,
  tabular,
  withDefault,
  type Arg,
} from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import { movingSize, shapeOfSides, type SizeOperand } from '../../graph/geometry-args.js';
import type { Computed, NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { positionIn } from '../../ir/language.js';
import type { Shape } from '../../ir/shapes.js';
import { linkSampling } from '../../stages/links.js';
import { cosineAndSine } from '../support/elementary.js';
import { distortion, tiltOf, type DistortionCoefficients } from '../support/lens.js';
import { checkProjection, identity, inverse, matrix3, multiply } from '../support/matrices.js';
import {
  applied,
  backwardRows,
  checkInvertible,
  constantRows,
  projected,
  warpMatrix,
  type WarpMatrix,
} from '../support/projection.js';
import type { MatrixOperand, SameFormat } from '../support/types.js';
import type { Matrix } from '../support/window.js';
import { sampled, sampledFormat, SAMPLING, type RemapOptions } from './warp.js';

/** The two maps that {@link remap} takes. */
export interface Maps {
  mapX: GMat<'f32', 1>;
  mapY: GMat<'f32', 1>;
}

const MAPS = { mapX: 'image', mapY: 'image' } as const;
const COORDINATE = { depth: 'f32', channels: 1 } as const;
const FORMATS = { mapX: COORDINATE, mapY: COORDINATE };

const named = ([mapX, mapY]: readonly Expr[]): Record<string, Expr> => ({ mapX, mapY });

/** The signature of {@link buildWarpAffineMaps} and {@link buildWarpPerspectiveMaps}. */
export type MatrixMapsOp = (
  matrix: WarpMatrix,
  size: SizeOperand,
  options?: {
    /** Whether the matrix takes the result's coordinates to the source's, rather than the reverse. Default: false. */
    readonly inverse?: boolean;
  },
) => Maps;

function matrixMaps(name: string, rows: 2 | 3): MatrixMapsOp {
  return defineMultiOp({
    name,
    links: [linkSampling],
    args: { matrix: warpMatrix(rows), size: movingSize },
    options: { inverse: withDefault(flag, false) },
    returns: MAPS,
    format(args) {
      checkInvertible(args);
      return FORMATS;
    },
    size: (args) => shapeOfSides(args.size),
    define(args, stages) {
      const { x, y } = positionIn(shapeOfSides(args.size));
      return named(projected(backwardRows(stages, args.matrix, rows, args.inverse), x, y));
    },
  });
}

/**
 * The maps of {@link warpAffine}.
 *
 * @opencv `cuda::buildWarpAffineMaps`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example buildWarpAffineMaps([[1, 0.2, 0], [0, 1, 0]], { width: 64, height: 48 })
 */
export const buildWarpAffineMaps: MatrixMapsOp = matrixMaps('buildWarpAffineMaps', 2);

/**
 * The maps of {@link warpPerspective}.
 *
 * @opencv `cuda::buildWarpPerspectiveMaps`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example buildWarpPerspectiveMaps([[1, 0, 0], [0, 1, 0], [0.001, 0, 1]], { width: 64, height: 48 })
 */
export const buildWarpPerspectiveMaps: MatrixMapsOp = matrixMaps('buildWarpPerspectiveMaps', 3);

/**
 * Maps that project a camera's image onto a panorama's surface. `area` is the part of the surface to cover, whose corner may
 * be negative, and `scale` its pixels for each radian. What lies behind the camera maps to `(-1, -1)`.
 */
export type SurfaceMapsOp = (
  area: Computed<Rect>,
  cameraMatrix: MatrixOperand,
  rotation: MatrixOperand,
  scale: NumberOperand,
) => Maps;

const signedRect: Arg<Rect> = numeric(
  (subject, value) => {
    const corner = (key: 'x' | 'y'): number =>
      integer(-(2 ** 24), 2 ** 24).parse(`${subject}.${key}`, (value as Rect)[key]) as number;
    return { ...(size.parse(subject, value) as Size), x: corner('x'), y: corner('y') };
  },
  { x: 0, y: 0, width: 1, height: 1 },
);

function surfaceMaps(name: string, rayAt: (u: Expr, v: Expr) => [Expr, Expr, Expr?]): SurfaceMapsOp {
  return defineMultiOp({
    name,
    links: [linkSampling],
    args: { area: signedRect, cameraMatrix: matrix3, rotation: matrix3, scale: positive },
    returns: MAPS,
    format({ rotation }) {
      inverse('rotation', rotation);
      return FORMATS;
    },
    size: ({ area }) => area,
    define({ area, cameraMatrix, rotation, scale }) {
      const { x, y } = positionIn(area);
      const ray = rayAt(
        x
          .add(area.x)
          .to('f32')
          .mul(1 / scale),
        y
          .add(area.y)
          .to('f32')
          .mul(1 / scale),
      );
      const [u, v, w] = applied(constantRows(multiply(cameraMatrix, inverse('rotation', rotation))), ray);
      return named([u, v].map((coordinate) => w.gt(0).select(coordinate.div(w), -1)));
    },
  });
}

/**
 * For a plane.
 *
 * @opencv `detail::PlaneWarper`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example buildWarpPlaneMaps({ x: -32, y: -24, width: 64, height: 48 }, camera, Mat.eye(3), 100)
 */
export const buildWarpPlaneMaps: SurfaceMapsOp = surfaceMaps('buildWarpPlaneMaps', (u, v) => [u, v]);

/**
 * For a cylinder around the vertical axis.
 *
 * @opencv `detail::CylindricalWarper`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example buildWarpCylindricalMaps({ x: -32, y: -24, width: 64, height: 48 }, camera, Mat.eye(3), 100)
 */
export const buildWarpCylindricalMaps: SurfaceMapsOp = surfaceMaps('buildWarpCylindricalMaps', (u, v) => {
  const [cosine, sine] = cosineAndSine(u, false);
  return [sine, v, cosine];
});

/**
 * For a sphere, with row 0 at its upper pole.
 *
 * @opencv `detail::SphericalWarper`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example buildWarpSphericalMaps({ x: -32, y: 130, width: 64, height: 48 }, camera, Mat.eye(3), 100)
 */
export const buildWarpSphericalMaps: SurfaceMapsOp = surfaceMaps('buildWarpSphericalMaps', (u, v) => {
  const [[cosU, sinU], [cosV, sinV]] = [u, v].map((angle) => cosineAndSine(angle, false));
  return [sinV.mul(sinU), cosV.mul(-1), sinV.mul(cosU)];
});

interface Camera {
  readonly cameraMatrix: Matrix;
  readonly distCoeffs: readonly number[];
  readonly newCameraMatrix: Matrix | undefined;
  readonly rotation?: Matrix;
}

function raysOf({ cameraMatrix, newCameraMatrix, rotation = identity(3) }: Camera): Matrix {
  return inverse(
    newCameraMatrix ? 'newCameraMatrix * rotation' : 'cameraMatrix * rotation',
    multiply(newCameraMatrix ?? cameraMatrix, rotation),
  );
}

/** Where the lens puts the ray of each ideal pixel. */
function distorted(camera: Camera, result: Shape): Expr[] {
  const position = positionIn(result);
  const [x, y] = projected(constantRows(raysOf(camera)), position.x, position.y);
  const [k1, k2, p1, p2, k3 = 0, k4 = 0, k5 = 0, k6 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, tiltX = 0, tiltY = 0] =
    camera.distCoeffs as [number, number, number, number, ...(number | undefined)[]];
  const r2 = x.mul(x).add(y.mul(y));
  const inR2 = (...coefficients: number[]): Expr =>
    coefficients.reduceRight((sum, coefficient) => sum.mul(r2).add(coefficient), constant(0, 'f32'));
  const radial = inR2(1, k1, k2, k3).div(inR2(1, k4, k5, k6));
  const skew = x.mul(y).mul(2);
  const bent = (own: Expr, across: number, along: number, ...prism: number[]): Expr =>
    own
      .mul(radial)
      .add(skew.mul(across))
      .add(own.mul(own).mul(2).add(r2).mul(along))
      .add(inR2(0, ...prism));
  const [[fx, , cx], [, fy, cy]] = camera.cameraMatrix;
  const toPixels = multiply(
    [
      [fx, 0, cx],
      [0, fy, cy],
      [0, 0, 1],
    ],
    tiltOf(tiltX, tiltY),
  );
  return projected(
    constantRows(tiltX === 0 && tiltY === 0 ? toPixels.slice(0, 2) : toPixels),
    bent(x, p1, p2, s1, s2),
    bent(y, p2, p1, s3, s4),
  );
}

const projection: Arg<Matrix> = tabular(checkProjection, identity(3));

/** The options of {@link undistort}. */
export interface UndistortOptions {
  /** The camera matrix of the result, or its 3x4 projection. Default: the source's. */
  readonly newCameraMatrix?: MatrixOperand;
}

/**
 * The maps that undo a lens's distortion and, with `rotation`, rectify one image of a stereo pair.
 *
 * @opencv `initUndistortRectifyMap`, with which it agrees to rounding.
 * @example initUndistortRectifyMap(camera, [-0.2, 0.05, 0, 0], size(rgb))
 */
export const initUndistortRectifyMap: (
  cameraMatrix: MatrixOperand,
  distCoeffs: DistortionCoefficients,
  size: SizeOperand,
  options?: UndistortOptions & {
    /** The 3x3 rotation that rectifies the camera. Default: none. */
    readonly rotation?: MatrixOperand;
  },
) => Maps = defineMultiOp({
  name: 'initUndistortRectifyMap',
  args: { cameraMatrix: matrix3, distCoeffs: distortion, size: movingSize },
  options: { rotation: optional(matrix3), newCameraMatrix: optional(projection) },
  returns: MAPS,
  format(camera) {
    raysOf(camera);
    return FORMATS;
  },
  size: (args) => shapeOfSides(args.size),
  define: (camera) => named(distorted(camera, shapeOfSides(camera.size))),
});

/**
 * Undoes a lens's distortion. Positions may differ from OpenCV's by a 32nd of a pixel.
 *
 * @opencv `undistort`
 * @example undistort(rgb, camera, [-0.2, 0.05, 0, 0])
 */
export const undistort: SameFormat<
  [cameraMatrix: MatrixOperand, distCoeffs: DistortionCoefficients, options?: UndistortOptions & RemapOptions]
> = defineOp({
  name: 'undistort',
  links: [linkSampling],
  args: { src: image, cameraMatrix: matrix3, distCoeffs: distortion },
  options: { newCameraMatrix: optional(projection), ...SAMPLING },
  format(args) {
    raysOf(args);
    return sampledFormat(args);
  },
  define: (args, stages, result) => sampled(stages, result, args, distorted(args, result)),
});
