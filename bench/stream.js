// A 1080p file through a pipeline, against what each stage manages alone.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { join } from 'node:path';
import { fromFrame, GComputation, GFrame, GMat, GScalar, size } from 'fusecv';
import { readVideo, writeVideo } from 'fusecv/node';
import { PHOTOGRAPH } from './images.js';
import { PIPELINES } from './pipelines.js';
import { figure, tableHead, tableRow } from './report.js';
import { median } from './timing.js';

const FRAMES = 240;
/** At each end. */
const UNTIMED = 20;
const ROUNDS = 3;
const FAST_H264 = ['-preset', 'ultrafast'];

/**
 * Frames a second once everything has started, and the milliseconds that all cores were busy for each, which includes
 * ffmpeg's. `action` calls its argument once a frame.
 */
async function rateOf(action) {
  const marks = [];
  let index = 0;
  await action(() => {
    if (index === UNTIMED || index === FRAMES - UNTIMED)
      marks.push([
        performance.now(),
        cpus().reduce((sum, { times }) => sum + times.user + times.sys + times.nice + times.irq, 0),
      ]);
    return index++;
  });
  const [ms, busyMs] = [0, 1].map((part) => (marks[1][part] - marks[0][part]) / (FRAMES - 2 * UNTIMED));
  return { fps: 1000 / ms, busyMs };
}

async function lastOf(source) {
  let last;
  for await (last of source);
  return last;
}

function pipelineFor(build, format) {
  const frame = format === 'rgba' ? new GMat('u8', 4) : new GFrame();
  return new GComputation(
    { frame, tick: new GScalar() },
    { out: build(format === 'rgba' ? frame : fromFrame(frame, 'rgba')) },
  );
}

const ONE_THREAD = { backend: 'wasm', threads: 1 };

async function measureStream({ name, format, results }, video, output) {
  const pipeline = pipelineFor(PIPELINES[name].fusecv, format);
  const inputs = { frame: await lastOf(video), tick: 0 };
  const compiled = await pipeline.compile(inputs, ONE_THREAD);
  const stream = (tick, into) => pipeline.stream({ frame: video, tick }, { ...ONE_THREAD, into });
  const expected = await compiled.run(inputs);
  const images = [];
  for await (const { outputs } of stream(0)) images.push(outputs.out);
  if (!Buffer.from(images.at(-1).data).equals(expected.out.data)) throw new Error(`${name}: the last frame is wrong`);

  const into = results === 'new Mats' ? undefined : expected;
  const write = (frames) => writeVideo(output, frames, { args: FAST_H264 });
  const stages = {
    // The size of an image takes no computing.
    decode: (tick) => lastOf(pipelineFor(size, format).stream({ frame: video, tick })),
    async compute(tick) {
      // The garbage collector works between turns of the event loop, which any real program has.
      while (tick() < FRAMES) await compiled.run(inputs, { into }).then(setImmediate);
    },
    ...(results === 'a file' && {
      encode: (tick) =>
        write(
          (function* () {
            for (const image of images) yield (tick(), image);
          })(),
        ),
    }),
  };
  const rounds = [];
  while (rounds.length < ROUNDS) {
    const alone = {};
    for (const [stage, action] of Object.entries(stages)) alone[stage] = await rateOf(action);
    const { fps } = await rateOf((tick) => (stages.encode ? write(stream(tick)) : lastOf(stream(tick, into))));
    const capacity =
      (1000 * availableParallelism()) / Object.values(alone).reduce((sum, { busyMs }) => sum + busyMs, 0);
    const allowed = Math.min(capacity, ...Object.values(alone).map((stage) => stage.fps));
    rounds.push([alone.decode.fps, alone.compute.fps, alone.encode?.fps, capacity, fps, (100 * fps) / allowed]);
  }
  compiled.dispose();
  return rounds[0].map((_, column) => figure(median(rounds.map((round) => round[column]))));
}

const CASES = [
  { name: 'edges', format: 'i420', results: 'a file' },
  { name: 'edges', format: 'i420', results: 'one Mat' },
  { name: 'edges', format: 'rgba', results: 'one Mat' },
  { name: 'canny', format: 'i420', results: 'one Mat' },
  { name: 'edges', format: 'i420', results: 'new Mats' },
];

export async function reportStreams(isChosen) {
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
  const [input, output] = ['in.mp4', 'out.mp4'].map((name) => join(folder, name));
  try {
    const panning = `loop=-1:1,scale=2400:1400,crop=1920:1080:2*n:n,format=yuv420p`;
    const args = [
      '-v',
      'error',
      '-i',
      PHOTOGRAPH,
      '-vf',
      panning,
      '-frames:v',
      `${FRAMES}`,
      '-preset',
      'veryfast',
      input,
    ];
    execFileSync(process.env.FFMPEG_PATH || 'ffmpeg', args);
    console.log(`\n## Streams of 1920x1080 H.264, frames a second\n`);
    console.log(tableHead(['', 'decode', 'compute', 'encode', 'all cores allow', 'stream', '% of the lower limit']));
    for (const each of CASES.filter(({ name }) => isChosen(name))) {
      const figures = await measureStream(each, readVideo(input, { format: each.format }), output);
      console.log(tableRow([`${each.name}, ${each.format} to ${each.results}`, ...figures]));
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
