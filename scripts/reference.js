// Writes the op reference from the types and comments of the ops, and the table in docs/porting.md.
import { mkdirSync, readFileSync } from 'node:fs';
import { keepCurrent } from './generated.js';
import { writeCounterparts } from './reference/counterparts.js';
import { entries, gaps } from './reference/entries.js';

const INDEX = 'docs/reference.md';
const HEADING = '## Ops by family';

/** For each page, its title and where in src/ops its ops are. */
const FAMILIES = {
  elementwise: ['Per element', 'elementwise/'],
  layout: ['Layout and sources', 'layout/'],
  reductions: ['Reductions and matrices', 'reductions/'],
  filters: ['Filters', 'filters/'],
  color: ['Colour', 'color/'],
  geometry: ['Geometry', 'geometry/'],
  histograms: ['Histograms', 'histograms/'],
  edges: ['Edges, corner responses and templates', 'edges/', 'templates/'],
  video: ['Frames and state', 'video/'],
  features: ['Corners, lines and circles', 'vision/features/'],
  keypoints: ['Keypoints and matching', 'vision/keypoints/'],
  detection: ['Detection and calibration', 'vision/detection/', 'vision/calibration/'],
  regions: ['Regions and clusters', 'vision/regions/', 'vision/clusters/'],
  shapes: ['Shapes', 'vision/shapes/'],
  segmentation: ['Segmentation and repair', 'vision/segmentation/', 'vision/repair/'],
  motion: ['Motion', 'vision/motion/'],
  stereo: ['Stereo', 'vision/stereo/'],
  drawing: ['Drawing', 'vision/drawing/'],
  helpers: ['Kernels and matrices as plain values', 'helpers'],
};

const all = entries();
const pageOf = ({ path }) =>
  Object.keys(FAMILIES).find((page) => FAMILIES[page].slice(1).some((start) => path.startsWith(start)));
for (const { name } of all.filter((entry) => !pageOf(entry)))
  gaps.add(`${name} is in no family of scripts/reference.js.`);
if (gaps.size > 0) {
  console.error([...gaps].sort().join('\n'));
  process.exitCode = 1;
}

const NOTE =
  '`npm run generate` makes this page from the source. [The index](../reference.md) explains the types, and the names in the examples.';
const linkTo = (entry) => `[${entry.name}](reference/${pageOf(entry)}.md#${entry.name.toLowerCase()})`;
const index = [readFileSync(INDEX, 'utf8').split(HEADING)[0].trimEnd(), HEADING];
mkdirSync('docs/reference', { recursive: true });
for (const [page, [title]] of Object.entries(FAMILIES)) {
  const own = all.filter((entry) => pageOf(entry) === page);
  keepCurrent(`docs/reference/${page}.md`, `${[`# ${title}`, NOTE, ...own.map(({ text }) => text)].join('\n\n')}\n`);
  const rows = own.map((entry) => `| ${linkTo(entry)} | ${entry.opencv ?? ''} |`);
  index.push(`### ${title}`, ['| Op | In OpenCV |', '| - | - |', ...rows].join('\n'));
}
keepCurrent(INDEX, `${index.join('\n\n')}\n`);

await writeCounterparts();
