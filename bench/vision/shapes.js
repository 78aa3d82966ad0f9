// Shapes and lines. A function of points runs on each outline of the mask, and on both sides its time includes finding those.
import * as f from 'fusecv';
import { cv } from '../opencv-js.js';

const DEGREE = Math.PI / 180;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const listOf = (length, make) => Array.from({ length }, (_, at) => make(at));
const outlinesOf = (mask) => f.findContours(mask, 'list', 'none').contours.filter(({ length }) => length >= 40);

/** Both sides give a number for each outline. */
const onOutlines = (own, peer) => ({
  inputs: ['mask'],
  fusecv: (a) => outlinesOf(a).map(own),
  read: ({ built }) => built,
  tolerance: 1,
  opencv([a], [hierarchy, ...scratch], keep) {
    const [contours, values] = [keep(new cv.MatVector()), []];
    const run = () => {
      cv.findContours(a, contours, hierarchy, cv.RETR_LIST, cv.CHAIN_APPROX_NONE);
      values.length = 0;
      for (let at = 0, count = contours.size(); at < count; at++) {
        const contour = contours.get(at);
        if (contour.rows >= 40) values.push(peer(contour, ...scratch));
        contour.delete();
      }
    };
    return [run, () => Float64Array.from(values)];
  },
});

/** A function of constants. The image only starts the run. */
const onConstants = (own) => ({
  inputs: ['grey'],
  fusecv: (a) => f.size(a).map(own),
  read: ({ built }) => built,
});

const BOXES = listOf(2000, (at) => ({
  center: { x: (at * 37) % 61, y: (at * 23) % 47 },
  size: { width: 20 + (at % 41), height: 10 + (at % 29) },
  angle: at * 7.3,
}));
const onBoxes = (own, peer) => ({
  ...onConstants(() => BOXES.map((box, at) => own(box, BOXES.at(at - 1)))),
  tolerance: 1,
  opencv(_, [out]) {
    const values = new Float64Array(BOXES.length);
    return [() => BOXES.forEach((box, at) => (values[at] = peer(box, BOXES.at(at - 1), out))), () => values];
  },
});

const POINTS = listOf(5000, (at) => ({ x: (at * 754.877666) % 1000, y: (at * 569.840291) % 1000 }));
const BEAM = POINTS.map(({ x, y }, at) => ({ x: at + x / 100, y: y / 100 - at, z: 2 * at }));
const SIGNATURE = POINTS.slice(0, 200).map(({ x, y }, at) => [1 + (at % 7), x, y]);
const WINDOW = listOf(12, (at) => ({
  x: 960 + 800 * Math.cos(at * 30 * DEGREE),
  y: 540 + 500 * Math.sin(at * 30 * DEGREE),
}));
const ELL = [0, 0, 90, 0, 90, 20, 30, 30, 20, 60, 0, 60];
const ELL_POINTS = listOf(6, (at) => ({ x: ELL[2 * at], y: ELL[2 * at + 1] }));
const PATCH = { x: 280, y: 0, width: 300, height: 260 };

let [ell, window] = [];

// prettier-ignore
export const CASES = {
  'convexityDefects of each outline': onOutlines(
    (points) => {
      const hull = f.convexHull(points, { returnPoints: false });
      f.convexityDefects(points, hull);
      return hull.length;
    },
    (contour, hull, defects) => {
      cv.convexHull(contour, hull, false, false);
      try {
        cv.convexityDefects(contour, hull, defects);
      } catch {
        // OpenCV refuses some outlines that pass a corner twice.
      }
      return hull.rows;
    },
  ),
  'isContourConvex of each outline': onOutlines((points) => +f.isContourConvex(points), (contour) => +cv.isContourConvex(contour)),
  'minEnclosingTriangle of each outline': onOutlines((points) => f.minEnclosingTriangle(points).area, (contour, out) => cv.minEnclosingTriangle(contour, out)),
  'matchShapes of each outline': onOutlines(
    (points) => f.matchShapes(points, ELL_POINTS, 'i2'),
    (contour) => cv.matchShapes(contour, (ell ??= cv.matFromArray(6, 1, cv.CV_32SC2, ELL)), 2, 0),
  ),
  'intersectConvexConvex of each hull': onOutlines(
    (points) => f.intersectConvexConvex(f.convexHull(points), WINDOW).area,
    (contour, hull, out) => {
      cv.convexHull(contour, hull);
      return cv.intersectConvexConvex(hull, (window ??= cv.matFromArray(12, 1, cv.CV_32FC2, WINDOW.flatMap(Object.values))), out);
    },
  ),
  ...Object.fromEntries(['fitEllipseAMS', 'fitEllipseDirect'].map((name) => [
    `${name} of each outline`,
    // For some outlines, OpenCV gives its plain fit instead.
    { ...onOutlines((points) => f[name](points).center.x, (contour) => cv[name](contour).center.x), tolerance: 5 },
  ])),
  'boxPoints, 2000 boxes': onBoxes((box) => f.boxPoints(box)[1].x, (box) => cv.RotatedRect.points(box)[1].x),
  'rotatedRectangleIntersection, 2000 pairs': onBoxes(
    (a, b) => ['none', 'partial', 'full'].indexOf(f.rotatedRectangleIntersection(a, b).type),
    (a, b, out) => cv.rotatedRectangleIntersection(a, b, out),
  ),
  'fitLine3D, 5000 points, huber': {
    ...onConstants(() => [f.fitLine3D(BEAM, { distType: 'huber' }).direction.z]), tolerance: 1,
    opencv(_, [out], keep) {
      const points = keep(cv.matFromArray(BEAM.length, 1, cv.CV_32FC3, BEAM.flatMap(Object.values)));
      return [() => cv.fitLine(points, out, cv.DIST_HUBER, 0, 0.01, 0.01), () => out.data32F.slice(2, 3).map(Math.abs)];
    },
  },
  ...Object.fromEntries(['tc89_l1', 'tc89_kcos'].map((method) => [`findContours ${method}`, {
    inputs: ['mask'], fusecv: (a) => f.findContours(a, 'list', method), tolerance: 5,
    read: ({ contours }) => [sum(contours.map(({ length }) => length))],
    opencv([a], [out], keep) {
      const contours = keep(new cv.MatVector());
      return [
        () => cv.findContours(a, contours, out, cv.RETR_LIST, cv[`CHAIN_APPROX_${method.toUpperCase()}`]),
        () => Float64Array.of(sum(listOf(contours.size(), (at) => keep(contours.get(at)).rows))),
      ];
    },
  }])),
  distanceTransformWithLabels: {
    inputs: ['mask'], fusecv: (a) => f.distanceTransformWithLabels(a, 'l2'), read: ({ labels }) => labels.data,
    opencv: ([a], [out, labels]) => [() => cv.distanceTransformWithLabels(a, out, labels, cv.DIST_L2, 5), () => labels.data32S],
  },
  'Subdiv2D, 5000 points': {
    ...onConstants(() => {
      const mesh = new f.Subdiv2D({ x: 0, y: 0, width: 1000, height: 1000 });
      mesh.insert(POINTS);
      return [sum(mesh.getTriangleList().map((corners) => f.contourArea(corners)))];
    }),
    known: [f.contourArea(f.convexHull(POINTS))], tolerance: 1e-3,
  },
  'emd, 200 by 200': {
    ...onConstants(() => [f.emd(SIGNATURE, SIGNATURE.map(([weight, x, y]) => [weight, x + 300, y + 400]), 'l2').distance]),
    known: [500], tolerance: 1e-6,
  },
  'houghLinesPointSet, 5000 points': {
    ...onConstants(() => {
      const points = POINTS.map(({ x, y }, at) => ({ x: at % 9 ? x : 300, y }));
      return f.houghLinesPointSet(points, 1, 50, -1000, 1500, 1, 0, Math.PI, DEGREE).map(({ rho }) => rho);
    }),
    known: [300],
  },
  lineSegmentDetector: {
    inputs: ['grey'], known: [1],
    fusecv: (a) => f.lineSegmentDetector(f.copyMakeBorder(a, 0, 0, 20, 0, { border: 'constant', borderValue: 255 })),
    read: ({ built }) => [+built.some(({ from, to }) => Math.abs(from.x - 19.5) + Math.abs(to.x - 19.5) < 1 && Math.abs(from.y - to.y) > 100)],
  },
  generalizedHoughBallard: {
    inputs: ['grey'], fusecv: (a) => f.generalizedHoughBallard(a, f.crop(a, PATCH), { votesThreshold: 20 }),
    read: ({ built }) => Object.values(built[0].center), known: [430, 130],
  },
  generalizedHoughGuil: {
    inputs: ['grey'], fusecv: (a) => f.generalizedHoughGuil(a, f.crop(a, PATCH), { maxAngle: 30, angleThresh: 100, scaleThresh: 50, posThresh: 20 }),
    read: ({ built }) => Object.values(built[0].center), known: [430, 130],
  },
};
