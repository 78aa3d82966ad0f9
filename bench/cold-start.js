// The time from nothing to a first result, each in a process of its own.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { imagesAt } from './images.js';
import { figure, tableHead, tableRow } from './report.js';
import { median } from './timing.js';

const PROGRAMS = { fusecv: 'cold/fusecv.js', 'OpenCV.js': 'cold/opencv-js.js' };
const ROUNDS = 11;

export async function reportColdStart() {
  const { data: input } = (await imagesAt(640, 480))('u8x4', 0);
  const run = (path) =>
    JSON.parse(execFileSync(process.execPath, [fileURLToPath(new URL(path, import.meta.url))], { input }));
  const rounds = Array.from({ length: ROUNDS }, () => Object.values(PROGRAMS).map(run));
  if (new Set(rounds.flat().map(({ sum }) => sum)).size > 1) throw new Error('The edge maps differ.');
  console.log(`\n## Cold start to a 640x480 edge map, ms\n\n${tableHead(['', 'import', 'first result', 'both'])}`);
  for (const [index, name] of Object.keys(PROGRAMS).entries()) {
    const rows = rounds.map((round) => round[index].times).map(([load, first]) => [load, first, load + first]);
    console.log(tableRow([name, ...[0, 1, 2].map((column) => figure(median(rows.map((row) => row[column]))))]));
  }
}
