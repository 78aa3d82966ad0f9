// What a software GPU would hide, seen in the calls to GL.
import { describe, expect, test, vi } from 'vitest';
import * as f from '../../../src/index.js';
import { Resources } from '../../../src/backends/webgl/runtime/resources.js';
import { allocatorOf } from '../../../src/backends/buffer-pool.js';
import { formatOf } from '../../../src/backends/webgl/codegen/packing.js';
import { blockOn } from '../../../src/core/task.js';
import {
  compileWith,
  expectFailure,
  inTurns,
  leading,
  longTest,
  noise,
  pipelineOf,
  runWith,
  sampled,
} from '../../support/helpers.js';
import { driver } from './drivers.js';

const flip = (a: any) => f.flip(a, 'vertical');

/** The names of some calls, in their order. */
function trace(gl: any, ...names: string[]) {
  const calls: string[] = [];
  for (const name of names) {
    const original = gl[name].bind(gl);
    gl[name] = (...args: unknown[]) => (calls.push(name), original(...args));
  }
  return calls;
}

describe('a long draw', () => {
  test.each([
    [2 ** 32, 4],
    [2 ** 36, 60],
  ])('of %d operations covers its target in parts, each a batch of its own', (work, parts) => {
    const { gl } = driver();
    const resources = new Resources(gl, allocatorOf());
    const target = resources.texture(formatOf('u8'), { width: 21, height: 10 });
    const program = resources.program(
      '#version 300 es\nout highp vec4 c;\nvoid main() { c = floor(gl_FragCoord.xyxy) / 255.0; }',
    );
    const calls = trace(gl, 'drawArrays', 'flush');
    resources.draw({ program, framebuffer: resources.framebuffer([target]), sources: [], size: target, work });
    expect(calls).toEqual(Array(parts).fill(['drawArrays', 'flush']).flat());
    const words = new Int32Array(210);
    blockOn(resources.read([[target, words]]));
    expect(words).toEqual(words.map((_, at) => ((at % 21) + 256 * Math.floor(at / 21)) * 0x10001));
  });

  test('is told by the work of its kernel at the size of the run', async () => {
    const { gl } = driver();
    using compiled: any = await pipelineOf([noise(1, 1)], (a) => f.bilateralFilter(a, 31, 30, 9)).pipeline.compile(
      { in0: {} },
      { gl },
    );
    // They are counted and not drawn, which would take a software GPU minutes.
    const draws = vi.spyOn(gl, 'drawArrays').mockImplementation(() => undefined);
    const drawsAt = async (width: number, height: number) => {
      const in0 = new f.Mat({ width, height, depth: 'u8', channels: 1 });
      await compiled.run({ in0 });
      draws.mockClear();
      await compiled.run({ in0 });
      return draws.mock.calls.length;
    };
    const few = await drawsAt(64, 64);
    expect(few).toBe(compiled.explain().kernels.length);
    expect(await drawsAt(2000, 1500)).toBeGreaterThan(few + 20);
  });

  longTest('of points counts them all', async () => {
    const { gl } = driver();
    const in0 = noise(2100, 1000);
    const draws = vi.spyOn(gl, 'drawArrays');
    expect(await runWith([in0], f.equalizeHist, { gl })).toEqual(
      await runWith([in0], f.equalizeHist, { backend: 'wasm' }),
    );
    expect(draws.mock.calls.filter(([mode, first]) => mode === gl.POINTS && first > 0)).toHaveLength(1);
  });
});

test('every program has been drawn with when compile resolves, and none is asked about before a wait', async () => {
  const { gl } = driver();
  await compileWith([noise(1, 1)], flip, { gl });
  const getExtension = gl.getExtension.bind(gl);
  gl.getExtension = (name: string): any => (/parallel/.test(name) ? null : getExtension(name));
  const drawn = new Set();
  const drawArrays = gl.drawArrays.bind(gl);
  gl.drawArrays = (...args) => (drawn.add(gl.getParameter(gl.CURRENT_PROGRAM)), drawArrays(...args));
  const calls = trace(gl, 'linkProgram', 'clientWaitSync', 'getProgramParameter', 'drawArrays');
  const in0 = noise(9, 5, 'u16', 3);
  const compiled = await pipelineOf([in0], (a) => f.blur(a, 3)).pipeline.compile({ in0: {} }, { gl });
  expect(calls.filter((name, at) => name !== calls[at - 1]).join(' ')).toBe(
    'linkProgram clientWaitSync getProgramParameter drawArrays clientWaitSync',
  );
  const programs = calls.filter((name) => name === 'linkProgram').length;
  expect(drawn.size).toBe(programs);
  await compiled.run({ in0: noise(640, 48, 'u16', 3) });
  expect([drawn.size, gl.getError()]).toEqual([programs, gl.NO_ERROR]);
});

describe("a caller's pending error", () => {
  const canvas = new OffscreenCanvas(3, 2);
  canvas.getContext('2d')!.fillRect(0, 0, 3, 1);

  test('is still there after a compile and a run, and is not taken for a failed upload', async () => {
    const { gl } = driver();
    gl.depthFunc(0);
    gl.viewport(0, 0, -1, -1);
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.bindFramebuffer(gl.FRAMEBUFFER, gl.createFramebuffer());
    gl.clear(gl.COLOR_BUFFER_BIT);
    const compiled = await compileWith([noise(3, 2, 'u8', 4)], flip, { gl });
    const uploads = vi.spyOn(gl, 'texSubImage2D');
    expect((await compiled.run({ in0: canvas })).out.at(1, 0, 3)).toBe(255);
    expect(uploads).toHaveBeenCalledTimes(1);
    expect([0, 1, 2, 3, 4].map(() => gl.getError()).sort()).toEqual([
      gl.NO_ERROR,
      gl.INVALID_ENUM,
      gl.INVALID_VALUE,
      gl.INVALID_OPERATION,
      gl.INVALID_FRAMEBUFFER_OPERATION,
    ]);
  });

  test('that cannot be raised again is thrown', async () => {
    const { gl } = driver();
    vi.spyOn(gl, 'getError').mockReturnValueOnce(gl.OUT_OF_MEMORY);
    await expectFailure(() => compileWith([noise(3, 2)], flip, { gl }), 'limit_exceeded', /out of memory/);
  });
});

const FORMATS = (['u8', 'i16', 'u16', 'i8', 'f32', 'i32'] as const).flatMap((depth) =>
  ([3, 1, 2, 4] as const).map((channels) => [depth, channels] as const),
);

test.each(inTurns(sampled(11, FORMATS)))(
  '%s with %d channels crosses the bus at its own size, from and to any rows',
  async (depth, channels) => {
    const { gl } = driver();
    using compiled: any = await pipelineOf([noise(1, 1, depth, channels)], flip).pipeline.compile({ in0: {} }, { gl });
    const [reads, uploads] = [vi.spyOn(gl, 'getBufferSubData'), vi.spyOn(gl, 'texSubImage2D')];
    const whole = noise(48, 3, depth, channels);
    await compiled.run({ in0: whole }, { borrow: true });
    expect(reads.mock.lastCall![2].byteLength).toBe(whole.data.byteLength);
    expect((uploads.mock.lastCall as any)[8].buffer).toBe(whole.data.buffer);
    for (const width of leading(2, [7, 1, 2, 3, 5, 16, 17])) {
      const in0 = whole.roi({ x: 1, y: 1, width, height: 2 });
      const { out } = await compiled.run({ in0 });
      expect([out.row(1).clone(), out.row(0).clone()]).toEqual([in0.row(0).clone(), in0.row(1).clone()]);
      expect(await f.GpuMat.from(in0, { gl }).download()).toEqual(in0.clone());
    }
  },
);
