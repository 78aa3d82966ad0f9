// The work on one file, as plain data that can go to another process or machine.
import type { Backend } from '../pipeline/backend.js';
import type { Assignment } from '../pipeline/ports.js';
import type { Kind } from './formats.js';

/** What the files of one run share. */
export interface Batch {
  readonly out: string;
  /** The digest of the pipeline and of the values of its inputs. */
  readonly signature: string;
  readonly values: readonly Assignment[];
  readonly images: readonly Assignment[];
  readonly backend: Backend;
  readonly quality?: number;
  readonly codec?: string;
  /** Set by `--force` to a new word, so that only a receipt of this very run counts. */
  readonly force?: string;
}

export interface Item {
  /** The real path of the file. */
  readonly input: string;
  readonly kind: Kind;
  /** The input's relative name. */
  readonly label: string;
  /** That name with the extension of its results. */
  readonly name: string;
  /** The input's path from the output folder, which tells whose results they are. */
  readonly source: string;
  /** The digest of all that the results depend on. */
  readonly key: string;
}

export interface Task {
  readonly batch: Batch;
  readonly item: Item;
}
