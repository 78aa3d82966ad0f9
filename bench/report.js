// Measurements as Markdown tables and an SVG chart.
import { geometricMean } from './timing.js';

export const figure = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(value < 1 ? 2 : 3))) : '');

export const tableRow = (cells) => `| ${cells.join(' | ')} |`;
export const tableHead = (titles) => `${tableRow(titles)}\n${tableRow(titles.map(() => '---'))}`;

const SPEED_UPS = {
  'vs OpenCV.js': ({ opencvjs, fusecv }) => opencvjs / fusecv[0],
  'vs native': ({ native, fusecv }) => native[0] / fusecv[0],
};
const COMPILATION = { 'compile ms': (row) => row.compileMs, 'scratch KiB': (row) => row.scratchBytes / 1024 };
const ONE_THREAD = {
  fusecv: (row) => row.fusecv[0],
  'OpenCV.js': (row) => row.opencvjs,
  native: (row) => row.native[0],
  ...SPEED_UPS,
};

export const PIPELINE_COLUMNS = {
  ...ONE_THREAD,
  'fusecv, 2 threads': (row) => row.fusecv[1],
  'native, 2 threads': (row) => row.native[1],
  'vs native, 2 threads': ({ native, fusecv }) => native[1] / fusecv[1],
  ...COMPILATION,
};
export const OP_COLUMNS = { ...ONE_THREAD, sharp: (row) => row.sharp, ...COMPILATION };

/** Rows for the mean and the range of each speed-up. */
export function meansOf(rows, columns) {
  const summary = (name, cellOf) =>
    tableRow([
      name,
      ...Object.entries(columns).map(([title, of]) => (title.startsWith('vs ') ? cellOf(rows.map(of)) : '')),
    ]);
  const rangeOf = (values) => [Math.min(...values), Math.max(...values)].map(figure).filter(Boolean).join(' to ');
  return `${summary('geometric mean', (values) => figure(geometricMean(values)))}\n${summary('range', rangeOf)}`;
}

const SERIES = [
  ['fusecv', '#1769aa'],
  ['native', '#e08a1e'],
  ['OpenCV.js', '#8a8a8a'],
];

/** A group of bars for each row, on one linear scale. */
export function chartOf(rows) {
  const [left, span, bar, group, top] = [90, 560, 11, 44, 34];
  const slowest = Math.max(...rows.map(({ opencvjs }) => opencvjs));
  const legend = SERIES.map(
    ([title, fill], index) => `<text x="${left + 90 * index}" y="18" fill="${fill}">■ ${title}</text>`,
  );
  const bars = rows.flatMap((row, at) => [
    `<text x="${left - 8}" y="${top + at * group + 21}" text-anchor="end">${row.name}</text>`,
    ...SERIES.flatMap(([title, fill], index) => {
      const [ms, y] = [ONE_THREAD[title](row), top + at * group + index * (bar + 1)];
      const length = Math.round((span * ms) / slowest);
      return ms
        ? `<rect x="${left}" y="${y}" width="${length}" height="${bar}" fill="${fill}"/><text x="${left + length + 4}" y="${y + bar - 1}">${figure(ms)} ms</text>`
        : [];
    }),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${left + span + 70}" height="${top + rows.length * group}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...legend,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
