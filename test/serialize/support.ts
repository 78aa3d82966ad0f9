import { expect } from 'vitest';
import { givenIn } from '../../src/graph/given.js';
import { Mat, YuvFrame, type GComputation } from '../../src/index.js';
import { graphOf } from '../../src/runtime/computation.js';
import { loadGraph, saveGraph } from '../../src/serialize.js';

/** Saves and loads, and checks that a second save changes nothing. */
export function reloaded(pipeline: GComputation<any, any>, options?: any): GComputation<any, any> {
  const text = saveGraph(pipeline, options);
  const loaded = loadGraph(text, options);
  expect(saveGraph(loaded, options)).toBe(text);
  return loaded;
}

/** With bytes in place of typed arrays, so that a comparison tells NaNs and zeros apart. */
export function bitsOf(value: any): unknown {
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex');
  if (Array.isArray(value)) return value.map(bitsOf);
  if ('handles' in value) return insidesOfGraph(value);
  const members = Object.entries(value instanceof Mat ? value.clone() : value);
  return Object.fromEntries(members.map(([key, member]) => [key, bitsOf(member)]));
}

function insidesOfGraph({ inputs, outputs, loops, nodes }: any): unknown {
  const insides = Object.values<any>(nodes).map((node) => ({
    op: node.op?.name,
    inputs: node.inputs,
    values: node.values,
    // Each loop has a number of its own.
    params: bitsOf(givenIn(node) ?? { ...node.params, loop: undefined }),
  }));
  return { inputs: bitsOf(inputs), outputs, loops, nodes: insides };
}

/** All that the compiler is given, which the saving code never reads as a whole. */
export const insidesOf = (pipeline: GComputation<any, any>) => insidesOfGraph(graphOf(pipeline));

/** The bits of each frame's results, with the state that it leaves to the next. */
export async function resultsOf(pipeline: GComputation<any, any>, frames: any[]): Promise<unknown[]> {
  const descs = Object.entries<any>(frames[0]).filter(([, value]) => value instanceof Mat || value instanceof YuvFrame);
  const compiled = await pipeline.compile(Object.fromEntries(descs), { backend: 'reference' });
  try {
    const results = [];
    for (const frame of frames) results.push(bitsOf(await compiled.run(frame)));
    return results;
  } finally {
    compiled.dispose();
  }
}

/** Saves and loads, and holds the nodes and the results to the original's. */
export async function expectRoundTrip(pipeline: GComputation<any, any>, frames: any[], options?: any): Promise<void> {
  const loaded = reloaded(pipeline, options);
  expect(insidesOf(loaded)).toEqual(insidesOf(pipeline));
  expect(await resultsOf(loaded, frames)).toEqual(await resultsOf(pipeline, frames));
}

/** `partition` is the one op that takes a function. */
export const predicatesIn = (pipeline: unknown) =>
  Object.fromEntries(
    Object.entries<any>(graphOf(pipeline)!.nodes).flatMap(([id, { params }]) =>
      params?.isSame ? [[`isSame${id}`, params.isSame]] : [],
    ),
  );
