// The code and the links of the README and the manual.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import sharp from 'sharp';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { BLOCKS, commandOf, createProject, PAGES } from '../../scripts/manual/blocks.js';
import { longTest, sampled } from '../support/helpers.js';
import { serveFolder } from '../support/vite-page.js';

const folder = await createProject();
afterAll(() => rmSync(folder, { recursive: true }));
const write = (name: string, text: string) => writeFileSync(join(folder, name), text);
const run = ([program, ...args]: string[]) => spawnSync(program, args, { cwd: folder, encoding: 'utf8' });
const node = (...args: string[]) => run([process.execPath, ...args]);
const commandFor = (name: string) => commandOf(BLOCKS.find(({ file }) => file === name))!;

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

test.each(sampled(24, BLOCKS.filter(commandOf)).map(({ file }) => file))('the example %s runs', (file) => {
  const { status, stderr } = run(commandFor(file));
  // Tools report their progress there.
  expect([status, file.endsWith('.sh') && status === 0 ? '' : stderr]).toEqual([0, '']);
});

test('the recipe for counting finds the 12 coins', () => expect(node('recipe-counting-2.js').stdout).toBe('12\n'));

longTest('every page shows edges on its canvas', async () => {
  for (const block of BLOCKS.filter(({ code }) => code.startsWith('npx esbuild'))) run(commandOf(block)!);
  const { page, url, problems, close } = await serveFolder(folder);
  onTestFinished(close);
  const pages = BLOCKS.filter(({ language }) => language === 'html');
  expect(pages.length).toBeGreaterThanOrEqual(4);
  for (const { file } of pages) {
    await page.goto(url + file);
    const shown = async () => {
      const [{ min, max, mean }] = (await sharp(await page.locator('canvas').screenshot()).stats()).channels;
      return { file, min, max, isMostlyBlack: mean < 64 };
    };
    await expect.poll(shown, { timeout: 60_000 }).toEqual({ file, min: 0, max: 255, isMostlyBlack: true });
    expect(await page.evaluate('crossOriginIsolated')).toBe(true);
  }
  expect(problems).toEqual([]);
});

longTest('the route for Next.js answers with an image', () => {
  const request = "new Request('http://localhost/', { method: 'POST', body: fs.readFileSync('photo.jpg') })";
  const program = `const { POST } = await import('./route.js'); fs.writeFileSync(1, (await (await POST(${request})).text()).slice(1, 4));`;
  expect(node('--input-type=module', '--eval', program)).toMatchObject({ stdout: 'PNG', stderr: '' });
});

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (path: string) =>
    Array.from(readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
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
