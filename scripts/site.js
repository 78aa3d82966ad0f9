// Builds the manual and the playground into a static site. It takes the types from dist/.
// --out FOLDER (default: site), --base PATH if the site is not at the root of its host, and --serve to look at it.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build, preview } from 'vite';
import { ISOLATION } from '../playground/vite.config.js';
import { buildManual } from './site/manual.js';

const root = fileURLToPath(new URL('..', import.meta.url));

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function readOptions() {
  const options = {
    out: { type: 'string', default: join(root, 'site') },
    base: { type: 'string', default: '/' },
    serve: { type: 'boolean' },
  };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse(`${error.message}\nThe options are --out FOLDER, --base PATH and --serve.`);
  }
}

const options = readOptions();
const [outDir, base] = [resolve(options.out), `/${options.base}/`.replace(/\/+/g, '/')];
if (!/^(\/[\w~-][\w.~-]*)*\/$/.test(base)) refuse(`--base must be a path such as /fusecv/, but is ${options.base}`);
// The build empties the folder. VitePress leaves that file in each site.
if (existsSync(outDir) && readdirSync(outDir).length > 0 && !existsSync(join(outDir, 'hashmap.json')))
  refuse(`${outDir} holds files and is not a site. Empty it, or give another --out.`);

await buildManual({ root, outDir, base });
await build({
  root: join(root, 'playground'),
  logLevel: 'warn',
  build: { outDir: join(outDir, 'playground'), emptyOutDir: true },
});

// In the format of Netlify and Cloudflare Pages.
const headers = Object.entries(ISOLATION).map(([name, value]) => `  ${name}: ${value}\n`);
writeFileSync(join(outDir, '_headers'), `${base}playground/*\n${headers.join('')}`);
console.log(`The site is in ${outDir}`);

if (options.serve)
  (
    await preview({ configFile: false, base, appType: 'mpa', build: { outDir }, preview: { headers: ISOLATION } })
  ).printUrls();
