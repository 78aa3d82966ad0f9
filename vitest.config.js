import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { BROWSER_FLAGS, findBrowser } from './scripts/browser.js';

export default defineConfig({
  test: {
    testTimeout: 180_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          include: ['test/{unit,ops,vision,data,backends}/**/*.test.ts'],
          // These change no global state, so they share one warm compiler and one OpenCV.js.
          isolate: false,
          typecheck: { enabled: true, include: ['test/types/*.test-d.ts'], tsconfig: 'test/types/tsconfig.json' },
        },
      },
      { extends: true, test: { name: 'system', include: ['test/node/**/*.test.ts'] } },
      {
        extends: true,
        optimizeDeps: { include: ['immer', '@dagrejs/graphlib', 'fast-check', 'mediabunny', 'gpu.js'] },
        test: {
          name: 'browser',
          include: ['test/{browser,backends}/**/*.test.ts'],
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            provider: playwright({ launchOptions: { executablePath: findBrowser(), args: BROWSER_FLAGS } }),
            instances: [{ browser: 'chromium' }],
          },
        },
      },
    ],
  },
});
