// The specification: each stage on its own, one element at a time, with no generated code.
import { total } from '../../core/collections.js';
import { allocate } from '../../core/limits.js';
import { copyPixels, type Mat } from '../../core/mat.js';
import { finished } from '../../core/task.js';
import type { Expr } from '../../ir/expr.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type Plan } from '../../ir/plan.js';
import { printExpr } from '../../ir/print.js';
import { boundDesc } from '../../ir/shapes.js';
import type { Sizes } from '../../ir/sizes.js';
import type { PixelStage } from '../../ir/stage.js';
import type { Backend, Session } from '../backend.js';
import type { Allocator, Lease } from '../buffer-pool.js';
import { cpuStorage, viewOf } from '../cpu-storage.js';
import { INTERPRETERS } from './interpret.js';

export const referenceBackend: Backend = {
  name: 'reference',
  stageKinds: ['scan', 'window', 'histogram', 'rank'],
  optimises: false,
  isGpu: false,
  tabulates: true,
  computesUniforms: false,
  maxSources: Infinity,
  refuses: () => undefined,
  cost: ({ stages }) => (stages.length === 1 ? 1 : Infinity),
  storage: cpuStorage,
  device: undefined,
  load: (plan, { pool }) => finished(openSession(plan, pool)),
};

/** It holds on to none of a caller's Mats. */
const nothing = (): undefined => undefined;

function openSession(plan: Plan, pool: Allocator): Session {
  const images = new Map<ValueId, Mat>();
  const buffers = plan.buffers.filter(({ backend }) => backend === 'reference');
  let bound: Sizes | undefined;
  let lease: Lease<ArrayBuffer[]> | undefined;
  function layOut(sizes: Sizes): true {
    lease?.release(false);
    bound = undefined;
    const lengths = buffers.map((buffer) => sizes.of(buffer.bytes));
    const bytes = total(lengths);
    const create = (): ArrayBuffer[] => allocate(bytes, () => lengths.map((length) => new ArrayBuffer(length)));
    const { memory } = (lease = pool.take({ kind: 'reference', shape: '', bytes, create }));
    for (const [index, buffer] of buffers.entries())
      for (const id of buffer.images)
        images.set(id, viewOf(boundDesc(imageOf(plan.values, id), sizes), memory[index], 0));
    bound = sizes;
    return true;
  }
  const totals = new Map<ValueId, number[]>();
  const view = (id: ValueId): Mat => images.get(id) as Mat;
  return {
    memory: { kind: 'host', view, lend: view, deliver: nothing, settle: nothing, endRun: nothing },
    bind: (sizes) => finished(sizes !== bound && layOut(sizes)),
    write(image, pixels) {
      copyPixels(pixels, view(image));
    },
    read: (ids) => finished(ids.map((id) => totals.get(id) ?? view(id))),
    swap(a, b) {
      const first = view(a);
      images.set(a, view(b)).set(b, first);
    },
    report: () => ({ scratchBytes: 0, ownBytes: 0, notes: [] }),
    sourcesOf: ({ stages: [stage] }) => [printExpr(`v${stage.id}[c] = ${headOf(stage)}`.trimEnd(), stage.body)],
    launch({ stages: [stage], uniforms }, values) {
      const known = new Map(uniforms.map((uniform, index) => [uniform, values[index]]));
      const given = { sizes: bound as Sizes, known: (expr: Expr) => known.get(expr) };
      if (stage.kind === 'reduce') totals.set(stage.id, INTERPRETERS.reduce(stage, view, given));
      else INTERPRETERS[stage.kind](stage as never, view, given);
      return finished(undefined);
    },
    dispose: () => {
      images.clear();
      lease?.release(false);
    },
  };
}

function headOf(stage: PixelStage): string {
  if (stage.kind === 'map') return '';
  return `${stage.kind}${stage.kind === 'reduce' ? `.${stage.reducer}` : 'axis' in stage ? `.${stage.axis}` : ''} of`;
}
