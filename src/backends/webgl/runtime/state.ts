// Leaves a caller's context as it was: every slice of work saves its state and restores it.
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

/** Each setter, and the parameters that are its arguments. */
const SETTERS = {
  activeTexture: ['ACTIVE_TEXTURE'],
  useProgram: ['CURRENT_PROGRAM'],
  bindVertexArray: ['VERTEX_ARRAY_BINDING'],
  viewport: ['VIEWPORT'],
  scissor: ['SCISSOR_BOX'],
  colorMask: ['COLOR_WRITEMASK'],
  blendFuncSeparate: ['BLEND_SRC_RGB', 'BLEND_DST_RGB', 'BLEND_SRC_ALPHA', 'BLEND_DST_ALPHA'],
  blendEquationSeparate: ['BLEND_EQUATION_RGB', 'BLEND_EQUATION_ALPHA'],
} as const;

/** Returns the calls that restore all that this package, and gpu.js, may change. */
function save(gl: GL): [keyof GL, ...unknown[]][] {
  const get = (name: keyof GL): unknown => gl.getParameter((gl as unknown as Record<string, GLenum>)[name]);
  const argumentsIn = (name: keyof GL): unknown[] => {
    const value = get(name) as Int32Array | null;
    return value?.length ? [...value] : [value];
  };
  const calls: [keyof GL, ...unknown[]][] = [];
  for (const [setter, names] of Object.entries(SETTERS))
    calls.push([setter as keyof GL, ...names.flatMap(argumentsIn)]);
  for (const name of CAPABILITIES) calls.push([gl.isEnabled(gl[name]) ? 'enable' : 'disable', gl[name]]);
  for (const name of PIXEL_SETTINGS) calls.push(['pixelStorei', gl[name], get(name)]);
  for (const name of BUFFERS) calls.push(['bindBuffer', gl[`${name}_BUFFER`], get(`${name}_BUFFER_BINDING`)]);
  for (const name of ['DRAW', 'READ'] as const)
    calls.push(['bindFramebuffer', gl[`${name}_FRAMEBUFFER`], get(`${name}_FRAMEBUFFER_BINDING`)]);
  for (let unit = get('MAX_TEXTURE_IMAGE_UNITS') as number; unit--;) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    calls.unshift(
      ['activeTexture', gl.TEXTURE0 + unit],
      ['bindTexture', gl.TEXTURE_2D, get('TEXTURE_BINDING_2D')],
      ['bindSampler', unit, get('SAMPLER_BINDING')],
    );
  }
  return calls;
}

const borrowed = new WeakSet<GL>();

/** Calls may nest, and only the outermost pays. Nobody else uses the shared context. */
export function preserving<T>(gl: GL | undefined, action: () => T): T {
  if (!gl || isShared(gl) || borrowed.has(gl) || gl.isContextLost()) return action();
  const calls = save(gl);
  borrowed.add(gl);
  try {
    return action();
  } finally {
    borrowed.delete(gl);
    if (!gl.isContextLost()) for (const [name, ...args] of calls) (gl[name] as (...args: unknown[]) => void)(...args);
  }
}

/** For uploads from memory that has no gaps. */
export function resetUnpacking(gl: GL): void {
  gl.bindBuffer(gl.PIXEL_UNPACK_BUFFER, null);
  resetPixelStore(gl, 'UNPACK');
}

export function resetPixelStore(gl: GL, direction: 'PACK' | 'UNPACK'): void {
  for (const name of PIXEL_SETTINGS)
    if (name.startsWith(direction)) gl.pixelStorei(gl[name], +name.endsWith('ALIGNMENT'));
}

/** For a draw that replaces what is in its target. */
export function resetDrawing(gl: GL): void {
  for (const name of CAPABILITIES) gl.disable(gl[name]);
  gl.colorMask(true, true, true, true);
}
