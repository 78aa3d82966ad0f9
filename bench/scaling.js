// Where one thread spends a frame, by the engine's profiler, and what a model makes of that for more cores than this machine has.
import { Session } from 'node:inspector/promises';
import { computationOf } from './computation.js';
import { imagesAt } from './images.js';
import { figure, tableHead, tableRow } from './report.js';
import { medianMs } from './timing.js';

const CORES = [8, 16];
const COPYING = /^(copyRows|copyStrips|touchPages)$/;

/** The shares of generated code, of copies, and of all else. */
async function sharesOf(run) {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.setSamplingInterval', { interval: 100 });
  await session.post('Profiler.start');
  for (const end = performance.now() + 600; performance.now() < end;) await run();
  const { nodes } = (await session.post('Profiler.stop')).profile;
  session.disconnect();
  const hits = { kernels: 0, copies: 0, serial: 0 };
  for (const { callFrame, hitCount } of nodes) {
    if (callFrame.url.startsWith('wasm:')) hits.kernels += hitCount;
    else if (COPYING.test(callFrame.functionName)) hits.copies += hitCount;
    else if (callFrame.url.includes('/dist/')) hits.serial += hitCount;
  }
  const all = hits.kernels + hits.copies + hits.serial;
  return { kernels: hits.kernels / all, copies: hits.copies / all, serial: hits.serial / all };
}

/** The main thread copies while the workers compute, unless they can copy too. */
const speedUp = ({ kernels, copies, serial }, cores, isShared) =>
  1 / (serial + Math.max(isShared ? 0 : copies, (kernels + copies) / cores));

export async function reportScaling(cases, isChosen, [width, height]) {
  const models = [false, true].flatMap((isShared) => CORES.map((cores) => ({ cores, isShared })));
  const titles = models.map(({ cores, isShared }) => `${cores} cores${isShared ? ', shared Mats' : ''}`);
  console.log(`\n## Serial shares at ${width}x${height}, and speed-ups that are modelled, not measured\n`);
  console.log(tableHead(['', 'copies %', 'serial %', ...titles]));
  const imageOf = await imagesAt(width, height);
  for (const name of Object.keys(cases).filter(isChosen)) {
    const { pipeline, inputs } = computationOf(cases[name].fusecv, cases[name].inputs.map(imageOf));
    const compiled = await pipeline.compile(inputs, { backend: 'wasm', threads: 1 });
    const into = await compiled.run(inputs);
    const run = () => compiled.run(inputs, { into });
    await medianMs(run);
    const shares = await sharesOf(run);
    compiled.dispose();
    const percents = [shares.copies, shares.serial].map((share) => Math.round(100 * share));
    const speedUps = models.map(({ cores, isShared }) => figure(Number(speedUp(shares, cores, isShared).toFixed(1))));
    console.log(tableRow([name, ...percents, ...speedUps]));
  }
}
