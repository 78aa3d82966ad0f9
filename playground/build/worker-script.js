// The sandbox may load nothing, so the page hands it its whole script as text.
import { join } from 'node:path';
import { build } from 'rolldown';

/** `root` is the project's folder. It gives the text, and the files that went into it. */
export async function workerScriptIn(root, minify) {
  const { output } = await build({
    input: join(root, 'playground/sandbox/worker.js'),
    platform: 'browser',
    // It would have to fetch its WebAssembly.
    external: ['onnxruntime-web'],
    write: false,
    logLevel: 'silent',
    output: { codeSplitting: false, comments: false, minify, keepNames: minify },
  });
  const [{ code, moduleIds }] = output;
  // Chromium starts no module worker in a frame without an origin, and a script has no top-level await.
  return {
    script: `(async () => {'use strict';\n${code}\n})();`,
    paths: moduleIds.filter((id) => id.startsWith(root)),
  };
}
