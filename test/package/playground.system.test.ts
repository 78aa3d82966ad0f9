import type { Plugin } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { serveFolder } from '../support/vite-page.js';
import { eventually, PAINT_ON_CPU, visitorOf } from './playground-page.js';

/** Vite would first bundle TypeScript, which only the long test needs. */
const unbundled: Plugin = { name: 'unbundled', config: (config) => void (config.optimizeDeps = { noDiscovery: true }) };

test('the playground starts with edges in one kernel', async () => {
  const { page, url, problems, close } = await serveFolder('playground', { flags: PAINT_ON_CPU, plugins: [unbundled] });
  onTestFinished(close);
  const { fact, levels, text } = visitorOf(page);
  await page.goto(url, { timeout: 120_000 });
  await eventually(() => fact('A frame')).toMatch(/^[\d.]+ ms$/);
  expect([await fact('Kernels'), await page.locator('#graph .kernel').count()]).toEqual(['1', 1]);
  expect(await text('code')).toContain('v128.load');
  const [count, mean] = await levels();
  expect([count, mean > 3, problems]).toEqual([2, true, []]);
});
