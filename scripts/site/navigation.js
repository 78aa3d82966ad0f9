// The sidebar, from the README's tables under "Manual" and from the folders of docs/.
import { posix } from 'node:path';
import { targetOf } from './links.js';
import { routeOf } from './pages.js';

const plain = ({ children }) =>
  children.map(({ type, content }) => (/^(text|code_inline)$/.test(type) ? content : '')).join('');

/** VitePress takes a label as HTML. */
const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

const titleOf = (path, { tokens }) => {
  const at = tokens.findIndex(({ type }) => type === 'heading_open');
  return at < 0 ? posix.basename(path, '.md') : plain(tokens[at + 1]);
};

/** The paths that a page links to, in order. */
const linksOf = (tokens, page) =>
  tokens
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => (token.type === 'link_open' && targetOf(token.attrGet('href'), page)?.path) || []);

/** Each table has the name of the heading or the short line just before it, or else of its first column. */
function tablesIn(tokens) {
  const start = tokens.findIndex((token, at) => token.type === 'heading_open' && plain(tokens[at + 1]) === 'Manual');
  if (start < 0) throw new Error('README.md has no heading "Manual".');
  const tables = [];
  for (let at = start + 3, label; at < tokens.length; at++) {
    const { type, tag } = tokens[at];
    if (type === 'heading_open' && tag <= tokens[start].tag) break;
    if (type === 'inline') label = plain(tokens[at]).replace(/[:.]$/, '');
    if (type !== 'table_open') continue;
    const end = tokens.findIndex((token, index) => index > at && token.type === 'table_close');
    const cells = tokens.slice(at, end).filter((token) => token.type === 'inline');
    const column = plain(cells[0]).replace(/^(Page)?$/, 'Manual');
    tables.push({ text: label?.length <= 30 ? label : column, paths: linksOf(cells, 'README.md') });
    [at, label] = [end];
  }
  return tables;
}

/** Every page of docs/ is in it once. `pages` is what `pagesIn` gives. */
export function sidebarOf(pages) {
  const left = new Set([...pages.keys()].filter((path) => /^docs\/.*\.md$/.test(path)));
  const tables = tablesIn(pages.get('README.md').tokens);
  const named = new Set(tables.flatMap(({ paths }) => paths));

  /** A folder's own page is `NAME.md` beside it, or its README or index. */
  const frontOf = (folder) =>
    [`${folder}.md`, `${folder}/README.md`, `${folder}/index.md`].find((path) => pages.has(path));
  const folderOf = (path) => path.replace(/(\/README|\/index)?\.md$/, '');

  /** Nothing, if it has been listed. The pages of a folder come in the order in which its own page links to them. */
  function itemsFor(path) {
    const folder = folderOf(path);
    const front = frontOf(folder);
    const hasLink = left.delete(front);
    const inside = [...(front ? linksOf(pages.get(front).tokens, front) : []), ...left].filter(
      (each) => folder !== 'docs' && each.startsWith(`${folder}/`) && !named.has(each),
    );
    const items = inside.flatMap(itemsFor);
    if (!hasLink && items.length === 0) return [];
    const name = posix.basename(folder).replaceAll('-', ' ');
    return {
      text: escaped(front ? titleOf(front, pages.get(front)) : name[0].toUpperCase() + name.slice(1)),
      ...(hasLink && { link: `/${routeOf(front)}`.replace(/\/index$/, '/') }),
      ...(items.length > 0 && { items, collapsed: true }),
    };
  }

  const groups = tables.map(({ text, paths }) => ({
    text: escaped(text),
    items: paths.filter((path) => path.startsWith('docs/')).flatMap(itemsFor),
  }));
  const others = [...left].flatMap((path) => itemsFor(path.split('/', 2).join('/')));
  return [...groups, { text: 'More', items: others }].filter(({ items }) => items.length > 0);
}
