// One call of `apply` on each of many sizes that it has never seen, against native OpenCV's one call on the same image.
import { computationOf } from './computation.js';
import { imagesAt } from './images.js';
import { BUILDS, runNativeOnce } from './native.js';
import { PIPELINES } from './pipelines.js';
import { figure, meansOf, tableHead, tableRow } from './report.js';
import { record } from './script.js';
import { median } from './timing.js';
import { verify } from './verify.js';

/** The least and the greatest width. Heights are three fifths to four fifths of that. */
const KINDS = { photographs: [900, 2000], crops: [120, 320] };
const SIZES_TIMED = 25;
/** The first call builds, and these let the engine optimise the code. */
const SIZES_BEFORE = 10;

const COLUMNS = {
  fusecv: (row) => row.fusecv,
  native: (row) => row.native,
  'vs native': (row) => row.native / row.fusecv,
};

/** Steps of the golden ratio spread evenly, and never repeat. */
function sizesBetween([least, most]) {
  return Array.from({ length: SIZES_BEFORE + SIZES_TIMED }, (_, index) => {
    const width = Math.round(least + (most - least) * ((index * 0.618034) % 1));
    return [width, Math.round(width * (0.6 + 0.2 * ((index * 0.414214) % 1)))];
  });
}

async function measure({ inputs: kinds, fusecv, opencv, tolerance = 0 }, sources) {
  const calls = sources.map((imageOf) => kinds.map(imageOf));
  const { pipeline } = computationOf(fusecv, calls[0]);
  const times = [];
  let result;
  for (const { inputs } of calls.map((images) => computationOf(fusecv, images))) {
    const start = performance.now();
    [result] = Object.values(await pipeline.apply(inputs, { backend: 'wasm', threads: 1 }));
    times.push(performance.now() - start);
  }
  pipeline.dispose();
  const native = BUILDS.size > 0 ? runNativeOnce(record(opencv, calls[0]), calls) : undefined;
  for (const values of native?.results ?? []) verify('fusecv', result.data, values, tolerance);
  return { fusecv: median(times.slice(SIZES_BEFORE)), native: native && median(native.times.slice(SIZES_BEFORE)) };
}

export async function reportNewSizes(isChosen) {
  for (const [kind, widths] of Object.entries(KINDS)) {
    console.log(
      `\n## New sizes: ${kind}, ${widths.join(' to ')} pixels wide, ms a call\n\n${tableHead(['', ...Object.keys(COLUMNS)])}`,
    );
    const sources = await Promise.all(sizesBetween(widths).map((size) => imagesAt(...size)));
    const rows = [];
    for (const name of Object.keys(PIPELINES).filter(isChosen)) {
      rows.push(await measure(PIPELINES[name], sources));
      console.log(tableRow([name, ...Object.values(COLUMNS).map((of) => figure(of(rows.at(-1))))]));
    }
    console.log(meansOf(rows, COLUMNS));
  }
}
