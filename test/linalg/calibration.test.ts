import { describe, expect, test } from 'vitest';
import { Mat } from '../../src/index.js';
import * as l from '../../src/linalg.js';
import { parseStorage, stringifyStorage } from '../../src/storage.js';
import { BOARD, CAMERA, dice, gridOf, LENS, listOf, posesOf, rowsOf, seen, SIZE } from '../support/cameras.js';
import { expectFailure, leading, longTest, runs } from '../support/helpers.js';
import { cv, near } from '../support/opencv.js';
import { gap } from '../support/scenes.js';

const calibrate = (views: any[], options?: l.CalibrateCameraOptions, board = BOARD) =>
  l.calibrateCamera(
    views.map(() => board),
    views,
    SIZE,
    options,
  );

const GUESS = {
  cameraMatrix: [
    [580, 0, 322],
    [0, 585, 244],
    [0, 0, 1],
  ],
  distCoeffs: [-0.2, 0.05, 0.001, 0.001, 0.01],
};

function byOpenCv(views: any[], { cameraMatrix, distCoeffs, ...flags }: any) {
  const owned: any[] = [];
  const own = (object: any) => owned[owned.push(object) - 1];
  const [objects, images, rvecs, tvecs] = [0, 1, 2, 3].map(() => own(new cv.MatVector()));
  for (const view of views) {
    objects.push_back(own(cv.matFromArray(BOARD.length, 1, cv.CV_32FC3, BOARD.flat())));
    images.push_back(own(cv.matFromArray(view.length, 1, cv.CV_32FC2, view.flatMap(Object.values))));
  }
  const camera = own(
    cameraMatrix ? cv.matFromArray(3, 3, cv.CV_64F, cameraMatrix.flat()) : cv.Mat.eye(3, 3, cv.CV_64F),
  );
  const count = flags.thinPrismModel ? 12 : 14;
  const lens = own(cv.matFromArray(1, count, cv.CV_64F, Object.assign(Array(count).fill(0), distCoeffs)));
  const [intrinsics, extrinsics, errors] = [0, 1, 2].map(() => own(new cv.Mat()));
  const bits = Object.keys(flags).reduce(
    (sum, flag) => sum + cv[`CALIB_${flag.replace(/[A-Z]/g, '_$&').toUpperCase()}`],
    cameraMatrix ? cv.CALIB_USE_INTRINSIC_GUESS : 0,
  );
  const rms = cv.calibrateCameraExtended(
    objects,
    images,
    SIZE,
    camera,
    lens,
    rvecs,
    tvecs,
    intrinsics,
    extrinsics,
    errors,
    bits,
  );
  const [K, D, stdDeviationsIntrinsics, stdDeviationsExtrinsics, perViewErrors] = [
    camera,
    lens,
    intrinsics,
    extrinsics,
    errors,
  ].map((mat) => [...mat.data64F]);
  for (const object of owned) object.delete();
  return { rms, K, D, stdDeviationsIntrinsics, stdDeviationsExtrinsics, perViewErrors };
}

describe('calibrateCamera', () => {
  const poses = posesOf(5);
  const noisy = seen(poses, { noise: 0.2 }).map((view) =>
    view.map(({ x, y }) => ({ x: Math.fround(x), y: Math.fround(y) })),
  );

  test('exact views give the camera and their poses', () => {
    const { rms, cameraMatrix, distCoeffs, rvecs, tvecs } = calibrate(seen(poses));
    expect([rms, rowsOf(cameraMatrix), rowsOf(distCoeffs)]).toEqual(near([0, CAMERA, [LENS]], 1e-6));
    expect(rvecs.map((rvec, at) => ({ rvec: listOf(rvec), tvec: listOf(tvecs[at]) }))).toEqual(near(poses, 1e-8));
  });

  test.each(
    leading(1, [
      { fixAspectRatio: true, zeroTangentDist: true, fixK3: true },
      {},
      { ...GUESS, fixPrincipalPoint: true, fixK2: true, fixTangentDist: true },
      { ...GUESS, fixFocalLength: true, zeroTangentDist: true },
      { ...GUESS, fixAspectRatio: true, fixK1: true },
      { fixPrincipalPoint: true },
      { rationalModel: true, fixK2: true, fixK3: true, fixK5: true, fixK6: true, fixK1: true },
      { thinPrismModel: true, fixPrincipalPoint: true },
      { tiltedModel: true, fixPrincipalPoint: true, zeroTangentDist: true },
    ]),
  )("it finds OpenCV's minimum with %j", (options) => {
    const [found, wanted] = [calibrate(noisy, options), byOpenCv(noisy, options)];
    expect([found.rms, found.perViewErrors]).toEqual(near([wanted.rms, wanted.perViewErrors], 1e-5));
    expect(listOf(found.cameraMatrix)).toEqual(near(wanted.K, 0.01));
    expect(listOf(found.distCoeffs)).toEqual(near(wanted.D.slice(0, found.distCoeffs.width), 1e-3));
    // OpenCV gives 0 for an `fx` that follows `fy`.
    expect([found.stdDeviationsIntrinsics.slice(1), found.stdDeviationsExtrinsics]).toEqual(
      near([wanted.stdDeviationsIntrinsics.slice(1), wanted.stdDeviationsExtrinsics], 1e-9, 0.01),
    );
  });

  longTest('the full model recovers all fourteen coefficients', () => {
    const lens = [0.4, 0.05, 0.002, -0.001, 0, 0.7, 0.1, 0, 0.003, -0.002, 0.001, 0.002, 0.02, -0.03];
    const options = { rationalModel: true, thinPrismModel: true, tiltedModel: true, fixK3: true, fixK6: true };
    const { cameraMatrix, distCoeffs } = calibrate(seen(posesOf(8), { lens }), { ...options, maxCount: 1000 });
    expect([rowsOf(cameraMatrix), listOf(distCoeffs)]).toEqual(near([CAMERA, lens], 1e-3));
  });

  longTest('the flags set the number of coefficients, and what is fixed keeps its guess', () => {
    const distCoeffs = [...LENS, 0, 0, 0, 0.001, 0, 0, 0, 0.002, 0];
    const fixed = { thinPrismModel: true, tiltedModel: true, fixS1S2S3S4: true, fixTauxTauy: true };
    const found = calibrate(noisy, { cameraMatrix: CAMERA, distCoeffs, ...fixed });
    expect(listOf(found.distCoeffs).slice(5)).toEqual(distCoeffs.slice(5));
    expect(calibrate(noisy, { rationalModel: true, fixK4: true, fixK5: true }).distCoeffs.width).toBe(8);
    const { cameraMatrix } = calibrate(noisy, {
      cameraMatrix: [
        [1, 0, 0],
        [0, 1.02, 0],
        [0, 0, 1],
      ],
      useIntrinsicGuess: false,
      fixAspectRatio: true,
    });
    expect(cameraMatrix.at(1, 1) / cameraMatrix.at(0, 0)).toBeCloseTo(1.02, 12);
  });

  test('one view of a solid object is enough, and a flat one may lie anywhere', () => {
    const { list } = dice(3);
    const solid = BOARD.map(([x, y]) => [x, y, list(1, 2)[0]]);
    expect(rowsOf(calibrate(seen(posesOf(1), { board: solid }), {}, solid).cameraMatrix)).toEqual(near(CAMERA, 1e-5));
    const upright = BOARD.map(([x, y]) => [25 * x + 900, 70, 25 * y - 400]);
    expect(rowsOf(calibrate(seen(poses), {}, upright).cameraMatrix)).toEqual(near(CAMERA, 1e-5));
  });

  test('views may show different parts of a board, in any form', () => {
    const views = seen(poses).map((view, at) => view.slice(3 * at));
    const mats = views.map(
      (view) =>
        new Mat(
          { width: 1, height: view.length, depth: 'f64', channels: 2 },
          Float64Array.from(view.flatMap(Object.values)),
        ),
    );
    const parts = views.map((_, at) => BOARD.slice(3 * at).map(([x, y, z]) => ({ x, y, z })));
    expect(rowsOf(l.calibrateCamera(parts, mats, SIZE).cameraMatrix)).toEqual(near(CAMERA, 1e-5));
  });

  longTest('it finds wide and long lenses without a guess, to within its own deviations', () => {
    for (let seed = 1; seed <= 12; seed++) {
      const focal = [260, 400, 1500, 4000][seed % 4];
      const camera = [
        [focal, 0, 335],
        [0, focal, 228],
        [0, 0, 1],
      ];
      const far = posesOf(10, 0.5, seed).map(({ rvec, tvec: [x, y, z] }) => ({
        rvec,
        tvec: [x, y, (z * (focal + 100)) / 600],
      }));
      const found = calibrate(seen(far, { camera, noise: 0.3, seed }));
      expect(Math.abs(found.cameraMatrix.at(0, 0) - focal)).toBeLessThan(4 * found.stdDeviationsIntrinsics[0]);
      expect(found.rms).toBeLessThan(0.46);
    }
  });

  test('the result goes into a file as it is', () => {
    const found = calibrate(noisy);
    expect(parseStorage(stringifyStorage(found, 'yaml'))).toEqual(found);
  });

  const tiltedBy = (rvecs: number[][]) => rvecs.map((rvec, at) => ({ rvec, tvec: posesOf(at + 1)[at].tvec }));
  test.each(
    leading(1, [0.3, 0]).flatMap(
      (noise) =>
        [
          ['is seen once', noise, poses.slice(0, 1), /at least 2 views/],
          ['is seen the same way again', noise, [poses[0], poses[0], poses[0]], /same tilt/],
          ['only slides', noise, tiltedBy(Array(4).fill([0.4, 0.2, 0])), /same tilt/],
          ['always faces the camera', noise, posesOf(4, 0), /same tilt|leave the focal length/],
          [
            'leans in one view only',
            noise,
            tiltedBy([
              [0, 0, 0],
              [0, 0, 1],
              [0.4, 0.3, 0],
            ]),
            /leave the (focal|principal)/,
          ],
          [
            'turns about one axis',
            noise,
            tiltedBy([
              [0.5, 0, 0],
              [-0.4, 0, 0],
            ]),
            /leave the (focal|principal)/,
          ],
        ] as const,
    ),
  )('a board that %s is refused, with a noise of %d', (_, noise, some, message) =>
    expectFailure(() => calibrate(seen([...some], { noise })), 'invalid_argument', message),
  );

  test('points that belong elsewhere are refused, and their view is named', async () => {
    const shuffled = noisy[3].map((_, at) => noisy[3][(at * 11) % BOARD.length]);
    await expectFailure(() => calibrate(noisy.with(3, shuffled)), 'invalid_argument', /imagePoints\[3\] are off by/);
  });

  longTest('a board whose sides are swapped is refused', () =>
    expectFailure(() => calibrate(noisy, {}, gridOf(5, 7)), 'invalid_argument', /order of objectPoints/),
  );

  test('bad arguments are named', async () => {
    const refuses = (action: () => unknown, message: RegExp, code: any = 'invalid_argument') =>
      expectFailure(action, code, message);
    await refuses(() => calibrate([]), /no views/);
    await refuses(() => calibrate(noisy.with(1, [])), /imagePoints\[1\].*35 points.*empty/, 'size_mismatch');
    await refuses(() => l.calibrateCamera([BOARD], noisy, SIZE), /1 view like objectPoints/, 'size_mismatch');
    await refuses(
      () =>
        calibrate(
          noisy.map((view) => view.slice(0, 7)),
          {},
          BOARD.slice(0, 7),
        ),
      /in a line/,
    );
    await refuses(
      () => calibrate(seen(poses.slice(0, 3), { board: gridOf(2, 2) }), {}, gridOf(2, 2)),
      /too few for 27/,
    );
    await refuses(() => calibrate(noisy.with(2, noisy[2].with(4, { x: NaN, y: 0 }))), /imagePoints\[2\]\[4\].x/);
    await refuses(
      () =>
        calibrate(
          noisy.with(
            2,
            noisy[2].map(() => ({ x: 5, y: 5 })),
          ),
        ),
      /one place/,
    );
    await refuses(() => calibrate(noisy, { fixFocalLength: true }), /fixFocalLength needs cameraMatrix/);
    await refuses(() => calibrate(noisy, { fixK1: 1 as any }), /fixK1/);
    await refuses(() => calibrate(noisy, { flags: 2 } as any), /flags/, 'unknown_option');
  });
});

describe('solvePnP', () => {
  const rmsOf = (points: number[][], pixels: any[], rvec: any, tvec: any) =>
    Math.hypot(...l.projectPoints(points, rvec, tvec, CAMERA, LENS).map((each, at) => gap(each, pixels[at]))) /
    Math.sqrt(points.length);

  test.each(
    leading(2, [
      [4, 0],
      [30, 1],
      [4, 1],
      [5, 0.03],
      [30, 0],
    ]),
  )('%d points with a depth of %d fit no worse than their true pose', (count, depth) => {
    const { list, between, shaken } = dice(count);
    for (let run = 0; run < runs(200).numRuns; run++) {
      const points = Array.from({ length: count }, () => [...list(2, 1), ...list(1, depth)]);
      const [rvec, tvec] = [
        [...list(2, run % 4 ? 0.8 : 0), between(-2.5, 2.5)],
        [...list(2, 0.7), between(4, 12)],
      ];
      const exact = l.projectPoints(points, rvec, tvec, CAMERA, LENS);
      const pose = l.solvePnP(points, exact, CAMERA, LENS);
      expect([listOf(pose.rvec), listOf(pose.tvec), pose.rms]).toEqual(near([rvec, tvec, 0], 1e-5));
      const pixels = shaken(exact, 0.5);
      const found = l.solvePnP(points, pixels, CAMERA, LENS);
      expect(found.rms).toBeCloseTo(rmsOf(points, pixels, found.rvec, found.tvec), 9);
      expect(found.rms).toBeLessThan(rmsOf(points, pixels, rvec, tvec));
    }
  });

  test("it finds OpenCV's pose", () => {
    const [pixels] = seen(posesOf(1), { noise: 0.5 });
    const mats = [BOARD, pixels.map(Object.values), CAMERA, [LENS]].map((rows) =>
      cv.matFromArray(rows.length, rows[0].length, cv.CV_64F, rows.flat()),
    );
    const results = [new cv.Mat(), new cv.Mat()];
    cv.solvePnP(...mats, ...results);
    const { rvec, tvec } = l.solvePnP(BOARD, pixels, CAMERA, LENS);
    expect([listOf(rvec), listOf(tvec)]).toEqual(
      near(
        results.map((mat) => [...mat.data64F]),
        1e-5,
      ),
    );
    for (const mat of [...mats, ...results]) mat.delete();
  });

  test('a guess makes three points enough, and the origin may be far away', () => {
    const [[{ rvec, tvec }], [pixels]] = [posesOf(1), seen(posesOf(1))];
    const three = <T>(points: T[]) => [points[0], points[6], points[30]];
    const guess = { rvec: rvec.map((each) => each + 0.05), tvec: tvec.map((each) => 1.05 * each) };
    expect(listOf(l.solvePnP(three(BOARD), three(pixels), CAMERA, LENS, guess).tvec)).toEqual(near(tvec, 1e-6));
    const mapped = BOARD.map(([x, y]) => [x + 5e5, y + 4e6, 300]);
    const found = l.solvePnP(mapped, pixels, CAMERA, LENS);
    expect([listOf(found.rvec), rmsOf(mapped, pixels, found.rvec, found.tvec)]).toEqual(near([rvec, 0], 1e-6));
  });

  test('points that fix no pose are refused', async () => {
    const [pixels] = seen(posesOf(1));
    const refuses = (points: any[], seenAt: any[], message: RegExp, camera = CAMERA, options?: object) =>
      expectFailure(() => l.solvePnP(points, seenAt, camera, null, options), 'invalid_argument', message);
    await refuses([], [], /at least 4 different points, but is 0/);
    await refuses(
      [BOARD[0], BOARD[1], BOARD[8], BOARD[8]],
      pixels.slice(0, 4),
      /at least 4 different points, but is 3/,
    );
    await refuses(BOARD.slice(0, 7), pixels.slice(0, 7), /in a line/);
    await refuses(
      BOARD,
      pixels.map((_, at) => pixels[(at * 11) % 35]),
      /off by.*solvePnPRansac/,
    );
    await refuses(BOARD, pixels, /positive focal lengths/, [
      [0, 0, 0],
      [0, 0, 0],
      [0, 0, 1],
    ]);
    await refuses(BOARD, pixels, /together/, CAMERA, { rvec: [0, 0, 0] });
  });
});
