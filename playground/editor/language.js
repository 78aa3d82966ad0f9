// Completion, type errors and help in the editor.
import { autocompletion, insertCompletionText, pickedCompletion } from '@codemirror/autocomplete';
import { linter } from '@codemirror/lint';
import { hoverTooltip } from '@codemirror/view';
import { make } from '../panels.js';

/** CodeMirror's icon for each of TypeScript's kinds. */
const ICONS = { const: 'constant', let: 'variable', var: 'variable', alias: 'variable', string: 'text' };

/** TypeScript is a megabyte to fetch, so it waits until someone turns to the editor. */
let worker;

/** Resolves with nothing if there is no answer. */
function ask(question, state, more) {
  if (!worker) {
    const thread = new Worker(new URL('./language-worker.js', import.meta.url), { type: 'module' });
    worker = { thread, failed: new Promise((resolve) => (thread.onerror = () => resolve())) };
  }
  const { port1, port2 } = new MessageChannel();
  worker.thread.postMessage({ question, code: state.doc.toString(), ...more }, [port2]);
  const answered = new Promise((resolve) => (port1.onmessage = ({ data }) => resolve(data)));
  return Promise.race([answered, worker.failed]).finally(() => port1.close());
}

function helpBox({ signature, text }) {
  const parts = text.split('`').map((part, index) => (index % 2 ? make('code', {}, part) : part));
  return make('div', { className: 'help' }, ...(text ? [make('p', {}, ...parts)] : []), make('pre', {}, signature));
}

function optionFor(entry, details) {
  return {
    label: entry.name,
    type: ICONS[entry.kind] ?? entry.kind,
    detail: entry.source,
    // The names of fusecv come before the hundreds that every worker has.
    boost: entry.source ? 1 : entry.sortText < '15' ? 2 : 0,
    info: () => details().then((help) => help && helpBox(help)),
    apply(view, completion, from, to) {
      const annotations = pickedCompletion.of(completion);
      view.dispatch({ ...insertCompletionText(view.state, entry.name, from, to), annotations });
      if (entry.source) addImport(view, entry, from);
    },
  };
}

/** It asks again if the text has changed meanwhile, since the answer names places in it. */
async function addImport(view, entry, at) {
  const { state } = view;
  const details = await ask('completion', state, { at, entry });
  if (view.state.doc === state.doc) view.dispatch({ changes: details?.changes, userEvent: 'input' });
  else if (view.state.sliceDoc(at, at + entry.name.length) === entry.name) await addImport(view, entry, at);
}

async function complete(context) {
  const { state, pos: at } = context;
  if (!context.explicit && !context.matchBefore(/[\w$.'"]/)) return null;
  const { from = context.matchBefore(/[\w$]*/).from, entries = [] } = (await ask('completions', state, { at })) ?? {};
  // A quote that ends a string starts nothing.
  if (context.matchBefore(/['"]/) && entries[0]?.kind !== 'string') return null;
  const options = entries.map((entry) => optionFor(entry, () => ask('completion', state, { at, entry })));
  // TypeScript leaves out the names to import that do not fit what has been typed so far.
  const typed = state.sliceDoc(from, at);
  return { from, options, validFor: (text) => /^[\w$]*$/.test(text) && text.startsWith(typed) };
}

async function problems(view) {
  if (!worker && !view.hasFocus) return [];
  const found = (await ask('problems', view.state)) ?? [];
  return found.map((problem) => ({ ...problem, severity: 'error' }));
}

async function help({ state }, at) {
  const found = await ask('help', state, { at });
  return found ? { pos: found.from, end: found.to, create: () => ({ dom: helpBox(found) }) } : null;
}

export const language = [
  autocompletion({ override: [complete] }),
  linter(problems, { delay: 400, needsRefresh: ({ focusChanged }) => focusChanged }),
  hoverTooltip(help),
];
