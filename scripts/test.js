// Runs every test, in Node and in a browser. Arguments go to vitest.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ensureBrowser } from './browser.js';
import { ensureFfmpeg } from './install.js';

function run(script, ...args) {
  const { status } = spawnSync(process.execPath, [script, ...args], { stdio: 'inherit' });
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
run('scripts/build.js');
run(
  join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs'),
  'run',
  ...process.argv.slice(2),
);
