import { loadOptional } from '../../io/optional.js';

/** The parts of gpu.js that are used here, some of which its own types lack. */
export interface Library {
  readonly GPU: new (settings: { mode: string }) => {
    createKernel(source: string, settings: object): (...args: unknown[]) => unknown;
  };
  readonly WebGL2Kernel: new (source: string, settings: object) => GlKernel;
  readonly utils: { getArgumentNamesFromString(source: string): string[] };
}

export interface KernelSettings {
  readonly constants: object;
  readonly functions: readonly string[];
  readonly loopMaxIterations: number;
  readonly returnType: string;
}

export interface GlKernel {
  texSize: ArrayLike<number>;
  readonly texture: { readonly texture: WebGLTexture };
  readonly maxTexSize: ArrayLike<number>;
  readonly compiledFragmentShader: string | null;
  validateSettings(args: unknown): void;
  build(...args: unknown[]): void;
  run(...args: unknown[]): void;
  destroy(removeCanvas: boolean): void;
}

// It is CommonJS, and its build for browsers is a function with the rest as members.
export const library = (
  (await loadOptional('gpu.js', 'fusecv/gpujs', () => import('gpu.js'))) as unknown as { default: Library }
).default;
