// The one interface between the runtime and a backend. It is asynchronous and names no platform type.
import type { Mat } from '../core/mat.js';
import type { Task } from '../core/task.js';
import type { ValueId } from '../ir/forms.js';
import type { Kernel, Plan, Target } from '../ir/plan.js';

export interface LoadOptions {
  readonly threads: number | 'auto';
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
  /** `uniforms` holds the values of `kernel.uniforms`. */
  launch(kernel: Kernel, uniforms: readonly number[]): Task<void>;
  /** Waits for the results of reductions that were launched. */
  totals(reductions: readonly ValueId[]): Task<number[][]>;
  /** Waits for the images, and lends them until the session is next used. */
  read(images: readonly ValueId[]): Task<Mat[]>;
  /** The image in place, for a host stage. Only backends on the CPU have it. */
  view?(image: ValueId): Mat;
  /** As `view`, for a user, who may keep it. */
  lend?(image: ValueId): Mat;
  dispose(): void;
}
