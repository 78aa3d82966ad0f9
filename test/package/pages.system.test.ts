// The built package, bundled as users bundle it, in pages with different headers.
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build as esbuild } from 'esbuild';
import { build as vite } from 'vite';
import { expect, test } from 'vitest';
import { bundleEdges } from '../../bench/size.js';
import { SAMPLERS } from '../../src/testing/random-graph.js';
import { openPage } from '../../scripts/page.js';
import { leading } from '../support/helpers.js';

const ENTRY = resolve('test/support/page-app.js');
const ISOLATED = { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' };
const policy = (scripts: string) => ({ ...ISOLATED, 'content-security-policy': `script-src 'self' ${scripts}` });

const BUNDLES: Record<string, string> = {
  esbuild: (await esbuild({ entryPoints: [ENTRY], bundle: true, minify: true, format: 'esm', write: false }))
    .outputFiles[0].text,
  vite: (
    (await vite({
      configFile: false,
      logLevel: 'silent',
      build: { write: false, lib: { entry: ENTRY, formats: ['es'] } },
      define: { 'process.env.NODE_ENV': '"production"' },
    })) as any
  )[0].output[0].code,
};

async function reportFrom(bundler: string, headers: object) {
  const { page, close } = await openPage({
    headers,
    bytesAt: (path: string) => (path === '/app.js' ? BUNDLES[bundler] : undefined),
  });
  try {
    return await page.evaluate('import("/app.js").then((app) => app.report())');
  } finally {
    await close();
  }
}

test.each(leading(1, Object.keys(BUNDLES)))(
  'in an isolated page, workers help after %s has bundled them',
  async (bundler) => {
    expect(await reportFrom(bundler, ISOLATED)).toEqual({ backend: 'wasm', isRight: true, wasHelped: true, notes: [] });
  },
);

test.each(
  leading<[string, object, string, RegExp]>(2, [
    ['without isolation', {}, 'wasm', /one thread: the page is not cross-origin isolated/],
    ['under a policy that forbids wasm', policy(''), 'reference', /wasm/],
    ['under a policy that allows only wasm', policy("'wasm-unsafe-eval'"), 'wasm', /one thread: .*worker-src blob:/],
  ]),
)('%s, it runs and says what it lacks', async (_, headers, backend, note) => {
  expect(await reportFrom('esbuild', headers)).toEqual({
    backend,
    isRight: true,
    wasHelped: false,
    notes: expect.arrayContaining([expect.stringMatching(note)]),
  });
});

test('a bundle holds only the ops that it uses', async () => {
  const { text, parts } = await bundleEdges();
  const USED = ['addWeighted', 'convertScaleAbs', 'cvtColor', 'gaussianBlur', 'sobel', 'threshold'];
  // The pixel language has words of its own with these names.
  const isOwn = (op: string) => USED.includes(op) || (op.length > 6 && op !== 'constant');
  const named = Object.keys(SAMPLERS).filter((op) => isOwn(op) && text.includes(`"${op}"`));
  expect(named.sort()).toEqual(USED);
  const bundled = parts.flatMap(([path, bytes]: any) => (bytes > 0 ? [path] : []));
  const files = bundled.flatMap((path: string) => /^dist\/ops\/(color|support|[\w/-]+)/.exec(path)?.[1] ?? []);
  expect([...new Set(files)].sort()).toEqual([
    'color',
    'elementwise/convert',
    'elementwise/threshold',
    'elementwise/weighted',
    'filters/derivatives',
    'filters/gaussian',
    'support',
  ]);
  expect(bundled.filter((path: string) => /^dist\/(stages|interop)\//.test(path))).toEqual([]);
});

test("the edge detector's bundle is at most 120 kB gzipped", async () => {
  expect(gzipSync((await bundleEdges()).text, { level: 9 }).length).toBeLessThanOrEqual(120_000);
});
