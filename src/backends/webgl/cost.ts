// What WebGL can run, and what a kernel costs. A fused producer is a function that its consumer calls in place of a fetch, so
// the price weighs that recomputation against a draw of its own.
import { total, unique } from '../../core/collections.js';
import { countOf } from '../../ir/expr.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type KernelBody, type Metas, type Plan } from '../../ir/plan.js';
import { areaOf, isSameShape } from '../../ir/shapes.js';
import { hintOf, type Sizes } from '../../ir/sizes.js';
import type { HostStage, PixelStage } from '../../ir/stage.js';
import { isPointwise, kernelInputs, usageOf, type Read } from '../../ir/usage.js';
import { emulationIn, needsRealDoubles } from '../emulation.js';
import { staysAligned } from './codegen/borders.js';
import { componentsOf, pixelsPerTexel, texelsOf } from './codegen/packing.js';
import { linkedGathers } from './codegen/texel-code.js';
import { linked } from './linked.js';
import { excessOf, MISROUNDS, type DeviceLimits } from './limits.js';
import { faults } from './runtime/context.js';
import type { WebGlCode } from './runtime/native-code.js';

// Prices, in arithmetic operations.
const FETCH = 12;
const STORE = 40;
const DRAW = 20_000;

/** Bounds the time that a driver takes to compile a fused shader. */
const MOST_WORK = 2000;
/** Every device has room for more: 224 vectors. */
const MOST_UNIFORMS = 400;
/** Some mobile GPUs cannot write more for one fragment. */
const MOST_TARGETS = 4;

export function refusal(stage: PixelStage | HostStage, values: Metas, limits: DeviceLimits): string | undefined {
  if (stage.kind === 'host')
    return stage.native?.backend === 'webgl'
      ? (stage.native as WebGlCode).refuses(stage, values, limits)
      : 'it has a host stage';
  const { kind, id, domain, body } = stage;
  const { images, tables, nodes } = usageOf(body);
  const descs = [...images, ...(kind === 'reduce' ? [] : [id])].map((image) => imageOf(values, image));
  if (needsRealDoubles(stage, values)) return 'it computes in f64';
  // GLSL leaves the rounding mode to the device.
  const fault = faults.get(limits.gl);
  if (fault?.endsWith(MISROUNDS) && nodes.some(({ type }) => type === 'f32')) return fault;
  if (stage.kind === 'histogram') descs.push(linked.cellsOf(stage, imageOf(values, id)));
  return excessOf(
    [domain, ...descs].map((desc) => texelsOf(desc)),
    images.length + tables.length,
    limits,
  );
}

/** For one texel of a kernel's results. */
function texelCost({ stages, outputs }: KernelBody, values: Metas): number {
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

export function drawCost(kernel: KernelBody, values: Metas, limits: DeviceLimits): number {
  const { stages, outputs } = kernel;
  const results = stages.filter(({ id }) => outputs.includes(id));
  const work = texelCost(kernel, values);
  if (stages.length > 1 && (work > MOST_WORK || !fitsOneDraw(kernel, results, limits))) return Infinity;
  return DRAW + hintOf(areaOf(texelsOf(results[0].domain))) * (work + STORE * outputs.length);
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

function fitsOneDraw(kernel: KernelBody, results: readonly PixelStage[], limits: DeviceLimits): boolean {
  const usages = kernel.stages.map(({ body }) => usageOf(body));
  const [{ domain: first }] = results;
  const shareTexels = ({ kind, domain }: PixelStage): boolean =>
    kind === 'map' && isSameShape(domain, first) && pixelsPerTexel(domain) === pixelsPerTexel(first);
  return (
    (results.length === 1 || results.every(shareTexels)) &&
    kernel.stages.every(({ kind }) => kind !== 'histogram') &&
    results.length <= Math.min(limits.renderTargets, MOST_TARGETS) &&
    kernelInputs(kernel).length + unique(usages.flatMap(({ tables }) => tables)).length <= limits.samplers &&
    total(usages.map(({ uniforms }) => uniforms.length)) <= MOST_UNIFORMS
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
