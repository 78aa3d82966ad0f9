// Opens a browser on the project's files and has page/main.js measure WebGL.
import { openPage } from '../scripts/page.js';
import { imagesAt } from './images.js';
import { figure, tableHead, tableRow } from './report.js';

export async function reportWebGl(names, [width, height]) {
  const imageOf = await imagesAt(width, height);
  const { page, close } = await openPage({
    flags: ['--enable-gpu', '--enable-unsafe-swiftshader'],
    bytesAt(path) {
      const [, kind, position] = /^\/image\/(\w+)\/(\d)$/.exec(path) ?? [];
      return kind && imageOf(kind, Number(position)).data;
    },
  });
  try {
    await page.addScriptTag({ url: '/node_modules/gpu.js/dist/gpu-browser.min.js' });
    const ask = (name, ...args) =>
      page.evaluate(async ([name, args]) => (await import('/bench/page/main.js'))[name](...args), [name, args]);
    const renderer = await ask('renderer');
    const caveat = /swiftshader|llvmpipe|software/i.test(renderer)
      ? ', a software renderer: its times say nothing of a real GPU'
      : '';
    console.log(`\n## WebGL at ${width}x${height}\n\nOn ${renderer}${caveat}.\n`);
    console.log(tableHead(['', 'draws', 'fetches a pixel', 'bytes a pixel', 'fusecv ms', 'gpu.js ms', 'vs gpu.js']));
    for (const name of names) {
      const { draws, fetches, bytes, ms, gpuJsMs } = await ask('measure', name, width, height);
      const perPixel = [fetches, bytes].map((count) => count / (width * height));
      console.log(tableRow([name, ...[draws, ...perPixel, ms, gpuJsMs, gpuJsMs / ms].map(figure)]));
    }
  } finally {
    await close();
  }
}
