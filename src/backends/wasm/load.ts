// Generates a plan's kernels, lays out its memory, and instantiates it.
import { cached, roundUp, times } from '../../core/collections.js';
import { pixelBytes, type MatDesc } from '../../core/desc.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type Kernel, type Plan } from '../../ir/plan.js';
import { usageOf } from '../../ir/usage.js';
import type { LoadOptions, Session } from '../backend.js';
import { rowBytes } from '../cpu-storage.js';
import { encodeModule, printModule } from './assembler/module.js';
import { generateKernel } from './codegen/kernel.js';
import { FARTHEST_STRAY } from './codegen/vectors/gather.js';
import { BandRunner, RECORDS_END, slotsFor } from './runtime/band-runner.js';
import { WasmImages } from './runtime/images.js';
import { takeMemory } from './runtime/memory.js';
import { WasmSession } from './runtime/session.js';
import { coreCount } from './runtime/threads.js';
import { MOST_THREADS, workerPool } from './runtime/worker-pool.js';
import { ALIGNMENT, slotBytesFor, type BandFunction, type LoadedKernel } from './runtime/workspace.js';
import { bandingOf } from './schedule/bands.js';
import { portAccessesOf } from './schedule/ports.js';
import { printRowCopies, rowCopiesOf, type RowCopy } from './schedule/row-copies.js';
import { totalsOf } from './schedule/totals.js';

/** A vector load may start at the last byte of anything. */
const SLACK = 1024;
/** Among no more kernels than this, looking for equal ones costs more than it saves. */
const FEW_KERNELS = 8;

export async function openSession(
  plan: Plan,
  { threads: mostThreads, pool: allocator }: LoadOptions,
): Promise<Session> {
  const placed = plan.steps.filter((step): step is Kernel => step.kind === 'kernel' && step.backend === 'wasm');
  const copies = new Map(placed.map((kernel) => [kernel, rowCopiesOf(kernel, plan.values)]));
  const kernels = placed.filter((kernel) => !copies.get(kernel));
  const generated = kernels.map((kernel) => {
    const { functions, layout } = generateKernel(kernel, plan.values);
    return { kernel, functions, layout, ...bandingOf(kernel, layout) };
  });
  const wanted = generated.some(({ isParallel }) => isParallel)
    ? Math.min(mostThreads === 'auto' ? coreCount() : mostThreads, MOST_THREADS)
    : 1;
  const threads = workerPool.obstacle === undefined ? wanted : 1;

  const buffers = plan.buffers.filter(({ backend }) => backend === 'wasm');
  const ports = new Set(buffers.flatMap(({ role, images }) => (role === 'input' || role === 'output' ? images : [])));
  const margin = marginFor(kernels, plan);
  let end = roundUp(Math.max(margin, RECORDS_END), ALIGNMENT);
  const reserve = (bytes: number): number => (end += roundUp(bytes, ALIGNMENT)) - roundUp(bytes, ALIGNMENT);
  const largest = (size: (each: (typeof generated)[number]) => number): number =>
    generated.reduce((most, each) => Math.max(most, size(each)), 0);
  const slotBytes = largest((each) => slotBytesFor(each, ports));
  const workspaces = times(1 + slotsFor(threads), () => reserve(slotBytes));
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
      run: sources[index].instance.exports.run as BandFunction,
    };
  });
  const runner = new BandRunner(
    memory,
    sources.map(({ module }) => module),
    workspaces,
  );
  const byKernel = new Map(loaded.map((each) => [each.kernel, each]));
  const accesses = portAccessesOf(plan, ports, (kernel) => byKernel.get(kernel)?.stripBytes);
  return new WasmSession({
    lease,
    images: new WasmImages(plan.values, memory, addresses, accesses),
    loaded: byKernel,
    copies,
    sourceOf: printerFor(plan, copies, threads > 1),
    runner,
    wantsThreads: wanted > 1,
    workspaceBytes: workspaces.length * largest(({ layout }) => layout.workspaceBytes),
  });
}

/** Generates a kernel again when its text is asked for. It is apart from `openSession`, so that it keeps no function's instructions alive. */
function printerFor(
  { values }: Plan,
  copies: ReadonlyMap<Kernel, readonly RowCopy[] | undefined>,
  isShared: boolean,
): (kernel: Kernel) => string {
  return (kernel) => {
    const own = copies.get(kernel);
    return own ? printRowCopies(own) : printModule(generateKernel(kernel, values).functions, isShared);
  };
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
