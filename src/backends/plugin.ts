import { FuseError } from '../core/errors.js';
import { awaited, type Task } from '../core/task.js';
import type { Backend } from './backend.js';

/** A backend, as a value for the `backend` option. What is inside is not public. */
export class BackendPlugin {
  /** What `explain()` calls it. */
  readonly name: string;
  /** Whether `runSync` can wait for it. @internal */
  readonly canBlock: boolean;
  readonly #open: () => Backend | Promise<Backend>;

  /** @internal */
  constructor(name: string, open: () => Backend | Promise<Backend>, canBlock = true) {
    this.canBlock = canBlock;
    this.name = name;
    this.#open = open;
  }

  /** Each compile asks anew, so that a lost device can be replaced. @internal */
  *open(): Task<Backend> {
    const opened = this.#open();
    const blocked = (): Error => new FuseError('unsupported', `runSync cannot wait for ${this.name} to start; use run`);
    return opened instanceof Promise ? yield* awaited(opened, blocked) : opened;
  }
}
