// What users give the compiler to change a graph with.
import type { BackendName } from '../ir/plan.js';
import type { Arguments, Graph, OpDefinition } from './graph.js';

/** Replaces one op under one backend. */
export class Implementation {
  constructor(
    readonly op: OpDefinition,
    readonly backend: BackendName,
    readonly build: (args: Arguments) => unknown,
  ) {}
}

/** Replaces every part of a graph that is like a pattern. */
export class Rewrite {
  constructor(
    readonly pattern: Graph,
    readonly substitute: (inputs: Arguments) => unknown,
  ) {}
}
