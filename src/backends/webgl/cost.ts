// What WebGL can run, and what a kernel costs. The price weighs a fused producer's recomputation against a draw of its own.
import { total, unique } from '../../core/collections.js';
import { imageOf, type KernelBody, type Metas } from '../../ir/plan.js';
import { areaOf, isSameShape } from '../../ir/shapes.js';
import { hintOf } from '../../ir/sizes.js';
import type { HostStage, PixelStage } from '../../ir/stage.js';
import { kernelInputs, usageOf } from '../../ir/usage.js';
import { needsRealDoubles } from '../emulation.js';
import { linked } from './codegen/linked.js';
import { pixelsPerTexel, texelsOf } from './codegen/packing.js';
import { texelCost } from './codegen/work.js';
import { faults } from './runtime/context.js';
import { excessOf, MISROUNDS, type DeviceLimits } from './runtime/limits.js';
import type { WebGlCode } from './runtime/native-code.js';

// Prices, in arithmetic operations.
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

export function drawCost(kernel: KernelBody, values: Metas, limits: DeviceLimits): number {
  const { stages, outputs } = kernel;
  const results = stages.filter(({ id }) => outputs.includes(id));
  const work = texelCost(kernel, values);
  if (stages.length > 1 && (work > MOST_WORK || !fitsOneDraw(kernel, results, limits))) return Infinity;
  return DRAW + hintOf(areaOf(texelsOf(results[0].domain))) * (work + STORE * outputs.length);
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
