// Runs in the browser, for webgl.js.
import { PIPELINES } from '../pipelines.js';
import { medianMs } from '../timing.js';
import { verify } from '../verify.js';
import { edgesOnGpuJs } from './gpu-js.js';
import { describeGpu, openGpus, prepare } from './gpus.js';

const gpus = await openGpus();

export const describe = () => Object.entries(gpus).map(([who, gpu]) => `${who}: ${describeGpu(gpu)}.`);

export async function measure(name, width, height) {
  const images = await Promise.all(
    PIPELINES[name].inputs.map(async (kind, position) => {
      const data = new Uint8Array(await (await fetch(`/image/${kind}/${position}`)).arrayBuffer());
      return { width, height, depth: 'u8', channels: data.length / (width * height), data };
    }),
  );
  const { expected, measure } = await prepare(name, images);
  const row = {};
  for (const [who, gpu] of Object.entries(gpus)) row[who] = gpu ? await measure(who, gpu) : {};
  if (name !== 'edges') return row;
  const theirs = edgesOnGpuJs(images[0]);
  const values = theirs().flatMap((line) => [...line]);
  verify('gpu.js', values, expected, 1);
  return { ...row, gpuJsMs: await medianMs(theirs) };
}
