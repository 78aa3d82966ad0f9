import { describe, expect, test, vi } from 'vitest';
import {
  add,
  bitwiseNot,
  convertTo,
  countNonZero,
  erode,
  gaussianBlur,
  glslKernel,
  GpuMat,
  implement,
  Mat,
  render,
} from '../../src/index.js';
import { newContext, pixelsOn, watchGl } from '../support/gl.js';
import { compileWith, expectFailure, noise, runs, runWith } from '../support/helpers.js';
import { mapPixels, mixedGraph, mixedPixels, reader, relief } from '../support/own-ops.js';

const webgl = { backend: 'webgl', fallback: false } as const;
const onReference = (mats: Mat[], build: (...images: any[]) => any) => runWith(mats, build, { backend: 'reference' });
const mirrored = glslKernel('return src(size.x - 1 - x, y);', { name: 'mirrored', depth: 'u8' });

function opaque(width: number, height: number) {
  const mat = noise(width, height, 'u8', 4);
  for (let at = 3; at < mat.data.length; at += 4) mat.data[at] = 255;
  return mat;
}

function textureOf(gl: WebGL2RenderingContext, { width, height, data }: Mat) {
  const texture = gl.createTexture();
  gl.bindTexture(gl.TEXTURE_2D, texture);
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA8, width, height, 0, gl.RGBA, gl.UNSIGNED_BYTE, data);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
  return texture;
}

function framebufferOf(gl: WebGL2RenderingContext, texture: WebGLTexture) {
  const framebuffer = gl.createFramebuffer();
  gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
  gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, texture, 0);
  return framebuffer;
}

function readBound(gl: WebGL2RenderingContext, { width, height }: Mat) {
  const bytes = new Uint8Array(width * height * 4);
  gl.readPixels(0, 0, width, height, gl.RGBA, gl.UNSIGNED_BYTE, bytes);
  return bytes;
}

test('built-in ops, gpu.js and GLSL draw into a canvas with no read-back, and make no GL objects after the first run', async () => {
  // The device's self-test is a read-back.
  await runWith([noise(1, 1)], (a) => add(a, 1), webgl);
  const counts = watchGl();
  const in0 = noise(37, 11);
  const compiled = await compileWith([in0], (a) => mixedGraph(a, mirrored), webgl);
  const into = { out: new OffscreenCanvas(1, 1) };
  await compiled.run({ in0: noise(37, 11, 'u8', 1, 2) }, { into });
  const { created } = counts;
  for (let run = 0; run < runs(1000).numRuns; run++) await compiled.run({ in0 }, { into });
  expect(counts).toMatchObject({ created, readPixels: 0, getImageData: 0 });
  const plain = mixedPixels(await onReference([in0], (a) => gaussianBlur(a, 3)));
  expect([...pixelsOn(into.out)]).toEqual(
    mapPixels({ ...in0, channels: 4 }, (x, y, c) => (c === 3 ? 255 : plain[y * 37 + 36 - x])),
  );
});

describe('glslKernel', () => {
  test('takes images, scalars and helpers, and clamps positions', async () => {
    const [colour, grey] = [noise(5, 4, 'i16', 3), noise(2, 2)];
    const mixed = glslKernel('return twice(a(x + 1, y).zyxw) + b(x, y).x * gain + vec4(by, bSize.x, 0);', {
      args: ['a', 'b', 'gain', 'by'],
      helpers: 'vec4 twice(vec4 v) { return 2.0 * v; }',
      channels: 3,
    });
    const wanted = mapPixels(
      colour,
      (x, y, c) => 2 * reader(colour)(x + 1, y, 2 - c) + reader(grey)(x, y) / 2 + [10, 20, 2][c],
    );
    expect([...(await runWith([colour, grey], (a, b) => mixed(a, b, 0.5, [10, 20]), webgl)).data]).toEqual(wanted);
  });

  test("a compile error quotes the user's line, and other graphs go on", async () => {
    const broken = glslKernel('vec4 a = src(x, y);\n  return a + nothing;', { name: 'broken' });
    await expectFailure(
      () => runWith([noise(4, 4)], (a) => broken(a), webgl),
      'op_failed',
      /^broken: the shader does not compile .*context\.browser\.test.*line 2 of the body: .*nothing.*\n {4}return a \+ nothing;/s,
    );
    expect(await runWith([noise(4, 4)], (a) => mirrored(mirrored(a)), webgl)).toEqual(noise(4, 4));
  });

  test('needs WebGL, unless it is given another form', async () => {
    const mat = noise(4, 4);
    await expectFailure(() => runWith([mat], mirrored, { backend: 'wasm' }), 'unsupported', /^mirrored: .*WebGL/i);
    const kernels = [implement(mirrored, 'wasm', ({ src }: any) => bitwiseNot(src))];
    expect(await runWith([mat], mirrored, { backend: 'wasm', kernels })).toEqual(await onReference([mat], bitwiseNot));
  });
});

test('without float render targets, gpu.js falls back to the CPU and the rest stays', async () => {
  const gl = newContext();
  const original = gl.getExtension.bind(gl);
  vi.spyOn(gl, 'getExtension').mockImplementation((name: string) => (/float/.test(name) ? null : original(name)));
  const [mat, build] = [noise(9, 4), (a: any) => mixedGraph(a)];
  const { kernels } = (await compileWith([mat], build, { gl })).explain();
  expect(kernels.map(({ backend }: any) => backend)).toEqual(['webgl', 'host', 'webgl']);
  expect(await runWith([mat], build, { gl })).toEqual(await onReference([mat], build));
  await expectFailure(() => runWith([mat], build, { gl, fallback: false }), 'unsupported', /EXT_color_buffer_float/);
});

test('graphs chain through a GpuMat with no read-back', async () => {
  const in0 = noise(21, 9);
  const [first, second] = await Promise.all(
    [(a: any) => erode(a, 3), bitwiseNot].map((build) => compileWith([in0], build, webgl)),
  );
  const [between, out, counts] = [new GpuMat(in0), new GpuMat(in0), watchGl()];
  await first.run({ in0 }, { into: { out: between } });
  await second.run({ in0: between }, { into: { out } });
  expect(counts.readPixels).toBe(0);
  expect(await out.download()).toEqual(await onReference([in0], (a) => bitwiseNot(erode(a, 3))));
});

test('a GpuMat of another context is refused', async () => {
  const [mat, foreign] = [noise(4, 4), GpuMat.from(noise(4, 4), { gl: newContext() })];
  const compiled = await compileWith([mat], bitwiseNot, webgl);
  const message = /GpuMat of another WebGL context/;
  await expectFailure(() => compiled.run({ in0: foreign }), 'invalid_argument', message);
  await expectFailure(() => compiled.run({ in0: mat }, { into: { out: foreign } }), 'invalid_argument', message);
  await expectFailure(() => foreign.copyTo(new GpuMat(mat)), 'invalid_argument', message);
  expect((await compiled.run({ in0: mat })).out).toEqual(await onReference([mat], bitwiseNot));
});

test("every call leaves the caller's context as it was", async () => {
  const gl: any = newContext();
  const mat = opaque(8, 4);
  const framebuffer = framebufferOf(gl, textureOf(gl, mat));
  gl.bindVertexArray(gl.createVertexArray());
  for (const target of ['ARRAY', 'ELEMENT_ARRAY', 'PIXEL_PACK', 'PIXEL_UNPACK', 'COPY_READ', 'COPY_WRITE'])
    gl.bindBuffer(gl[`${target}_BUFFER`], gl.createBuffer());
  for (let unit = 0; unit < 3; unit++) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.bindSampler(unit, gl.createSampler());
  }
  for (const name of ['BLEND', 'SCISSOR_TEST', 'DEPTH_TEST', 'CULL_FACE']) gl.enable(gl[name]);
  for (const name of ['UNPACK_FLIP_Y_WEBGL', 'UNPACK_ALIGNMENT', 'PACK_ROW_LENGTH']) gl.pixelStorei(gl[name], 2);
  gl.viewport(1, 2, 3, 4);
  gl.scissor(4, 3, 2, 1);
  gl.clearColor(0.5, 0.25, 0, 1);
  gl.blendFunc(gl.SRC_ALPHA, gl.DST_COLOR);
  gl.colorMask(true, false, true, false);
  const objects: unknown[] = [];
  const read = (name: string) => {
    const value = gl.getParameter(gl[name]);
    return /^\[object WebGL/.test(`${value}`) ? (objects.push(value), objects.indexOf(value)) : `${value}`;
  };
  const constants = Object.keys(WebGL2RenderingContext).filter((name) => typeof gl[name] === 'number');
  const names = constants.filter((name) => (gl.getParameter(gl[name]), gl.getError() === gl.NO_ERROR));
  const stateNow = () => {
    const [state, active] = [Object.fromEntries(names.map((name) => [name, read(name)])), read('ACTIVE_TEXTURE')];
    const units = [0, 1, 2, 3].map((unit) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      return [read('TEXTURE_BINDING_2D'), read('SAMPLER_BINDING')];
    });
    gl.activeTexture(Number(active));
    return { ...state, units };
  };
  const before = stateNow();
  expect(names.length).toBeGreaterThan(100);

  const in0 = noise(8, 4);
  const build = (a: any) => ({ mixed: mixedGraph(a, mirrored), count: countNonZero(relief(a, 1)) });
  const wanted = await runWith([in0], build, webgl);
  const compiled = await compileWith([in0], build, { gl });
  const image = GpuMat.from(in0, { gl });
  const pending = compiled.run({ in0: image });
  expect(stateNow()).toEqual(before);
  expect(await pending).toEqual(wanted);
  expect(await image.clone().download()).toEqual(in0);
  GpuMat.fromFramebuffer(gl, framebuffer, mat).setTo(3);
  render(gl, image);
  compiled.dispose();
  expect([stateNow(), gl.getError()]).toEqual([before, gl.NO_ERROR]);
});

describe("the caller's objects", () => {
  const mat = opaque(7, 5);
  const build = (a: any) => erode(a, 3);

  test.each(['texture', 'framebuffer'])('a texture is an input, and a %s a target', async (kind) => {
    const gl = newContext();
    const in0 = GpuMat.fromTexture(gl, textureOf(gl, mat), mat);
    const texture = textureOf(gl, new Mat(mat));
    const framebuffer = framebufferOf(gl, texture);
    const out =
      kind === 'texture' ? GpuMat.fromTexture(gl, texture, mat) : GpuMat.fromFramebuffer(gl, framebuffer, mat);
    await (await compileWith([mat], build, { gl })).run({ in0 }, { into: { out } });
    expect(readBound(gl, mat)).toEqual((await onReference([mat], build)).data);
    out.dispose();
    expect(gl.isTexture(texture)).toBe(true);
  });

  test('the screen is a target, the right way up', async () => {
    const gl = new OffscreenCanvas(7, 5).getContext('webgl2', { preserveDrawingBuffer: true })!;
    const out = GpuMat.fromFramebuffer(gl, null, mat);
    await (await compileWith([mat], build, { gl })).run({ in0: mat }, { into: { out } });
    expect(pixelsOn(gl.canvas)).toEqual((await onReference([mat], build)).data);
    await expectFailure(() => out.download(), 'invalid_argument', /framebuffer/);
  });

  test('a texture of another type or context is refused', async () => {
    const gl = newContext();
    const texture = textureOf(gl, mat);
    await expectFailure(() => GpuMat.fromTexture(newContext(), texture, mat), 'invalid_argument', /of that context/);
    const wrong = { ...mat, depth: 'i32' } as const;
    await expectFailure(
      () => GpuMat.fromTexture(gl, texture, wrong),
      'type_mismatch',
      /signed integers for i32, but is of normalised/,
    );
    const framebuffer = framebufferOf(gl, texture);
    await expectFailure(() => GpuMat.fromFramebuffer(gl, framebuffer, wrong), 'type_mismatch', /integers for i32/);
  });

  test.each([
    ['f32', 3],
    ['f32', 2],
    ['i32', 1],
    ['u8', 3],
    ['u8', 4],
  ] as const)('a result of %s x%i goes to a buffer and back', async (depth, channels) => {
    const gl = newContext();
    const points = noise(5, 3, depth, channels);
    const out = new GpuMat(points, { gl });
    await (await compileWith([points], (a) => convertTo(a, depth), { gl })).run({ in0: points }, { into: { out } });
    const [buffer, { byteLength }] = [gl.createBuffer(), points.data];
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.bufferData(gl.ARRAY_BUFFER, new Uint8Array(byteLength + 12).fill(1), gl.DYNAMIC_COPY);
    out.copyToBuffer(buffer, 8);
    const bytes = new Uint8Array(byteLength + 12);
    gl.getBufferSubData(gl.ARRAY_BUFFER, 0, bytes);
    expect([...bytes]).toEqual([...Array(8).fill(1), ...new Uint8Array(points.data.buffer), 1, 1, 1, 1]);
    expect(await new GpuMat(points, { gl }).copyFromBuffer(buffer, 8).download()).toEqual(points);
    await expectFailure(() => out.copyToBuffer(buffer, 16), 'size_mismatch', /buffer/);
  });
});

describe('render', () => {
  const screen = () => new OffscreenCanvas(4, 4).getContext('webgl2', { antialias: false })!;

  test('an image, over a part of the viewport', () => {
    const [gl, mat] = [screen(), opaque(2, 2)];
    render(gl, GpuMat.from(mat, { gl }), { rect: { x: 0.5, y: 0, width: 0.5, height: 0.5 } });
    expect([...pixelsOn(gl.canvas)]).toEqual(
      mapPixels(opaque(4, 4), (x, y, c) => (x >= 2 && y < 2 ? reader(mat)(x - 2, y, c) : 0)),
    );
  });

  test('vertex arrays, with their colours', () => {
    const gl = screen();
    const desc = { width: 2, height: 1 };
    const vertices = new Mat({ ...desc, depth: 'f32', channels: 2 }, Float32Array.of(-0.75, 0.75, 0.25, -0.75));
    const colors = new Mat({ ...desc, depth: 'u8', channels: 3 }, Uint8Array.of(255, 0, 10, 0, 200, 0));
    render(gl, { vertices: GpuMat.from(vertices, { gl }), colors: GpuMat.from(colors, { gl }) });
    const wanted = new Uint8Array(64);
    wanted.set([255, 0, 10, 255], 0);
    wanted.set([0, 200, 0, 255], 56);
    expect(pixelsOn(gl.canvas)).toEqual(wanted);
  });
});

test('after a lost context, a graph is rebuilt on the restored one, and old GpuMats are refused', async () => {
  const gl = newContext();
  const [in0, extension] = [noise(8, 8), gl.getExtension('WEBGL_lose_context')!];
  const [compiled, image] = [await compileWith([in0], (a) => add(a, 1), { gl }), GpuMat.from(in0, { gl })];
  const wanted = await compiled.run({ in0 });
  const happened = (name: string) =>
    new Promise((resolve) =>
      gl.canvas.addEventListener(name, (event) => (event.preventDefault(), setTimeout(resolve)), { once: true }),
    );
  await Promise.all([happened('webglcontextlost'), extension.loseContext()]);
  await Promise.all([happened('webglcontextrestored'), extension.restoreContext()]);
  expect([await compiled.run({ in0 }), compiled.backend]).toEqual([wanted, 'webgl']);
  await expectFailure(() => image.download(), 'context_lost', /lost/);
  await Promise.all([happened('webglcontextlost'), extension.loseContext()]);
  expect([await compiled.run({ in0 }), compiled.backend]).toEqual([wanted, 'wasm']);
});
