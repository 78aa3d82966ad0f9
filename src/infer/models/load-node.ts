import { access, constants, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { FuseError, messageOf } from '../../core/errors.js';
import { loadOn, type ModelOptions, type ModelSource, type Platform } from './load.js';
import type { Model } from './model.js';
import { missingRuntime, openInWorker } from './worker-engine.js';

/** The native build, or else the one for the web, which runs in Node too. */
function findRuntime(): string {
  const require = createRequire(import.meta.url);
  const reasons: string[] = [];
  for (const name of ['onnxruntime-node', 'onnxruntime-web']) {
    try {
      return require.resolve(name);
    } catch (error) {
      reasons.push(messageOf(error));
    }
  }
  throw missingRuntime(reasons[0]);
}

const NODE: Platform = {
  // ONNX Runtime gets a path and not bytes, so that it finds weights that lie beside the model.
  async locate(source) {
    try {
      if (/^https?:\/\//i.test(String(source))) return new URL(source);
      const path = source instanceof URL || source.startsWith('file://') ? fileURLToPath(source) : resolve(source);
      // A device or a pipe might never end.
      if (!(await stat(path)).isFile()) throw new Error('it is not a file');
      await access(path, constants.R_OK);
      return path;
    } catch (cause) {
      throw new FuseError('io', messageOf(cause), { cause });
    }
  },
  open: (source, options) => openInWorker(findRuntime(), source, options),
};

/**
 * Loads an ONNX model from a path, a URL or bytes. In Node it needs `onnxruntime-node`, and runs on a thread of its own. In a
 * browser it needs `onnxruntime-web`, and a string is a URL.
 */
export function loadModel(source: ModelSource, options?: ModelOptions): Promise<Model> {
  return loadOn(NODE, source, options);
}
