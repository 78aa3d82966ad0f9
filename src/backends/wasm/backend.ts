import { total } from '../../core/collections.js';
import { sameSize } from '../../core/desc.js';
import { messageOf } from '../../core/errors.js';
import { imageOf, type KernelBody, type Metas } from '../../ir/plan.js';
import { within } from '../../ir/range.js';
import { kernelInputs, usageOf, type Read } from '../../ir/usage.js';
import type { Backend } from '../backend.js';
import { cpuStorage } from '../cpu-storage.js';
import { encodeModule } from './module.js';
import { openSession } from './session.js';

export const wasmBackend: Backend = {
  name: 'wasm',
  optimises: true,
  maxSources: Infinity,
  refuses: () => undefined,
  cost,
  storage: cpuStorage,
  load: openSession,
};

/** Whether a read stays near the row being computed, so that a ring of rows can serve it. */
function slides({ form, y }: Read): boolean {
  return form.op === 'load' && (form.border.mode !== 'wrap' || within(y, 0, 0));
}

/** Fusion computes nothing twice here, so the price is the bytes that go to and from whole images. */
function cost(kernel: KernelBody, values: Metas): number {
  const { stages, outputs } = kernel;
  const inside = new Set(stages.map(({ id }) => id));
  const fits = stages.every(
    ({ domain, body }) =>
      sameSize(domain, stages[0].domain) &&
      usageOf(body).reads.every((read) => slides(read) || !inside.has(read.form.source)),
  );
  if (!fits) return Infinity;
  const images = [...kernelInputs(kernel), ...outputs].filter((id) => values[id].kind === 'image');
  return total(images.map((id) => cpuStorage(imageOf(values, id)).bytes));
}

/** Why this platform cannot run generated code, if it cannot: no WebAssembly, no SIMD, or a Content-Security-Policy. */
export async function wasmObstacle(): Promise<string | undefined> {
  try {
    await WebAssembly.compile(encodeModule([{ comment: '', params: 0, locals: ['v128'], body: [] }]));
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
