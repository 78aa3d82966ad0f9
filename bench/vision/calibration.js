// Chessboards, and the geometry of cameras.
import * as f from 'fusecv';
import * as l from 'fusecv/linalg';
import { POSES, renderBoard } from '../../examples/chessboards.js';
import { cv } from '../opencv-js.js';

const PATTERN = { width: 9, height: 6 };
const SIZE = { width: 640, height: 480 };
const CAMERA = [
  [600, 0, 330],
  [0, 600, 235],
  [0, 0, 1],
];
const LENS = [-0.25, 0.1, 0.002, -0.001, 0];
const [TURN, SHIFT] = [
  [0.02, 0.06, -0.03],
  [-0.96, 0, 0.28],
];

const listOf = (length, make) => Array.from({ length }, (_, at) => make(at));
/** Evenly spread from -1 to 1, in no order. */
const jitter = (at) => 2 * ((at * at * 0.618034 + at * 0.414214) % 1) - 1;
const shaken = (points, seed) =>
  points.map(({ x, y }, at) => [x + 0.4 * jitter(seed + 2 * at), y + 0.4 * jitter(seed + 2 * at + 1)].map(Math.fround));

const BOARD = listOf(54, (at) => [at % 9, Math.floor(at / 9), 0]);
const PLACES = listOf(15, (at) => ({
  rotation: [0.5 * Math.cos(2.4 * at), 0.5 * Math.sin(2.4 * at), 0.3 * jitter(at)],
  translation: [2 * jitter(at + 20) - 4, jitter(at + 40) - 2.5, 15 + 2 * jitter(at + 60)],
}));
const viewsFrom = (rvec, tvec, seed) =>
  PLACES.map((place, at) =>
    shaken(l.projectPoints(l.Affine3.from(place).apply(BOARD), rvec, tvec, CAMERA, LENS), seed + 108 * at),
  );
const [BOARDS, LEFT, RIGHT] = [
  PLACES.map(() => BOARD),
  viewsFrom([0, 0, 0], [0, 0, 0], 0),
  viewsFrom(TURN, SHIFT, 2000),
];

const CLOUD = listOf(1000, (at) => [3 * jitter(3 * at), 2 * jitter(3 * at + 1), 9 + 3 * jitter(7 * at + 5000)]);
const [FIRST, SECOND] = [
  [
    [0, 0, 0],
    [0, 0, 0],
  ],
  [TURN, SHIFT],
].map(([rvec, tvec], at) => shaken(l.projectPoints(CLOUD, rvec, tvec, CAMERA), 4000 * at));
/** Two pairs in five are wrong. */
const MATCHED = SECOND.map((point, at) => (at % 5 < 2 ? SECOND[(at * 7 + 3) % 1000] : point));
const { E } = l.findEssentialMat(FIRST, SECOND, CAMERA);
const { P1, P2 } = l.stereoRectify(CAMERA, LENS, CAMERA, LENS, SIZE, TURN, SHIFT);

const plain = (value) =>
  JSON.stringify(
    value instanceof f.Mat ? listOf(value.height, (y) => listOf(value.width, (x) => value.at(y, x))) : value,
  );
const PYTHON = Object.entries({
  float32: { BOARDS, LEFT, RIGHT },
  float64: { CAMERA, LENS, TURN, SHIFT, CLOUD, FIRST, SECOND, MATCHED, E, P1, P2 },
}).flatMap(([type, values]) => Object.entries(values).map(([name, value]) => `${name} = np.${type}(${plain(value)})`));

/** A function of constants, which is called `count` times. The image only starts the run. */
const onConstants = (count, own, native, known, tolerance) => ({
  inputs: [() => ({ width: 1, height: 1, depth: 'u8', channels: 1, data: new Uint8Array(1) })],
  fusecv: (a) => f.size(a).map(() => listOf(count, own).at(-1)),
  read: ({ built }) => [...built],
  native: [...PYTHON, `[${native} for at in range(${count})]`].join('\n'),
  known,
  tolerance,
});

const matOf = (rows, type) => cv.matFromArray(rows.length, 1, type, rows.flat());
const camerasFor = (keep) => [keep(cv.matFromArray(3, 3, cv.CV_64F, CAMERA.flat())), keep(matOf(LENS, cv.CV_64F))];

function vectorOf(lists, type, keep) {
  const vector = keep(new cv.MatVector());
  for (const list of lists) vector.push_back(keep(matOf(list, type)));
  return vector;
}

/** The board is laid over the photograph. */
function boardOn({ grey }, size = grey) {
  const board = renderBoard(size, PATTERN, POSES[0].with(5, 1.4));
  const behind = (at) => grey.data[Math.floor(at / size.width) * grey.width + (at % size.width)] ?? 0;
  return {
    ...size,
    depth: 'u8',
    channels: 1,
    data: board.data.map((level, at) =>
      Math.abs(level - 102) < 12 && Math.abs(board.data[at + 3] - level) < 2 ? behind(at) : level,
    ),
  };
}

const finding = (input, count) => ({
  inputs: [input],
  fusecv: (a) => f.findChessboardCorners(a, PATTERN),
  read: ({ built }) => [built.length],
  known: [count],
  native: 'cv2.findChessboardCorners(a, (9, 6))',
});

const CORNERS = LEFT[0].map(([x, y]) => ({ x, y }));
const KNOWN = { cameraMatrix1: CAMERA, distCoeffs1: LENS, cameraMatrix2: CAMERA, distCoeffs2: LENS };
const shareOf = ({ inliers }) => [inliers.reduce((sum, isInlier) => sum + +isInlier, 0) / inliers.length];

// prettier-ignore
export const CASES = {
  findChessboardCorners: finding(boardOn, 54),
  'findChessboardCorners, 640x480': finding((sources) => boardOn(sources, SIZE), 54),
  'findChessboardCorners, no board': { ...finding('grey', 0), native: 'cv2.findChessboardCorners(a, (9, 6), flags=11)' },
  drawChessboardCorners: {
    inputs: ['colour'], fusecv: (a) => f.drawChessboardCorners(a, PATTERN, CORNERS), known: [255],
    read: ({ built }) => [built.at(Math.round(CORNERS[0].y), Math.round(CORNERS[0].x), 0)], tolerance: 100,
    native: [...PYTHON, 'cv2.drawChessboardCorners(a.copy(), (9, 6), LEFT[0], True)'].join('\n'),
  },
  'calibrateCamera, 15 views': {
    ...onConstants(1, () => [l.calibrateCamera(BOARDS, LEFT, SIZE).cameraMatrix.at(0, 0)], 'cv2.calibrateCameraExtended(BOARDS, LEFT, (640, 480), None, None)', [600], 1),
    opencv(_, [camera, lens], keep) {
      const points = [vectorOf(BOARDS, cv.CV_32FC3, keep), vectorOf(LEFT, cv.CV_32FC2, keep)];
      const rest = [cv.MatVector, cv.MatVector, cv.Mat, cv.Mat, cv.Mat].map((Kind) => keep(new Kind()));
      return [() => cv.calibrateCameraExtended(...points, SIZE, camera, lens, ...rest), () => [camera.data64F[0]]];
    },
  },
  'stereoCalibrate, 15 views': onConstants(1, () => l.stereoCalibrate(BOARDS, LEFT, RIGHT, SIZE, KNOWN).T.data, 'cv2.stereoCalibrate(BOARDS, LEFT, RIGHT, CAMERA, LENS, CAMERA, LENS, (640, 480))', SHIFT, 0.02),
  'stereoRectify, 100 times': onConstants(100, () => [l.stereoRectify(CAMERA, LENS, CAMERA, LENS, SIZE, TURN, SHIFT).Q.at(3, 2)], 'cv2.stereoRectify(CAMERA, LENS, CAMERA, LENS, (640, 480), TURN.reshape(3, 1), SHIFT.reshape(3, 1))', [1], 1e-9),
  'solvePnP, 15 boards': {
    ...onConstants(15, (at) => l.solvePnP(BOARD, LEFT[at], CAMERA, LENS).tvec.data, 'cv2.solvePnP(BOARDS[at], LEFT[at], CAMERA, LENS)', PLACES[14].translation, 0.05),
    opencv(_, [rvec, tvec], keep) {
      const [board, views, camera] = [keep(matOf(BOARD, cv.CV_32FC3)), LEFT.map((view) => keep(matOf(view, cv.CV_32FC2))), camerasFor(keep)];
      return [() => views.forEach((view) => cv.solvePnP(board, view, ...camera, rvec, tvec)), () => [...tvec.data64F]];
    },
  },
  'solvePnP, 1000 points in space': onConstants(1, () => l.solvePnP(CLOUD, SECOND, CAMERA).tvec.data, 'cv2.solvePnP(CLOUD, SECOND, CAMERA, None)', SHIFT, 0.01),
  'findFundamentalMat, 1000 pairs': onConstants(1, () => shareOf(l.findFundamentalMat(FIRST, MATCHED)), 'cv2.findFundamentalMat(FIRST, MATCHED)', [0.6], 0.02),
  'findFundamentalMat, 1000 pairs by 8point, 10 times': onConstants(10, () => shareOf(l.findFundamentalMat(FIRST, SECOND, { method: '8point' })), 'cv2.findFundamentalMat(FIRST, SECOND, cv2.FM_8POINT)', [1], 0),
  'findEssentialMat, 1000 pairs': onConstants(1, () => shareOf(l.findEssentialMat(FIRST, MATCHED, CAMERA)), 'cv2.findEssentialMat(FIRST, MATCHED, CAMERA)', [0.6], 0.02),
  'recoverPose, 1000 pairs': onConstants(1, () => l.recoverPose(E, FIRST, SECOND, CAMERA).t.data, 'cv2.recoverPose(E, FIRST, SECOND, CAMERA)', SHIFT, 0.01),
  'triangulatePoints, 1000 pairs': onConstants(1, () => [l.triangulatePoints(P1, P2, FIRST, SECOND).length], 'cv2.triangulatePoints(P1, P2, FIRST.T, SECOND.T)', [1000], 0),
};
