// TypeScript's language service, on the program and the package's published types. It reads the program and never runs it.
import ts from 'typescript';
import types from 'virtual:types';
import { ENTRY_POINTS } from '../entry-points.js';

const FILE = '/pipeline.ts';

const OPTIONS = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  strict: true,
  // Plain JavaScript is welcome too.
  noImplicitAny: false,
  noLib: true,
  skipLibCheck: true,
  types: [],
};

const PREFERENCES = {
  includeCompletionsForModuleExports: true,
  allowIncompleteCompletions: true,
  quotePreference: 'single',
};

const FORMAT = { ...ts.getDefaultFormatCodeSettings('\n'), indentSize: 2, tabSize: 2 };

const files = new Map(Object.entries(types.files));
let version = 0;

const service = ts.createLanguageService({
  getCompilationSettings: () => OPTIONS,
  getScriptFileNames: () => [FILE, ...types.roots],
  getScriptVersion: (path) => String(path === FILE ? version : 0),
  getScriptSnapshot: (path) => (files.has(path) ? ts.ScriptSnapshot.fromString(files.get(path)) : undefined),
  getCurrentDirectory: () => '/',
  getDefaultLibFileName: () => types.roots[0],
  useCaseSensitiveFileNames: () => true,
  fileExists: (path) => files.has(path),
  readFile: (path) => files.get(path),
});

const rangeOf = ({ start, length }) => ({ from: start, to: start + length });

const helpOf = ({ displayParts, documentation }) => ({
  signature: ts.displayPartsToString(displayParts),
  text: ts
    .displayPartsToString(documentation)
    .replace(/\{@link (.*?) ?\}/g, '`$1`')
    // Only paragraphs, and the rows of lists and tables, start a line.
    .replace(/(?<!\n)\n(?![\n|-])/g, ' '),
});

const QUESTIONS = {
  problems: () =>
    [...service.getSyntacticDiagnostics(FILE), ...service.getSemanticDiagnostics(FILE)].map((problem) => ({
      ...rangeOf(problem),
      message: ts.flattenDiagnosticMessageText(problem.messageText, '\n'),
    })),

  completions({ at }) {
    const { entries = [], optionalReplacementSpan } = service.getCompletionsAtPosition(FILE, at, PREFERENCES) ?? {};
    const span = entries[0]?.replacementSpan ?? optionalReplacementSpan;
    return {
      from: span?.start,
      entries: entries
        .filter(({ hasAction, source }) => !hasAction || ENTRY_POINTS.includes(source))
        .map(({ name, kind, sortText, source, data }) => ({ name, kind, sortText, source, data })),
    };
  },

  /** `changes` import the name, if the program does not yet. */
  completion({ at, entry: { name, source, data } }) {
    const details = service.getCompletionEntryDetails(FILE, at, name, FORMAT, source, PREFERENCES, data);
    const changes = details?.codeActions?.[0].changes.flatMap(({ textChanges }) => textChanges) ?? [];
    return (
      details && {
        ...helpOf(details),
        changes: changes.map(({ span, newText }) => ({ ...rangeOf(span), insert: newText })),
      }
    );
  },

  help({ at }) {
    const info = service.getQuickInfoAtPosition(FILE, at);
    return info && { ...rangeOf(info.textSpan), ...helpOf(info) };
  },
};

onmessage = ({ data: { question, code, ...rest }, ports: [port] }) => {
  if (files.get(FILE) !== code) version++;
  files.set(FILE, code);
  try {
    port.postMessage(QUESTIONS[question](rest));
  } catch (error) {
    port.postMessage(undefined);
    console.error(error);
  }
};
