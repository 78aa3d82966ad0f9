// What is kept across reloads. Each program has a key of its own, so that two tabs do not undo each other's work.
import presets from 'virtual:presets';

const PREFIX = 'fusecv-playground:';
const PROGRAM = `${PREFIX}program:`;
const SETTINGS = `${PREFIX}settings`;

/** What the browser would not store. It lasts as long as the page. */
const unsaved = new Map();

function read(key) {
  try {
    return { ...JSON.parse(unsaved.get(key) ?? localStorage.getItem(key)) };
  } catch {
    return {};
  }
}

/** Tells whether the browser took it. */
function write(key, value) {
  unsaved.set(key, JSON.stringify(value));
  try {
    if (value) localStorage.setItem(key, unsaved.get(key));
    else localStorage.removeItem(key);
    return unsaved.delete(key);
  } catch {
    return false;
  }
}

function keys() {
  try {
    return [...unsaved.keys(), ...Object.keys(localStorage)];
  } catch {
    return [...unsaved.keys()];
  }
}

export const keptSettings = () => read(SETTINGS);
export const keepSettings = (settings) => write(SETTINGS, settings);

export const presetOf = (id) => presets.find((preset) => preset.id === id);

/** A preset with the visitor's changes, or a program that exists only here. */
export function programOf(id) {
  const { code = presetOf(id)?.code, values } = read(PROGRAM + id);
  return typeof code === 'string' ? { id, code, values: { ...values } } : undefined;
}

/** A preset's own code is left out, so that it follows the manual. */
export const keepProgram = ({ id, code, values }) =>
  write(PROGRAM + id, { values, ...(code !== presetOf(id)?.code && { code }) });

export const forgetProgram = (id) => write(PROGRAM + id, null);

/** The presets, and then the programs from links, and the changes to presets that are no more. */
export function listPrograms() {
  const ids = new Set(keys().flatMap((key) => (key.startsWith(PROGRAM) ? key.slice(PROGRAM.length) : [])));
  const others = [...ids].filter((id) => !presetOf(id) && programOf(id)).sort();
  return [...presets, ...others.map((id) => ({ id, title: id, group: 'Kept in this browser' }))];
}

/** An id for the code of a link, under which no other code is kept. */
export function idForLink(code) {
  for (let number = 1; ; number++) {
    const id = `Link ${number}`;
    if ((programOf(id)?.code ?? code) === code) return id;
  }
}
