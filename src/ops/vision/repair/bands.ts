// A GPU draws a stage in one go, and a draw that runs for seconds resets its driver. So a very costly stage is drawn in bands.
import { cloneMat, Mat } from '../../../core/mat.js';
import type { Expr } from '../../../ir/expr.js';
import { greater, minus, quotient, quotientUp } from '../../../ir/extents.js';
import type { ImageRef, Position } from '../../../ir/language.js';
import { boundDesc, type ImageDesc } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { iterate } from '../../../stages/iterate.js';
import { imageIn } from '../segmentation/held-image.js';

/** Tests shrink this, so that small images have several bands. */
export const DRAWS = {
  /** What a slow GPU reads in about a tenth of a second. */
  mostReads: 1e9,
};

/** With fewer reads for each pixel, a photograph is done soon enough, and is better left on the GPU. */
const FEW_READS = 1000;

const FIRST_ROW = { width: 1, height: 1, depth: 'i32', channels: 1 } as const;

/** As `stages.map`, for a body that only samples, and makes about so many reads for each pixel. */
export function mapInBands(
  stages: StageBuilder,
  desc: ImageDesc,
  reads: number,
  body: (position: Position) => Expr,
): ImageRef {
  if (!stages.isGpu || reads < FEW_READS) return stages.map(desc, body);
  const mostRows = greater(quotient(Math.floor(DRAWS.mostReads / reads), desc.width), 1);
  const band = { ...desc, height: quotientUp(desc.height, quotientUp(desc.height, mostRows)) };
  const joined = iterate(
    stages,
    FIRST_ROW,
    [],
    (first) =>
      stages.map(band, ({ x, y }) => body({ x, y: y.add(first.sample(0, 0)).clamp(0, minus(desc.height, 1)) })),
    function* (_, sizes) {
      const whole = new Mat(boundDesc(desc, sizes));
      for (let row = 0; row < whole.height; row += sizes.of(band.height)) {
        const { data } = cloneMat(yield new Mat(FIRST_ROW, Int32Array.of(row)));
        whole.data.set(data.subarray(0, (whole.height - row) * whole.stride), row * whole.stride);
      }
      return whole;
    },
  );
  return imageIn(stages, desc, joined);
}
