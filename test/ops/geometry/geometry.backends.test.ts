import { describe, expect, test } from 'vitest';
import {
  blur,
  crop,
  erode,
  gaussianBlur,
  GComputation,
  getRotationMatrix2D,
  GMat,
  GOpaque,
  GScalar,
  medianBlur,
  remap,
  warpAffine,
} from '../../../src/index.js';
import { BORDER_MODES } from '../../../src/ir/forms.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  compileWith,
  expectFailure,
  leading,
  matOf,
  noise,
  runWith,
} from '../../support/helpers.js';

describe.each(BACKENDS)('on %s', (backend) => {
  const image = noise(21, 13, 'u8', 3);
  const frame = new GMat('u8', 3);
  const size = { width: 17, height: 9 };

  test("a warp's matrix changes from run to run, and a singular one fails only its own", async () => {
    const [matrix, matrixImage] = [new GOpaque<number[][]>(), new GMat('f64', 1)];
    const pipeline = new GComputation(
      { frame, matrix, matrixImage },
      { first: warpAffine(frame, matrix, size), second: warpAffine(frame, matrixImage, size) },
    );
    const compiled = await pipeline.compile({ frame: image, matrixImage: { width: 3, height: 2 } }, { backend });
    const runFor = (rows: number[][]) => compiled.run({ frame: image, matrix: rows, matrixImage: matOf('f64', rows) });
    await expectFailure(
      () =>
        runFor([
          [1, 2, 0],
          [2, 4, 0],
        ]),
      'invalid_argument',
      /^warpAffine: matrix is singular \(at .*geometry\.backends\.test/,
    );
    await expectFailure(
      () =>
        runFor([
          [1, 0, NaN],
          [0, 1, 0],
        ]),
      'invalid_argument',
      /matrix\[0\]\[2\] must be a finite number/,
    );
    for (const degrees of [10, -75]) {
      const rows = getRotationMatrix2D({ x: 8, y: 5 }, degrees);
      const fixed = await runWith([image], (a) => warpAffine(a, rows, size), { backend });
      expect(await runFor(rows)).toEqual({ first: fixed, second: fixed });
    }
  });

  test("a crop's position changes from run to run, and one outside fails only its own", async () => {
    const x = new GScalar();
    const compiled = await new GComputation({ frame, x }, { out: erode(crop(frame, { x, y: 2, ...size }), 3) }).compile(
      { frame: image },
      { backend },
    );
    await expectFailure(
      () => compiled.run({ frame: image, x: 5 }),
      'size_mismatch',
      /^crop: rect must be inside the 21x13 image, but is 17x9 at \(5, 2\)/,
    );
    for (const left of [0, 3, 4]) {
      expect((await compiled.run({ frame: image, x: left })).out).toEqual(
        await runWith([image.roi({ x: left, y: 2, ...size })], (a) => erode(a, 3), { backend }),
      );
    }
  });

  test.each(leading(2, ['nearest', 'linear', 'cubic'] as const))(
    'wild coordinates read the border under %s',
    async (interpolation) => {
      const wild = [NaN, Infinity, -Infinity, 3e38, -3e38, 2 ** 31, -1e9, 70000];
      const maps = [matOf('f32', [wild, wild.map(() => 1), wild]), matOf('f32', [wild.map(() => 1), wild, wild])];
      const flat = matOf('u8', [
        [9, 9, 9],
        [9, 9, 9],
      ]);
      const outputs = (a: any, mapX: any, mapY: any) =>
        Object.fromEntries(
          BORDER_MODES.map((border) => [border, remap(a, mapX, mapY, { interpolation, border, borderValue: 77 })]),
        );
      const results = await runWith([flat, ...maps], outputs, { backend });
      for (const border of BORDER_MODES)
        expect(new Set(results[border].data), border).toEqual(new Set([border === 'constant' ? 77 : 9]));
    },
  );
});

test.each([gaussianBlur, blur, erode, medianBlur])(
  'the code for a 101-wide window is a small multiple of that for a 5-wide one, case %#',
  async (op: any) => {
    const lengthFor = async (ksize: number) => {
      const { kernels } = (
        await compileWith([noise(640, 480)], (a) => op(a, ksize), { backend: COMPILED_BACKEND })
      ).explain();
      // Equal kernels are compiled once.
      return [...new Set(kernels.map(({ source }: any) => source))].join().length;
    };
    expect(await lengthFor(101)).toBeLessThan(10 * (await lengthFor(5)));
  },
);
