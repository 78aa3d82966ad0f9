// The code in the README and the manual, and a project in which it runs.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { transformSync } from 'esbuild';
import { writeInputs } from './inputs.js';

export const PAGES = [
  'README.md',
  ...['docs', 'docs/recipes', 'docs/reference'].flatMap((folder) =>
    readdirSync(folder).flatMap((name) => (name.endsWith('.md') ? `${folder}/${name}` : [])),
  ),
];

/** A block whose first line is a comment with a file's name is that file, which other blocks may import. */
function blocksIn(page) {
  const blocks = readFileSync(page, 'utf8').matchAll(/^```(ts|js|html|sh)\r?\n([^]*?)^```/gm);
  const stem = `${page.startsWith('docs/recipes') ? 'recipe-' : ''}${basename(page, '.md')}`;
  return Array.from(blocks, ([, language, code], index) => ({
    page,
    language,
    code,
    file:
      /^(?:\/\/|<!--) ([\w.-]+\.(?:m?js|html))\b/.exec(code)?.[1] ??
      `${stem}-${index + 1}.${language === 'sh' ? 'sh' : 'js'}`,
  }));
}

/** The reference has one expression for each op. They become one program, after the index's values. */
function referenceProgram() {
  const [index] = blocksIn('docs/reference.md');
  const examples = PAGES.filter((page) => page.startsWith('docs/reference/')).flatMap(blocksIn);
  const calls = examples.flatMap(({ code }) =>
    Array.from(code.matchAll(/(?<![.\w']|new )(\w+)\(|\b(Mat)\./g), ([, name, type]) => name ?? type),
  );
  const [, imported, values] = /^import \{(.*?)\}.*?\n([^]*)/.exec(index.code);
  const names = new Set([...imported.split(',').map((name) => name.trim()), ...calls]);
  const code = [
    `import { ${[...names].join(', ')} } from 'fusecv';`,
    values,
    'const isLazy = (value: any): boolean => /^G[A-Z]/.test(value?.[Symbol.toStringTag]);',
    'const run = (value: any) => [value, ...Object.values(value ?? {})].some(isLazy) && evaluate(value);',
    ...examples.map(
      ({ code: example }) =>
        // Node has no canvas.
        `${example.includes('canvasFont') ? '() =>' : 'await'} run(${example.trim().slice(0, -1)});`,
    ),
  ];
  return { ...index, file: 'reference.js', code: code.join('\n') };
}

export const BLOCKS = [
  ...PAGES.filter((page) => !page.startsWith('docs/reference')).flatMap(blocksIn),
  referenceProgram(),
];

/** Those that Node runs. */
export const PROGRAMS = BLOCKS.filter(({ file }) => /(?<!\.worker)\.m?js$/.test(file));

const PACKAGES = ['fast-check', 'onnxruntime-node', 'sharp', 'webgpu'];

// Later examples go on from the first program.
const SHARED = 'const shared = { pipeline, image };\nObject.assign(globalThis, shared);';
const DECLARED = "declare global { var pipeline: (typeof shared)['pipeline'], image: (typeof shared)['image']; }";
const STANDALONE = /^docs\/(recipes\/|tutorial|setup|command)/;

/** A new folder with every block as a file, and all that they read. */
export async function createProject() {
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
  const write = (name, text) => writeFileSync(join(folder, name), text);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(resolve('.'), join(folder, 'node_modules/fusecv'), 'junction');
  for (const name of PACKAGES)
    symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name), 'junction');
  write('package.json', '{ "type": "module" }');
  await writeInputs(folder);
  for (const block of BLOCKS) {
    const { page, language, file, code } = block;
    const isContinued = !STANDALONE.test(page) && PROGRAMS.includes(block);
    const source =
      block === PROGRAMS[0]
        ? `${code}\n${SHARED}\n${DECLARED}`
        : isContinued
          ? `import './${PROGRAMS[0].file}';\n${code}`
          : code;
    if (language === 'ts') write(file.replace(/js$/, 'ts'), source);
    write(file, language === 'ts' ? transformSync(source, { loader: 'ts' }).code : source);
  }
  return folder;
}

const TOOLS = {
  fusecv: [process.execPath, resolve(JSON.parse(readFileSync('package.json', 'utf8')).bin.fusecv)],
  esbuild: [resolve('node_modules/.bin/esbuild')],
};

/** The program and the arguments for a block, if it is one for Node or a single call of a tool. */
export function commandOf(block) {
  if (PROGRAMS.includes(block)) return [process.execPath, block.file];
  const [, tool, args] = /^npx (\w+) (.*)\n$/.exec(block.code) ?? [];
  return STANDALONE.test(block.page) && TOOLS[tool] ? [...TOOLS[tool], ...args.split(' ')] : undefined;
}
