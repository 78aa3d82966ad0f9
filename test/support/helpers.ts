import { expect, test } from 'vitest';
import { FuseError, GComputation, GMat, Mat, type FuseErrorCode, type MatDesc } from '../../src/index.js';
import { randomMat } from '../../src/testing/pixels.js';

export const IN_BROWSER = typeof window !== 'undefined';

/** The files named `*.backends.test.ts` run in both places, and each place covers its own backends. */
export const BACKENDS = IN_BROWSER ? (['webgl'] as const) : (['reference', 'wasm'] as const);
export const COMPILED_BACKEND = IN_BROWSER ? 'webgl' : 'wasm';

const env = (import.meta as any).env;
export const SEED = Number(env.VITE_SEED ?? 1);
/** The share of each property's cases that is tried. `npm run test:long` sets it to 0.2, unless it is set already. */
const EFFORT = Number(env.VITE_EFFORT ?? 0.05);
export const runs = (count: number) => ({ seed: SEED, numRuns: Math.ceil(count * EFFORT) });

export const IS_LONG = EFFORT >= 0.2;

/** The first of some cases in the quick run, and all in the long one. */
export const leading = <T>(count: number, cases: readonly T[]) => cases.slice(0, IS_LONG ? undefined : count);

/** One in `step` of some cases in the quick run, and all in the long one. */
export const sampled = <T>(step: number, cases: readonly T[]) => cases.filter((_, at) => IS_LONG || at % step === 0);

/** On the software GPU, the long run takes the third of some cases that the seed picks, and all from an effort of 1. */
export const inTurns = <T>(cases: readonly T[]) =>
  cases.filter((_, at) => !IN_BROWSER || !IS_LONG || EFFORT >= 1 || (at + SEED) % Math.min(3, cases.length) === 0);

/** A costly test of a feature that the quick run covers with others. That run lists it as skipped. */
export const longTest = test.runIf(IS_LONG);

/** A test whose shaders take a software GPU seconds to compile. The quick run has it on the CPU alone. */
export const longOnGpu = test.runIf(!IN_BROWSER || IS_LONG);

export function noise(
  width: number,
  height: number,
  depth: MatDesc['depth'] = 'u8',
  channels: MatDesc['channels'] = 1,
  seed = 1,
): Mat {
  return randomMat({ width, height, depth, channels }, 4 * seed, false);
}

/** A one-channel image from its rows. */
export function matOf(depth: MatDesc['depth'], rows: number[][]): Mat {
  const mat = new Mat({ width: rows[0].length, height: rows.length, depth, channels: 1 });
  mat.data.set(rows.flat());
  return mat;
}

/** A computation from `in0`, `in1`, … to `out`, or to the outputs that `build` names. */
export function pipelineOf(mats: MatDesc[], build: (...images: any[]) => any) {
  const placeholders = mats.map(({ depth, channels }) => new GMat(depth, channels));
  const named = (values: any[]) => Object.fromEntries(values.map((value, index) => [`in${index}`, value]));
  const built = build(...placeholders);
  return {
    pipeline: new GComputation<any, any>(named(placeholders), 'kind' in built ? { out: built } : built),
    inputs: named(mats),
  };
}

export async function compileWith(
  mats: MatDesc[],
  build: (...images: any[]) => any,
  options: object = {},
): Promise<any> {
  const { pipeline, inputs } = pipelineOf(mats, build);
  return pipeline.compile(inputs, options);
}

export async function runWith(mats: Mat[], build: (...images: any[]) => any, options: object = {}): Promise<any> {
  const { pipeline, inputs } = pipelineOf(mats, build);
  try {
    const results = await pipeline.apply(inputs, options);
    return results.out ?? results;
  } finally {
    pipeline.dispose();
  }
}

export async function expectFailure(action: () => unknown, code: FuseErrorCode, message: RegExp): Promise<FuseError> {
  const error = await (async () => action())().then(
    () => 'no error',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(FuseError);
  expect(error.message).toMatch(message);
  expect(error.code).toBe(code);
  return error;
}
