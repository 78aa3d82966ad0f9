// What the page can ask of the sandbox.
import { checkBackends } from './check.js';
import { frameFor } from './pictures.js';
import { explained, loadProgram } from './program.js';
import { Runner } from './runner.js';

let [program, runner] = [];

const inputsFor = async ({ frame, values }) => ({
  ...program.fixed,
  ...values,
  frame: await frameFor(program.inputs.frame, frame),
});

const CALLS = {
  async load(code) {
    runner?.dispose();
    program = await loadProgram(code);
    runner = new Runner(program);
    return { sliders: program.sliders, images: program.images };
  },
  run: async (request) => runner.run(await inputsFor(request), request),
  check: async (request) => checkBackends(program.computation, await inputsFor(request)),
};

// The script that started this one left it there.
const { port } = self;
delete self.port;

port.onmessage = async ({ data: { id, name, argument } }) => {
  try {
    port.postMessage({ id, result: await CALLS[name](argument) });
  } catch (error) {
    port.postMessage({ id, error: explained(error) });
  }
};
for (const type of ['error', 'unhandledrejection'])
  addEventListener(type, (event) => {
    event.preventDefault();
    port.postMessage({ error: explained(event.error ?? event.reason ?? event.message) });
  });
