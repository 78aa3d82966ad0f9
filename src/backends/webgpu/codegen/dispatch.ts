// What the generator gives the runtime. Nothing here names a type of the platform.
//
// Layout. An image is rows of packed, interleaved, little-endian elements, as in a Mat. Each row is padded to a whole 32-bit word,
// and the padding may hold anything: see `rowBytesOf` and `bytesOf` in layout.ts. The totals of a reduction are a buffer of
// `TOTALS_BYTES` that starts with a double for each channel, so they are read as a Float64Array.
//
// A kernel is carried out by going through its dispatches in order, and through the launches of each in order. No buffer has to be
// cleared first, and all of it may be in one compute pass.
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel, Metas } from '../../../ir/plan.js';
import type { BySize, Sizes } from '../../../ir/sizes.js';

/** What the generator needs to know of a device. For everything else it keeps to WebGPU's default limits. */
export interface DeviceLimits {
  /** `maxStorageBufferBindingSize`. No range is longer. */
  readonly bindingBytes: number;
  /** The largest image that the runtime can hold: `maxBufferSize`, unless it keeps an image in several buffers. */
  readonly imageBytes: number;
}

/** Memory that exists only between the dispatches of one kernel. Bindings that name one object share it. */
export interface Scratch {
  readonly kind: 'scratch';
  readonly bytes: BySize<number>;
}

/** The tables of a dispatch. They are uploaded once, and again for new sizes only if `words` is `Sized`. */
export interface Constants {
  readonly kind: 'constants';
  readonly words: BySize<Uint32Array>;
}

/** An id is that of an image or of a reduction's totals. */
export type Resource = ValueId | Scratch | Constants;

export interface Binding {
  readonly resource: Resource;
  /** As in a `GPUBufferBindingLayout`. Only totals and scratch are bound as `'uniform'`, so their buffers need both usages. */
  readonly type: 'uniform' | 'read-only-storage' | 'storage';
}

/** Bytes of a resource. `offset` is a multiple of 256, and `size` a positive multiple of 4. */
export interface ByteRange {
  readonly offset: number;
  readonly size: number;
}

/** One call of `dispatchWorkgroups`, which covers a band of rows. */
export interface Launch {
  /** Each is from 1 to 65,535. */
  readonly workgroups: readonly [number, number, number];
  /** What to bind of each of the dispatch's `bindings`. It is the whole resource, unless that is above the binding limit. */
  readonly ranges: readonly ByteRange[];
  /** The contents of binding 0, `uniformBytes` long, for these values of `kernel.uniforms`. */
  words(uniforms: readonly number[]): Uint32Array;
}

/** One compute pipeline. Its entry point is `main`, and all its bindings are in group 0. */
export interface Dispatch {
  readonly shader: string;
  /** The size of the uniform buffer at binding 0, a positive multiple of 16. */
  readonly uniformBytes: number;
  /** From binding 1 on. The shader may leave some unused, so the layout must be explicit. */
  readonly bindings: readonly Binding[];
  /** One launch, or several if an image is above the binding limit or the work is long. It generates no code. */
  launches(sizes: Sizes): readonly Launch[];
}

/** The type of `dispatchesOf` in kernel.ts. It adds guards to the plan's scope, so it is called while the plan loads. */
export type DispatchGenerator = (kernel: Kernel, values: Metas, limits: DeviceLimits) => Dispatch[];
