// Runs the tests, in Node and in a browser. `--long` chooses the long run, and `--driver=NAME` one of its other drivers alone.
// Other arguments go to vitest.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ensureBrowser } from './browser.js';
import { DRIVERS, ensureDriver } from './drivers.js';
import { ensureFfmpeg, ensureRedis, ensureVulkanLoader } from './install.js';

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
  process.env.VITE_EFFORT ??= '0.2';
}
try {
  process.env.CHROME_BIN = ensureBrowser();
  ensureFfmpeg();
  ensureVulkanLoader();
  if (args.includes('--long')) ensureRedis();
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
// The tests run against the build.
if (isStale()) run('scripts/build.js');
process.env.TEST_BUILD = '1';
const vitest = join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs');
const chosen = args.find((arg) => arg.startsWith('--driver='))?.slice('--driver='.length);
const rest = args.filter((arg) => arg !== '--long' && !arg.startsWith('--driver='));

/** A driver that cannot be had is an error if it was asked for, and in CI. */
function runOn(driver) {
  const obstacle = Object.hasOwn(DRIVERS, driver)
    ? ensureDriver(driver)
    : `the drivers are ${Object.keys(DRIVERS).join(' and ')}`;
  console.log(obstacle ? `\nNOT TESTED on ${driver}: ${obstacle}` : `\nOn ${driver}:`);
  if (obstacle && (chosen || process.env.CI)) process.exit(1);
  Object.assign(process.env, { VITE_DRIVER: driver, LIBGL_ALWAYS_SOFTWARE: '1' });
  if (!obstacle) run(vitest, 'run', '--project=browser', ...rest);
}

if (chosen === undefined) run(vitest, 'run', ...rest);
else runOn(chosen);
if (args.join() === '--long') {
  // They take the quick run's share of the cases.
  delete process.env.TEST_DEPTH;
  delete process.env.VITE_EFFORT;
  Object.keys(DRIVERS).forEach(runOn);
}
