// The parts of the page that only show things.
export const byId = (id) => document.getElementById(id);

export function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** `entries` are names with their values. */
export function showList(id, entries) {
  byId(id).replaceChildren(
    ...entries.map(([name, value]) => make('div', {}, make('dt', {}, name), make('dd', {}, value))),
  );
}

export function showPrograms(programs, chosen) {
  const optionsIn = (label) =>
    programs.filter(({ group }) => group === label).map(({ id, title }) => new Option(title, id));
  const labels = [...new Set(programs.map(({ group }) => group))];
  byId('preset').replaceChildren(...labels.map((label) => make('optgroup', { label }, ...optionsIn(label))));
  byId('preset').value = chosen;
}

/** `onMove` gets the name and the new value. */
export function showSliders(sliders, onMove) {
  const rows = sliders.map(({ name, value, min, max, step }) => {
    const range = make('input', { type: 'range', min, max, step, value, ariaLabel: name });
    const number = make('input', { type: 'number', step: 'any', value, ariaLabel: `Value of ${name}` });
    for (const [moved, other] of [
      [range, number],
      [number, range],
    ])
      moved.oninput = () => {
        if (!Number.isFinite(moved.valueAsNumber)) return;
        other.value = moved.value;
        onMove(name, moved.valueAsNumber);
      };
    return make('div', {}, make('span', {}, name), range, number);
  });
  byId('sliders').replaceChildren(...rows);
}

export function showKernels(kernels) {
  const select = byId('kernel');
  select.replaceChildren(
    ...kernels.map(({ backend, ops }, index) => new Option(`${index + 1}. ${backend}: ${ops.join(', ')}`)),
  );
  select.onchange = () => (byId('code').textContent = kernels[select.selectedIndex]?.source ?? '');
  select.onchange();
}

export function showPicture({ pixels = new ImageData(1, 1), caption = '' } = {}) {
  const { width, height } = pixels;
  Object.assign(byId('output'), { width, height }).getContext('2d').putImageData(pixels, 0, 0);
  byId('output-caption').textContent = caption;
}

export function showVerdict(text, hasFailed = false) {
  Object.assign(byId('verdict'), { textContent: text, hidden: !text, className: hasFailed ? 'failed' : '' });
}

/** A line with a button, above the program. Without arguments it goes. */
export function showPrompt(text, label, onclick) {
  byId('prompt').hidden = !text;
  byId('prompt').replaceChildren(...(text ? [make('span', {}, text), make('button', { onclick }, label)] : []));
}
