import { checkInteger, checkOptions, checkRecord, invalid } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import { defineShaderOp, SHADER_SETTINGS, type ShaderOp, type ShaderSettings } from '../shader-op.js';
import { foreignCode } from './foreign-step.js';
import { library } from './library.js';
import { onCpu } from './on-cpu.js';
import { openOnGpu } from './on-gpu.js';

/** The settings of {@link gpuKernel}. */
export interface GpuKernelSettings<
  D extends Depth = Depth,
  C extends Channels = Channels,
  Constants = object,
> extends ShaderSettings<D, C> {
  /** What the kernel sees as `this.constants`. They are copied now. */
  readonly constants?: Constants;
  /** Functions that the kernel calls, by the names that it uses. Give those as text if a minifier may rename them. */
  readonly functions?: readonly (string | ((...args: never[]) => unknown))[];
  /** The most turns of a loop whose bound is not a constant. Default: 1000. */
  readonly loopMaxIterations?: number;
}

/** The `this` of a kernel. */
export interface KernelThis<Constants = object> {
  /** The pixel being computed. Row 0 is the top. */
  readonly thread: { readonly x: number; readonly y: number };
  /** The width and the height of the result. */
  readonly output: { readonly x: number; readonly y: number };
  readonly constants: Constants;
}

/**
 * An op from a gpu.js kernel, as a function or its text. It takes an image or a scalar for each parameter. `image[y][x]` is a
 * number, or for several channels a list of them, and must lie inside the image. The kernel returns as many numbers as
 * `channels` says. On WebGL it runs on the graph's context, and elsewhere on the CPU.
 */
export function gpuKernel<D extends Depth = 'f32', C extends Channels = 1, Constants extends object = object>(
  kernel: string | ((this: KernelThis<Constants>, ...args: never[]) => number | readonly number[]),
  settings?: GpuKernelSettings<D, C, Constants>,
): ShaderOp<D, C> {
  const given = checkOptions(settings, [...SHADER_SETTINGS, 'constants', 'functions', 'loopMaxIterations']);
  const source = typeof kernel === 'function' || typeof kernel === 'string' ? kernel.toString().trim() : '';
  if (!/^function\b/.test(source))
    throw invalid('gpuKernel: kernel', 'a function that is written with the function keyword, or its text', kernel);
  const { functions = [] } = given;
  if (!Array.isArray(functions)) throw invalid('gpuKernel: functions', 'a list', functions);
  const own = {
    constants: structuredClone(checkRecord('gpuKernel: constants', given.constants ?? {})),
    functions: functions.map(String),
    loopMaxIterations: checkInteger('gpuKernel: loopMaxIterations', given.loopMaxIterations ?? 1000, 1),
  };
  const names = library.utils.getArgumentNamesFromString(source).map((name) => name.replace(/^_/, '$_'));
  return defineShaderOp('gpuKernel', names, given, (operands, result) => {
    const typed = { ...own, returnType: result.channels === 1 ? 'Number' : `Array(${result.channels})` };
    return {
      run: onCpu(source, typed, operands, result),
      native: foreignCode({ source, open: (gl, textures) => openOnGpu(gl, source, typed, operands, textures, result) }),
    };
  }) as ShaderOp<D, C>;
}
