import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as ort from 'onnxruntime-node';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { evaluate } from '../../src/index.js';
import { infer, loadModel } from '../../src/infer.js';
import { expectFailure, longTest, matOf } from '../support/helpers.js';
import { onnx, unary } from './onnx.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));
function file(name: string, content: string | Uint8Array) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const NEGATE = unary('Neg', ['float16', [1, 'n']]);
const negated = async (model: any) => [...(await evaluate(infer(model, matOf('u8', [[1, 2]])).y)).data];

/** It takes about a tenth of a second. */
const SLOW = onnx({
  inputs: { x: ['float32', [1]] },
  outputs: { y: ['float32', [1, 1]] },
  weights: { sides: [900, 900] },
  nodes: [
    ['Expand', ['x', 'sides'], 'm0'],
    ...[0, 1, 2].map((at) => ['MatMul', [`m${at}`, 'm0'], `m${at + 1}`]),
    ['ReduceMax', ['m3'], 'y'],
  ],
});

test('a model from a file runs on a thread of its own, until it is disposed', async () => {
  const model = await loadModel(file('slow model.onnx', SLOW), {
    executionProviders: ['cpu'],
    sessionOptions: { intraOpNumThreads: 1 },
  });
  const { y } = infer(model, 2 ** -10);
  // On this thread, ONNX Runtime would be done by the second turn of the event loop.
  let [turns, result] = [0, undefined as any];
  for (void evaluate(y).then((tensor) => (result = tensor)); !result; turns++) await new Promise(setImmediate);
  expect([turns > 20, result]).toEqual([true, { dims: [1, 1], data: Float32Array.of(900 ** 3 * 2 ** -40) }]);
  const waiting = [evaluate(y), evaluate(y)].map((run) => expectFailure(() => run, 'disposed', /model was disposed/));
  await new Promise(setImmediate);
  model.dispose();
  model.dispose();
  await Promise.all(waiting);
});

test('it comes from bytes, a file URL or a server', async () => {
  const server = createServer(({ url }, response) =>
    url === '/model.onnx' ? response.end(NEGATE) : url === '/slow' || response.writeHead(404).end(),
  );
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => (server.closeAllConnections(), void server.close()));
  const address = `http://127.0.0.1:${(server.address() as any).port}`;
  const within = Buffer.concat([Buffer.from('odd'), NEGATE]).subarray(3);
  for (const source of [within, NEGATE.buffer, pathToFileURL(file('a.onnx', NEGATE)), `${address}/model.onnx`]) {
    const model = await loadModel(source as any, { runtime: ort });
    expect(await negated(model)).toEqual([-1, -2]);
    model.dispose();
  }
  await expectFailure(() => loadModel(`${address}/other.onnx`), 'io', /other.onnx": the server answered 404/);
  await expectFailure(
    () => loadModel(`${address}/slow`, { signal: AbortSignal.timeout(20) }),
    'aborted',
    /the download/,
  );
});

test('a file that is no model is a clear error', () =>
  expectFailure(
    () => loadModel(file('page.onnx', '<!doctype html>')),
    'invalid_data',
    /^loadModel: cannot load ".*page.onnx": it is no ONNX model/,
  ).then(() => undefined));

test.each<[string, () => unknown, object, string, RegExp]>([
  ['a missing file', () => join(folder, 'absent.onnx'), {}, 'io', /absent.onnx.*ENOENT/],
  ['a folder', () => folder, {}, 'io', /it is not a file/],
  ['an empty file', () => file('empty.onnx', ''), {}, 'invalid_data', /no ONNX model/],
  ['no bytes', () => new Uint8Array(), {}, 'invalid_data', /it is empty/],
  ['half a model', () => NEGATE.subarray(0, 30), {}, 'invalid_data', /the bytes: it is no ONNX model/],
  ['an unknown operator', () => unary('Nonsense', ['float32', [1]]), {}, 'invalid_data', /Nonsense/],
  [
    'a model of text',
    () => unary('Identity', ['string', [1]]),
    {},
    'unsupported',
    /its input "x" is no tensor of numbers/,
  ],
  ['a number', () => 3, {}, 'invalid_argument', /source must be a path, a URL or bytes/],
  ['an unknown provider', () => NEGATE, { executionProviders: [{ name: 'abacus' }] }, 'backend_unavailable', /abacus/],
  ['a provider without a list', () => NEGATE, { executionProviders: 'cpu' }, 'invalid_argument', /must be a list/],
  [
    'a wrong session option',
    () => NEGATE,
    { sessionOptions: { intraOpNumThreads: 'two' } },
    'invalid_argument',
    /intraOpNumThreads/,
  ],
  ['an unknown option', () => NEGATE, { providers: [] }, 'unknown_option', /"providers"/],
])('%s is refused', async (_, source, options, code, message) => {
  await expectFailure(() => loadModel(source() as any, { runtime: ort, ...options }), code as any, message);
});

function program(code: string, cwd?: string) {
  const prelude = `import { evaluate } from 'fusecv'; import { infer, loadModel } from 'fusecv/infer';`;
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['--expose-gc', '--input-type=module', '--eval', prelude + code],
    { encoding: 'utf8', cwd, timeout: 100_000 },
  );
  return [status, stdout.trim(), stderr];
}

const loading = (bytes: Uint8Array) => `await loadModel(${JSON.stringify(file('program.onnx', bytes))})`;
const PRINT = 'console.log((await evaluate(infer(model, [1, 2]).y)).data.join());';

longTest('a model that is left alone does not keep the process alive', () => {
  expect(program(`const model = ${loading(NEGATE)}; ${PRINT}`)).toEqual([0, '-1,-2', '']);
});

longTest('a process may exit while a network runs', () => {
  const code = `const { y } = infer(${loading(SLOW)}, 0); await evaluate(y); evaluate(y); setTimeout(() => process.exit(7), 5);`;
  expect(program(code)).toEqual([7, '', '']);
});

longTest('a model that is forgotten gives its thread back', () => {
  const code = `const ended = new Promise((resolve) => process.once('worker', (worker) => worker.once('exit', resolve)));
    await (async () => void (${loading(NEGATE)}))();
    const timer = setInterval(gc, 10); console.log(await ended); clearInterval(timer);`;
  expect(program(code)).toEqual([0, '0', '']);
});

longTest("without ONNX Runtime it gives the install command, and it takes the web's build if there is no other", () => {
  const [app, modules] = [join(folder, 'app'), join(folder, 'app', 'node_modules')];
  const link = (name: string) => symlinkSync(resolve('node_modules', name), join(modules, name), 'junction');
  mkdirSync(join(modules, '@dagrejs'), { recursive: true });
  for (const name of ['package.json', 'dist']) cpSync(name, join(modules, 'fusecv', name), { recursive: true });
  ['immer', '@dagrejs/graphlib'].forEach(link);
  const code = `try { const model = ${loading(NEGATE)}; ${PRINT} } catch (error) { console.log(error.code, error.message); }`;
  expect(program(code, app)).toEqual([
    0,
    expect.stringMatching(/^missing_dependency .*Run: npm install onnxruntime-node/),
    '',
  ]);
  link('onnxruntime-web');
  expect(program(code, app)).toEqual([0, '-1,-2', '']);
});
