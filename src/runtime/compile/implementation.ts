import type { Arguments, OpDefinition } from '../../graph/graph.js';
import type { BackendName } from '../../backends/defaults.js';

/** Replaces one op under one backend. */
export class Implementation {
  /** @internal */
  readonly op: OpDefinition;
  /** The backend that it applies under. */
  readonly backend: BackendName;
  /** @internal */
  readonly build: (args: Arguments) => unknown;

  /** @internal */
  constructor(op: OpDefinition, backend: BackendName, build: (args: Arguments) => unknown) {
    this.op = op;
    this.backend = backend;
    this.build = build;
  }
}
