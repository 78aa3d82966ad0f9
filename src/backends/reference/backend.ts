// The specification: each stage on its own, one element at a time, with no generated code.
import { allocate } from '../../core/limits.js';
import type { Mat } from '../../core/mat.js';
import { finished } from '../../core/task.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type Plan } from '../../ir/plan.js';
import { printExpr } from '../../ir/print.js';
import type { Backend, Session } from '../backend.js';
import { cpuAccess, cpuStorage, viewOf } from '../cpu-storage.js';
import { interpret } from './interpret.js';

export const referenceBackend: Backend = {
  name: 'reference',
  optimises: false,
  maxSources: Infinity,
  refuses: () => undefined,
  cost: ({ stages }) => (stages.length === 1 ? 1 : Infinity),
  storage: cpuStorage,
  load: (plan) => Promise.resolve(openSession(plan)),
};

function openSession(plan: Plan): Session {
  const images = new Map<ValueId, Mat>();
  for (const buffer of plan.buffers.filter(({ backend }) => backend === 'reference')) {
    const memory = allocate(buffer.bytes, () => new ArrayBuffer(buffer.bytes));
    for (const id of buffer.images) images.set(id, viewOf(imageOf(plan.values, id), memory, 0));
  }
  const view = (id: ValueId): Mat => images.get(id) as Mat;
  return {
    ...cpuAccess(view),
    extraScratchBytes: 0,
    sourcesOf: ({ stages: [{ kind, id, body }] }) => [printExpr(`v${id}[c] ${kind === 'sum' ? '+=' : '='}`, body)],
    launch({ stages: [stage], uniforms }, values) {
      const sums = interpret(stage, view, new Map(uniforms.map((uniform, index) => [uniform, values[index]])));
      return finished(new Map(sums && [[stage.id, sums]]));
    },
    dispose: () => {
      images.clear();
    },
  };
}
