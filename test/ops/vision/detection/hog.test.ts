// HOG against a plain restatement for its descriptors, which OpenCV.js does not give, and against OpenCV.js for its detector.
import { expect, test, vi } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, longTest, noise, pipelineOf, runWith } from '../../../support/helpers.js';
import { callAll, cv, sizeOf } from '../../../support/opencv.js';
import { paint, texture } from '../../../support/scenes.js';

const times = <T>(count: number, make: (at: number) => T) => Array.from({ length: count }, (_, at) => make(at));
const starts = (length: number, part: number, stride: number) =>
  times(Math.floor((length - part) / stride) + 1, (at) => at * stride);
const sides = (size: any): number[] => (typeof size === 'number' ? [size, size] : [size.width, size.height]);

/** `padding` has to be on the grid of the blocks. */
function restated({ data, width, height, channels }: f.Mat, options: any): number[][] {
  const { nbins = 9, l2HysThreshold = 0.2, gammaCorrection = true, signedGradient = false } = options;
  const { winSize, blockSize = 16, blockStride = 8, cellSize = 8, winStride = cellSize, padding = 0 } = options;
  const [win, block, stride, cell, slide, pad] = [winSize, blockSize, blockStride, cellSize, winStride, padding].map(
    sides,
  );
  const sigma = options.winSigma ?? (block[0] + block[1]) / 8;
  const reflected = (at: number, length: number): number =>
    length === 1 ? 0 : at < 0 ? reflected(-at, length) : at < length ? at : reflected(2 * length - 2 - at, length);
  const at = (x: number, y: number, channel: number) =>
    data[(reflected(y, height) * width + reflected(x, width)) * channels + channel] ** (gammaCorrection ? 0.5 : 1);

  function blockAt(left: number, top: number) {
    const cells = times(block[0] / cell[0], (across) =>
      times(block[1] / cell[1], (down) => ({ across, down, bins: times(nbins, () => 0) })),
    ).flat();
    for (let y = 0; y < block[1]; y++) {
      for (let x = 0; x < block[0]; x++) {
        const [dx, dy] = times(channels < 3 ? 1 : 3, (channel) => [
          at(left + x + 1, top + y, channel) - at(left + x - 1, top + y, channel),
          at(left + x, top + y + 1, channel) - at(left + x, top + y - 1, channel),
        ]).reduce((best, own) => (own[0] ** 2 + own[1] ** 2 >= best[0] ** 2 + best[1] ** 2 ? own : best));
        const place = (Math.atan2(dy, dx) / (signedGradient ? 2 * Math.PI : Math.PI) + 2) * nbins - 0.5;
        const vote =
          Math.hypot(dx, dy) * Math.exp(-((x - block[0] / 2) ** 2 + (y - block[1] / 2) ** 2) / (2 * sigma ** 2));
        for (const { across, down, bins } of cells) {
          const shares = [x / cell[0] - across, y / cell[1] - down].map((gap, axis) =>
            Math.max(1 - Math.abs(gap + 0.5 / cell[axis] - 0.5), 0),
          );
          bins[Math.floor(place) % nbins] += vote * shares[0] * shares[1] * (1 - (place % 1));
          bins[(Math.floor(place) + 1) % nbins] += vote * shares[0] * shares[1] * (place % 1);
        }
      }
    }
    const all = cells.flatMap(({ bins }) => bins);
    const cut = all.map((value) => Math.min(value / (Math.hypot(...all) + 0.1 * all.length), l2HysThreshold));
    return cut.map((value) => value / (Math.hypot(...cut) + 1e-3));
  }
  return starts(height + 2 * pad[1], win[1], slide[1]).flatMap((top) =>
    starts(width + 2 * pad[0], win[0], slide[0]).map((left) =>
      starts(win[0], block[0], stride[0]).flatMap((x) =>
        starts(win[1], block[1], stride[1]).flatMap((y) => blockAt(left + x - pad[0], top + y - pad[1])),
      ),
    ),
  );
}

function expectClose(actual: ArrayLike<number>, wanted: readonly number[], tolerance: number) {
  expect(actual.length).toBe(wanted.length);
  expect(wanted.reduce((most, value, at) => Math.max(most, Math.abs(actual[at] - value)), 0)).toBeLessThan(tolerance);
}

const SMALL = { winSize: { width: 24, height: 32 } };
const ODD = {
  winSize: { width: 15, height: 14 },
  blockSize: { width: 9, height: 8 },
  blockStride: 6,
  cellSize: { width: 3, height: 4 },
  winStride: { width: 9, height: 4 },
  padding: 6,
  nbins: 4,
  winSigma: 2.5,
  l2HysThreshold: 0.3,
  gammaCorrection: false,
  signedGradient: true,
};

test.each(
  leading(2, [
    [41, 40, 1, SMALL],
    [23, 11, 4, ODD],
    [1, 1, 2, { ...ODD, padding: 12 }],
    [50, 41, 3, { winSize: 40, blockSize: 40, cellSize: 20, nbins: 2, winStride: 1 }],
    [64, 128, 1, { winSize: { width: 64, height: 128 } }],
  ] as const),
)('the descriptors of %ix%ix%i with %j are histograms of gradients', async (width, height, channels, options) => {
  const image = noise(width, height, 'u8', channels);
  const wanted = restated(image, options);
  const found = await runWith([image], (a) => f.hogDescriptors(a, options), { backend: 'wasm' });
  expect([found.height, found.width]).toEqual([wanted.length, wanted[0].length]);
  expectClose(found.data, wanted.flat(), 1e-5);
});

const level = texture(7, 5);
const WEIGHTS = times(217, (at) => Math.fround(Math.sin(at * at) / 2));

test('hogDetect scores each window of any size of image, and finds none where none fits', async () => {
  const options = { ...SMALL, winStride: { width: 16, height: 4 }, padding: { width: 8, height: 0 } };
  const { pipeline } = pipelineOf([noise(1, 1)], (a) => f.hogDetect(a, WEIGHTS, { ...options, hitThreshold: 0.1 }));
  const compiled = await pipeline.compile({ in0: {} }, { backend: 'wasm' });
  for (const [width, height] of leading(2, [
    [72, 41],
    [40, 31],
    [150, 36],
    [1, 1],
    [8, 32],
  ])) {
    const in0 = paint(width, height, level);
    const across = Math.floor((width - 8) / 16) + 1;
    const hits = restated(in0, options)
      .map((descriptor, at) => ({
        score: descriptor.reduce((sum, value, index) => sum + value * WEIGHTS[index], WEIGHTS[216]),
        rect: { x: (at % across) * 16 - 8, y: Math.floor(at / across) * 4, ...SMALL.winSize },
      }))
      .filter(({ score }) => score >= 0.1);
    const { rects, scores } = await compiled.run({ in0 });
    if (width > 70) expect(hits.length).toBeGreaterThan(0);
    expect(rects).toEqual(hits.map(({ rect }) => rect));
    expectClose(
      scores,
      hits.map(({ score }) => score),
      1e-4,
    );
  }
  compiled.dispose();
});

function byOpenCv(image: f.Mat, { hitThreshold = 0, winStride = 8, padding = 0, scale = 1.05, groupThreshold = 2 }) {
  const [block, cell] = [16, 8].map(sizeOf);
  const hog = new cv.HOGDescriptor(
    sizeOf(SMALL.winSize),
    block,
    cell,
    cell,
    9,
    1,
    -1,
    cv.HOGDescriptor_HistogramNormType.L2Hys,
    0.2,
    true,
    64,
    false,
  );
  const [weights, rects, scores] = [
    cv.matFromArray(WEIGHTS.length, 1, cv.CV_32F, WEIGHTS),
    new cv.RectVector(),
    new cv.DoubleVector(),
  ];
  hog.setSVMDetector(weights);
  callAll(
    (src) =>
      hog.detectMultiScale(
        src,
        rects,
        scores,
        hitThreshold,
        sizeOf(winStride),
        sizeOf(padding),
        scale,
        groupThreshold,
        false,
      ),
    image,
  );
  const found = {
    rects: times(rects.size(), (at) => rects.get(at)),
    scores: times(scores.size(), (at) => scores.get(at)),
  };
  for (const object of [hog, weights, rects, scores]) object.delete();
  return found;
}

function expectOpenCvs(image: f.Mat, options: object, found: any) {
  const wanted = byOpenCv(image, options);
  expect(wanted.rects.length).toBeGreaterThan(1);
  expect(found.rects).toEqual(wanted.rects);
  expectClose(found.scores, wanted.scores, 2e-3);
}

test("hogDetectMultiScale finds OpenCV's objects, with one build for all sizes and scales", async () => {
  const [a, scale, groupThreshold] = [new f.GMat('u8', 1), new f.GScalar(), new f.GScalar()];
  const fixed = { hitThreshold: 0.3, padding: 8 };
  const found = f.hogDetectMultiScale(a, Float32Array.from(WEIGHTS), { ...SMALL, ...fixed, scale, groupThreshold });
  const compiled = await new f.GComputation({ a, scale, groupThreshold }, found).compile(
    { a: {} },
    { backend: 'wasm', threads: 1 },
  );
  const modules = vi.spyOn(WebAssembly, 'Module');
  for (const [at, [width, height, scale, groupThreshold]] of [
    [130, 90, 1.1, 1],
    [301, 64, 1.5, 0],
    [77, 150, 1, 0],
  ].entries()) {
    const a = paint(width, height, level);
    expectOpenCvs(a, { ...fixed, scale, groupThreshold }, await compiled.run({ a, scale, groupThreshold }));
    if (at === 0) modules.mockClear();
  }
  expect(modules).not.toHaveBeenCalled();
  modules.mockRestore();
  compiled.dispose();
});

longTest('hogDetectMultiScale takes colour and finer strides, and finds nothing in a tiny image', async () => {
  const options = { winStride: 4, scale: 1.2, hitThreshold: 0.3 };
  const build = (a: any) =>
    f.hogDetectMultiScale(
      a,
      new f.Mat({ width: 1, height: 217, depth: 'f32', channels: 1 }, Float32Array.from(WEIGHTS)),
      { ...SMALL, ...options },
    );
  const planes = [0, 1, 2].map((plane) => paint(120, 90, (x, y) => level(x + 200 * plane, y)));
  const [rgb, bgr] = await Promise.all(
    [planes, planes.toReversed()].map((all) => f.evaluate(f.merge(all as any)) as Promise<f.Mat>),
  );
  expectOpenCvs(bgr, options, await runWith([rgb], build));
  expect(await runWith([noise(1, 1)], build)).toEqual({ rects: [], scores: [] });
});

test('names sizes that do not fit together, and weights that are not a descriptor long', async () => {
  const a = new f.GMat('u8', 1);
  await expectFailure(() => f.hogDescriptors(a, { cellSize: 5 }), 'invalid_argument', /blockSize.*5x5 cells/);
  await expectFailure(
    () => f.hogDescriptors(a, { winSize: 60 }),
    'invalid_argument',
    /winSize.*whole strides of 8x8.*60x60/,
  );
  await expectFailure(() => f.hogDescriptors(a, { cellSize: 1 }), 'invalid_argument', /cells in a block.*256/);
  await expectFailure(() => f.hogDescriptors(a, { winSize: 4000, blockStride: 1 }), 'limit_exceeded', /descriptor/);
  await expectFailure(() => f.hogDetect(a, WEIGHTS), 'size_mismatch', /weights.*3780 numbers.*217/);
  await expectFailure(() => f.hogDetect(a, [1, NaN]), 'invalid_argument', /weights\[1\]/);
  await expectFailure(() => f.evaluate(f.hogDescriptors(noise(64, 127))), 'size_mismatch', /window, 64x128.*64x127/);
});
