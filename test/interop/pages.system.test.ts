import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { BROWSER_FLAGS } from '../../scripts/browser.js';
import { openPage } from '../../scripts/page.js';
import { longTest } from '../support/helpers.js';
import { serveFolder } from '../support/vite-page.js';

longTest('the three.js example outlines its scene', async () => {
  const { page, url, problems, close } = await serveFolder('examples/three');
  onTestFinished(close);
  await page.goto(url);
  await page.getByText(/^([3-9]|\d\d+) frames/).waitFor();
  const [outline, body] = await page.evaluate<number[]>(`{
    const context = new OffscreenCanvas(512, 512).getContext('2d');
    context.drawImage(document.querySelector('canvas'), 0, 0);
    const pixels = [...new Uint32Array(context.getImageData(0, 0, 512, 512).data.buffer)];
    [(pixel) => pixel === 0xff00ffff, (pixel) => (pixel & 0xff0000) > 0x800000].map((is) => pixels.filter(is).length / pixels.length);
  }`);
  expect(problems.filter((text) => !/Performance/.test(text))).toEqual([]);
  expect([outline > 0.02 && outline < 0.2, body > 0.15 && body < 0.6], `${[outline, body]}`).toEqual([true, true]);
});

test('a gpu.js kernel survives a minified bundle', async () => {
  const contents = `
    import { GComputation, GMat, Mat } from 'fusecv';
    import { gpuKernel } from 'fusecv/gpujs';
    const folded = gpuKernel(function (source, level) {
      const value = source[this.thread.y][this.thread.x];
      let total = 0;
      for (let turn = 0; turn < this.constants.turns; turn++) {
        if (value > level && turn !== 1) total += value;
      }
      if (value === 2) { return -1; } else { return total + this.thread.y; }
    }, { constants: { turns: 3 } });
    const image = new GMat('u8', 1);
    const pipeline = new GComputation({ image }, { out: folded(image, 2.5) });
    const mat = new Mat({ width: 2, height: 2, depth: 'u8', channels: 1 }, Uint8Array.of(1, 2, 3, 4));
    export const run = async (backend) => [...(await pipeline.apply({ image: mat }, { backend, fallback: false })).out.data];`;
  const stdin = { contents, resolveDir: '.' };
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: 'esm', write: false });
  const bytesAt = (path: string) => (path === '/app.js' ? outputFiles[0].text : undefined);
  const { page, close } = await openPage({ flags: BROWSER_FLAGS, bytesAt });
  onTestFinished(close);
  for (const backend of ['webgl', 'wasm'])
    expect(await page.evaluate(`import('/app.js').then((app) => app.run('${backend}'))`)).toEqual([0, -1, 7, 9]);
});
