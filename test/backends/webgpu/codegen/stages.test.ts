import { expect, test } from 'vitest';
import { image } from '../../../../src/graph/args.js';
import { defineOp } from '../../../../src/graph/define-op.js';
import * as f from '../../../../src/index.js';
import { addHistogram } from '../../../../src/stages/histogram.js';
import { addScan, addSweep } from '../../../../src/stages/scan.js';
import { addWindow } from '../../../../src/stages/window.js';
import { leading, longTest, noise } from '../../../support/helpers.js';
import { limited } from '../device.js';
import { expectExact, requestDevice } from './helpers.js';

/** An op of the one stage that `add` makes. */
const staged =
  (add: (stages: any, src: any) => any, format: (src: any) => object = (src) => src) =>
  (a: any) =>
    (
      defineOp({
        name: 'staged',
        args: { src: image },
        format: ({ src }) => ({ depth: src.depth, channels: src.channels, ...format(src) }),
        define: ({ src }, stages) => add(stages, src),
      }) as any
    )(a);

let lowDevice: Promise<GPUDevice> | undefined;

/** One whose bindings hold 16 KiB, so that small images are cut up as large ones are. */
const withSmallBindings = async () => ({
  device: await (lowDevice ??= requestDevice().then((device) =>
    limited(device, { maxStorageBufferBindingSize: 16_384 }),
  )),
});

test.each(
  leading(2, [
    ['x', 'i32', 1, 1031, 9],
    ['y', 'f32', 3, 67, 50],
    ['x', 'f32', 2, 67, 70],
    ['x', 'i32', 3, 5, 300],
    ['y', 'i32', 1, 131, 70],
  ] as const),
)(
  'a scan along %s of %s x %i is one dispatch, whose sums pass from band to band',
  async (axis, depth, channels, ...size) => {
    const scan = staged((stages, src) => addScan(stages, axis, src, src.value));
    expect(await expectExact([noise(...size, depth, channels)], scan, await withSmallBindings())).toHaveLength(1);
  },
);

const CHAMFER = [
  { dx: 0, dy: -1, cost: 5 },
  { dx: -1, dy: -1, cost: 7 },
  { dx: 1, dy: -1, cost: 7 },
  { dx: -1, dy: -2, cost: 11 },
  { dx: 1, dy: -2, cost: 11 },
  { dx: -2, dy: -1, cost: 11 },
  { dx: 2, dy: -1, cost: 11 },
];

test.each(
  leading(1, [
    ['down', 'i16', CHAMFER, 71, 90],
    ['down', 'i32', CHAMFER, 71, 90],
    ['across', 'i16', [{ dx: -1, dy: 0, cost: 3 }], 2101, 5],
    ['across', 'i32', [{ dx: -1, dy: 0, cost: 5 }], 1030, 5],
  ] as const),
)('a sweep %s of %s finds the cheapest ways', async (_, depth, steps, width, height) => {
  const sweep = staged(
    (stages, src) => addSweep(stages, src.desc({ depth }), src.value.lt(1).select(0, 3000), steps, 3000),
    () => ({ depth }),
  );
  await expectExact([noise(width, height)], sweep, await withSmallBindings());
});

test.each(
  leading(2, [
    ['x', 'add', 'f32', 2, 45, 'reflect_101'],
    ['y', 'max', 'u8', 3, 37, 'constant'],
    ['y', 'add', 'f32', 1, 11, 'reflect'],
    ['y', 'min', 'i16', 1, 33, 'wrap'],
    ['x', 'min', 'u8', 3, 70, 'constant'],
    ['x', 'max', 'i8', 1, 200, 'wrap'],
    ['x', 'add', 'i32', 1, 2000, 'replicate'],
  ] as const),
)(
  'a window along %s takes the %s of %s x %i over %i, as the reference does',
  async (axis, reducer, depth, channels, length, mode) => {
    const window = staged((stages, src) =>
      addWindow(stages, reducer, src, { axis, length, before: 7, border: src.border(mode, Array(channels).fill(99)) }),
    );
    const mat = axis === 'x' ? noise(301, 23, depth, channels) : noise(67, 150, depth, channels);
    expect(await expectExact([mat], window, await withSmallBindings())).toHaveLength(1);
  },
);

test.each(
  leading(1, [
    ['u8', 200, { width: 70, height: 67 }],
    ['u8', 256, undefined],
    ['u16', 4000, undefined],
  ] as const),
)('a histogram of %s in %i bins counts each tile across bands', async (depth, bins, tile) => {
  const op: any = defineOp({
    name: 'counts',
    args: { src: image },
    format: () => ({ depth: 'i32', channels: 1 }),
    size: () => ({ width: bins, height: tile ? 9 : 1 }),
    define: ({ src }: any, stages: any) => addHistogram(stages, src, bins, tile),
  } as any);
  await expectExact([noise(201, 150, depth)], op, await withSmallBindings());
});

test('totals of words are exact in 64 bits, and feed later dispatches', async () => {
  const build = (a: any) => ({ sum: f.sum(a), out: f.sub(a, f.mean(a)) });
  await expectExact([noise(131, 40, 'i32', 2)], build, await withSmallBindings());
});

longTest.each(['u8', 'i16', 'i32', 'f32'] as const)('the extremes of %s are found in any band', async (depth) => {
  const mat = noise(131, 140, depth);
  if (depth === 'f32') mat.data.fill(NaN, 0, 500);
  await expectExact([mat], (a) => ({ ...f.minMaxLoc(a) }), await withSmallBindings());
});

longTest('a chain of stencils is one pipeline over bands of an image', async () => {
  const build = (a: any) => f.dilate(f.gaussianBlur(a, 5), 3);
  expect(await expectExact([noise(150, 201, 'u8', 3)], build, await withSmallBindings())).toHaveLength(1);
});

test('an image that is read anywhere is bound in pieces', async () => {
  const [shader] = await expectExact([noise(101, 150, 'u8', 3)], (a) => f.transpose(a), await withSmallBindings());
  expect(shader.match(/var<storage>/g)).toHaveLength(3);
});

test('an image that no bindings can hold is refused with the reason', async () => {
  const run = expectExact([noise(400, 400)], (a) => f.transpose(a), await withSmallBindings());
  await expect(run).rejects.toThrow(/do not fit the device's bindings of 16384 bytes/);
});

test('a stage may read more images than a dispatch can bind', async () => {
  const names = Array.from({ length: 12 }, (_, at) => `in${at}`);
  const op: any = defineOp({
    name: 'many',
    args: Object.fromEntries(names.map((name) => [name, image])),
    format: () => ({ depth: 'i32', channels: 1 }),
    define: (images: any) => names.map((name, at) => images[name].value.mul(at + 1)).reduce((a, b) => a.add(b)),
  });
  const shaders = await expectExact(
    names.map((_, at) => noise(9, 5, at % 2 ? 'u8' : 'i16', 1, at)),
    op,
  );
  expect(Math.max(...shaders.map((shader) => shader.match(/var<storage/g)!.length))).toBe(8);
});

longTest('more than 65,535 workgroups along an axis take several launches', async () => {
  const steps = CHAMFER.slice(0, 1);
  const sweep = staged((stages, src) => addSweep(stages, src, src.value.and(1023), steps, 3000));
  await expectExact([noise(2, 66_000, 'i16')], sweep, { oracle: 'wasm' });
});
