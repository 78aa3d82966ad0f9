import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import {
  add,
  canny,
  convertScaleAbs,
  convertTo,
  countNonZero,
  dilate,
  erode,
  gaussianBlur,
  GComputation,
  GMat,
  mul,
  sobel,
  threshold,
} from '../../../src/index.js';
import { graphArbitrary } from '../../../src/testing.js';
import { newContext } from '../../support/gl.js';
import { compileWith, expectFailure, noise, runs, runWith } from '../../support/helpers.js';
import { edges } from '../../support/pipelines.js';

const webgl = { backend: 'webgl' } as const;
const placesOf = (compiled: any) => compiled.explain().kernels.map(({ backend, ops }: any) => `${backend} ${ops}`);

async function expectAsReference(mats: any[], build: (...images: any[]) => any, options: object) {
  expect(await runWith(mats, build, options)).toEqual(await runWith(mats, build, { backend: 'reference' }));
}

test('auto passes over a software renderer and says so, but takes a context that it is given', async () => {
  const compiled = await compileWith([noise(4, 4)], (a) => add(a, 1));
  expect([compiled.backend, ...compiled.explain().notes]).toEqual(['wasm', 'WebGL has only a software renderer here']);
  expect((await compileWith([noise(4, 4)], (a) => add(a, 1), { gl: newContext() })).backend).toBe('webgl');
});

test('shaders avoid what GPUs disagree on', () =>
  fc.assert(
    fc.asyncProperty(graphArbitrary(), async ({ pipeline, inputs }) => {
      const compiled = await pipeline.compile(inputs, webgl);
      for (const { source } of compiled.explain().kernels.filter(({ backend }) => backend === 'webgl')) {
        for (const type of ['float', 'int', 'sampler2D', 'isampler2D', 'usampler2D'])
          expect(source).toContain(`precision highp ${type};`);
        expect(source).not.toMatch(/\bround\(|isnan|% \d+(?!\d*u)|\bint \w+ = [^;]* \/ /);
      }
      compiled.dispose();
    }),
    runs(30),
  ));

test('a grey texel holds four pixels, pointwise work joins stencils, and siblings share a draw', async () => {
  const gl = newContext();
  const storage = vi.spyOn(gl, 'texStorage2D');
  const pair = await compileWith([noise(64, 64)], (a) => ({ dx: mul(sobel(a, 1, 0), 2), dy: sobel(a, 0, 1) }), { gl });
  expect(storage.mock.calls.slice(-3).map(([, , format, width, height]) => [format, width, height])).toEqual(
    Array(3).fill([gl.RGBA8, 16, 64]),
  );
  expect(storage.mock.calls.filter(([, , , , height]) => height === 64)).toHaveLength(3);
  expect(placesOf(pair)).toEqual(['webgl sobel,mul,sobel']);
  const reduction = await compileWith([noise(64, 16)], (a) => countNonZero(threshold(erode(a, 3), 9, 1, 'binary')), {
    gl,
  });
  expect(new Set(placesOf(reduction))).toEqual(new Set(['webgl erode,threshold,countNonZero']));
});

describe('islands', () => {
  const withDoubles = (a: any) => dilate(convertTo(mul(convertTo(gaussianBlur(a, 3), 'f64'), 0.3), 'u8'), 3);

  test('doubles and host stages run on the CPU between draws', async () => {
    const compiled = await compileWith([noise(21, 9)], withDoubles, webgl);
    expect(placesOf(compiled)).toEqual(['webgl gaussianBlur', 'wasm convertTo,mul,convertTo', 'webgl dilate']);
    expect(String(compiled.explain())).toContain('mul (it computes in f64)');
    await expectAsReference([noise(21, 9)], withDoubles, webgl);
    expect(placesOf(await compileWith([noise(21, 9)], (a) => dilate(canny(a, 9, 99), 3), webgl)).slice(-3)).toEqual([
      'host canny',
      'webgl canny',
      'webgl dilate',
    ]);
  });

  test('without fallback they are errors', async () => {
    const strict = { ...webgl, fallback: false };
    await expectFailure(
      () => compileWith([noise(4, 4)], withDoubles, strict),
      'unsupported',
      /^convertTo: cannot run on webgl because it computes in f64.*webgl\.browser\.test/,
    );
    await expectFailure(
      () => compileWith([noise(4, 4)], (a) => canny(a, 1, 2), strict),
      'unsupported',
      /^canny: .*host stage/,
    );
  });

  test('an image above the texture limit falls back', async () => {
    const tall = noise(2, newContext().getParameter(0x0d33) + 1);
    expect(placesOf(await compileWith([tall], (a) => erode(a, 3), webgl))).toEqual(['wasm erode']);
  });
});

test('a sum of more images than there are samplers is split', async () => {
  const mats = Array.from({ length: 40 }, (_, seed) => noise(5, 3, 'i32', 1, seed));
  const build = (...images: any[]) => images.reduce((sum, image) => add(sum, image));
  await expectAsReference(mats, build, { ...webgl, fallback: false });
});

test("a caller's context may be in any state", async () => {
  const gl = newContext();
  const mat = noise(21, 9, 'u8', 4);
  const compiled = await compileWith([mat], edges, { gl });
  for (const setting of [gl.UNPACK_FLIP_Y_WEBGL, gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL]) gl.pixelStorei(setting, 1);
  for (const setting of [
    gl.UNPACK_ALIGNMENT,
    gl.PACK_ALIGNMENT,
    gl.UNPACK_ROW_LENGTH,
    gl.PACK_ROW_LENGTH,
    gl.UNPACK_SKIP_ROWS,
    gl.PACK_SKIP_PIXELS,
  ])
    gl.pixelStorei(setting, 8);
  for (const capability of [
    gl.BLEND,
    gl.SCISSOR_TEST,
    gl.CULL_FACE,
    gl.RASTERIZER_DISCARD,
    gl.DEPTH_TEST,
    gl.STENCIL_TEST,
  ])
    gl.enable(capability);
  gl.blendFunc(gl.ZERO, gl.ZERO);
  gl.cullFace(gl.FRONT_AND_BACK);
  gl.colorMask(false, true, false, true);
  gl.bindBuffer(gl.PIXEL_UNPACK_BUFFER, gl.createBuffer());
  gl.bindSampler(0, gl.createSampler());
  expect((await compiled.run({ in0: mat })).out).toEqual(await runWith([mat], edges, { backend: 'reference' }));
  expect(gl.getError()).toBe(gl.NO_ERROR);
});

test('runs after the first create no GL objects, and dispose deletes them all', async () => {
  const gl: any = newContext();
  const spies = (verb: string) =>
    ['Texture', 'Framebuffer', 'Buffer', 'Program', 'Shader', 'VertexArray'].map((kind) => vi.spyOn(gl, verb + kind));
  const [created, deleted] = [spies('create'), spies('delete')];
  const counts = (each: any[]) => each.map((spy) => spy.mock.calls.length);
  const mat = noise(300, 40, 'u8', 4);
  const compiled = await compileWith([mat], (a) => ({ edges: edges(a), count: countNonZero(edges(a)) }), { gl });
  await compiled.run({ in0: mat });
  const afterFirst = counts(created);
  await compiled.run({ in0: mat });
  expect(counts(created)).toEqual(afterFirst);
  compiled.dispose();
  expect(counts(deleted)).toEqual(afterFirst);
});

test('abort, dispose and a lost context each reject the run in flight, and write nothing', async () => {
  const gl = newContext();
  const [in0, out] = [noise(8, 8), noise(8, 8, 'u8', 1, 5)];
  const compile = () => compileWith([in0], (a) => add(a, 1), { gl });
  const interrupted = async (interrupt: (compiled: any, controller: AbortController) => void, code: any) => {
    const [compiled, controller] = [await compile(), new AbortController()];
    await compiled.run({ in0 });
    // With a fresh slice of time, the next run starts at once.
    await new Promise((resolve) => setTimeout(resolve, 20));
    const pending = compiled.run({ in0 }, { into: { out }, signal: controller.signal });
    interrupt(compiled, controller);
    await expectFailure(() => pending, code, /./);
    expect(out).toEqual(noise(8, 8, 'u8', 1, 5));
    return compiled;
  };
  const survivor = await interrupted((_, controller) => controller.abort(), 'aborted');
  expect((await survivor.run({ in0 })).out).toEqual(await runWith([in0], (a) => add(a, 1), { backend: 'reference' }));
  await interrupted((compiled) => compiled.dispose(), 'disposed');
  await interrupted(() => gl.getExtension('WEBGL_lose_context')!.loseContext(), 'context_lost');
  await expectFailure(() => survivor.runSync({ in0 }), 'context_lost', /context was lost/);
});

/** The fetches in a shader once a driver has inlined its functions. */
function inlinedFetches(source: string): number {
  const fetches = new Map([['texelFetch', 1]]);
  for (const [, name, body] of source.matchAll(/^\w+ (\w+)\(.*\{$([^]*?)^\}/gm)) {
    const calls = Array.from(body.matchAll(/(\w+)\(/g), ([, callee]) => fetches.get(callee) ?? 0);
    fetches.set(
      name,
      calls.reduce((sum, count) => sum + count, 0),
    );
  }
  return fetches.get('main') ?? 0;
}

test.each([7, 70])(
  'stencils in a build for any size stay within the bound on a shader, at a side of %d',
  async (side) => {
    const slope = (a: any) => convertScaleAbs(sobel(a, 1, 0, { depth: 'i16' }));
    const a = new GMat();
    const pipeline = new GComputation({ a }, { out: slope(slope(dilate(a, 3))) });
    using compiled = await pipeline.compile({ a: {} }, webgl);
    await compiled.run({ a: noise(side, side) });
    const counts = compiled.explain().kernels.map(({ source }) => inlinedFetches(source));
    expect(Math.min(...counts)).toBeGreaterThan(0);
    expect(Math.max(...counts)).toBeLessThan(170);
  },
);
