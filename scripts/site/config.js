// VitePress's configuration. The pages are written for GitHub, so nothing in them is a template or an extension of Markdown.
import { posix } from 'node:path';
import { slugOf, targetOf } from './links.js';

/** Any other tag is text, such as the type in `GArray<T>`. */
const IS_MARKUP = /^\s*<(!--|\/?(a|b|br|details|em|i|img|kbd|p|picture|source|strong|sub|summary|sup)[\s/>])/;

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 8 8'%3E%3Cpath fill='%230d9488' d='M1 1h6v2H3v1h3v2H3v2H1z'/%3E%3C/svg%3E";

function asOnGitHub(markdown, { base, routes, presets }) {
  const pathOf = ({ relativePath }) => Object.keys(routes).find((path) => `${routes[path]}.md` === relativePath);

  function relink(token, page) {
    const name = token.type === 'image' ? 'src' : 'href';
    const target = targetOf(token.attrGet(name), page);
    if (!target) return;
    const route = routes[target.path];
    if (route) return token.attrSet(name, `/${route}.md${target.fragment}`);
    const asset = posix.relative(posix.dirname(routes[page]), target.path);
    token.attrSet(name, token.type === 'image' ? `./${encodeURI(asset)}` : `/${encodeURI(target.path)}`);
  }

  markdown.core.ruler.after('inline', 'as_on_github', (state) => {
    const page = pathOf(state.env);
    for (const token of state.tokens.flatMap((each) => [each, ...(each.children ?? [])])) {
      if (token.type.startsWith('html_') && !IS_MARKUP.test(token.content)) token.type = 'text';
      if (page && ['link_open', 'image'].includes(token.type)) relink(token, page);
    }
    const preset = /^docs\/(.*)\.md$/.exec(page)?.[1];
    const at = state.tokens.findIndex(({ type, info }) => type === 'fence' && info === 'ts');
    if (!presets.includes(preset) || at < 0) return;
    const href = `${base}playground/#preset=${encodeURIComponent(preset)}`;
    const content = `<p class="try"><a href="${href}" target="_self">Open in the playground</a></p>\n`;
    state.tokens.splice(at + 1, 0, Object.assign(new state.Token('html_block', '', 0), { content }));
  });

  const { rules } = markdown.renderer;
  for (const type of ['text', 'code_inline']) {
    const render = rules[type];
    rules[type] = (...args) => render(...args).replaceAll('{{', '&#123;&#123;');
  }
}

/** An op's entry comes before the pages that mention it. VitePress sends this to the browser as text, so it must stand alone. */
const boostDocument = (id, term, { title }) =>
  id.includes('/docs/reference/') && title.toLowerCase() === term ? 4 : 1;

export const configFor = ({ outDir, sidebar, ...site }) => ({
  title: 'fusecv',
  description: 'A lazy dataflow graph compiler for images and video',
  outDir,
  base: site.base,
  head: [['link', { rel: 'icon', href: ICON }]],
  // An address for trying something on the reader's own machine is no page of the site.
  ignoreDeadLinks: 'localhostLinks',
  markdown: {
    attrs: false,
    component: false,
    container: false,
    include: false,
    snippet: false,
    toc: false,
    eagerFrontmatterInterpolation: false,
    headers: true,
    anchor: { slugify: slugOf },
    config: (markdown) => asOnGitHub(markdown, site),
  },
  transformPageData({ frontmatter, headers }) {
    // An empty outline would keep its column.
    if (headers.length === 0) frontmatter.aside = false;
  },
  themeConfig: {
    // The target keeps VitePress's router from taking it for one of its pages.
    nav: [{ text: 'Playground', link: '/playground/', target: '_self', noIcon: true }],
    sidebar,
    outline: [2, 3],
    search: { provider: 'local', options: { detailedView: true, miniSearch: { searchOptions: { boostDocument } } } },
  },
  vite: { build: { chunkSizeWarningLimit: Infinity } },
});
