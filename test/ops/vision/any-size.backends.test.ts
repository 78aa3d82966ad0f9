// One graph of each vision op serves a sequence of sizes, and gives just what a graph for each exact size does.
import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { BACKENDS, expectFailure, IN_BROWSER, inTurns, leading, pipelineOf, runs } from '../../support/helpers.js';
import { paint, texture } from '../../support/scenes.js';

type Size = readonly [width: number, height: number];
type Scene = (width: number, height: number) => f.Mat[];

const level = texture(3, 5);
const grain: Scene = (width, height) => [paint(width, height, level)];
const blobs: Scene = (width, height) => [paint(width, height, (x, y) => (level(x + width, y) > 140 ? 255 : 0))];
const lines: Scene = (width, height) => [
  paint(width, height, (x, y) => (y === height >> 1 || x === width - 2 || x === y ? 255 : 0)),
];
const disc: Scene = (width, height) => [
  paint(width, height, (x, y) => 128 + 60 * (Math.min(width, height) / 3 - Math.hypot(x - width / 2, y - height / 2))),
];
const speck: Scene = (width, height) => [paint(width, height, (x, y) => +(x + y > 0 || width === 41))];
const moving: Scene = (width, height) =>
  [0, 1].map((time) => paint(width, height, (x, y) => level(x - 1.6 * time, y + 0.7 * time)));
const pair: Scene = (width, height) =>
  [0, 1].map((side) => paint(width, height, (x, y) => level(x + side * (2 * y > height ? 3 : 1), y)));
const planes: Scene = (width, height) => [paint(width, 3 * height, (x, y) => level(x, y) / 40, 'f32')];
const disparities: Scene = (width, height) => [
  paint(width, height, (x, y) => (level(x + 1, y) > 128 ? 12 : x % 7 ? 3 : -1), 'f32'),
  ...grain(width, height),
];

const POINTS = [
  { x: 0, y: 0 },
  { x: 12.5, y: 9 },
  { x: 30, y: 31 },
  { x: 60, y: 40 },
];
const Q = [
  [1, 0, 0, -2],
  [0, 1, 0, -3],
  [0, 0, 0, 100],
  [0, 0, 0.5, 1],
];
const BELIEFS = { numDisparities: 4, levels: 3, iterations: 1 };

/** The quick run takes the first few of a list. */
const SIZES: Size[] = [
  [37, 41],
  [67, 43],
  [13, 7],
  [41, 33],
  [1, 1],
  [64, 64],
  [31, 32],
  [2, 53],
  [131, 3],
  [37, 41],
];
/** On both sides of a block of a cost volume, at two levels. */
const STEREO_SIZES: Size[] = [[62, 5], [67, 6], [13, 7], [63, 3], [1, 1], [127, 2], [124, 3], ...SIZES];
/** A GPU lays the slices of the first two out in tiers. */
const TIERED_SIZES: Size[] = [[2801, 2], [4201, 1], ...STEREO_SIZES];

interface Case {
  readonly scene: Scene;
  readonly build: (...images: any[]) => any;
  readonly sizes?: readonly Size[];
}

const CASES: Record<string, Case> = {
  kmeans: { scene: grain, build: (a) => f.kmeans(a, 3, { maxCount: 3 }) },
  'kmeans with more clusters than pixels': {
    scene: grain,
    build: (a) => f.kmeans(a, 260, { maxCount: 1, init: 'random' }),
    sizes: [
      [5, 3],
      [17, 16],
      [16, 16],
      [1, 1],
    ],
  },
  draw: {
    scene: grain,
    build: (a) =>
      f.draw(a, [
        { type: 'line', from: POINTS[0], to: POINTS[3], thickness: 3, antialias: true },
        { type: 'mosaic', rect: { x: 4, y: 2, width: 50, height: 9 }, cellSize: 4 },
      ]),
  },
  'goodFeaturesToTrack and cornerSubPix': {
    scene: grain,
    build(a) {
      const corners = f.goodFeaturesToTrack(a, 0, 0.05, 2);
      return { corners, refined: f.cornerSubPix(a, corners, 2) };
    },
  },
  houghCircles: { scene: disc, build: (a) => f.houghCircles(a, 1, 8, { param2: 6 }) },
  houghLines: { scene: lines, build: (a) => f.houghLines(a, 0.4, Math.PI / 8, 5) },
  houghLinesP: { scene: lines, build: (a) => f.houghLinesP(a, 1, Math.PI / 12, 5, { minLineLength: 4 }) },
  'calcDenseOpticalFlowPyrLK and interpolateFrames': {
    scene: moving,
    build(a, b) {
      const flow = f.calcDenseOpticalFlowPyrLK(a, b, { winSize: 5, maxLevel: 1, iterations: 1 });
      return { flow, between: f.interpolateFrames(a, b, flow, f.mul(flow, -1), 0.3) };
    },
  },
  calcOpticalFlowPyrLK: { scene: moving, build: (a, b) => f.calcOpticalFlowPyrLK(a, b, POINTS, { winSize: 9 }) },
  phaseCorrelate: {
    scene: moving,
    build: (a, b) => f.phaseCorrelate(a, b, { window: true }),
    sizes: [[13, 7], [14, 8], [1, 1], [15, 7], ...SIZES],
  },
  connectedComponents: { scene: blobs, build: (a) => f.connectedComponents(a) },
  'findContours and boundingRect': {
    scene: blobs,
    build: (a) => ({ ...f.findContours(a, 'tree', 'simple'), rect: f.boundingRect(a) }),
  },
  floodFill: { scene: grain, build: (a) => f.floodFill(a, { x: 9, y: 5 }, 7, { loDiff: 20, upDiff: 20 }) },
  moments: { scene: grain, build: (a) => ({ grey: f.moments(a), binary: f.moments(a, { binary: true }) }) },
  'the exact distanceTransform': { scene: blobs, build: (a) => f.distanceTransform(a, 'l2') },
  'the estimated distanceTransform': { scene: speck, build: (a) => f.distanceTransform(a, 'l2', { maskSize: 3 }) },
  'distanceTransform along a long row': {
    scene: speck,
    build: (a) => ({ whole: f.distanceTransform(a, 'l1'), fine: f.distanceTransform(a, 'l2', { maskSize: 5 }) }),
    // Textures are too narrow for these.
    sizes: IN_BROWSER
      ? []
      : [
          [8191, 1],
          [16383, 1],
          [16382, 1],
          [8192, 1],
        ],
  },
  distanceTransformWithLabels: { scene: blobs, build: (a) => f.distanceTransformWithLabels(a, 'l2') },
  lineSegmentDetector: { scene: disc, build: (a) => f.lineSegmentDetector(a, { refine: 'adv' }) },
  generalizedHoughBallard: {
    scene: (width, height) => [...disc(width, height), ...disc(height, height)],
    build: (a, b) => f.generalizedHoughBallard(a, b, { votesThreshold: 9 }),
  },
  stereoBM: {
    scene: pair,
    build: (a, b) => f.stereoBM(a, b, { numDisparities: 4, blockSize: 3 }),
    sizes: [[60, 5], [2801, 2], [61, 6], ...STEREO_SIZES],
  },
  stereoBeliefPropagation: {
    scene: pair,
    build: (a, b) => f.stereoBeliefPropagation(a, b, BELIEFS),
    sizes: STEREO_SIZES,
  },
  stereoBeliefPropagationFromCost: {
    scene: planes,
    build: (a) => f.stereoBeliefPropagationFromCost(a, { numDisparities: 3, levels: 1, iterations: 2 }),
    sizes: TIERED_SIZES,
  },
  stereoConstantSpaceBP: {
    scene: pair,
    build: (a, b) => f.stereoConstantSpaceBP(a, b, { ...BELIEFS, levels: 2, candidates: 1 }),
    sizes: STEREO_SIZES,
  },
  'the ops on disparities': {
    scene: disparities,
    build: (a, b) => ({
      filtered: f.disparityBilateralFilter(a, b, { radius: 1, numDisparities: 16 }),
      hues: f.drawColorDisp(a, 16),
      points: f.reprojectImageTo3D(a, Q),
    }),
  },
};

const anySize = (inputs: object) => Object.fromEntries(Object.keys(inputs).map((name) => [name, {}]));

describe.each(BACKENDS)('on %s', (backend) => {
  const count = runs(backend === 'wasm' ? 25 : 2).numRuns;

  test.each(inTurns(leading(backend === 'wasm' ? Infinity : 5, Object.keys(CASES))))(
    '%s serves any size',
    async (name) => {
      const { scene, build, sizes = SIZES } = CASES[name];
      const { pipeline, inputs: first } = pipelineOf(scene(1, 1), build);
      const open = await pipeline.compile(anySize(first), { backend });
      for (const size of sizes.slice(0, count)) {
        const inputs = Object.fromEntries(scene(...size).map((mat, index) => [`in${index}`, mat]));
        const exact = await pipeline.compile(inputs, { backend });
        expect(await open.run(inputs), size.join('x')).toEqual(await exact.run(inputs));
        expect(open.explain().specialisedOn.join('\n')).not.toMatch(/(width|height)[^\n]* is \d/);
        exact.dispose();
      }
      open.dispose();
    },
  );

  test('a later size meets the errors of its own build', async () => {
    const { scene, build } = CASES.stereoBeliefPropagationFromCost;
    const open = await pipelineOf(scene(1, 1), build).pipeline.compile({ in0: {} }, { backend });
    await open.run({ in0: scene(5, 2)[0] });
    await expectFailure(() => open.run({ in0: paint(5, 7, level, 'f32') }), 'size_mismatch', /numDisparities, 3.*7/);
    open.dispose();
  });
});
