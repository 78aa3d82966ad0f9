// Bytes that stencils only read in 16-bit lanes are kept that wide. Their ring is in cache, so the
// extra room costs less than packing once and unpacking at every tap.
import type { Expr } from '../../../ir/expr.js';
import type { ValueId } from '../../../ir/forms.js';
import type { KernelBody } from '../../../ir/plan.js';
import type { PixelStage } from '../../../ir/stage.js';
import { usageOf } from '../../../ir/usage.js';
import { bitsToHold } from './bits.js';

/** By the lanes that the stage is computed in. */
const LEAST_TAPS = { ofWide: 3, ofBytes: 10 };

/** The images of bytes whose rings hold 16 bits. */
export function widenedIn({ stages, outputs }: KernelBody): ValueId[] {
  const staysWide = ({ id, kind, body }: PixelStage): boolean => {
    const isTap = ({ form }: Expr): boolean => 'source' in form && form.source === id;
    const readers = stages.filter((reader) => usageOf(reader.body).images.includes(id));
    const nodes = readers.flatMap((reader) => usageOf(reader.body).nodes);
    const taps = nodes.filter(isTap);
    const isWide = ['shr', 'min', 'max'].includes(body.op) && bitsToHold(body.args[0]) > 8;
    return (
      kind === 'map' &&
      !outputs.includes(id) &&
      bitsToHold(body) === 8 &&
      readers.every((reader) => reader.kind === 'map') &&
      taps.length >= (isWide ? LEAST_TAPS.ofWide : LEAST_TAPS.ofBytes) &&
      taps.every(({ op }) => op === 'load') &&
      nodes.every((node) => bitsToHold(node) > 8 || !node.args.some(isTap))
    );
  };
  return stages.filter(staysWide).map(({ id }) => id);
}
