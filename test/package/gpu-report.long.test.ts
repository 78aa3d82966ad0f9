import { expect, onTestFinished, test } from 'vitest';
import { serveFolder } from '../support/vite-page.js';

test("the playground's report checks and times both GPUs, can be copied, and sends nothing", async () => {
  const { page, url, problems, close } = await serveFolder('playground');
  onTestFinished(close);
  const sent: string[] = [];
  page.on(
    'request',
    (request) =>
      (request.method() !== 'GET' || !request.url().replace('blob:', '').startsWith(url)) && sent.push(request.url()),
  );
  await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
  await page.goto(`${url}gpu.html?only=change`, { timeout: 0 });
  await page.getByRole('button', { name: 'Start' }).click();
  await expect.poll(() => page.locator('#verdict').textContent(), { timeout: 500_000 }).toMatch(/^(Done|Stopped)/);
  await page.getByRole('button', { name: 'Copy the report' }).click();
  await expect.poll(() => page.locator('#verdict').textContent()).toBe('Copied.');
  const report = await page.evaluate<string>('navigator.clipboard.readText()');
  expect(report).not.toMatch(/Failures|Stopped/);
  expect(report.match(/^- Web(GL|GPU): .*swiftshader.*a software GPU/gim)).toHaveLength(2);
  expect(report.match(/\| 3 of 3 \| 3 of 3 \|$/gm)).toHaveLength(4);
  expect(report).toMatch(/^\| change( \| [\d.]+){7} \|$/m);
  expect([sent, problems.filter((text) => !/Performance/.test(text))]).toEqual([[], []]);
});

test('the playground runs its pipeline on WebGPU', async () => {
  const { page, url, close } = await serveFolder('playground');
  onTestFinished(close);
  await page.goto(url, { timeout: 0 });
  await page.locator('#backend').selectOption('webgpu');
  const shown = () => page.locator('dt:text-is("Backend") + dd').textContent({ timeout: 0 });
  await expect.poll(shown, { timeout: 300_000 }).toBe('webgpu');
  expect(await page.locator('#code').textContent()).toContain('@compute');
});
