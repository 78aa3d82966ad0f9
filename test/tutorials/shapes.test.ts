// The tasks of OpenCV.js's tutorials on contours and on Hough's lines and circles.
import { describe, expect, test } from 'vitest';
import * as f from '../../src/index.js';
import {
  call,
  callAll,
  chunksOf,
  constantOf,
  cv,
  near,
  OUT,
  pointsIn,
  pointsMat,
  scalarOf,
  tabulate,
} from '../support/opencv.js';
import { offsetsIn } from '../support/plane.js';
import { gap, texture } from '../support/scenes.js';
import { agrees } from './same-task.js';

const [WIDTH, HEIGHT] = [200, 140];
const grain = texture(5);

/** A slanted star, a frame with a ring in it, and a coin. */
function isBright(x: number, y: number): boolean {
  const [star] = offsetsIn([{ x, y }], { x: 52, y: 60 }, 25);
  const [frame, ring] = [Math.max(Math.abs(x - 150), Math.abs(y - 45)), Math.hypot(x - 150, y - 45)];
  return (
    Math.hypot(star.x / 1.4, star.y) < 24 + 7 * Math.cos(5 * Math.atan2(star.y, star.x / 1.4)) ||
    (frame < 36 && frame > 27) ||
    (ring < 19 && ring > 7) ||
    Math.hypot(x - 115, y - 112) < 21
  );
}

const image = tabulate({ width: WIDTH, height: HEIGHT, depth: 'u8', channels: 4 }, (x, y, channel) =>
  channel === 3 ? 255 : (isBright(x, y) ? 190 : 20) + 5 * channel + grain(x, y) / 12,
) as f.Mat<'u8', 4>;
const paper = f.Mat.zeros({ width: WIDTH, height: HEIGHT, depth: 'u8', channels: 3 });

const grey = f.cvtColor(image, 'rgba2gray');
const mask = f.threshold(grey, 120, 200, 'binary');
const theirGrey = call('cvtColor', image, OUT, cv.COLOR_RGBA2GRAY);
const theirMask = call('threshold', theirGrey, OUT, 120, 200, cv.THRESH_BINARY);

const returned = (name: string, ...args: any[]) => callAll(name, ...args).at(-1);

/** Lends OpenCV's contours and their hierarchy to `use`. */
function withContours<T>(mode: string, use: (contours: any, hierarchy: any) => T): T {
  const contours = new cv.MatVector();
  const find = (src: any, hierarchy: any) => {
    cv.findContours(src, contours, hierarchy, constantOf('RETR', mode), cv.CHAIN_APPROX_SIMPLE);
    return use(contours, hierarchy);
  };
  const result = callAll(find, theirMask, undefined).at(-1);
  contours.delete();
  return result;
}

/** What OpenCV draws on a copy of `background`. */
const drawn = (background: f.Mat, paint: (dst: any) => void) =>
  call((src, dst) => (src.copyTo(dst), paint(dst)), background, OUT);

const found = f.findContours(mask, 'ccomp', 'simple');
const contours = await f.evaluate(found.contours);
const theirContours = withContours('ccomp', (all) =>
  Array.from({ length: all.size() }, (_, at) => {
    const contour = all.get(at);
    const points = pointsIn(contour.data32S);
    contour.delete();
    return pointsMat(points, 'i32');
  }),
);
const STAR = contours.findIndex((points) => f.boundingRect(points).x < 30);
const [star, theirStar] = [contours[STAR], theirContours[STAR]];

test('Contours: Getting Started', async () => {
  const colorOf = (at: number) => [255 - 40 * at, 40 * at, 90];
  const painted = contours.reduce<any>(
    (canvas, _, at) => f.drawContours(canvas, found.contours, at, colorOf(at), { hierarchy: found.hierarchy }),
    paper,
  );
  expect(contours).toHaveLength(6);
  await agrees(
    painted,
    withContours('ccomp', (all, hierarchy) =>
      drawn(paper, (dst) =>
        theirContours.forEach((_, at) =>
          cv.drawContours(dst, all, at, scalarOf(colorOf(at)), 1, cv.LINE_8, hierarchy, 100),
        ),
      ),
    ),
  );
});

describe('Contour Features', () => {
  test('moments, area and perimeter', () => {
    expect(f.moments(star)).toEqual(near(returned('moments', theirStar, false), 1e-9, 1e-9));
    expect(f.contourArea(star)).toBe(returned('contourArea', theirStar, false));
    expect(f.arcLength(star, true)).toEqual(near(returned('arcLength', theirStar, true), 1e-4));
  });

  test('approximation, hull and convexity', () => {
    const [polygon, hull] = [f.approxPolyDP(star, 3, true), f.convexHull(star)];
    const theirHull = call('convexHull', theirStar, OUT, false, true);
    expect(polygon).toEqual(pointsIn(call('approxPolyDP', theirStar, OUT, 3, true).data));
    expect(new Set(hull)).toEqual(new Set(pointsIn(theirHull.data)));
    expect([star, hull].map((points) => f.isContourConvex(points))).toEqual(
      [theirStar, theirHull].map((mat) => returned('isContourConvex', mat)),
    );
  });

  test('rectangles and the circle around a contour', () => {
    expect(f.boundingRect(star)).toEqual(returned('boundingRect', theirStar));
    const corners = f.boxPoints(f.minAreaRect(star));
    for (const corner of cv.RotatedRect.points(returned('minAreaRect', theirStar)))
      expect(Math.min(...corners.map((own) => gap(own, corner)))).toBeLessThan(1e-3);
    expect(f.minEnclosingCircle(star)).toEqual(near(returned('minEnclosingCircle', theirStar), 1e-3));
  });

  test('an ellipse and a line through a contour', () => {
    expect(f.fitEllipse(star)).toEqual(near(returned('fitEllipse', theirStar), 1e-3));
    const [dx, dy, x, y] = call('fitLine', theirStar, OUT, cv.DIST_L2, 0, 0.01, 0.01).data;
    expect(f.fitLine(star)).toEqual(near({ point: { x, y }, direction: { x: dx, y: dy } }, 1e-4));
  });
});

describe('Contour Properties', () => {
  test('aspect ratio, extent, solidity, diameter and orientation', () => {
    const properties = ({ width, height }: f.Rect, area: number, hullArea: number, { angle }: f.RotatedRect) => [
      width / height,
      area / (width * height),
      area / hullArea,
      Math.sqrt((4 * area) / Math.PI),
      angle,
    ];
    const [area, hullArea] = [theirStar, call('convexHull', theirStar, OUT, false, true)].map((mat) =>
      returned('contourArea', mat, false),
    );
    expect(
      properties(f.boundingRect(star), f.contourArea(star), f.contourArea(f.convexHull(star)), f.fitEllipse(star)!),
    ).toEqual(
      near(properties(returned('boundingRect', theirStar), area, hullArea, returned('fitEllipse', theirStar)), 1e-3),
    );
  });

  test("a contour's mask, its pixels, their extremes and their mean", async () => {
    const blank = f.Mat.zeros({ width: WIDTH, height: HEIGHT, depth: 'u8', channels: 1 });
    const inside = f.drawContours(blank, contours, STAR, 255, { filled: true });
    const theirs = withContours('ccomp', (all) =>
      drawn(blank, (dst) => cv.drawContours(dst, all, STAR, scalarOf(255), -1)),
    );
    await agrees(f.transpose(inside), call('transpose', theirs, OUT));
    const { pixels, extremes, mean } = await f.evaluate({
      pixels: f.findNonZero(inside),
      extremes: f.minMaxLoc(grey, { mask: inside }),
      mean: f.mean(image, { mask: inside }),
    });
    expect(pixels.map(({ x, y }) => y * WIDTH + x)).toEqual([...theirs.data.keys()].filter((at) => theirs.data[at]));
    const { minVal, maxVal, minLoc, maxLoc } = returned('minMaxLoc', theirGrey, theirs);
    expect(extremes).toEqual({ minVal: [minVal], maxVal: [maxVal], minLoc, maxLoc });
    expect(mean).toEqual(near([...returned('mean', image, theirs)], 1e-9));
  });
});

describe('Contours: More Functions', () => {
  test('convexity defects', async () => {
    const defects = f
      .convexityDefects(star, f.convexHull(star, { returnPoints: false }))
      .filter(({ depth }) => depth > 2);
    const marks = defects.flatMap(({ start, end, farthest }): f.Primitive[] => [
      { type: 'line', from: star[start], to: star[end], color: [255, 0, 0] },
      { type: 'circle', center: star[farthest], radius: 3, filled: true, color: 255 },
    ]);
    const theirs = chunksOf(
      call('convexityDefects', theirStar, call('convexHull', theirStar, OUT, false, false), OUT).data,
      4,
    );
    expect(defects).toHaveLength(5);
    const points = pointsIn(theirStar.data);
    await agrees(
      f.draw(paper, marks),
      drawn(paper, (dst) => {
        for (const [start, end, farthest] of theirs.filter((defect) => defect[3] > 2 * 256)) {
          cv.line(dst, points[start], points[end], scalarOf([255, 0, 0]));
          cv.circle(dst, points[farthest], 3, scalarOf(255), -1);
        }
      }),
    );
  });

  test('the distance to a contour, and matching shapes', () => {
    for (const probe of pointsIn([50, 50, 5, 130]))
      expect(f.pointPolygonTest(star, probe, { measureDist: true })).toEqual(
        near(returned('pointPolygonTest', theirStar, probe, true), 1e-5),
      );
    expect(contours.map((points) => f.matchShapes(star, points, 'i1'))).toEqual(
      near(
        theirContours.map((mat) => returned('matchShapes', theirStar, mat, 1, 0)),
        1e-9,
      ),
    );
  });
});

test.each(['list', 'external', 'ccomp', 'tree'] as const)('Contours Hierarchy: %s', async (mode) => {
  const links = await f.evaluate(f.findContours(mask, mode, 'simple').hierarchy);
  expect(links.map(({ next, previous, child, parent }) => [next, previous, child, parent])).toEqual(
    withContours(mode, (_, hierarchy) => chunksOf(hierarchy.data32S, 4)),
  );
  expect(links).toHaveLength(mode === 'external' ? 3 : 6);
});

describe('Hough Line Transform', () => {
  const [edges, theirEdges] = [f.canny(grey, 50, 200), call('Canny', theirGrey, OUT, 50, 200, 3)];

  test('whole lines', async () => {
    const lines = await f.evaluate(f.houghLines(edges, 1, Math.PI / 180, 40));
    expect(lines.length).toBeGreaterThanOrEqual(8);
    expect(lines.map(({ rho, theta }) => [rho, theta])).toEqual(
      near(chunksOf(call('HoughLines', theirEdges, OUT, 1, Math.PI / 180, 40).data, 2), 1e-5),
    );
  });

  test('segments', async () => {
    const segments = f.houghLinesP(edges, 1, Math.PI / 180, 2);
    const ends = chunksOf(call('HoughLinesP', theirEdges, OUT, 1, Math.PI / 180, 2, 0, 0).data, 4).map(pointsIn);
    await agrees(
      f.draw(
        paper,
        segments.map(({ from, to }) => ({ type: 'line', from, to, color: [255, 0, 0] })),
      ),
      drawn(paper, (dst) => ends.forEach(([from, to]) => cv.line(dst, from, to, scalarOf([255, 0, 0])))),
    );
  });
});

test('Hough Circle Transform', async () => {
  const circles = await f.evaluate(f.houghCircles(f.gaussianBlur(grey, 5), 1, 45, { param1: 75, param2: 25 }));
  const smooth = call('GaussianBlur', theirGrey, OUT, new cv.Size(5, 5), 0);
  const theirs = chunksOf(call('HoughCircles', smooth, OUT, cv.HOUGH_GRADIENT, 1, 45, 75, 25, 0, 0).data, 3);
  expect(circles.map(({ center, radius }) => [center.x, center.y, radius])).toEqual(near(theirs, 1e-3));
  expect(Math.min(...circles.map(({ center }) => gap(center, { x: 115, y: 112 })))).toBeLessThan(2);
});
