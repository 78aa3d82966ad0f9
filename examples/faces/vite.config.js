import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { searchForWorkspaceRoot } from 'vite';
import { fetchModel, MODEL_FOLDER } from './model.js';

fetchModel();

const runtimeFolder = dirname(createRequire(import.meta.url).resolve('onnxruntime-web'));

export default {
  publicDir: MODEL_FOLDER,
  // ONNX Runtime fetches its WebAssembly from beside its own file, so that must stay where it is, and be served.
  optimizeDeps: { exclude: ['onnxruntime-web'] },
  server: {
    fs: { allow: [searchForWorkspaceRoot(MODEL_FOLDER), runtimeFolder] },
    // Isolation gives both libraries their threads.
    headers: { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' },
  },
};
