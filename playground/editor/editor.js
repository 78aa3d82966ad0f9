import { javascript } from '@codemirror/lang-javascript';
import { oneDark } from '@codemirror/theme-one-dark';
import { Decoration, tooltips } from '@codemirror/view';
import { basicSetup, EditorView } from 'codemirror';
import { language } from './language.js';

const FAILED = Decoration.line({ class: 'failed-line' });

/** `onEdit` is called for each change that the visitor makes. */
export function openEditor(parent, onEdit) {
  let failedLine;
  const extensions = [
    basicSetup,
    javascript({ typescript: true }),
    language,
    oneDark,
    // The panel would clip them.
    tooltips({ parent: document.body }),
    EditorView.lineWrapping,
    EditorView.contentAttributes.of({ 'aria-label': 'Code of the pipeline' }),
    EditorView.decorations.of(({ state: { doc } }) =>
      Decoration.set(failedLine >= 1 && failedLine <= doc.lines ? FAILED.range(doc.line(failedLine).from) : []),
    ),
    EditorView.updateListener.of(({ docChanged }) => {
      if (docChanged) onEdit();
    }),
  ];
  let view;
  return {
    text: () => view.state.doc.toString(),

    /** It starts a new history, so that undoing never brings one program's text into another. */
    open(doc) {
      view?.destroy();
      view = new EditorView({ parent, doc, extensions });
    },

    /** An edit, which can be undone. */
    replace: (insert) => view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert } }),

    /** Highlights the line at which the program failed, or none. */
    mark(line) {
      failedLine = line;
      view.dispatch();
    },
  };
}
