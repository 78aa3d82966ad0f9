// Leaves a caller's context as it was: every slice of work saves its state and restores it.
import { times } from '../../../core/collections.js';
import { isShared, type GL } from './context.js';

const CAPABILITIES = [
  'BLEND',
  'CULL_FACE',
  'DEPTH_TEST',
  'DITHER',
  'RASTERIZER_DISCARD',
  'SCISSOR_TEST',
  'STENCIL_TEST',
  'SAMPLE_ALPHA_TO_COVERAGE',
  'SAMPLE_COVERAGE',
] as const;

const PIXEL_SETTINGS = [
  'UNPACK_ALIGNMENT',
  'UNPACK_FLIP_Y_WEBGL',
  'UNPACK_PREMULTIPLY_ALPHA_WEBGL',
  'UNPACK_COLORSPACE_CONVERSION_WEBGL',
  'UNPACK_ROW_LENGTH',
  'UNPACK_SKIP_PIXELS',
  'UNPACK_SKIP_ROWS',
  'PACK_ALIGNMENT',
  'PACK_ROW_LENGTH',
  'PACK_SKIP_PIXELS',
  'PACK_SKIP_ROWS',
] as const;

const BUFFERS = ['ARRAY', 'PIXEL_PACK', 'PIXEL_UNPACK', 'COPY_READ', 'COPY_WRITE'] as const;

type Four<T> = [T, T, T, T];

/** Returns what restores all that this package, and gpu.js, may change. */
function save(gl: GL): () => void {
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- each value goes back to its own setter
  const get = <T>(name: GLenum): T => gl.getParameter(name) as T;
  const active = get<number>(gl.ACTIVE_TEXTURE);
  const units = times(get<number>(gl.MAX_TEXTURE_IMAGE_UNITS), (unit) => {
    gl.activeTexture(gl.TEXTURE0 + unit);
    return [get<WebGLTexture>(gl.TEXTURE_BINDING_2D), get<WebGLSampler>(gl.SAMPLER_BINDING)];
  });
  gl.activeTexture(gl.TEXTURE0);
  const enabled = CAPABILITIES.map((name) => gl.isEnabled(gl[name]));
  const settings = PIXEL_SETTINGS.map((name) => get<number>(gl[name]));
  const buffers = BUFFERS.map((name) => get<WebGLBuffer>(gl[`${name}_BUFFER_BINDING`]));
  const [drawn, read, program, vertices] = [
    gl.DRAW_FRAMEBUFFER_BINDING,
    gl.READ_FRAMEBUFFER_BINDING,
    gl.CURRENT_PROGRAM,
    gl.VERTEX_ARRAY_BINDING,
  ].map((name) => get<object>(name));
  const [viewport, scissor] = [gl.VIEWPORT, gl.SCISSOR_BOX].map((name) => get<Four<number>>(name));
  const mask = get<Four<boolean>>(gl.COLOR_WRITEMASK);
  const factors = [gl.BLEND_SRC_RGB, gl.BLEND_DST_RGB, gl.BLEND_SRC_ALPHA, gl.BLEND_DST_ALPHA].map((name) =>
    get<number>(name),
  ) as Four<number>;
  const [colour, alpha] = [gl.BLEND_EQUATION_RGB, gl.BLEND_EQUATION_ALPHA].map((name) => get<number>(name));
  return () => {
    if (gl.isContextLost()) return;
    units.forEach(([texture, sampler], unit) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.bindSampler(unit, sampler);
    });
    gl.activeTexture(active);
    for (const [index, name] of CAPABILITIES.entries()) gl[enabled[index] ? 'enable' : 'disable'](gl[name]);
    for (const [index, name] of PIXEL_SETTINGS.entries()) gl.pixelStorei(gl[name], settings[index]);
    for (const [index, name] of BUFFERS.entries()) gl.bindBuffer(gl[`${name}_BUFFER`], buffers[index]);
    gl.bindFramebuffer(gl.DRAW_FRAMEBUFFER, drawn);
    gl.bindFramebuffer(gl.READ_FRAMEBUFFER, read);
    gl.useProgram(program);
    gl.bindVertexArray(vertices);
    gl.viewport(...viewport);
    gl.scissor(...scissor);
    gl.colorMask(...mask);
    gl.blendFuncSeparate(...factors);
    gl.blendEquationSeparate(colour, alpha);
  };
}

const borrowed = new WeakSet<GL>();

/** Calls may nest, and only the outermost pays. Nobody else uses the shared context. */
export function preserving<T>(gl: GL | undefined, action: () => T): T {
  if (!gl || isShared(gl) || borrowed.has(gl) || gl.isContextLost()) return action();
  const restore = save(gl);
  borrowed.add(gl);
  try {
    return action();
  } finally {
    borrowed.delete(gl);
    restore();
  }
}

/** For uploads from memory that has no gaps. */
export function resetUnpacking(gl: GL): void {
  gl.bindBuffer(gl.PIXEL_UNPACK_BUFFER, null);
  for (const name of PIXEL_SETTINGS)
    if (name.startsWith('UNPACK')) gl.pixelStorei(gl[name], name === 'UNPACK_ALIGNMENT' ? 1 : 0);
}

/** For a draw that replaces what is in its target. */
export function resetDrawing(gl: GL): void {
  for (const name of CAPABILITIES) gl.disable(gl[name]);
  gl.colorMask(true, true, true, true);
}
