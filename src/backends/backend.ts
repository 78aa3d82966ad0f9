// The one interface between the runtime and a backend. It is asynchronous and names no platform type.
import type { Mat } from '../core/mat.js';
import type { Pace, Task } from '../core/task.js';
import type { ValueId } from '../ir/forms.js';
import type { Kernel, Plan, Target } from '../ir/plan.js';
import type { HostStage } from '../ir/stage.js';
import type { Allocator } from './pool.js';

export interface LoadOptions {
  readonly threads: number | 'auto';
  readonly pool: Allocator;
}

export interface Backend extends Target {
  /** Generates code and allocates memory for the part of `plan` that is placed on this backend. */
  load(plan: Plan, options: LoadOptions): Promise<Session>;
}

/** A loaded plan. It serves one run at a time. */
export interface Session {
  /** Memory for intermediates that is not among the plan's buffers. */
  readonly extraScratchBytes: number;
  /** Why it runs slower than it could. */
  readonly notes?: readonly string[];
  /** The code of each loop nest or draw that a kernel takes. */
  sourcesOf(kernel: Kernel): string[];
  /** The session may keep reading `pixels` until the run first pauses. */
  write(image: ValueId, pixels: Mat): void;
  /** Returns `target`, or without one a new Mat, if the session will fill it as it computes, instead of being read. */
  deliver?(image: ValueId, target: Mat | undefined): Mat | undefined;
  /** Lets go of what `write` and `deliver` were given. */
  endRun?(): void;
  /** As `write`, from a canvas, a video or a texture of the platform's, if it can take those without their pixels passing the CPU. */
  upload?(image: ValueId, source: object): boolean;
  /** The same for showing an image on a canvas or in a texture. */
  present?(image: ValueId, target: object): boolean;
  /** `uniforms` holds the values of `kernel.uniforms`. */
  launch(kernel: Kernel, uniforms: readonly number[], pace?: Pace): Task<void>;
  /**
   * Waits for images and the results of reductions. The Mats are on loan until the session is next used. If it is the last
   * thing that a run needs, a session may let the next run start while it waits.
   */
  read(values: readonly ValueId[], isLast?: boolean): Task<(Mat | number[])[]>;
  /** The code of the form of a host stage that is for this backend. */
  sourceOfCall?(stage: HostStage): string;
  /** Runs the form of a host stage that is for this backend. */
  call?(stage: HostStage, scalarOf: (scalar: ValueId) => readonly number[]): void;
  /** Lets go of what `write` was given, before a pause that the session does not know of. */
  settle?(): void;
  /** Whether its memory is gone, as with a lost context. */
  readonly isLost?: boolean;
  /** Makes two images of one desc exchange their memory. */
  swap(a: ValueId, b: ValueId): void;
  /** The image in place, for a host stage. Only backends on the CPU have it. */
  view?(image: ValueId): Mat;
  /** As `view`, for a user, who may keep it. */
  lend?(image: ValueId): Mat;
  dispose(): void;
}
