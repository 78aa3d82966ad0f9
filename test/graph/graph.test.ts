import { describe, expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import { compileWith, expectFailure, noise } from '../support/helpers.js';

const { add, convertTo, cvtColor, erode, gaussianBlur, GComputation, GMat, GScalar, resize } = fusecv as any;

const ops: any = fusecv;
const gray = new GMat('u8', 1);
const rgb = new GMat('u8', 3);

describe('compiling', () => {
  const lineHere = () => Number(/:(\d+):\d+\)?$/.exec(new Error().stack!.split('\n')[2])![1]);

  test('reports a mismatch of sizes at the line that built the node', async () => {
    const other = new GMat('u8', 1);
    const [sum, line] = [add(gaussianBlur(gray, 3), other), lineHere()];
    const pipeline = new GComputation({ gray, other }, { out: gaussianBlur(sum, 3) });
    const message = new RegExp(`^add: b must be 4x3 like a, but is 5x3 \\(at .*graph\\.test\\.ts:${line}:`);
    await expectFailure(() => pipeline.compile({ gray: noise(4, 3), other: noise(5, 3) }), 'size_mismatch', message);
  });

  test('checks the types of an untyped placeholder, and works afterwards', async () => {
    const any = new GMat();
    const pipeline = new GComputation({ any }, { out: cvtColor(any, 'rgb2gray') });
    await expectFailure(
      () => pipeline.apply({ any: noise(2, 2) }),
      'type_mismatch',
      /^cvtColor: src must be an image of 3 channels.*graph\.test/,
    );
    await expectFailure(
      () => pipeline.compile({ any: { width: 2, height: 2 } }),
      'invalid_argument',
      /input "any".depth must be one of/,
    );
    expect((await pipeline.compile({ any: noise(2, 2, 'u16', 3) })).outputs).toEqual({
      out: { width: 2, height: 2, depth: 'u16', channels: 1 },
    });
  });

  test.each<[object, object, any, RegExp]>([
    [{}, {}, 'missing_input', /input "gray" is missing/],
    [{ gray: noise(2, 2), grey: noise(2, 2) }, {}, 'unknown_input', /no input "grey"/],
    [{ gray: noise(2, 2, 'u8', 3) }, {}, 'type_mismatch', /must be u8x1 like its placeholder, but is u8x3/],
    [{ gray: { width: 2.5, height: 2 } }, {}, 'invalid_argument', /width must be an integer/],
    [{ gray: { width: 1e6, height: 1e6 } }, {}, 'limit_exceeded', /pixels limit/],
    [{ gray: noise(2, 2) }, { backnd: 'wasm' }, 'unknown_option', /unknown option "backnd"/],
    [{ gray: noise(2, 2) }, { backend: 'cuda' }, 'invalid_argument', /backend must be one of/],
    [{ gray: noise(2, 2) }, { threads: 0 }, 'invalid_argument', /threads must be a positive integer/],
    [{ gray: noise(2, 2) }, { fuse: 'no' }, 'invalid_argument', /fuse must be one of true, false/],
    [{ gray: noise(2, 2) }, { gl: {} }, 'invalid_argument', /gl must be a WebGL2RenderingContext/],
    [{ gray: noise(2, 2) }, { backend: 'webgl' }, 'backend_unavailable', /no WebGL2 context/],
  ])('rejects case %#', (descs, options, code, message) =>
    expectFailure(() => new GComputation({ gray }, { out: add(gray, 1) }).compile(descs, options), code, message),
  );

  test('refuses a scale that leaves no pixels, and a graph beyond the memory of wasm', async () => {
    const compile = (out: any, width: number) =>
      new GComputation({ gray }, { out }).compile({ gray: { width, height: width } });
    await expectFailure(
      () => compile(resize(gray, { fx: 0.01, fy: 1 }), 4),
      'invalid_argument',
      /^resize: the result.width must be/,
    );
    await expectFailure(
      () => compile(convertTo(gray, 'f64'), 16384),
      'limit_exceeded',
      /needs \d+ bytes, above the wasm memory limit/,
    );
  });

  test.each<[(a: any) => any, RegExp]>([
    [
      (a) => ops.crop(a, { x: 2, y: 0, width: 3, height: 1 }),
      /^crop: rect must be inside the 4x3 image, but is 3x1 at \(2, 0\)/,
    ],
    [(a) => ops.concatHor(a, ops.transpose(a)), /^concatHor: b must be of height 3 like a, but is 3x4/],
    [
      (a) => ops.matchTemplate(a, ops.transpose(a), 'ccorr'),
      /template must be no larger than the 4x3 image, but is 3x4/,
    ],
    [
      (a) => cvtColor(cvtColor(convertTo(a, 'u8'), 'gray2rgb'), 'rgb2yuv_nv12'),
      /src must be of even width and height, but is 4x3/,
    ],
    [(a) => ops.remap(a, a, ops.transpose(a)), /mapY must be 4x3 like mapX/],
    [(a) => ops.gemm(a, a), /^gemm: b must be a matrix of 4 rows to follow a, but is 4x3/],
    [(a) => ops.gemm(a, a, { transposeB: true, c: a }), /^gemm: c must be 3x3, but is 4x3/],
    [(a) => ops.rectStdDev(a, a, { x: 0, y: 0, width: 4, height: 1 }), /inside the 3x2 image that was summed/],
  ])('rejects sizes that do not fit, case %#', (build, message) =>
    expectFailure(() => compileWith([noise(4, 3, 'f32')], build), 'size_mismatch', message),
  );

  test('copies constant arguments when the node is built', async () => {
    const [kernel, offsets] = [[[1, 0, 0]], [1, 2, 3]];
    const pipeline = new GComputation({ rgb }, { out: add(erode(rgb, kernel), offsets) });
    const before = await pipeline.apply({ rgb: noise(4, 1, 'u8', 3) });
    kernel[0].reverse();
    offsets.fill(50);
    expect(await pipeline.apply({ rgb: noise(4, 1, 'u8', 3) }, { fuse: false })).toEqual(before);
  });
});

describe('GComputation rejects', () => {
  test.each<[string, () => unknown, any, RegExp]>([
    [
      'a placeholder that is not an input',
      () => new GComputation({ gray }, { out: add(gray, new GScalar()) }),
      'unbound_placeholder',
      /a GScalar placeholder \(at .*graph\.test\.ts.*not among the inputs/,
    ],
    [
      'a result as an input',
      () => new GComputation({ a: add(gray, 1) }, { gray }),
      'invalid_argument',
      /input "a" must be a placeholder/,
    ],
    [
      'one placeholder under two names',
      () => new GComputation({ a: gray, b: gray }, { gray }),
      'invalid_argument',
      /"b" is the same placeholder as "a"/,
    ],
    [
      'an output that is no graph value',
      () => new GComputation({ gray }, { out: 3 }),
      'invalid_argument',
      /outputs.out must be a GMat/,
    ],
    [
      'unnamed values',
      () => new GComputation(gray, gray),
      'invalid_argument',
      /inputs must be an object with named members, but is a GMat/,
    ],
    ['no outputs', () => new GComputation({ gray }, {}), 'invalid_argument', /no outputs/],
  ])('%s', (_, build, code, message) => expectFailure(build, code, message));
});
