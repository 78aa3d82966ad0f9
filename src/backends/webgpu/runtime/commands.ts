// Collects work for one submission. It is encoded only then, so that one error scope and one upload of uniforms serve all of it.
import { roundUp } from '../../../core/collections.js';
import type { FuseError } from '../../../core/errors.js';
import type { Allocator } from '../../buffer-pool.js';
import { takeBuffer, type BufferLease } from './buffers.js';
import { ALIGNMENT } from './flags.js';
import type { Gpu, Pending, Pipeline, Verdict } from './gpu.js';

type Command = (encoding: Encoding) => void;

/** An encoder that keeps neighbouring dispatches in one pass. */
class Encoding {
  readonly #encoder: GPUCommandEncoder;
  #pass: GPUComputePassEncoder | undefined;

  constructor(
    device: GPUDevice,
    readonly uniforms: GPUBuffer | undefined,
  ) {
    this.#encoder = device.createCommandEncoder();
  }

  get pass(): GPUComputePassEncoder {
    return (this.#pass ??= this.#encoder.beginComputePass());
  }

  get encoder(): GPUCommandEncoder {
    this.#pass?.end();
    this.#pass = undefined;
    return this.#encoder;
  }
}

/** The first error of some verdicts. */
const firstError = async (verdicts: Iterable<Verdict>): Verdict => (await Promise.all(verdicts)).find((error) => error);

export class Commands implements Pending {
  isUrgent = false;
  #commands: Command[] = [];
  #afterwards: (() => void)[] = [];
  /** What the commands name. A write to the queue would overtake them. */
  readonly #named = new Set<object>();
  #words: { readonly offset: number; readonly words: Uint32Array }[] = [];
  #uniformBytes = 0;
  #verdicts = new Set<Verdict>();

  constructor(
    readonly gpu: Gpu,
    readonly pool: Allocator,
  ) {}

  /** A buffer that the work depends on. */
  take(bytes: number, use?: 'staging'): BufferLease {
    const lease = takeBuffer(this.gpu, this.pool, bytes, use);
    this.dependOn(lease.verdict);
    return lease;
  }

  /** A buffer for the commands of this submission. */
  temporary(bytes: number): GPUBuffer {
    const lease = this.take(bytes);
    this.afterSubmit(() => lease.release());
    return lease.buffer;
  }

  dependOn(verdict: Verdict): void {
    this.#verdicts.add(verdict);
  }

  /** `named` are the buffers and textures that it uses. */
  encode(named: readonly object[], command: (encoder: GPUCommandEncoder) => void): void {
    this.#add(named, ({ encoder }) => command(encoder));
  }

  /** `words` go to binding 0, and `bindings` follow. */
  dispatch(
    pipeline: () => Pipeline,
    words: Uint32Array,
    bindings: readonly GPUBufferBinding[],
    [x, y, z]: readonly number[],
  ): void {
    const offset = this.#uniformBytes;
    this.#uniformBytes += roundUp(words.byteLength, ALIGNMENT);
    this.#words.push({ offset, words });
    this.#add(
      bindings.map(({ buffer }) => buffer),
      ({ pass, uniforms }) => {
        const { handle, layout } = pipeline();
        const resources = [{ buffer: uniforms as GPUBuffer, offset, size: words.byteLength }, ...bindings];
        const entries = resources.map((resource, binding) => ({ binding, resource }));
        pass.setPipeline(handle);
        pass.setBindGroup(0, this.gpu.device.createBindGroup({ layout, entries }));
        pass.dispatchWorkgroups(x, y, z);
      },
    );
  }

  /** Writes to `target` through the queue, after all that was recorded for it. */
  enqueue(target: object, write: (queue: GPUQueue) => void): void {
    const { gpu } = this;
    if (gpu.pending !== this || this.#named.has(target)) gpu.pending?.submit();
    this.dependOn(gpu.watch(() => write(gpu.device.queue))[1]);
  }

  afterSubmit(action: () => void): void {
    this.#claim();
    this.#afterwards.push(action);
  }

  /** It never throws, since other work may set it off. A failure is in the verdict. */
  submit(): void {
    const { gpu } = this;
    if (gpu.pending !== this) return;
    const [commands, afterwards] = [this.#commands, this.#afterwards];
    [gpu.pending, this.#commands, this.#afterwards] = [undefined, [], []];
    this.#named.clear();
    this.isUrgent = false;
    let uniforms: BufferLease | undefined;
    const attempt = (action: () => void): void => {
      try {
        action();
      } catch (error) {
        this.dependOn(Promise.resolve(error as FuseError));
      }
    };
    attempt(() => {
      const words = this.#packWords();
      if (commands.length === 0) return;
      if (words.length > 0) uniforms = this.take(words.byteLength);
      const [, verdict] = gpu.watch(() => {
        const { queue } = gpu.device;
        const encoding = new Encoding(gpu.device, uniforms?.buffer);
        if (uniforms) queue.writeBuffer(uniforms.buffer, 0, words);
        for (const command of commands) command(encoding);
        queue.submit([encoding.encoder.finish()]);
      });
      this.dependOn(verdict);
    });
    uniforms?.release();
    afterwards.forEach(attempt);
  }

  /** Submits, and judges all the work so far. Once some has failed, so has all that follows, which may have read its results. */
  finish(): Verdict {
    this.submit();
    const verdict = firstError(this.#verdicts);
    this.#verdicts = new Set([verdict]);
    return verdict;
  }

  #packWords(): Uint32Array<ArrayBuffer> {
    const packed = new Uint32Array(this.#uniformBytes / 4);
    for (const { offset, words } of this.#words) packed.set(words, offset / 4);
    [this.#words, this.#uniformBytes] = [[], 0];
    return packed;
  }

  #add(named: readonly object[], command: Command): void {
    this.#claim();
    for (const resource of named) this.#named.add(resource);
    this.#commands.push(command);
  }

  #claim(): void {
    if (this.gpu.pending !== this) this.gpu.pending?.submit();
    this.gpu.pending = this;
  }
}
