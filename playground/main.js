// Ties the page's controls to the session, and to the work that is kept.
import { openEditor } from './editor/editor.js';
import { pack, unpack } from './links.js';
import { byId, showPrograms, showPrompt, showVerdict } from './panels.js';
import { Session } from './session.js';
import { SAMPLES, sourceOfFile, SOURCES } from './sources.js';
import * as work from './work.js';

const FIRST_PRESET = 'edges';
const OWN_FILE = 'Your file (or drop one)…';
/** Code runs once the typing has paused for this long. */
const PAUSE_MS = 350;

const editor = openEditor(byId('editor'), edited);
const session = new Session({ onError: showError, onMove: keep, onStop: () => hold('The program was stopped.') });

/** `{ id, code, values }`. The code of a link has no id, and is neither kept nor run, until the visitor has agreed. */
let program;
let [isHeld, sample, lastSource, timer] = [false, SAMPLES[0], 0];

const settings = () => ({ backend: byId('backend').value, fuse: byId('fuse').checked, sample });

function showError(error) {
  const { message, line } = error ?? {};
  if (!error && byId('error').hidden) return;
  editor.mark(line);
  Object.assign(byId('error'), { hidden: !error, textContent: line ? `Line ${line}: ${message}` : message });
  document.body.classList.toggle('stale', Boolean(error));
}

function showChoice() {
  const { id = '', code } = program;
  const link = id ? [] : [{ id, title: 'From a link', group: 'Not run yet' }];
  showPrograms([...work.listPrograms(), ...link], id);
  const preset = work.presetOf(id);
  Object.assign(byId('reset'), { textContent: preset ? 'Reset' : 'Delete', hidden: !id || code === preset?.code });
}

function keep() {
  if (!program.id) return;
  const areKept = [work.keepProgram(program), work.keepSettings({ ...settings(), id: program.id })];
  byId('unsaved').hidden = areKept.every(Boolean);
}

function run() {
  clearTimeout(timer);
  if (!isHeld) session.start(program.code, program.values);
}

function edited() {
  program.code = editor.text();
  keep();
  showChoice();
  showVerdict('');
  clearTimeout(timer);
  timer = setTimeout(run, PAUSE_MS);
}

/** Nothing runs until a click, whatever is typed. */
function hold(why) {
  isHeld = true;
  session.stop();
  showError();
  showPrompt(why, 'Run', () => {
    if (!program.id) leaveAddress();
    program.id ??= work.idForLink(program.code);
    isHeld = false;
    showPrompt();
    keep();
    showChoice();
    run();
  });
}

/** From then on, a reload opens the visitor's work. */
const leaveAddress = () => history.replaceState(null, '', location.pathname + location.search);

function open(next) {
  // What another person's code has done to the sandbox must not reach the next program.
  if (program && (isHeld || !work.presetOf(program.id))) session.stop();
  [program, isHeld] = [next, false];
  editor.open(program.code);
  showVerdict('');
  showError();
  showChoice();
  keep();
  if (!program.id) return hold('This program came from a link. Read it before you run it.');
  run();
}

/** A preset brings its sample, and takes it away again. The camera and the visitor's file stay. */
function choose(id) {
  const [last, next] = [program?.id, id].map((each) => work.presetOf(each)?.sample);
  const wanted = next ?? (sample === last ? SAMPLES[0] : sample);
  if (wanted !== sample && SAMPLES.includes(byId('source').dataset.open ?? sample)) chooseSource(wanted);
  // Another tab may have deleted it.
  open(work.programOf(id) ?? work.programOf(FIRST_PRESET));
}

function useSettings(given) {
  if ([...byId('backend').options].some(({ value }) => value === given.backend)) byId('backend').value = given.backend;
  byId('fuse').checked = given.fuse !== false;
  chooseSource(SAMPLES.includes(given.sample) ? given.sample : sample);
}

/** Opens the program that the address names. Where it names none, `otherwise` is the id of one to open. */
async function followAddress(otherwise) {
  const { hash } = location;
  const { code, preset } = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  try {
    if (code !== undefined) {
      const shared = await unpack(code);
      if (hash !== location.hash) return;
      open({ code: shared.code, values: { ...shared.values } });
      return useSettings(shared);
    }
    if (preset !== undefined && !work.presetOf(preset))
      throw new Error(`There is no preset ${JSON.stringify(preset)}.`);
    if (preset) choose(preset);
    else if (otherwise) open(work.programOf(otherwise));
    leaveAddress();
  } catch (error) {
    if (otherwise) open(work.programOf(otherwise));
    showVerdict(error.message, true);
  }
}

async function share() {
  try {
    const text = await pack({ code: program.code, values: program.values, ...settings() });
    const link = new URL(`#code=${text}`, location.href).href;
    const copy = async () => navigator.clipboard.writeText(link);
    showVerdict(
      await copy().then(
        () => 'The link is copied. It holds the program and its settings, and no image.',
        () => `Copy this link: ${link}`,
      ),
    );
  } catch (error) {
    showVerdict(error.message, true);
  }
}

function reset() {
  const preset = work.presetOf(program.id);
  if (preset) return editor.replace(preset.code);
  if (!confirm(`Delete ${program.id} from this browser?`)) return;
  work.forgetProgram(program.id);
  open(work.programOf(FIRST_PRESET));
}

/** The list goes on naming the source in use until another has opened. */
async function openSource(name, opener) {
  const request = ++lastSource;
  const list = byId('source');
  try {
    const opened = await opener();
    if (request !== lastSource) return opened.close();
    session.source = opened;
    list.querySelector('[hidden]')?.remove();
    if (opener !== SOURCES[name]) list.add(Object.assign(new Option(name), { hidden: true }), 0);
    list.dataset.open = name;
  } catch (error) {
    showVerdict(`That source cannot be opened: ${error.message}`, true);
  }
  list.value = list.dataset.open;
}

function chooseSource(name) {
  if (SAMPLES.includes(name)) sample = name;
  openSource(name, SOURCES[name]);
}

function openFile(file) {
  showVerdict('');
  if (file) openSource(file.name, () => sourceOfFile(file));
}

async function check() {
  byId('check').disabled = true;
  showVerdict('Checking…');
  try {
    showVerdict(await session.check());
  } catch (error) {
    showVerdict(error.message.split('\nSeed')[0], true);
  }
  byId('check').disabled = false;
}

byId('manual').hidden = !import.meta.env.PROD;
byId('source').append(...[...Object.keys(SOURCES), OWN_FILE].map((name) => new Option(name)));
byId('source').onchange = ({ target }) => {
  showVerdict('');
  if (target.value === OWN_FILE) {
    target.value = target.dataset.open;
    return byId('file').click();
  }
  chooseSource(target.value);
  keep();
};
byId('file').onchange = ({ target }) => {
  openFile(target.files[0]);
  target.value = '';
};
byId('preset').onchange = ({ target }) => {
  if (!target.value) return;
  leaveAddress();
  choose(target.value);
};
byId('backend').onchange = byId('fuse').onchange = () => {
  keep();
  session.wake();
};
Object.entries({ check, share, reset }).forEach(([id, onclick]) => (byId(id).onclick = onclick));
addEventListener('hashchange', () => followAddress());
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

const kept = work.keptSettings();
useSettings(kept);
followAddress(work.programOf(kept.id) ? kept.id : FIRST_PRESET);
