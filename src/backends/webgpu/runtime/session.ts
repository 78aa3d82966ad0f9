import { cached, total } from '../../../core/collections.js';
import type { MatDesc } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import type { Mat } from '../../../core/mat.js';
import { awaited, finished, type Task } from '../../../core/task.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Plan } from '../../../ir/plan.js';
import { boundDesc } from '../../../ir/shapes.js';
import { EXACT, isSized, type Sizes } from '../../../ir/sizes.js';
import type { HostStage, ScalarMeta } from '../../../ir/stage.js';
import type { DeviceMemory, Session, SessionReport } from '../../backend.js';
import type { Allocator } from '../../buffer-pool.js';
import type { Constants, Dispatch, Launch, Resource, Scratch } from '../codegen/dispatch.js';
import { TOTALS_BYTES } from '../codegen/layout.js';
import type { BufferLease } from './buffers.js';
import { Canvases } from './canvases.js';
import { Commands } from './commands.js';
import type { Gpu, Pipeline } from './gpu.js';
import { imageBytes, paddedMat, ReadBack, writePixels } from './host-copies.js';
import { accessTo, type WebGpuCode } from './native-code.js';
import { copyWith, Surface } from './surfaces.js';

interface Loaded {
  readonly dispatch: Dispatch;
  readonly pipeline: Pipeline;
  /** For the sizes that are bound. */
  launches: readonly Launch[];
}

/** A driver's code for each character of a shader. */
const BYTES_PER_CHARACTER = 8;

/** The runs that the GPU may be behind by, when their results stay on it and nothing else makes the caller wait. */
const MOST_IN_FLIGHT = 3;

const cannotBlock = (): FuseError => new FuseError('unsupported', 'runSync cannot wait for webgpu; use run');

/** Compiles the dispatches of all kernels side by side, off this thread. */
export function* openSession(
  gpu: Gpu,
  plan: Plan,
  pool: Allocator,
  dispatchesOf: (kernel: Kernel) => readonly Dispatch[],
): Task<Session> {
  const load = async (dispatch: Dispatch): Promise<Loaded> => {
    const types = dispatch.bindings.map(({ type }) => type);
    return { dispatch, pipeline: await gpu.pipeline(dispatch.shader, types), launches: [] };
  };
  const kernels = plan.steps.filter((step): step is Kernel => step.kind === 'kernel' && step.backend === 'webgpu');
  const loading = kernels.map((kernel) => dispatchesOf(kernel)).map((dispatches) => Promise.all(dispatches.map(load)));
  const loaded = yield* awaited(Promise.all(loading), cannotBlock);
  gpu.checkAlive();
  return new WebGpuSession(new Commands(gpu, pool), plan, new Map(kernels.map((kernel, at) => [kernel, loaded[at]])));
}

const resourcesOf = (loaded: readonly Loaded[]): Resource[] => [
  ...new Set(loaded.flatMap(({ dispatch }) => dispatch.bindings.map(({ resource }) => resource))),
];

const isScratch = (resource: Resource): resource is Scratch =>
  typeof resource !== 'number' && resource.kind === 'scratch';

const isConstants = (resource: Resource): resource is Constants =>
  typeof resource !== 'number' && resource.kind === 'constants';

/** It records a run's work, which is submitted when the run reads something back. */
class WebGpuSession implements Session, DeviceMemory {
  readonly kind = 'device';
  readonly memory = this;
  readonly #commands: Commands;
  readonly #plan: Plan;
  readonly #kernels: ReadonlyMap<Kernel, readonly Loaded[]>;
  readonly #canvases: Canvases;
  readonly #leases = new Map<Resource, BufferLease>();
  /** The Mats that images are read into, or padded in. */
  #mats = new Map<ValueId, Mat>();
  /** The device images that the current run has written. */
  readonly #filled: Surface[] = [];
  readonly #inFlight: Promise<unknown>[] = [];
  #sizes: Sizes | undefined;
  #hasFailed = false;

  constructor(commands: Commands, plan: Plan, kernels: ReadonlyMap<Kernel, readonly Loaded[]>) {
    this.#commands = commands;
    this.#plan = plan;
    this.#kernels = kernels;
    this.#canvases = new Canvases(commands);
  }

  /** Work that failed may have left anything in its state and its tables, so it is replaced as after a loss. */
  get isLost(): boolean {
    return this.#hasFailed || this.#commands.gpu.isLost;
  }

  bind(sizes: Sizes): Task<boolean> {
    this.#commands.gpu.checkAlive();
    if (sizes === this.#sizes) return finished(false);
    this.#release((resource) => !isConstants(resource) || isSized(resource.words));
    this.#allocate(sizes);
    this.#sizes = sizes;
    return finished(true);
  }

  write(image: ValueId, pixels: Mat): void {
    writePixels(this.#commands, this.#bufferOf(image), pixels, () => this.#matOf(image));
  }

  launch(kernel: Kernel, uniforms: readonly number[]): Task<void> {
    for (const { dispatch, pipeline, launches } of this.#kernels.get(kernel) ?? [])
      for (const launch of launches) {
        const bindings = dispatch.bindings.map(({ resource }, at) => ({
          buffer: this.#bufferOf(resource),
          ...launch.ranges[at],
        }));
        this.#commands.dispatch(() => pipeline, launch.words(uniforms), bindings, launch.workgroups);
      }
    return finished(undefined);
  }

  *read(values: readonly ValueId[], isLast = false): Task<(Mat | number[])[]> {
    const { gpu } = this.#commands;
    // The next run may bind other sizes while this one waits.
    const targets = values.map((id) =>
      this.#plan.values[id].kind === 'image'
        ? this.#matOf(id)
        : new Float64Array((this.#plan.values[id] as ScalarMeta).channels),
    );
    const views = targets.map((target) => (target instanceof Float64Array ? target : target.data));
    const [showings, filled] = [this.#canvases.takeShowings(), this.#filled.splice(0)];
    const readBack = new ReadBack(
      this.#commands,
      values.map((id, at) => ({ buffer: this.#bufferOf(id), bytes: views[at].byteLength })),
    );
    for (const surface of filled) surface.filledBy(readBack.verdict);
    try {
      let outcome: { readonly error: Error | undefined } | undefined;
      const arrival = Promise.all([readBack.verdict, values.length === 0 && this.#keepUp()]).then(([error]) => {
        outcome = { error };
      });
      yield Object.assign(() => arrival, { handsOver: isLast });
      if (!outcome) throw cannotBlock();
      const error = outcome.error ?? (gpu.isLost || !readBack.isMapped ? gpu.lossError() : undefined);
      this.#hasFailed ||= error !== undefined;
      if (error) throw error;
      views.forEach((view, at) => readBack.copyTo(at, view));
      for (const showing of showings) showing.draw();
      return targets.map((target) => (target instanceof Float64Array ? [...target] : target));
    } finally {
      readBack.release();
      for (const { bitmap } of showings) bitmap?.close();
    }
  }

  swap(a: ValueId, b: ValueId): void {
    const [first, second] = [a, b].map((id) => this.#leases.get(id) as BufferLease);
    this.#leases.set(a, second).set(b, first);
  }

  upload(image: ValueId, source: object): boolean {
    return this.#canvases.upload(image, this.#bufferOf(image), this.#descOf(image), source);
  }

  present(image: ValueId, canvas: object): boolean {
    return this.#canvases.present(image, this.#bufferOf(image), this.#descOf(image), canvas as OffscreenCanvas);
  }

  copyFrom(image: ValueId, surface: object): boolean {
    if (!(surface instanceof Surface)) return false;
    copyWith(this.#commands, this.#bufferOf(image), this.#descOf(image), 'from', surface.place);
    this.#commands.dependOn(surface.verdict);
    this.#commands.isUrgent = true;
    return true;
  }

  copyTo(image: ValueId, surface: object): boolean {
    if (!(surface instanceof Surface)) return false;
    copyWith(this.#commands, this.#bufferOf(image), this.#descOf(image), 'to', surface.place);
    this.#filled.push(surface);
    this.#commands.isUrgent = true;
    return true;
  }

  call(stage: HostStage, valueOf: (value: ValueId) => unknown): unknown {
    const access = accessTo({
      commands: this.#commands,
      bufferOf: (image) => this.#bufferOf(image),
      descOf: (image) => this.#descOf(image),
      valueOf,
      submit: () =>
        this.#commands.finish().then((error) => {
          this.#hasFailed ||= error !== undefined;
          return error;
        }),
    });
    return (stage.native as WebGpuCode).call(stage, access);
  }

  sourceOf({ native }: HostStage): string {
    return (native as WebGpuCode).source;
  }

  sourcesOf(kernel: Kernel): string[] {
    return (this.#kernels.get(kernel) ?? []).map(({ dispatch }) => dispatch.shader);
  }

  report(): SessionReport {
    const code = [...this.#kernels.values()].flat().map(({ dispatch }) => BYTES_PER_CHARACTER * dispatch.shader.length);
    const buffers = [...new Set(this.#leases.values())].map(({ buffer }) => buffer.size);
    return {
      scratchBytes: total(
        this.#scratchSlots(this.#sizes ?? this.#plan.scope?.hints ?? EXACT).map(({ bytes }) => bytes),
      ),
      ownBytes: total(code) + total(buffers) + total([...this.#mats.values()].map(({ data }) => data.byteLength)),
      notes: [],
    };
  }

  dispose(): void {
    this.#release(() => true);
  }

  #allocate(sizes: Sizes): void {
    const commands = this.#commands;
    const share = (resources: readonly Resource[], bytes: number): BufferLease => {
      const lease = commands.take(bytes);
      for (const resource of resources) this.#leases.set(resource, lease);
      return lease;
    };
    const loaded = [...this.#kernels.values()].flat();
    for (const { backend, images, bytes } of this.#plan.buffers)
      if (backend === 'webgpu') share(images, sizes.of(bytes));
    for (const { users, bytes } of this.#scratchSlots(sizes)) share(users, bytes);
    for (const resource of resourcesOf(loaded).filter((each) => !this.#leases.has(each))) {
      if (isConstants(resource)) {
        const words = sizes.of(resource.words);
        const { buffer } = share([resource], words.byteLength);
        commands.enqueue(buffer, (queue) => queue.writeBuffer(buffer, 0, words));
      } else {
        const meta = this.#plan.values[resource as ValueId];
        share([resource], meta.kind === 'image' ? imageBytes(boundDesc(meta, sizes)) : TOTALS_BYTES);
      }
    }
    for (const each of loaded) each.launches = each.dispatch.launches(sizes);
  }

  /** Kernels take turns with the same scratch: the largest of each is one buffer, the next largest another. */
  #scratchSlots(sizes: Sizes): { readonly users: Scratch[]; bytes: number }[] {
    const slots: { readonly users: Scratch[]; bytes: number }[] = [];
    for (const loaded of this.#kernels.values()) {
      const scratches = resourcesOf(loaded).filter(isScratch);
      for (const [at, scratch] of scratches.sort((a, b) => sizes.of(b.bytes) - sizes.of(a.bytes)).entries()) {
        const slot = (slots[at] ??= { users: [], bytes: 0 });
        slot.users.push(scratch);
        slot.bytes = Math.max(slot.bytes, sizes.of(scratch.bytes));
      }
    }
    return slots;
  }

  #release(isStale: (resource: Resource) => boolean): void {
    this.#canvases.release();
    for (const [resource, lease] of this.#leases) {
      if (!isStale(resource)) continue;
      lease.release();
      this.#leases.delete(resource);
    }
    [this.#mats, this.#sizes] = [new Map<ValueId, Mat>(), undefined];
  }

  /** The end of an earlier run, if too many are on the GPU. */
  #keepUp(): Promise<unknown> | undefined {
    const done = this.#commands.gpu.device.queue.onSubmittedWorkDone().catch(() => undefined);
    return this.#inFlight.push(done) > MOST_IN_FLIGHT ? this.#inFlight.shift() : undefined;
  }

  #bufferOf(resource: Resource): GPUBuffer {
    return (this.#leases.get(resource) as BufferLease).buffer;
  }

  #descOf(image: ValueId): MatDesc {
    return boundDesc(imageOf(this.#plan.values, image), this.#sizes as Sizes);
  }

  #matOf(image: ValueId): Mat {
    return cached(this.#mats, image, () => paddedMat(this.#descOf(image)));
  }
}
