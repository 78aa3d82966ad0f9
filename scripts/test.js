// Runs every test, in Node and in a browser. Arguments go to vitest.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ensureBrowser } from './browser.js';
import { ensureFfmpeg } from './install.js';

function run(packageName, script, ...args) {
  const folder = dirname(createRequire(import.meta.url).resolve(`${packageName}/package.json`));
  const { status } = spawnSync(process.execPath, [join(folder, script), ...args], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

try {
  process.env.CHROME_BIN = ensureBrowser();
  ensureFfmpeg();
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
// The examples and the package's own tests run against the build.
run('typescript', 'bin/tsc');
run('vitest', 'vitest.mjs', 'run', ...process.argv.slice(2));
