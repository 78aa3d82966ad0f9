// OpenCV.js has no SIFT, so it is held to scenes with known answers, and to Lowe's descriptor in plain floats.
import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { longTest } from '../../../support/helpers.js';
import { photograph } from '../../../support/photograph.js';
import { gap, paint, texture } from '../../../support/scenes.js';
import { collage, rightOnes, turnBetween, twoViews } from './scenes.js';

const run = (values: any): Promise<any> => f.evaluate(values, { backend: 'wasm', threads: 1 });
const scene = paint(110, 96, collage(1, 110, 60));

const BELLS = [
  { x: 20.3, y: 22.6, sigma: 2, height: 100 },
  { x: 70.8, y: 30.1, sigma: 6, height: -90 },
  { x: 35.9, y: 70.1, sigma: 2.9, height: 60 },
];
const bells = paint(110, 96, (x, y) =>
  BELLS.reduce((sum, bell) => sum + bell.height * Math.exp(-0.5 * (gap(bell, { x, y }) / bell.sigma) ** 2), 128),
);

async function expectBells(options: any, shift: number) {
  const { keypoints } = await run(f.sift(bells, options));
  // A difference of layers stands for a Laplacian halfway between them.
  const step = 2 ** (1 / (options.nOctaveLayers ?? 3));
  for (const { x, y, sigma, height } of BELLS) {
    const found = keypoints.find((each: any) => gap(each, { x: x + shift, y: y + shift }) < 0.15);
    expect(found.size / ((2 * sigma) / Math.sqrt(step))).toBeCloseTo(1, 1);
    expect(found.response / ((Math.abs(height) / 255) * ((step - 1) / (step + 1)))).toBeCloseTo(1, 1);
  }
  expect(keypoints.filter((each: any) => BELLS.every((bell) => gap(bell, each) > 1))).toEqual([]);
}

test('finds the place, size and height of each bell, and nothing else', () => expectBells({}, 0.25));

longTest.each([{}, { nOctaveLayers: 5 }, { nOctaveLayers: 2, sigma: 2 }])(
  'enablePreciseUpscale takes the shift away, with %j',
  (options) => expectBells({ ...options, enablePreciseUpscale: true }, 0),
);

test('matches a turned and shrunk view, whose keypoints turn and shrink with it', async () => {
  const { first, second, back } = twoViews(3, 128, 70, 0.8);
  const [from, to] = [await run(f.sift(first)), await run(f.sift(second))];
  const matches = await run(f.matchDescriptors(from.descriptors, to.descriptors, { ratio: 0.8 }));
  const right = rightOnes(matches, from.keypoints, to.keypoints, back).filter(({ queryIdx, trainIdx }) => {
    const [a, b] = [from.keypoints[queryIdx], to.keypoints[trainIdx]];
    return turnBetween(a.angle + 70, b.angle) < 10 && Math.abs(b.size / a.size - 0.8) < 0.12;
  });
  expect(right.length).toBeGreaterThan(Math.max(40, 0.85 * matches.length));
});

test('nFeatures keeps the strongest', async () => {
  const [all, few] = [await run(f.sift(scene)), await run(f.sift(scene, { nFeatures: 25 }))];
  expect(all.keypoints).toEqual(all.keypoints.toSorted((a: any, b: any) => b.response - a.response));
  expect(few).toEqual({ keypoints: all.keypoints.slice(0, 25), descriptors: all.descriptors.slice(0, 25) });
});

longTest('each result is the same alone, and in a later phase than the other', async () => {
  const both = await run(f.sift(scene));
  expect(await run(f.sift(scene).keypoints)).toEqual(both.keypoints);
  expect(await run(f.sift(scene).descriptors)).toEqual(both.descriptors);
  const { keypoints, descriptors } = f.sift(scene);
  const late = f.sift(f.crop(scene, f.boundingRect(keypoints)));
  const { matches } = await run({ matches: f.knnMatch(descriptors, late.descriptors, 1) });
  expect(matches.flat()).toHaveLength(both.keypoints.length);
});

longTest('a mask counts before nFeatures', async () => {
  const all = await run(f.sift(scene).keypoints);
  const masked = await run(f.sift(scene, { nFeatures: 10, mask: paint(110, 96, (x) => +(x < 50)) }).keypoints);
  expect(masked).toEqual(all.filter(({ x }: any) => x < 49.5).slice(0, 10));
});

longTest('the thresholds drop faint and long keypoints', async () => {
  const all = await run(f.sift(scene).keypoints);
  const strong = await run(f.sift(scene, { contrastThreshold: 0.15 }).keypoints);
  expect(strong).toEqual(all.filter(({ response }: any) => 3 * response >= 0.15));
  const long = paint(64, 64, (x, y) => 200 * Math.exp(-0.5 * (((x - 32) / 2.5) ** 2 + ((y - 32) / 5) ** 2)));
  const atCentre = async (edgeThreshold: number) =>
    (await run(f.sift(long, { edgeThreshold }).keypoints)).some((each: any) => gap(each, { x: 32, y: 32 }) < 1);
  expect([await atCentre(10), await atCentre(1.5)]).toEqual([true, false]);
});

longTest(
  'given keypoints get the descriptors that they were found with, and the commonest direction if they have none',
  async () => {
    const found = await run(f.sift(scene));
    expect(await run(f.sift(scene, { keypoints: found.keypoints }))).toEqual(found);
    const firsts = found.keypoints.filter(
      (each: any, at: number) => at === 0 || gap(each, found.keypoints[at - 1]) > 0,
    );
    const bare = firsts.map(({ x, y, size, response }: any) => ({ x, y, size, response }));
    expect(await run(f.sift(scene, { keypoints: bare }).keypoints)).toEqual(firsts);
  },
);

test("a descriptor is Lowe's histogram of gradients", async () => {
  // Blur changes a smooth texture little, so its own slopes stand for the layer's.
  const level = texture(4, 40);
  const keypoint = { x: 32.25, y: 30.25, size: 2.4, angle: 40 };
  const [cell, turn] = [1.5 * keypoint.size, (keypoint.angle * Math.PI) / 180];
  const tent = (distance: number) => Math.max(1 - Math.abs(distance), 0);
  const sums = new Float64Array(128);
  for (let dy = -14; dy <= 14; dy += 0.5) {
    for (let dx = -14; dx <= 14; dx += 0.5) {
      const [x, y] = [keypoint.x + dx, keypoint.y + dy];
      const [gx, gy] = [level(x + 0.5, y) - level(x - 0.5, y), level(x, y + 0.5) - level(x, y - 0.5)];
      const [u, v] = [
        (dx * Math.cos(turn) + dy * Math.sin(turn)) / cell,
        (dy * Math.cos(turn) - dx * Math.sin(turn)) / cell,
      ];
      const weight = Math.hypot(gx, gy) * Math.exp(-(u * u + v * v) / 8);
      const direction = ((turn - Math.atan2(gy, gx)) * 180) / Math.PI;
      for (let at = 0; at < 128; at++)
        sums[at] +=
          weight *
          tent(v + 1.5 - (at >> 5)) *
          tent(u + 1.5 - ((at >> 3) & 3)) *
          tent(turnBetween(direction, 45 * (at & 7)) / 45);
    }
  }
  const clipped = sums.map((sum) => Math.min(sum, 0.2 * Math.hypot(...sums)));
  const [descriptor] = await run(f.sift(paint(64, 64, level), { keypoints: [keypoint] }).descriptors);
  expect(descriptor.every(Number.isInteger)).toBe(true);
  expect(Math.hypot(...clipped.map((sum, at) => (512 * sum) / Math.hypot(...clipped) - descriptor[at]))).toBeLessThan(
    30,
  );
});

longTest('given keypoints of any place and size have descriptors', async () => {
  const keypoints = [
    { x: -4e9, y: 4e9, size: 5 },
    { x: 50, y: 50, size: 0, angle: -450 },
    { x: 50, y: 50, size: 4e9 },
    { x: 109, y: -1 },
  ];
  const found = await run(f.sift(scene, { keypoints }));
  expect(found.keypoints).toMatchObject([{ angle: 0 }, { angle: 270, octave: -1 }, { octave: 3 }, { size: 3.2 }]);
  expect(found.descriptors.map((each: any) => Math.round(Math.hypot(...each) / 100))).toEqual([0, 5, 5, 5]);
});

longTest('the strips of a large image leave no seam', async () => {
  const tall = await photograph(700, 1700);
  // This part is one strip. It starts on the grid of every octave that is compared.
  const part = tall.roi({ x: 0, y: 512, width: 700, height: 700 });
  const within = ({ keypoints, descriptors }: any, top: number) =>
    keypoints.flatMap(({ x, y, angle, octave }: any, at: number) =>
      octave <= 0 && Math.abs(y + top - 850) < 200 ? [[x, (y + top).toFixed(6), angle, descriptors[at]]] : [],
    );
  const whole = await run(f.sift(tall));
  expect(within(whole, 0).length).toBeGreaterThan(200);
  expect(within(whole, 0)).toEqual(within(await run(f.sift(part)), 512));
  expect(await run(f.sift(tall, { keypoints: whole.keypoints }))).toEqual(whole);
});
