// From the name of a backend to the value of the `backend` option.
import { FuseError } from '../../core/errors.js';
import { GMat } from '../../graph/values.js';
import { loadOptional } from '../../io/optional.js';
import type { CompileOptions } from '../../runtime/compile/options.js';
import { GComputation } from '../../runtime/computation.js';

export const BACKENDS = ['auto', 'wasm', 'webgl', 'webgpu', 'reference'] as const;

export type Backend = (typeof BACKENDS)[number];

type Option = NonNullable<CompileOptions['backend']>;

/** Dawn's devices work only while what made them is held. */
let opened: Promise<{ readonly gpu: unknown; readonly backend: Option }> | undefined;

async function openWebGpu(): NonNullable<typeof opened> {
  const gpu = (await loadOptional('webgpu', '--backend webgpu', () => import('webgpu'))).create([]);
  const adapter = await gpu.requestAdapter();
  if (!adapter) throw new FuseError('backend_unavailable', 'the webgpu backend cannot run here: there is no adapter');
  const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
  const device = await adapter.requestDevice({ requiredLimits: { maxBufferSize, maxStorageBufferBindingSize } });
  return { gpu, backend: (await import('../../webgpu.js')).webgpu({ device }) };
}

export async function openBackend(name: Backend): Promise<Option> {
  return name === 'webgpu' ? (await (opened ??= openWebGpu())).backend : name;
}

/** Fails if the backend cannot run here. */
export async function tryBackend(name: Backend): Promise<void> {
  const image = new GMat();
  const compiled = await new GComputation({ image }, { image }).compile(
    { image: {} },
    { backend: await openBackend(name) },
  );
  compiled.dispose();
}
