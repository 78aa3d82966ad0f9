// The code and the links of the README and the manual.
import { spawnSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { transformSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { ffmpeg, pattern } from '../support/ffmpeg.js';
import { longTest, sampled } from '../support/helpers.js';
import { PHOTOGRAPH } from '../support/photograph.js';

const PAGES = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []))];
const BLOCKS = PAGES.flatMap((page) =>
  Array.from(readFileSync(page, 'utf8').matchAll(/^```(?:ts|js)\r?\n([^]*?)^```/gm), ([, code], index) => ({
    name: `${basename(page, '.md')}-${index + 1}`,
    code,
  })),
);

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));
const write = (name: string, text: string) => writeFileSync(join(folder, name), text);
const node = (...args: string[]) => spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });

mkdirSync(join(folder, 'node_modules'));
symlinkSync(resolve('.'), join(folder, 'node_modules', 'fusecv'), 'junction');
symlinkSync(resolve('node_modules/fast-check'), join(folder, 'node_modules', 'fast-check'), 'junction');
copyFileSync(PHOTOGRAPH, join(folder, 'photo.jpg'));
ffmpeg(pattern('64x48', 3), join(folder, 'in.mp4'));
write('package.json', '{ "type": "module" }');

// Later examples go on from the first program.
const SHARED = 'const shared = { pipeline, image };\nObject.assign(globalThis, shared);';
const DECLARED = "declare global { var pipeline: (typeof shared)['pipeline'], image: (typeof shared)['image']; }";
for (const [index, { name, code }] of BLOCKS.entries()) {
  const source = index === 0 ? `${code}\n${SHARED}\n${DECLARED}` : `import './README-1.js';\n${code}`;
  write(`${name}.ts`, source);
  write(`${name}.js`, transformSync(source, { loader: 'ts' }).code);
}

longTest('every example passes the type checker, in a project without the types of the DOM', () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'ES2022',
    module: 'NodeNext',
    lib: ['ES2023', 'ESNext.Disposable'],
    types: ['node'],
    typeRoots: [resolve('node_modules/@types')],
  };
  write('tsconfig.json', JSON.stringify({ compilerOptions, include: ['*.ts'] }));
  expect(node(resolve('node_modules/typescript/bin/tsc'))).toMatchObject({ status: 0, stdout: '' });
});

test.each(sampled(9, BLOCKS).map(({ name }) => name))('the example %s runs', (name) =>
  expect(node(`${name}.js`)).toMatchObject({ status: 0, stderr: '' }),
);

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (path: string) =>
    Array.from(readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm), ([, title]) =>
      title.toLowerCase().replaceAll(' ', '-'),
    );
  const links = PAGES.flatMap((page) =>
    Array.from(readFileSync(page, 'utf8').matchAll(/\]\((?!https:)([^)#\s]*)#?([^)\s]*)\)/g), ([, path, anchor]) => ({
      path: path ? join(dirname(page), path) : page,
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(20);
  expect(
    links.filter(({ path, anchor }) => !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor))),
  ).toEqual([]);
});
