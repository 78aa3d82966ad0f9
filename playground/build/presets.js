// The programs that the playground offers: its own, and the pipeline of each recipe in the manual.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';

function filesIn(folder, extension) {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(extension)) : [];
  return names.sort().map((name) => ({
    name: basename(name, extension),
    path: join(folder, name),
    text: readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n'),
  }));
}

/** The first `ts` block of a page, if it imports only from 'fusecv' and exports a pipeline for `frame`. */
export function pipelineIn(page) {
  const [, block] = /^```ts\r?\n([^]*?)^```/m.exec(page) ?? [];
  const code = block?.replace(/\/\*[^]*?\*\/|\/\/.*/g, '') ?? '';
  const imported = Array.from(code.matchAll(/\b(?:from|import)\s*\(?['"]([^'"]*)['"]/g), ([, name]) => name);
  const isAlone = imported.length > 0 && imported.every((name) => name === 'fusecv');
  return isAlone && /^export default /m.test(code) && /\bframe\b/.test(code) ? block : undefined;
}

/** `root` is the project's folder. */
export function presetsIn(root) {
  const own = filesIn(join(root, 'playground/presets'), '.js').map(({ name, path, text }) => {
    const title = name[0].toUpperCase() + name.slice(1).replaceAll('-', ' ');
    return { id: name, group: 'Examples', title, code: text, path };
  });
  const recipes = filesIn(join(root, 'docs/recipes'), '.md').map(({ name, path, text }) => {
    const title = /^#+ +(.*)/m.exec(text)?.[1].replaceAll('`', '') ?? name;
    return { id: `recipes/${name}`, group: 'Recipes', title, code: pipelineIn(text), path };
  });
  return [...own, ...recipes.filter(({ code }) => code)];
}
