import { FuseError, messageOf } from '../../core/errors.js';
import { loadOptional } from '../../io/optional.js';
import { loadOn, type ModelOptions, type ModelSource, type Platform } from './load.js';
import { openLocally } from './local-engine.js';
import type { Model } from './model.js';

const BROWSER: Platform = {
  locate(source) {
    const { document, location } = globalThis as Partial<typeof globalThis>;
    try {
      return Promise.resolve(new URL(source, document?.baseURI ?? location?.href));
    } catch (cause) {
      throw new FuseError('invalid_argument', messageOf(cause), { cause });
    }
  },
  async open(source, options) {
    return openLocally(await loadOptional('onnxruntime-web', 'it', () => import('onnxruntime-web')), source, options);
  },
};

/** Loads an ONNX model from a URL or from bytes. It needs `onnxruntime-web`. */
export function loadModel(source: ModelSource, options?: ModelOptions): Promise<Model> {
  return loadOn(BROWSER, source, options);
}
