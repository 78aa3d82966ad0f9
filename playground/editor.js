import { javascript } from '@codemirror/lang-javascript';
import { syntaxTree } from '@codemirror/language';
import { setDiagnostics } from '@codemirror/lint';
import { oneDark } from '@codemirror/theme-one-dark';
import { basicSetup, EditorView } from 'codemirror';

const PAUSE_MS = 350;

/** `onChange` is called once the typing has paused. */
export function openEditor(parent, onChange) {
  let timer;
  const listener = EditorView.updateListener.of(({ docChanged }) => {
    if (!docChanged) return;
    clearTimeout(timer);
    timer = setTimeout(onChange, PAUSE_MS);
  });
  const label = EditorView.contentAttributes.of({ 'aria-label': 'Code of the pipeline' });
  const view = new EditorView({
    parent,
    extensions: [basicSetup, javascript(), oneDark, EditorView.lineWrapping, label, listener],
  });
  return {
    text: () => view.state.doc.toString(),

    replace(text) {
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
      clearTimeout(timer);
      onChange();
    },

    /** Engines give no place for a syntax error, but the editor's own parser does. */
    lineOfBadSyntax() {
      for (const cursor = syntaxTree(view.state).cursor(); cursor.next();)
        if (cursor.type.isError) return view.state.doc.lineAt(cursor.from).number;
    },

    mark(line, message) {
      const marked = line >= 1 && line <= view.state.doc.lines ? [view.state.doc.line(line)] : [];
      view.dispatch(
        setDiagnostics(
          view.state,
          marked.map(({ from, to }) => ({ from, to, message, severity: 'error' })),
        ),
      );
    },
  };
}
