import { checkOptions, invalid } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { glslCode } from './glsl-step.js';
import { defineShaderOp, SHADER_SETTINGS, type ShaderOp, type ShaderSettings } from './shader-op.js';

/** The settings of {@link glslKernel}. */
export interface GlslSettings<D extends Depth = Depth, C extends Channels = Channels> extends ShaderSettings<D, C> {
  /** The names of the op's arguments. Default: `['src']`. */
  readonly args?: readonly string[];
  /** GLSL that comes before the body, such as functions. */
  readonly helpers?: string;
}

const TAKEN = /^(x|y|size|main|pixelAt|scalars|result0|source\d+|gl_.*|.*__.*)$/;

/**
 * An op from the body of `vec4 f(int x, int y)` in GLSL ES 3.00, with row 0 at the top. An image argument `a` is the function
 * `vec4 a(int x, int y)`, which gives its values unscaled and clamps the position, and has `ivec2 aSize`. A scalar is a `float`
 * or a vector. `size` is the result's. It runs on WebGL only; `implement` can give it a form for other backends.
 */
export function glslKernel<D extends Depth = 'f32', C extends Channels = 1>(
  body: string,
  settings?: GlslSettings<D, C>,
): ShaderOp<D, C> {
  const given = checkOptions(settings, [...SHADER_SETTINGS, 'args', 'helpers']);
  const { args = ['src'], helpers = '' } = given;
  for (const [name, text] of Object.entries({ body, helpers }))
    if (typeof text !== 'string') throw invalid(`glslKernel: ${name}`, 'GLSL', text);
  const isName = (name: unknown, index: number): boolean =>
    typeof name === 'string' &&
    /^[a-z]\w*$/i.test(name) &&
    !TAKEN.test(name) &&
    (args as unknown[]).indexOf(name) === index;
  if (!Array.isArray(args) || !args.every(isName))
    throw invalid('glslKernel: args', 'a list of different identifiers, none of them x, y or size', args);
  const names = [...(args as string[])];
  return defineShaderOp('glslKernel', names, given, () => ({
    native: glslCode({ body, names, helpers: helpers as string }),
  })) as ShaderOp<D, C>;
}
