import fc from 'fast-check';
import loadWabt from 'wabt';
import { expect, test } from 'vitest';
import { wasmBackend } from '../../../src/backends/wasm/backend.js';
import { generateKernel } from '../../../src/backends/wasm/codegen/kernel.js';
import { encodeModule, printModule } from '../../../src/backends/wasm/assembler/module.js';
import { EXACT } from '../../../src/ir/sizes.js';
import { OPCODES } from '../../../src/backends/wasm/assembler/opcodes.js';
import {
  absDiff,
  add,
  addWeighted,
  blur,
  convertTo,
  countNonZero,
  cvtColor,
  dilate,
  erode,
  exp,
  filter2D,
  gaussianBlur,
  inRange,
  log,
  medianBlur,
  min,
  normalize,
  resize,
  sub,
  threshold,
  toPlanar,
  warpAffine,
} from '../../../src/index.js';
import { runPasses } from '../../../src/passes/pipeline.js';
import { premisesOf, typicalSignature } from '../../../src/runtime/compile/signature.js';
import { descsOf } from '../../../src/runtime/ports/inputs.js';
import { graphOf } from '../../../src/runtime/computation.js';
import { assertEquivalent, graphArbitrary } from '../../../src/testing.js';
import { noise, pipelineOf, runs, runWith } from '../../support/helpers.js';

const wabt = await loadWabt();

function kernelsOf({ pipeline, inputs }: any) {
  const graph = graphOf(pipeline)!;
  const { compilation } = runPasses(graph, {
    ...premisesOf(graph, typicalSignature(graph, descsOf(graph.inputs, inputs))!, () => false),
    backends: [wasmBackend],
    fuse: true,
    fallback: true,
  });
  return compilation.steps.flatMap((step) =>
    step.kind === 'kernel' ? [generateKernel(step, compilation.values)] : [],
  );
}

test('every opcode has the number that wabt gives its name', () => {
  for (const op of OPCODES.keys()) {
    const count = /shuffle|v128.const/.test(op)
      ? 16
      : /(load|store)\d+_lane/.test(op)
        ? 2
        : /\.(load|store|const)|lane|local|br_if|call/.test(op)
          ? 1
          : 0;
    const block = op === 'loop' || op === 'if' ? [{ op: 'end', immediates: [] }] : [];
    const body = [
      ...(op === 'end' ? [{ op: 'loop', immediates: [] }] : []),
      { op, immediates: Array(count).fill(0) },
      ...block,
    ];
    const text = wabt
      .readWasm(encodeModule([{ comment: '', params: 1, locals: [], body }]), {
        check: false,
        relaxed_simd: true,
      } as any)
      .toText({});
    expect(text.split(/[\s()]+/), op).toContain(op);
  }
});

test('the text that explain() shows assembles to the module that runs', () =>
  fc.assert(
    fc.property(graphArbitrary({ maxOps: 4 }), (graph) => {
      for (const { functions } of kernelsOf(graph)) {
        const disassemble = (bytes: Uint8Array) =>
          wabt
            .readWasm(bytes, {})
            .toText({})
            .replace(/\(type .*\n|\(type \d+\)/g, '')
            .replace(/\s+/g, ' ');
        const assembled = wabt.parseWat('kernel.wat', printModule(functions)).toBinary({}).buffer;
        expect(disassemble(assembled)).toBe(disassemble(encodeModule(functions)));
      }
    }),
    runs(25),
  ));

test.each<[string, any, number, (a: any, b: any) => any, string[], RegExp]>([
  ['a saturating sum', 'u8', 1, (a, b) => add(a, b), ['i8x16.add_sat_u'], /i16x8/],
  ['a saturating difference', 'i16', 3, (a, b) => sub(a, b), ['i16x8.sub_sat_s'], /i32x4/],
  ['a distance', 'u8', 4, (a, b) => absDiff(a, b), ['i8x16.max_u', 'i8x16.sub'], /i16x8|swizzle/],
  ['a threshold', 'u8', 1, (a) => threshold(a, 100, 255, 'binary'), ['i8x16.le_u'], /bitselect|i16x8/],
  ['a small blur', 'u8', 3, (a) => gaussianBlur(a, 5), ['i16x8.add', 'i8x16.narrow_i16x8_u'], /i32x4|swizzle|shuffle/],
  ['a wide blur', 'u8', 1, (a) => gaussianBlur(a, 7), ['i32x4.dot_i16x8_s'], /i32x4.mul/],
  ['a blur with fine weights', 'u8', 3, (a) => gaussianBlur(a, 13), ['i32x4.dot_i16x8_s'], /i32x4.mul/],
  ['a series', 'f32', 1, (a) => log(a), ['i8x16.shuffle'], /swizzle/],
  [
    'luma',
    'u8',
    4,
    (a) => cvtColor(a, 'rgba2gray'),
    ['i32x4.dot_i16x8_s', 'i8x16.swizzle', 'i16x8.avgr_u'],
    /i32x4.mul|v128.or/,
  ],
  ['a channel swap', 'u8', 4, (a) => cvtColor(a, 'rgba2bgra'), ['i8x16.swizzle'], /shuffle|v128.or/],
  ['an exact blend', 'u8', 1, (a, b) => addWeighted(a, 1.5, b, -0.5, 0), ['i16x8.shr_s'], /f32x4|i32x4/],
  ['a mean', 'u8', 1, (a) => blur(a, 5), ['i32x4.dot_i16x8_s', 'i16x8.shr_s'], /f32x4|extend/],
  ['a gain', 'u8', 4, (a) => convertTo(a, 'u8', { alpha: 1.2, beta: -9 }), ['i32x4.dot_i16x8_s'], /f32x4/],
  ['a rounding of what may be NaN', 'f32', 1, (a) => exp(a), ['f32x4.eq'], /trunc_sat/],
  ['rounding', 'f32', 1, (a) => convertTo(a, 'u8'), ['f32x4.pmax', 'i8x16.narrow_i16x8_u'], /trunc_sat|nearest|pmin/],
  [
    'a curve for each channel',
    'u8',
    3,
    (a) => convertTo(log(add(a, [1, 2, 3], { depth: 'f32' })), 'u8', { alpha: 40 }),
    ['v128.load8_lane'],
    /f32x4/,
  ],
  [
    'a test of a rounded mean',
    'u8',
    1,
    (a, b) => threshold(addWeighted(a, 0.5, b, 0.5, 0), 40, 255, 'binary'),
    ['i16x8.lt_s'],
    /shr|v128.and/,
  ],
  ['colour differences', 'u8', 3, (a) => cvtColor(a, 'rgb2ycrcb'), ['i32x4.shl'], /i32x4.mul|extend_\w+_s/],
  ['a hue', 'u8', 3, (a) => cvtColor(a, 'rgb2hsv'), ['i16x8.sub_sat_u', 'i16x8.min_s'], /i32x4.(min|max|lt)|i8x16_s/],
  ['a range', 'u8', 1, (a) => inRange(a, 10, 90), ['i8x16.le_u'], /v128.not/],
  ['a resize', 'u8', 3, (a) => resize(a, { width: 31, height: 4 }), ['i8x16.swizzle'], /i32x4.mul|v128.or|_lane /],
  ['a float minimum', 'f32', 2, (a, b) => min(a, b), ['f32x4.pmin'], /f32x4.min/],
  ['a count', 'u8', 1, (a) => countNonZero(a), ['i16x8.extadd_pairwise_i8x16_u'], /f64x2/],
])('%s gets its narrow instructions and the right result', async (_, depth, channels, build, wanted, unwanted) => {
  const { pipeline, inputs } = pipelineOf(
    [1, 2].map((seed) => noise(50, 6, depth, channels as any, seed)),
    build,
  );
  const [{ source }] = (await pipeline.compile(inputs, { backend: 'wasm' })).explain().kernels;
  for (const instruction of wanted) expect(source).toContain(instruction);
  expect(source).not.toMatch(unwanted);
  await assertEquivalent(pipeline, { inputs });
});

test('a kernel computes any band of rows on its own, and writes no other', async () => {
  const [width, height] = [32, 23];
  const input = noise(width, height);
  const build = (a: any) => ({
    soft: gaussianBlur(a, 7),
    out: absDiff(erode(gaussianBlur(a, 7), 5, { border: 'reflect' }), dilate(a, 3)),
  });
  const expected = await runWith([input], (a) => ({ soft: build(a).soft, last: build(a).out }), {
    backend: 'reference',
  });
  const [{ functions, layout }] = kernelsOf(pipelineOf([input], build));
  const memory = new WebAssembly.Memory({ initial: 1 });
  const { instance } = await WebAssembly.instantiate(encodeModule(functions), { env: { memory } });
  const [bytes, words] = [new Uint8Array(memory.buffer), new Int32Array(memory.buffer)];
  const [constants, source, ...targets] = [20_000, 30_000, 40_000, 50_000];

  for (const [first, end] of [
    [0, 1],
    [1, 9],
    [9, 22],
    [22, 23],
  ]) {
    bytes.fill(0xee).set(input.data, source);
    layout.constants.writeTo({ bytes, words, view: new DataView(memory.buffer) }, constants, EXACT);
    words[layout.constantsSlot / 4] = constants;
    [...layout.imageSlots.values()].forEach((slot, index) => words.set([[source, ...targets][index], width], slot / 4));
    (instance.exports.run as any)(0, first, end);
    [expected.soft, expected.last].forEach(({ data }, index) => {
      const band = data.map((value: number, at: number) => (at >= first * width && at < end * width ? value : 0xee));
      expect(bytes.slice(targets[index], targets[index] + width * height)).toEqual(band);
    });
  }
});

test('two rows of a short stencil share their loads and the terms that both have', () => {
  const column = [[1], [1], [1], [1], [1]];
  const [{ functions }] = kernelsOf(pipelineOf([noise(16, 40)], (a) => dilate(a, column)));
  const count = (name: string) => functions[0].body.filter(({ op }) => op === name).length;
  expect([count('v128.load'), count('v128.store'), count('i8x16.max_u')]).toEqual([6, 2, 5]);
});

const countIn = (image: any, build: (a: any) => any, name: string, line = 0) =>
  kernelsOf(pipelineOf([image], build))[0].functions[line].body.filter(({ op }) => op === name).length;

test('four rows are computed together where they share arithmetic', () => {
  expect(countIn(noise(16, 40), (a) => medianBlur(a, 3), 'v128.load', 1)).toBe(6 * 3);
});

test('products of which only the low bits count stay in narrow lanes', () => {
  const [, { functions }] = kernelsOf(pipelineOf([noise(16, 4)], (a) => normalize(a, 0, 255, 'minmax')));
  const names = functions[0].body.map(({ op }) => op);
  expect(names).toContain('i16x8.mul');
  expect(names).not.toContain('i32x4.mul');
});

test('two pixels share the products of their chroma', () => {
  // Four vectors of luma, and two for each of the four weights of chroma.
  expect(countIn(noise(64, 6), (a) => cvtColor(a, 'yuv2rgb_nv12'), 'i32x4.mul')).toBe(12);
});

test('a test that holds for a whole row picks a loop', () => {
  const image = noise(64, 6, 'u8', 3);
  expect([countIn(image, toPlanar, 'loop'), countIn(image, toPlanar, 'v128.bitselect')]).toEqual([3, 0]);
});

test('a warp reads its addresses from a loop of their own, and the rows of a large source ahead', () => {
  const tilt = (a: any) =>
    warpAffine(
      a,
      [
        [0.9, 0.1, 0],
        [-0.1, 0.9, 0],
      ],
      { width: 200, height: 20 },
    );
  const [small, large] = [noise(200, 20, 'u8', 4), noise(600, 500, 'u8', 4)];
  expect(countIn(small, tilt, 'i32x4.extract_lane')).toBe(0);
  expect([small, large].map((image) => countIn(image, tilt, 'loop'))).toEqual([2, 4]);
});

test('a long sum stores partial results, and a short one does not', () => {
  const stores = (length: number) =>
    countIn(noise(16, 4, 'f32'), (a) => filter2D(a, [Array.from({ length }, (_, at) => at + 0.1)]), 'v128.store', 1);
  // The block's other three vectors share the loads of the first.
  expect([stores(5), stores(21)]).toEqual([4, 4 + 2]);
});

test('a window of bytes converts each to a float once', () => {
  const kernel = [0, 1, 2].map((y) => [0.1 + y, 0.2 + y, 0.3 + y]);
  const counts = [0, 1].map((line) => countIn(noise(16, 4), (a) => filter2D(a, kernel), 'f32x4.convert_i32x4_s', line));
  expect(counts).toEqual([4, 0]);
});

test('the code for a wide window is no longer than that for a medium one', () => {
  const sizeFor = (ksize: number) =>
    encodeModule(kernelsOf(pipelineOf([noise(500, 500)], (a) => erode(gaussianBlur(a, ksize), ksize)))[0].functions)
      .length;
  expect(sizeFor(401)).toBeLessThan(1.2 * sizeFor(31));
});
