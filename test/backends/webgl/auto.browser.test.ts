import { describe, expect, test, vi } from 'vitest';
import * as f from '../../../src/index.js';
import { compileWith, expectFailure, leading, noise, pipelineOf, runWith } from '../../support/helpers.js';
import { driver, misrounding, nameRenderer } from './drivers.js';

const invert = (a: any) => f.bitwiseNot(a);
const heavy = (a: any) => f.bilateralFilter(a, 9, 30, 3);
const grey = (width: number, height: number) => ({ width, height, depth: 'u8', channels: 1 }) as const;
const TRANSFERS = 'the GPU is not worth its transfers';

async function choiceFor(desc: any, build: (a: any) => any, options = {}) {
  using compiled = await compileWith([desc], build, options);
  return [compiled.backend, ...compiled.explain().notes.filter((note: string) => /GPU|WebGL/.test(note))];
}

describe('the self-test', () => {
  test('runs once for a device, however many builds start together', async () => {
    const { gl } = driver();
    const reads = vi.spyOn(gl, 'readPixels');
    const choices = await Promise.all([1, 2, 3].map((width) => choiceFor(grey(width, 2), invert, { gl })));
    expect([...choices, await choiceFor(grey(4, 2), invert, { gl })]).toEqual(Array(4).fill(['webgl']));
    expect(reads).toHaveBeenCalledTimes(1);
    expect(gl.getError()).toBe(gl.NO_ERROR);
  });

  test.each(
    leading<[string, (source: string) => string, RegExp]>(2, [
      [
        'multiplies 24 bits',
        (source) => source.replace('uint(a) * uint(b)', '(uint(a) & 0xffffffu) * uint(b)'),
        /integers are wrong/,
      ],
      ['rounds ties up', (source) => source.replace('roundEven(a)', 'floor(a + 0.5)'), /floats are wrong/],
      ['rounds towards zero', misrounding, /not rounded to nearest/],
      ['stores bytes wrongly', (source) => source.replace('/ 255.0', '/ 256.0'), /bytes/],
      ['rejects every shader', (source) => `${source}\nnonsense`, /rejected a generated shader: .*nonsense/],
    ]),
  )('keeps auto off a device that %s', async (_, rewrite, note) => {
    const { gl } = driver(rewrite);
    expect(await choiceFor(grey(4, 4), invert, { gl })).toEqual(['wasm', expect.stringMatching(note)]);
  });
});

test("a driver that rejects one of a graph's shaders is passed over from then on, unless it is named", async () => {
  const { gl, sources } = driver((source) =>
    source.includes('clamp(') || source.includes('max(t') ? `${source}\nnonsense` : source,
  );
  const [mat, dilate] = [noise(9, 5), (a: any) => f.dilate(a, 3)];
  const rejected = ['wasm', expect.stringMatching(/WebGL rejected a generated shader: .*nonsense/)];
  expect(await choiceFor(mat, invert, { gl })).toEqual(['webgl']);
  expect(await choiceFor(mat, dilate, { gl })).toEqual(rejected);
  const { length } = sources;
  expect(await choiceFor(mat, invert, { gl })).toEqual(rejected);
  expect(await runWith([mat], dilate, { gl })).toEqual(await runWith([mat], dilate, { backend: 'reference' }));
  expect(sources).toHaveLength(length);
  await expectFailure(() => compileWith([mat], dilate, { gl, backend: 'webgl' }), 'internal', /rejected/);
});

test.each([
  ['llvmpipe, or similar', 'Linux x86_64', 'wasm'],
  ['ANGLE (Microsoft, Microsoft Basic Render Driver Direct3D11)', 'Win32', 'wasm'],
  ['Apple GPU', 'Linux x86_64', 'wasm'],
  ['Apple GPU', 'iPhone', 'webgl'],
])('with %s on %s, auto takes %s for an image on the GPU', async (name, platform, backend) => {
  nameRenderer(name, platform);
  using in0 = f.GpuMat.from(noise(4, 4));
  using compiled = await compileWith([grey(4, 4)], invert);
  await compiled.run({ in0 });
  expect(compiled.backend).toBe(backend);
});

describe('on a real GPU, auto', () => {
  test('weighs the work against the transfers', async () => {
    nameRenderer('NVIDIA GeForce');
    expect(await choiceFor(grey(32, 32), heavy)).toEqual(['wasm', TRANSFERS]);
    expect(await choiceFor(grey(4000, 3000), invert)).toEqual(['wasm', TRANSFERS]);
    expect(await choiceFor(grey(1280, 720), heavy)).toEqual(['webgl']);
  });

  test('chooses for each run, by its size and where its inputs are, and builds each way once', async () => {
    nameRenderer('NVIDIA GeForce');
    const [small, large] = [noise(8, 8, 'u8', 4), noise(400, 300, 'u8', 4)];
    const chain = (a: any) => f.medianBlur(a, 5);
    using compiled: any = await pipelineOf([small], chain).pipeline.compile({ in0: {} });
    using resident = f.GpuMat.from(small);
    const frame = new VideoFrame(small.data, { format: 'RGBX', codedWidth: 8, codedHeight: 8, timestamp: 0 });
    const backends = async (...inputs: unknown[]) => {
      const chosen = [];
      for (const in0 of inputs) chosen.push((await compiled.run({ in0 }), compiled.backend));
      return chosen;
    };
    expect(await backends(small, resident, frame, large)).toEqual(['wasm', 'webgl', 'webgl', 'webgl']);
    const programs = vi.spyOn(WebGL2RenderingContext.prototype, 'createProgram');
    expect(await backends(small, resident, small)).toEqual(['wasm', 'webgl', 'wasm']);
    expect(programs).not.toHaveBeenCalled();
    programs.mockRestore();
    frame.close();
    expect(await compiled.run({ in0: resident })).toEqual(await compiled.run({ in0: small }));
  });

  test('counts a target on the GPU in its favour', async () => {
    nameRenderer('NVIDIA GeForce');
    const in0 = noise(320, 240);
    using compiled = await compileWith([in0], (a) => f.gaussianBlur(a, 5));
    const backends = [];
    for (const out of [new f.Mat(grey(320, 240)), new OffscreenCanvas(1, 1), new f.GpuMat(grey(320, 240))])
      backends.push((await compiled.run({ in0 }, { into: { out } }), compiled.backend));
    expect(backends).toEqual(['wasm', 'webgl', 'webgl']);
  });

  test('leaves a state where it began', async () => {
    nameRenderer('NVIDIA GeForce');
    const [first, second] = [noise(8, 8), noise(8, 8, 'u8', 1, 2)];
    using compiled = await compileWith([first], (a) => f.absDiff(a, f.delay(a)));
    using resident = f.GpuMat.from(second);
    await compiled.run({ in0: first });
    const { out } = await compiled.run({ in0: resident });
    expect(compiled.backend).toBe('wasm');
    expect(out.data).toEqual(first.data.map((value: number, at: number) => Math.abs(value - second.data[at])));
  });

  test("runs a user's shader there, however small the image", async () => {
    nameRenderer('NVIDIA GeForce');
    const seven: any = f.glslKernel('return src(x, y) + 7.0;', { depth: 'u8' });
    expect([...(await runWith([f.Mat.from([[1, 2]], 'u8')], seven)).data]).toEqual([8, 9]);
  });
});
