import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, afterEach, expect, onTestFinished, test } from 'vitest';
import { PRESETS } from '../../playground/presets.js';
import { ffmpeg, pattern } from '../support/ffmpeg.js';
import { longTest } from '../support/helpers.js';
import { serveFolder } from '../support/vite-page.js';

const { page, url, problems, close } = await serveFolder('playground');
afterAll(close);
afterEach(() => expect(problems.filter((text) => !/Performance/.test(text))).toEqual([]));
await page.goto(url);

const eventually = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 30_000 });
const fact = (name: string) => page.locator(`dt:text-is("${name}") + dd`).textContent();
const text = (id: string) => page.locator(`#${id}`).textContent();
/** The number of levels in the output, and their mean. */
const levels = () =>
  page.evaluate<number[]>(`{
    const { width, height } = document.getElementById('output');
    const reds = document.getElementById('output').getContext('2d').getImageData(0, 0, width, height).data.filter((_, at) => at % 4 === 0);
    [new Set(reds).size, reds.reduce((sum, red) => sum + red, 0) / reds.length];
  }`);

async function recompiling(change: () => Promise<unknown>) {
  const before = Number(await fact('Compilations'));
  await change();
  await eventually(async () => Number(await fact('Compilations'))).toBeGreaterThan(before);
}

test('it starts with edges in one kernel, and a slider compiles nothing', async () => {
  await eventually(() => fact('A frame')).toMatch(/^[\d.]+ ms$/);
  expect([
    await fact('Kernels'),
    await page.locator('#graph .kernel').count(),
    await page.evaluate('crossOriginIsolated'),
  ]).toEqual(['1', 1, true]);
  expect(await text('code')).toContain('v128.load');
  const [count, mean] = await levels();
  expect([count, mean > 3]).toEqual([2, true]);
  await page.getByLabel('level').fill('90');
  await eventually(async () => (await levels())[1]).toBeLessThan(mean / 2);
  expect(await fact('Compilations')).toBe('1');
});

test('backends and fusion change the code, but not the pixels', async () => {
  const before = await levels();
  await recompiling(() => page.locator('#fuse').uncheck());
  expect([Number(await fact('Kernels')) > 5, await levels()]).toEqual([true, before]);
  await recompiling(() => page.locator('#backend').selectOption('webgl'));
  expect([await fact('Backend'), await levels()]).toEqual(['webgl', before]);
  await page.locator('#kernel').selectOption({ index: 1 });
  expect(await text('code')).toMatch(/^#version 300 es/);
  await recompiling(() => page.locator('#backend').selectOption('wasm'));
  await recompiling(() => page.locator('#fuse').check());
});

test('a click shows an intermediate image', async () => {
  await page.getByRole('button', { name: 'sobel' }).first().click();
  await eventually(() => text('output-caption')).toContain('i16x1');
  expect([await text('output-title'), (await levels())[0] > 50]).toEqual(['After sobel', true]);
});

longTest('the check finds that the backends agree', async () => {
  await page.getByRole('button', { name: 'Check backends' }).click();
  await eventually(() => text('verdict')).toMatch(/^WebAssembly and WebGL2 on .*SwiftShader.* agree/);
});

test.each([
  ["const grey = cvtColor(frame, 'rgba2gray');\nreturn gaussianBlur(grey, 4);", /^Line 2: gaussianBlur: ksize/],
  ['\nconst small = pyrDown(frame);\nreturn add(frame, small);', /^Line 3: add: b must be 807x540/],
  ['\nconst = 1;', /^Line 2: /],
  ["throw new Error('<img src=x>');", /^Line 1: <img src=x>$/],
  ['return 1;', /must return an image/],
])('an error shows in place (%#)', async (code, message) => {
  await page.getByLabel('Code of the pipeline').fill(code);
  await eventually(() => text('error')).toMatch(message);
  expect(await page.locator('.cm-lintRange-error').count()).toBe(message.source.includes('Line') ? 1 : 0);
});

test.each(Object.keys(PRESETS).reverse())('the preset %s runs', async (name) => {
  await page.locator('#source').selectOption('Moving shapes');
  await eventually(() => text('input-caption')).toContain('Moving shapes');
  await recompiling(() => page.locator('#preset').selectOption(name));
  await eventually(async () => (await levels())[0]).toBeGreaterThan(1);
  await eventually(() => page.locator('#error').isHidden()).toBe(true);
});

test('it takes the camera, and dropped images and videos, and explains other files', async () => {
  const drop = (name: string, type: string, bytes: Uint8Array) =>
    page.evaluate(`{
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array([${bytes.join()}])], '${name}', { type: '${type}' }));
      document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
    }`);
  await page.locator('#source').selectOption('Camera');
  await eventually(() => text('input-caption')).toContain('Camera');
  await drop(
    'red.png',
    'image/png',
    await sharp({ create: { width: 30, height: 20, channels: 3, background: 'red' } })
      .png()
      .toBuffer(),
  );
  await eventually(() => text('input-caption')).toBe('30x20 · red.png');
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  ffmpeg(pattern('64x48', 5), join(folder, 'clip.webm'));
  await drop('clip.webm', 'video/webm', readFileSync(join(folder, 'clip.webm')));
  await eventually(() => text('input-caption')).toBe('64x48 · clip.webm');
  await drop('notes.txt', 'text/plain', Uint8Array.of(1));
  await eventually(() => text('verdict')).toMatch(/^That source cannot be opened/);
});

test('it fits a phone', async () => {
  await page.setViewportSize({ width: 360, height: 740 });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
});
