import { describe, expect, test } from 'vitest';
import * as l from '../../src/linalg.js';
import { parseStorage, stringifyStorage } from '../../src/storage.js';
import {
  applied,
  BOARD,
  CAMERA,
  dice,
  LENS,
  listOf,
  moved,
  posesOf,
  rotationOf,
  rowsOf,
  seen,
  SIZE,
  type Pose,
} from '../support/cameras.js';
import { expectFailure } from '../support/helpers.js';
import { near } from '../support/opencv.js';

const [SECOND, SECOND_LENS] = [
  [
    [590, 0, 310],
    [0, 596, 250],
    [0, 0, 1],
  ],
  [-0.2, 0.06, -0.001, 0.001, 0],
];
const RIG: Pose = { rvec: [0.02, 0.06, -0.03], tvec: [-1.5, 0.1, 0.2] };
const KNOWN = { cameraMatrix1: CAMERA, distCoeffs1: LENS, cameraMatrix2: SECOND, distCoeffs2: SECOND_LENS };

const poses = posesOf(5);
const boards = poses.map(() => BOARD);
const secondViews = (noise = 0, camera = SECOND) =>
  poses.flatMap((pose, seed) =>
    seen([RIG], { noise, seed, camera, lens: SECOND_LENS, board: BOARD.map((point) => moved(point, pose)) }),
  );

describe('stereoCalibrate', () => {
  const [left, right] = [seen(poses), secondViews()];

  test.each([
    ['known', KNOWN],
    ['unknown', {}],
  ])('it finds the rig of %s cameras', (_, options) => {
    const found = l.stereoCalibrate(boards, left, right, SIZE, options);
    expect([found.rms, rowsOf(found.R), listOf(found.T)]).toEqual(near([0, rotationOf(RIG.rvec), RIG.tvec], 1e-7));
    expect([found.cameraMatrix1, found.cameraMatrix2, found.distCoeffs2].map(rowsOf)).toEqual(
      near([CAMERA, SECOND, [SECOND_LENS]], 1e-5),
    );
    expect(found.tvecs.map(listOf)).toEqual(
      near(
        poses.map(({ tvec }) => tvec),
        1e-7,
      ),
    );
    expect(parseStorage(stringifyStorage(found, 'xml'))).toEqual(found);
  });

  test('E relates the rays, and F the undistorted pixels', () => {
    const { E, F } = l.stereoCalibrate([BOARD], [left[0]], [right[0]], SIZE, KNOWN);
    for (const point of [
      [1, 2, 9],
      [-3, 1, 20],
    ]) {
      const other = moved(point, RIG);
      const [a, b] = [applied(CAMERA, point), applied(SECOND, other)];
      expect([applied([other], applied(rowsOf(E), point)), applied([b], applied(rowsOf(F), a))]).toEqual(
        near([[0], [0]], 1e-5),
      );
    }
    expect([Math.hypot(...E.data), F.at(2, 2)]).toEqual(near([Math.SQRT2 * Math.hypot(...RIG.tvec), 1], 1e-7));
  });

  test('given cameras stay, unless they are a guess', () => {
    const views = [seen(poses, { noise: 0.2 }), secondViews(0.2)] as const;
    const fixed = l.stereoCalibrate(boards, ...views, SIZE, KNOWN);
    expect([rowsOf(fixed.cameraMatrix2), listOf(fixed.distCoeffs1)]).toEqual([SECOND, LENS]);
    expect(fixed.rms).toBeCloseTo(0.2 * Math.SQRT2, 1);
    expect(Math.hypot(...fixed.perViewErrors.flat()) / Math.sqrt(10)).toBeCloseTo(fixed.rms, 9);
    for (const freeing of [{ useIntrinsicGuess: true }, { fixIntrinsic: false }])
      expect(l.stereoCalibrate(boards, ...views, SIZE, { ...KNOWN, ...freeing }).rms).toBeLessThan(fixed.rms - 1e-4);
  });

  test('both cameras may share their focal lengths', () => {
    const twin = [
      [600, 0, 310],
      [0, 612, 250],
      [0, 0, 1],
    ];
    const views = [seen(poses, { noise: 0.1 }), secondViews(0.1, twin)] as const;
    for (const fixAspectRatio of [false, true]) {
      const guess = fixAspectRatio ? { cameraMatrix1: CAMERA, cameraMatrix2: twin } : {};
      const found = l.stereoCalibrate(boards, ...views, SIZE, { sameFocalLength: true, fixAspectRatio, ...guess });
      const [first, second] = [found.cameraMatrix1, found.cameraMatrix2].map((mat) => [mat.at(0, 0), mat.at(1, 1)]);
      expect([first, second]).toEqual([near([600, 612], 2), first]);
    }
  });

  test('pairs that do not belong together are named', async () => {
    const refuses = (views: any[], message: RegExp, options: object = KNOWN) =>
      expectFailure(() => l.stereoCalibrate(boards, left, views, SIZE, options), 'invalid_argument', message);
    await refuses(right.with(2, right[2].toReversed()), /imagePoints2\[2\] are off.*same end/);
    await refuses(right.with(3, right[1]), /imagePoints2\[3\] are off.*same moment/);
    await refuses(left, /one place/, {});
    await refuses(right, /fixIntrinsic needs cameraMatrix2/, { cameraMatrix1: CAMERA, fixIntrinsic: true });
    await refuses(
      right.map(() => right[0]),
      /camera 2: the board has the same tilt/,
      {},
    );
    await expectFailure(() => l.stereoCalibrate(boards, left, right.slice(1), SIZE), 'size_mismatch', /imagePoints2/);
  });
});

describe('stereoRectify', () => {
  const rectify = (options?: l.StereoRectifyOptions, { rvec, tvec } = RIG) =>
    l.stereoRectify(CAMERA, LENS, SECOND, SECOND_LENS, SIZE, rotationOf(rvec), tvec, options);
  const cameras = [
    [CAMERA, LENS],
    [SECOND, SECOND_LENS],
  ] as const;
  const rectified = (found: l.Rectification, camera: number, pixels: any[]) =>
    l.undistortPoints(pixels, ...cameras[camera], {
      rotation: [found.R1, found.R2][camera],
      newCameraMatrix: [found.P1, found.P2][camera],
    });

  test.each([
    ['side by side', RIG, {}],
    ['with their own centres', RIG, { zeroDisparity: false, alpha: 0.5 }],
    ['swapped', { ...RIG, tvec: [2, 0.1, -0.1] }, { newImageSize: { width: 320, height: 200 } }],
    ['one above the other', { ...RIG, tvec: [0.2, -1, 0.1] }, { zeroDisparity: false }],
  ])('for cameras %s, points keep their line, and Q and the projections agree', (_, rig, options) => {
    const found = rectify(options, rig);
    const [along, across] = Math.abs(rig.tvec[0]) > 1 ? (['x', 'y'] as const) : (['y', 'x'] as const);
    const { list } = dice(1);
    for (const depth of [6, 15, 200]) {
      const point = [...list(2, 0.25 * depth), depth];
      const [a, b] = [{ rvec: [0, 0, 0], tvec: [0, 0, 0] }, rig].map(
        ({ rvec, tvec }, camera) =>
          rectified(found, camera, l.projectPoints([point], rvec, tvec, ...cameras[camera]))[0],
      );
      expect(a[across]).toBeCloseTo(b[across], 6);
      const place = applied(rowsOf(found.R1), point);
      const [x, y, z, w] = applied(rowsOf(found.Q), [a.x, a.y, a[along] - b[along], 1]);
      expect([x / w, y / w, z / w]).toEqual(near(place, 1e-5));
      expect(Object.values(l.triangulatePoints(found.P1, found.P2, [a], [b])[0])).toEqual(near(place, 1e-5));
    }
  });

  test('an ideal pair stays as it is', () => {
    const camera = [
      [500, 0, 319.5],
      [0, 500, 239.5],
      [0, 0, 1],
    ];
    const found = l.stereoRectify(camera, null, camera, [], SIZE, [0, 0, 0], [-0.1, 0, 0], { alpha: 0 });
    expect([rowsOf(found.R2), rowsOf(found.P2)]).toEqual(
      near([rotationOf([0, 0, 0]), camera.map((row, at) => [...row, at === 0 ? -50 : 0])], 1e-9),
    );
    expect(found.validPixROI1).toEqual({ x: 0, y: 0, ...SIZE });
    expect(parseStorage(stringifyStorage(found, 'json'))).toMatchObject({ Q: found.Q });
  });

  test('alpha 0 leaves no gap, and alpha 1 loses no pixel', () => {
    const steps = Array.from({ length: 17 }, (_, at) => at / 16);
    /** How far each point on the sides of both sources lies inside a rectangle of the results. */
    const depthsIn = (found: l.Rectification, camera: number, { x, y, width, height } = { x: 0, y: 0, ...SIZE }) =>
      rectified(
        found,
        camera,
        steps.flatMap((share) =>
          [0, 1].flatMap((side) => [
            [639 * share, 479 * side],
            [639 * side, 479 * share],
          ]),
        ),
      ).map((point) => Math.min(point.x - x, point.y - y, x + width - 1 - point.x, y + height - 1 - point.y));
    const [tight, wide] = [rectify({ alpha: 0 }), rectify({ alpha: 1 })];
    // The zoom also allows for the parts of a side that are cut off, so it is a little more than is needed.
    const deepest = Math.max(...depthsIn(tight, 0), ...depthsIn(tight, 1));
    expect([deepest < 0.1, deepest > -6]).toEqual([true, true]);
    expect(Math.min(...depthsIn(wide, 0), ...depthsIn(wide, 1))).toEqual(near(0, 0.5));
    expect([tight.validPixROI1, tight.validPixROI2]).toEqual(Array(2).fill({ x: 0, y: 0, ...SIZE }));
    expect(Math.max(...depthsIn(wide, 1, wide.validPixROI2))).toEqual(near(0, 1));
  });

  test('a rig that cannot be rectified is refused', async () => {
    await expectFailure(() => rectify({}, { ...RIG, tvec: [0, 0, 0] }), 'invalid_argument', /no baseline/);
    await expectFailure(() => rectify({}, { ...RIG, tvec: [0.1, 0, 2] }), 'invalid_argument', /along the baseline/);
    await expectFailure(() => rectify({ alpha: 2 }), 'invalid_argument', /alpha/);
    await expectFailure(
      () => l.stereoRectify(CAMERA, null, CAMERA, null, SIZE, CAMERA, [1, 0, 0]),
      'invalid_argument',
      /R must be a rotation/,
    );
  });
});
