import fc from 'fast-check';
import { expect, test } from 'vitest';
import { add, fromFrame, gaussianBlur, GComputation, GFrame, GMat, YuvFrame } from '../../../src/index.js';
import { assertEquivalent } from '../../../src/testing.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  expectFailure,
  IN_BROWSER,
  longOnGpu,
  noise,
  runs,
} from '../../support/helpers.js';
import { frameDescs } from './frame-descs.js';

const frame = new GFrame();
const pipeline = new GComputation({ frame }, { bgra: fromFrame(frame, 'bgra'), gray: fromFrame(frame, 'gray') });

test.each(BACKENDS)('on %s, a frame of any size, strides, matrix and range follows the standards', (backend) =>
  fc.assert(
    fc.asyncProperty(frameDescs, fc.nat(5), async (desc, gap) => {
      const { width, height, format, matrix, range } = desc;
      const stride = 2 * width + gap;
      const layout = (format === 'nv12' ? [1, 0] : [2, 0, 1]).map((place) => ({
        offset: gap + place * stride * height,
        stride,
      }));
      const data = noise(3 * stride * height + gap, 1).data as Uint8Array;
      const { bgra, gray } = await pipeline.apply({ frame: { ...desc, layout, data } }, { backend });

      const [kr, kb] = matrix === 'bt601' ? [0.299, 0.114] : [0.2126, 0.0722];
      const byte = (value: number) => Math.min(Math.max(255 * value, 0), 255);
      const errors = Array.from(gray.data, (level, pixel) => {
        const [x, y] = [pixel % width, Math.floor(pixel / width)];
        const [column, row] = [format === 'i444' ? x : x >> 1, format === 'i444' || format === 'i422' ? y : y >> 1];
        const [u, v] = [0, 1].map((which) => {
          const at = format === 'nv12' ? layout[1].offset + 2 * column + which : layout[1 + which].offset + column;
          return (data[at + row * stride] - 128) / (range === 'full' ? 255 : 224);
        });
        const stored = data[layout[0].offset + y * stride + x];
        const luma = range === 'full' ? stored / 255 : Math.max(stored - 16, 0) / 219;
        const [r, b] = [luma + 2 * (1 - kr) * v, luma + 2 * (1 - kb) * u];
        const wanted = [b, (luma - kr * r - kb * b) / (1 - kr - kb), r, 1, luma].map(byte);
        return Math.max(
          ...[...bgra.data.subarray(4 * pixel, 4 * pixel + 4), level].map((value, index) =>
            Math.abs(value - wanted[index]),
          ),
        );
      });
      // OpenCV's weights for BT.601 have three digits.
      expect(Math.max(...errors)).toBeLessThan(0.7);
    }),
    runs(IN_BROWSER ? 15 : 60),
  ),
);

longOnGpu('backends agree on random frames', () =>
  assertEquivalent(pipeline, { backends: [COMPILED_BACKEND], numRuns: 8 }),
);

test('the conversion joins the kernel of what follows', async () => {
  const brighter = new GComputation(
    { frame },
    { out: add(IN_BROWSER ? fromFrame(frame, 'rgb') : gaussianBlur(fromFrame(frame, 'rgb'), 3), 9) },
  );
  using compiled = await brighter.compile(
    { frame: { width: 640, height: 480, format: 'i420' } },
    { backend: COMPILED_BACKEND },
  );
  expect(compiled.explain().kernels).toHaveLength(1);
  expect(compiled.explain().toDot()).toContain('640x480 i420 bt601 limited');
});

test('a frame that is not what it says is refused', async () => {
  const desc = { width: 5, height: 3, format: 'nv12' } as const;
  const run = (value: any) => () => pipeline.apply({ frame: value });
  await expectFailure(
    run({ ...desc, data: new Uint8Array(22) }),
    'invalid_data',
    /length of 22, but a 5x3 nv12 frame needs 27/,
  );
  await expectFailure(
    run({ ...desc, format: 'yuyv', data: new Uint8Array(27) }),
    'invalid_argument',
    /format must be one of "nv12"/,
  );
  const layout = [
    { offset: 0, stride: 8 },
    { offset: 24, stride: 8 },
  ];
  await expectFailure(run({ ...desc, layout, data: new Uint8Array(30) }), 'invalid_data', /at least 38 for plane 1/);
  await expectFailure(
    run({ ...desc, layout: layout.slice(1), data: new Uint8Array(30) }),
    'invalid_argument',
    /of 2 planes/,
  );
  using compiled = await pipeline.compile({ frame: desc });
  await expectFailure(
    () => compiled.run({ frame: new YuvFrame({ ...desc, matrix: 'bt709' }) }),
    'type_mismatch',
    /bt601 limited as compiled/,
  );
  await expectFailure(
    () => gaussianBlur(frame as any, 3),
    'invalid_argument',
    /a GMat \(see fromFrame\), but is a GFrame/,
  );
  const image = new GMat();
  await expectFailure(
    () => new GComputation({ image }, { image }).apply({ image: new YuvFrame(desc) as any }),
    'type_mismatch',
    /not a GFrame/,
  );
});
