import { describe, expect, test } from 'vitest';
import { dilate, erode, gaussianBlur } from '../../src/index.js';
import { BORDER_MODES } from '../../src/ir/forms.js';
import { assertEquivalent } from '../../src/testing.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  IN_BROWSER,
  inTurns,
  leading,
  longOnGpu,
  matOf,
  noise,
  pipelineOf,
  runWith,
  sampled,
} from '../support/helpers.js';

describe.each(BACKENDS)('on %s', (backend) => {
  test.each([
    ['constant', [9, 9, 9, 9, 9, 9]],
    ['replicate', [1, 1, 1, 1, 1, 1]],
    ['reflect', [1, 2, 3, 3, 2, 1]],
    ['reflect_101', [2, 3, 2, 1, 2, 3]],
    ['wrap', [3, 2, 1, 3, 2, 1]],
  ] as const)('a %s border continues 1 2 3 backwards as %j', async (border, expected) => {
    // A kernel with one element, far from its anchor, reads a single pixel.
    const reading = (distance: number) => [1, ...Array(distance).fill(0)];
    const outputs = (a: any) =>
      Object.fromEntries(
        expected.flatMap((_, index) => [
          [`left${index}`, erode(a, [reading(index + 1)], { anchor: { x: index + 1, y: 0 }, border, borderValue: 9 })],
          [
            `up${index}`,
            erode(
              a,
              reading(index + 1).map((each) => [each]),
              { anchor: { x: 0, y: index + 1 }, border, borderValue: 9 },
            ),
          ],
        ]),
      );
    const results = await runWith(
      [
        matOf('u8', [
          [1, 2, 3],
          [2, 0, 0],
          [3, 0, 0],
        ]),
      ],
      outputs,
      { backend },
    );
    for (const side of ['left', 'up'])
      expect(expected.map((_, index) => results[`${side}${index}`].data[0])).toEqual(expected);
  });
});

const WIDTHS = IN_BROWSER ? leading(1, [5, 1, 2, 3, 4, 7, 9]) : [1, 2, 3, 7, 8, 9, 15, 16, 17, 31, 32, 33];

test.each(inTurns(leading(IN_BROWSER ? 2 : BORDER_MODES.length, BORDER_MODES)))(
  '%s borders hold at awkward widths, on 1x1 images and under kernels larger than the image',
  async (border) => {
    for (const [index, width] of WIDTHS.entries()) {
      const mat = noise(width, [1, 6, 2][index % 3], 'u8', ((index % 4) + 1) as any);
      const { pipeline, inputs } = pipelineOf([mat], (a) => ({
        near: gaussianBlur(dilate(a, 3, { border }), 7, { border }),
        far: gaussianBlur(a, 71, { border }),
      }));
      await assertEquivalent(pipeline, { inputs, backends: [COMPILED_BACKEND] });
    }
  },
);

longOnGpu.each(sampled(2, ['replicate', 'reflect', 'reflect_101'] as const))(
  'a build for any size holds a %s border wherever the right edge falls in a vector',
  async (border) => {
    for (const channels of leading(1, [1, 2] as const)) {
      const build = (a: any) => gaussianBlur(dilate(a, 3, { border }), { width: 9, height: 1 }, { border });
      const { pipeline } = pipelineOf([noise(1, 1, 'u8', channels)], build);
      using compiled = await pipeline.compile({ in0: {} }, { backend: COMPILED_BACKEND });
      for (const width of [32, 33, 34, 35]) {
        const mat = noise(width, 32, 'u8', channels);
        expect((await compiled.run({ in0: mat })).out).toEqual(await runWith([mat], build, { backend: 'reference' }));
      }
    }
  },
);
