// Finds a Chrome or Chromium for the tests, and installs one where there is none.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';
import { chromium } from 'playwright';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome'];
const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  ...['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA'].flatMap((name) =>
    process.env[name] ? [join(process.env[name], 'Google', 'Chrome', 'Application', 'chrome.exe')] : [],
  ),
];

const onPath = (command) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, command));

/** Ubuntu has a `chromium-browser` that only says to install a snap. On Windows, `--version` opens a window. */
const works = (path) =>
  existsSync(path) && (process.platform === 'win32' || spawnSync(path, ['--version']).status === 0);

export function findBrowser() {
  const chosen = process.env.CHROME_BIN;
  if (chosen && !works(chosen)) throw new Error(`CHROME_BIN is ${chosen}, which does not run.`);
  return chosen || [...COMMANDS.flatMap(onPath), ...USUAL_PLACES, chromium.executablePath()].find(works);
}

function succeeds(command, ...args) {
  console.log(`> ${command} ${args.join(' ')}`);
  return (
    spawnSync(command, args, { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } })
      .status === 0
  );
}

export function ensureBrowser() {
  const hasApt = onPath('apt-get').some(existsSync);
  const playwright = join(dirname(createRequire(import.meta.url).resolve('playwright/package.json')), 'cli.js');
  const installers = [
    () => true,
    () =>
      hasApt &&
      process.getuid?.() === 0 &&
      succeeds('apt-get', 'update') &&
      succeeds('apt-get', 'install', '-y', '--no-install-recommends', 'chromium'),
    () => succeeds(process.execPath, playwright, 'install', '--no-shell', 'chromium'),
  ];
  for (const install of installers) {
    const found = install() && findBrowser();
    if (found) return found;
  }
  const command = hasApt
    ? 'sudo apt-get update && sudo apt-get install -y chromium'
    : 'npx playwright install --with-deps chromium';
  throw new Error(`The WebGL tests need Chrome or Chromium. Set CHROME_BIN to one, or run:\n\n  ${command}\n`);
}
