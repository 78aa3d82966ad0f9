// Builds dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { build } from 'rolldown';
import ts from 'typescript';

/**
 * Ops are made by calls at the top of a module, and a bundler must assume that those and their arguments have effects. Inside a
 * function that is marked pure, it can drop the ops that are not used.
 */
function withPureConstants(text) {
  const { statements } = ts.createSourceFile('module.js', text, ts.ScriptTarget.Latest, true);
  const values = statements
    .filter(ts.isVariableStatement)
    .flatMap(({ declarationList }) => declarationList.declarations.flatMap(({ initializer }) => initializer ?? []))
    .filter((value) => !ts.isArrowFunction(value) && !ts.isLiteralExpression(value));
  return values.reduceRight(
    (rest, value) =>
      `${rest.slice(0, value.pos)} /* @__PURE__ */ (() => (${value.getText()}))()${rest.slice(value.end)}`,
    text,
  );
}

const escaped = (code) =>
  code.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

rmSync('dist', { recursive: true, force: true });
try {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });
} catch {
  process.exit(1);
}
for (const name of readdirSync('dist/ops', { recursive: true }).filter((each) => each.endsWith('.js'))) {
  const path = join('dist/ops', name);
  writeFileSync(path, withPureConstants(readFileSync(path, 'utf8')));
}

// Node takes far longer to load hundreds of modules than a few large ones. Bundlers keep the small ones, which they can drop.
const { bin, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
await build({
  // The command shares their code, since a graph runs only in the copy that built it.
  input: [...Object.values(exports).flatMap((entry) => (entry.node ? entry.default : [])), './dist/cli.js'],
  external: /^[^./]/,
  platform: 'node',
  preserveEntrySignatures: 'allow-extension',
  // A single character beyond Latin-1 makes the engine hold the whole text in two bytes each, and read it more slowly.
  plugins: [{ generateBundle: (_, files) => Object.values(files).forEach((file) => (file.code = escaped(file.code))) }],
  output: {
    dir: 'dist/bundled',
    chunkFileNames: 'shared-[name].js',
    comments: false,
    // Short text is read sooner. Lines and the names of functions stay, for stack traces.
    minify: {
      mangle: { keepNames: true },
      compress: { keepNames: { function: true, class: true } },
      codegen: { removeWhitespace: false },
    },
    // The main entry point is one file, whatever the others share with it.
    codeSplitting: { groups: [{ name: 'index', test: (path) => path === resolve('dist/index.js') }] },
  },
});
chmodSync(bin.fusecv, 0o755);
