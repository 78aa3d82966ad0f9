// The parts of the page that only show things.
export const byId = (id) => document.getElementById(id);

function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function showFacts(facts) {
  byId('facts').replaceChildren(
    ...Object.entries(facts).map(([name, value]) => make('div', {}, make('dt', {}, name), make('dd', {}, value))),
  );
}

/** `onMove` is called once a slider's `value` has changed. */
export function showSliders(sliders, onMove) {
  const rows = [...sliders].map(([name, slider]) => {
    const { least, most, step, value } = slider;
    const [input, output] = [
      make('input', { type: 'range', min: least, max: most, step, value, ariaLabel: name }),
      make('output', { value }),
    ];
    input.oninput = () => {
      output.value = slider.value = input.valueAsNumber;
      onMove();
    };
    return make('label', {}, name, input, output);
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

export function showPicture(picture) {
  const { width, height } = picture;
  Object.assign(byId('output'), { width, height }).getContext('2d').putImageData(picture, 0, 0);
}

export function showVerdict(text, hasFailed = false) {
  Object.assign(byId('verdict'), { textContent: text, hidden: !text, className: hasFailed ? 'failed' : '' });
}
