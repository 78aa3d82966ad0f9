// The other drivers that the long run tries a sample of the GPU's tests on. Both are for Linux.
import { playwright } from '@vitest/browser-playwright';
import { BROWSER_FLAGS, findBrowser, WEBGPU_FLAGS } from './browser.js';
import { findFirefox, firefox } from './firefox.js';
import { has, hasLibrary, installWithApt } from './install.js';

const MESA = ['libgl1-mesa-dri', 'libegl1', 'libegl-mesa0', 'libgles2', 'libgl1'];

const hasMesa = () => ['libEGL_mesa.so.0', 'libEGL.so.1', 'libGLESv2.so.2', 'libGL.so.1'].every(hasLibrary);

export const chromiumWith = (args) => ({
  provider: playwright({ launchOptions: { executablePath: findBrowser(), args } }),
  instances: [{ browser: 'chromium' }],
});

export const DRIVERS = {
  llvmpipe: {
    packages: MESA,
    isInstalled: hasMesa,
    browser: () =>
      chromiumWith([
        ...BROWSER_FLAGS.filter((flag) => !flag.includes('swiftshader') && !WEBGPU_FLAGS.includes(flag)),
        '--use-angle=gl-egl',
        '--ignore-gpu-blocklist',
      ]),
  },
  firefox: {
    packages: [...MESA, 'firefox-esr', 'xvfb', 'xauth'],
    isInstalled: () => hasMesa() && findFirefox() && has('xvfb-run'),
    // One of its tests leaves several GL errors pending, and Firefox reports only the first.
    without: 'test/backends/webgl/commands.browser.test.ts',
    browser: () => ({ provider: firefox(), instances: [{ browser: 'firefox' }] }),
  },
};

/** The files of that sample. */
export const isForDrivers = (file) =>
  /^test\/(backends\/(webgl\/|driver\.|[^/]+\.backends\.)|interop\/gpu-mat)/.test(file);

/** Why a driver cannot be had, if it cannot. */
export function ensureDriver(name) {
  const { packages, isInstalled } = DRIVERS[name];
  if (process.platform !== 'linux') return 'it needs Linux';
  if (isInstalled() || (installWithApt(...packages) && isInstalled())) return undefined;
  return `it needs: sudo apt-get install -y ${packages.join(' ')}`;
}
