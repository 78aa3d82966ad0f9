// The built package, in processes of its own.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import sharp from 'sharp';
import { afterAll, expect, test } from 'vitest';
import { Mat } from '../../src/index.js';
import { ffmpeg, pattern, rawFrames } from '../support/ffmpeg.js';
import { longTest, matOf } from '../support/helpers.js';
import { call, OUT, sizeOf } from '../support/opencv.js';
import { evaluate } from '../support/process.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));

const node = (args: string[], cwd?: string) =>
  spawnSync(process.execPath, args, { encoding: 'utf8', cwd, env: { ...process.env, INIT_CWD: folder } });

const REPORT = `const compiled = await pipeline.compile({ a: image });
  console.log(compiled.backend, compiled.runSync({ a: image }).out.data.join(), compiled.explain().notes.length);`;

test('every file that exports names is built', () => {
  const targets = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports).flatMap((entry: any) =>
    typeof entry === 'string' ? entry : Object.values(entry),
  );
  expect(targets.filter((target: any) => !existsSync(target))).toEqual([]);
});

test('it runs on wasm with no set-up, and generates no JavaScript', () => {
  expect(evaluate(['--disallow-code-generation-from-strings'], REPORT)).toBe('wasm 1,1,1,1 0');
});

test('without WebAssembly, auto takes the reference and says why, and asking for wasm is an error', () => {
  const code = `delete globalThis.WebAssembly; ${REPORT} await pipeline.compile({ a: image }, { backend: 'wasm' }).catch((error) => console.log(error.code));`;
  expect(evaluate([], code)).toBe('reference 1,1,1,1 1\nbackend_unavailable');
});

test('the core needs only immer and graphlib, and a missing peer gives the install command', () => {
  const modules = join(folder, 'app', 'node_modules');
  mkdirSync(join(modules, '@dagrejs'), { recursive: true });
  for (const file of ['package.json', 'dist']) cpSync(file, join(modules, 'fusecv', file), { recursive: true });
  for (const name of ['immer', '@dagrejs/graphlib'])
    symlinkSync(resolve('node_modules', name), join(modules, name), 'junction');
  const code = `${REPORT} await (await import('fusecv/node')).readImage('x.png').catch((error) => console.log(error.code, error.message));`;
  expect(evaluate([], code, join(folder, 'app'))).toMatch(
    /^wasm 1,1,1,1 0\nmissing_dependency readImage needs sharp\. Run: npm install sharp/,
  );
});

test('the example finds the edges of its photograph', async () => {
  const { stdout, status } = node(['examples/edges.js']);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/Plan for wasm: 1 kernel[^]*807x1024: [\d.]+ ms a frame/),
  ]);
  const pixels = await sharp(join(folder, 'edges.png')).greyscale().raw().toBuffer();
  expect(new Set(pixels)).toEqual(new Set([0, 255]));
  expect(pixels.filter(Boolean).length / pixels.length).toSatisfy((share: number) => share > 0.02 && share < 0.2);
});

test("the example takes the user's files, and explains a missing one", async () => {
  const step = Uint16Array.from({ length: 2 * 20 * 8 }, (_, index) => (index % 2 || index % 40 > 20 ? 65535 : 0));
  await sharp(step, { raw: { width: 20, height: 8, channels: 2 } })
    .toColourspace('grey16')
    .toFile(join(folder, 'in.png'));
  expect(node(['examples/edges.js', 'in.png', 'out.png']).status).toBe(0);
  const pixels = await sharp(join(folder, 'out.png')).greyscale().raw().toBuffer();
  expect([pixels[2], pixels[10], pixels[17]]).toEqual([0, 255, 0]);
  expect(node(['examples/edges.js', 'absent.png'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^readImage: cannot read .*absent\.png.*ENOENT.*\n$/),
  });
});

test('idle workers do not keep the process alive', () => {
  const code = `const large = new Mat({ width: 4000, height: 2000, depth: 'u8', channels: 1 });
    const { out } = await pipeline.apply({ a: large }, { threads: 2 });
    console.log(out.data.every((value) => value === 1));`;
  expect(evaluate([], code)).toBe('true');
});

test('a video that is left half read does not keep the process alive', () => {
  ffmpeg(pattern('320x240', 50), join(folder, 'left.mkv'));
  const code = `const { readVideo } = await import('fusecv/node');
    console.log((await readVideo(${JSON.stringify(join(folder, 'left.mkv'))})[Symbol.asyncIterator]().next()).value.width);`;
  expect(evaluate([], code)).toBe('320');
});

test('the example finds the edges of a video, with a progress bar', () => {
  ffmpeg(`-f lavfi -i color=black:size=64x48,drawbox=x=32:c=white:t=fill -frames:v 12`, join(folder, 'in.mp4'));
  expect(node(['examples/edges.js', 'in.mp4', 'out.mp4'])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/█+ 12 of 12 frames/),
  });
  const pixels = rawFrames(join(folder, 'out.mp4'), 'gray');
  expect([pixels.length, pixels[8] < 9, pixels[32] > 240, pixels[56] < 9]).toEqual([12 * 64 * 48, true, true, true]);
});

test("the motion example's counts are OpenCV's", () => {
  ffmpeg(pattern('160x120', 20, 4), join(folder, 'moving.avi'));
  const { status, stdout } = node(['examples/motion.js', 'moving.avi', 'mask.y4m']);
  const bytes = rawFrames(join(folder, 'moving.avi'), 'gray');
  const frameAt = (index: number) =>
    new Mat(
      { width: 160, height: 120, depth: 'u8', channels: 1 },
      bytes.subarray(19_200 * index, 19_200 * (index + 1)),
    );
  const counts = Array.from({ length: 20 }, (_, index) => {
    const change = call(
      'GaussianBlur',
      call('absdiff', frameAt(index), frameAt(Math.max(index - 1, 0)), OUT),
      OUT,
      sizeOf(5),
      0,
    );
    return call(
      'countNonZero',
      call('dilate', call('threshold', change, OUT, 25, 255, 0), OUT, matOf('u8', Array(5).fill(Array(5).fill(1)))),
    );
  });
  expect(Math.max(...counts)).toBeGreaterThan(0);
  expect([status, stdout.trim().split('\n').slice(1)]).toEqual([
    0,
    counts.map((count, index) => `${index},${(index / 4).toFixed(3)},${count}`),
  ]);
  expect(rawFrames(join(folder, 'mask.y4m'), 'gray').filter(Boolean).length).toBe(
    counts.reduce((sum, count) => sum + count),
  );
});

test('require gives what import gives', () => {
  const code = `const required = (await import('node:module')).createRequire(process.cwd() + '/')('fusecv');
    console.log(required.Mat === Mat, required.Mat.name);`;
  // Older releases of Node 20 and 22 load ES modules by import only.
  if (process.features.require_module) expect(evaluate(['--no-warnings'], code)).toBe('true Mat');
  else expect(evaluate([], `try { ${code} } catch (error) { console.log(error.code); }`)).toBe('ERR_REQUIRE_ESM');
});

longTest.each([
  ['a page', { lib: ['ES2020', 'DOM'], types: [], module: 'ESNext', moduleResolution: 'bundler' }, 'browser'],
  ['Node', { lib: ['ES2022'], types: ['node'], typeRoots: [resolve('node_modules/@types')], module: 'Node16' }, 'node'],
])('the types compile without skipLibCheck, for %s', (_, options, entry) => {
  const root = join(folder, `types-${entry}`);
  mkdirSync(join(root, 'node_modules'), { recursive: true });
  symlinkSync(resolve('.'), join(root, 'node_modules', 'fusecv'), 'junction');
  const imports = ['', `/${entry}`, '/storage', '/linalg', '/fonts'].map(
    (path, at) => `export * as m${at} from 'fusecv${path}';`,
  );
  writeFileSync(join(root, 'index.mts'), imports.join('\n'));
  const compilerOptions = { strict: true, noEmit: true, target: 'ES2020', ...options };
  writeFileSync(join(root, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['index.mts'] }));
  expect(node([resolve('node_modules/typescript/bin/tsc')], root)).toMatchObject({ status: 0, stdout: '' });
});
