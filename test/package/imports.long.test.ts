// The rules for imports, on small trees that break one each.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

/** Each pair is a file, and the one that it imports a type from. */
const IMPORTS = [
  ['src/ir/a', 'src/ir/b', 'no-cycle'],
  ['src/ir/b', 'src/ir/a', undefined],
  ['src/core/a', 'src/ir/c', 'src-core'],
  ['src/ir/d', 'src/core/b', undefined],
  ['src/backends/wasm/schedule/a', 'src/backends/wasm/codegen/a', 'src-backends-wasm-schedule'],
  ['src/backends/wasm/runtime/a', 'src/backends/wasm/load', 'src-backends-wasm-runtime'],
  ['src/backends/wasm/runtime/b', 'src/ir/expr', 'wasm-runtime-knows-no-expression'],
  ['src/runtime/execute/a', 'src/backends/webgl/backend', 'backends-are-plug-ins'],
  ['playground/a', 'src/graph/values', 'public-api-only'],
];

test('lint names a cycle of types, and each import against the direction of the folders', () => {
  const root = mkdtempSync(join(tmpdir(), 'fusecv-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const texts = new Map(IMPORTS.map(([, to]) => [to!, 'export type T = 1;']));
  for (const [from, to] of IMPORTS)
    texts.set(
      from!,
      `import type { T as U } from './${posix.relative(posix.dirname(from!), to!)}.js'; export type T = U;`,
    );
  for (const [file, text] of texts) {
    mkdirSync(join(root, dirname(file)), { recursive: true });
    writeFileSync(join(root, `${file}.ts`), text);
  }
  const cruiser = resolve('node_modules/dependency-cruiser/bin/dependency-cruise.mjs');
  const { status, stdout } = spawnSync(
    process.execPath,
    [cruiser, '--config', resolve('.dependency-cruiser.cjs'), 'src', 'playground'],
    { cwd: root, encoding: 'utf8', env: { ...process.env, NO_COLOR: '1' } },
  );
  const broken = [...stdout.matchAll(/error ([\w-]+): (\S+)\.ts/g)].map(([, rule, file]) => `${file} ${rule}`);
  expect(broken.sort()).toEqual(IMPORTS.flatMap(([from, , rule]) => (rule ? `${from} ${rule}` : [])).sort());
  expect(status).not.toBe(0);
});
