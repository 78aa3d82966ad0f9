import { onTestFinished } from 'vitest';
import * as ort from 'onnxruntime-node';
import { loadModel } from '../../src/infer.js';

/** On this thread, since a thread for each tiny model would take most of the tests' time. It is disposed at the test's end. */
export async function tinyModel(bytes: Uint8Array, runtime: any = ort) {
  const model = await loadModel(bytes, { runtime, sessionOptions: { intraOpNumThreads: 1 } });
  onTestFinished(() => model.dispose());
  return model;
}

/** ONNX Runtime, with `around` called for each run. It gets the feeds, and what does the run. */
export function watchedRuntime(around: (feeds: any, run: () => Promise<any>) => Promise<any>) {
  async function create(source: any, options: any) {
    const session: any = await ort.InferenceSession.create(source, options);
    const run = session.run.bind(session);
    return Object.assign(session, { run: (feeds: any, fetches: any) => around(feeds, () => run(feeds, fetches)) });
  }
  return { env: { ...ort.env }, Tensor: ort.Tensor, InferenceSession: { create } };
}
