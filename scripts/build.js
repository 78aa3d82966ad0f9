// Builds dist/.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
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
