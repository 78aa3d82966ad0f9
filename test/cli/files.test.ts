// Which files a batch takes, what their results are called, and what it refuses to overwrite.
import { mkdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { findInputs } from '../../src/cli/files/find.js';
import { formatsOf } from '../../src/cli/files/formats.js';
import { OutFolder, resultsOf } from '../../src/cli/files/out-folder.js';
import { planBatch } from '../../src/cli/files/plan.js';
import { lineOf } from '../../src/cli/files/values.js';
import { showDuration } from '../../src/cli/progress.js';
import { Mat } from '../../src/index.js';
import { workspace } from './workspace.js';

const ONE_IMAGE = { inputs: [], pictures: ['out'], values: [] };

function planner(...names: string[]) {
  const space = workspace(Object.fromEntries(names.map((name) => [name, 'text'])));
  const { signal } = new AbortController();
  /** Plans a run, and puts a result in place for each file to do. */
  async function run(inputs: string[], { out = 'out', format, base, ...settings }: any = {}) {
    const folder = new OutFolder(space.at(out));
    const failed: Record<string, string> = {};
    const report = (path: string, reason: string) => (failed[relative(space.root, path)] = reason);
    const { files, others } = await findInputs(inputs.map(space.at), folder.path, report, signal);
    const batch = { out: folder.path, signature: 's', values: [], images: [], backend: 'auto', ...settings };
    const formats = formatsOf(format && [format]);
    const planning = {
      batch,
      ports: ONE_IMAGE,
      folder,
      formats,
      base: base && space.at(base),
      alsoRead: [],
      report,
      signal,
    };
    const { todo, done } = await planBatch(files, planning);
    for (const item of todo) {
      const draft = folder.draftFor(item.name);
      mkdirSync(draft);
      writeFileSync(`${draft}/0`, item.source);
      folder.commit(item, batch.force, new Map([[item.name, `${draft}/0`]]));
    }
    return { todo: todo.map(({ name }) => name), done: done.map(({ name }) => name), failed, others };
  }
  return { ...space, run };
}

test('a folder gives its images and videos, under names that can be written', async () => {
  const kept = ['A.JPG', 'deep/er/b.png', 'clip.mov', 'logo.svg', 'old.wmv', 'web.jfif'];
  const others = ['notes.txt', 'code.ts', '._A.JPG', '.cache/c.png', 'node_modules/d.png', 'out/earlier.png'];
  const { run, link, write } = planner(
    ...[...kept, ...others].map((name) => `in/${name}`),
    'elsewhere/e.png',
    'scan.001',
  );
  write('in/broadcast.ts', Uint8Array.of(0x47, 0x40, 0, 0x10));
  link('in/deep/loop', '..');
  link('in/linked', '../elsewhere');
  link('in/dangling.png', 'nowhere');
  expect(await run(['in', 'scan.001', 'in/A.JPG', 'absent'], { out: 'in/out' })).toEqual({
    todo: [
      'A.JPG',
      'broadcast.mp4',
      'clip.mov',
      'deep/er/b.png',
      'linked/e.png',
      'logo.png',
      'old.mp4',
      'web.jpg',
      'scan.001.png',
    ],
    done: [],
    failed: { absent: 'there is no such file or folder', 'in/dangling.png': 'there is no such file' },
    others: 2,
  });
});

test('a glob names results from its last plain folder, and a name that exists is no glob', async () => {
  const { run } = planner('trip [2020]/a.jpg', 'trip [2020]/x/b.png', 'trip [2020]/x/c.bmp', '[d].png', 'd.png');
  expect(await run(['trip [2020]/**/*.{jpg,png}', '[d].png', '*.gif'], { format: '.WebP' })).toMatchObject({
    todo: ['a.webp', 'x/b.webp', '[d].webp'],
    failed: { '*.gif': 'it gives no image or video' },
  });
});

test('no result replaces an input, by whatever way it is reached', async () => {
  const { run, link, text } = planner('in/a.png', 'in/a.jpg', 'store/b.png');
  link('alias', 'in');
  link('links/b.png', '../store/b.png');
  for (const [inputs, options] of [
    [['in/a.png'], { out: 'in' }],
    [['in/a.png'], { out: 'alias', force: 'now' }],
    [['in/a.jpg', 'in/a.png'], { out: 'in', format: 'png' }],
    [['links'], { out: 'store' }],
    [['links'], { out: 'links' }],
  ] as const) {
    const { todo, failed } = await run([...inputs], options);
    expect([todo, Object.values(failed)]).toEqual([
      [],
      inputs.map(() => expect.stringMatching(/would overwrite an input/)),
    ]);
  }
  // A link among the results is replaced, and what it leads to stays.
  link('out/b.png', '../store/b.png');
  expect((await run(['store'])).todo).toEqual(['b.png']);
  expect([text('store/b.png'), text('out/b.png')]).toEqual(['text', '../store/b.png']);
});

test('no result replaces that of another input, in one run or over several', async () => {
  const { run, text, remove } = planner('one/a.png', 'two/a.png', 'two/a.jpg');
  expect(await run(['two'], { format: 'bmp' })).toMatchObject({
    todo: ['a.bmp'],
    failed: { 'two/a.png': expect.stringMatching(/also that of .*a\.jpg/) },
  });
  await run(['two/a.png']);
  expect(await run(['one', 'two/a.png'])).toMatchObject({
    todo: [],
    done: ['a.png'],
    failed: { 'one/a.png': expect.stringMatching(/that of .*two/) },
  });
  expect((await run(['one', 'two'], { base: '.' })).todo).toEqual(['one/a.png', 'two/a.jpg', 'two/a.png']);
  expect((await run(['one'], { base: 'two' })).failed['one/a.png']).toMatch(/outside the folder of --base/);
  expect([(await run(['one'], { force: 'now' })).todo, text('out/a.png')]).toEqual([['a.png'], '../one/a.png']);
  remove('one');
  expect((await run(['two/a.png'])).todo).toEqual(['a.png']);
});

test('results beside their inputs are not taken for inputs the next time', async () => {
  const { run } = planner('in/a.jpg');
  await run(['in'], { out: 'in', format: 'png' });
  for (const input of ['in', 'in/*'])
    expect(await run([input], { out: 'in', format: 'png' })).toEqual({
      todo: [],
      done: ['a.png'],
      failed: {},
      others: 0,
    });
});

test('a file is done again only if its input, its settings, its result or its receipt has changed', async () => {
  const { run, at, write, remove, list } = planner(...[...'abcde'].map((name) => `in/${name}.png`), 'in/v.mp4');
  await run(['in']);
  expect((await run(['in'])).todo).toEqual([]);
  // As `cp -p` leaves another file of the same size.
  const { atime, mtime, ctimeMs } = statSync(at('in/a.png'));
  while (statSync(at('in/a.png')).ctimeMs === ctimeMs) write('in/a.png', 'TEXT');
  utimesSync(at('in/a.png'), atime, mtime);
  remove('out/b.png');
  write('out/c.png', '');
  const receipts = list('out/.fusecv/done').map((name) => at(`out/.fusecv/done/${name}`));
  writeFileSync(
    receipts.find((path) => readFileSync(path, 'utf8').includes('d.png'))!,
    '{"version":1,',
  );
  expect((await run(['in'])).todo).toEqual(['a.png', 'b.png', 'c.png', 'd.png']);
  expect((await run(['in'], { quality: 50 })).done).toEqual(['v.mp4']);
  expect((await run(['in'], { quality: 50, codec: 'ffv1' })).todo).toEqual(['v.mp4']);
  expect((await run(['in'], { quality: 50, codec: 'ffv1', signature: 'other' })).done).toEqual([]);
});

test('the name of an output cannot lead out of the folder', () => {
  const pictures = ['edges', '..', '../up', '.fusecv', '', 'a%2fb'];
  expect(resultsOf({ ...ONE_IMAGE, pictures }, 'x.png')).toEqual(
    ['edges', '%2e%2e', '%2e.%2fup', '%2efusecv', '%', 'a%252fb'].map((folder) => `${folder}/x.png`),
  );
});

test('a line of JSON keeps what JSON has no form for', () => {
  const mat = Mat.from(
    [
      [1, 2, 3],
      [4, 5, 6],
    ],
    'u8',
  ).col(1);
  const outputs = {
    odd: [NaN, -Infinity, 2n ** 64n],
    bytes: Buffer.of(7),
    map: new Map([['k', new Set([1])]]),
    mat,
    none: undefined,
  };
  expect(JSON.parse(lineOf({ input: 'a\n.png' }, [...Object.keys(outputs), 'slow'], outputs))).toEqual({
    input: 'a\n.png',
    outputs: {
      odd: ['NaN', '-Infinity', '18446744073709551616'],
      bytes: [7],
      map: [['k', [1]]],
      mat: { width: 1, height: 2, depth: 'u8', channels: 1, data: [2, 5] },
      none: null,
    },
  });
});

test('durations read as a clock does', () => {
  expect([0, 0.2, 59.5, 3599, 36_061].map(showDuration)).toEqual(['0:00', '0:01', '1:00', '59:59', '10:01:01']);
});
