// Has vitest run its browser tests in an installed Firefox. Playwright drives only a build of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { playwright } from '@vitest/browser-playwright';
import { has } from './install.js';

const PREFERENCES = {
  'webgl.force-enabled': true,
  'webgl.sanitize-unmasked-renderer': false,
  'dom.max_script_run_time': 0,
  'browser.shell.checkDefaultBrowser': false,
  'browser.aboutwelcome.enabled': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'termsofuse.bypassNotification': true,
  'datareporting.policy.dataSubmissionEnabled': false,
  // It reaches the tests' server, and looks up no other name.
  'network.dns.disabled': true,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
};

export const findFirefox = () => ['firefox', 'firefox-esr'].find(has);

class FirefoxProvider {
  name = 'firefox';
  supportsParallelism = false;
  #closers = [];

  getCommandsContext() {
    return {};
  }

  async openPage(_, url) {
    const profile = mkdtempSync(join(tmpdir(), 'fusecv-firefox-'));
    const lines = Object.entries(PREFERENCES).map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`);
    writeFileSync(join(profile, 'user.js'), lines.join('\n'));
    // Headless, Firefox has no WebGL2. The display and the browser are one group of processes, which ends together.
    const args = ['--auto-servernum', findFirefox(), '--no-remote', '--profile', profile, url];
    const child = spawn('xvfb-run', args, { detached: true, stdio: 'ignore' });
    const exit = once(child, 'exit');
    const stop = () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid);
    process.once('exit', stop);
    this.#closers.push(async () => {
      stop();
      await exit;
      rmSync(profile, { recursive: true, force: true, maxRetries: 10 });
    });
    await once(child, 'spawn');
  }

  async close() {
    for (const close of this.#closers.splice(0)) await close();
  }
}

export const firefox = () => ({
  name: 'firefox',
  options: {},
  providerFactory: () => new FirefoxProvider(),
  serverFactory: playwright().serverFactory,
});
