// What wasm does only on rows longer than those of the random graphs: copying, partitioning, tiling and unrolling.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as fusecv from '../../../src/index.js';
import { BORDER_MODES } from '../../../src/ir/forms.js';
import { assertEquivalent, descArbitrary, matArbitrary } from '../../../src/testing.js';
import { firstDifference } from '../../../src/testing/compare.js';
import { compileWith, noise, pipelineOf, runs, runWith } from '../../support/helpers.js';

const f: any = fusecv;

const OPS: Record<string, (a: any, n: number) => any> = {
  concatHor: (a) => f.concatHor(a, a),
  concatVert: (a) => f.concatVert(a, a),
  repeat: (a, n) => f.repeat(a, 1 + (n % 2), 1 + (n % 3)),
  crop: (a, n) => f.crop(a, { x: n % 9, y: n % 2, width: 70, height: 2 }),
  flip: (a) => f.flip(a, 'vertical'),
  copyMakeBorder: (a, n) =>
    f.copyMakeBorder(a, n % 4, n % 3, n % 7, n % 40, { border: BORDER_MODES[n % 5], borderValue: 9 }),
  transpose: (a) => f.transpose(f.transpose(f.abs(a))),
  rotate: (a, n) => f.rotate(f.erode(f.transpose(a), 2), n % 2 ? 90 : 270),
  integral: (a) => f.integral(a),
  toPlanar: (a) => f.toPlanar(a),
  reduce: (a, n) => f.reduce(f.transpose(a), 0, n % 2 ? 'max' : 'min'),
  pyrUp: (a) => f.pyrUp(a),
  sums: (a) => ({ image: f.cmpGT(a, 9), sum: f.sum(f.cmpGT(a, 9)), bits: f.sum(f.min(f.cmpGT(a, 9), 1)) }),
};

test.each(Object.keys(OPS))('%s, alone and fused', (name) =>
  fc.assert(
    fc.asyncProperty(
      matArbitrary(descArbitrary({ widths: [128, 83, 300, 1030, 4112], heights: [3, 19] })),
      fc.noBias(fc.nat()),
      fc.boolean(),
      (mat, n, isFused) => {
        const { pipeline, inputs } = pipelineOf([mat], (a) => OPS[name](isFused ? f.max(a, 3) : a, n));
        return assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
      },
    ),
    runs(10),
  ),
);

const bytes = (channels: any[]) =>
  matArbitrary(descArbitrary({ widths: [128, 86, 300, 1030], heights: [6, 18], depths: ['u8'], channels }));

test('bytes are resized by any factor', () =>
  fc.assert(
    fc.asyncProperty(
      bytes([1, 2, 3, 4]),
      fc.noBias(fc.integer({ min: 9, max: 400 })),
      fc.constantFrom('linear', 'cubic', 'lanczos4'),
      (mat, width, interpolation) => {
        const { pipeline, inputs } = pipelineOf([mat], (a) => f.resize(a, { width, height: 4 }, { interpolation }));
        return assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
      },
    ),
    runs(30),
  ));

test('subsampled chroma is decoded, alone and fused', () =>
  fc.assert(
    fc.asyncProperty(bytes([1, 2]), fc.constantFrom('rgb', 'bgra'), fc.noBias(fc.nat(5)), (mat, order, n) => {
      const code = `yuv2${order}_${mat.channels === 2 ? 'uyvy' : n % 2 ? 'nv21' : 'i420'}`;
      const after = [(a: any) => a, (a: any) => f.convertTo(a, 'f64', { alpha: 0.3 }), (a: any) => f.split(a)[1]][
        n >> 1
      ];
      const { pipeline, inputs } = pipelineOf([mat], (a) => after(f.cvtColor(a, code)));
      return assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
    }),
    runs(20),
  ));

test.each([
  [
    'down',
    [
      [3, 0.5, 0],
      [0.4, 9, 0],
    ],
  ],
  [
    'up',
    [
      [-3, 0.5, 600],
      [0.4, -9, 499],
    ],
  ],
  [
    'past both ends',
    [
      [7, 0, -50],
      [-1, 30, -100],
    ],
  ],
])('a warp that goes %s a large image reads ahead inside it', async (_, matrix) => {
  for (const [depth, channels] of [
    ['u8', 4],
    ['f32', 1],
    ['u16', 2],
  ] as const) {
    const { pipeline, inputs } = pipelineOf([noise(600, 500, depth, channels)], (a) =>
      f.warpAffine(a, matrix, { width: 101, height: 40 }, { inverse: true, border: 'replicate' }),
    );
    await assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
  }
});

test('a warp under a test of the row has its addresses too', () => {
  const { pipeline, inputs } = pipelineOf([noise(600, 500, 'u8', 4)], (a) => {
    const [top, bottom] = [0.4, -0.3].map((tilt) =>
      f.warpAffine(
        a,
        [
          [3, tilt, 0],
          [tilt, 9, 50],
        ],
        { width: 101, height: 20 },
        { inverse: true, interpolation: 'nearest' },
      ),
    );
    return f.concatVert(top, bottom);
  });
  return assertEquivalent(pipeline, { inputs, backends: ['wasm'] });
});

test.each([
  ['copied', (a: any) => f.copyMakeBorder(a, 2, 3, 4, 5), true, 'u8'],
  ['copied in words', (a: any) => f.copyMakeBorder(a, 2, 3, 4, 5, { border: 'reflect' }), true, 'f32'],
  ['turned', (a: any) => f.rotate(a, 90), false, 'u8'],
  ['filtered', (a: any) => f.erode(a, 3), false, 'u8'],
] as const)('a ROI is %s into another, and nothing around that changes', async (_, build, isCopied, depth) => {
  const in0 = noise(1210, 340, depth, 4).roi({ x: 3, y: 2, width: 1203, height: 331 });
  const expected = await runWith([in0], build, { backend: 'reference' });
  const [whole, wanted] = [1, 1].map(() => noise(expected.width + 5, expected.height + 2, depth, 4, 2));
  const rect = { x: 2, y: 1, width: expected.width, height: expected.height };
  for (let y = 0; y < rect.height; y++)
    wanted.roi(rect).data.set(expected.roi({ ...rect, x: 0, y, height: 1 }).data, y * wanted.stride);
  using compiled = await compileWith([in0], build, { backend: 'wasm' });
  await compiled.run({ in0 }, { into: { out: whole.roi(rect) } });
  expect(firstDifference(whole, wanted, {})).toBeUndefined();
  expect(compiled.explain().kernels[0].source.includes('the rows are copied')).toBe(isCopied);
});
