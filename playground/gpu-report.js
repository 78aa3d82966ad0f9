// Checks and times this browser's GPU, and tells of it in Markdown.
import fc from 'fast-check';
import { describeGpu, openGpus, prepare } from '../bench/page/gpus.js';
import { PIPELINES } from '../bench/pipelines.js';
import { figure, tableHead, tableRow } from '../bench/report.js';
import { assertEquivalent, graphArbitrary } from '../src/testing.js';
import { EXACT } from './sandbox/check.js';
import { SOURCES } from './sources.js';

/** Where a float ends in an integer, a GPU may be one level off, and further for the few pixels at a threshold. */
const ROUNDED = { absolute: 1, relative: 2e-5, misses: 0.02 };

const CHECKS = {
  'integer ops, exactly': { graphs: EXACT },
  'quotients of integers, exactly': { graphs: { ops: ['div'], depths: ['u8', 'i16'], maxOps: 1 } },
  'float ops': {
    graphs: { ops: ['add', 'mul', 'gaussianBlur', 'sobel', 'resize', 'mean'], depths: ['f32'], maxOps: 3 },
  },
  'any op, within a level': { graphs: { maxOps: 1 }, tolerance: ROUNDED },
};

/** A software GPU would take minutes at the full size. */
const SIZES = { hardware: [1920, 1080], software: [320, 180] };

let opened;

async function check({ graphs, tolerance }, backend, count, fail) {
  let passed = 0;
  for (const { pipeline, inputs } of fc.sample(graphArbitrary(graphs), { seed: 1, numRuns: count }))
    await assertEquivalent(pipeline, { inputs, backends: [backend], tolerance }).then(() => passed++, fail);
  return `${passed} of ${count}`;
}

/** From the photograph, which is grey, so each channel is taken from another place in it. */
async function imageMaker([width, height]) {
  const source = await SOURCES.Photograph();
  const context = new OffscreenCanvas(width, height).getContext('2d');
  context.drawImage(source.picture(), 0, 0, width, height);
  source.close();
  const levels = context.getImageData(0, 0, width, height).data;
  return (kind, position) => {
    const channels = Number(kind.at(-1));
    const levelAt = (_, at) =>
      levels[4 * ((Math.floor(at / channels) + (position + 7 * (at % channels)) * (3 * width + 5)) % (width * height))];
    return { width, height, depth: 'u8', channels, data: new Uint8Array(width * height * channels).map(levelAt) };
  };
}

async function* benchmarkLines(gpus, names, failing) {
  const size = SIZES[gpus.some(([, { isSoftware }]) => isSoftware) ? 'software' : 'hardware'];
  const imageOf = await imageMaker(size);
  yield `\n## Pipelines at ${size.join('x')}, from a Mat to a Mat\n`;
  yield tableHead(['', 'wasm ms', ...gpus.flatMap(([who]) => [`${who} ms`, 'passes', 'bytes a pixel'])]);
  for (const name of names) {
    const { measure } = await prepare(name, PIPELINES[name].inputs.map(imageOf));
    const cells = [(await measure('wasm', { options: { backend: 'wasm' } })).ms];
    for (const [who, gpu] of gpus) {
      const { ms, draws, dispatches, bytes } = (await measure(who, gpu).catch(failing(`${who}, ${name}`))) ?? {};
      cells.push(ms, draws ?? dispatches, bytes / (size[0] * size[1]));
    }
    yield tableRow([name, ...cells.map(figure)]);
  }
}

/** `graphs` is the number for each check, and `only` names some pipelines. It adds what fails to `failures`. */
export async function* reportLines({ graphs, only, failures }) {
  const all = Object.entries(await (opened ??= openGpus()));
  const gpus = all.filter(([, gpu]) => gpu);
  const failing = (what) => (error) => void failures.push(`${what}: ${error.message}`);
  yield `# fusecv on this GPU\n\n- Browser: ${navigator.userAgent}`;
  for (const [who, gpu] of all) yield `- ${who}: ${describeGpu(gpu)}`;
  if (gpus.length === 0) throw new Error('this browser has neither WebGL2 nor WebGPU');

  yield '\n## Random graphs that agree with the reference, fused and unfused\n';
  yield tableHead(['', ...gpus.map(([who]) => who)]);
  for (const [name, kind] of Object.entries(CHECKS)) {
    const cells = [];
    for (const [who, { options }] of gpus)
      cells.push(await check(kind, options.backend, graphs, failing(`${who}, ${name}`)));
    yield tableRow([name, ...cells]);
  }
  yield* benchmarkLines(
    gpus,
    Object.keys(PIPELINES).filter((name) => only?.includes(name) ?? true),
    failing,
  );
  if (failures.length > 0) yield `\n## Failures\n\n${failures.join('\n\n')}`;
}
