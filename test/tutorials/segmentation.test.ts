// The tasks of OpenCV.js's tutorials on the watershed, GrabCut and intelligent scissors.
import { expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { asBgr, theirContours, theirGrabCut, theirWatershed } from '../ops/vision/segmentation/opencv-js.js';
import { colored, picked, still } from '../ops/vision/segmentation/scenes.js';
import { at, call, cv, OUT, tabulate } from '../support/opencv.js';
import { texture } from '../support/scenes.js';
import { agrees, expectPixels } from './same-task.js';

const opaque = (rgb: f.Mat) =>
  colored(rgb.width, rgb.height, 4, (x, y, channel) => (channel < 3 ? at(rgb, x, y, channel) : 255));

test('Image Segmentation with Watershed Algorithm: parts coins that touch', async () => {
  const [centres, relief] = [
    [
      [22, 22],
      [49, 24],
      [34, 47],
      [78, 45],
    ],
    texture(1),
  ];
  const rgb = colored(100, 70, 3, (x, y, channel) =>
    centres.some(([cx, cy]) => Math.hypot(x - cx, y - cy) < 14.2) ? relief(x, y) / 4 + 70 - 20 * channel : 235,
  );

  const photo = opaque(rgb);
  const { image: dark } = f.thresholdAuto(f.cvtColor(photo, 'gray'), 255, 'otsu', { type: 'binary_inv' });
  const coins = f.morphologyEx(dark, 'open', 3);
  const depth = f.normalize(f.distanceTransform(coins, 'l2', { maskSize: 5 }), 1, 0, 'inf');
  const cores = f.cmpGT(depth, 0.7);
  const isSure = f.bitwiseOr(cores, f.bitwiseNot(f.dilate(coins, 3, { iterations: 3 })));
  const labels = f.watershed(photo, f.mask(f.add(f.connectedComponents(cores).labels, 1), isSure));
  const outlined = f.select([255, 0, 0], f.cvtColor(photo, 'rgb'), f.cmpEQ(labels, -1));

  const [square, grey] = [colored(3, 3, 1, () => 1), call('cvtColor', rgb, OUT, cv.COLOR_RGB2GRAY)];
  const opened = call(
    'morphologyEx',
    call('threshold', grey, OUT, 0, 255, cv.THRESH_BINARY_INV + cv.THRESH_OTSU),
    OUT,
    cv.MORPH_OPEN,
    square,
  );
  const reach = call('dilate', opened, OUT, square, new cv.Point(-1, -1), 3);
  const distance = call('normalize', call('distanceTransform', opened, OUT, cv.DIST_L2, 5), OUT, 1, 0, cv.NORM_INF);
  const components = call(
    'connectedComponents',
    tabulate(grey, (x, y) => +(at(distance, x, y) > 0.7)),
    OUT,
  );
  const markers = tabulate(components, (x, y) =>
    at(reach, x, y) && !at(components, x, y) ? 0 : at(components, x, y) + 1,
  );
  const expected = theirWatershed(rgb, markers);

  expect(new Set(centres.map(([x, y]) => at(expected, x, y)))).toEqual(new Set([2, 3, 4, 5]));
  await agrees(labels, expected);
  await agrees(
    outlined,
    tabulate(rgb, (x, y, channel) => (at(expected, x, y) < 0 ? [255, 0, 0][channel] : at(rgb, x, y, channel))),
  );
});

test('Foreground Extraction using GrabCut Algorithm: blacks out the background', () => {
  const [rgb, rect] = [still(72, 54, 3, 25), { x: 10, y: 7, width: 52, height: 41 }];
  const photo = f.cvtColor(opaque(rgb), 'rgb');
  const object = f.mask(photo, f.bitwiseAnd(f.grabCut(photo, rect, { iterations: 1 }), 1));

  const classes = theirGrabCut(rgb, rect, 1);
  return agrees(
    object,
    tabulate(rgb, (x, y, channel) => (at(classes, x, y) % 2) * at(rgb, x, y, channel)),
  );
});

test('Intelligent Scissors Demo: a click builds a map, and each move draws a path', async () => {
  // Where channels tie, Canny's detector takes the first, and OpenCV's order is another.
  const rgb = picked(still(72, 54), 0, 1, 0);
  const [photo, click] = [opaque(rgb), { x: 15, y: 27 }];
  const moves = [
    { x: 36, y: 13 },
    { x: 54, y: 30 },
    { x: 70, y: 2 },
  ];
  const map = await f.evaluate(
    f.buildScissorsMap(photo, click, { cannyLow: 32, cannyHigh: 100, gradientMagnitudeMax: 200 }),
  );

  const prepare = (tool: any, src: any) => {
    tool.setEdgeFeatureCannyParameters(32, 100);
    tool.setGradientMagnitudeMaxLimit(200);
    tool.applyImage(src);
  };
  const contours = theirContours(click, moves, prepare, asBgr(rgb));
  const green = [0, 255, 0, 255];
  for (const [index, pointer] of moves.entries()) {
    const points = f.getScissorsContour(map, pointer);
    const drawn = f.draw(photo, [{ type: 'polyline', points, color: green }]);
    const results = await f.evaluate({ points, drawn });
    expect(results.points).toEqual(contours[index]);
    const isOnPath = (x: number, y: number) => contours[index].some((point) => point.x === x && point.y === y);
    expectPixels(
      results.drawn,
      tabulate(photo, (x, y, channel) => (isOnPath(x, y) ? green[channel] : at(photo, x, y, channel))),
    );
  }
});
