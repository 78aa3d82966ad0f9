import { describe, expect, test } from 'vitest';
import * as l from '../../src/linalg.js';
import { applied, CAMERA, dice, LENS, listOf, moved, rotationOf, rowsOf, type Pose } from '../support/cameras.js';
import { expectFailure, leading, longTest, runs, sampled } from '../support/helpers.js';
import { near } from '../support/opencv.js';

const MOTION: Pose = { rvec: [0.05, -0.15, 0.08], tvec: [0.8, -0.36, 0.48] };
const TURN: Pose = { ...MOTION, tvec: [0, 0, 0] };

type Depth = (x: number, y: number, index: number) => number;
const scattered: Depth = (_, __, index) => 4 + ((index * 0.618034) % 1) * 8;
const plane: Depth = (x, y) => 6 / (1 + 0.5 * x + 0.3 * y);

/** Every `wrong`th pair is. */
function sceneOf({
  count = 60,
  depth = scattered,
  motion = MOTION,
  noise = 0,
  wrong = Infinity,
  seed = 1,
  lens = [] as number[],
  second = CAMERA,
} = {}) {
  const { between, shaken } = dice(seed);
  const points = Array.from({ length: count }, (_, at) => {
    const [x, y] = [between(-0.5, 0.5), between(-0.38, 0.38)];
    return [x, y, 1].map((each) => each * depth(x, y, at));
  });
  const exact = [
    l.projectPoints(points, [0, 0, 0], [0, 0, 0], CAMERA, lens),
    l.projectPoints(points, motion.rvec, motion.tvec, second, lens),
  ];
  const isRight = points.map((_, at) => (at + 1) % wrong !== 0);
  const [a, b] = exact.map((pixels) => shaken(pixels, noise));
  return {
    points,
    exact,
    isRight,
    a,
    b: b.map((pixel, at) => (isRight[at] ? pixel : { x: between(0, 640), y: between(0, 480) })),
  };
}

/** The root of the mean squared distance of the true pixels from their lines. */
function missOf(F: number[][], [first, second]: any[][]) {
  const misses = first.map(({ x, y }, at) => {
    const [a, b, c] = applied(F, [x, y, 1]);
    return (a * second[at].x + b * second[at].y + c) / Math.hypot(a, b);
  });
  return Math.hypot(...misses) / Math.sqrt(misses.length);
}

const disagreeing = (a: boolean[], b: boolean[]) => a.filter((each, at) => each !== b[at]).length;

describe('findFundamentalMat', () => {
  test.each(['ransac', 'lmeds', '8point'] as const)('%s is exact from eight pairs on', (method) => {
    for (const [count, motion] of [
      [8, MOTION],
      [40, { rvec: [0, 0, 0], tvec: [1, 0, 0] }],
    ] as [number, Pose][]) {
      const { a, b, isRight } = sceneOf({ count, motion });
      const { F, inliers } = l.findFundamentalMat(a, b, { method });
      expect([missOf(rowsOf(F), sceneOf({ motion }).exact), inliers]).toEqual([near(0, 1e-6), isRight]);
    }
  });

  test('seven pairs give matrices of rank 2, of which one is right', () => {
    const { a, b, exact } = sceneOf();
    const rows = rowsOf(l.findFundamentalMat(a.slice(0, 7), b.slice(0, 7), { method: '7point' }).F);
    const matrices = Array.from({ length: rows.length / 3 }, (_, at) => rows.slice(3 * at, 3 * at + 3));
    for (const F of matrices)
      expect([l.determinant(F), F[2][2], missOf(F, [a.slice(0, 7), b])]).toEqual(near([0, 1, 0], 1e-8));
    expect(Math.min(...matrices.map((F) => missOf(F, exact)))).toBeLessThan(1e-6);
  });

  test.each(['ransac', 'lmeds'] as const)('%s sees through noise and wrong pairs, the same way each time', (method) => {
    for (let seed = 1; seed <= runs(20).numRuns; seed++) {
      const { a, b, exact, isRight } = sceneOf({ count: 150, noise: 0.3, wrong: 3, seed });
      const found = l.findFundamentalMat(a, b, { method });
      expect(missOf(rowsOf(found.F), exact)).toBeLessThan(0.5);
      expect(disagreeing(found.inliers, isRight)).toBeLessThan(6);
      expect(l.findFundamentalMat(a, b, { method })).toEqual(found);
    }
  });

  test('a few points beside a plane settle it', () => {
    for (let seed = 1; seed <= runs(10).numRuns; seed++) {
      const depth: Depth = (x, y, at) => (at % 10 ? plane(x, y, at) : 2.5 + (at % 7) / 5);
      const { a, b } = sceneOf({ count: 150, depth, noise: 0.3, wrong: 7, seed });
      expect(missOf(rowsOf(l.findFundamentalMat(a, b).F), sceneOf().exact)).toBeLessThan(1);
    }
  });

  test('a lens does not make a plane pass for a surface, and a dome is one', async () => {
    const bent = sceneOf({ depth: plane, noise: 0.1, lens: LENS });
    for (const method of ['ransac', '8point'] as const)
      await expectFailure(() => l.findFundamentalMat(bent.a, bent.b, { method }), 'invalid_argument', /one plane/);
    const { a, b, exact } = sceneOf({ depth: (x, y) => 6 + 6 * (x * x + y * y), noise: 0.1 });
    expect(missOf(rowsOf(l.findFundamentalMat(a, b).F), exact)).toBeLessThan(0.3);
  });

  test('the epipolar lines pass through the other points', async () => {
    const { a, b } = sceneOf({ count: 10 });
    const { F } = l.findFundamentalMat(a, b);
    for (const [which, own, other] of [
      [1, a, b],
      [2, b, a],
    ] as const) {
      const lines = l.computeCorrespondEpilines(own, which, F);
      expect(lines.map(([p, q, r], at) => [Math.hypot(p, q), p * other[at].x + q * other[at].y + r])).toEqual(
        near(Array(10).fill([1, 0]), 1e-6),
      );
    }
    await expectFailure(() => l.computeCorrespondEpilines(a, 0 as any, F), 'invalid_argument', /whichImage/);
  });

  const DEGENERATE = [0, 0.4].flatMap(
    (noise) =>
      [
        ['a plane', noise, { depth: plane, noise }],
        ['a turn', noise, { motion: TURN, noise }],
        ['a still camera', noise, { motion: { ...TURN, rvec: [0, 0, 0] }, noise }],
        ['a plane among wrong pairs', noise, { depth: plane, noise, wrong: 4 }],
      ] as const,
  );
  test.each(sampled(3, DEGENERATE))(
    '%s with a noise of %d is refused, unless only the inliers matter',
    async (_, __, scene) => {
      const { a, b, isRight } = sceneOf(scene);
      for (const method of ['ransac', 'lmeds', '8point'] as const)
        await expectFailure(
          () => l.findFundamentalMat(a, b, { method }),
          'invalid_argument',
          /one plane, or the camera has only turned/,
        );
      expect(disagreeing(l.findFundamentalMat(a, b, { allowDegenerate: true }).inliers, isRight)).toBeLessThan(6);
    },
  );

  test('too few pairs, and pairs that are all wrong, are refused', async () => {
    const { a, b } = sceneOf({ wrong: 1, count: 30 });
    await expectFailure(() => l.findFundamentalMat(a, b), 'invalid_argument', /by chance/);
    await expectFailure(() => l.findFundamentalMat(a, b, { method: '8point' }), 'invalid_argument', /some are wrong/);
    await expectFailure(() => l.findFundamentalMat([], []), 'invalid_argument', /at least 8 points, but is 0/);
    await expectFailure(() => l.findFundamentalMat(a, b, { method: '7point' }), 'invalid_argument', /7 points/);
    await expectFailure(() => l.findFundamentalMat(a, b.slice(1)), 'size_mismatch', /30 points like points1/);
    await expectFailure(
      () =>
        l.findFundamentalMat(
          a,
          b.map(() => [3, 4]),
        ),
      'invalid_argument',
      /one place/,
    );
    await expectFailure(() => l.findFundamentalMat(a, b, { threshold: 0 }), 'invalid_argument', /threshold/);
  });
});

describe('findEssentialMat and recoverPose', () => {
  function poseOf(
    { a, b }: ReturnType<typeof sceneOf>,
    cameras: l.TwoViewOptions = {},
    options: l.EssentialOptions = {},
  ) {
    const { E, inliers } = l.findEssentialMat(a, b, CAMERA, { ...cameras, ...options });
    const { R, t, ...rest } = l.recoverPose(E, a, b, CAMERA, { ...cameras, inliers });
    return { E, pose: [rowsOf(R), listOf(t)], ...rest };
  }
  const wanted = ({ rvec, tvec }: Pose, tolerance: number) => near([rotationOf(rvec), tvec], tolerance);

  test.each(
    leading(1, [
      [0.8, -0.36, 0.48],
      [1, 0, 0],
      [0, -1, 0],
      [0, 0, 1],
      [0, 0, -1],
    ]),
  )('a move by %d, %d, %d is exact', (...tvec) => {
    for (const [count, rvec] of [
      [6, MOTION.rvec],
      [30, [0, 0, 0]],
    ] as [number, number[]][]) {
      const { E, pose } = poseOf(sceneOf({ count, motion: { rvec, tvec } }), {}, { threshold: 0.01 });
      expect(pose).toEqual(wanted({ rvec, tvec }, 1e-6));
      expect(listOf(l.svd(E).w)).toEqual(near([Math.SQRT1_2, Math.SQRT1_2, 0], 1e-9));
    }
  });

  test.each(leading(1, ['ransac', 'lmeds'] as const))('%s sees through noise, wrong pairs and two lenses', (method) => {
    const second = [
      [400, 0, 300],
      [0, 410, 250],
      [0, 0, 1],
    ];
    for (let seed = 1; seed <= runs(10).numRuns; seed++) {
      const scene = sceneOf({ count: 150, noise: 0.25, wrong: 3, seed, lens: LENS, second });
      const { pose, inliers } = poseOf(
        scene,
        { distCoeffs: LENS, cameraMatrix2: second, distCoeffs2: LENS },
        { method },
      );
      expect(pose).toEqual(wanted(MOTION, 0.02));
      expect(disagreeing(inliers, scene.isRight)).toBeLessThan(6);
    }
  });

  // The direction may have a standard deviation of 10°, and three of those are a chord of 0.52.
  longTest.each([
    ['six exact pairs', { count: 6 }, 1e-3, 38],
    ['seven noisy pairs', { count: 7, noise: 0.3 }, 0.52, 20],
    [
      'a short move',
      { noise: 0.3, wrong: 10, depth: (x, y, at) => 15 * scattered(x, y, at) } as { depth: Depth },
      0.52,
      25,
    ],
  ])('for %s, the direction is right or refused', (_, scene, tolerance, least) => {
    const misses = Array.from({ length: 40 }, (_, seed) => {
      try {
        return [Math.hypot(...poseOf(sceneOf({ ...scene, seed })).pose[1].map((each, at) => +each - MOTION.tvec[at]))];
      } catch (error) {
        expect(error).toMatchObject({ code: 'invalid_argument' });
        return [];
      }
    }).flat();
    expect(Math.max(...misses)).toBeLessThan(tolerance);
    expect(misses.length).toBeGreaterThan(least);
  });

  test('a few near points give the direction, and far ones are no inliers', () => {
    const scene = sceneOf({ count: 150, noise: 0.3, depth: (x, y, at) => (at % 10 ? 1e5 : scattered(x, y, at)) });
    const { pose, inliers } = poseOf(scene);
    expect(pose).toEqual(wanted(MOTION, 0.02));
    expect(
      disagreeing(
        inliers,
        scene.points.map(([, , z]) => z < 50),
      ),
    ).toBeLessThan(2);
  });

  test('a plane gives its motion if the other one would put points behind a camera, and else is refused', async () => {
    const sideways = { ...MOTION, tvec: [0.6, -0.8, 0] };
    expect(poseOf(sceneOf({ depth: plane, noise: 0.2, motion: sideways })).pose).toEqual(wanted(sideways, 0.03));
    const ahead = sceneOf({ depth: plane, noise: 0.2, motion: { ...MOTION, tvec: [-0.28, 0, -0.96] } });
    await expectFailure(() => poseOf(ahead), 'invalid_argument', /two motions/);
  });

  test.each(leading(1, [0.4, 0]))('a turn with a noise of %d is refused', async (noise) => {
    const scene = sceneOf({ motion: TURN, noise });
    await expectFailure(() => poseOf(scene), 'invalid_argument', /only turned/);
    const { E, inliers } = l.findEssentialMat(scene.a, scene.b, CAMERA, { allowDegenerate: true });
    expect(disagreeing(inliers, scene.isRight)).toBeLessThan(4);
    if (noise === 0)
      await expectFailure(() => l.recoverPose(E, scene.a, scene.b, CAMERA), 'invalid_argument', /no pose/);
  });

  test('an essential matrix of any scale falls into its two rotations and its direction', async () => {
    const [x, y, z] = MOTION.tvec;
    const columns = [0, 1, 2].map((column) => rotationOf(MOTION.rvec).map((row) => row[column]));
    const E = [
      [0, -z, y],
      [z, 0, -x],
      [-y, x, 0],
    ].map((row) => applied(columns, row).map((each) => -7 * each));
    const { R1, R2, t } = l.decomposeEssentialMat(E);
    expect([R1, R2].map(rowsOf)).toContainEqual(near(rotationOf(MOTION.rvec), 1e-9));
    expect([Math.abs(applied([MOTION.tvec], listOf(t))[0]), l.determinant(R1), l.determinant(R2)]).toEqual(
      near([1, 1, 1], 1e-9),
    );
    const { a, b, points } = sceneOf({ wrong: 5 });
    expect(listOf(l.recoverPose(E, a, b, CAMERA).t)).toEqual(near(MOTION.tvec, 1e-9));
    const close = l.recoverPose(E, ...(sceneOf().exact as [any, any]), CAMERA, { distanceThresh: 8 }).inliers;
    expect(close).toEqual(points.map((point) => Math.max(point[2], moved(point, MOTION)[2]) < 8));
    await expectFailure(
      () => l.recoverPose(rotationOf(MOTION.rvec), a, b, CAMERA),
      'invalid_argument',
      /singular values/,
    );
    await expectFailure(() => l.recoverPose(E, a, b, CAMERA, { inliers: [true] }), 'size_mismatch', /inliers/);
    await expectFailure(
      () => l.findEssentialMat(a.slice(0, 5), b.slice(0, 5), CAMERA),
      'invalid_argument',
      /at least 6/,
    );
  });
});

describe('triangulatePoints', () => {
  const projectionOf = ({ rvec, tvec }: Pose) => {
    const columns = [0, 1, 2].map((column) => rotationOf(rvec).map((row) => row[column]));
    return CAMERA.map((row) => applied([...columns, tvec], row));
  };
  const [FIRST, SECOND] = [{ rvec: [0, 0, 0], tvec: [0, 0, 0] }, MOTION].map(projectionOf);

  test('exact pixels give their points', () => {
    const { a, b, points } = sceneOf({ depth: (_, __, at) => 2 * 1.15 ** at });
    expect(l.triangulatePoints(FIRST, SECOND, a, b).map(Object.values)).toEqual(near(points, 1e-9, 1e-9));
    expect(l.triangulatePoints(FIRST, SECOND, [], [])).toEqual([]);
  });

  test('other pixels give the least singular vector of their equations', () => {
    const { a, b } = sceneOf({ count: 20, noise: 2, wrong: 4 });
    l.triangulatePoints(FIRST, SECOND, a, b).forEach((point, at) => {
      const equations = (
        [
          [FIRST, a[at]],
          [SECOND, b[at]],
        ] as const
      ).flatMap(([rows, { x, y }]) =>
        [x, y].map((place, axis) => rows[2].map((each, column) => place * each - rows[axis][column])),
      );
      const [x, y, z, w] = rowsOf(l.svd(equations).vt)[3];
      expect(point).toEqual(near({ x: x / w, y: y / w, z: z / w }, 1e-6, 1e-6));
    });
  });

  test('parallel rays give NaN, and cameras in one place are refused', async () => {
    const beside = projectionOf({ rvec: [0, 0, 0], tvec: [-1, 0, 0] });
    expect(l.triangulatePoints(FIRST, beside, [[100, 50]], [[100, 50]])).toEqual([{ x: NaN, y: NaN, z: NaN }]);
    const { a, b } = sceneOf();
    for (const [first, second] of [
      [FIRST, projectionOf(TURN)],
      [SECOND, SECOND],
    ])
      await expectFailure(() => l.triangulatePoints(first, second, a, b), 'invalid_argument', /one place/);
    await expectFailure(() => l.triangulatePoints(CAMERA, SECOND, a, b), 'size_mismatch', /projMatr1 must be 3 by 4/);
  });
});
