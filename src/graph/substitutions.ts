// What users give the compiler to change a graph with.
import type { BackendName } from '../ir/plan.js';
import type { Arguments, Graph, OpDefinition } from './graph.js';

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

/** Replaces every part of a graph that is like a pattern. */
export class Rewrite {
  /** @internal */
  readonly pattern: Graph;
  /** @internal */
  readonly substitute: (inputs: Arguments) => unknown;

  /** @internal */
  constructor(pattern: Graph, substitute: (inputs: Arguments) => unknown) {
    this.pattern = pattern;
    this.substitute = substitute;
  }

  get [Symbol.toStringTag](): string {
    return 'Rewrite';
  }
}
