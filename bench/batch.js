// The command on a folder of JPEGs beside a sharp script, its memory at ten times as many, and what a job costs on a queue.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { linkSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import sharp from 'sharp';
import { has } from '../scripts/install.js';
import { startRedis } from '../scripts/redis.js';
import { imagesAt } from './images.js';
import { figure, tableHead, tableRow } from './report.js';
import { median } from './timing.js';

const [PHOTOS, TIMES, ROUNDS, JOBS] = [500, 10, 3, 4000];
const [NARROWEST, WIDEST] = [640, 2400];

const [COMMAND, PIPELINE, SCRIPT, USAGE] = [
  '../dist/bundled/cli.js',
  'batch/pipeline.js',
  'batch/sharp.js',
  'batch/usage.cjs',
].map((path) => fileURLToPath(new URL(path, import.meta.url)));

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** `ended` gives its time from start to exit, and the CPU time and the peak memory of its processes, added up. */
function start(args, env = {}) {
  const began = performance.now();
  const child = spawn(process.execPath, ['--require', USAGE, ...args], { env: { ...process.env, ...env } });
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  child.stdout.resume();
  const ended = once(child, 'close').then(([status]) => {
    assert.equal(status, 0, log);
    const usages = Array.from(log.matchAll(/^usage (.*)/gm), ([, json]) => JSON.parse(json));
    return {
      seconds: (performance.now() - began) / 1000,
      mib: sum(usages.map(({ mib }) => mib)),
      cpuMs: sum(usages.map(({ cpuMs }) => cpuMs)),
      ownCpuMs: usages.find(({ isForked }) => !isForked).cpuMs,
    };
  });
  return { child, ended };
}

const run = (from, to, ...flags) =>
  start([COMMAND, 'run', PIPELINE, from, '--out', to, '--quality=80', '--quiet', ...flags]).ended;

/** No two have the same size. A third are upright. */
async function makePhotos(folder) {
  const { data, ...raw } = (await imagesAt(WIDEST, WIDEST))('u8x3', 0);
  mkdirSync(folder);
  const make = (_, index) => {
    const long = NARROWEST + Math.round((((index * 137) % PHOTOS) * (WIDEST - NARROWEST)) / PHOTOS);
    const short = Math.round(long * [3 / 4, 2 / 3, 9 / 16, 3 / 4][index % 4]);
    const [width, height] = index % 3 ? [long, short] : [short, long];
    return sharp(data, { raw: { width: raw.width, height: raw.height, channels: 3 } })
      .extract({ left: (WIDEST - width) >> 1, top: (WIDEST - height) >> 1, width, height })
      .jpeg({ quality: 90 })
      .toFile(join(folder, `${index}.jpg`));
  };
  return (
    sum((await Promise.all(Array.from({ length: PHOTOS }, make))).map(({ width, height }) => width * height)) / PHOTOS
  );
}

/** The two resample in their own ways, and may round a side differently, so they are compared from afar. */
async function checkAlike(ours, theirs) {
  const [mine, other] = await Promise.all([ours, theirs].map((path) => sharp(path).metadata()));
  assert.ok(
    Math.abs(mine.width - other.width) <= 1 && Math.abs(mine.height - other.height) <= 1,
    `the size of ${ours}`,
  );
  const [a, b] = await Promise.all(
    [ours, theirs].map((path) => sharp(path).resize(40, 40, { fit: 'fill' }).raw().toBuffer()),
  );
  assert.ok(sum(Array.from(a, (value, at) => Math.abs(value - b[at]))) / a.length < 3, `the pixels of ${ours}`);
}

/** Resolves to the CPU time of one photograph, in milliseconds. */
async function reportPhotos(at) {
  const pixels = await makePhotos(at('photos'));
  const threads = String(Math.max(4, availableParallelism()));
  const [ours, theirs] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    theirs.push(await start([SCRIPT, at('photos'), at(`sharp-${round}`)], { UV_THREADPOOL_SIZE: threads }).ended);
    ours.push(await run(at('photos'), at(`fusecv-${round}`)));
  }
  assert.equal(readdirSync(at('fusecv-0')).filter((name) => name.endsWith('.jpg')).length, PHOTOS);
  for (let index = 0; index < PHOTOS; index += 50)
    await checkAlike(at(`fusecv-0/${index}.jpg`), at(`sharp-0/${index}.jpg`));

  mkdirSync(at('many'));
  for (let index = 0; index < TIMES * PHOTOS; index++)
    linkSync(at(`photos/${index % PHOTOS}.jpg`), at(`many/${index}.jpg`));
  const many = await run(at('many'), at('many-out'));
  const again = await run(at('many'), at('many-out'));

  const middle = (runs) =>
    Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(runs.map((each) => each[key]))]));
  const [script, command] = [middle(theirs), middle(ours)];
  const row = (name, files, { seconds, cpuMs, mib }, isCompared = true) => {
    const ratio = isCompared ? files / seconds / (PHOTOS / script.seconds) : NaN;
    return tableRow([name, files, ...[seconds, files / seconds, ratio, cpuMs / files, mib].map(figure)]);
  };
  console.log(
    `\n## JPEGs of ${figure(pixels / 1e6)} megapixels on average: shrink to 70%, sharpen, encode, on ${availableParallelism()} cores\n`,
  );
  console.log(tableHead(['', 'Files', 'Seconds', 'Files a second', 'Speed vs sharp', 'CPU ms a file', 'Peak MiB']));
  console.log(row('sharp script', PHOTOS, script));
  console.log(row('`fusecv run`', PHOTOS, command));
  console.log(row('`fusecv run`, ten times as many', TIMES * PHOTOS, many));
  console.log(row('the same again, all skipped', TIMES * PHOTOS, again, false));
  return many.cpuMs / (TIMES * PHOTOS);
}

/** The files are so small that a job is all that they cost. A batch of one file shows what starting takes, which is left out. */
async function reportQueue(at, photoMs) {
  mkdirSync(at('dots'));
  for (let index = 0; index <= JOBS; index++) writeFileSync(at(`dots/${index}.pgm`), `P5 8 8 255\n${'a'.repeat(64)}`);
  const server = await startRedis(at('.'), { appendonly: 'yes' });
  const client = new Redis(server.port, server.host);
  const redisMs = async () =>
    1000 * sum(Array.from((await client.info('cpu')).matchAll(/^used_cpu_(?:sys|user):(.*)/gm), ([, s]) => Number(s)));
  const costsOf = async (input, out) => {
    const before = await redisMs();
    const worker = start([COMMAND, 'worker', '--queue', server.url, '--root', at('.'), '--quiet']);
    const submitter = await run(at(input), at(out), '--queue', server.url).finally(() => worker.child.kill());
    return { redis: (await redisMs()) - before, submitter: submitter.ownCpuMs, worker: (await worker.ended).ownCpuMs };
  };
  try {
    const [one, all] = [await costsOf('dots/0.pgm', 'dot-out'), await costsOf('dots', 'dots-out')];
    const row = (name, part, isShared = true) => {
      const ms = (all[part] - one[part]) / JOBS;
      return tableRow([name, ...[ms, 1000 / ms, isShared ? photoMs / ms : NaN].map(figure)]);
    };
    console.log(`\n## A job on the queue, from ${JOBS} jobs; a photograph takes ${figure(photoMs)} ms of CPU\n`);
    console.log(
      tableHead([
        'Process',
        'CPU ms a job',
        'Jobs a second on one core',
        'Cores of workers that it feeds with those photographs',
      ]),
    );
    console.log(row('Redis, with its append-only file', 'redis'));
    console.log(row('The submitter', 'submitter'));
    console.log(row("A worker's main process", 'worker', false));
  } finally {
    client.disconnect();
    await server.stop();
  }
}

export async function reportBatch() {
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-batch-'));
  const at = (name) => join(folder, name);
  try {
    const photoMs = await reportPhotos(at);
    if (has('redis-server')) await reportQueue(at, photoMs);
    else console.log('\nThe queue is left out: redis-server is not on the PATH.');
  } finally {
    rmSync(folder, { recursive: true });
  }
}
