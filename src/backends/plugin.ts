import type { Backend } from './backend.js';

/** A backend, as a value for the `backend` option. What is inside is not public. */
export class BackendPlugin {
  /** What `explain()` calls it. */
  readonly name: string;
  readonly #open: () => Backend | Promise<Backend>;

  /** @internal */
  constructor(name: string, open: () => Backend | Promise<Backend>) {
    this.name = name;
    this.#open = open;
  }

  /** Each compile asks anew, so that a lost device can be replaced. @internal */
  async open(): Promise<Backend> {
    return this.#open();
  }
}
