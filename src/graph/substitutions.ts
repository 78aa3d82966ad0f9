// What users give the compiler to change a graph with.
import type { BackendId } from '../ir/plan.js';
import type { Arguments, Graph, OpDefinition } from './graph.js';

/** Stands for one op under one backend. */
export interface Replacement {
  readonly op: OpDefinition;
  readonly backend: BackendId;
  readonly build: (args: Arguments) => unknown;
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
