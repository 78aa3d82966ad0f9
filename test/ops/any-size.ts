import { expect } from 'vitest';
import type { Mat } from '../../src/index.js';
import { firstDifference } from '../../src/testing/compare.js';
import { COMPILED_BACKEND, IN_BROWSER, pipelineOf, runWith } from '../support/helpers.js';

/** One graph for any size gives the reference's result on each set of images, and pins no number but those in `pins`. */
export async function expectAtAnySize(sets: Mat[][], build: (...images: any[]) => any, pins?: RegExp) {
  const { pipeline, inputs } = pipelineOf(sets[0], build);
  const names = Object.keys(inputs);
  using open = await pipeline.compile(Object.fromEntries(names.map((name) => [name, {}])), {
    backend: COMPILED_BACKEND,
    threads: 1,
  });
  for (const mats of sets) {
    const { out }: any = await open.run(Object.fromEntries(names.map((name, at) => [name, mats[at]])));
    const tolerance = out.depth[0] === 'f' ? { relative: IN_BROWSER ? 1e-4 : 1e-6 } : {};
    expect(firstDifference(out, await runWith(mats, build, { backend: 'reference' }), tolerance)).toBeUndefined();
    const numbers = open.explain().specialisedOn.filter((reason: string) => / is \d+$/.test(reason));
    expect(numbers.filter((reason: string) => !pins?.test(reason))).toEqual([]);
  }
}
