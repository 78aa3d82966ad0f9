// The entry point as users get it, and its manual's example for Node.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { longTest } from '../../support/helpers.js';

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
  const [, example] = /^```js\r?\n([^]*?)^```/m.exec(readFileSync('docs/webgpu.md', 'utf8'))!;
  const args = ['--input-type=module', '--eval', example];
  expect(spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 120_000 })).toMatchObject({
    status: 0,
    stdout: '11\n',
  });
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
