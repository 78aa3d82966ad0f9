// Times one case on every contestant. OpenCV.js's result is the one that the others must match.
import { Mat } from 'fusecv';
import sharp from 'sharp';
import { computationOf } from './computation.js';
import { BUILDS, runNative } from './native.js';
import { withOpenCvJs } from './opencv-js.js';
import { record } from './script.js';
import { median, medianMs, mediansInTurn } from './timing.js';
import { verify } from './verify.js';

sharp.cache(false);
sharp.concurrency(1);

/** A `peer` is timed in turns with it. */
async function runFusecv(build, images, threads, check, peer) {
  const { pipeline, inputs } = computationOf(build, images);
  const compileTimes = [];
  let compiled;
  while (compileTimes.length < 3) {
    compiled?.dispose();
    const start = performance.now();
    compiled = await pipeline.compile(inputs, { backend: 'wasm', threads });
    compileTimes.push(performance.now() - start);
  }
  try {
    const results = await compiled.run(inputs);
    const [first] = Object.values(results);
    check('fusecv', first.data ?? first);
    const into = Object.fromEntries(Object.entries(results).filter(([, result]) => result instanceof Mat));
    const run = () => compiled.run(inputs, { into });
    const [ms, peerMs] = peer ? await mediansInTurn([run, peer]) : [await medianMs(run)];
    return { ms, peerMs, compileMs: median(compileTimes), scratchBytes: compiled.explain().scratchBytes };
  } finally {
    compiled.dispose();
  }
}

async function runSharp(change, [{ data, width, height, channels }], check) {
  const run = () =>
    change(sharp(data, { raw: { width, height, channels } }))
      .raw()
      .toBuffer();
  check('sharp', await run());
  return medianMs(run);
}

/** `fusecv` and `native` hold a time for each of `threads`. */
export async function measure(subject, imageOf, threads) {
  const images = subject.inputs.map(imageOf);
  const script = record(subject.opencv, images);
  const [check, first] = await withOpenCvJs(script, images, async (expected, peer) => {
    const matches = (who, values) => verify(who, values, expected, subject.tolerance ?? 0);
    return [matches, await runFusecv(subject.fusecv, images, threads[0], matches, peer)];
  });
  const ours = [first];
  for (const count of threads.slice(1)) ours.push(await runFusecv(subject.fusecv, images, count, check));
  const native = BUILDS.size > 0 ? runNative(script, images, threads) : undefined;
  for (const values of native?.results ?? []) check('native OpenCV', values);
  return {
    fusecv: ours.map(({ ms }) => ms),
    opencvjs: first.peerMs,
    native: native?.times ?? [],
    sharp: subject.sharp && (await runSharp(subject.sharp, images, check)),
    compileMs: ours.at(-1).compileMs,
    scratchBytes: ours[0].scratchBytes,
  };
}
