// A 1080p file through a pipeline, against what each stage manages alone.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fromFrame, GComputation, GFrame, GMat } from 'fusecv';
import { readVideo, writeVideo } from 'fusecv/node';
import { PHOTOGRAPH } from './images.js';
import { PIPELINES } from './pipelines.js';
import { figure, tableHead, tableRow } from './report.js';
import { median } from './timing.js';

const FRAMES = 240;
const ROUNDS = 3;
const FAST_H264 = ['-preset', 'ultrafast'];

/** Frames a second, and the milliseconds that all cores were busy for each, which includes ffmpeg's. */
async function rateOf(action) {
  const busy = () => cpus().reduce((sum, { times }) => sum + times.user + times.sys + times.nice + times.irq, 0);
  const [start, before] = [performance.now(), busy()];
  await action();
  return { fps: (1000 * FRAMES) / (performance.now() - start), busyMs: (busy() - before) / FRAMES };
}

async function drain(source) {
  let last;
  for await (last of source);
  return last;
}

function pipelineFor(name, format) {
  const frame = format === 'rgba' ? new GMat('u8', 4) : new GFrame();
  return new GComputation(
    { frame },
    { out: PIPELINES[name].fusecv(format === 'rgba' ? frame : fromFrame(frame, 'rgba')) },
  );
}

async function measureStream({ name, format, encodes }, input, output) {
  const pipeline = pipelineFor(name, format);
  const video = readVideo(input, { format });
  const frame = await drain(video);
  const compiled = await pipeline.compile({ frame }, { backend: 'wasm', threads: 1 });
  const { out } = await compiled.run({ frame });
  const stream = () => pipeline.stream({ frame: video }, { backend: 'wasm', threads: 1 });
  const streamed = (await drain(stream())).outputs.out;
  if (!Buffer.from(streamed.data).equals(Buffer.from(out.data)))
    throw new Error(`${name}: the stream's last frame is wrong`);

  const write = (frames) => writeVideo(output, frames, { args: FAST_H264 });
  const results = [];
  if (encodes) for await (const { outputs } of stream()) results.push(outputs.out);
  const stages = {
    decode: () => drain(video),
    async compute() {
      for (let index = 0; index < FRAMES; index++) await compiled.run({ frame });
    },
    ...(encodes && { encode: () => write(results) }),
  };
  const rounds = [];
  while (rounds.length < ROUNDS) {
    const alone = {};
    for (const [stage, action] of Object.entries(stages)) alone[stage] = await rateOf(action);
    const { fps } = await rateOf(() => (encodes ? write(stream()) : drain(stream())));
    const capacity =
      (1000 * availableParallelism()) / Object.values(alone).reduce((sum, { busyMs }) => sum + busyMs, 0);
    const allowed = Math.min(capacity, ...Object.values(alone).map((stage) => stage.fps));
    rounds.push([alone.decode.fps, alone.compute.fps, alone.encode?.fps, capacity, fps, (100 * fps) / allowed]);
  }
  compiled.dispose();
  return rounds[0].map((_, column) => figure(median(rounds.map((round) => round[column]))));
}

const CASES = [
  { name: 'edges', format: 'i420' },
  { name: 'edges', format: 'rgba' },
  { name: 'canny', format: 'i420' },
  { name: 'edges', format: 'i420', encodes: true },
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
    for (const each of CASES.filter(({ name }) => isChosen(name)))
      console.log(
        tableRow([
          `${each.name} from ${each.format}${each.encodes ? ', to a file' : ''}`,
          ...(await measureStream(each, input, output)),
        ]),
      );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
