// Links in Markdown, as GitHub reads them.
import { posix } from 'node:path';

/** The path from the project's folder that a link on `page` leads to, and its fragment. Nothing for other hosts, or the same page. */
export function targetOf(href, page) {
  const [, path, fragment] = /^([^#?]*)[^#]*(.*)$/s.exec(href);
  if (!path || /^([a-z][\w+.-]*:|\/\/)/i.test(path)) return undefined;
  const joined = posix.join(path.startsWith('/') ? '.' : posix.dirname(page), decodeURIComponent(path));
  return { path: joined.replace(/\/$/, ''), fragment };
}

/** The id that GitHub gives a heading. */
export const slugOf = (title) =>
  title
    .trim()
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
