// Generates a plan's kernels and compiles their modules.
import type { Task } from '../../core/task.js';
import type { Kernel, Plan } from '../../ir/plan.js';
import { isSized } from '../../ir/sizes.js';
import type { LoadOptions, Session } from '../backend.js';
import { encodeModule, printModule } from './assembler/module.js';
import { generateKernel } from './codegen/kernel.js';
import { RECORDS_END, slotsFor } from './runtime/band-runner.js';
import type { Copier, copierOf } from './runtime/copy-rows.js';
import { compileModule } from './runtime/modules.js';
import { WasmSession } from './runtime/session.js';
import { coreCount } from './runtime/threads.js';
import { MOST_THREADS, workerPool } from './runtime/worker-pool.js';
import { memoryMapOf, scheduled } from './schedule/memory-map.js';

/** Only the ops that move pixels about link this in. */
export const linkedLoaders: { copierOf?: typeof copierOf } = {};

/** Among no more kernels than this, looking for equal ones costs more than it saves. */
const FEW_KERNELS = 8;

export function* openSession(plan: Plan, { threads: mostThreads, pool }: LoadOptions): Task<Session> {
  const placed = plan.steps.filter((step): step is Kernel => step.kind === 'kernel' && step.backend === 'wasm');
  const copies = new Map(placed.map((kernel) => [kernel, linkedLoaders.copierOf?.(kernel, plan.values)]));
  const generated = placed
    .filter((kernel) => !copies.get(kernel))
    .map((kernel) => ({ kernel, ...generateKernel(kernel, plan.values) }));
  const allowed = Math.min(mostThreads === 'auto' ? coreCount() : mostThreads, MOST_THREADS);
  const kernels = generated.map(({ kernel, layout }, index) => scheduled(kernel, layout, index, plan, allowed > 1));
  const wanted = kernels.some(({ banding }) => isSized(banding) || banding.isParallel) ? allowed : 1;
  const threads = workerPool.obstacle === undefined ? wanted : 1;

  // A long chain repeats a few kernels many times.
  const known = new Map<string | number, WebAssembly.Module>();
  const modules: WebAssembly.Module[] = [];
  let codeBytes = 0;
  for (const [index, { functions }] of generated.entries()) {
    const bytes = encodeModule(functions, threads > 1);
    const key = generated.length > FEW_KERNELS ? bytes.join() : index;
    const module = known.get(key) ?? (yield* compileModule(bytes));
    known.set(key, module);
    modules.push(module);
    codeBytes += bytes.length;
  }
  return new WasmSession({
    plan,
    pool,
    kernels,
    copies,
    modules,
    codeBytes,
    threads,
    wantsThreads: wanted > 1,
    map: memoryMapOf(plan, kernels, { reserved: RECORDS_END, slots: slotsFor(threads) }),
    sourceOf: printerFor(plan, copies, threads > 1),
  });
}

/** Generates a kernel again when its text is asked for. It is apart from `openSession`, so that it keeps no function's instructions alive. */
function printerFor(
  { values }: Plan,
  copies: ReadonlyMap<Kernel, Copier | undefined>,
  isShared: boolean,
): (kernel: Kernel) => string {
  return (kernel) => {
    const own = copies.get(kernel);
    return own?.print() ?? printModule(generateKernel(kernel, values).functions, isShared);
  };
}
