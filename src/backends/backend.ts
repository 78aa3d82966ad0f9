// The one interface between the runtime and a backend. It names no platform type.
import type { Mat } from '../core/mat.js';
import type { Pace, Task } from '../core/task.js';
import type { ValueId } from '../ir/forms.js';
import type { BackendTraits, Kernel, Plan } from '../ir/plan.js';
import type { Sizes } from '../ir/sizes.js';
import type { HostStage } from '../ir/stage.js';
import type { Allocator } from './buffer-pool.js';

export interface LoadOptions {
  readonly threads: number | 'auto';
  readonly pool: Allocator;
}

export interface Backend extends BackendTraits {
  /** What it computes on, unless that is the CPU. */
  readonly device: Device | undefined;
  /** Generates code for the part of `plan` that is placed on this backend. */
  load(plan: Plan, options: LoadOptions): Task<Session>;
}

/** A GPU, which other code may use too. */
export interface Device {
  /** Does a stretch of work, and leaves the device as its other users had it. */
  borrow<T>(work: () => T): T;
  /** Throws if a surface is of this platform, but on another device. */
  checkSurface(subject: string, surface: object): void;
  /** Whether it draws on this canvas itself, which then has no 2D context. */
  ownsCanvas(canvas: unknown): boolean;
  /** The error for work that its loss cut short. */
  lossError(): Error;
}

/** A loaded plan. It serves one run at a time. */
export interface Session {
  readonly memory: HostMemory | DeviceMemory;
  /**
   * Gets memory ready for a run on `sizes`, and generates no code. Images keep their pixels from run to run while the sizes
   * stay the same. It returns true if constant images have to be written again.
   */
  bind(sizes: Sizes): Task<boolean>;
  /** The session may keep reading `pixels` until the run first pauses, or to its end if they are `isSteady`. */
  write(image: ValueId, pixels: Mat, isSteady?: boolean): void;
  /** `uniforms` holds the values of `kernel.uniforms`. */
  launch(kernel: Kernel, uniforms: readonly number[], pace?: Pace): Task<void>;
  /**
   * Waits for images and the results of reductions. The Mats are on loan until the session is next used. If it is the last
   * thing that a run needs, a session may let the next run start while it waits.
   */
  read(values: readonly ValueId[], isLast?: boolean): Task<(Mat | number[])[]>;
  /** Makes two images of one desc exchange their memory. */
  swap(a: ValueId, b: ValueId): void;
  /** The code of each loop nest or draw that a kernel takes. */
  sourcesOf(kernel: Kernel): string[];
  report(): SessionReport;
  dispose(): void;
}

export interface SessionReport {
  /** Memory for intermediates that is not among the plan's buffers. */
  readonly scratchBytes: number;
  /** About how much it keeps to itself between runs: its code, its tables, and memory that others cannot take. */
  readonly ownBytes: number;
  /** Why it runs slower than it could. */
  readonly notes: readonly string[];
}

/** Memory that JavaScript can address, so host stages and callers can work in it. */
export interface HostMemory {
  readonly kind: 'host';
  /** The image in place, for a host stage. Every row, the last too, is padded to a multiple of 16 pixels. */
  view(image: ValueId): Mat;
  /** As `view`, for a user, who may keep it. */
  lend(image: ValueId): Mat;
  /** Returns `target`, or without one a new Mat, if the session will fill it as it computes, instead of being read. */
  deliver(image: ValueId, target: Mat | undefined): Mat | undefined;
  /** Copies what `write` was given, before a pause that the session does not know of. */
  settle(): void;
  /** Lets go of what `write` and `deliver` were given. Other graphs may then use its memory. */
  endRun(): void;
}

/** Memory on a GPU. Each copy returns false if it cannot be made there, and the pixels then pass through the CPU. */
export interface DeviceMemory {
  readonly kind: 'device';
  /** Whether it is gone, with all that was in it. */
  readonly isLost: boolean;
  /** From a canvas, a video or a video frame. */
  upload(image: ValueId, source: object): boolean;
  /** To a canvas. */
  present(image: ValueId, canvas: object): boolean;
  /** From and to the surface of a device image. */
  copyFrom(image: ValueId, surface: object): boolean;
  copyTo(image: ValueId, surface: object): boolean;
  /** Runs the native code of a host stage, and gives its result unless that is an image. */
  call(stage: HostStage, scalarOf: (scalar: ValueId) => readonly number[]): unknown;
  /** The whole of that code. */
  sourceOf(stage: HostStage): string;
}
