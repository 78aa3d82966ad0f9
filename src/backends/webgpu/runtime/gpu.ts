// What all sessions and images on one GPUDevice share.
import { FuseError, messageOf } from '../../../core/errors.js';
import type { Binding } from '../codegen/dispatch.js';
import { COMPUTE_STAGE } from './flags.js';

/** What went wrong with some work, once the device has looked at it. It never rejects. */
export type Verdict = Promise<FuseError | undefined>;

export interface Pipeline {
  readonly handle: GPUComputePipeline;
  readonly layout: GPUBindGroupLayout;
}

type BindingTypes = readonly Binding['type'][];

/** Commands that are not submitted yet. */
export interface Pending {
  /** Whether they name a caller's image or canvas, and so must be on the queue before the caller's code goes on. */
  readonly isUrgent: boolean;
  submit(): void;
}

/** Beyond this, the pipelines that were used least recently are left to the sessions that have them. */
const MOST_PIPELINES = 256;

/** The most telling first, since a buffer that could not be had makes all its uses invalid. */
const FILTERS = ['out-of-memory', 'internal', 'validation'] as const;

const gpus = new WeakMap<GPUDevice, Gpu>();

export class Gpu {
  /** At most one list of commands waits, so that the queue gets all in the order of recording. */
  pending: Pending | undefined;
  #loss: GPUDeviceLostInfo | undefined;
  readonly #pipelines = new Map<string, Promise<Pipeline>>();
  readonly #helpers = new Map<string, unknown>();

  private constructor(readonly device: GPUDevice) {
    void device.lost.then((info) => (this.#loss = info));
  }

  static of(device: GPUDevice): Gpu {
    return gpus.get(device) ?? (gpus.set(device, new Gpu(device)).get(device) as Gpu);
  }

  get isLost(): boolean {
    return this.#loss !== undefined;
  }

  lossError(): FuseError {
    const reason = this.#loss?.message ? ` (${this.#loss.message.trim()})` : '';
    return new FuseError('context_lost', `the WebGPU device was lost, with all that was on it${reason}`);
  }

  checkAlive(): void {
    if (this.isLost) throw this.lossError();
  }

  /** Keeps the errors of some calls from the device's other users, and theirs from us. */
  watch<T>(work: () => T): [result: T, verdict: Verdict] {
    const { device } = this;
    const pop = (): Promise<(GPUError | null)[]> =>
      // Some implementations reject on a lost device.
      Promise.all(FILTERS.map(() => device.popErrorScope().catch(() => null)));
    for (const filter of FILTERS.toReversed()) device.pushErrorScope(filter);
    let result: T;
    try {
      result = work();
    } catch (error) {
      void pop();
      throw error;
    }
    return [result, pop().then((errors) => this.#errorAmong(errors))];
  }

  /** Binding 0 is for uniforms, and `types` are those of the rest. */
  pipeline(shader: string, types: BindingTypes): Promise<Pipeline> {
    const key = `${types.join()}\n${shader}`;
    const pipelines = this.#pipelines;
    const known = pipelines.get(key);
    const pipeline = known ?? this.#compile(shader, types);
    if (!known) pipeline.catch(() => pipelines.delete(key));
    pipelines.delete(key);
    pipelines.set(key, pipeline);
    if (pipelines.size > MOST_PIPELINES) pipelines.delete(pipelines.keys().next().value as string);
    return pipeline;
  }

  /** One of the few small objects that copies need, made on first use. */
  helper<T>(name: string, create: (device: GPUDevice) => T): T {
    if (!this.#helpers.has(name)) this.#helpers.set(name, create(this.device));
    return this.#helpers.get(name) as T;
  }

  async #compile(code: string, types: BindingTypes): Promise<Pipeline> {
    const { device } = this;
    const [{ layout, creation }, verdict] = this.watch(() => {
      const entries = ['uniform' as const, ...types].map((type, binding) => ({
        binding,
        visibility: COMPUTE_STAGE,
        buffer: { type },
      }));
      const layout = device.createBindGroupLayout({ entries });
      const creation = device.createComputePipelineAsync({
        layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
        compute: { module: device.createShaderModule({ code }), entryPoint: 'main' },
      });
      return { layout, creation };
    });
    try {
      return { handle: await creation, layout };
    } catch (cause) {
      const reason = (await verdict)?.cause ?? cause;
      this.checkAlive();
      const message = (reason as Partial<GPUError>).message ?? messageOf(reason);
      throw new FuseError('unsupported', `this WebGPU device rejects a shader: ${message}`, { cause });
    }
  }

  #errorAmong(errors: readonly (GPUError | null)[]): FuseError | undefined {
    if (this.isLost) return this.lossError();
    const cause = errors.find((error) => error);
    if (!cause) return undefined;
    return cause === errors[0]
      ? new FuseError('limit_exceeded', `the WebGPU device is out of memory: ${cause.message}`, { cause })
      : new FuseError('invalid_argument', `the WebGPU device refused the work: ${cause.message}`, { cause });
  }
}
