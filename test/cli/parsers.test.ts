// What the command reads from users, from the queue and from earlier runs.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { refuseStrayAddress } from '../../src/cli/arguments.js';
import { parseReceipt } from '../../src/cli/files/out-folder.js';
import { fileInputOf, settingsOf } from '../../src/cli/pipeline/ports.js';
import { addressOf, withoutPassword } from '../../src/cli/queue/address.js';
import { jobOf, parseJob } from '../../src/cli/queue/job.js';
import { runOptionsOf } from '../../src/cli/run-options.js';
import { FuseError } from '../../src/index.js';
import { expectFailure, runs } from '../support/helpers.js';

/** Its result, or the message of its FuseError. */
function outcomeOf<T>(action: () => T): T | string {
  try {
    return action();
  } catch (error) {
    expect(error).toBeInstanceOf(FuseError);
    return (error as Error).message;
  }
}

test.each([
  ['p.json in', /needs --out/],
  ['p.json --out out', /at least one input/],
  ['p.json in --out=', /--out is empty/],
  ['p.json in -o out --set k', /--set must be NAME=VALUE/],
  ['p.json in -o out --threads 1.5', /--threads must be an integer/],
  ['p.json in -o out --quality 101', /from 1 to 100/],
  ['p.json in -o out --format exr', /--format must be one of png/],
  ['p.json in -o out --format png --format jpg', /twice for images/],
  ['p.json in -o out --root .', /--root goes with --queue/],
  ['p.json in -o /out --root test --queue redis://h', /outside the root/],
  ['p.mjs in -o out --ops ops.mjs', /imports its ops itself/],
])('run %s is refused', (line, message) =>
  expectFailure(() => runOptionsOf(line.split(' ')), 'invalid_argument', message),
);

const portsWith = (...inputs: any[]) => ({ inputs, pictures: [], values: [] });
const valueOf = (kind: string, text: string, channels = 1) =>
  settingsOf(portsWith({ name: 'x', kind, channels }), [['x', text]]).values[0][1];

test('--set takes numbers, lists and JSON, and guesses nothing', async () => {
  expect(['-1.5', ' 1e3', '+.5', '[2]'].map((text) => valueOf('scalar', text))).toEqual([[-1.5], [1000], [0.5], [2]]);
  expect(['1,2,3', '[1, 2, 3]', '4'].map((text) => valueOf('scalar', text, 3))).toEqual([[1, 2, 3], [1, 2, 3], [4]]);
  expect(['word', '{"x":1}', 'true', '3'].map((text) => valueOf('opaque', text))).toEqual(['word', { x: 1 }, true, 3]);
  for (const text of ['', '1,5', '0x10', 'NaN', '1e999', '5px', '1 2'])
    await expectFailure(() => valueOf('scalar', text), 'invalid_argument', /^--set x/);
  await expectFailure(() => valueOf('opaque', '{x:1}'), 'invalid_argument', /must be JSON/);
  await expectFailure(() => valueOf('array', '3'), 'invalid_argument', /must be a list/);
  fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.string(), (number, text) => {
      expect(valueOf('scalar', String(number))).toEqual([Number(String(number))]);
      for (const kind of ['scalar', 'array', 'opaque']) outcomeOf(() => valueOf(kind, text));
    }),
    runs(1000),
  );
});

test('the files go to the one image input that is left', async () => {
  const ports = portsWith({ name: 'a', kind: 'image' }, { name: 'mask', kind: 'image' }, { name: 'k', kind: 'scalar' });
  const left = (...assignments: [string, string][]) => fileInputOf(settingsOf(ports, assignments)).name;
  expect(left(['k', '1'], ['mask', 'm.png'])).toBe('a');
  await expectFailure(() => left(['mask', 'm.png']), 'missing_input', /add --set k=VALUE/);
  await expectFailure(() => left(['k', '1']), 'missing_input', /image inputs "a", "mask"/);
  await expectFailure(() => left(['K', '1']), 'unknown_input', /the inputs are "a", "mask", "k"/);
});

test('an address gives the options of a client', () => {
  expect(addressOf('redis://example.test', '')).toEqual({
    options: { host: 'example.test', port: 6379, db: 0 },
    shown: 'redis://example.test:6379',
  });
  expect(addressOf('rediss://me:p%40ss@[::1]:7000/3', '')).toEqual({
    options: { host: '::1', port: 7000, db: 3, username: 'me', password: 'p@ss', tls: {} },
    shown: 'rediss://[::1]:7000/3',
  });
  expect(addressOf('redis://word@h', '').options).toMatchObject({ username: undefined, password: 'word' });
  expect(addressOf('redis://me@h', 'kept').options).toMatchObject({ username: 'me', password: 'kept' });
  const quoting = "ERR unknown command 'hello', with args beginning with: '3' 'AUTH' 'default' 'sec";
  expect(withoutPassword(addressOf('redis://:secret@h'), `no secret. ${quoting}`)).toBe(
    "no ***. ERR unknown command 'hello'",
  );
});

test('nothing that is said of an address has its password, however it is mistyped', () => {
  const marks = fc.string({ unit: fc.constantFrom(...'@:/?#%[] \\12'), maxLength: 3 });
  const starts = fc.constantFrom('redis://:', 'rediss://me:', 'redis://', 'redis:/', 'http://:', 'redis://h?password=');
  fc.assert(
    fc.property(starts, marks, marks, (start, before, after) => {
      const text = `${start}${before}secret${after}@host:1`;
      const said = [() => addressOf(text).shown, () => refuseStrayAddress(['run', text])].map(outcomeOf);
      expect(said.join()).not.toContain('secret');
    }),
    runs(3000),
  );
  expect(() => refuseStrayAddress(['worker', 'redis://:secret@h'])).toThrow(/belongs after --queue/);
  expect(() => refuseStrayAddress(['--queue=redis://:secret@h', 'worker'])).toThrow(/belongs after --queue/);
});

const DIGEST = '0123456789abcdef'.repeat(2);
const taskUnder = (root: string): any => ({
  batch: {
    out: `${root}/out`,
    signature: DIGEST,
    values: [['k', '1']],
    images: [['m', `${root}/m.png`]],
    backend: 'auto',
  },
  item: { input: `${root}/in/a.png`, kind: 'image', label: 'a.png', name: 'a.png', source: '../in/a.png', key: DIGEST },
});

test("a job's paths go from one machine's root to another's", async () => {
  const sent = JSON.parse(JSON.stringify(jobOf(DIGEST, taskUnder('/absent/here'), '/absent/here')));
  expect(parseJob(sent, '/there')).toEqual({ version: 1, graph: DIGEST, ...taskUnder('/there') });
  await expectFailure(
    () => jobOf(DIGEST, taskUnder('/absent/here2'), '/absent/here'),
    'invalid_argument',
    /outside the root/,
  );
  await expectFailure(
    () => parseJob({ ...sent, graph: '../code.mjs' }, '/'),
    'invalid_argument',
    /graph must be a digest/,
  );
  await expectFailure(
    () => parseJob({ ...sent, item: { ...sent.item, name: 'x/../../a.png' } }, '/'),
    'invalid_argument',
    /name/,
  );
  await expectFailure(() => parseJob({ ...sent, version: 2 }, '/'), 'invalid_data', /version/);
});

/** The value with one member, at any depth, replaced by anything. */
function damaged(value: any): fc.Arbitrary<unknown> {
  const members = typeof value === 'object' ? Object.keys(value) : [];
  const replace = (key: string) =>
    damaged(value[key]).map((member) => Object.assign(structuredClone(value), { [key]: member }));
  return fc.oneof(fc.jsonValue({ maxDepth: 2 }), ...members.map(replace));
}

test('a damaged job is refused, or has the right types', () => {
  fc.assert(
    fc.property(damaged(jobOf(DIGEST, taskUnder('/r'), undefined)), (data) => {
      const job = outcomeOf(() => parseJob(data, '/r'));
      if (typeof job === 'string') return;
      const texts = [
        job.graph,
        job.batch.out,
        ...Object.values(job.item),
        ...job.batch.values.flat(),
        ...job.batch.images.flat(),
      ];
      expect(new Set(texts.map((each) => typeof each))).toEqual(new Set(['string']));
    }),
    runs(2000),
  );
});

test('a receipt that is damaged or cut short counts as none', () => {
  const receipt = { version: 1, name: 'a.png', source: '../a.png', key: DIGEST, results: { 'a.png': '3 4' } };
  const text = JSON.stringify(receipt);
  expect(parseReceipt(`\uFEFF${text}\r\n`)).toEqual(receipt);
  for (let length = 0; length < text.length; length++) expect(parseReceipt(text.slice(0, length))).toBeUndefined();
  fc.assert(
    fc.property(damaged(receipt), (data) => {
      const { name, source, results } = parseReceipt(JSON.stringify(data)) ?? receipt;
      expect([typeof name, typeof source, results instanceof Object]).toEqual(['string', 'string', true]);
    }),
    runs(1000),
  );
});
