// npm run bench -- [pipelines] [applications] [scaling] [engines] [sizes] [start] [evaluate] [ops] [vision] [webgl] [streams] [infer] [batch] [stitching] [size] [--only REGEX] [--chart FILE]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { APPLICATIONS } from './applications.js';
import { reportBatch } from './batch.js';
import { reportChromium } from './chromium.js';
import { reportColdStart } from './cold-start.js';
import { imagesAt } from './images.js';
import { reportInfer } from './infer.js';
import { measure } from './measure.js';
import { BUILDS } from './native.js';
import { reportNewSizes } from './new-sizes.js';
import { reportOneOff } from './one-off.js';
import { OPS } from './ops.js';
import { PIPELINES } from './pipelines.js';
import { chartOf, figure, meansOf, OP_COLUMNS, PIPELINE_COLUMNS, tableHead, tableRow } from './report.js';
import { reportScaling } from './scaling.js';
import { reportSize } from './size.js';
import { reportStitching } from './stitching.js';
import { reportStreams } from './stream.js';
import { reportVision } from './vision.js';
import { reportWebGl } from './webgl.js';

const SIZES = [
  [640, 480],
  [1920, 1080],
  [6072, 3416],
];

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: 'string', default: '' }, chart: { type: 'string' } },
});
const isChosen = (name) => new RegExp(flags.only).test(name);

async function report(title, cases, [width, height], threads, columns) {
  console.log(`\n## ${title} at ${width}x${height}, ms a frame\n\n${tableHead(['', ...Object.keys(columns)])}`);
  const imageOf = await imagesAt(width, height);
  const rows = [];
  for (const name of Object.keys(cases).filter(isChosen)) {
    try {
      const row = { name, ...(await measure(cases[name], imageOf, threads)) };
      rows.push(row);
      console.log(tableRow([name, ...Object.values(columns).map((of) => figure(of(row)))]));
    } catch (error) {
      console.log(tableRow([name, `failed: ${error.message}`]));
      process.exitCode = 1;
    }
  }
  console.log(meansOf(rows, columns));
  return rows;
}

const SECTIONS = {
  async pipelines() {
    for (const size of SIZES) {
      const rows = await report('Pipelines', PIPELINES, size, [1, 2], PIPELINE_COLUMNS);
      if (flags.chart && size === SIZES[1]) writeFileSync(flags.chart, chartOf(rows));
    }
  },
  applications: () => report('Applications', APPLICATIONS, SIZES[1], [1, 2], PIPELINE_COLUMNS),
  scaling: () => reportScaling({ ...PIPELINES, ...APPLICATIONS }, isChosen, SIZES[1]),
  engines: () => reportChromium({ ...PIPELINES, ...APPLICATIONS }, isChosen, SIZES[1]),
  sizes: () => reportNewSizes(isChosen),
  start: reportColdStart,
  evaluate: () => reportOneOff(isChosen),
  ops: () => report('Single ops', OPS, SIZES[1], [1], OP_COLUMNS),
  vision: () => reportVision(isChosen, SIZES[1]),
  infer: reportInfer,
  batch: reportBatch,
  stitching: reportStitching,
  size: reportSize,
  streams: () => reportStreams(isChosen),
  webgl: () => reportWebGl(Object.keys(PIPELINES).filter(isChosen), SIZES[1]),
};

const unknown = positionals.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`There is no section "${unknown}"; there are ${Object.keys(SECTIONS).join(', ')}.`);
console.log(
  BUILDS.size > 0
    ? `Native OpenCV is the fastest, case by case, of ${[...BUILDS.keys()].join(' and ')}.`
    : 'Native OpenCV is left out: no Python here has cv2. Set PYTHON to one that does.',
);
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) await SECTIONS[name]();
