import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BROWSER_FLAGS, findVulkanDriver } from './scripts/browser.js';
import { chromiumWith, DRIVERS, isForDrivers } from './scripts/drivers.js';

const vulkanDriver = findVulkanDriver();
if (vulkanDriver) process.env.VK_ICD_FILENAMES ??= vulkanDriver;

const isLong = process.env.TEST_DEPTH === 'long';
const driver = DRIVERS[process.env.VITE_DRIVER];

/** The long run has the soaks, and takes every property further. The other files would only repeat themselves. */
const belongs = (file) =>
  file.includes('.long.')
    ? isLong
    : !isLong || /\b((runs|leading|sampled)[(<]|longTest|longOnGpu|IS_LONG)/.test(readFileSync(file, 'utf8'));

const files = readdirSync('test', { recursive: true })
  .map((name) => `test/${name.replaceAll('\\', '/')}`)
  .filter(
    (file) =>
      file.endsWith('.test.ts') && belongs(file) && (!driver || (isForDrivers(file) && file !== driver.without)),
  );

/** The word before `.test.ts` says where a file runs. */
const named = (...words) => files.filter((file) => words.includes(/\.(\w+)\.test\.ts$/.exec(file)?.[1]));

const [SOURCE, BUILD] = ['src', 'dist'].map((folder) => `${resolve(folder).replaceAll('\\', '/')}/`);

/** The build loads far sooner than vitest transforms the source. `npm test` builds first, and asks for this. */
const useBuild = {
  name: 'use-build',
  enforce: 'pre',
  async resolveId(name, importer, options) {
    const found = await this.resolve(name, importer, options);
    return found?.id.startsWith(SOURCE) ? found.id.replace(SOURCE, BUILD).replace(/\.ts$/, '.js') : found;
  },
};

export default defineConfig({
  plugins: process.env.TEST_BUILD ? [useBuild] : [],
  test: {
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: isLong ? 600_000 : 180_000,
    setupFiles: ['test/support/setup.ts'],
    // Many tests wait for a process or a page, so the last core is worth using too.
    maxWorkers: '100%',
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          include: named(undefined, 'backends'),
          // These change no global state, so they share one warm compiler and one OpenCV.js.
          isolate: false,
          typecheck: { enabled: !isLong, include: ['test/types/*.test-d.ts'], tsconfig: 'test/types/tsconfig.json' },
        },
      },
      { extends: true, test: { name: 'system', include: named('system', 'long') } },
      {
        extends: true,
        optimizeDeps: {
          include: ['immer', '@dagrejs/graphlib', 'fast-check', 'mediabunny', 'gpu.js', 'fontkit', 'bidi-js'],
        },
        test: {
          name: 'browser',
          include: named('browser', 'backends'),
          // A new page for each file would load and warm the compiler again.
          isolate: false,
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            ...(driver?.browser() ?? chromiumWith(BROWSER_FLAGS)),
          },
        },
      },
    ],
  },
});
