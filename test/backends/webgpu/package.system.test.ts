// The entry point as users get it, and the examples of its manual.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { BROWSER_FLAGS } from '../../../scripts/browser.js';
import { openPage } from '../../../scripts/page.js';
import { longTest } from '../../support/helpers.js';

const exampleIn = (language: string) =>
  new RegExp(`^\`\`\`${language}\r?\n([^]*?)^\`\`\``, 'm').exec(readFileSync('docs/webgpu.md', 'utf8'))![1];

test('no other entry point reaches a file of WebGPU', async () => {
  const reaches = async (entryPoints: string[]) => {
    const { metafile } = await build({
      entryPoints,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      outdir: 'out',
      write: false,
      metafile: true,
    });
    return Object.keys(metafile.inputs).filter((path) => path.includes('webgpu'));
  };
  const entries = Object.values<any>(JSON.parse(readFileSync('package.json', 'utf8')).exports).flatMap(
    (entry) => entry.default ?? [],
  );
  expect(await reaches(entries.filter((path) => !path.includes('webgpu')))).toEqual([]);
});

longTest('the example for Node runs, and the process ends', () => {
  const args = ['--input-type=module', '--eval', exampleIn('mjs')];
  expect(spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 120_000 })).toMatchObject({
    status: 0,
    stdout: '11\n',
  });
});

longTest('the example for a page runs', async () => {
  const { page, close } = await openPage({ flags: BROWSER_FLAGS });
  onTestFinished(close);
  const levels = await page.evaluate(`(async () => {
    const contexts = [0, 1].map(() => document.body.appendChild(document.createElement('canvas')).getContext('2d'));
    contexts[0].fillStyle = 'lime';
    contexts[0].fillRect(0, 0, 300, 150);
    await import(URL.createObjectURL(new Blob([${JSON.stringify(exampleIn('html').replace(/<\/?script.*/g, ''))}], { type: 'text/javascript' })));
    return [...contexts[1].getImageData(9, 9, 1, 1).data];
  })()`);
  expect(levels).toEqual([150, 150, 150, 255]);
});

longTest.each([
  ['without the types of WebGPU', ['ES2022', 'ESNext.Disposable'], 'webgpu();'],
  ["with the DOM's", ['ES2022', 'DOM'], 'declare const device: GPUDevice; webgpu({ device });'],
])('the types compile %s', (_, lib, code) => {
  const root = mkdtempSync(join(tmpdir(), 'fusecv-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(resolve('.'), join(root, 'node_modules', 'fusecv'), 'junction');
  const use = `import { GComputation, GMat } from 'fusecv'; import { webgpu, WebGpuMat } from 'fusecv/webgpu'; ${code}
    declare const image: WebGpuMat<'u8', 1>; const src = new GMat('u8', 1);
    const { dst } = await new GComputation({ src }, { dst: src }).apply({ src: image }, { backend: webgpu(), into: { dst: image } });
    await dst.download();`;
  writeFileSync(join(root, 'index.mts'), use);
  const types = lib.includes('DOM') ? [] : ['node'];
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'ES2022',
    module: 'NodeNext',
    lib,
    types,
    typeRoots: [resolve('node_modules/@types')],
  };
  writeFileSync(join(root, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['index.mts'] }));
  const tsc = spawnSync(process.execPath, [resolve('node_modules/typescript/bin/tsc')], {
    cwd: root,
    encoding: 'utf8',
  });
  expect(tsc).toMatchObject({ status: 0, stdout: '' });
});
