import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright';
import { createServer, type Plugin } from 'vite';
import { BROWSER_FLAGS, ensureBrowser } from '../../scripts/browser.js';

/** A folder as Vite serves it, with a browser for it. `problems` gathers what the page throws or logs as an error. */
export async function serveFolder(
  root: string,
  { flags = [], plugins = [] }: { flags?: string[]; plugins?: Plugin[] } = {},
) {
  const cacheDir = mkdtempSync(join(tmpdir(), 'fusecv-'));
  const server = await createServer({
    root,
    cacheDir,
    plugins,
    logLevel: 'silent',
    server: { host: '127.0.0.1', port: 0, watch: null },
  });
  const browser = await chromium.launch({ executablePath: ensureBrowser(), args: [...BROWSER_FLAGS, ...flags] });
  const [url] = (await server.listen()).resolvedUrls!.local;
  const [page, problems] = [await browser.newPage(), [] as string[]];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => /GL_|WebGL:/.test(message.text()) && problems.push(message.text()));
  return {
    page,
    url,
    problems,
    async close() {
      await browser.close();
      await server.close();
      rmSync(cacheDir, { recursive: true });
    },
  };
}
