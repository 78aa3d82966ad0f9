import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, runWith } from '../../../support/helpers.js';
import {
  at,
  tabulate,
  call,
  callAll,
  chunksOf,
  cv,
  matrixMat,
  near,
  OUT,
  pointsIn,
  pointsMat,
} from '../../../support/opencv.js';
import { photograph } from '../../../support/photograph.js';
import { gap, paint } from '../../../support/scenes.js';

const photo = await photograph(333, 250);
const edges = call('Canny', photo, OUT, 100, 200);

test.each([
  [50, 0.01, 10, {}],
  [0, 0.1, 0, { blockSize: 5 }],
  [40, 0.01, 4.5, { useHarrisDetector: true, k: 0.06 }],
])("the good features for %j, %j, %j and %j are OpenCV's", async (most, quality, distance, options: any) => {
  const mask = paint(333, 250, (x) => +(x > 90));
  const { blockSize = 3, useHarrisDetector = false, k = 0.04 } = options;
  const wanted = pointsIn(
    call('goodFeaturesToTrack', photo, OUT, most, quality, distance, mask, blockSize, useHarrisDetector, k).data,
  );
  expect(wanted.length).toBeGreaterThan(20);
  expect(
    await runWith([photo, mask], (a, mask) => f.goodFeaturesToTrack(a, most, quality, distance, { ...options, mask })),
  ).toEqual(wanted);
});

test('corners move to where the squares of a board meet, and those outside stay', async () => {
  const corner = { x: 20.3, y: 17.65 };
  const board = paint(40, 40, (x, y) => 128 + 100 * Math.tanh(x - corner.x) * Math.tanh(y - corner.y));
  const starts = [
    { x: 19, y: 19 },
    { x: 22, y: 17 },
    { x: -3, y: 1e12 },
    { x: 1, y: 1 },
  ];
  const found = await runWith([board], (a) => f.cornerSubPix(a, starts, 5, { zeroZone: 0 }));
  expect(found).toEqual([near(corner, 0.03), near(corner, 0.03), ...starts.slice(2)]);
});

test.each([
  [1, Math.PI / 180, 45, 0, Math.PI],
  [2, Math.PI / 90, 70, 0.5, 2],
])("the lines in steps of %f and %f are OpenCV's", async (rho, theta, threshold, minTheta, maxTheta) => {
  const wanted = chunksOf(call('HoughLines', edges, OUT, rho, theta, threshold, 0, 0, minTheta, maxTheta).data, 2);
  const found = await runWith([edges], (a) => f.houghLines(a, rho, theta, threshold, { minTheta, maxTheta }));
  expect(wanted.length).toBeGreaterThan(10);
  expect(found.map((line: any) => [line.rho, line.theta])).toEqual(
    near(wanted, 1e-4, 0).map(([, angle]: any, at: number) => [
      expect.toBeOneOf([wanted[at][0], wanted[at][0] + rho / 2]),
      angle,
    ]),
  );
});

test.each([
  [20, 15, 3],
  [10, 0, 0],
])(
  "the segments for %i votes, a length of %i and gaps of %i are OpenCV's",
  async (threshold, minLineLength, maxLineGap) => {
    const wanted = chunksOf(
      call('HoughLinesP', edges, OUT, 1, Math.PI / 180, threshold, minLineLength, maxLineGap).data,
      4,
    );
    const found = await runWith([edges], (a) =>
      f.houghLinesP(a, 1, Math.PI / 180, threshold, { minLineLength, maxLineGap }),
    );
    expect(wanted.length).toBeGreaterThan(10);
    expect(found.map(({ from, to }: any) => [from.x, from.y, to.x, to.y])).toEqual(wanted);
  },
);

test.each([1, 1.5])("the circles at a resolution of %f are OpenCV's", async (dp) => {
  const discs = [
    [50, 60, 25],
    [140, 50, 33],
    [110, 120, 18],
  ];
  const scene = paint(
    200,
    160,
    (x, y) =>
      40 + discs.reduce((sum, [u, v, radius]) => sum + 90 + 90 * Math.tanh(radius - Math.hypot(x - u, y - v)), 0),
  );
  const wanted = chunksOf(call('HoughCircles', scene, OUT, cv.HOUGH_GRADIENT, dp, 20, 100, 25, 10, 50).data, 3);
  const found = await runWith([scene], (a) => f.houghCircles(a, dp, 20, { param2: 25, minRadius: 10, maxRadius: 50 }));
  expect(wanted).toHaveLength(3);
  expect(found.map(({ center, radius }: any) => [center.x, center.y, radius])).toEqual(near(wanted, 0.01));
});

test.each([1, 30])('a flat image of side %i has nothing', async (side) => {
  const found = await runWith([paint(side, side, () => 0)], (a) => {
    const corners = f.goodFeaturesToTrack(a, 0, 0.1, 1);
    const tracked = f.calcOpticalFlowPyrLK(a, a, f.cornerSubPix(a, corners, 3));
    return {
      ...tracked,
      lines: f.houghLines(a, 1, 0.1, 1),
      segments: f.houghLinesP(a, 1, 0.1, 1),
      circles: f.houghCircles(a, 1, 1),
    };
  });
  expect(Object.values(found)).toEqual(Array(6).fill([]));
});

test('an accumulator beyond the memory limit is refused with the figure', () =>
  expectFailure(
    () => runWith([edges], (a) => f.houghLines(a, 1e-4, 1e-4, 9)),
    'limit_exceeded',
    /^houghLines: the memory of the accumulator, in bytes, is \d{13}, above the memory limit/,
  ));

test.each([{}, { winSize: 9, maxLevel: 1 }])(
  "points are tracked to OpenCV's positions with %j",
  async (options: any) => {
    const turn = matrixMat([
      [1, 0.02, 1.3],
      [-0.02, 1, 4.6],
    ]);
    const next = call('warpAffine', photo, OUT, turn, new cv.Size(333, 250), cv.INTER_CUBIC, cv.BORDER_REPLICATE);
    const starts = [
      ...pointsIn(call('goodFeaturesToTrack', photo, OUT, 100, 0.01, 5).data),
      { x: -90, y: 5 },
      { x: 1e6, y: 1e6 },
    ];
    const { winSize = 21, maxLevel = 3 } = options;
    const [points, status, errors] = callAll(
      'calcOpticalFlowPyrLK',
      photo,
      next,
      pointsMat(starts),
      OUT,
      OUT,
      OUT,
      new cv.Size(winSize, winSize),
      maxLevel,
    );
    const found = await runWith([photo, next], (a, b) => f.calcOpticalFlowPyrLK(a, b, starts, options));
    expect(found.status).toEqual([...status.data].map(Boolean));
    const kept = (_: unknown, at: number) => found.status[at];
    expect(
      Math.max(
        ...pointsIn(points.data)
          .map((point, at) => gap(point, found.points[at]))
          .filter(kept),
      ),
    ).toBeLessThan(0.02);
    expect(found.errors.filter(kept)).toEqual(near([...errors.data].filter(kept), 0.1));
  },
);

test('a guess lets a point be found beyond the window', async () => {
  const next = call(
    'warpAffine',
    photo,
    OUT,
    matrixMat([
      [1, 0, 40],
      [0, 1, 0],
    ]),
    new cv.Size(333, 250),
  );
  const [start] = pointsIn(call('goodFeaturesToTrack', photo, OUT, 1, 0.01, 5).data);
  const follow = (initial: any[]) =>
    runWith([photo, next], (a, b) => f.calcOpticalFlowPyrLK(a, b, [start], { initial, maxLevel: 0 }).points);
  expect(await follow([{ x: start.x + 39, y: start.y }])).toEqual([near({ x: start.x + 40, y: start.y }, 0.02)]);
  await expectFailure(() => follow([]), 'size_mismatch', /the length of initial/);
});

test("a Kalman filter follows the textbook's recurrence, and only predicts without a measurement", async () => {
  const [measurement, control] = [new f.GArray<number>(), new f.GScalar()];
  const model = {
    transitionMatrix: [
      [1, 1],
      [0, 1],
    ],
    measurementMatrix: [[1, 0]],
    controlMatrix: [[0], [1]],
    processNoiseCov: 0.01,
    measurementNoiseCov: 4,
    errorCov: 9,
    state: [1, 0],
  };
  const compiled = await new f.GComputation(
    { measurement, control },
    { state: f.kalmanFilter(measurement, model, { control }) },
  ).compile({});
  let [place, speed, pp, ps, ss] = [1, 0, 9, 0, 9];
  for (const seen of [[2], [4.5], [], [9], [10]]) {
    [place, speed, pp, ps, ss] = [place + speed, speed + 0.1, pp + 2 * ps + ss + 0.01, ps + ss, ss + 0.01];
    const [a, b, surprise] = [pp / (pp + 4), ps / (pp + 4), seen[0] - place];
    if (seen.length > 0)
      [place, speed, pp, ps, ss] = [place + a * surprise, speed + b * surprise, pp - a * pp, ps - a * ps, ss - b * ps];
    expect((await compiled.run({ measurement: seen, control: 0.1 })).state).toEqual(near([place, speed], 1e-9));
  }
  await expectFailure(
    () => compiled.run({ measurement: [1, 2], control: 0 }),
    'size_mismatch',
    /measurement must be 1 number, but is 2/,
  );
});

test("phase correlation weighs the peak of OpenCV's transforms", async () => {
  const frames = [0, 1].map((time) =>
    call('getRectSubPix', photo, new cv.Size(59, 47), { x: 160 - 3.3 * time, y: 90 + 6.6 * time }, OUT, cv.CV_32F),
  );
  const hann = call('createHanningWindow', OUT, new cv.Size(59, 47), cv.CV_32F);
  const [p, q] = frames.map((frame) => {
    const framed = call('copyMakeBorder', call('multiply', frame, hann, OUT), OUT, 0, 1, 0, 1, cv.BORDER_CONSTANT);
    return call('dft', framed, OUT, cv.DFT_COMPLEX_OUTPUT);
  });
  const angleOf = (spectrum: f.Mat, x: number, y: number) => Math.atan2(at(spectrum, x, y, 1), at(spectrum, x, y, 0));
  const turns = tabulate(p, (x, y, part) => (part ? Math.sin : Math.cos)(angleOf(q, x, y) - angleOf(p, x, y)));
  const peaks = call('dft', turns, OUT, cv.DFT_INVERSE | cv.DFT_SCALE);
  const around = Array.from({ length: 25 }, (_, tap) => [1 + (tap % 5), -9 + Math.floor(tap / 5)]);
  const [mass, x, y] = [() => 1, (x: number) => x, (_: number, y: number) => y].map((weight: any) =>
    around.reduce((sum, [x, y]) => sum + weight(x, y) * at(peaks, x, y + 48), 0),
  );
  const found = await runWith(frames, (a, b) => f.phaseCorrelate(a, b, { window: true }));
  expect(found).toEqual(near({ shift: { x: x / mass, y: y / mass }, response: [mass] }, 1e-3));
  expect(gap(found.shift, { x: 3.3, y: -6.6 })).toBeLessThan(0.5);
});
