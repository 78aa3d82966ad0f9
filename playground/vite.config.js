import { defineConfig } from 'vite';

export default defineConfig({
  server: {
    host: 'localhost',
    // Isolation gives wasm its threads.
    headers: { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' },
    fs: { allow: ['..'] },
  },
  // Found late, it would reload the page.
  optimizeDeps: { include: ['fast-check'] },
});
