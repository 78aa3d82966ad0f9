import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

const source = (name) => fileURLToPath(new URL(`../src/${name}.ts`, import.meta.url));

export default defineConfig({
  // The benchmark's files import the package by its name.
  resolve: { alias: { 'fusecv/webgpu': source('webgpu'), fusecv: source('index') } },
  server: {
    host: 'localhost',
    // Isolation gives wasm its threads.
    headers: { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' },
    fs: { allow: ['..'] },
  },
  // Found late, it would reload the page.
  optimizeDeps: { include: ['fast-check'] },
});
