// The built command, in processes of its own.
import { cpSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { unary } from '../infer/onnx.js';
import { described, ffmpeg, pattern, rawFrames } from '../support/ffmpeg.js';
import { longTest } from '../support/helpers.js';
import { ADD, COMMAND, GATE, GATED, INVERT, moduleOf, pgm, until, workspace } from './workspace.js';

const FINE = { status: 0, stderr: '' };

test('a batch names a bad file and finishes the rest, and the next one does only what has changed', async () => {
  const { fusecv, list, levels, lines, write, versions } = workspace({
    'p.mjs': moduleOf('more: g.add(a, inputs.k), inverse: g.bitwiseNot(a), total: g.sum(a)', 'k: new g.GScalar()'),
    'in/a.pgm': pgm(1, 2),
    'in/sub/b c.pgm': pgm(250),
    'in/bad\x1b\n.pgm': 'P5 9 9 255 ',
  });
  const line = 'run p.mjs in --out out --set k=10 --threads 1';
  expect(await fusecv(line)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^in\/bad\\x1b\\x0a\.pgm: .*cut short\n$/),
    stdout: expect.stringMatching(/^(.* of 3 files.*\n)*2 files done in 0:\d\d, 1 failed\.\n$/),
  });
  expect(list('out')).toEqual([
    'inverse/a.pgm',
    'inverse/sub/b c.pgm',
    'more/a.pgm',
    'more/sub/b c.pgm',
    'results.jsonl',
  ]);
  expect(['more/a', 'more/sub/b c', 'inverse/a'].map((name) => levels(`out/${name}.pgm`))).toEqual([
    [11, 12],
    [255],
    [254, 253],
  ]);
  const before = versions('out/more');
  write('in/bad\x1b\n.pgm', pgm(7));
  expect(await fusecv(line)).toMatchObject({ ...FINE, stdout: expect.stringMatching(/1 file done .*, 2 skipped/) });
  expect(versions('out/more')).toMatchObject(before);
  expect(lines('out/results.jsonl')).toEqual([
    { input: 'a.pgm', outputs: { total: [3] } },
    { input: 'bad\x1b\n.pgm', outputs: { total: [7] } },
    { input: 'sub/b c.pgm', outputs: { total: [250] } },
  ]);
});

test('explain prints the plan of a saved graph, in the encoding of any shell', async () => {
  const { fusecv } = workspace({ 'p.json': Buffer.from(`\uFEFF${ADD}`, 'utf16le') });
  expect(await fusecv('explain p.json --size 64x48')).toMatchObject({
    ...FINE,
    stdout: expect.stringMatching(/^Input "a": 64x48 u8x3\nPlan for wasm: 1 kernel[^]*wasm: add\n$/),
  });
});

test('it has a version and a help', async () => {
  const { fusecv } = workspace();
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await fusecv('--version')).toMatchObject({ ...FINE, stdout: `${version}\n` });
  const { stdout } = await fusecv('run --help');
  const flagsIn = (text: string) => [...new Set(text.match(/(?<![\w-])--[a-z]+/g))].sort();
  expect(flagsIn(readFileSync('docs/command.md', 'utf8'))).toEqual(expect.arrayContaining(flagsIn(stdout)));
  expect(flagsIn(stdout).length).toBeGreaterThan(15);
});

longTest('explain takes an input, finds a format that fits, and draws', async () => {
  const { fusecv } = workspace({
    'p.mjs': moduleOf('out: g.crop(a, g.boundingRect(g.equalizeHist(a)))'),
    'a.pgm': pgm(0, 9, 9),
  });
  expect((await fusecv('explain p.mjs --dot')).stdout).toMatch(/^digraph/);
  expect((await fusecv('explain p.mjs a.pgm --source')).stdout).toMatch(/^Input "a": 3x1 u8x1[^]*crop[^]*\(func/);
});

longTest.each([
  ['run p.json in --out out --sett k=1', /Unknown option '--sett'; the options are --out/],
  ['run p.json in --out out --set k=1 --backend webgl', /webgl backend cannot run here/],
  ['run p.json in --out out --set k=1 --format mp4', /for videos, but every input is an image/],
  ['run p.json in --out p.json --set k=1', /cannot write to .*p\.json/],
  ['run in/a.pgm in --out out', /cannot load the pipeline .*a\.pgm/],
  ['run slip.mjs in --out out', /nothing is not defined \(at file:.*slip\.mjs:2:/],
  ['explain typo.mjs', /Unexpected token .* \(at .*typo\.mjs:3\)/],
  ['run none.mjs in --out out', /default export must be a GComputation, but is undefined/],
])('%s is refused before anything is written', async (line, message) => {
  const { fusecv, list } = workspace({
    'p.json': ADD,
    'slip.mjs': '\nnothing();',
    'typo.mjs': '\n\n)',
    'none.mjs': '',
    'in/a.pgm': pgm(1),
  });
  expect(await fusecv(line)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
  expect(list('out')).toEqual([]);
});

longTest('whatever goes into a module counts as the pipeline', async () => {
  const prelude = `import { readFileSync } from 'node:fs';
    import { imported } from './helper.mjs';
    const read = Number(readFileSync('number.txt'));`;
  const { fusecv, write, lines, versions, remove } = workspace({
    'p.mjs': moduleOf('sum: g.sum(g.add(a, Number(process.env.K))).map(([sum]) => sum + imported + read)', '', prelude),
    'helper.mjs': 'export const imported = 10;',
    'number.txt': '100',
    'a.pgm': pgm(1),
  });
  const sumWith = async (K: number) => {
    expect(await fusecv('run p.mjs a.pgm --out out -q', [], { K })).toEqual({ ...FINE, stdout: '', signal: null });
    return lines('out/results.jsonl')[0].outputs.sum;
  };
  expect([await sumWith(1), await sumWith(2)]).toEqual([112, 113]);
  const before = versions('out');
  expect([await sumWith(2), versions('out')]).toEqual([113, before]);
  write('helper.mjs', 'export const imported = 20;');
  expect(await sumWith(2)).toBe(123);
  write('number.txt', '200');
  expect(await sumWith(2)).toBe(223);
  // A module that cannot find the package gets the command's own.
  remove('node_modules');
  write('helper.mjs', 'export const imported = 30;');
  expect(await sumWith(2)).toBe(233);
  write('helper.mjs', 'export const imported = 40;');
  expect(await sumWith(2)).toBe(243);
});

longTest("a network's file counts as the pipeline too", async () => {
  const prelude = `import { blobFromImage, infer, loadModel } from 'fusecv/infer';
    const model = await loadModel('model.onnx');`;
  const { fusecv, write, lines } = workspace({
    'p.mjs': moduleOf('y: Object.values(infer(model, blobFromImage(a)))[0]', '', prelude),
    'a.pgm': pgm(3, 4),
  });
  const runWith = async (op: string) => {
    write('model.onnx', unary(op, ['float32', [1, 1, 1, 2]]));
    const { stdout } = await fusecv('run p.mjs a.pgm --out out');
    return [stdout.includes('1 skipped'), lines('out/results.jsonl')[0].outputs.y.data];
  };
  expect(await runWith('Abs')).toEqual([false, [3, 4]]);
  expect(await runWith('Abs')).toEqual([true, [3, 4]]);
  expect(await runWith('Neg')).toEqual([false, [-3, -4]]);
});

longTest('runs into one folder share its lines, but a file that fails or has gone has none', async () => {
  const { fusecv, write, remove, lines } = workspace({
    'p.mjs': moduleOf('total: g.sum(a)'),
    ...Object.fromEntries([1, 2, 3, 4].map((level) => [`${level}.pgm`, pgm(level)])),
  });
  await fusecv('run p.mjs 1.pgm 2.pgm 3.pgm --out out --threads 1');
  remove('2.pgm');
  write('3.pgm', '');
  await fusecv('run p.mjs 3.pgm 4.pgm --out out --threads 1');
  expect(lines('out/results.jsonl').map(({ input }) => input)).toEqual(['1.pgm', '4.pgm']);
});

longTest('files get the format of their placeholder, and a second image comes by --set', async () => {
  const { fusecv, at, write } = workspace({
    'p.mjs': moduleOf('out: g.add(a, inputs.b)', "a: new g.GMat('u16', 3), b: new g.GMat('u16', 3)"),
    'a.pgm': pgm(1, 2),
    'b.pgm': pgm(10, 20),
  });
  const samples = async () => {
    expect(await fusecv('run p.mjs a.pgm --out out --set b=b.pgm --format png')).toMatchObject(FINE);
    const bytes = await sharp(readFileSync(at('out/a.png')))
      .toColourspace('rgb16')
      .raw({ depth: 'ushort' })
      .toBuffer();
    return [...new Uint16Array(new Uint8Array(bytes).buffer)].map((sample) => sample / 257);
  };
  expect(await samples()).toEqual([11, 11, 11, 22, 22, 22]);
  write('b.pgm', pgm(0, 1));
  expect(await samples()).toEqual([1, 1, 1, 3, 3, 3]);
  expect((await fusecv('run p.mjs a.pgm --out out --set b=b.pgm --format jpg')).stderr).toMatch(
    /^a\.pgm: output "out": .*--format tiff/,
  );
});

longTest('videos keep their sound, several outputs stay in step, and a playlist is refused', async () => {
  const { fusecv, at, list, lines, write } = workspace({
    'p.mjs': moduleOf('inverse: g.bitwiseNot(a), before: g.delay(a), total: g.sum(a)', "a: new g.GMat('u8', 1)"),
    'in/list.mp4': "ffconcat version 1.0\nfile 'a.mkv'\n",
  });
  ffmpeg(`-f lavfi -i sine=duration=1 ${pattern('32x24', 12)} -pix_fmt gray -c:v ffv1 -c:a flac`, at('in/a.mkv'));
  write('in/cut.mkv', readFileSync(at('in/a.mkv')).subarray(0, -3000));
  const { status, stderr } = await fusecv('run p.mjs in --out out --codec ffv1 --format mkv --threads 1');
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^in\/cut\.mkv: [^]*^in\/list\.mp4: it is a playlist/m)]);
  expect(list('out')).toEqual(['before/a.mkv', 'inverse/a.mkv', 'results.jsonl']);
  const [frames, size] = [rawFrames(at('in/a.mkv'), 'gray'), 32 * 24];
  expect(rawFrames(at('out/inverse/a.mkv'), 'gray')).toEqual(frames.map((level) => 255 - level));
  expect(rawFrames(at('out/before/a.mkv'), 'gray').subarray(size)).toEqual(frames.subarray(0, -size));
  expect(described(at('out/before/a.mkv'))).toMatch(/Audio: flac/);
  expect(lines('out/results.jsonl')).toEqual(
    Array.from({ length: 12 }, (_, index) => ({
      input: 'a.mkv',
      index,
      timestamp: 40_000 * index,
      outputs: { total: [frames.subarray(size * index, size * (index + 1)).reduce((sum, level) => sum + level)] },
    })),
  );
});

longTest('a pipeline of frames takes videos and images, and an opaque GIF has no alpha', async () => {
  const { fusecv, at, write } = workspace({
    'frames.mjs': moduleOf("out: g.toFrame(g.bitwiseNot(g.fromFrame(a, 'rgb')), 'i420')", 'a: new g.GFrame()'),
    'invert.mjs': INVERT,
    'in/a.ppm': 'P3 2 2 255 0 0 0 0 0 0 0 0 0 0 0 0 ',
  });
  write('in/b.y4m', ffmpeg('-f lavfi -i color=black:size=16x16 -frames:v 3 -f yuv4mpegpipe -'));
  ffmpeg('-f lavfi -i color=black:size=16x16 -frames:v 3', at('c.gif'));
  expect(await fusecv('run frames.mjs in --out out --threads 1')).toMatchObject(FINE);
  expect(await fusecv('run invert.mjs c.gif --out out')).toMatchObject(FINE);
  for (const [name, pixels] of Object.entries({ 'a.ppm': 4, 'b.y4m': 768, 'c.gif': 768 }))
    expect([...rawFrames(at(`out/${name}`), 'rgba')].filter((level) => level > 250).length).toBe(4 * pixels);
});

longTest('a file that crashes its process, or never ends, costs only itself', async () => {
  const fate =
    "a.map(({ data: [level] }) => level === 2 ? process.kill(process.pid, 'SIGKILL') : level === 4 ? new Promise(() => {}) : level)";
  const { fusecv, list } = workspace({
    'p.mjs': moduleOf(`out: g.bitwiseNot(a), fate: ${fate}`),
    ...Object.fromEntries([1, 2, 3, 4, 5].map((level) => [`in/${level}.pgm`, pgm(level)])),
  });
  const { status, stderr } = await fusecv('run p.mjs in --out out --threads 1');
  expect([status, ...stderr.trim().split('\n').sort()]).toEqual([
    1,
    expect.stringMatching(/^in\/2.*SIGKILL/),
    expect.stringMatching(/^in\/4.*exited/),
  ]);
  expect([list('out'), list('out/.fusecv/drafts')]).toEqual([['1.pgm', '3.pgm', '5.pgm', 'results.jsonl'], []]);
});

longTest.each(['SIGINT', 'SIGKILL'] as const)(
  'after %s, all that is there is whole, and the next run goes on',
  async (signal) => {
    const { start, fusecv, list, lines, levels, versions, remove } = workspace({
      'p.mjs': GATED,
      'gate.mjs': GATE,
      'hold-3': '',
      'hold-4': '',
      ...Object.fromEntries([1, 2, 3, 4, 5].map((level) => [`in/${level}.pgm`, pgm(level)])),
    });
    const line = 'run p.mjs in --out out --threads 1';
    const { killGroup, child, ended } = start(line);
    await until(() => lines('gate.log').includes(3) && list('out').length === 2);
    // Ctrl-C reaches all its processes. A kill reaches one, and the others must notice.
    if (signal === 'SIGINT') killGroup(signal);
    else child.kill(signal);
    expect(await ended).toMatchObject({ signal, stderr: '' });
    const before = versions('out');
    expect([Object.keys(before), list('out/.fusecv/drafts')]).toEqual([['1.pgm', '2.pgm'], []]);
    for (const level of [3, 4]) remove(`hold-${level}`);
    expect(await fusecv(line)).toMatchObject({ ...FINE, stdout: expect.stringMatching(/3 files done.*2 skipped/) });
    expect(versions('out')).toMatchObject(before);
    expect([1, 2, 3, 4, 5].flatMap((level) => levels(`out/${level}.pgm`))).toEqual([254, 253, 252, 251, 250]);
  },
);

longTest('a terminal gets one line with the rate and the time left, which goes at the end', async () => {
  const { launch, remove } = workspace({
    'p.mjs': GATED,
    'gate.mjs': GATE,
    'hold-2': '',
    'tty.cjs': 'process.stdout.isTTY = true;',
    'in/1.pgm': pgm(1),
    'in/2.pgm': pgm(2),
  });
  const { output, ended } = launch(
    process.execPath,
    ['-r', './tty.cjs', COMMAND, ...'run p.mjs in --out out'.split(' ')],
    { TERM: 'xterm' },
  );
  await until(() => /█{10}░{10} 1 of 2 files, [\d.]+ files\/s, \d+:\d\d left/.test(output.stdout));
  remove('hold-2');
  expect((await ended).stdout.split('\r\x1b[K').at(-1)).toMatch(/^2 files done in .*\n$/);
});

longTest('it runs on WebGPU', async () => {
  const { fusecv, levels } = workspace({ 'p.mjs': INVERT, 'a.pgm': pgm(1, 2) });
  expect((await fusecv('run p.mjs a.pgm --out out --backend webgpu')).status).toBe(0);
  expect(levels('out/a.pgm')).toEqual([254, 253]);
});

longTest('without its optional peers it runs here, and says what a queue needs', async () => {
  const { at, link, remove, launch, levels } = workspace({ 'p.mjs': INVERT, 'a.pgm': pgm(1) });
  remove('node_modules');
  for (const path of ['package.json', 'dist/bundled'])
    cpSync(path, at(`node_modules/fusecv/${path}`), { recursive: true });
  for (const name of ['immer', '@dagrejs']) link(`node_modules/${name}`, resolve('node_modules', name));
  const installed = (line: string) => launch(at('node_modules/fusecv/dist/bundled/cli.js'), line.split(' ')).ended;
  expect([await installed('run p.mjs a.pgm --out out'), levels('out/a.pgm')]).toMatchObject([FINE, [254]]);
  expect(await installed('worker --queue redis://127.0.0.1:1')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/Run: npm install bullmq ioredis/),
  });
});
