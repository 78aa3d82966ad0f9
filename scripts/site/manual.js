// Has VitePress build the manual, from a folder in which the pages lie as the site needs them.
import { copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vitepress';
import { presetsIn } from '../../playground/build/presets.js';
import { sidebarOf } from './navigation.js';
import { pagesIn, routeOf } from './pages.js';

const beside = (name) => JSON.stringify(fileURLToPath(new URL(name, import.meta.url)));

/** `root` is the project's folder. */
export async function buildManual({ root, outDir, base }) {
  const { pages, routes, assets } = await pagesIn(root);
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'fusecv-site-')));
  function place(path) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    return join(folder, path);
  }
  try {
    for (const [path, { text }] of pages) writeFileSync(place(`${routeOf(path)}.md`), text);
    for (const path of assets) for (const copy of [path, `public/${path}`]) copyFileSync(join(root, path), place(copy));
    const site = {
      outDir,
      base,
      routes,
      sidebar: sidebarOf(pages),
      presets: presetsIn(root).map(({ id }) => id),
    };
    writeFileSync(
      place('.vitepress/config.mjs'),
      `import { configFor } from ${beside('config.js')};\nexport default configFor(${JSON.stringify(site)});`,
    );
    writeFileSync(
      place('.vitepress/theme/index.js'),
      `export { default } from 'vitepress/theme-without-fonts';\nimport ${beside('theme.css')};`,
    );
    symlinkSync(fileURLToPath(new URL('../../node_modules', import.meta.url)), place('node_modules'), 'junction');
    await build(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
