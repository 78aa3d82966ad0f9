// A browser page that can import the built package, from a server of its own on this machine.
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { chromium } from 'playwright';
import { ensureBrowser } from './browser.js';

const ROOT = new URL('..', import.meta.url);

const IMPORTS = {
  fusecv: '/dist/index.js',
  'fusecv/webgpu': '/dist/webgpu.js',
  immer: '/node_modules/immer/dist/immer.production.mjs',
  '@dagrejs/graphlib': '/node_modules/@dagrejs/graphlib/dist/graphlib.esm.js',
};

/** `bytesAt` may answer a path in place of the project's files. `headers` go with every response. */
export async function openPage({ flags = [], headers = {}, bytesAt = () => undefined } = {}) {
  const server = createServer(async (request, response) => {
    const { pathname } = new URL(request.url, 'http://localhost');
    const body =
      pathname === '/'
        ? `<script type="importmap">${JSON.stringify({ imports: IMPORTS })}</script>`
        : (bytesAt(pathname) ?? (await readFile(new URL(`.${pathname}`, ROOT)).catch(() => undefined)));
    const type = pathname === '/' ? 'text/html' : 'text/javascript';
    response.writeHead(body ? 200 : 404, { ...headers, 'content-type': type }).end(body);
  });
  const browser = await chromium.launch({ executablePath: ensureBrowser(), args: flags });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  return {
    page,
    async close() {
      await browser.close();
      server.close();
    },
  };
}
