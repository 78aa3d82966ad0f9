// Runs the tests, in Node and in a browser. `--long` chooses the long run, and other arguments go to vitest.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ensureBrowser } from './browser.js';
import { ensureFfmpeg, ensureVulkanLoader } from './install.js';

function run(script, ...args) {
  const { status } = spawnSync(process.execPath, [script, ...args], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

function isStale() {
  const timeOf = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name));
  const built = timeOf('dist/bundled/index.js');
  return [...sources, 'src', 'package.json', 'tsconfig.json', 'scripts/build.js'].some((path) => timeOf(path) >= built);
}

const args = process.argv.slice(2);
if (args.includes('--long')) {
  process.env.TEST_DEPTH = 'long';
  process.env.VITE_EFFORT ??= '1';
}
try {
  process.env.CHROME_BIN = ensureBrowser();
  ensureFfmpeg();
  ensureVulkanLoader();
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
// The tests run against the build.
if (isStale()) run('scripts/build.js');
process.env.TEST_BUILD = '1';
run(
  join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs'),
  'run',
  ...args.filter((arg) => arg !== '--long'),
);
