// The dense motion ops on each backend: right on a known scene, and the same from one build at any size.
import { describe, expect } from 'vitest';
import * as f from '../../../../src/index.js';
import {
  BACKENDS,
  compileWith,
  IN_BROWSER,
  IS_LONG,
  leading,
  longOnGpu,
  longTest,
  pipelineOf,
} from '../../../support/helpers.js';
import { paint, shareOf, texture } from '../../../support/scenes.js';

const level = texture(3, 8);
const moving = (width: number, height: number) =>
  [0, 1].map((time) => paint(width, height, (x, y) => level(x - 1.6 * time, y + 0.7 * time)));
const FLOW = { levels: 1, iterations: 1, polyN: 3, winSize: 11 };

// The equivalence properties hold the reference to wasm, and it is slow here.
const backends = BACKENDS.filter((backend) => backend !== 'reference');

describe.each(backends)('on %s', (backend) => {
  async function run(frames: f.Mat[][], build: (...images: any[]) => any) {
    const compiled = await compileWith(frames[0], build, { backend });
    const places = compiled.explain().kernels.map((kernel: any) => kernel.backend);
    expect(new Set([...places, 'host'])).toEqual(new Set([backend, 'host']));
    let results: any;
    for (const mats of frames)
      results = await compiled.run(Object.fromEntries(mats.map((mat, at) => [`in${at}`, mat])));
    compiled.dispose();
    return results.out ?? results;
  }

  longTest("Farneback's flow is the shift", async () => {
    const flow = await run([moving(70, 66)], (a, b) => f.calcOpticalFlowFarneback(a, b, FLOW));
    const isRight = (x: number, y: number) => Math.hypot(flow.at(y, x, 0) - 1.6, flow.at(y, x, 1) + 0.7) < 0.1;
    expect(shareOf([10, 10, 60, 56], isRight)).toBeGreaterThan(0.97);
  });

  longTest.each(['affine', 'homography'])('ECC finds the shift as an %s', async (motionType: any) => {
    const { matrix } = await run([moving(90, 70)], (a, b) => f.findTransformECC(a, b, { motionType }));
    const [u, v, w = 1] = matrix.map(([a, b, c]: number[]) => 45 * a + 35 * b + c);
    expect(Math.hypot(u / w - 46.6, v / w - 34.3)).toBeLessThan(0.02);
  });

  longTest('the nearest neighbours tell a thing from its shadow', async () => {
    const coloured = (lit: (x: number) => number[]) =>
      new f.Mat({ width: 3, height: 1, depth: 'u8', channels: 3 }, Uint8Array.from([0, 1, 2].flatMap(lit)));
    const wall = [200, 150, 100];
    const frames = [...Array(6).fill(coloured(() => wall)), coloured((x) => [wall, [140, 105, 70], [20, 105, 170]][x])];
    const results = await run(
      frames.map((frame) => [frame]),
      (a) => f.backgroundSubtractorKNN(a, { learningRate: 0.5 }),
    );
    expect([[...results.foreground.data], results.background]).toEqual([[0, 127, 255], frames[0]]);
  });

  const CASES: Record<string, (a: any, b: any) => any> = {
    calcOpticalFlowFarneback: (a, b) =>
      f.calcOpticalFlowFarneback(a, b, { ...FLOW, levels: IS_LONG && !IN_BROWSER ? 3 : 1 }),
    'calcOpticalFlowFarneback from a start'(a, b) {
      const initial = f.convertTo(f.merge([a, b]) as any, 'f32', { alpha: 0.01 });
      return f.calcOpticalFlowFarneback(a, b, { ...FLOW, levels: 2, initial });
    },
    buildOpticalFlowPyramid: (a, b) => f.buildOpticalFlowPyramid(f.absDiff(a, b), 9, 3),
    'the motion templates'(a, b) {
      const mhi = f.updateMotionHistory(f.cmpGT(b, 150), 9, 5, { mhi: f.convertTo(a, 'f32', { alpha: 1 / 32 }) });
      return { ...f.calcMotionGradient(mhi, 0.1, 1), ...f.segmentMotion(mhi, 9, 2) };
    },
    findTransformECC: (a, b) => ({ found: f.findTransformECC(a, b).found, score: f.computeECC(a, b) }),
  };

  // A software GPU takes seconds to compile each.
  longOnGpu.each(leading(1, Object.keys(CASES)).slice(0, IN_BROWSER ? 1 : undefined))(
    'one build of %s serves sizes with any number of levels',
    async (name) => {
      const { pipeline } = pipelineOf(moving(1, 1), CASES[name]);
      const open = await pipeline.compile({ in0: {}, in1: {} }, { backend });
      const guards = new Set<string>();
      const sizes = [
        [65, 71],
        [40, 33],
        [1, 1],
        [131, 260],
        [257, 256],
        [2, 53],
        [131, 3],
      ];
      for (const [width, height] of leading(2, sizes).slice(0, IN_BROWSER ? 2 : undefined)) {
        const [in0, in1] = moving(width, height);
        const exact = await pipeline.compile({ in0, in1 }, { backend });
        const results = await open.run({ in0, in1 });
        expect(results, `${width}x${height}`).toEqual(await exact.run({ in0, in1 }));
        expect(results.out?.data.every(Number.isFinite) ?? true).toBe(true);
        if (Math.min(width, height) >= 32) guards.add(open.explain().specialisedOn.join());
        exact.dispose();
      }
      expect(guards.size).toBe(1);
      open.dispose();
    },
  );
});
