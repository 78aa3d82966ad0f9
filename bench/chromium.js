// The pipelines on wasm in Chromium, whose engine has relaxed SIMD. Each result is checked against this process's.
import { createHash } from 'node:crypto';
import { openPage } from '../scripts/page.js';
import { computationOf } from './computation.js';
import { imagesAt } from './images.js';
import { figure, tableHead, tableRow } from './report.js';
import { medianMs } from './timing.js';

const OPTIONS = { backend: 'wasm', threads: 1 };

/** Runs in the page. */
async function inPage([name, width, height, options]) {
  const files = ['computation', 'timing', 'pipelines', 'applications'].map((file) => import(`/bench/${file}.js`));
  const { computationOf, medianMs, PIPELINES, APPLICATIONS } = Object.assign({}, ...(await Promise.all(files)));
  const { inputs: kinds, fusecv } = { ...PIPELINES, ...APPLICATIONS }[name];
  const images = await Promise.all(
    kinds.map(async (kind, position) => {
      const data = new Uint8Array(await (await fetch(`/image/${kind}/${position}`)).arrayBuffer());
      return { width, height, depth: 'u8', channels: data.length / (width * height), data };
    }),
  );
  const { pipeline, inputs } = computationOf(fusecv, images);
  const compiled = await pipeline.compile(inputs, options);
  const into = await compiled.run(inputs);
  await medianMs(() => compiled.run(inputs, { into }));
  const ms = await medianMs(() => compiled.run(inputs, { into }));
  compiled.dispose();
  return { ms, digest: [...new Uint8Array(await crypto.subtle.digest('SHA-256', into.built.data))] };
}

export async function reportChromium(cases, isChosen, [width, height]) {
  const imageOf = await imagesAt(width, height);
  const { page, close } = await openPage({
    // An isolated page has a finer clock.
    headers: { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' },
    bytesAt(path) {
      const [, kind, position] = /^\/image\/(\w+)\/(\d)$/.exec(path) ?? [];
      return kind && imageOf(kind, Number(position)).data;
    },
  });
  try {
    const titles = [`Node ${process.versions.node}`, `Chromium ${page.context().browser().version()}`];
    console.log(`\n## Engines at ${width}x${height}, ms a frame on one thread\n\n${tableHead(['', ...titles])}`);
    for (const name of Object.keys(cases).filter(isChosen)) {
      const { pipeline, inputs } = computationOf(cases[name].fusecv, cases[name].inputs.map(imageOf));
      const compiled = await pipeline.compile(inputs, OPTIONS);
      const into = await compiled.run(inputs);
      await medianMs(() => compiled.run(inputs, { into }));
      const here = await medianMs(() => compiled.run(inputs, { into }));
      compiled.dispose();
      const { ms, digest } = await page.evaluate(inPage, [name, width, height, OPTIONS]);
      if (!createHash('sha256').update(into.built.data).digest().equals(Uint8Array.from(digest)))
        throw new Error(`${name}: Chromium's result differs from Node's`);
      console.log(tableRow([name, figure(here), figure(ms)]));
    }
  } finally {
    await close();
  }
}
