// The work in a kernel's shader, in arithmetic operations. A fused producer is a function that its consumer calls in place of a fetch.
import { total } from '../../../core/collections.js';
import { countOf } from '../../../ir/expr.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type KernelBody, type Metas, type Plan } from '../../../ir/plan.js';
import { areaOf } from '../../../ir/shapes.js';
import { hintOf, type Sizes } from '../../../ir/sizes.js';
import { isPointwise, usageOf, type Read } from '../../../ir/usage.js';
import { emulationIn } from '../../emulation.js';
import { staysAligned } from './borders.js';
import { componentsOf, pixelsPerTexel, texelsOf } from './packing.js';
import { linkedGathers } from './texel-code.js';

const FETCH = 12;

/** For one texel of a kernel's results. */
export function texelCost({ stages, outputs }: KernelBody, values: Metas): number {
  const evaluations = new Map<ValueId, number>(outputs.map((id) => [id, 1]));
  const atCentre = new Set(outputs);
  let [work, fetches] = [0, 0];

  for (const stage of [...stages].reverse()) {
    const usage = usageOf(stage.body);
    const count = evaluations.get(stage.id) ?? 0;
    work += count * (usage.work + emulationIn(stage.body)) * componentsOf(stage.domain).length;
    for (const image of usage.images) {
      const reads = usage.reads.filter(({ form }) => form.source === image);
      const desc = imageOf(values, image);
      const isShared = count === 1 && reads.some(isPointwise) && pixelsPerTexel(desc) === pixelsPerTexel(stage.domain);
      const texels =
        count * texelsRead(reads, pixelsPerTexel(stage.domain), pixelsPerTexel(desc)) -
        Number(isShared && atCentre.has(image));
      if (isShared) atCentre.add(image);
      if (stages.some(({ id }) => id === image)) evaluations.set(image, (evaluations.get(image) ?? 0) + texels);
      else fetches += texels;
    }
  }
  return work + FETCH * fetches;
}

/** The work of a whole kernel at some sizes. It grows with the loop that has grown most since the build. */
export function workAt(kernel: KernelBody, { values }: Plan, sizes: Sizes): number {
  const loops = kernel.stages.flatMap(({ body }) =>
    usageOf(body)
      .nodes.filter(({ op }) => op === 'index')
      .map(countOf),
  );
  const growth = Math.max(1, ...loops.map((count) => sizes.of(count) / hintOf(count)));
  return (
    growth * texelCost(kernel, values) * sizes.of(areaOf(texelsOf(kernel.stages[kernel.stages.length - 1].domain)))
  );
}

/** How many texels of a source one texel of its reader takes. */
function texelsRead(reads: readonly Read[], readerPixels: number, sourcePixels: number): number {
  const known = new Set<string>();
  const sampled = new Map<string, number>();
  let computed = 0;
  for (const { form, args, x, y, repeats } of reads) {
    if (form.op === 'gather') {
      const texels = linkedGathers.texelsGathered?.(args, readerPixels, sourcePixels) ?? readerPixels;
      // The channels of one pixel come in one fetch.
      sampled.set(`${args[0].id} ${args[1].id}`, texels * repeats);
      continue;
    }
    const isFixed = x.min === x.max;
    const isAligned =
      isFixed && sourcePixels <= readerPixels && staysAligned(x.min, readerPixels, form.size.width, form.border.mode);
    const perFetch = isAligned ? sourcePixels : 1;
    if (!isFixed || repeats > 1) computed += (repeats * readerPixels) / perFetch;
    else
      for (let pixel = 0; pixel < readerPixels; pixel++)
        known.add(`${perFetch} ${Math.floor((pixel + x.min) / perFetch)} ${y.min}`);
  }
  return known.size + computed + total([...sampled.values()]);
}
