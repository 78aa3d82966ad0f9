import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import sharp from 'sharp';
import { afterAll, afterEach, expect, onTestFinished, test } from 'vitest';
import { presetsIn } from '../../playground/build/presets.js';
import { pack } from '../../playground/links.js';
import { ffmpeg, pattern } from '../support/ffmpeg.js';
import { serveFolder } from '../support/vite-page.js';
import { eventually, PAINT_ON_CPU, programOf, telling, visitorOf } from './playground-page.js';

const { page, url, problems, close } = await serveFolder('playground', { flags: PAINT_ON_CPU });
afterAll(close);
afterEach(() => expect(problems.filter((text) => !/Performance/.test(text))).toEqual([]));
page.setDefaultTimeout(60_000);
await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
await page.goto(url);

const { click, code, drop, editor, fact, levels, recompiling, text, write } = visitorOf(page);
const choose = (id: string, value: string) => page.locator(`#${id}`).selectOption(value);
const typeErrors = () => page.locator('.cm-lintRange-error').allTextContents();
const follow = async (shared: object) => page.goto(`${url}#code=${await pack(shared)}`);
const frames = () => page.locator('iframe').count();

test('a slider compiles nothing', async () => {
  await eventually(() => fact('A frame')).toMatch(/^[\d.]+ ms$/);
  const [, mean] = await levels();
  await page.getByLabel('level', { exact: true }).fill('120');
  await eventually(async () => (await levels())[1]).toBeLessThan(0.7 * mean);
  expect(await fact('Compilations')).toBe('1');
});

test('backends and fusion change the code, but not the pixels', async () => {
  const before = await levels();
  await recompiling(() => choose('backend', 'webgl'));
  expect([await fact('Backend'), await levels()]).toEqual(['webgl', before]);
  await page.locator('#kernel').selectOption({ index: 1 });
  expect(await text('code')).toMatch(/^#version 300 es/);
  await recompiling(() => choose('backend', 'wasm'));
  await recompiling(() => page.locator('#fuse').uncheck());
  expect([Number(await fact('Kernels')) > 5, await levels()]).toEqual([true, before]);
  await recompiling(() => page.locator('#fuse').check());
});

test('WebGPU gives those pixels too, and the reference a small frame', async () => {
  const before = await levels();
  await recompiling(() => choose('backend', 'webgpu'));
  expect([await fact('Backend'), await levels()]).toEqual(['webgpu', before]);
  expect(await text('code')).toContain('@compute');
  await recompiling(() => choose('backend', 'reference'));
  expect([await fact('Backend'), await text('output-caption')]).toEqual(['reference', '160x100 u8x1']);
  await recompiling(() => choose('backend', 'wasm'));
});

test('a click shows an intermediate image', async () => {
  await click('sobel');
  await eventually(() => text('output-caption')).toContain('i16x1');
  expect([await page.locator('#shown :checked').textContent(), (await levels())[0] > 50]).toEqual([
    'after sobel',
    true,
  ]);
  await choose('shown', 'edges');
  await eventually(async () => (await levels())[0]).toBe(2);
});

test('the check finds that the backends agree', async () => {
  await click('Check backends');
  await expect.poll(() => text('verdict'), { timeout: 500_000 }).not.toBe('Checking…');
  expect(await text('verdict')).toMatch(/^WebAssembly, WebGL2 on .*SwiftShader.* and WebGPU agree/);
});

const presets = presetsIn(resolve('.')).filter(({ id }) => id !== 'edges');

/** The colour of a canvas at a place. */
const colourOf = (id: string, x: number, y: number) =>
  page.evaluate<number[]>(`[...document.getElementById('${id}').getContext('2d').getImageData(${x}, ${y}, 1, 1).data]`);

/** What some presets must find in their samples. */
const FINDINGS: Record<string, () => Promise<void>> = {
  'recipes/counting': () => eventually(() => fact('count')).toBe('14'),
  async 'recipes/face-blurring'() {
    // A pupil is gone, and a shirt is as it was.
    await eventually(() => colourOf('output', 480, 500)).toEqual([0xe0, 0xa8, 0x2e, 255]);
    expect([(await colourOf('input', 204, 250))[0], (await colourOf('output', 204, 250))[0] > 120]).toEqual([
      0x22,
      true,
    ]);
  },
};

test.each(presets)('the preset $title runs on its sample', async ({ id, sample = 'Still life' }) => {
  await recompiling(() => choose('preset', id));
  await eventually(() => text('input-caption')).toContain(sample);
  await eventually(async () => (await levels())[0]).toBeGreaterThan(1);
  await FINDINGS[id]?.();
  expect(await page.locator('#error').isHidden()).toBe(true);
});

test('it takes dropped images, and explains other files', async () => {
  const background = { r: 200, g: 100, b: 50 };
  const png = await sharp({ create: { width: 30, height: 20, channels: 3, background } })
    .png()
    .toBuffer();
  await drop('notes.txt', 'text/plain', Uint8Array.of(1));
  await eventually(() => text('verdict')).toMatch(/^That source cannot be opened/);
  await drop('brown.png', 'image/png', png);
  await eventually(() => text('input-caption')).toBe('30x20 · brown.png');
  await recompiling(() => choose('preset', 'recipes/counting'));
  expect(await text('input-caption')).toBe('30x20 · brown.png');
});

// Grey is 0.299 * 200 + 0.587 * 100 + 0.114 * 50, rounded.
test.each([
  ['new GMat()', '[200, 100, 50]'],
  ["new GMat('u8', 1)", '124'],
  ["new GMat('u8', 2)", '[124, 255]'],
  ["new GMat('u8', 4)", '[200, 100, 50, 255]'],
  ["new GMat('u16', 3)", '[51400, 25700, 12850]'],
  ["new GMat('f32', 1)", '0.48627'],
  ['new GFrame()', '[200, 100, 50]'],
])('TypeScript with %s gets the frame in that format', async (placeholder, colour) => {
  await write(`import { fromFrame, GComputation, GFrame, GMat, mean, type GScalar } from 'fusecv';
const frame = ${placeholder};
const colour: GScalar = await mean(frame instanceof GFrame ? fromFrame(frame, 'rgb') : frame);
export default new GComputation({ frame }, { colour });`);
  await eventually(async () => (await fact('colour')) ?? text('error')).toBe(colour);
});

test('a program gives values to its other inputs', async () => {
  await write(
    programOf(
      'const [other, by, more] = [new cv.GMat(), new cv.GScalar(), new cv.GScalar()];',
      "export const inputs = { other: new cv.Mat({ width: 2, height: 1, depth: 'u8', channels: 1 }, Uint8Array.of(3, 4)), by: 10 };",
      'export default new cv.GComputation({ frame, other, by, more }, { total: cv.sum(cv.add(cv.mul(other, by), more)) });',
    ),
  );
  await eventually(async () => (await fact('total')) ?? text('error')).toBe('72');
  expect(await page.locator('#sliders span').allTextContents()).toEqual(['more']);
});

const exporting = (inputs: string) => `export default new cv.GComputation({ ${inputs} }, { frame });`;
test.each([
  [programOf('cv.gaussianBlur(frame, 4);'), /^Line 3: gaussianBlur: ksize/],
  ["throw new Error('<img src=x>');", /^Line 1: <img src=x>$/],
  [
    programOf(
      'const sum = cv.add(frame, cv.pyrDown(frame));',
      'export default new cv.GComputation({ frame }, { sum });',
    ),
    /^Line 3: add: b must be 30x20/,
  ],
  ['\nconst = 1;', /^Line 2: Unexpected token$/],
  ["import { readImage } from 'fusecv/node';\nreadImage();", /^Line 1: The playground cannot import 'fusecv\/node'/],
  ["import { blurr } from 'fusecv';\nblurr();", /^Line 2: 'fusecv' has no export named blurr/],
  [
    "import { loadModel } from 'fusecv/infer';\nawait loadModel('a.onnx');",
    /^Line 2: The playground cannot load a model/,
  ],
  ['export default 1;', /^The program must export a pipeline/],
  [programOf(exporting('photo: frame')), /^The pipeline must have an image input named frame/],
  [programOf(exporting('frame, other: new cv.GMat()')), /^The playground has nothing for the input other/],
  [programOf('export const sliders = { a: {} };', exporting('frame')), /^sliders.a must name a GScalar input/],
  [programOf('export const inputs = { a: 1 };', exporting('frame')), /^inputs.a must name an input/],
  [
    programOf('export const sliders = { a: { least: 1 } };', exporting('frame, a: new cv.GScalar()')),
    /^sliders.a takes/,
  ],
  [programOf("setTimeout(() => { throw new Error('late'); }, 50);", exporting('frame')), /^Line 3: late$/],
] as const)('an error shows in place (%#)', async (program, message) => {
  await write(program);
  await eventually(() => text('error')).toMatch(message);
  expect(await page.locator('.failed-line').count()).toBe(message.source.includes('Line') ? 1 : 0);
});

test('the editor marks type errors, and completes a name with its import', async () => {
  // Nothing that is typed into a link's program runs, which spares these tests the work.
  await follow({ code: '', backend: 'wasm' });
  await page.locator('#prompt').waitFor();
  await write("import { cvtColor, GMat } from 'fusecv';\ncvtColor(new GMat('u8', 1), 'rgba2gray');\n");
  await eventually(typeErrors).toEqual(["'rgba2gray'"]);
  await editor.pressSequentially('medianB');
  await page.getByRole('option', { name: 'medianBlur' }).click();
  await eventually(code).toMatch(/^import { cvtColor, GMat, medianBlur } from 'fusecv';\n.*\nmedianBlur$/);
});

test('the editor completes strings and options, and explains a name', async () => {
  await write(programOf(''));
  await editor.pressSequentially("cv.cvtColor(frame, 'rgb2h");
  await page.getByRole('option', { name: 'rgb2hsv', exact: true }).click();
  await editor.press('End');
  await editor.pressSequentially(';\ncv.gaussianBlur(frame, 0, { sig');
  await page.getByRole('option', { name: 'sigmaY' }).click();
  expect(await code()).toMatch(/cvtColor\(frame, 'rgb2hsv'\);\ncv.gaussianBlur\(frame, 0, { sigmaY ?}\)$/);
  await editor.getByText('gaussianBlur').hover();
  await eventually(() => page.locator('.cm-tooltip-hover .help p').textContent()).toMatch(/Gaussian/);
});

test('no preset has a type error', async () => {
  // The editor draws only the lines in view.
  await page.setViewportSize({ width: 1280, height: 1500 });
  onTestFinished(() => page.setViewportSize({ width: 1280, height: 720 }));
  for (const [index, preset] of presetsIn(resolve('.')).entries()) {
    await write(`${preset.code}\nunknown${index};`);
    await eventually(typeErrors).toEqual([`unknown${index}`]);
  }
});

test('work lasts through another preset and a reload, and Reset gives the preset back', async () => {
  await choose('preset', 'sharpen');
  await write(telling('42'));
  await choose('preset', 'edges');
  await eventually(() => page.getByLabel('Value of level').inputValue()).toBe('120');
  await choose('preset', 'sharpen');
  await page.reload();
  await eventually(() => fact('value')).toBe('42');
  expect([await code(), await page.locator('#backend').inputValue()]).toEqual([telling('42'), 'wasm']);
  await click('Reset');
  expect(await code()).toBe(presets.find(({ id }) => id === 'sharpen')!.code);
});

test('a link carries a program, which runs only after a click', async () => {
  await write(telling("'shared'"));
  await click('Share');
  await eventually(() => text('verdict')).toMatch(/^The link is copied/);
  const link = await page.evaluate<string>('navigator.clipboard.readText()');
  await click('Reset');
  await page.goto(link);
  await eventually(() => text('prompt')).toMatch(/^This program came from a link/);
  expect(await code()).toBe(telling("'shared'"));
  await editor.press('Space');
  await page.locator('#fuse').uncheck();
  await click('Check backends');
  await page.waitForTimeout(800);
  expect([await frames(), await page.evaluate('JSON.stringify(localStorage)')]).toEqual([
    0,
    expect.not.stringContaining('shared'),
  ]);
  await click('Run');
  await eventually(() => fact('value')).toBe('"shared"');
  expect([page.url(), await page.locator('iframe').getAttribute('sandbox')]).toEqual([url, 'allow-scripts']);
});

test.each(['wasm', 'webgpu'])('on %s, a program has no origin, storage or network', async (backend) => {
  const requests: unknown[] = [];
  const headers = { 'access-control-allow-origin': '*', 'cross-origin-resource-policy': 'cross-origin' };
  const server = createServer((request, response) => {
    requests.push(request.url);
    response.writeHead(200, { ...headers, 'content-type': 'text/javascript' }).end();
  });
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => void server.close());
  const own = `'http://127.0.0.1:${(server.address() as AddressInfo).port}/'`;
  const attempts = [
    'parent.document',
    'localStorage.length',
    "indexedDB.open('a')",
    `fetch(${own})`,
    `importScripts(${own})`,
  ];
  const program = telling(
    "[origin, crossOriginIsolated, ...outcomes.map(({ status }) => status)].join(' ')",
    `const outcomes = await Promise.allSettled([${attempts.map((attempt) => `async () => ${attempt}`).join()}].map((each) => each()));`,
  );
  await follow({ code: program, backend });
  await click('Run');
  // Isolation gives wasm its threads.
  await eventually(() => fact('value')).toBe(`"null ${backend === 'wasm'}${' rejected'.repeat(attempts.length)}"`);
  expect(requests).toEqual([]);
  await page.evaluate(`fetch(${own})`);
  expect(requests).toEqual(['/']);
});

test('a link is held again after a reload, opens no camera, and leaves nothing to the next program', async () => {
  await follow({ code: telling('1', 'globalThis.mark = 1;'), backend: 'wasm', sample: 'Camera', values: 7 });
  await page.reload();
  await eventually(() => text('input-caption')).toContain('Still life');
  expect(await frames()).toBe(0);
  await click('Run');
  await eventually(() => fact('value')).toBe('1');
  const kept = await page.locator('#preset').inputValue();
  await choose('preset', 'sharpen');
  await write(telling('typeof mark'));
  await eventually(() => fact('value')).toBe('"undefined"');
  await choose('preset', kept);
  await eventually(() => fact('value')).toBe('1');
  page.once('dialog', (dialog) => void dialog.accept());
  await click('Delete');
  expect(await page.locator('#preset option').allTextContents()).not.toContain(kept);
});

test('an address that is damaged is explained, and the work stays', async () => {
  const before = await code();
  await page.goto(`${url}#code=${(await pack({ code: telling('1') })).slice(0, -9)}`);
  await eventually(() => text('verdict')).toMatch(/cut short/);
  await page.goto(`${url}#preset=nothing`);
  await page.reload();
  await eventually(() => text('verdict')).toBe('There is no preset "nothing".');
  expect(await code()).toBe(before);
});

test('a program that never ends can be stopped, or replaced', async () => {
  await write('await new Promise(() => {});');
  await click('Stop');
  expect(await frames()).toBe(0);
  await write('for (;;);');
  await click('Run');
  await eventually(() => text('prompt')).toMatch(/still running/);
  await write(telling('2'));
  await eventually(() => fact('value')).toBe('2');
  await eventually(() => text('prompt')).toBe('');
});

test('it works where the browser keeps nothing, and says so', async () => {
  await page.evaluate("Storage.prototype.setItem = () => { throw new DOMException('full', 'QuotaExceededError'); }; 0");
  await write(telling('3'));
  await choose('preset', 'canny');
  await choose('preset', 'edges');
  await eventually(() => fact('value')).toBe('3');
  expect(await page.locator('#unsaved').isVisible()).toBe(true);
});

test('it takes the camera and dropped videos', async () => {
  await choose('source', 'Camera');
  await eventually(() => text('input-caption')).toContain('Camera');
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  ffmpeg(pattern('64x48', 5), join(folder, 'clip.webm'));
  await drop('clip.webm', 'video/webm', readFileSync(join(folder, 'clip.webm')));
  await eventually(() => text('input-caption')).toBe('64x48 · clip.webm');
});

test('it fits a phone', async () => {
  await page.setViewportSize({ width: 360, height: 740 });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
});
