// One build of each op serves a sequence of sizes, and gives what wasm does for each exact size.
import { describe, expect, onTestFinished, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { DRAWS } from '../../../../src/ops/vision/repair/bands.js';
import { firstDifference } from '../../../../src/testing/compare.js';
import {
  COMPILED_BACKEND,
  IN_BROWSER,
  inTurns,
  IS_LONG,
  leading,
  longTest,
  pipelineOf,
  runWith,
} from '../../../support/helpers.js';
import { scratches, still } from './scenes.js';

const WINDOWS = { templateWindowSize: 3, searchWindowSize: 5 };

const CASES: Record<string, (image: any, mask: any) => any> = {
  watershed: (image, mask) => f.watershed(image, f.connectedComponents(mask).labels),
  pyrMeanShiftFiltering: (image) => f.pyrMeanShiftFiltering(image, 3, 20),
  fastNlMeansDenoisingColored: (image) => f.fastNlMeansDenoisingColored(image, { h: 8, hColor: 8, ...WINDOWS }),
  grabCut: (image) => f.grabCut(image, { x: 4, y: 4, width: 32, height: 30 }, { iterations: 2 }),
  thinning: (_, mask) => f.thinning(mask),
  inpaint: (image, mask) => f.inpaint(image, mask, 3, 'telea'),
  buildScissorsMap: (image) => f.buildScissorsMap(image, { x: 0, y: 0 }),
  fastNlMeansDenoising: (image) => f.fastNlMeansDenoising(image, { h: [8, 9, 20], normType: 'l1', ...WINDOWS }),
};

/** The ordinary sizes come first, and share a build. */
const ORDINARY = leading(2, [
  [41, 37],
  [64, 48],
  [256, 35],
]);
const SIZES = [
  ...ORDINARY,
  ...leading(0, [
    [1, 1],
    [13, 2],
  ]),
];

describe(`on ${COMPILED_BACKEND}`, () => {
  test.each(inTurns(leading(1, Object.keys(CASES))))('%s serves any size', async (name) => {
    const inputsAt = (width: number, height: number) => [still(width, height), scratches(width, height)];
    const { pipeline } = pipelineOf(inputsAt(1, 1), CASES[name]);
    using open = await pipeline.compile({ in0: {}, in1: {} }, { backend: COMPILED_BACKEND });
    const reasons = new Set<string>();
    for (const size of SIZES) {
      const [in0, in1] = inputsAt(size[0], size[1]);
      const expected = await runWith([in0, in1], CASES[name], { backend: 'wasm' });
      expect(firstDifference((await open.run({ in0, in1 })).out, expected, {}), size.join('x')).toBeUndefined();
      const { specialisedOn } = open.explain();
      expect(specialisedOn.join('\n')).not.toMatch(/(width|height)[^\n]* is \d/);
      if (ORDINARY.includes(size)) reasons.add(specialisedOn.join('\n'));
    }
    expect([...reasons]).toHaveLength(1);
  });

  test.runIf(IN_BROWSER && IS_LONG)('non-local means in bands equals it in one piece', async () => {
    const build = (image: any) => f.fastNlMeansDenoising(image, { h: 9, templateWindowSize: 3, searchWindowSize: 7 });
    const [image, before] = [still(37, 53, 1), DRAWS.mostReads];
    DRAWS.mostReads = 2e5;
    onTestFinished(() => void (DRAWS.mostReads = before));
    expect(await runWith([image], build, { backend: 'webgl' })).toEqual(
      await runWith([image], build, { backend: 'wasm' }),
    );
  });

  longTest.each<[string, (image: any) => any]>([
    ['non-local means', (image) => f.fastNlMeansDenoisingColored(image, { h: 8, hColor: 8 })],
    ['mean shift', (image) => f.pyrMeanShiftFiltering(image, 10, 20)],
  ])('%s runs there with its usual windows, on any number of threads', async (_, build) => {
    const image = IN_BROWSER ? still(40, 33) : still(300, 200);
    const { pipeline, inputs } = pipelineOf([image], build);
    using compiled = await pipeline.compile(inputs, { backend: COMPILED_BACKEND, threads: 3 });
    const places = compiled.explain().kernels.flatMap(({ backend }) => (backend === 'host' ? [] : backend));
    expect(new Set(places)).toEqual(new Set([COMPILED_BACKEND]));
    const expected = await runWith([image], build, { backend: 'wasm', threads: 1 });
    expect(firstDifference((await compiled.run(inputs)).out, expected, {})).toBeUndefined();
  });
});
