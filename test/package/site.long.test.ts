import { spawnSync } from 'node:child_process';
import {
  cpSync,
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
import { join, resolve } from 'node:path';
import { chromium } from 'playwright';
import { preview } from 'vite';
import { afterAll, afterEach, expect, test } from 'vitest';
import { BROWSER_FLAGS, ensureBrowser } from '../../scripts/browser.js';
import { sidebarOf } from '../../scripts/site/navigation.js';
import { pagesIn } from '../../scripts/site/pages.js';
import { eventually, PAINT_ON_CPU, visitorOf } from './playground-page.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));

function writeAll(root: string, files: Record<string, string>) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(join(root, path, '..'), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return root;
}

/** Sound on GitHub, but each part means something else to Vue or to VitePress. */
const AWKWARD = 'A GArray<Rect> of {{ braces }} and `{{ more }}`, with a size of { width, height }';
const RECIPE = `# Turn it over, in gpu.js & co.

${AWKWARD}

[A folder](../../examples/three), [the playground's source](../../playground/main.js), [a plot](../performance.svg), [home](../../README.md#manual) and [the top](#turn-it-over-in-gpujs--co). ![A flower](../first-program.jpg)

\`\`\`ts
import { flip, GComputation, GMat } from 'fusecv';

const frame = new GMat();
export default new GComputation({ frame }, { over: flip(frame, 'both') });
\`\`\`
`;

// A copy of the project, with one more recipe.
const project = join(folder, 'project');
mkdirSync(project);
for (const name of readdirSync('.').filter((each) => !['.git', 'site'].includes(each)))
  if (['node_modules', 'dist'].includes(name)) symlinkSync(resolve(name), join(project, name), 'junction');
  else cpSync(name, join(project, name), { recursive: true });
writeAll(project, { 'docs/recipes/turn-over.md': RECIPE });

const buildSite = (...args: string[]) =>
  spawnSync(process.execPath, ['scripts/site.js', ...args], {
    cwd: project,
    encoding: 'utf8',
    env: { ...process.env, NODE_ENV: undefined },
  });
const built = buildSite('--base', 'manual');
if (built.status !== 0) throw new Error(built.stdout + built.stderr);

// A plain host, which sends no header of its own.
const outDir = join(project, 'site');
const server = await preview({
  configFile: false,
  base: '/manual/',
  appType: 'mpa',
  logLevel: 'silent',
  build: { outDir },
  preview: { host: '127.0.0.1', port: 0, cors: false },
});
const [url] = server.resolvedUrls!.local;
const browser = await chromium.launch({ executablePath: ensureBrowser(), args: [...BROWSER_FLAGS, ...PAINT_ON_CPU] });
const [page, problems] = [await browser.newPage(), [] as string[]];
page.setDefaultTimeout(60_000);
page.on('pageerror', (error) => problems.push(error.message));
page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
page.on(
  'request',
  (request) => /^http/.test(request.url()) && !request.url().startsWith(url) && problems.push(request.url()),
);
afterEach(() => expect(problems.splice(0)).toEqual([]));
afterAll(async () => {
  await browser.close();
  await server.close();
});

const filesIn = (root: string, extension: string) =>
  readdirSync(root, { recursive: true, encoding: 'utf8' })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => name.endsWith(extension));

test('every link in the site leads to a file, and to a heading in it', () => {
  const texts = new Map(filesIn(outDir, '.html').map((name) => [name, readFileSync(join(outDir, name), 'utf8')]));
  const broken = [...texts].flatMap(([name, text]) =>
    Array.from(
      text.matchAll(/<\w[^<>]* (?:href|src)="(?!\w+:)([^"]*)"/g),
      ([, link]) => new URL(link, url + name),
    ).flatMap(({ href, pathname, hash }) => {
      const path = decodeURI(pathname).replace(/\/$/, '/index.html').replace('/manual/', '');
      const hasHeading =
        !hash || hash.startsWith('#preset=') || texts.get(path)?.includes(` id="${decodeURI(hash.slice(1))}"`);
      return href.startsWith(url) && existsSync(join(outDir, path)) && hasHeading ? [] : `${name}: ${href}`;
    }),
  );
  expect([texts.size > 25, broken]).toEqual([true, []]);
});

test('the README is the home page, and its sidebar has each page once', async () => {
  await page.goto(url);
  expect(await page.locator('h1').innerText()).toMatch(/^fusecv/);
  const links = await page.locator('.VPSidebar a').evaluateAll((all) => all.map((each) => each.getAttribute('href')));
  const pages = filesIn(join(project, 'docs'), '.md').map((name) =>
    name.replace(/(README|index)\.md$/, '').replace(/md$/, 'html'),
  );
  expect(links.sort()).toEqual(pages.map((name) => `/manual/docs/${name}`).sort());
});

test('the search finds an op first, and finds one by its name in OpenCV or by an option', async () => {
  await page.getByRole('button', { name: 'Search' }).click();
  const firstThree = () =>
    page.locator('.result').evaluateAll((all) =>
      all
        .slice(0, 3)
        .map((each) => each.getAttribute('href'))
        .join(),
    );
  for (const [query, expected] of [
    ['blur', /^[^,]*reference\/filters.html#blur,/],
    ['bitwise_and', /#bitwiseand/],
    ['sigmaY', /#gaussianblur/],
  ] as const) {
    await page.locator('#localsearch-input').fill(query);
    await eventually(firstThree).toMatch(expected);
  }
  await page.locator('#localsearch-input').fill('adaptiveThreshold');
  await page.locator('.result[href$="#adaptivethreshold"]').first().click();
  await eventually(() => page.locator('#adaptivethreshold').isVisible()).toBe(true);
});

test('a page reads as on GitHub, and shows the source that it links to', async () => {
  await page.goto(`${url}docs/recipes/turn-over.html`);
  expect(await page.locator('.vp-doc p').first().innerText()).toBe(AWKWARD.replaceAll('`', ''));
  await page.getByRole('link', { name: 'A folder', exact: true }).click();
  await page.getByRole('link', { name: 'index.html' }).click();
  await eventually(() => page.locator('.vp-doc pre').allTextContents()).toEqual([
    readFileSync('examples/three/index.html', 'utf8').trimEnd(),
  ]);
});

test('a recipe opens in the playground, which needs nothing of its host', async () => {
  const { code, editor, fact, levels, recompiling, text, write } = visitorOf(page);
  await page.goto(`${url}docs/recipes/turn-over.html`);
  await page.getByRole('link', { name: 'Open in the playground' }).click();
  await eventually(() => text('output-caption')).toBe('960x600 u8x3');
  expect([await page.locator('#preset :checked').textContent(), (await levels())[0] > 200]).toEqual([
    'Turn it over, in gpu.js & co.',
    true,
  ]);
  expect(RECIPE).toContain(await code());
  await recompiling(() => page.locator('#backend').selectOption('webgpu'));
  expect(await fact('Backend')).toBe('webgpu');
  await write("import { flip, GMat } from 'fusecv';\nflip(new GMat(), 'over');");
  await eventually(() => text('error')).toMatch(/^Line 2: flip: /);
  await eventually(() => editor.locator('.cm-lintRange-error').allTextContents()).toEqual(["'over'"]);
  await page.getByRole('link', { name: 'Test your GPU' }).click();
  await page.getByRole('link', { name: 'Playground' }).click();
  await page.getByRole('link', { name: 'Manual' }).click();
  await page.waitForURL(url);
});

test.each(['', 'docs/performance.html', 'docs/reference/filters.html'])('the page /%s fits a phone', async (path) => {
  await page.setViewportSize({ width: 360, height: 740 });
  await page.goto(url + path);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
});

test('the build replaces no folder that is not a site, and refuses an unknown option', () => {
  expect(buildSite('--out', 'docs')).toMatchObject({ status: 2, stderr: expect.stringContaining('is not a site') });
  expect(buildSite('--bass')).toMatchObject({ status: 2, stderr: expect.stringContaining('--bass') });
  expect(existsSync(join(project, 'docs/guide.md'))).toBe(true);
});

test("the sidebar follows the README's tables, and then the folders", async () => {
  const table = (head: string, ...rows: string[]) =>
    `| ${head} |\n| - |\n${rows.map((row) => `| ${row} |\n`).join('')}\n`;
  const root = writeAll(join(folder, 'small'), {
    'README.md': `# Name\n\n## Manual\n\n${table('Page', '[b](docs/b.md#b), [a](docs/a.md)')}### Look up\n\n${table('Page', '[ops](docs/ops.md)', '[how](docs/how/)')}## Other\n\n${table('Page', '[c](docs/c.md)')}`,
    ...Object.fromEntries(
      ['a', 'b', 'c', 'ops/x', 'ops/y', 'how/z', 'extra/w'].map((name) => [`docs/${name}.md`, `# \`${name}\``]),
    ),
    'docs/ops.md': '# Ops\n\n[y](ops/y.md) [a](a.md)',
  });
  const outline = ({ text, items }: any): unknown => (items ? { [text]: items.map(outline) } : text);
  expect(sidebarOf((await pagesIn(root)).pages).map(outline)).toEqual([
    { Manual: ['b', 'a'] },
    { 'Look up': [{ Ops: ['ops/y', 'ops/x'] }, { How: ['how/z'] }] },
    { More: ['c', { Extra: ['extra/w'] }] },
  ]);
  writeAll(root, { 'docs/c.md': '[gone](../src/gone.ts)' });
  await expect(pagesIn(root)).rejects.toThrow('docs/c.md links to src/gone.ts, which is not in the project.');
});
