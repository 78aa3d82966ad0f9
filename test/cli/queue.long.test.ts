// Batches on a real redis-server. Each mishap must end with every good file written once and whole, and every bad one reported.
import { mkdirSync, readFileSync } from 'node:fs';
import { Queue } from 'bullmq';
import { expect, test } from 'vitest';
import { startRedis } from '../../scripts/redis.js';
import { ffmpeg, pattern } from '../support/ffmpeg.js';
import { ADD, GATE, GATED, INVERT, pgm, until, workspace } from './workspace.js';

const GOOD = [1, 2, 3, 4, 5, 6];
const PASSWORD = 'open/sesame';

async function cluster(settings: object = {}) {
  const space = workspace({
    'p.mjs': GATED,
    'gate.mjs': GATE,
    'shared/in/bad.pgm': 'P5 9 9 255 ',
    ...Object.fromEntries(GOOD.map((level) => [`shared/in/${level}.pgm`, pgm(level, 0)])),
  });
  const { at, start, list, lines, levels, versions, stops } = space;
  mkdirSync(at('redis'));
  const redis = await startRedis(at('redis'), { requirepass: PASSWORD, ...settings });
  const queue = new Queue('fusecv', { connection: { host: redis.host, port: redis.port, password: PASSWORD } });
  queue.on('error', () => undefined);
  stops.push(
    () => redis.stop(),
    () => queue.close(),
  );
  const url = `redis://:${encodeURIComponent(PASSWORD)}@${redis.host}:${redis.port}`;
  const outputs: { stdout: string; stderr: string }[] = [];
  const onQueue = (line: string) => {
    const started = start(`${line} --queue ${url}`);
    outputs.push(started.output);
    return started;
  };
  const printed = () => outputs.map(({ stdout, stderr }) => stdout + stderr).join('');
  return {
    ...space,
    redis,
    queue,
    url,
    onQueue,
    printed,
    worker: (root = 'shared') => onQueue(`worker --root ${root} --ops gate.mjs --threads 1 --stall 2`),
    submit: (flags = '--attempts 1') =>
      onQueue(`run p.mjs shared/in --out shared/out --root shared --ops gate.mjs ${flags}`),

    /** Has a worker stop in the middle of the third file. Resolves to the results so far. */
    async heldAtThird() {
      for (const level of [3, 4]) space.write(`hold-${level}`, '');
      await until(() => lines('gate.log').includes(3) && list('shared/out').length === 2);
      return versions('shared/out');
    },
    release: () => [3, 4].forEach((level) => space.remove(`hold-${level}`)),

    async expectFinished({ ended }: ReturnType<typeof start>, before: object = {}) {
      const { status, stderr } = await ended;
      expect([status, stderr.match(/^shared.*/gm)]).toEqual([
        1,
        [expect.stringMatching(/^shared\/in\/bad\.pgm: .*cut short/)],
      ]);
      expect(list('shared/out')).toEqual([...GOOD.map((level) => `${level}.pgm`), 'results.jsonl']);
      expect(GOOD.map((level) => levels(`shared/out/${level}.pgm`))).toEqual(GOOD.map((level) => [255 - level, 255]));
      expect(lines('shared/out/results.jsonl').map(({ outputs }) => outputs.level)).toEqual(GOOD);
      expect(versions('shared/out')).toMatchObject(before);
      const written = printed().match(/^in\/.*: done$/gm) ?? [];
      expect(written).toEqual([...new Set(written)]);
      expect(list('shared/out/.fusecv/drafts')).toEqual([]);
      expect(printed()).not.toContain('sesame');
    },
  };
}

test('two workers share a batch, and a file that always fails is tried again and then reported', async () => {
  const { worker, submit, expectFinished, printed, queue, lines } = await cluster();
  const workers = [worker(), worker()];
  await expectFinished(submit('--attempts 2'));
  expect(printed().match(/^in\/bad\.pgm: /gm)).toHaveLength(2);
  expect(lines('gate.log').sort()).toEqual(GOOD);
  expect(await queue.getJobCountByTypes('waiting', 'active', 'delayed', 'completed', 'failed')).toBe(0);
  await expectFinished(submit());
  expect(lines('gate.log')).toHaveLength(GOOD.length);
  for (const { killGroup } of workers) expect((await killGroup('SIGINT')).status).toBe(0);
});

test('the jobs of a worker that is killed go to another', async () => {
  const { worker, submit, heldAtThird, release, expectFinished } = await cluster();
  const [doomed, submitter] = [worker(), submit()];
  const before = await heldAtThird();
  await doomed.killGroup('SIGKILL');
  release();
  worker();
  await expectFinished(submitter, before);
});

test('a worker that freezes and comes back does not write what another has', async () => {
  const { worker, submit, heldAtThird, release, expectFinished, versions } = await cluster();
  const [frozen, submitter] = [worker(), submit()];
  await heldAtThird();
  frozen.killGroup('SIGSTOP');
  release();
  worker();
  await submitter.ended;
  const before = versions('shared/out');
  frozen.killGroup('SIGCONT');
  await until(() => frozen.output.stdout.includes('in/3.pgm: up to date'));
  await expectFinished(submitter, before);
});

test.each([
  ['with', { appendonly: 'yes', appendfsync: 'always' }],
  ['without', {}],
])('a batch outlasts a restart of Redis %s persistence', async (_, settings) => {
  const { worker, submit, heldAtThird, release, expectFinished, redis, list } = await cluster(settings);
  worker();
  const submitter = submit();
  const before = await heldAtThird();
  await redis.stop('SIGKILL');
  release();
  await until(() => list('shared/out').includes('3.pgm') && submitter.output.stderr.includes('lost the connection'));
  await redis.start();
  await expectFinished(submitter, before);
});

test('a submitter that is killed and started again joins its jobs', async () => {
  const { worker, submit, heldAtThird, release, expectFinished, lines, queue } = await cluster();
  worker();
  const first = submit();
  const before = await heldAtThird();
  await first.killGroup('SIGKILL');
  const second = submit();
  const client = await queue.getBackend().client;
  await until(async () =>
    JSON.stringify(await (client as any).xrange('bull:fusecv:events', '-', '+')).includes('duplicated'),
  );
  release();
  await expectFinished(second, before);
  expect(lines('gate.log').sort()).toEqual(GOOD);
});

test('jobs that were left with other settings give way, and Ctrl-C takes jobs back', async () => {
  const { onQueue, worker, write, queue, levels } = await cluster();
  write('add.json', ADD);
  const submitWith = async (k: number) => {
    // Without --root, jobs have whole paths.
    const submitter = onQueue(`run add.json shared/in/[1-6].pgm --out shared/out --set k=${k}`);
    await until(() => submitter.output.stdout.includes('Waiting for a worker'));
    return submitter;
  };
  expect(await (await submitWith(10)).killGroup('SIGINT')).toMatchObject({ signal: 'SIGINT', stderr: '' });
  expect(await queue.count()).toBe(0);
  await (await submitWith(20)).killGroup('SIGKILL');
  const last = await submitWith(30);
  expect(await queue.count()).toBe(GOOD.length);
  worker();
  expect((await last.ended).status).toBe(0);
  expect(GOOD.map((level) => levels(`shared/out/${level}.pgm`))).toEqual(GOOD.map((level) => [level + 30, 30]));
});

test('a worker that is asked to stop finishes the jobs in hand', async () => {
  const { worker, submit, heldAtThird, release, list } = await cluster();
  const leaving = worker();
  submit();
  await heldAtThird();
  leaving.killGroup('SIGINT');
  await until(() => leaving.output.stdout.includes('Finishing'));
  release();
  expect((await leaving.ended).status).toBe(0);
  expect(list('shared/out').slice(0, 3)).toEqual(['1.pgm', '2.pgm', '3.pgm']);
});

test('a worker reads and writes only under its root', async () => {
  const { onQueue, worker, write, link, at, list, text, queue, levels } = await cluster();
  write('invert.mjs', INVERT);
  write('private/secret.pgm', pgm(42));
  ffmpeg(pattern('16x16', 2), at('private/film.mkv'));
  const seed = onQueue('run invert.mjs shared/in/1.pgm --out shared/out --root shared');
  await until(async () => (await queue.count()) === 1);
  const [{ data }] = await queue.getWaiting();
  const { output } = worker();
  expect((await seed.ended).status).toBe(0);

  const graph = `.fusecv/graphs/${data.graph}.json`;
  link('shared/door', '../private');
  link('shared/link.pgm', '../private/secret.pgm');
  link('shared/out/door', '../../private');
  link('shared/out/planted.pgm', '../../private/secret.pgm');
  write('shared/list.mp4', "ffconcat version 1.0\nfile 'door/film.mkv'\n");
  for (const folder of ['drafts', 'done']) {
    write(`shared/${folder}/${graph}`, text(`shared/out/${graph}`));
    link(`shared/${folder}/.fusecv/${folder}`, '../../../private');
  }
  link(`shared/borrowed/${graph}`, at('private/secret.pgm'));
  const outside = /leads outside the root/;
  const reasonFor = async (batch: object, item: object) => {
    const job = await queue.add('file', {
      ...data,
      batch: { ...data.batch, ...batch },
      item: { ...data.item, name: 'x.pgm', ...item },
    });
    await until(async () => ['failed', 'completed'].includes(await job.getState()));
    return (await queue.getJob(job.id!))!.failedReason;
  };
  for (const input of [
    '../private/secret.pgm',
    at('private/secret.pgm'),
    'link.pgm',
    'door/secret.pgm',
    '../private/absent.pgm',
  ])
    expect(await reasonFor({}, { input })).toMatch(outside);
  for (const out of ['../private', 'door', 'door/new', 'drafts', 'done', 'borrowed'])
    expect(await reasonFor({ out }, {})).toMatch(outside);
  expect(await reasonFor({}, { name: 'door/new/x.pgm' })).toMatch(outside);
  expect(await reasonFor({}, { name: '../../private/x.pgm' })).toMatch(/within the output folder/);
  expect(await reasonFor({}, { input: 'out/1.pgm', name: '1.pgm' })).toMatch(/would overwrite it/);
  expect(await reasonFor({}, { input: 'list.mp4', kind: 'video', name: 'x.mp4' })).toMatch(/playlist/);
  expect(await reasonFor({}, { name: 'planted.pgm' })).toBeUndefined();
  expect([list('private'), readFileSync(at('private/secret.pgm'))]).toEqual([['film.mkv', 'secret.pgm'], pgm(42)]);
  expect(levels('shared/out/planted.pgm')).toEqual([254, 255]);

  write(`shared/edited/${graph}`, `${text(`shared/out/${graph}`)} `);
  expect(await reasonFor({ out: 'edited' }, {})).toMatch(/has changed since/);
  expect(output.stderr).toMatch(outside);
});

test('what cannot work is refused at once, without the password', async () => {
  const { fusecv, url, redis, queue } = await cluster();
  const refusal = (reason: RegExp) => ({ status: 2, stdout: '', stderr: expect.stringMatching(reason) });
  const submit = 'run p.mjs shared/in --out shared/out --queue';
  expect(await fusecv(`${submit} ${redis.url}`, [], { FUSECV_QUEUE_PASSWORD: PASSWORD })).toMatchObject(
    refusal(/never code.*p\.mjs:\d+/),
  );
  const wrong = await fusecv(`worker --queue ${url.replace('open', 'shut')}`);
  expect(wrong).toMatchObject(refusal(/cannot connect to redis:\/\/127\.0\.0\.1:\d+: WRONGPASS/));
  expect(await fusecv(`worker --queue ${redis.url}`)).toMatchObject(refusal(/NOAUTH/));
  expect(await fusecv(`worker --queue ${url}/99`)).toMatchObject(refusal(/DB index/));
  await ((await queue.getBackend().client) as any).acl('SETUSER', 'reader', 'on', '>word', '~*', '+@all', '-@write');
  expect(await fusecv(`${submit} ${redis.url.replace('//', '//reader:word@')} --ops gate.mjs`)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/1\.pgm: Redis refuses the job/),
  });
  await queue.close();
  await redis.stop();
  const away = await fusecv(`${submit} ${url} --ops gate.mjs`);
  expect(away).toMatchObject(refusal(/cannot connect to .*ECONNREFUSED/));
  expect(wrong.stderr + away.stderr).not.toContain('sesame');
});
