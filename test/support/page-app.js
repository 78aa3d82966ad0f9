// What pages.test.ts bundles: it inverts an image until a worker has helped, or a note says that none will.
import { bitwiseNot, GComputation, GMat, Mat } from '../../dist/index.js';
import { workerPool } from '../../dist/backends/wasm/runtime/worker-pool.js';

export async function report() {
  const a = new GMat('u8', 3);
  const image = new Mat({ width: 1001, height: 1000, depth: 'u8', channels: 3 });
  image.data.forEach((_, index) => (image.data[index] = index % 251));
  const compiled = await new GComputation({ a }, { out: bitwiseNot(a) }).compile({ a: image }, { threads: 2 });
  let [wasHelped, isRight] = [false, true];
  workerPool.noteProgress = () => (wasHelped = true);
  const notes = () => compiled.explain().notes.filter((note) => /wasm/.test(note));
  do {
    const { out } = await compiled.run({ a: image });
    isRight &&= out.data.every((value, index) => value === 255 - (index % 251));
    await new Promise((resolve) => setTimeout(resolve, 10));
  } while (!wasHelped && notes().length === 0);
  return { backend: compiled.backend, isRight, wasHelped, notes: notes() };
}
