// Generates a plan's kernels, lays out its memory, and instantiates it.
import { cached, roundUp, times } from '../../core/collections.js';
import { pixelBytes, type MatDesc } from '../../core/desc.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type Kernel, type Plan } from '../../ir/plan.js';
import { usageOf } from '../../ir/usage.js';
import type { LoadOptions, Session } from '../backend.js';
import { rowBytes } from '../cpu-storage.js';
import { bandingOf } from './bands.js';
import { Crew, RECORDS_END, slotsFor } from './crew.js';
import { ALIGNMENT, slotBytesFor, totalsOf, type LoadedKernel, type Run } from './frame.js';
import { FARTHEST_STRAY } from './gather.js';
import { generateKernel } from './kernel.js';
import { takeMemory } from './memory.js';
import { encodeModule } from './module.js';
import { movesOf } from './moves.js';
import { WasmSession } from './session.js';
import { coreCount } from './threads/platform.js';
import { MOST_THREADS, pool } from './threads/pool.js';

/** A vector load may start at the last byte of anything. */
const SLACK = 1024;
/** Among no more kernels than this, looking for equal ones costs more than it saves. */
const FEW_KERNELS = 8;

export async function openSession(
  plan: Plan,
  { threads: mostThreads, pool: allocator }: LoadOptions,
): Promise<Session> {
  const placed = plan.steps.filter((step): step is Kernel => step.kind === 'kernel' && step.backend === 'wasm');
  const moves = new Map(placed.map((kernel) => [kernel, movesOf(kernel, plan.values)]));
  const kernels = placed.filter((kernel) => !moves.get(kernel));
  const generated = kernels.map((kernel) => {
    const { functions, layout } = generateKernel(kernel, plan.values);
    return { kernel, functions, layout, ...bandingOf(kernel, layout) };
  });
  const wanted = generated.some(({ isParallel }) => isParallel)
    ? Math.min(mostThreads === 'auto' ? coreCount() : mostThreads, MOST_THREADS)
    : 1;
  const threads = pool.obstacle === undefined ? wanted : 1;

  const buffers = plan.buffers.filter(({ backend }) => backend === 'wasm');
  const ports = new Set(buffers.flatMap(({ role, images }) => (role === 'input' || role === 'output' ? images : [])));
  const margin = marginFor(kernels, plan);
  let end = roundUp(Math.max(margin, RECORDS_END), ALIGNMENT);
  const reserve = (bytes: number): number => (end += roundUp(bytes, ALIGNMENT)) - roundUp(bytes, ALIGNMENT);
  const largest = (size: (each: (typeof generated)[number]) => number): number =>
    generated.reduce((most, each) => Math.max(most, size(each)), 0);
  const slotBytes = largest((each) => slotBytesFor(each, ports));
  const frames = times(1 + slotsFor(threads), () => reserve(slotBytes));
  const constants = generated.map(({ layout }) => reserve(layout.constants.size));
  const addresses = new Map<ValueId, number>();
  for (const { bytes, images } of buffers) {
    const address = reserve(bytes);
    for (const image of images) addresses.set(image, address);
  }
  const lease = takeMemory(allocator, end + margin, threads > 1);
  const { memory } = lease;

  // A long chain repeats a few kernels many times.
  const instances = new Map<string | number, Promise<WebAssembly.WebAssemblyInstantiatedSource>>();
  const sources = await Promise.all(
    generated.map(({ functions }, index) => {
      const bytes = encodeModule(functions, threads > 1);
      return cached(instances, generated.length > FEW_KERNELS ? bytes.join() : index, () => instantiate(bytes, memory));
    }),
  );
  const loaded = generated.map(({ kernel, layout, bands, isParallel, stripBytes }, index): LoadedKernel => {
    layout.constants.copyTo(new Uint8Array(memory.buffer), constants[index]);
    return {
      index,
      kernel,
      layout,
      bands,
      isParallel,
      stripBytes,
      ...totalsOf(kernel, layout),
      constants: constants[index],
      run: sources[index].instance.exports.run as Run,
    };
  });
  const crew = new Crew(
    memory,
    sources.map(({ module }) => module),
    frames,
  );
  return new WasmSession({
    plan,
    lease,
    memory,
    addresses,
    ports,
    loaded,
    moves,
    crew,
    wantsThreads: wanted > 1,
    frameBytes: frames.length * largest(({ layout }) => layout.frameBytes),
  });
}

/** Modules are small, and waiting behind the engine's other background work takes longer than compiling one. */
async function instantiate(
  bytes: Uint8Array<ArrayBuffer>,
  memory: WebAssembly.Memory,
): Promise<WebAssembly.WebAssemblyInstantiatedSource> {
  const imports = { env: { memory } };
  try {
    const module = new WebAssembly.Module(bytes);
    return { module, instance: new WebAssembly.Instance(module, imports) };
  } catch {
    // Older browsers refuse on their main thread.
    return WebAssembly.instantiate(bytes, imports);
  }
}

/** Room before and after everything for the lanes of a gather that stray past the end of a row. */
function marginFor(kernels: readonly Kernel[], { values }: Plan): number {
  const reads = kernels.flatMap(({ stages }) => stages.flatMap(({ body }) => usageOf(body).reads));
  const descs = reads.flatMap(({ form }) => (form.op === 'gather' ? [imageOf(values, form.source)] : []));
  const reachOf = (desc: MatDesc): number =>
    FARTHEST_STRAY.pixels * pixelBytes(desc) + Math.min(FARTHEST_STRAY.rows, desc.height) * rowBytes(desc);
  return descs.reduce((most, desc) => Math.max(most, reachOf(desc)), 0) + SLACK;
}
