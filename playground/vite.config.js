import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { presetsIn } from './build/presets.js';
import { typesIn } from './build/types.js';
import { workerScriptIn } from './build/worker-script.js';

const root = fileURLToPath(new URL('..', import.meta.url));

/** Isolation gives wasm its threads. */
export const ISOLATION = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};

/** A module whose default export is what `make` gives. That gets a function for the paths to watch. */
const virtual = (name, make) => ({
  name,
  resolveId: { filter: { id: new RegExp(`^virtual:${name}$`) }, handler: (id) => `\0${id}` },
  load: {
    filter: { id: new RegExp(`^\0virtual:${name}$`) },
    async handler() {
      const value = await make((path) => this.addWatchFile(path));
      return { code: `export default ${JSON.stringify(value)};`, map: { mappings: '' } };
    },
  },
});

export default defineConfig(({ command }) => {
  const presets = virtual('presets', (watch) => presetsIn(root).map(({ path, ...preset }) => (watch(path), preset)));
  const workerScript = virtual('worker-script', async (watch) => {
    const { script, paths } = await workerScriptIn(root, command === 'build');
    paths.forEach(watch);
    return script;
  });
  const types = () => virtual('types', () => typesIn(root));
  return {
    base: './',
    plugins: [presets, workerScript, types()],
    worker: { format: 'es', plugins: () => [types()] },
    // The benchmark's files import the package by its name.
    resolve: { alias: { 'fusecv/webgpu': join(root, 'src/webgpu.ts'), fusecv: join(root, 'src/index.ts') } },
    server: { host: 'localhost', headers: ISOLATION, fs: { allow: ['..'] } },
    // Found late, they would reload the page.
    optimizeDeps: { include: ['fast-check', 'typescript'] },
    build: {
      chunkSizeWarningLimit: Infinity,
      rolldownOptions: {
        input: ['index.html', 'gpu.html'].map((page) => join(root, 'playground', page)),
        checks: { bundlerTimings: false },
      },
    },
  };
});
