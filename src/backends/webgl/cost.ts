// What WebGL can run, and what a kernel costs. A fused producer is a function that its consumer calls in place of a fetch, so
// the price weighs that recomputation against a draw of its own.
import { total, unique } from '../../core/collections.js';
import type { Expr } from '../../ir/expr.js';
import { atMost } from '../../ir/extents.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type KernelBody, type Metas } from '../../ir/plan.js';
import { areaOf, isSameShape, type Shape } from '../../ir/shapes.js';
import { hintOf, holds } from '../../ir/sizes.js';
import type { HostStage, PixelStage } from '../../ir/stage.js';
import { isPointwise, kernelInputs, repeatsOf, usageOf, type Read } from '../../ir/usage.js';
import { isSameAlongRow } from '../positions.js';
import { staysAligned } from './codegen/borders.js';
import { emulationCost, isEmulated } from './codegen/doubles.js';
import { cellsOf } from './codegen/histogram.js';
import { alignedOffsets, componentsOf, pixelsPerTexel, texelsOf } from './codegen/packing.js';
import type { WebGlCode } from './runtime/native-code.js';

export interface DeviceLimits {
  readonly textureSize: number;
  readonly samplers: number;
  readonly renderTargets: number;
  /** Asking turns the extension on. */
  readonly drawsFloats: () => boolean;
}

// Prices, in arithmetic operations.
const FETCH = 12;
const STORE = 40;
const DRAW = 20_000;

/** Bounds the time that a driver takes to compile a fused shader. */
const MOST_WORK = 2000;
/** Beyond this much for an element, the CPU's doubles are worth a transfer. */
const MOST_EMULATION = 4000;
/** Every device has room for more: 224 vectors. */
const MOST_UNIFORMS = 400;
/** Some mobile GPUs cannot write more for one fragment. */
const MOST_TARGETS = 4;

const fitsTexture = ({ width, height }: Shape, { textureSize }: DeviceLimits): boolean =>
  [width, height].every((side) => holds("an image fits the device's textures", atMost(side, textureSize)));

function hostRefusal({ id, inputs, native }: HostStage, values: Metas, limits: DeviceLimits): string | undefined {
  if (native?.backend !== 'webgl') return 'it has a host stage';
  const images = [...inputs, id].filter((each) => values[each].kind === 'image').map((each) => imageOf(values, each));
  if (!images.every((image) => fitsTexture(image, limits)))
    return `an image is above the texture size limit of ${limits.textureSize}`;
  if (images.length - 1 > limits.samplers) return `it reads more than ${limits.samplers} textures`;
  return (native as WebGlCode).drawsFloats && !limits.drawsFloats()
    ? 'the device lacks EXT_color_buffer_float'
    : undefined;
}

export function refusal(stage: PixelStage | HostStage, values: Metas, limits: DeviceLimits): string | undefined {
  if (stage.kind === 'host') return hostRefusal(stage, values, limits);
  const { kind, id, domain, body } = stage;
  const { images, tables } = usageOf(body);
  const descs = [...images, ...(kind === 'reduce' ? [] : [id])].map((image) => imageOf(values, image));
  if (body.type === 'f64' || descs.some(({ depth }) => depth === 'f64') || emulationIn(body) > MOST_EMULATION)
    return 'it computes in f64';
  if (stage.kind === 'histogram') descs.push(cellsOf(stage, imageOf(values, id)));
  if (![domain, ...descs].every((desc) => fitsTexture(texelsOf(desc), limits))) {
    return `an image is above the texture size limit of ${limits.textureSize}`;
  }
  return images.length + tables.length > limits.samplers ? `it reads more than ${limits.samplers} textures` : undefined;
}

/** The work of the doubles that a body computes for each element. */
function emulationIn(body: Expr): number {
  return total(
    usageOf(body)
      .nodes.filter(isEmulated)
      .map((node) => emulationCost(node.op) * repeatsOf(node)),
  );
}

export function drawCost(kernel: KernelBody, values: Metas, limits: DeviceLimits): number {
  const { stages, outputs } = kernel;
  const results = stages.filter(({ id }) => outputs.includes(id));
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
  if (stages.length > 1 && (work + FETCH * fetches > MOST_WORK || !fitsOneDraw(kernel, results, limits)))
    return Infinity;
  return DRAW + hintOf(areaOf(texelsOf(results[0].domain))) * (work + FETCH * fetches + STORE * outputs.length);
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
      const offsets = isSameAlongRow(args[1]) ? alignedOffsets(args[0], readerPixels, sourcePixels) : undefined;
      const texels = offsets ? unique(offsets.map((offset) => Math.floor(offset / sourcePixels))).length : readerPixels;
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
