// Finds the site's pages: the README, all of docs/, and one for each source file or folder that those link to.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createMarkdownRenderer, disposeMdItInstance } from 'vitepress';
import { targetOf } from './links.js';

const IS_ASSET = /\.(avif|gif|jpe?g|png|svg|webp|mp4|webm|pdf)$/i;
const LANGUAGES = ['js', 'mjs', 'cjs', 'ts', 'html', 'css', 'json', 'yaml', 'sh', 'py'];

/** A page's address, without `.html`. Those of source files lie apart, or the playground's would clash with it. */
export function routeOf(path) {
  if (path.endsWith('.md')) return path.slice(0, -'.md'.length).replace(/(^|\/)README$/, '$1index');
  // VitePress passes over hidden files, and folders named dist, and it takes `.html` for its own ending.
  return `source/${path.replace(/(^|\/)(\.|dist\b)/g, '$1_$2').replace(/\.html$/, '_html')}`;
}

function sourcePage(root, path) {
  const head = `---\nsearch: false\n---\n\n# \`${path}\`\n\n`;
  if (statSync(join(root, path)).isDirectory()) {
    const names = readdirSync(join(root, path)).filter((name) => !/^(\.|node_modules$)/.test(name));
    return head + names.map((name) => `- [\`${name}\`](</${path}/${name}>)\n`).join('');
  }
  const code = readFileSync(join(root, path), 'utf8').trimEnd();
  const fence = '`'.repeat(Math.max(2, ...(code.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  const language = LANGUAGES.find((each) => path.endsWith(`.${each}`)) ?? 'text';
  return `${head}${fence}${language}\n${code}\n${fence}\n`;
}

const hrefsIn = (tokens) =>
  tokens.flatMap(({ type, attrs, children, content }) => [
    ...(attrs ?? []).flatMap(([name, value]) => (name === 'href' || name === 'src' ? value : [])),
    ...(type.startsWith('html_') ? Array.from(content.matchAll(/\bsrc="(.*?)"/g), ([, src]) => src) : []),
    ...hrefsIn(children ?? []),
  ]);

/**
 * `pages` has the `text` and the `tokens` of each by its path in the project, `routes` the address of each, and `assets` the
 * pictures. A link to nothing is an error.
 */
export async function pagesIn(root) {
  const markdown = await createMarkdownRenderer(root, { attrs: false, anchor: false });
  // Or the build would take this one for its own.
  disposeMdItInstance();
  const manual = readdirSync(join(root, 'docs'), { recursive: true })
    .map((name) => `docs/${name.replaceAll('\\', '/')}`)
    .filter((path) => path.endsWith('.md') && !path.includes('/.'));
  const [paths, pages, assets] = [new Set(['README.md', ...manual.sort()]), new Map(), new Set()];
  for (const path of paths) {
    const text = path.endsWith('.md') ? readFileSync(join(root, path), 'utf8') : sourcePage(root, path);
    const tokens = markdown.parse(text, {});
    pages.set(path, { text, tokens });
    for (const target of hrefsIn(tokens).flatMap((href) => targetOf(href, path)?.path ?? [])) {
      if (/^\.\.(\/|$)/.test(target) || !statSync(join(root, target), { throwIfNoEntry: false }))
        throw new Error(`${path} links to ${target}, which is not in the project.`);
      if (target !== '.') (IS_ASSET.test(target) ? assets : paths).add(target);
    }
  }
  const routes = Object.fromEntries([...paths].map((path) => [path, routeOf(path)]));
  return { pages, routes: { ...routes, '.': 'index' }, assets };
}
