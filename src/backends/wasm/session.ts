import { cached, roundUp, times } from '../../core/collections.js';
import { pixelBytes, type MatDesc } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { allocate } from '../../core/limits.js';
import type { Mat } from '../../core/mat.js';
import { finished } from '../../core/task.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type Kernel, type Plan } from '../../ir/plan.js';
import type { ReduceStage } from '../../ir/stage.js';
import { usageOf } from '../../ir/usage.js';
import type { Session } from '../backend.js';
import { cpuAccess, rowBytes, viewOf } from '../cpu-storage.js';
import { FARTHEST_STRAY } from './gather.js';
import { generateKernel } from './kernel.js';
import { TOTAL_BYTES, type Layout } from './layout.js';
import { encodeModule, printModule } from './module.js';
import { initialTotal, readTotal } from './reduce-row.js';

const PAGE = 65536;
const ALIGNMENT = 64;
/** Addresses are signed 32-bit integers in the generated code. */
const MOST_BYTES = 2 ** 31 - PAGE;
/** A vector load may start at the last byte of anything. */
const SLACK = 1024;

type Run = (frame: number, firstRow: number, endRow: number) => void;

interface Loaded {
  readonly layout: Layout;
  readonly constants: number;
  readonly run: Run;
}

/** Each session has one memory of its final size. It never grows, so views of it stay valid. */
export async function openSession(plan: Plan): Promise<Session> {
  const kernels = plan.steps.filter((step): step is Kernel => step.kind === 'kernel' && step.backend === 'wasm');
  const generated = kernels.map((kernel) => {
    const { functions, layout } = generateKernel(kernel, plan.values);
    return { layout, bytes: encodeModule(functions) };
  });

  const margin = marginFor(kernels, plan);
  let end = roundUp(margin, ALIGNMENT);
  const reserve = (bytes: number): number => (end += roundUp(bytes, ALIGNMENT)) - roundUp(bytes, ALIGNMENT);
  const frameBytes = generated.reduce((most, { layout }) => Math.max(most, layout.frameBytes), 0);
  const frame = reserve(frameBytes);
  const constants = generated.map(({ layout }) => reserve(layout.constants.size));
  const addresses = new Map<ValueId, number>();
  for (const { backend, bytes, images } of plan.buffers) {
    const address = backend === 'wasm' ? reserve(bytes) : undefined;
    if (address !== undefined) for (const image of images) addresses.set(image, address);
  }
  const memory = createMemory(end + margin);

  const modules = new Map<string, Promise<Run>>();
  const loaded = new Map<Kernel, Loaded>();
  await Promise.all(
    generated.map(async ({ layout, bytes }, index) => {
      layout.constants.copyTo(new Uint8Array(memory.buffer), constants[index]);
      // A long chain repeats a few kernels many times.
      const run = await cached(modules, bytes.join(), () => instantiate(bytes, memory));
      loaded.set(kernels[index], { layout, constants: constants[index], run });
    }),
  );

  const header = new DataView(memory.buffer, frame);
  const views = new Map<ValueId, Mat>();
  const addressOf = (image: ValueId): number => addresses.get(image) as number;
  const view = (id: ValueId): Mat =>
    cached(views, id, () => viewOf(imageOf(plan.values, id), memory.buffer, addressOf(id)));
  const totals = new Map<ValueId, number[]>();
  return {
    ...cpuAccess(view),
    extraScratchBytes: frameBytes,
    sourcesOf: (kernel) => [printModule(generateKernel(kernel, plan.values).functions)],
    launch(kernel, uniforms) {
      const { layout, constants, run } = loaded.get(kernel) as Loaded;
      header.setInt32(layout.constantsSlot, constants, true);
      for (const [image, slot] of layout.imageSlots) header.setInt32(slot, addressOf(image), true);
      startFrame(header, kernel, layout, uniforms);
      for (const { kind, id } of kernel.stages) if (kind === 'histogram') view(id).data.fill(0);
      run(frame, 0, kernel.stages[kernel.stages.length - 1].domain.height);
      for (const stage of kernel.stages.filter((each) => each.kind === 'reduce')) {
        totals.set(
          stage.id,
          totalsIn(header, layout, stage).map((bytes) => readTotal(stage, bytes)),
        );
      }
    },
    totals: (ids) => finished(ids.map((id) => totals.get(id) ?? [])),
    // An engine frees a memory only by collecting it, which it can once the session is dropped.
    dispose: () => undefined,
  };
}

/** Room before and after everything for the lanes of a gather that stray past the end of a row. */
function marginFor(kernels: readonly Kernel[], { values }: Plan): number {
  const reads = kernels.flatMap(({ stages }) => stages.flatMap(({ body }) => usageOf(body).reads));
  const descs = reads.flatMap(({ form }) => (form.op === 'gather' ? [imageOf(values, form.source)] : []));
  const reachOf = (desc: MatDesc): number =>
    FARTHEST_STRAY.pixels * pixelBytes(desc) + Math.min(FARTHEST_STRAY.rows, desc.height) * rowBytes(desc);
  return descs.reduce((most, desc) => Math.max(most, reachOf(desc)), 0) + SLACK;
}

function createMemory(bytes: number): WebAssembly.Memory {
  if (bytes > MOST_BYTES) {
    throw new FuseError(
      'limit_exceeded',
      `the graph needs ${bytes} bytes, above the wasm memory limit of ${MOST_BYTES}`,
    );
  }
  const pages = Math.ceil(bytes / PAGE);
  return allocate(bytes, () => new WebAssembly.Memory({ initial: pages, maximum: pages }));
}

async function instantiate(bytes: Uint8Array<ArrayBuffer>, memory: WebAssembly.Memory): Promise<Run> {
  const { instance } = await WebAssembly.instantiate(bytes, { env: { memory } });
  return instance.exports.run as Run;
}

/** Writes the uniforms and the starting totals. */
function startFrame(frame: DataView, kernel: Kernel, layout: Layout, uniforms: readonly number[]): void {
  kernel.uniforms.forEach((uniform, index) => {
    const [slot, value] = [layout.uniformSlots.get(uniform) as number, uniforms[index]];
    if (uniform.type === 'f32') frame.setFloat32(slot, value, true);
    else if (uniform.type === 'f64') frame.setFloat64(slot, value, true);
    else frame.setBigInt64(slot, BigInt(uniform.type === 'bool' ? -value : value), true);
  });
  for (const stage of kernel.stages.filter((each) => each.kind === 'reduce')) {
    for (const total of totalsIn(frame, layout, stage)) total.set(initialTotal(stage));
  }
}

/** The bytes of each channel's total. */
function totalsIn({ buffer, byteOffset }: DataView, layout: Layout, { id, domain }: ReduceStage): Uint8Array[] {
  const start = byteOffset + (layout.totalSlots.get(id) as number);
  return times(domain.channels, (channel) => new Uint8Array(buffer, start + TOTAL_BYTES * channel, TOTAL_BYTES));
}
