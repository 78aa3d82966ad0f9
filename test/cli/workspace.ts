// A folder for one test of the command, with small inputs that need no codec.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { add, GComputation, GMat, GScalar } from '../../src/index.js';
import { saveGraph } from '../../src/serialize.js';

export const COMMAND = resolve(JSON.parse(fs.readFileSync('package.json', 'utf8')).bin.fusecv);

/** A grey image of one row. */
export const pgm = (...levels: number[]) =>
  Buffer.concat([Buffer.from(`P5\n${levels.length} 1\n255\n`), Buffer.from(levels)]);

/** The text of a module with the image input `a`. */
export const moduleOf = (outputs: string, inputs = '', prelude = '') => `import * as g from 'fusecv';
  ${prelude}
  const inputs = { a: new g.GMat(), ${inputs} }, { a } = inputs;
  export default new g.GComputation(inputs, { ${outputs} });`;

const [a, k] = [new GMat(), new GScalar()];
export const ADD = saveGraph(new GComputation({ a, k }, { out: add(a, k) }));

export const INVERT = moduleOf('out: g.bitwiseNot(a)');

/** A function for `map`. It logs an image's first level, and holds the image for as long as the file `hold-LEVEL` exists. */
export const GATE = `import { appendFileSync, existsSync } from 'node:fs';
  export async function gate({ data: [level] }) {
    appendFileSync(new URL('gate.log', import.meta.url), level + '\\n');
    while (existsSync(new URL('hold-' + level, import.meta.url))) await new Promise((wake) => setTimeout(wake, 20));
    return level;
  }`;

export const GATED = moduleOf('out: g.bitwiseNot(a), level: a.map(gate)', '', "import { gate } from './gate.mjs';");

export const until = (holds: () => unknown) => vi.waitUntil(holds, { timeout: 90_000, interval: 20 });

export function workspace(files: Record<string, string | Uint8Array> = {}) {
  const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'batch-')));
  const at = (path: string) => join(root, path);
  const stops: (() => Promise<unknown>)[] = [];
  onTestFinished(async () => {
    for (const stop of stops.reverse()) await stop();
    fs.rmSync(root, { recursive: true, maxRetries: 5 });
  });
  const prepared = (path: string) => (fs.mkdirSync(dirname(at(path)), { recursive: true }), at(path));
  const write = (path: string, content: string | Uint8Array) => fs.writeFileSync(prepared(path), content);
  const link = (path: string, target: string) => fs.symlinkSync(target, prepared(path));
  const text = (path: string) => (fs.existsSync(at(path)) ? fs.readFileSync(at(path), 'utf8') : '');
  link('node_modules/fusecv', resolve('.'));
  for (const [path, content] of Object.entries(files)) write(path, content);

  /** In a process group of its own, as a shell starts it. */
  function launch(program: string, args: string[], env: object = {}) {
    const child = spawn(program, args, { cwd: root, detached: true, env: { ...process.env, ...env } });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const)
      child[name].setEncoding('utf8').on('data', (part) => (output[name] += part));
    let isOver = false;
    // Its processes hold the pipes too, so this waits for them all.
    const ended = once(child, 'close').then(([status, signal]) => ((isOver = true), { status, signal, ...output }));
    const killGroup = (signal: NodeJS.Signals) => (isOver || process.kill(-child.pid!, signal), ended);
    stops.push(() => killGroup('SIGKILL'));
    return { child, output, ended, killGroup };
  }

  /** The first argument is split at spaces. */
  const start = (line: string, more: string[] = [], env?: object) =>
    launch(process.execPath, [COMMAND, ...line.split(' ').filter(Boolean), ...more], env);

  const list = (folder: string) =>
    (fs.existsSync(at(folder)) ? fs.readdirSync(at(folder), { recursive: true, withFileTypes: true }) : [])
      .filter((entry) => !entry.isDirectory())
      .map((entry) => relative(at(folder), join(entry.parentPath, entry.name)))
      .filter((name) => !name.startsWith('.fusecv'))
      .sort();

  return {
    root,
    at,
    write,
    link,
    text,
    list,
    stops,
    launch,
    start,
    fusecv: (...args: Parameters<typeof start>) => start(...args).ended,
    remove: (path: string) => fs.rmSync(at(path), { recursive: true }),
    /** The samples of a PGM of one row. */
    levels: (path: string) => [
      ...Buffer.from(fs.readFileSync(at(path), 'latin1').replace(/^P5\s+\d+\s+1\s+255\s/, ''), 'latin1'),
    ],
    lines: (path: string) =>
      text(path)
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    /** What changes when a file is written again. */
    versions: (folder: string) =>
      Object.fromEntries(
        list(folder).map((name) => [
          name,
          (({ ino, mtimeMs }) => [ino, mtimeMs])(fs.statSync(at(`${folder}/${name}`))),
        ]),
      ),
  };
}
