// The programs that the playground offers: its own, and the pipeline of each recipe in the manual.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ENTRY_POINTS } from '../entry-points.js';
import { FACES } from '../samples/people.js';

/** The sample for each preset that shows little on the still life. */
const SAMPLES = {
  'motion-trails': 'Moving shapes',
  'recipes/counting': 'Coins',
  'recipes/face-blurring': 'People',
  'recipes/stabilising': 'Shaky video',
};

const printed = ({ x, y, width, height }) => `{ x: ${x}, y: ${y}, width: ${width}, height: ${height} }`;

/** What a recipe's block lacks to be a program of the playground. */
const ENDINGS = {
  'face-blurring': `
// Where the faces are in the sample. A detector would find them.
export const inputs = {
  faces: [
${FACES.map((face) => `    ${printed(face)},\n`).join('')}  ],
};
export default hiding;
`,
};

function filesIn(folder, extension) {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(extension)) : [];
  return names.sort().map((name) => ({
    name: basename(name, extension),
    path: join(folder, name),
    text: readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n'),
  }));
}

/** The first `ts` block of a page with `ending` after it, if that imports only what the sandbox has and exports a pipeline for `frame`. */
export function pipelineIn(page, ending = '') {
  const block = (/^```ts\r?\n([^]*?)^```/m.exec(page)?.[1] ?? '') + ending;
  const code = block.replace(/\/\*[^]*?\*\/|\/\/.*/g, '');
  const imported = Array.from(code.matchAll(/\b(?:from|import)\s*\(?['"]([^'"]*)['"]/g), ([, name]) => name);
  const isAlone = imported.length > 0 && imported.every((name) => ENTRY_POINTS.includes(name));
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
    return { id: `recipes/${name}`, group: 'Recipes', title, code: pipelineIn(text, ENDINGS[name]), path };
  });
  return [...own, ...recipes.filter(({ code }) => code)].map((preset) => ({ ...preset, sample: SAMPLES[preset.id] }));
}
