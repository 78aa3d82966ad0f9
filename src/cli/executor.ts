// Where the files of a batch are done: here, or by the workers of a queue.
import type { OnFrames } from './compute/messages.js';
import { SLOTS, type ProcessPool } from './compute/pool.js';
import type { Batch, Item } from './files/task.js';
import type { PipelineFile } from './pipeline/load.js';

export interface Executor {
  /** How many files it should have at a time. */
  readonly capacity: number;
  /** Resolves once the results are in place. */
  perform(item: Item, onFrames: OnFrames): Promise<unknown>;
  /** Rejects whatever is under way. */
  close(): Promise<void>;
}

/** With fewer files than threads, each file gets several. */
export function localExecutor(
  pool: ProcessPool,
  pipeline: PipelineFile,
  batch: Batch,
  threads: number,
  files: number,
): Executor {
  const share = Math.max(Math.floor(threads / Math.min(pool.size, files || 1)), 1);
  return {
    capacity: pool.size * SLOTS,
    perform: (item, onFrames) =>
      pool.call('perform', { pipeline, batch, item, threads: share }, { alone: item.kind === 'video', onFrames }),
    close: () => pool.close(),
  };
}
