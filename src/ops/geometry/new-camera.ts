// Camera matrices for the result of `undistort`.
import { checkFinite, checkFlag, checkOptions, invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { checkSize, type Rect, type Size } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { helper, type Helper } from '../helpers.js';
import { Camera } from '../support/lens.js';
import { checkShape } from '../support/matrices.js';
import type { MatrixLike } from '../support/types.js';

/** The options of {@link getOptimalNewCameraMatrix}. */
export interface NewCameraOptions {
  /** The size of the undistorted image. Default: `imageSize`. */
  readonly newImgSize?: Size;
  /** Whether the principal point goes to the middle, and the focal lengths keep their ratio. Default: false. */
  readonly centerPrincipalPoint?: boolean;
}

const copyOf = (cameraMatrix: unknown): number[][] =>
  checkShape('cameraMatrix', cameraMatrix, 3, 3).map((row) => [...row]);

/**
 * A copy of a camera matrix, or with `centerPrincipalPoint` one whose principal point is the middle of an image of `imgSize`.
 *
 * @opencv `getDefaultNewCameraMatrix`, which it equals bit for bit.
 * @example getDefaultNewCameraMatrix(camera)
 */
export const getDefaultNewCameraMatrix: Helper<
  [
    cameraMatrix: MatrixLike,
    options?: {
      /** The size of the image, which `centerPrincipalPoint` needs. Default: none. */
      readonly imgSize?: Size;
      /** Whether the principal point goes to the middle of `imgSize`. Default: false, which gives a copy. */
      readonly centerPrincipalPoint?: boolean;
    },
  ],
  number[][]
> = helper('getDefaultNewCameraMatrix', (cameraMatrix, options) => {
  const { imgSize, centerPrincipalPoint = false } = checkOptions(options, ['imgSize', 'centerPrincipalPoint']);
  const matrix = copyOf(cameraMatrix);
  if (!checkFlag('centerPrincipalPoint', centerPrincipalPoint)) return matrix;
  const { width, height } = checkSize('imgSize', imgSize);
  [matrix[0][2], matrix[1][2]] = [(width - 1) / 2, (height - 1) / 2];
  return matrix;
});

/** The image is probed at this many points along each side. */
const GRID = 9;
/** A bound that is whole but for rounding stays whole. */
const SLACK = 1e-6;

type Span = readonly [start: number, end: number];

/** Along x and y on the plane at a depth of 1, the stretch that the image fills, and the one that holds all of it. */
function spansOf(camera: Camera, { width, height }: Size): { inner: Span; outer: Span }[] {
  const rays = times(GRID, (row) =>
    times(GRID, (column) =>
      camera.roughRayOf([(column * (width - 1)) / (GRID - 1), (row * (height - 1)) / (GRID - 1)]),
    ),
  );
  return [0, 1].map((axis) => {
    const lines = times(GRID, (line) => times(GRID, (at) => (axis === 0 ? rays[at][line] : rays[line][at])[axis]));
    const inner = [Math.max(...lines[0]), Math.min(...lines[GRID - 1])] as const;
    if (!(inner[0] < inner[1])) throw new FuseError('invalid_argument', 'the lens leaves no rectangle of valid pixels');
    return { inner, outer: [Math.min(...lines.flat()), Math.max(...lines.flat())] };
  });
}

function checkSides(subject: string, value: unknown): Size {
  const size = checkSize(subject, value);
  if (size.width < 2 || size.height < 2) throw invalid(subject, 'at least 2 by 2', [size.width, size.height]);
  return size;
}

/**
 * The `newCameraMatrix` for {@link undistort} with which every pixel of the result is valid (`alpha` 0), every pixel of the source is
 * kept (1), or something between. `validPixROI` is the part of the result without gaps.
 *
 * @opencv `getOptimalNewCameraMatrix`, with which it agrees to rounding.
 * @example getOptimalNewCameraMatrix(camera, [-0.2, 0.05, 0, 0], { width: 96, height: 64 }, 1)
 */
export const getOptimalNewCameraMatrix: Helper<
  [
    cameraMatrix: MatrixLike,
    distCoeffs: readonly number[] | MatrixLike | null,
    imageSize: Size,
    alpha: number,
    options?: NewCameraOptions,
  ],
  { newCameraMatrix: number[][]; validPixROI: Rect }
> = helper('getOptimalNewCameraMatrix', (cameraMatrix, distCoeffs, imageSize, alpha, options) => {
  const { newImgSize = imageSize, centerPrincipalPoint = false } = checkOptions(options, [
    'newImgSize',
    'centerPrincipalPoint',
  ]);
  const isCentred = checkFlag('centerPrincipalPoint', centerPrincipalPoint);
  if (checkFinite('alpha', alpha) < 0 || alpha > 1) throw invalid('alpha', 'from 0 to 1', alpha);
  const matrix = copyOf(cameraMatrix);
  const spans = spansOf(new Camera('the camera', matrix, distCoeffs), checkSides('imageSize', imageSize));
  const { width, height } = checkSides('newImgSize', newImgSize);
  const lasts = [width - 1, height - 1];
  const mixed = (valueFor: (which: 'inner' | 'outer') => number): number =>
    valueFor('inner') * (1 - alpha) + valueFor('outer') * alpha;
  // The zoom that takes each end of each span to the edge of the result.
  const zooms = (which: 'inner' | 'outer'): number[] =>
    spans.flatMap((each, axis) => each[which].map((end) => lasts[axis] / 2 / Math.abs(end * matrix[axis][axis])));
  const zoom = mixed((which) => (which === 'inner' ? Math.max : Math.min)(...zooms(which)));
  const [[x, across], [y, down]] = spans.map((each, axis) => {
    const fitting = (which: 'inner' | 'outer'): number => lasts[axis] / (each[which][1] - each[which][0]);
    const focal = isCentred ? matrix[axis][axis] * zoom : mixed(fitting);
    const centre = isCentred ? lasts[axis] / 2 : mixed((which) => -fitting(which) * each[which][0]);
    [matrix[axis][axis], matrix[axis][2]] = [focal, centre];
    const [start, length] = [each.inner[0] * focal + centre, (each.inner[1] - each.inner[0]) * focal];
    const first = isCentred ? Math.ceil(start - SLACK) : Math.round(start);
    const end = first + (isCentred ? Math.floor(length + SLACK) : Math.round(length));
    return [Math.max(first, 0), Math.max(Math.min(end, lasts[axis] + 1) - Math.max(first, 0), 0)];
  });
  return { newCameraMatrix: matrix, validPixROI: { x, y, width: across, height: down } };
});
