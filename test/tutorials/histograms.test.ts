// The tasks of OpenCV.js's tutorials on histograms, the Fourier transform and template matching.
import { expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { firstDifference } from '../../src/testing/compare.js';
import { leading } from '../support/helpers.js';
import { at, call, callAll, convert, cv, OUT, scalarOf, tabulate } from '../support/opencv.js';
import { texture } from '../support/scenes.js';

const [WIDTH, HEIGHT] = [97, 61];
const LAWN = { x: 4, y: 40, width: 30, height: 16 };

/** A dull picture of a red ball in a blue sky above a green lawn. */
const picture = (() => {
  const grain = [1, 2, 3].map((seed) => texture(seed, 5));
  const colourAt = (x: number, y: number) =>
    Math.hypot(x - 59, y - 12) < 6 ? [200, 20, 20] : y < 32 ? [60, 90, 170] : [50, 130, 30];
  return tabulate({ width: WIDTH, height: HEIGHT, depth: 'u8', channels: 4 }, (x, y, c) =>
    c === 3 ? 255 : colourAt(x, y)[c] + grain[c](x, y) / 5,
  ) as f.Mat<'u8', 4>;
})();
const grey = f.cvtColor(picture, 'rgba2gray');
const theirGrey = call('cvtColor', picture, OUT, cv.COLOR_RGBA2GRAY);

const expectClose = (actual: unknown, expected: unknown, absolute = 0) =>
  expect(firstDifference(actual, expected, { absolute })).toBeUndefined();

/** Calls a function whose first argument is a list of images. */
const onList = (name: string, image: f.Mat, ...rest: unknown[]) =>
  call(
    (src, ...others) => {
      const list = new cv.MatVector();
      list.push_back(src);
      cv[name](list, ...others);
      list.delete();
    },
    image,
    ...rest,
  );

const cropped = (mat: f.Mat, { x: left, y: top, ...size }: f.Rect) =>
  tabulate({ ...mat, ...size }, (x, y, c) => at(mat, left + x, top + y, c));

test('histograms: find and plot', async () => {
  const hist = f.calcHist(grey, { bins: 64, range: [0, 255] });
  const blank = new f.Mat({ width: 128, height: HEIGHT, depth: 'u8', channels: 3 });
  const heightsOf = (counts: ArrayLike<number>, most: number) =>
    Array.from(counts, (count) => Math.max(Math.round((count * HEIGHT) / most), 1));
  const bars = f.derive([hist, f.minMaxLoc(hist).maxVal], (counts: any, most: any) =>
    heightsOf(counts.data, Number(most)).map((height, bin) => ({
      type: 'rectangle' as const,
      rect: { x: 2 * bin, y: HEIGHT - height, width: 2, height },
      filled: true,
    })),
  );
  const ours = await f.evaluate({ hist, plot: f.draw(blank, bars) });

  const counts = onList('calcHist', theirGrey, [0], undefined, OUT, [64], [0, 255]);
  const plot = call(
    (src, dst) => {
      src.copyTo(dst);
      heightsOf(counts.data, call('minMaxLoc', counts).maxVal).forEach((height, bin) => {
        const corners = [new cv.Point(2 * bin, HEIGHT - height), new cv.Point(2 * bin + 1, HEIGHT - 1)];
        cv.rectangle(dst, ...corners, scalarOf(255), cv.FILLED);
      });
    },
    blank,
    OUT,
  );
  expect([...ours.hist.data]).toEqual([...counts.data]);
  expectClose(ours.plot, plot);
});

test('histograms: equalisation, whole and by tiles', async () => {
  const ours = await f.evaluate({ whole: f.equalizeHist(grey), tiled: f.clahe(grey, { clipLimit: 40, tiles: 8 }) });
  const equaliser = new cv.CLAHE(40, new cv.Size(8, 8));
  expectClose(ours.whole, call('equalizeHist', theirGrey, OUT), 1);
  expectClose(
    ours.tiled,
    call((src, dst) => equaliser.apply(src, dst), theirGrey, OUT),
    1,
  );
  equaliser.delete();
  expect([Math.min(...ours.whole.data), Math.max(...ours.whole.data)]).toEqual([0, 255]);
});

test.each(
  leading(1, [
    ['hue', [0], [50], [0, 180]],
    ['hue and saturation', [0, 1], [30, 8], [0, 180, 0, 256]],
  ] as const),
)('histograms: back-projection of %s', async (_, channels, bins, ranges) => {
  const hsv = f.cvtColor(f.cvtColor(picture, 'rgb'), 'rgb2hsv');
  const model = f.calcHist(f.crop(hsv, LAWN), { channels, bins, ranges });
  const likelihood = f.normalize(model, 0, 255, 'minmax', { depth: 'f32' });
  const ours = await f.evaluate(f.calcBackProject(hsv, likelihood, { channels, ranges }));

  const theirHsv = call('cvtColor', picture, OUT, cv.COLOR_RGB2HSV);
  const counts = onList('calcHist', cropped(theirHsv, LAWN), channels, undefined, OUT, bins, ranges);
  const scaled = call('normalize', counts, OUT, 0, 255, cv.NORM_MINMAX);
  expectClose(ours, onList('calcBackProject', theirHsv, channels, scaled, OUT, ranges, 1), 1);
  expect(Math.max(...ours.data.subarray(0, 32 * WIDTH))).toBe(0);
  expect(Math.max(...ours.data.subarray(32 * WIDTH))).toBe(255);
});

test('Fourier transform: the centred spectrum', async () => {
  const [width, height] = [WIDTH, HEIGHT].map((side) => f.getOptimalDFTSize(side));
  const padded = f.copyMakeBorder(grey, 0, height - HEIGHT, 0, width - WIDTH, { border: 'constant' });
  const levels = f.log(f.add(f.magnitude(f.dft(f.convertTo(padded, 'f32'))), 1));
  const centred = f.crop(f.repeat(levels, 2, 2), { x: width / 2, y: height / 2, width, height });
  const ours = await f.evaluate(f.normalize(centred, 0, 1, 'minmax'));

  const [right, below] = [WIDTH, HEIGHT].map((side) => cv.getOptimalDFTSize(side) - side);
  const theirPadded = call('copyMakeBorder', theirGrey, OUT, 0, below, 0, right, cv.BORDER_CONSTANT, scalarOf(0));
  const spectrum = call('dft', convert(theirPadded, 'f32'), OUT, cv.DFT_COMPLEX_OUTPUT);
  const parts = [0, 1].map((c) =>
    tabulate({ ...spectrum, channels: 1 }, (x, y) =>
      at(spectrum, (x + width / 2) % width, (y + height / 2) % height, c),
    ),
  );
  const theirLevels = call('log', convert(call('magnitude', ...parts, OUT), 'f32', 1, 1), OUT);
  expectClose(ours, call('normalize', theirLevels, OUT, 0, 1, cv.NORM_MINMAX), 1e-3);
  expect(at(ours, width / 2, height / 2)).toBeCloseTo(1);
});

test.each(
  leading(1, [
    ['ccoeff', false],
    ['ccorr_normed', true],
  ] as const),
)('template matching: a frame around the best %s (masked: %s)', async (method, isMasked) => {
  const place = { x: 51, y: 5, width: 16, height: 14 };
  const template = cropped(picture, place);
  const mask = isMasked ? tabulate({ ...template, channels: 1 }, (x, y) => 255 * +(x > y / 2)) : undefined;
  const scores = f.matchTemplate(picture, template, method, { mask });
  const frame = f
    .minMaxLoc(scores)
    .maxLoc.map((corner) => [
      { type: 'rectangle' as const, rect: { ...place, ...corner }, color: [255, 0, 0, 255], thickness: 2 },
    ]);
  const ours = await f.evaluate({ scores, marked: f.draw(picture, frame) });

  const [theirScores] = callAll('matchTemplate', picture, template, OUT, cv[`TM_${method.toUpperCase()}`], mask);
  const { maxLoc, maxVal } = call('minMaxLoc', theirScores);
  const marked = call(
    (src, dst) => {
      src.copyTo(dst);
      const far = new cv.Point(maxLoc.x + place.width - 1, maxLoc.y + place.height - 1);
      cv.rectangle(dst, maxLoc, far, new cv.Scalar(255, 0, 0, 255), 2);
    },
    picture,
    OUT,
  );
  expect(maxLoc).toEqual({ x: place.x, y: place.y });
  expectClose(ours.scores, theirScores, 1e-4 * maxVal);
  expectClose(ours.marked, marked);
});
