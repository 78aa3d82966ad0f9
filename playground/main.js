import { webgpu } from '../src/webgpu.js';
import { openEditor } from './editor.js';
import { drawGraph } from './graph.js';
import { byId, showFacts, showKernels, showPicture, showSliders, showVerdict } from './panels.js';
import { PRESETS } from './presets.js';
import { build, explained, pictureOf } from './program.js';
import { grab, sourceOfFile, SOURCES } from './sources.js';

/** The reference is an interpreter, so it gets a small frame. */
const LONGEST_SIDE = { reference: 160, other: 1920 };
const OWN_FILE = 'Your file (or drop one)…';
/** A still is run this often after each change, for a time that is not the first run's. */
const RUNS_OF_A_STILL = 24;

const editor = openEditor(byId('editor'), rebuild);
let [source, program, picked, current] = [];
let [runsLeft, compilations, lastRequest] = [0, 0, 0];

const wake = () => (runsLeft = RUNS_OF_A_STILL);
const sliderValues = () => Object.fromEntries([...program.sliders].map(([name, { value }]) => [name, value]));

function showError(error) {
  const { message, line = error instanceof SyntaxError ? editor.lineOfBadSyntax() : undefined } = error
    ? explained(error)
    : {};
  editor.mark(line, message);
  Object.assign(byId('error'), { hidden: !error, textContent: line ? `Line ${line}: ${message}` : message });
  document.body.classList.toggle('stale', Boolean(error));
}

function rebuild() {
  [program, picked] = [];
  showVerdict('');
  try {
    program = build(editor.text());
    showSliders(program.sliders, wake);
    wake();
  } catch (error) {
    showError(error);
  }
}

function pick(image, name) {
  picked = image === program?.result ? undefined : { image, name };
  wake();
}

/** The pipeline stays compiled beside the image that was picked, so that the time and the plan remain its own. */
async function compiledFor(own, frame) {
  const options = { backend: byId('backend').value, fuse: byId('fuse').checked };
  const key = JSON.stringify([frame.width, frame.height, options]);
  const backend = options.backend === 'webgpu' ? webgpu() : options.backend;
  const compile = (image) => own.computationOf(image).compile({ frame }, { ...options, backend });
  if (current?.program !== own || current.key !== key) {
    for (const compiled of [current?.compiled, current?.probe]) compiled?.dispose();
    [current, picked] = [];
    const compiled = await compile(own.result);
    current = { program: own, key, compiled, plan: compiled.explain(), times: [] };
    compilations++;
    showKernels(current.plan.kernels);
    byId('graph').replaceChildren(drawGraph(own, current.plan, pick));
  }
  const wanted = picked;
  if (current.picked !== wanted) {
    current.probe?.dispose();
    Object.assign(current, { picked: wanted, probe: wanted && (await compile(wanted.image)) });
  }
  return current;
}

function showInput() {
  const frame = grab(source, byId('input'), LONGEST_SIDE[byId('backend').value] ?? LONGEST_SIDE.other);
  byId('input-caption').textContent = `${frame.width}x${frame.height} · ${source.caption}`;
  return frame;
}

async function runFrame(frame) {
  const inputs = { frame, ...sliderValues() };
  const { compiled, probe, picked: shown, plan, times } = await compiledFor(program, frame);
  const start = performance.now();
  const result = await compiled.run(inputs);
  if (times.push(performance.now() - start) > 31) times.shift();
  const { image } = probe ? await probe.run(inputs) : result;
  showPicture(await pictureOf(image));
  byId('output-title').textContent = shown ? `After ${shown.name}` : 'Output';
  byId('output-caption').textContent =
    `${image.width}x${image.height} ${image.depth}x${image.channels}${image.depth === 'u8' ? '' : ', stretched'}`;
  showFacts({
    'A frame': `${times.toSorted((a, b) => a - b)[times.length >> 1].toFixed(2)} ms`,
    Backend: compiled.backend,
    Kernels: plan.kernels.length,
    Scratch: `${Math.ceil(plan.scratchBytes / 1024)} KiB`,
    Compilations: compilations,
    ...(plan.notes.length > 0 && { Note: plan.notes.join('; ') }),
  });
}

async function openSource(open) {
  const request = ++lastRequest;
  try {
    const opened = await open();
    if (request !== lastRequest) return opened.close();
    source?.close();
    source = opened;
    showVerdict('');
    wake();
  } catch (error) {
    showVerdict(`That source cannot be opened: ${error.message}`, true);
  }
}

function openFile(file) {
  if (!file) return;
  byId('source').selectedIndex = -1;
  byId('source').querySelector('[hidden]')?.remove();
  byId('source').add(Object.assign(new Option(file.name, '', true, true), { hidden: true }));
  openSource(() => sourceOfFile(file));
}

async function check() {
  if (!program || !source) return showVerdict('There is no pipeline to check.', true);
  byId('check').disabled = true;
  showVerdict('Checking…');
  try {
    const [computation, inputs] = [
      program.computationOf(program.result),
      { frame: grab(source, new OffscreenCanvas(1, 1), 96), ...sliderValues() },
    ];
    showVerdict(await (await import('./check.js')).checkBackends(computation, inputs));
  } catch (error) {
    showVerdict(error.message.split('\nSeed')[0], true);
  } finally {
    byId('check').disabled = false;
  }
}

byId('source').append(...[...Object.keys(SOURCES), OWN_FILE].map((name) => new Option(name)));
byId('source').onchange = ({ target: { value } }) =>
  value === OWN_FILE ? byId('file').click() : openSource(SOURCES[value]);
byId('file').onchange = ({ target }) => {
  openFile(target.files[0]);
  target.value = '';
};
byId('preset').append(...Object.keys(PRESETS).map((name) => new Option(name)));
byId('preset').onchange = ({ target }) => editor.replace(PRESETS[target.value]);
byId('backend').onchange = byId('fuse').onchange = wake;
byId('check').onclick = check;
for (const type of ['dragover', 'dragleave', 'drop']) {
  const listener = (event) => {
    if (!event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.toggle('dropping', type === 'dragover');
    if (type === 'drop') openFile(event.dataTransfer.files[0]);
  };
  // Before the editor, which would paste the file.
  addEventListener(type, listener, { capture: true });
}

async function loop() {
  for (;;) {
    await new Promise(requestAnimationFrame);
    if (!source || (runsLeft === 0 && !source.isMoving)) continue;
    const [own, frame] = [program, showInput()];
    if (!own) runsLeft = 0;
    if (runsLeft === 0) continue;
    if (!source.isMoving) runsLeft--;
    const failure = await runFrame(frame).catch((error) => error);
    if (own !== program) continue;
    if (failure) runsLeft = 0;
    if (failure || !byId('error').hidden) showError(failure);
  }
}

editor.replace(PRESETS.Edges);
openSource(SOURCES.Photograph);
loop();
