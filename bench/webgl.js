// Opens a browser on the project's files and has page/main.js measure WebGL and WebGPU.
import { WEBGPU_FLAGS } from '../scripts/browser.js';
import { openPage } from '../scripts/page.js';
import { imagesAt } from './images.js';
import { figure, tableHead, tableRow } from './report.js';

const FLAGS = ['--enable-gpu', '--enable-unsafe-swiftshader'];

const COLUMNS = {
  'WebGL draws': ({ WebGL }) => WebGL.draws,
  'WebGPU dispatches': ({ WebGPU }) => WebGPU.dispatches,
  'WebGL fetches a pixel': ({ WebGL }, pixels) => WebGL.fetches / pixels,
  'WebGL bytes a pixel': ({ WebGL }, pixels) => WebGL.bytes / pixels,
  'WebGPU bytes a pixel': ({ WebGPU }, pixels) => WebGPU.bytes / pixels,
  'WebGL ms': ({ WebGL }) => WebGL.ms,
  'WebGPU ms': ({ WebGPU }) => WebGPU.ms,
  'gpu.js ms': ({ gpuJsMs }) => gpuJsMs,
  'WebGL vs gpu.js': ({ WebGL, gpuJsMs }) => gpuJsMs / WebGL.ms,
};

/** On the machine's own GPU, or without one on SwiftShader. */
async function openGpuPage(bytesAt) {
  const own = await openPage({ flags: FLAGS, bytesAt });
  if (await own.page.evaluate(async () => Boolean(await navigator.gpu?.requestAdapter()))) return own;
  await own.close();
  return openPage({ flags: [...FLAGS, ...WEBGPU_FLAGS], bytesAt });
}

export async function reportWebGl(names, [width, height]) {
  const imageOf = await imagesAt(width, height);
  const { page, close } = await openGpuPage((path) => {
    const [, kind, position] = /^\/image\/(\w+)\/(\d)$/.exec(path) ?? [];
    return kind && imageOf(kind, Number(position)).data;
  });
  try {
    await page.addScriptTag({ url: '/node_modules/gpu.js/dist/gpu-browser.min.js' });
    const ask = (name, ...args) =>
      page.evaluate(async ([name, args]) => (await import('/bench/page/main.js'))[name](...args), [name, args]);
    console.log(`\n## WebGL and WebGPU at ${width}x${height}\n\n${(await ask('describe')).join('\n')}\n`);
    console.log(tableHead(['', ...Object.keys(COLUMNS)]));
    const bytes = { WebGL: 0, WebGPU: 0 };
    for (const name of names) {
      const row = await ask('measure', name, width, height);
      for (const who in bytes) bytes[who] += row[who].bytes / (width * height);
      console.log(tableRow([name, ...Object.values(COLUMNS).map((of) => figure(of(row, width * height)))]));
    }
    console.log(`\nBytes a pixel in all: ${figure(bytes.WebGL)} on WebGL, ${figure(bytes.WebGPU)} on WebGPU.`);
  } finally {
    await close();
  }
}
