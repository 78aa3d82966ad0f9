import { describe, expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { BACKENDS, compileWith, expectFailure, noise, pipelineOf } from '../support/helpers.js';
import { collect, flat } from '../support/streams.js';

const LEVELS = [5, 9, 2, 7];

describe.each(BACKENDS)('on %s', (backend) => {
  /** The first element of each output, frame by frame. */
  async function traces(build: (a: any) => any, frames = LEVELS.map((level) => flat(level))) {
    const results = await collect(pipelineOf([frames[0]], build).pipeline.stream({ in0: frames }, { backend }));
    return Object.fromEntries(
      Object.keys(results[0].outputs).map((name) => [
        name,
        results.map(({ outputs }) => (outputs[name].data ?? outputs[name])[0] ?? outputs[name].x),
      ]),
    );
  }

  test('delay gives the frame before, of an input, a result, a delay, a scalar and a point', async () => {
    const frames = LEVELS.map((level, index) =>
      Object.assign(flat(level), { data: flat(level).data.fill(99, 1 + (index % 3), 2 + (index % 3)) }),
    );
    const build = (a: any) => ({
      input: f.delay(a),
      twice: f.delay(f.delay(f.add(a, 1))),
      scalar: f.delay(f.minMaxLoc(a).minVal),
      point: f.delay(f.minMaxLoc(a).maxLoc),
      // On WebGL this state is made on the CPU, and read on both.
      across: f.add(f.delay(f.convertTo(f.convertTo(a, 'f64'), 'u8')), 0.5, { depth: 'f32' }),
    });
    expect(await traces(build, frames)).toEqual({
      input: [5, 5, 9, 2],
      twice: [6, 6, 6, 10],
      scalar: [5, 5, 9, 2],
      point: [1, 1, 2, 3],
      across: [5.5, 5.5, 9.5, 2.5],
    });
  });

  test('feedback closes loops, also one whose end is not an output', async () => {
    const build = (a: any) => {
      let rise: any;
      f.feedback(a, (peak) => ((rise = f.sub(a, peak)), f.max(a, peak)));
      const zero = f.fill(a, 0);
      return {
        rise,
        total: f.feedback(zero, (sum) => f.add(sum, a)),
        twice: f.feedback(zero, (sum) => f.add(sum, f.add(a, a))),
        held: f.feedback(a, (first) => first),
        count: f.feedback(0, (count) => f.add(count, 1)),
      };
    };
    expect(await traces(build)).toEqual({
      rise: [0, 4, 0, 0],
      total: [5, 14, 16, 23],
      twice: [10, 28, 32, 46],
      held: [5, 5, 5, 5],
      count: [1, 2, 3, 4],
    });
  });

  test('runs are frames until reset, a refused run is none, and each apply is a first', async () => {
    const { pipeline } = pipelineOf([flat(0)], (a) => f.accumulate(a));
    using compiled = await pipeline.compile({ in0: flat(0) }, { backend });
    const sum = async (level: number, signal?: AbortSignal) =>
      (await compiled.run({ in0: flat(level) }, { signal })).out.data[0];
    const early = [sum(1), sum(2)];
    const refused = expectFailure(() => sum(50, AbortSignal.abort()), 'aborted', /aborted/);
    early.push(sum(3));
    compiled.reset();
    expect(await Promise.all([...early, sum(10), sum(20)])).toEqual([1, 3, 6, 10, 30]);
    await refused;
    for (const level of [3, 4])
      expect((await pipeline.apply({ in0: flat(level) }, { backend })).out.data[0]).toBe(level);
  });

  test('state counts as scratch, and shows in the drawing', async () => {
    using compiled = await compileWith([noise(64, 64)], (a) => f.absDiff(a, f.delay(a)), { backend });
    expect(compiled.explain().scratchBytes).toBeGreaterThanOrEqual(2 * 64 * 64);
    expect(compiled.explain().toDot()).toMatch(/previous frame[^]*dashed/);
  });
});

test('a loop must give back what it took', async () => {
  const compile = (step: (previous: any) => any) => () => compileWith([flat(0)], (a) => f.feedback(a, step));
  await expectFailure(
    compile((a) => f.convertTo(a, 'f32')),
    'type_mismatch',
    /feedback: the next value must be 4x3 u8x1 like initial, but is 4x3 f32x1 \(at .*state\.backends\.test/,
  );
  await expectFailure(
    compile((a) => f.transpose(a)),
    'size_mismatch',
    /but is 3x4/,
  );
  await expectFailure(
    compile(() => undefined),
    'invalid_argument',
    /the next value must be a GMat/,
  );
  await expectFailure(() => f.delay(3 as any), 'invalid_argument', /delay: src must be/);
});
