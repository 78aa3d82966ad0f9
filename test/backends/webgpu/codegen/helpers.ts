import { expect } from 'vitest';
import { create } from 'webgpu';
import type { Mat } from '../../../../src/index.js';
import { firstDifference } from '../../../../src/testing/compare.js';
import { webgpu } from '../../../../src/webgpu.js';
import { pipelineOf } from '../../../support/helpers.js';

/** SwiftShader takes a millisecond to compile the clearing of each word of workgroup memory, so Dawn is to clear it in a loop. */
const dawn = create(['disable-dawn-features=use_vulkan_zero_initialize_workgroup_memory_extension']);

export const requestDevice = async () => (await dawn.requestAdapter())!.requestDevice();

let shared: Promise<GPUDevice> | undefined;

export const backendOn = async (device?: GPUDevice) =>
  webgpu({ device: device ?? (await (shared ??= requestDevice())) });

const shadersOf = (compiled: any): string[] =>
  compiled
    .explain()
    .kernels.flatMap(({ source }: any) => source?.split(/(?=struct Given)/) ?? [])
    .filter((text: string) => text.includes('@compute'));

/** Runs a graph on WebGPU alone, expects the very bits of `oracle`, and gives its shaders. */
export async function expectExact(
  mats: Mat[],
  build: (...images: any[]) => any,
  { device, oracle = 'reference', anySize = false }: { device?: GPUDevice; oracle?: any; anySize?: boolean } = {},
): Promise<string[]> {
  const { pipeline, inputs }: any = pipelineOf(mats, build);
  const descs = anySize ? Object.fromEntries(Object.keys(inputs).map((name) => [name, {}])) : inputs;
  using compiled = await pipeline.compile(descs, { backend: await backendOn(device), fallback: false });
  using expected = await pipeline.compile(inputs, { backend: oracle });
  expect(firstDifference(await compiled.run(inputs), await expected.run(inputs), {})).toBeUndefined();
  return shadersOf(compiled);
}
