// Finds a Chrome or Chromium for the tests, and installs one where there is none.
import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { chromium } from 'playwright';
import { has, installWithApt, onPath, succeeds } from './install.js';

/** WebGPU on SwiftShader. */
export const WEBGPU_FLAGS = [
  '--enable-unsafe-webgpu',
  '--use-webgpu-adapter=swiftshader',
  '--enable-features=Vulkan',
  '--use-vulkan=swiftshader',
];

/** SwiftShader and the fake camera give the same results on every machine. Tests for leaks collect and measure the heap. */
export const BROWSER_FLAGS = [
  '--use-angle=swiftshader',
  '--enable-unsafe-swiftshader',
  ...WEBGPU_FLAGS,
  '--use-fake-device-for-media-stream',
  '--use-fake-ui-for-media-stream',
  '--js-flags=--expose-gc',
  '--enable-precise-memory-info',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
];

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome'];
const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  ...['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA'].flatMap((name) =>
    process.env[name] ? [join(process.env[name], 'Google', 'Chrome', 'Application', 'chrome.exe')] : [],
  ),
];

/** Ubuntu has a `chromium-browser` that only says to install a snap. On Windows, `--version` opens a window. */
const works = (path) =>
  existsSync(path) && (process.platform === 'win32' || spawnSync(path, ['--version']).status === 0);

export function findBrowser() {
  const chosen = process.env.CHROME_BIN;
  if (chosen && !works(chosen)) throw new Error(`CHROME_BIN is ${chosen}, which does not run.`);
  return chosen || [...COMMANDS.flatMap(onPath), ...USUAL_PLACES, chromium.executablePath()].find(works);
}

/** The manifest of the SwiftShader that comes with a browser, which gives Node's `webgpu` package a Vulkan device. */
export function findVulkanDriver(browser = findBrowser()) {
  const folders = [
    ...(browser ? [dirname(realpathSync(browser))] : []),
    '/usr/lib/chromium',
    '/usr/lib64/chromium-browser',
  ];
  return folders.map((folder) => join(folder, 'vk_swiftshader_icd.json')).find(existsSync);
}

export function ensureBrowser() {
  const playwright = join(dirname(createRequire(import.meta.url).resolve('playwright/package.json')), 'cli.js');
  const installers = [
    () => true,
    () => installWithApt('chromium'),
    () => succeeds(process.execPath, playwright, 'install', '--no-shell', 'chromium'),
  ];
  for (const install of installers) {
    const found = install() && findBrowser();
    if (found) return found;
  }
  const command = has('apt-get')
    ? 'sudo apt-get update && sudo apt-get install -y chromium'
    : 'npx playwright install --with-deps chromium';
  throw new Error(`The WebGL tests need Chrome or Chromium. Set CHROME_BIN to one, or run:\n\n  ${command}\n`);
}
