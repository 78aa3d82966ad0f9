// Which stages can share a kernel, and what that saves.
import { total, unique } from '../../../core/collections.js';
import type { Extent } from '../../../ir/extents.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type KernelBody, type Metas } from '../../../ir/plan.js';
import { within } from '../../../ir/range.js';
import { hintOf, isSized } from '../../../ir/sizes.js';
import type { PixelStage } from '../../../ir/stage.js';
import { kernelInputs, usageOf, type Read } from '../../../ir/usage.js';
import { cpuStorage } from '../../cpu-storage.js';
import { rowsOf } from '../../positions.js';

/** A ring is worth having if it needs no more than this many rows, or a quarter of the image. */
const ROWS_ALWAYS_KEPT = 32;

/** Whether a stage's reads of an image move steadily through it, so that a ring of rows can serve them. At other sizes it may only be deeper. */
function slide(reads: readonly Read[], rows: Extent): boolean {
  if (reads.some(({ form, y }) => form.op === 'load' && form.border.mode === 'wrap' && !within(y, 0, 0))) return false;
  const gathers = reads.filter(({ form }) => form.op === 'gather');
  const sampled = unique(gathers.map(({ args }) => rowsOf(args[1], rows))).map(hintOf);
  if (sampled.length === 0) return true;
  if (!sampled.every((windows) => windows !== undefined)) return false;
  const [height, whole] = [hintOf(rows), hintOf(reads[0].form.size.height)];
  // A single row would take its producer's bands away, and with them strips and threads.
  const most = height === 1 && whole > 1 ? 0 : Math.max(ROWS_ALWAYS_KEPT, whole / 4);
  const isSteady = (first: number, step: number): boolean => {
    let furthest = 0;
    for (let y = first; y >= 0 && y < height; y += step) {
      let nearest = Infinity;
      for (let read = 0; read < sampled.length; read++) {
        nearest = Math.min(nearest, sampled[read].first[y]);
        furthest = Math.max(furthest, sampled[read].last[y]);
      }
      if (furthest - nearest >= most) return false;
    }
    return true;
  };
  return isSteady(0, 1) || isSteady(height - 1, -1);
}

/** A kernel that samples a ring puts all its rows in order anew for each size. For a chain of stencils, that costs more than an image between the two. */
function isSampledStencil({ id, domain, body }: PixelStage, stages: readonly PixelStage[]): boolean {
  const samples = ({ form }: Read): boolean => form.op === 'gather' && form.source === id;
  return (
    isSized(domain.height) &&
    usageOf(body).reads.some(({ form, y }) => form.op === 'load' && !within(y, 0, 0)) &&
    stages.some((reader) => usageOf(reader.body).reads.some(samples))
  );
}

/** Fusion computes nothing twice here, so the price is the bytes that go to and from whole images. */
export function kernelCost(kernel: KernelBody, values: Metas): number {
  const { stages, outputs } = kernel;
  const kinds = new Map(stages.map(({ id, kind }) => [id, kind]));
  const { height } = stages[stages.length - 1].domain;
  const fits = ({ id, domain, body }: PixelStage): boolean => {
    const { images, reads } = usageOf(body);
    const isServed = (image: ValueId): boolean =>
      kinds.get(image) !== 'histogram' &&
      slide(
        reads.filter(({ form }) => form.source === image),
        domain.height,
      );
    return (
      (domain.height === height || !outputs.includes(id)) && images.filter((image) => kinds.has(image)).every(isServed)
    );
  };
  if (!stages.every(fits) || stages.some((stage) => isSampledStencil(stage, stages))) return Infinity;
  const images = [...kernelInputs(kernel), ...outputs].filter((id) => values[id].kind === 'image');
  return total(images.map((id) => hintOf(cpuStorage(imageOf(values, id)).bytes)));
}
