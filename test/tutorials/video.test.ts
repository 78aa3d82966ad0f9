// The tasks of OpenCV.js's tutorials on video analysis, each as one graph over a stream, beside OpenCV.js frame by frame.
import { expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { firstDifference } from '../../src/testing/compare.js';
import { call, callAll, cv, near, OUT, pointsIn, pointsMat, tabulate } from '../support/opencv.js';
import { texture } from '../support/scenes.js';
import { collect } from '../support/streams.js';

const [WIDTH, HEIGHT] = [96, 60];
const [wall, skin] = [texture(1, 6), texture(2, 6)];

/** A green oval crosses a reddish wall, and tilts as it goes. */
const VIDEO = Array.from({ length: 8 }, (_, time) =>
  tabulate({ width: WIDTH, height: HEIGHT, depth: 'u8', channels: 4 }, (x, y, c) => {
    const [u, v] = [x - 25 - 2.5 * time, y - 25 - time];
    const isOval = Math.hypot(u / 15, (v - 0.06 * time * u) / 10) < 1;
    const light = Math.min(Math.max(isOval ? skin(u, v) : wall(x, y), 40), 230);
    return c === 3 ? 255 : light * (isOval ? [0.3, 0.75, 0.4] : [1, 0.7, 0.6])[c];
  }),
) as f.Mat<'u8', 4>[];
const GREYS = VIDEO.map((each) => call('cvtColor', each, OUT, cv.COLOR_RGBA2GRAY));

const frame = new f.GMat('u8', 4);
const grey = f.cvtColor(frame, 'gray');

async function played(outputs: Record<string, any>): Promise<any[]> {
  const results = await collect(new f.GComputation({ frame }, outputs).stream({ frame: VIDEO }));
  return results.map((result) => result.outputs);
}

const criteriaOf = (count: number, epsilon: number) =>
  new cv.TermCriteria(cv.TermCriteria_COUNT | cv.TermCriteria_EPS, count, epsilon);

/** OpenCV.js takes a list of images for a histogram. */
const listed =
  (use: (list: any, ...rest: any[]) => void) =>
  (mat: any, ...rest: any[]) => {
    const list = new cv.MatVector();
    list.push_back(mat);
    use(list, ...rest);
    list.delete();
  };

test('meanshift and camshift follow a hue from the first frame', async () => {
  const start = { x: 14, y: 17, width: 22, height: 16 };
  const [low, high] = [
    [30, 30, 0],
    [180, 180, 180],
  ];
  const hues = { channel: 0, range: [0, 180] } as const;
  const hsvOf = (src: f.ImageOperand<'u8', 4>) => f.cvtColor(f.cvtColor(src, 'rgb'), 'rgb2hsv');
  const sample = hsvOf(f.crop(VIDEO[0], start));
  const counts = f.calcHist(sample, { ...hues, bins: 180, mask: f.inRange(sample, low, high) });
  const hist = await f.evaluate(f.normalize(f.convertTo(counts, 'f32'), 0, 255, 'minmax'));
  const probability = f.calcBackProject(hsvOf(frame), hist, hues);
  const first = f.derive([], () => start);
  let box: f.GOpaque<f.RotatedRect> | undefined;
  const fixed = f.feedback(first, (last) => f.meanShift(probability, last, { maxCount: 10 }).window);
  const adapting = f.feedback(first, (last) => {
    const found = f.camShift(probability, last, { maxCount: 10 });
    box = found.box;
    return found.window;
  });
  const results = await played({ fixed, adapting, box });

  const hsvs = VIDEO.map((each) =>
    call('cvtColor', call('cvtColor', each, OUT, cv.COLOR_RGBA2RGB), OUT, cv.COLOR_RGB2HSV),
  );
  const roi = tabulate({ ...hsvs[0], ...start }, (x, y, c) => hsvs[0].at(y + start.y, x + start.x, c));
  const mask = call('inRange', roi, ...[low, high].map((bound) => tabulate(roi, (_x, _y, c) => bound[c])), OUT);
  const bins = call(
    listed((list, only, out) => cv.calcHist(list, [0], only, out, [180], [0, 180])),
    roi,
    mask,
    OUT,
  );
  const scaled = call('normalize', bins, OUT, 0, 255, cv.NORM_MINMAX);
  let [window, grown, rotated] = [start, start, undefined];
  const expected = hsvs.map((hsv) => {
    const back = call(
      listed((list, own, out) => cv.calcBackProject(list, [0], own, out, [0, 180], 1)),
      hsv,
      scaled,
      OUT,
    );
    [, window] = call('meanShift', back, window, criteriaOf(10, 1));
    [rotated, grown] = call('CamShift', back, grown, criteriaOf(10, 1));
    return { fixed: window, adapting: grown, box: near(rotated, 1e-3) };
  });
  expect(results).toEqual(expected);
  expect(results[7].box.center).toEqual(near({ x: 42.5, y: 32 }, 2));
});

test('Lucas-Kanade follows the corners of the first frame', async () => {
  const options = { winSize: 15, maxLevel: 2, maxCount: 10, epsilon: 0.03 };
  const points = f.feedback(f.goodFeaturesToTrack(grey, 12, 0.3, 7, { blockSize: 7 }), (last) => {
    const moved = f.calcOpticalFlowPyrLK(f.delay(grey), grey, last, options);
    return f.derive([moved.points, moved.status], (all, status) => all.filter((_, at) => status[at]));
  });
  const results = await played({ points });

  let corners = pointsIn(call('goodFeaturesToTrack', GREYS[0], OUT, 12, 0.3, 7, undefined, 7).data);
  const expected = GREYS.map((next, time) => {
    const rest = [OUT, OUT, OUT, new cv.Size(15, 15), 2, criteriaOf(10, 0.03)];
    const [moved, status] = callAll(
      'calcOpticalFlowPyrLK',
      GREYS[Math.max(time - 1, 0)],
      next,
      pointsMat(corners),
      ...rest,
    );
    corners = pointsIn(moved.data).filter((_, at) => status.data[at]);
    return { points: near(corners, 0.05) };
  });
  expect(results).toEqual(expected);
  expect(corners.length).toBeGreaterThan(5);
});

test('dense flow shows direction as hue, and speed as brightness', async () => {
  const options = { pyrScale: 0.5, levels: 3, winSize: 15, iterations: 3, polyN: 5, polySigma: 1.2 };
  const [across, down] = f.split(f.calcOpticalFlowFarneback(f.delay(grey), grey, options));
  const { magnitude, angle } = f.cartToPolar(across, down);
  const hue = f.convertTo(angle, 'u8', { alpha: 90 / Math.PI });
  const value = f.convertTo(f.normalize(magnitude, 0, 255, 'minmax'), 'u8');
  const { picture } = (await played({ picture: f.cvtColor(f.merge([hue, f.add(hue, 255), value]), 'hsv2rgb') }))[7];

  const flow = call('calcOpticalFlowFarneback', GREYS[6], GREYS[7], OUT, 0.5, 3, 15, 3, 5, 1.2, 0);
  const planes = [0, 1].map((c) => tabulate({ ...flow, channels: 1 }, (x, y) => flow.at(y, x, c)));
  const [lengths, angles] = callAll('cartToPolar', ...planes, OUT, OUT);
  const speeds = call('normalize', lengths, OUT, 0, 255, cv.NORM_MINMAX, cv.CV_8U);
  const hsv = tabulate(
    { ...speeds, channels: 3 },
    (x, y, c) => [Math.round((angles.at(y, x) * 90) / Math.PI), 255, speeds.at(y, x)][c],
  );
  // One step of hue, where an angle rounds the other way, is up to 9 levels of a colour.
  const expected = call('cvtColor', hsv, OUT, cv.COLOR_HSV2RGB);
  expect(firstDifference(picture, expected, { absolute: 9 })).toBeUndefined();
  expect(
    picture.data.filter((level: number, at: number) => Math.abs(level - expected.data[at]) > 1).length,
  ).toBeLessThan(50);
  expect(picture.at(32, 42, 0)).toBeGreaterThan(150);
});

test('background subtraction marks what moves', async () => {
  const results = await played({
    mixtures: f.backgroundSubtractor(frame, { history: 500, varThreshold: 16 }).foreground,
    neighbours: f.backgroundSubtractorKNN(frame).foreground,
  });
  const model = new cv.BackgroundSubtractorMOG2(500, 16, true);
  const expected = VIDEO.map((each) => call((src, mask) => model.apply(src, mask), each, OUT));
  model.delete();
  expect(results.map(({ mixtures }) => mixtures)).toEqual(expected);
  // The front of the oval, and the wall beside it.
  for (const mask of Object.values<f.Mat>(results[7])) expect([mask.at(36, 55), mask.at(10, 80)]).toEqual([255, 0]);
});
