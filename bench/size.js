// The size of a bundle that holds the `edges` pipeline and nothing else.
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { figure, tableHead, tableRow } from './report.js';

const PROGRAM = `
  import { addWeighted, convertScaleAbs, cvtColor, gaussianBlur, GComputation, GMat, sobel, threshold } from 'fusecv';
  const frame = new GMat('u8', 4);
  const soft = gaussianBlur(cvtColor(frame, 'rgba2gray'), 5);
  const slope = (dx, dy) => convertScaleAbs(sobel(soft, dx, dy, { depth: 'i16' }));
  export default new GComputation({ frame }, { edges: threshold(addWeighted(slope(1, 0), 0.5, slope(0, 1), 0.5, 0), 40, 255, 'binary') });`;

/** `parts` has the minified bytes of each source file that is in it. */
export async function bundleEdges() {
  const stdin = { contents: PROGRAM, resolveDir: '.' };
  const { outputFiles, metafile } = await build({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  const parts = Object.entries(Object.values(metafile.outputs)[0].inputs).map(([path, { bytesInOutput }]) => [
    path,
    bytesInOutput,
  ]);
  return { text: outputFiles[0].text, parts };
}

export async function reportSize() {
  const { text, parts } = await bundleEdges();
  const folders = new Map();
  for (const [path, bytes] of parts) {
    const folder = /^dist\/(backends\/\w+(?=\/)|\w+(?=\/))/.exec(path)?.[1] ?? 'dependencies';
    folders.set(folder, (folders.get(folder) ?? 0) + bytes);
  }
  console.log(
    `\n## Size of the edges bundle\n\n${figure(gzipSync(text, { level: 9 }).length / 1000)} kB gzipped.\n\n${tableHead(['', 'minified kB'])}`,
  );
  for (const [folder, bytes] of [...folders].sort((a, b) => b[1] - a[1]))
    console.log(tableRow([folder, figure(bytes / 1000)]));
}
