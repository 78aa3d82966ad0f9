// What WebGPU can run, and what a kernel costs. The price weighs the bytes that pass through device memory against the arithmetic
// that is done again in the margins of tiles.
import { total, unique } from '../../core/collections.js';
import { atMost } from '../../ir/extents.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type KernelBody, type Metas } from '../../ir/plan.js';
import { areaOf, isSameShape, type ImageDesc } from '../../ir/shapes.js';
import { hintOf, holds } from '../../ir/sizes.js';
import type { HostStage, PixelStage } from '../../ir/stage.js';
import { isPointwise, kernelInputs, usageOf } from '../../ir/usage.js';
import { needsRealDoubles } from '../emulation.js';
import type { DeviceLimits } from './codegen/dispatch.js';
import { bytesOf } from './codegen/layout.js';
import { sweptDesc } from './codegen/scan.js';
import { fitsBinding, fitsInBands, sourcesOf } from './codegen/sources.js';
import { isPerPixel, resultsOf, tilingOf } from './codegen/tiles.js';

// Prices, in arithmetic operations.
const BYTE = 20;
const DISPATCH = 20_000;

/** Bounds the time that a driver takes to compile a fused shader. */
const MOST_CODE = 3000;
/** Well below the members that a struct may have. */
const MOST_UNIFORMS = 400;

function sizeExcess(descs: readonly ImageDesc[], limits: DeviceLimits): string | undefined {
  return descs.every((desc) => holds("an image fits the device's buffers", atMost(bytesOf(desc), limits.imageBytes)))
    ? undefined
    : `an image is above the buffer size limit of ${limits.imageBytes} bytes`;
}

export function refusal(
  stage: PixelStage | HostStage,
  values: Metas,
  limits: DeviceLimits,
  isNative?: (stage: HostStage) => boolean,
): string | undefined {
  if (stage.kind === 'host') {
    const images = [...stage.inputs, stage.id].filter((id) => values[id].kind === 'image');
    return isNative?.(stage)
      ? sizeExcess(
          images.map((id) => imageOf(values, id)),
          limits,
        )
      : 'it has a host stage';
  }
  if (needsRealDoubles(stage, values)) return 'it computes in f64';
  const kernel = { stages: [stage], outputs: [stage.id] };
  const own = stage.kind === 'reduce' ? [] : [imageOf(values, stage.id)];
  const scansDown = stage.kind === 'scan' && stage.axis === 'y';
  const written = scansDown ? own.map(sweptDesc) : own;
  const descs = [...written, ...kernelInputs(kernel).map((image) => imageOf(values, image))];
  const excess = sizeExcess(descs, limits);
  if (excess) return excess;
  const rowsBack = scansDown ? Math.max(1, ...(stage.sweep?.steps ?? []).map(({ dy }) => -dy)) : 0;
  const canWrite = written.every((desc) =>
    stage.kind === 'histogram' ? fitsBinding(bytesOf(desc), limits) : fitsInBands(desc, rowsBack, limits),
  );
  return canWrite && sourcesOf(kernel, values, limits)
    ? undefined
    : `its images do not fit the device's bindings of ${limits.bindingBytes} bytes`;
}

export function kernelCost(kernel: KernelBody, values: Metas, limits: DeviceLimits): number {
  const isFused = kernel.stages.length > 1;
  if (isFused && !canShareDispatch(kernel)) return Infinity;
  const tiling = tilingOf(kernel, values);
  if (!tiling) return Infinity;
  if (isFused && (tiling.code > MOST_CODE || sourcesOf(kernel, values, limits)?.bundled.length !== 0)) return Infinity;
  const bytesIn = (id: ValueId): number => (values[id].kind === 'image' ? hintOf(bytesOf(imageOf(values, id))) : 0);
  const bytes = total([...kernelInputs(kernel), ...kernel.outputs].map(bytesIn));
  return DISPATCH + BYTE * bytes + tiling.work * hintOf(areaOf(resultsOf(kernel)[0].domain));
}

function canShareDispatch(kernel: KernelBody): boolean {
  const { stages } = kernel;
  const results = resultsOf(kernel);
  const reads = stages.flatMap(({ body }) => usageOf(body).reads);
  if (unique(stages.flatMap(({ body }) => usageOf(body).uniforms)).length > MOST_UNIFORMS) return false;
  if (stages.every(isPerPixel)) return results.every(({ domain }) => isSameShape(domain, results[0].domain));
  // A histogram may compute what it counts, but it has no tiles.
  const countsAlone = results.length === 1 && results[0].kind === 'histogram';
  return (
    countsAlone &&
    stages.every((stage) => stage === results[0] || isPerPixel(stage)) &&
    reads.every((read) => isPointwise(read) || !stages.some(({ id }) => id === read.form.source))
  );
}
