// A gpu.js kernel on a graph's own context.
import type { MatDesc } from '../../core/desc.js';
import type { ForeignKernel } from './foreign-step.js';
import type { Operand } from '../shader-op.js';
import { library, type GlKernel, type KernelSettings } from './library.js';
import { quoting } from './log.js';
import { scalarArgument, scalarType } from './operands.js';

/** gpu.js would find its features on a context of its own, with read-backs, and would keep that context for good. */
function kernelClassFor(gl: WebGL2RenderingContext, { width, height }: MatDesc): typeof library.WebGL2Kernel {
  const features = {
    isFloatRead: true,
    isTextureFloat: true,
    isIntegerDivisionAccurate: false,
    isSpeedTacticSupported: false,
    channelCount: gl.getParameter(gl.MAX_TEXTURE_IMAGE_UNITS) as number,
    maxTextureSize: gl.getParameter(gl.MAX_TEXTURE_SIZE) as number,
  };
  class Kernel extends library.WebGL2Kernel {
    override validateSettings(args: unknown): void {
      super.validateSettings(args);
      // It would fold a single row into a square.
      this.texSize = Int32Array.of(width, height);
    }
  }
  return Object.defineProperty(Kernel, 'features', { value: features });
}

export function openOnGpu(
  gl: WebGL2RenderingContext,
  source: string,
  settings: KernelSettings,
  operands: readonly Operand[],
  textures: readonly (object | undefined)[],
  result: MatDesc,
): ForeignKernel {
  const argumentTypes = operands.map((each) =>
    each.kind === 'image' ? `ArrayTexture(${each.channels})` : scalarType(each),
  );
  const images = operands.map(
    (each, index) =>
      each.kind === 'image' && {
        texture: textures[index],
        context: gl,
        type: argumentTypes[index],
        size: [each.width, each.height],
        dimensions: [each.width, each.height, 1],
        output: [each.width, each.height],
      },
  );
  const argumentsFor = (scalars: readonly (readonly number[] | undefined)[]): unknown[] =>
    images.map((image, index) => image || scalarArgument(scalars[index] ?? []));
  // It resizes the canvas that it is given, so that is not the context's.
  const canvas = { width: 1, height: 1 };
  const kernel: GlKernel = new (kernelClassFor(gl, result))(source, {
    ...settings,
    context: gl,
    canvas,
    output: [result.width, result.height],
    argumentTypes,
    pipeline: true,
    precision: 'single',
    tactic: 'precision',
  });
  const dispose = (): void => kernel.destroy(true);
  try {
    kernel.build(...argumentsFor(operands.map(({ channels }) => Array<number>(channels).fill(0))));
  } catch (error) {
    const shader = kernel.compiledFragmentShader ?? undefined;
    dispose();
    throw quoting(error, settings.functions.length === 0 ? source : undefined, shader);
  }
  return {
    dispose,
    run(scalars) {
      gl.viewport(0, 0, kernel.maxTexSize[0], kernel.maxTexSize[1]);
      kernel.run(...argumentsFor(scalars));
      return kernel.texture.texture;
    },
  };
}
