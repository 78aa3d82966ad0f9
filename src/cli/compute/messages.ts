// What the command and its computing processes say to each other.
import type { FuseErrorCode } from '../../core/errors.js';
import type { Task } from '../files/task.js';
import type { Backend } from '../pipeline/backend.js';
import type { PipelineFile } from '../pipeline/load.js';
import type { Ports } from '../pipeline/ports.js';

/** The argument that makes the command one of those processes. */
export const SERVE = '--serve';

export interface Description {
  readonly ports: Ports;
  readonly fingerprint: string;
  /** The files that the pipeline was made from. */
  readonly sources: readonly string[];
  /** The graph as text, if that was asked for. */
  readonly saved?: string;
}

export interface Work extends Task {
  readonly pipeline: PipelineFile;
  readonly threads: number;
  /** The real path of the folder that nothing may lead outside of. */
  readonly root?: string;
}

/** What a process can be asked. */
export interface Service {
  /** Fails if the backend or the module of ops is not to be had. */
  check(needs: { readonly backend: Backend; readonly ops?: string }): Promise<void>;
  describe(asked: { readonly pipeline: PipelineFile; readonly saves: boolean }): Promise<Description>;
  /** Resolves once the results are in place, to whether they had to be made. */
  perform(work: Work, onFrames: OnFrames): Promise<boolean>;
}

export interface FrameCount {
  readonly done: number;
  readonly fps: number;
  /** An estimate, if there is one. */
  readonly all?: number;
}

export type OnFrames = (count: FrameCount) => void;

export interface Request {
  readonly id: number;
  readonly method: keyof Service;
  readonly argument: unknown;
}

export interface Reply {
  readonly id: number;
  /** Set if it is not the last reply. */
  readonly frames?: FrameCount;
  readonly failure?: { readonly code: FuseErrorCode; readonly message: string };
  readonly result?: unknown;
}
